"""The scenarios and regions of a stress test in words, each with its narrative and decision."""

import math
from typing import Any

from core.analyses.shared.loss_frequency import loss_text, often_text, told_years
from core.analyses.stress.settings import Note, StressSettings
from core.base.result import Result, Table, text_table
from core.extremes.periods import how_often_between
from core.stress.challengers import BEYOND_RECORD
from core.stress.uncertainty import PAST_RECORD


def scenario_table(settings: StressSettings, result: Result) -> Table:
    """One that has no figures is listed too, so that its decision is not lost."""
    found = [*result.tables["shocks"].rows(), *result.tables["regions"].rows()]
    # What is said of coverage past the record was not measured on intervals that have since been corrected.
    record = math.inf if result.corrections else result.parts.get("record") or math.inf
    most = result.parts.get("most_years") or told_years(BEYOND_RECORD * result.parts.get("record", math.inf))
    rows = [(row["name"], _what(row), _loss(row, result), _often(row, record, most)) for row in found]
    rows += [(name, "", "", "no figures") for name in settings.names if all(name != row["name"] for row in found)]
    notes = [settings.notes.get(row[0], Note()) for row in rows]
    return text_table(
        "",
        ("Scenario", "Moves", "Loss", "How often the moves come", "Narrative", "Decision"),
        [(*row, note.narrative, note.decision) for row, note in zip(rows, notes, strict=True)],
    ).compact()


def _loss(row: dict[str, Any], result: Result) -> str:
    currency = result.parts.get("currency", "")
    if (loss := row.get("mean_loss")) is not None:
        return f"{loss_text(loss, currency)} on average"
    if (loss := row.get("book_loss")) is None:
        return "" if row.get("loss") is None else f"{loss_text(row['loss'])} if nothing else moves"
    often = often_text(row["book_years"] or math.inf, told_years(result.parts.get("record", math.inf)))
    return loss_text(loss, currency) + f". How often a loss that large comes: {often}" * bool(loss > 0)


def _what(row: dict[str, Any]) -> str:
    return row.get("moves") or ": ".join(filter(None, [row.get("quadrant"), row.get("event") or "A region"]))


def _often(row: dict[str, Any], record: float, most: float) -> str:
    """The range across copulas can be far narrower than the interval, so it never stands in for it."""
    years = row["years"] or math.inf
    if math.isinf(years):
        return "never, in this model"
    often = how_often_between(years, years, most)
    if row.get("copulas_low"):
        often = (
            f"{how_often_between(row['copulas_low'], row['copulas_high'] or math.inf, most)}, depending on the copula"
        )
    if not row["years_low"] or years > most:
        return often
    interval = how_often_between(row["years_low"], row["years_high"] or math.inf, most)
    return f"{often} (parameter uncertainty: {interval}{f'; {PAST_RECORD}' * (years > record)})"
