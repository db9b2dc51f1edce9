"""A scenario's figures in words, the same on the page, in the presentation and in the minutes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from core.analyses.scenario_loss.charts import of_scenario
from core.analyses.scenario_loss.estimates import FREQUENCY, POOLED
from core.analyses.scenario_loss.tables import LOSS, SCENARIO, YEARS, horizon_text
from core.analyses.shared.loss_frequency import loss_text, often_text, rarity_text, seen_text
from core.base.formatting import counted, listed, percent, short_amount
from core.base.result import Column, Figure, Result, Table
from core.study.scenario import ScenarioSettings

_MOST_NAMED = 4


@dataclass(frozen=True)
class Summary:
    """`often` is how often the model's book loses as much, and `seen` how often it would have. Both may be empty."""

    name: str
    loss: float = math.nan
    currency: str = ""
    horizon: str = ""
    dates: str = ""
    often: str = ""
    seen: str = ""
    problem: str = ""

    @property
    def amount(self) -> str:
        return "No figures" if math.isnan(self.loss) else loss_text(self.loss, self.currency)

    @property
    def rarity(self) -> str:
        """A sentence."""
        if not self.loss > 0:
            return self.problem
        text = rarity_text(self.often, self.seen)
        return f"A loss this large within {self.horizon} {text}." if text else ""

    def figure(self) -> Figure:
        return Figure(self.name, self.amount, ", ".join(filter(None, [self.horizon, self.often])))


def summaries(result: Result) -> dict[str, Summary]:
    def summary(row: dict[str, Any]) -> Summary:
        loss, parts = math.nan if row["loss"] is None else row["loss"], result.parts
        return Summary(
            row["scenario"], loss, parts["currency"],
            horizon_text(row["horizon"], parts["days_per_year"]) if row["horizon"] else "",
            f"{row['from']} to {row['to']}" if row["from"] else "",
            row["how_often"] or "",
            seen_text(row["seen"], parts["record"]) if row["seen"] is not None and loss > 0 else "",
            row["problem"] or "",
        )  # fmt: skip

    return {row["scenario"]: summary(row) for row in result.tables["losses"].rows()}


def _worst_first(result: Result) -> list[Summary]:
    return sorted((each for each in summaries(result).values() if not each.problem), key=lambda each: -each.loss)


def headline(result: Result) -> str:
    found, count = _worst_first(result), len(result.tables["losses"])
    if not found:
        return "No scenario has figures" if count else "The library has no scenarios yet"
    worst = found[0]
    if worst.loss <= 0:
        return "No scenario loses money"
    among = f", the worst of {counted(len(found), 'scenario')}," * (len(found) > 1)
    text = rarity_text(worst.often, worst.seen) if worst.often else ""
    rarity = f". A loss that large {text}" * bool(text)
    return f'"{worst.name}"{among} l{worst.amount[1:]} in {worst.horizon}{rarity}'


def leading_figures(result: Result) -> tuple[Figure, ...]:
    return tuple(each.figure() for each in _worst_first(result)[:3])


def event_text(result: Result, summary: Summary) -> str:
    """What is given, and what becomes of the rest."""
    moves = of_scenario(result.tables["moves"], summary.name)
    if not len(moves):
        return ""
    given = moves.where(moves["source"] == "given")
    order = (-abs(given["loss"])).argsort(kind="stable")
    named = listed([f"{given['variable'][at]} {given['move_shown'][at]}" for at in order], _MOST_NAMED)
    if summary.dates:
        text = f"The market's moves from {summary.dates}, {summary.horizon}{', but with ' * bool(named)}{named}."
    else:
        text = f"{named or 'No market move'} within {summary.horizon}."
    if (areas := result.tables.get("areas")) and len(own := of_scenario(areas, summary.name)):
        often = often_text(float(own["years"][0]), result.parts["most_years"])
        mean = f"{summary.currency} {short_amount(float(own['mean_loss'][0]))}".strip()
        text = (
            f"The mean moves in an area: {text} The area has a probability of "
            f"{percent(float(own['probability'][0]), 2)} ({often}), and the book's mean loss there is {mean}."
        )
    proxied = moves.where(moves["source"] == "proxy")
    if len(proxied):
        pairs = [f"{row['proxy']} stands in for {row['variable']}" for row in proxied.rows()]
        text += f" {listed(pairs, 3)}."
    for source, one, many in (
        ("conditional", "is filled in by the copula", "are filled in by the copula"),
        ("unchanged", "stays unchanged", "stay unchanged"),
    ):
        if (count := int((moves["source"] == source).sum())) and (named or summary.dates):
            text += f" {counted(count, 'other factor')} {one if count == 1 else many}."
    return text


def pooled_text(result: Result, name: str) -> str:
    if "estimates" not in result.tables:
        return ""
    own = of_scenario(result.tables["estimates"], name)
    pooled = own["value_shown"][(own["question"] == FREQUENCY) & (own["source"] == POOLED)]
    return f"The pooled estimate is {pooled[0]}." if len(pooled) and pooled[0] else ""


def carried_text(settings: ScenarioSettings) -> str:
    """Of the parts that belong to the firm and not to this book."""
    parts = [f"a credit stress ({settings.credit.in_words()})"] if settings.credit else []
    if settings.operational:
        parts.append(f"an operational loss of {short_amount(settings.operational.loss)}")
    return f"It also carries {listed(parts)}, which the book's loss leaves out." if parts else ""


def warnings_of(result: Result, name: str) -> list[str]:
    start = f'"{name}": '
    return [n.text.removeprefix(start) for n in result.notices if n.severity != "info" and n.text.startswith(start)]


def agenda_table(result: Result, found: Mapping[str, Summary], names: Sequence[str], included: Sequence[str]) -> Table:
    """Every scenario of the library, also one that the result does not hold."""
    rows = []
    for name in names:
        each = found.get(name, Summary(name))
        note = (
            "Not on this page's agenda"
            if included and name not in included
            else each.problem or " ".join(warnings_of(result, name))
        )
        rows.append({"scenario": name, "loss": each.loss, "within": each.horizon, "note": note})
        rows[-1] |= {"often": "a gain" if each.loss < 0 else each.often, "seen": each.seen}
    columns = (
        SCENARIO,
        LOSS,
        Column("within", "Within", "text", "The scenario's horizon."),
        Column("often", "How often it loses that much", "text", YEARS.help),
        Column(
            "seen",
            "In the past data",
            "text",
            "The number of separate past periods in which today's book would have lost as much.",
        ),
        Column("note", "Note", "text"),
    )
    return Table.from_rows("Scenarios", columns, rows).compact()
