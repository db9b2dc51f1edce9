"""The scenarios and regions of a stress test in words, each with its narrative and decision."""

import math
from typing import Any

from core.analyses.stressing.settings import Note, StressSettings
from core.extremes.periods import how_often, how_often_between
from core.extremes.uncertainty import PAST_RECORD
from core.result import Result, Table, text_table


def scenario_table(settings: StressSettings, result: Result) -> Table:
    """One that has no figures is listed too, so that its decision is not lost."""
    found = [*result.tables["shocks"].rows(), *result.tables["regions"].rows()]
    record = result.parts.get("record") or math.inf
    rows = [(row["name"], _what(row), _often(row, record)) for row in found]
    rows += [(name, "", "no figures") for name in settings.names if all(name != row["name"] for row in found)]
    notes = [settings.notes.get(row[0], Note()) for row in rows]
    return text_table(
        "",
        ("Scenario", "Moves", "How often", "Narrative", "Decision"),
        [(*row, note.narrative, note.decision) for row, note in zip(rows, notes, strict=True)],
    )


def _what(row: dict[str, Any]) -> str:
    return row.get("moves") or ": ".join(filter(None, [row.get("quadrant"), row.get("event") or "A region"]))


def _often(row: dict[str, Any], record: float) -> str:
    """The range across copulas can be far narrower than the interval, so it never stands in for it."""
    years = row["years"] or math.inf
    if math.isinf(years):
        return "never, in this model"
    often = how_often(years)
    if row.get("copulas_low"):
        often = f"{how_often_between(row['copulas_low'], row['copulas_high'] or math.inf)}, depending on the copula"
    if not row["years_low"]:
        return often
    interval = how_often_between(row["years_low"], row["years_high"] or math.inf)
    return f"{often} (parameter uncertainty: {interval}{f'; {PAST_RECORD}' * (years > record)})"
