"""The tables and charts of an overview, the same on screen and on paper."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from core.base.charts import Axis, Bars, Chart, Layer, Marker, Points
from core.base.formatting import MISSING
from core.base.money import Money
from core.base.result import Column, Table
from core.periods.overview import Line, Overview
from core.risk.charts import waterfall_steps
from core.study.presentation import Step

_MOST_STEPS = 10


def _amount(key: str, label: str, help: str) -> tuple[Column, Column]:
    """Rows may be in different currencies, so each is written with its own. A workbook also gets the full value."""
    return Column(f"{key}_shown", label, "text", help, figures=True), Column(
        key, f"{label}, in full", "amount", hidden=True
    )


def _both(key: str, value: float, money: Money) -> dict[str, Any]:
    return {key: value, f"{key}_shown": money.amount(value)}


def figures_table(overview: Overview, lines: Sequence[Line]) -> Table:
    history = overview.study.history
    before = str(history[-1].as_of) if history and history[-1].as_of else "Before"
    columns = (
        Column("figure", "Figure", "text"),
        *_amount("now", str(overview.as_of or "Now") if history else "Amount", "In this period."),
        *_amount("before", before, "In the period before."),
        Column("change", "Change", "text", "Since the period before.", figures=True),
        Column("analysis", "Page", "text", "The analysis that gives it."),
        Column("date", "Inputs as of", "text", "The valuation or reporting date of that analysis, where it differs."),
        Column("status", "Status", "text", "Whether it belongs to today's data and settings.", graded=True),
    )
    rows = [
        {"figure": line.figure.label, "change": line.movement}
        | _both("now", line.figure.value, line.money)
        | (_both("before", line.before.value, line.money) if line.before else {"before_shown": MISSING * bool(history)})
        | {"analysis": line.analysis.name, "status": "" if line.current else "out of date"}
        | {"date": line.date * (line.date != str(overview.as_of))}
        for line in lines
    ]
    table = Table.from_rows("Key figures", columns, rows).compact()
    return table.hiding("analysis") if len({line.figure.label for line in lines}) == len(lines) else table


def limits_table(overview: Overview, most: int | None = None) -> Table:
    columns = (
        Column("limit", "Limit", "text"),
        *_amount("used", "Used", "The figure that is limited."),
        *_amount("of", "Allowed", "The limit."),
        Column("share", "Share", "percent", "Of the limit.", 0),
        Column("status", "Status", "text", "Near is 90% or more.", graded=True),
    )
    rows = [
        {"limit": use.name}
        | _both("used", use.used, money)
        | _both("of", use.limit, money)
        | {"share": use.share, "status": use.status}
        for _, use, money in overview.limits[:most]
    ]
    return Table.from_rows("Limits", columns, rows)


def scenarios_table(overview: Overview, most: int | None = None) -> Table:
    columns = (
        Column("scenario", "Scenario", "text"),
        *_amount("loss", "Loss", "A gain is negative."),
        Column("note", "For comparison", "text", "Against the headroom, or how often the book loses as much."),
    )
    rows = [
        {"scenario": cost.name, "note": cost.note} | _both("loss", cost.loss, money)
        for _, cost, money in overview.scenarios[:most]
    ]
    return Table.from_rows("Worst scenarios", columns, rows).compact()


def findings_table(overview: Overview, most: int | None = None, whole: bool = False) -> Table:
    """The `whole` one also says what was found and what is recommended."""
    columns = (
        Column("severity", "Severity", "text", "How much it matters.", graded=True),
        Column("finding", "Finding", "text"),
        Column("detail", "What was found", "text"),
        Column("recommendation", "Recommendation", "text"),
        Column("owner", "Owner", "text", "Who is to deal with it."),
        Column("due", "Due", "text", "When it is to be closed."),
    )
    rough = Money("", overview.study.presentation.amounts, rough=True)
    rows = [
        {"severity": each.severity, "finding": f"{each.analysis}{': ' * bool(each.analysis)}{each.title}"}
        | {"owner": each.owner, "due": f"{each.due or ''}{' (overdue)' * each.is_overdue(datetime.date.today())}"}
        | (
            {"detail": each.comment or rough.in_text(each.detail), "recommendation": each.recommendation}
            if whole
            else {}
        )
        for _, each in overview.findings[:most]
    ]
    return Table.from_rows("Open findings", columns, rows).compact()


def _largest(steps: Sequence[Step], most: int) -> list[Step]:
    if len(steps) <= most:
        return list(steps)
    named = [step for step in steps if step.cause != "Other causes"]
    kept = sorted(named, key=lambda step: -abs(step.amount))[: most - 1]
    return [
        *(step for step in steps if step in kept),
        Step("Other causes", sum(s.amount for s in steps if s not in kept)),
    ]


def change_chart(overview: Overview, line: Line, most: int = _MOST_STEPS) -> Chart | None:
    """The steps are small beside the totals, so the axis spans only the steps, and the totals are lines."""
    if line.before is None or not line.steps:
        return None
    steps, money, start, end = _largest(line.steps, most), line.money, line.before.value, line.figure.value
    amounts = np.array([step.amount for step in steps])
    groups = [("", 3, amounts >= 0), ("", 2, amounts < 0)]
    levels = start + np.append(0.0, np.cumsum(amounts))
    room, outer = float(np.ptp(levels)), np.array([0.0, len(steps) + 1.0])
    totals, largest = np.array([start, end]), float(np.abs(amounts).max())
    layers: list[Layer] = [Marker(value, colour="muted", dash="dotted") for value in (start, end)]
    layers += waterfall_steps(start, amounts, 1, groups, lambda step: money.change(step, largest), True)
    layers.append(
        Bars(
            outer,
            outer,
            totals,
            "",
            "text",
            totals,
            tuple(money.change(x, largest).lstrip("+") for x in (start, end)),
            True,
        )
    )
    layers.append(Points(totals, outer, "", 0, 9.0))
    dates = (overview.study.history[-1].as_of or "Before", overview.as_of or "Now")
    names = (str(dates[0]), *(step.cause for step in steps), str(dates[1]))
    across = Axis(
        money.label(line.figure.label),
        range=(levels.min() - 0.08 * room, levels.max() + 0.3 * room),
        suffix=money.suffix,
    )
    title = ", ".join(filter(None, (line.movement[0].upper() + line.movement[1:], line.causes)))
    return Chart(title, across, Axis(categories=names, range=(-0.5, len(names) - 0.5)), tuple(layers))


def change_table(overview: Overview, lines: Sequence[Line]) -> Table:
    """A column for each figure, which adds up from the earlier period to this one."""
    causes = list(dict.fromkeys(step.cause for line in lines for step in line.steps))
    dates = (overview.study.history[-1].as_of or "Before", overview.as_of or "Now")
    values: dict[str, Any] = {"cause": [str(dates[0]), *causes, str(dates[1])]}
    columns = [Column("cause", "Cause", "text")]
    for at, line in enumerate(lines):
        own, money = {step.cause: step.amount for step in line.steps}, line.money
        raw = values[str(at)] = [line.before and line.before.value, *map(own.get, causes), line.figure.value]
        texts = [MISSING if x is None else money.change(x, max(map(abs, own.values()))) for x in raw]
        values[f"{at}_shown"] = [texts[0].lstrip("+"), *texts[1:-1], texts[-1].lstrip("+")]
        columns += _amount(str(at), money.label(line.analysis.name), line.figure.label)
    return Table.of("The change, step by step", columns, values)


def trend_chart(overview: Overview, line: Line) -> Chart | None:
    if not line.past:
        return None
    points = [*line.past, (overview.as_of, line.figure.value)][-12:]
    places, values = np.arange(float(len(points))), np.array([value for _, value in points])
    names = tuple(str(date or "no date") for date, _ in points)
    bars = Bars(places - 0.3, places + 0.3, values, "", 0, None, tuple(map(line.money.short, values.tolist())))
    up = Axis(line.money.label(line.figure.label), suffix=line.money.suffix)
    return Chart(
        f"{line.figure.label}, period by period", Axis(categories=names, range=(-0.6, len(names) - 0.4)), up, (bars,)
    )
