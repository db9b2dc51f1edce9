"""Pictures of a loss distribution, reduced to a few hundred numbers."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from core.base.arrays import Array
from core.base.charts import Axis, Band, Bars, Chart, Colour, Layer, Line, Marker
from core.base.formatting import level
from core.base.money import Money
from core.risk.distribution import LossDistribution, Risk
from core.risk.samples import WeightedLosses
from core.simulation.intervals import normal_point

_OUTSIDE = 5e-4


def loss_histogram(
    title: str, losses: LossDistribution, risk: Risk, loss_label: str = "Loss", logarithmic: Array | None = None
) -> Chart:
    """With VaR and ES marked. Bars are equally wide, or have the `logarithmic` edges given."""
    low, far = losses.upper_quantile([1.0 - _OUTSIDE, _OUTSIDE])
    high = max(x for x in (far, risk.var, risk.es) if np.isfinite(x))
    edges = losses.bins(low, high) if logarithmic is None else logarithmic
    share, tail = -np.diff(losses.exceedance(np.nextafter(edges, -np.inf))), edges[1:] > risk.var
    layers: list[Layer] = [
        Bars(edges[:-1][side], edges[1:][side], share[side], colour=colour)
        for side, colour in ((~tail, 0), (tail, 3))
        if side.any()
    ]
    marks = ((f"{level(risk.level)} VaR", risk.var), ("ES", risk.es))
    layers += [Marker(value, name) for name, value in marks if edges[0] <= value <= edges[-1]]
    above = float(losses.exceedance(edges[-1:])[0])
    note = f"{above:.2%} of the probability lies beyond the bars." if above > 5e-5 else ""
    across = Axis(loss_label, log=logarithmic is not None)
    return Chart(title, across, Axis("Probability", "percent"), tuple(layers), note=note)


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


def simulation_note(interval_level: float) -> str:
    return f"With {level(interval_level)} intervals for the simulation error."


def running_estimates(sample: WeightedLosses, at_level: float) -> list[tuple[int, Risk]]:
    """What fewer and fewer of the scenarios give."""
    found: list[tuple[int, Risk]] = []
    while len(sample) >= 200 and len(found) < 14 and ((risk := sample.risk(at_level)).beyond >= 5 or not found):
        found.append((len(sample), risk))
        sample = sample.first(len(sample) * 2 // 3)
    return found


def convergence_chart(
    title: str, estimates: Sequence[tuple[int, Risk]], interval_level: float, loss_label: str
) -> Chart:
    """VaR and ES as the run went on."""
    z, risks = normal_point(interval_level), [risk for _, risk in estimates]
    x = np.array([count for count, _ in estimates], dtype=float)
    layers: list[Layer] = []
    for name, colour, key in (("VaR", 0, "var"), ("ES", 3, "es")):
        value, error = (np.array([getattr(risk, each) for risk in risks]) for each in (key, f"{key}_se"))
        layers += [Band(x, value - z * error, value + z * error, colour=colour)]
        layers += [Line(x, value, f"{level(risks[0].level)} {name}", colour)]
    return Chart(
        title, Axis("Scenarios", log=True), Axis(loss_label), tuple(layers), note=simulation_note(interval_level)
    )


def waterfall_steps(
    start: float,
    steps: Array,
    first: int,
    groups: Sequence[tuple[str, int, Array]],
    write: Callable[[float], str],
    horizontal: bool = False,
) -> list[Bars]:
    """Floating bars from the place `first` on, each with its figure. A group is a name, a colour and its steps."""
    ends, places = start + np.cumsum(steps), first + np.arange(float(len(steps)))
    return [
        Bars(
            places[rows] - 0.4, places[rows] + 0.4, ends[rows], name, colour, (ends - steps)[rows],
            tuple(map(write, steps[rows].tolist())), horizontal,
        )
        for name, colour, rows in groups
        if rows.any()
    ]  # fmt: skip


def rows_chart(
    title: str, label: str, names: Sequence[str], values: Sequence[float], colours: Sequence[Colour], money: Money
) -> Chart:
    """A level bar for each name, with its amount."""
    places = np.arange(float(len(names)))[:, None]
    bars = (
        Bars(place - 0.38, place + 0.38, np.array([value]), "", colour, None, (money.short(value),), True)
        for place, value, colour in zip(places, values, colours, strict=True)
    )
    rows = Axis(categories=tuple(names), range=(-0.5, len(names) - 0.5))
    return Chart(title, Axis(money.label(label), suffix=money.suffix), rows, tuple(bars))


def ranking_chart(title: str, label: str, names: Sequence[str], values: Sequence[float], money: Money) -> Chart:
    """The ten largest."""
    order = np.argsort(np.negative(values), kind="stable")[:10].tolist()
    chart = rows_chart(title, label, [names[at] for at in order], [values[at] for at in order], [0] * len(order), money)
    return replace(chart, note=f"The ten largest of {len(names):,}." * (len(names) > 10))
