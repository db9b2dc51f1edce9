"""Pictures of a simulated loss distribution, reduced to a few hundred numbers."""

from collections.abc import Mapping

import numpy as np

from core.arrays import Array
from core.charts import Axis, Band, Bars, Chart, Layer, Line, Marker
from core.formatting import level
from core.simulation.risk import Risk
from core.simulation.weighted import Z95, WeightedLosses


def loss_histogram(title: str, ordered: Array, risk: Risk, loss_label: str = "Loss") -> Chart:
    """From losses sorted upwards, with VaR and ES marked."""
    outside = len(ordered) // 2000
    low, high = ordered[outside], max(x for x in (ordered[-1 - outside], risk.var, risk.es) if np.isfinite(x))
    edges = np.linspace(low, high + 0.05 * (high - low or 1.0), 91)
    share = np.diff(np.searchsorted(ordered, edges)) / len(ordered)
    return _histogram(title, edges, share, 1.0 - share.sum(), risk, loss_label)


def weighted_histogram(title: str, sample: WeightedLosses, risk: Risk, loss_label: str = "Loss") -> Chart:
    """The same for weighted scenarios. Where losses are multiples of one amount, each bar holds equally many."""
    low = float(sample.ordered[np.searchsorted(np.cumsum(sample.weights), 5e-4 * len(sample))])
    high = max(x for x in (float(sample.quantile(5e-4)), risk.var, risk.es) if np.isfinite(x))
    width = 1.05 * (high - low or abs(high) or 1.0) / 90
    steps = np.diff(sample.ordered[np.searchsorted(sample.ordered, low) : np.searchsorted(sample.ordered, high) + 1])
    steps = steps[steps > 1e-9 * width]
    if len(steps) > 8 and (step := float(np.median(steps))) < 1.001 * steps.min():
        low, width = low - step / 2.0, step * np.ceil(width / step)
    edges = low + width * np.arange(int(1.05 * (high - low) / width) + 2)
    chance = np.append(0.0, np.cumsum(sample.weights))[np.searchsorted(sample.ordered, edges)] / len(sample)
    outside = chance[0] + sample.weights.mean() - chance[-1]
    return _histogram(title, edges, np.diff(chance), outside, risk, loss_label)


def _histogram(title: str, edges: Array, share: Array, left_out: float, risk: Risk, loss_label: str) -> Chart:
    tail = edges[1:] > risk.var
    layers: list[Layer] = [
        Bars(edges[:-1][side], edges[1:][side], share[side], colour=colour) for side, colour in ((~tail, 0), (tail, 3))
    ]
    marks = (("VaR", risk.var), ("ES", risk.es))
    layers += [Marker(value, f"{level(risk.level)} {name}") for name, value in marks if np.isfinite(value)]
    note = f"{left_out:.2%} of the scenarios lie outside the bars." if left_out > 5e-5 else ""
    return Chart(title, Axis(loss_label), Axis("Share of scenarios", "percent"), tuple(layers), note=note)


def exceedance_curve(ordered: Array) -> tuple[Array, Array]:
    """Losses, and the share of scenarios beyond each, out to the tenth largest."""
    beyond = np.unique(np.geomspace(10, len(ordered) / 5, 120).astype(int))[::-1]
    return ordered[-1 - beyond], beyond / len(ordered)


def exceedance_chart(
    curves: Mapping[str, tuple[Array, Array]],
    levels: tuple[float, ...],
    loss_label: str = "Loss",
    title: str = "Tail of the loss",
) -> Chart:
    layers: list[Layer] = [
        Line(*curve, name, index, "solid" if index < 6 else "dashed")
        for index, (name, curve) in enumerate(curves.items())
    ]
    layers += [Marker(1.0 - value, f"{level(value)} VaR", "y", "muted") for value in levels]
    return Chart(title, Axis(loss_label), Axis("Chance of a larger loss", "percent", log=True), tuple(layers))


def convergence_chart(title: str, sample: WeightedLosses, at_level: float, loss_label: str = "Loss") -> Chart:
    """VaR and ES as the run went on, each in its 95% band."""
    risks: list[Risk] = []
    counts: list[int] = []
    while len(sample) >= 200 and len(counts) < 14 and ((risk := sample.risk(at_level)).beyond >= 5 or not counts):
        risks.append(risk)
        counts.append(len(sample))
        sample = sample.first(len(sample) * 2 // 3)
    x = np.array(counts, dtype=float)
    layers: list[Layer] = []
    for name, colour, key in (("VaR", 0, "var"), ("ES", 3, "es")):
        value, error = (np.array([getattr(risk, each) for risk in risks]) for each in (key, f"{key}_se"))
        layers += [Band(x, value - Z95 * error, value + Z95 * error, colour=colour)]
        layers += [Line(x, value, f"{level(at_level)} {name}", colour)]
    return Chart(title, Axis("Scenarios", log=True), Axis(loss_label), tuple(layers))
