"""Pictures of chosen rows of a comparison, drawn from its stored parts and the data. Nothing here fits anything."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from core.analyses.copula_fit.fit import without_still_rows
from core.analyses.shared.pickands import SHARES, pickands_chart
from core.base.arrays import Array
from core.base.charts import Axis, Band, Chart, Colour, Layer, Line, Points, thin
from core.base.errors import InputError
from core.base.formatting import level, listed
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Table
from core.copulas import Copula, build_copula
from core.copulas.attractor import limit_pickands, sample_pickands
from core.data.dataset import Dataset
from core.data.sample import Sample, take_sample
from core.dependence.empirical import empirical_copula, quantile_dependence
from core.dependence.ranks import kendall_tau, pseudo_observations
from core.fitting.crashes import corners, tail_curve
from core.fitting.goodness import KENDALL_GRID, model_kendall_function, sample_kendall_function
from core.fitting.likelihood import ends, in_pieces, joined, points_of, through_margins
from core.margins import Margin, build_margin
from core.margins.base import quantiles_of
from core.numerics.arithmetic import Prob, quiet
from core.numerics.contours import contour_line, enclosing_heights
from core.numerics.special import normal_cdf, normal_quantile
from core.simulation.blocks import block_size, blocks
from core.timeseries.garch import build_filter

MOST_SIMULATED = 5_000_000
"""The values in an exported sample."""
_SCORES = np.linspace(-4.5, 4.5, 121)
_LEVELS = (0.05, 0.2, 0.4, 0.6, 0.8)


class Stored:
    """The models in a result's `parts`."""

    def __init__(self, parts: Mapping[str, Any]) -> None:
        self.parts = parts
        self.variables: tuple[str, ...] = tuple(parts["variables"])

    def copula(self, label: str) -> Copula:
        return build_copula(Part.read(self.parts["copulas"][label]), self.variables)

    def overall(self, label: str) -> Copula:
        """For the whole record: a moving correlation at its mean."""
        average = self.parts.get("averages", {}).get(label)
        return build_copula(Part.read(average), self.variables) if average else self.copula(label)

    def margin(self, label: str, variable: str) -> Margin:
        """Full likelihood gives each copula margins of its own."""
        return build_margin(Part.read(self.parts["joint_margins"].get(label, self.parts["margins"])[variable]))

    def name(self, variable: str) -> str:
        return f"{variable}, filtered" if self.parts["filters"] else variable

    def axis(self, variable: str, label: str = "") -> Axis:
        """In the variable's own units."""
        in_percent = self.parts["transforms"][variable].endswith("return") and not self.parts["filters"]
        return Axis(label or self.name(variable), "percent" if in_percent else "number")

    def sample(self, dataset: Dataset) -> Sample:
        sample = take_sample(dataset, self.variables)
        return without_still_rows(sample) if self.parts["skip_still_rows"] else sample

    def uniforms(self, dataset: Dataset) -> Prob:
        """On the copulas' scale: through the margins where the estimator fitted those, and otherwise the ranks."""
        values = np.column_stack(list(self.series(dataset).values()))
        if not self.parts.get("through_margins"):
            return pseudo_observations(values)
        return points_of(through_margins([self.margin("", name) for name in self.variables], values))

    def series(self, dataset: Dataset) -> dict[str, Array]:
        """What the copulas were fitted to: the data, or its residuals under the stored filters."""
        filters, values = self.parts["filters"], self.sample(dataset).values
        return {
            name: build_filter(Part.read(filters[name])).residuals(x) if filters else x
            for name, x in zip(self.variables, values.T, strict=True)
        }


def _thinned(points: Array, colour: Colour = "muted") -> tuple[Points, str]:
    x, y = points.T
    shown = thin(x, y)
    note = f"{len(shown):,} of {len(x):,} points; every isolated one is drawn." if len(shown) < len(x) else ""
    return Points(x[shown], y[shown], colour=colour, size=3.0), note


def _score_axes(names: Sequence[str], count: int) -> tuple[Axis, Axis]:
    reach = float(-normal_quantile(Prob.of(0.3 / count)))
    first, second = (Axis(f"{name}, normal score", range=(-reach, reach)) for name in names)
    return first, second


