"""Pictures of a simulated loss distribution, reduced to a few hundred numbers."""

from collections.abc import Mapping

import numpy as np

from core.arrays import Array
from core.charts import Axis, Bars, Chart, Layer, Line, Marker
from core.formatting import level
from core.simulation.risk import Risk


def loss_histogram(title: str, ordered: Array, risk: Risk, loss_label: str = "Loss") -> Chart:
    """From losses sorted upwards, with VaR and ES marked."""
    outside = len(ordered) // 2000
    low, high = ordered[outside], max(x for x in (ordered[-1 - outside], risk.var, risk.es) if np.isfinite(x))
    edges = np.linspace(low, high + 0.05 * (high - low or 1.0), 91)
    share = np.diff(np.searchsorted(ordered, edges)) / len(ordered)
    tail = edges[1:] > risk.var
    layers: list[Layer] = [
        Bars(edges[:-1][side], edges[1:][side], share[side], colour=colour) for side, colour in ((~tail, 0), (tail, 3))
    ]
    marks = (("VaR", risk.var), ("ES", risk.es))
    layers += [Marker(value, f"{level(risk.level)} {name}") for name, value in marks if np.isfinite(value)]
    left_out = 1.0 - share.sum()
    note = f"{left_out:.2%} of the scenarios lie outside the bars." if left_out > 5e-5 else ""
    return Chart(title, Axis(loss_label), Axis("Share of scenarios", "percent"), tuple(layers), note=note)


def exceedance_curve(ordered: Array) -> tuple[Array, Array]:
    """Losses, and the share of scenarios beyond each, out to the tenth largest."""
    beyond = np.unique(np.geomspace(10, len(ordered) / 5, 120).astype(int))[::-1]
    return ordered[-1 - beyond], beyond / len(ordered)


def exceedance_chart(
    curves: Mapping[str, tuple[Array, Array]], levels: tuple[float, ...], loss_label: str = "Loss"
) -> Chart:
    layers: list[Layer] = [
        Line(*curve, name, index, "solid" if index < 6 else "dashed")
        for index, (name, curve) in enumerate(curves.items())
    ]
    layers += [Marker(1.0 - value, f"{level(value)} VaR", "y", "muted") for value in levels]
    return Chart(
        "Tail of the loss", Axis(loss_label), Axis("Chance of a larger loss", "percent", log=True), tuple(layers)
    )
