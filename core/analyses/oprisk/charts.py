"""The annual loss in pictures, from quantile curves."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from core.analyses.loss_charts import exceedance_chart
from core.arrays import Array
from core.charts import Axis, Bars, Chart, Layer, Marker
from core.formatting import level, percent
from core.operational.grids import GridRisk
from core.operational.totals import CURVE_TAILS
from core.simulation.risk import Risk


def tail_chart(curves: Mapping[str, Array], levels: Sequence[float], label: str) -> Chart:
    """Each curve holds the loss exceeded with each of `CURVE_TAILS`."""
    wanted = (CURVE_TAILS <= 0.5) & ((1.0 - max(levels)) / 12.0 <= CURVE_TAILS)
    lines = {name: (x[shown], CURVE_TAILS[shown]) for name, x in curves.items() if (shown := wanted & (x > 0)).any()}
    chart = exceedance_chart(lines, tuple(levels), label, "Tail of the annual loss")
    return replace(chart, x=Axis(label, log=True))


def distribution_chart(name: str, curve: Array, mean: float, risk: Risk | GridRisk, label: str) -> Chart:
    """Bars of equal width; on a logarithmic axis where the capital is far beyond the ordinary year."""
    known = curve > 0
    x, tails = curve[known][::-1], CURVE_TAILS[known][::-1]
    title, marks = f"Annual loss: {name}", (("Expected", mean), (f"{level(risk.level)} capital", risk.var))
    if len(x) < 2:
        return Chart(title, Axis(label), Axis("Chance", "percent"), (), note="Next to no year has a loss.")
    x = np.maximum.accumulate(x)
    low, middle = np.interp([-0.995 * tails[0], -0.5 * tails[0]], -tails, x)
    high = min(max(np.interp(-(1.0 - risk.level) / 4.0, -tails, x), 1.05 * low), 1.05 * x[-1])
    log = bool(high > 8.0 * middle)
    edges = np.geomspace(low, high, 81) if log else np.linspace(low, high, 81)
    chances = -np.diff(np.exp(np.interp(edges, x, np.log(tails))))
    beyond = edges[1:] > risk.var
    layers: list[Layer] = [
        Bars(edges[:-1][side], edges[1:][side], chances[side], colour=colour)
        for side, colour in ((~beyond, 0), (beyond, 3))
        if side.any()
    ]
    layers += [Marker(value, text) for text, value in marks if low <= value <= high]
    note = f"About {percent(1.0 - tails[0], 2)} of years have no loss." if tails[0] < 0.99 else ""
    return Chart(title, Axis(label, log=log), Axis("Chance", "percent"), tuple(layers), note=note)