def scatter_chart(title: str, u: Prob, names: Sequence[str], colour: Colour = "muted") -> Chart:
    points, note = _thinned(normal_quantile(u), colour)
    return Chart(title, *_score_axes(names, len(u)), (points,), True, note)


def crash_chart(crashes: Table, labels: Sequence[str]) -> Chart:
    """Each model's expected count as a share of the observed one's tail, so that all levels fit on one axis."""
    first = crashes.where(crashes["model"] == crashes["model"][0])
    places, tail = np.arange(len(first), dtype=float), np.where(first["possible"] > 0, first["possible"], np.nan)
    words = zip(first["short"].tolist(), first["level"].tolist(), strict=True)
    observed = Points(
        places, first["observed"] / tail, "Observed, with its interval", "text", 9.0,
        np.array([f"{count:.4g} rows" for count in first["observed"]]), first["low"] / tail, first["high"] / tail,
    )  # fmt: skip
    layers: list[Layer] = [observed]
    for index, label in enumerate(labels):
        own = crashes.where(crashes["model"] == label)
        hover = np.array([f"{count:.1f} rows expected" for count in own["expected"]])
        shift = 0.4 * (index + 1) / max(len(labels), 3)
        layers.append(Points(places + shift, own["expected"] / tail, str(own["title"][0]), index, 9.0, hover))
    across = Axis(
        "The two moves, and the tail that both are in",
        categories=tuple(short + level(depth) for short, depth in words),
        range=(-0.4, len(first) - 0.3),
    )
    return Chart("Joint crashes", across, Axis("The other follows", "percent"), tuple(layers))


