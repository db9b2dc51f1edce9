"""Waterfalls of one scenario's loss. They are made from a result's tables when asked for, so none is stored."""

import numpy as np

from core.base.arrays import Array
from core.base.charts import Axis, Bars, Chart, Layer, Line
from core.base.formatting import short_amount
from core.base.result import Result, Table
from core.books.paths import TOTAL, parent_of
from core.risk.charts import waterfall_steps

SPLITS = (("factor", "By factor"), ("desk", "By desk"), ("position", "By position"))
_MOST_STEPS = 6


def of_scenario(table: Table, name: str) -> Table:
    return table.where(table["scenario"] == name)


def scenario_waterfall(result: Result, name: str, by: str) -> Chart | None:
    """`by` is one of `SPLITS`. A scenario with no figures has none."""
    desks, currency = of_scenario(result.tables["desks"], name), result.parts["currency"]
    if not len(desks):
        return None
    if by == "factor":
        return factor_waterfall(of_scenario(result.tables["moves"], name), currency)
    own = of_scenario(result.tables["positions"], name) if by == "position" else _top_desks(desks)
    names = own["name" if by == "position" else "desk"]
    return _waterfall(f"Loss by {by}", names, own["loss"], float(desks["loss"][0]), currency)


def _top_desks(desks: Table) -> Table:
    """Those just under the whole book, or under its only desk."""
    parents, parent = np.array([parent_of(desk) or "" for desk in desks["desk"].tolist()]), TOTAL
    while (own := parents == parent).sum() == 1 and (parents == (only := desks["desk"][own][0])).any():
        parent = only
    return desks.where(own)


def factor_waterfall(moves: Table, currency: str, title: str = "Loss by factor") -> Chart:
    names = np.char.add(np.char.add(moves["variable"], " "), moves["move_shown"])
    filled = moves["source"] == "conditional" if "source" in moves.values else None
    return _waterfall(title, names, moves["loss"], float(moves["loss"].sum()), currency, filled)


def _waterfall(
    title: str, names: Array, losses: Array, total: float, currency: str, filled: Array | None = None
) -> Chart:
    """The largest losses first and the gains last, then all the rest as one step."""
    count = np.count_nonzero(losses)
    chosen = np.argsort(-np.abs(losses), kind="stable")[: count if count <= _MOST_STEPS + 1 else _MOST_STEPS]
    chosen = chosen[np.argsort(-losses[chosen], kind="stable")]
    steps, labels = losses[chosen], names[chosen].tolist()
    groups = [("Adds to the loss", 3, steps >= 0), ("Offsets it", 2, steps < 0)]
    if filled is not None and filled[chosen].any():
        groups = [("Given", 3, ~filled[chosen]), ("Filled in by the copula", 1, filled[chosen])]
    if abs(rest := total - steps.sum()) > 1e-9 * np.abs(losses).sum():
        steps, labels = np.append(steps, rest), [*labels, "The rest" if len(steps) else "Whole book"]
        groups = [*((name, colour, np.append(rows, False)) for name, colour, rows in groups)]
        groups.append(("", 4, np.arange(len(steps)) == len(steps) - 1))
    end, ends = np.array([float(len(steps))]), np.cumsum(steps)
    joins = np.arange(len(steps))[:, None] + [0.4, 0.6, np.nan]
    layers: tuple[Layer, ...] = (
        Line(np.repeat(ends, 3), joins.ravel(), colour="muted", width=1.0),
        *waterfall_steps(0.0, steps, 0, groups, short_amount, horizontal=True),
        Bars(end - 0.4, end + 0.4, np.array([total]), "", "muted", texts=(short_amount(total),), horizontal=True),
    )
    return Chart(title, Axis(f"Loss ({currency})" if currency else "Loss"), Axis(categories=(*labels, "Total")), layers)