class Pictures:
    """Of one pair of variables under some of the models. Each model has the colour of its place in `labels`."""

    def __init__(
        self,
        parts: Mapping[str, Any],
        dataset: Dataset,
        labels: Sequence[str],
        pair: tuple[int, int],
        progress: Progress,
    ) -> None:
        self._stored, self._labels, self._progress = Stored(parts), labels, progress
        series = self._stored.series(dataset)
        self._variables = [self._stored.variables[index] for index in pair]
        self._names = [self._stored.name(variable) for variable in self._variables]
        self._x, self._y = (series[variable] for variable in self._variables)
        self._u = pseudo_observations(np.column_stack([self._x, self._y]))
        self._copulas = [self._stored.overall(label).subset(pair) for label in labels]

    def _each(self) -> Iterator[tuple[Copula, str, int]]:
        for index, (label, copula) in enumerate(zip(self._labels, self._copulas, strict=True)):
            self._progress.check()
            yield copula, self._stored.parts["titles"][label], index

    def scatter(self) -> list[Chart]:
        """The first model simulates as many rows as there are, and they are ranked like the data."""
        copula, title, colour = next(self._each())
        count = len(self._u)
        drawn = np.vstack([u.p for u in blocks(copula.sample, count, 1, block_size(2), self._progress)])
        simulated = scatter_chart(f"Simulated from {title}", pseudo_observations(drawn), self._names, colour)
        return [scatter_chart("Observed", self._u, self._names), simulated]

    def density(self) -> list[Chart]:
        points, note = _thinned(normal_quantile(self._u))
        layers: list[Layer] = [points]
        layers += [
            Line(*density_contours(c, self._progress), title, i, width=1.5)
            for c, title, i in self._each()
            if c.has_density
        ]
        lacking = [title for copula, title, _ in self._each() if not copula.has_density]
        note = (
            f"The contours enclose 50%, 90%, 99% and 99.9%. {f'No density: {listed(lacking)}. ' * bool(lacking)}{note}"
        )
        return [Chart("Density contours", *_score_axes(self._names, len(self._u)), tuple(layers), True, note.strip())]

    def levels(self) -> list[Chart]:
        grid = np.clip(np.linspace(0.0, 1.0, 81), 1e-9, 1.0 - 1e-9)
        empirical = contour_line(grid, grid, empirical_copula(self._x, self._y, grid), _LEVELS)
        layers = [Line(*empirical, "Empirical copula", "text", "dotted")]
        for copula, title, colour in self._each():
            heights = in_pieces(copula, copula.cdf, Prob.of(grid).mesh(), self._progress).reshape(len(grid), -1)
            layers.append(Line(*contour_line(grid, grid, heights, _LEVELS), title, colour, width=1.5))
        x, y = (Axis(f"{name}, rank", range=(0.0, 1.0)) for name in self._names)
        return [Chart("Level curves", x, y, tuple(layers), True, f"C = {listed([f'{each:g}' for each in _LEVELS])}.")]

    def kendall(self) -> list[Chart]:
        t = KENDALL_GRID
        curves = [Line(t, sample_kendall_function(self._u.p, t, self._progress), "Observed", "text", "dotted")]
        curves += [Line(t, model_kendall_function(c, t, self._progress), title, i) for c, title, i in self._each()]
        gaps = tuple(Line(t, t - curve.y, curve.name, curve.colour, curve.dash) for curve in curves)
        return [
            Chart("Kendall's function", Axis("u"), Axis("K(u)"), tuple(curves)),
            Chart("Its gap to perfect dependence", Axis("u"), Axis("u − K(u)"), gaps),
        ]

    def tails(self) -> list[Chart]:
        charts, depths = [], np.geomspace(min(1e-4, 1.0 / len(self._u)), 0.5, 60)
        for corner in corners(kendall_tau(self._x, self._y)):
            seen = quantile_dependence(-self._x if corner[0] else self._x, -self._y if corner[1] else self._y, "lower")
            layers: list[Layer] = [
                Band(seen.tails, seen.low, seen.high, colour="muted"),
                Line(seen.tails, seen.value, "Observed, with 95% band", "text", "dotted"),
                *(Line(depths, tail_curve(copula, corner, depths), title, i) for copula, title, i in self._each()),
            ]
            moves = [f"{name} {'rises' if up else 'falls'}" for name, up in zip(self._variables, corner, strict=True)]
            chance = Axis("Chance that the other follows", "percent", range=(0.0, 1.0))
            charts.append(Chart(", ".join(moves), Axis("Tail", "percent", log=True), chance, tuple(layers)))
        return charts

    def limits(self) -> list[Chart]:
        """Each model's extreme value limit, and the estimate from the rows in the 2.5/√n tail."""
        charts, depth = [], round(min(max(2.5 / math.sqrt(len(self._u)), 0.005), 0.2), 3)
        for corner in corners(kendall_tau(self._x, self._y)):
            seen = sample_pickands(self._u, corner, SHARES, depth)
            curves = [Line(SHARES, seen, f"Observed in the {level(depth)} tail", "text", "dotted")]
            curves += [Line(SHARES, limit_pickands(c, corner, SHARES), title, i) for c, title, i in self._each()]
            moves = [f"{name} {'rises' if up else 'falls'}" for name, up in zip(self._variables, corner, strict=True)]
            charts.append(pickands_chart(", ".join(moves), self._variables[0], curves))
        return charts

    def conditional(self) -> list[Chart]:
        """Quantiles and the mean of the second variable given the first, in their own units."""
        points, note = _thinned(np.column_stack([self._x, self._y]))
        given = np.unique(np.quantile(self._x, normal_cdf(np.linspace(-3.5, 3.5, 57)).p, method="nearest"))
        quantiles: list[Layer] = [points]
        means: list[Layer] = [points]
        for (copula, title, colour), label in zip(self._each(), self._labels, strict=True):
            first, second = (self._stored.margin(label, variable) for variable in self._variables)
            *bands, mean = _conditional_curves(copula, points_of(joined([ends(first, given)])), second, self._progress)
            quantiles += [Line(given, curve, "", colour, "dashed", 1.5) for curve in bands[::2]]
            quantiles.append(Line(given, bands[1], title, colour, width=1.5))
            if min(second.tail_index(False), second.tail_index(True)) > 1:
                means.append(Line(given, mean, title, colour))
        x, y = map(self._stored.axis, self._variables)
        lacking = "" if len(means) > 1 else f"The margin of {self._variables[1]} has no mean. "
        return [
            Chart("Conditional median, 5% and 95%", x, y, tuple(quantiles), note=note),
            Chart("Conditional mean", x, y, tuple(means), note=lacking + note),
        ]


VIEWS: dict[str, Callable[[Pictures], list[Chart]]] = {
    "scatter": Pictures.scatter,
    "density": Pictures.density,
    "levels": Pictures.levels,
    "kendall": Pictures.kendall,
    "tails": Pictures.tails,
    "limits": Pictures.limits,
    "conditional": Pictures.conditional,
}


def _conditional_curves(pair: Copula, u: Prob, margin: Margin, progress: Progress) -> Array:
    """Rows of the 5%, 50% and 95% quantiles and the mean, for each u, from the conditional distribution on a fine grid.

    Equal steps in the normal score reach the tails, where the mean of a heavy margin is decided.
    """
    scores = np.linspace(-7.0, 7.0, 701)
    v, values = normal_cdf(scores), margin.quantile(normal_cdf((scores[1:] + scores[:-1]) / 2.0))
    curves = []
    for row in range(len(u)):
        progress.check()
        distribution = np.maximum.accumulate(pair.conditional(u[row], v).p)
        quantiles = margin.quantile(normal_cdf(np.interp([0.05, 0.5, 0.95], distribution, scores)))
        curves.append([*quantiles, np.diff(distribution) @ values / (distribution[-1] - distribution[0])])
    return np.array(curves).T


def density_contours(
    pair: Copula, progress: Progress, shares: Sequence[float] = (0.5, 0.9, 0.99, 0.999)
) -> tuple[Array, Array]:
    """With standard normal margins, the contours that enclose these shares."""
    with quiet():
        log_density = in_pieces(pair, pair.log_density, normal_cdf(_SCORES).mesh(), progress).reshape(len(_SCORES), -1)
    log_density = np.nan_to_num(log_density - np.add.outer(_SCORES**2, _SCORES**2) / 2.0, nan=-700.0, neginf=-700.0)
    return contour_line(_SCORES, _SCORES, log_density, np.log(enclosing_heights(np.exp(log_density), shares)))


def quantile_chart(parts: Mapping[str, Any], dataset: Dataset, variable: str, families: Sequence[str]) -> Chart:
    """A QQ plot of one variable under some of its ranked margins. Every tail point is drawn, and some of the body."""
    stored = Stored(parts)
    ordered = np.sort(stored.series(dataset)[variable])
    depths = np.geomspace(1, len(ordered) / 2, 400).round().astype(int)
    ranks = np.unique(np.concatenate([depths, len(ordered) + 1 - depths]))
    seen, u = ordered[ranks - 1], Prob.of((ranks - 0.5) / len(ordered))
    layers: list[Layer] = [Line(seen[[0, -1]], seen[[0, -1]], colour="muted", width=1.0)]
    for index, family in enumerate(families):
        margin = build_margin(Part.read(parts["ranked_margins"][variable][family]))
        layers.append(Points(margin.quantile(u), seen, margin.title, index, 5.0))
    note = f"{len(ranks):,} of {len(ordered):,} points; the body is thinned." if len(ranks) < len(ordered) else ""
    return Chart(
        f"QQ plot of {variable}",
        stored.axis(variable, "Fitted quantile"),
        stored.axis(variable),
        tuple(layers),
        note=note,
    )


def simulated_sample(
    parts: Mapping[str, Any], label: str, count: int, seed: int, in_units: bool, progress: Progress
) -> Table:
    """Rows drawn from one model: uniforms, or values in the units of the (filtered) data."""
    stored = Stored(parts)
    if count * len(stored.variables) > MOST_SIMULATED:
        raise InputError(
            f"A sample holds {MOST_SIMULATED:,} values at most: {MOST_SIMULATED // len(stored.variables):,} rows."
        )
    copula, margins = stored.copula(label), [stored.margin(label, variable) for variable in stored.variables]

    def block(size: int, rng: np.random.Generator) -> Array:
        u = copula.sample(size, rng)
        return quantiles_of(margins, u) if in_units else u.p

    values = np.vstack(list(blocks(block, count, seed, block_size(len(margins)), progress)))
    columns = [Column(variable, stored.name(variable) if in_units else variable) for variable in stored.variables]
    return Table.of(
        f"Simulated from {parts['titles'][label]}", columns, dict(zip(stored.variables, values.T, strict=True))
    )
