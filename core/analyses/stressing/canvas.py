"""The picture of a pair: its observations, the boundaries of the failure area, and the shapes drawn on it."""

import math

import msgspec
import numpy as np

from core.analyses.stressing.workshop import Workshop
from core.arrays import Array
from core.charts import Area, Chart, Dash, Label, Layer, Line, Marker, Points, thin
from core.copulas.elliptical import Elliptical
from core.errors import InputError
from core.extremes import periods
from core.extremes.block_maxima import BlockMaxima
from core.extremes.boundaries import Boundary, boundary, boundary_tails, reference_tails, sizes_of
from core.extremes.law import QUADRANTS
from core.extremes.regions import Quadrant
from core.extremes.shapes import Shape
from core.numerics import Prob
from core.result import Figure

BOUNDARY, SHAPE = 3, 0
# Shading runs this many widths of the view out, so that it is still there after a zoom.
_FAR = 100.0


def boundaries(shop: Workshop, years: float) -> dict[Quadrant, Boundary]:
    """Empty if so short a period comes in more than half of all blocks or horizons."""
    model, chance = shop.model, 1.0 / (years * shop.model.per_year)

    def compute() -> dict[Quadrant, Boundary]:
        laws = {quadrant: model.law(shop.sides(quadrant)) for quadrant in QUADRANTS}
        tails: dict[Quadrant, Prob] = {}
        for (across, up), law in laws.items():
            symmetric = model.one_law and isinstance(law.copula, Elliptical) and (-across, -up) in tails
            tails[across, up] = tails[-across, -up] if symmetric else boundary_tails(law, chance)
        return {quadrant: boundary(law, chance, tails[quadrant]) for quadrant, law in laws.items()}

    return shop.fitted.remember(("boundaries", shop.pair, years), compute) if chance <= 0.5 else {}


def observations(shop: Workshop) -> Points | None:
    """For block maxima each block has a point in every quadrant, labelled with the days of its two extremes."""
    model, sample = shop.model, shop.fitted.sample
    if sample is None or model.labels is None:
        return None
    xs, ys, labels = [], [], []
    for quadrant in [(1, 1)] if model.one_law else QUADRANTS:
        x, y = (np.asarray(model.observed(*side)) for side in shop.sides(quadrant))
        text, kept = model.labels, thin(x, y)
        if isinstance(model, BlockMaxima) and model.blocks:
            days = periods.row_labels(sample)
            first, second = (days[model.blocks.peak_rows(d * sample.values[:, i])] for i, d in shop.sides(quadrant))
            text, kept = np.where(first == second, first, first + " and " + second), kept[(x[kept] > 0) & (y[kept] > 0)]
        xs.append(quadrant[0] * x[kept])
        ys.append(quadrant[1] * y[kept])
        labels.append(text[kept])
    name = "Observed" if len(model.labels) <= 10_000 else "Observed (centre thinned)"
    return Points(
        np.concatenate(xs),
        np.concatenate(ys),
        name,
        "muted",
        4.0 if model.overlap == 1 else 2.5,
        np.concatenate(labels),
    )


def own_level(shop: Workshop, index: int, direction: int, years: float) -> float:
    """The signed move that one variable passes once in so many years."""
    chance = min(1.0 / (years * shop.model.per_year), 0.5)
    return direction * float(shop.model.reach(index, direction).size(Prob.of([chance]))[0])


def reach_of(shop: Workshop) -> tuple[float, float]:
    """How far each axis goes either way: past the boundaries, the observations and the shapes."""
    ends = []
    for place, index in enumerate(shop.pair):
        sizes = [abs(own_level(shop, index, direction, max(shop.settings.periods))) for direction in (-1, 1)]
        sizes += [float(seen.max()) for d in (-1, 1) if (seen := shop.model.observed(index, d)) is not None]
        sizes += [float(np.abs(shape.vertices[:, place]).max()) for shape in drawn(shop)]
        ends.append(1.2 * min(max(sizes), 1e12) or 1.0)
    return ends[0], ends[1]


def drawn(shop: Workshop) -> list[Shape]:
    """The polygons and points in the canvas's pair."""
    names, settings = shop.pair_names, shop.settings
    points = [
        Shape(name, "point", np.array([[moves[each] for each in names]]))
        for name, moves in settings.shocks.items()
        if {each for each, move in moves.items() if move} == set(names)
    ]
    first = shop.model.variables[:2]
    polygons = [
        Shape(name, "polygon", np.array(vertices)[:, :: 1 if pair == names else -1])
        for name, vertices in settings.regions.items()
        if vertices and set(pair := settings.region_pairs.get(name, first)) == set(names)
    ]
    return [*polygons, *points]


def loss_shape(shop: Workshop, name: str, loss: float, reach: tuple[float, float]) -> Shape:
    return Shape(name, "loss", shop.loss_region(loss, shop.pair).outline((8 * reach[0], 8 * reach[1])), loss)


def shapes(shop: Workshop, reach: tuple[float, float]) -> list[Shape]:
    """Those in the canvas's pair. A scenario that names other variables is not on it."""
    found, first = [], shop.model.variables[:2]
    for name, loss in shop.settings.loss_regions.items():
        if set(shop.settings.region_pairs.get(name, first)) == set(shop.pair_names):
            try:
                found.append(loss_shape(shop, name, loss, reach))
            except InputError:  # the result names the cause
                continue
    return [*found, *drawn(shop)]


def _joined(curves: dict[Quadrant, Array]) -> tuple[Array, Array]:
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([part for quadrant, sizes in curves.items() for part in (sizes * quadrant, gap)]).T
    return x, y


def _off_axes(sizes: Array) -> Array:
    inside = np.flatnonzero(sizes.min(axis=1) > 0)
    return sizes[max(inside[0] - 1, 0) : inside[-1] + 2] if inside.size else sizes[:0]


def boundary_points(shop: Workshop, years: float) -> Array:
    """The boundary in all four quadrants, apart by NaN."""
    curves = {quadrant: _off_axes(each.sizes) for quadrant, each in boundaries(shop, years).items()}
    return np.column_stack(_joined(curves)) if curves else np.empty((0, 2))


def background(shop: Workshop, all_years: tuple[float, ...], reach: tuple[float, float]) -> Chart:
    """The first return period gets the comparisons, and the words on how often its area is entered."""
    model, (across, up) = shop.model, (_FAR * each for each in reach)
    areas: list[Layer] = []
    lines: list[Layer] = []
    for place, years in enumerate(all_years):
        if not (found := boundaries(shop, years)):
            continue
        far = np.array([[0.0, up], [across, up], [across, 0.0]])
        areas.append(
            Area(
                *_joined({q: np.vstack([b.sizes, far]) for q, b in found.items()}), "", BOUNDARY, 0.07 if place else 0.1
            )
        )
        name = periods.years_text(years) if place else f"Both: {periods.years_text(years)}"
        x, y = boundary_points(shop, years).T
        lines.append(Line(x, y, name, BOUNDARY, width=1.0 if place else 2.5))
        if place:
            continue
        lines += _comparisons(shop, years) if shop.settings.comparisons else []
        for quadrant, each in found.items():
            area, either = (periods.briefly(model.years(chance)) for chance in (each.area, each.either))
            text = f"Shaded area: {area}\nEither: {either}"
            lines.append(Label(quadrant[0] * math.inf, quadrant[1] * math.inf, text, "muted"))
    seen = shop.fitted.remember(("observations", shop.pair), lambda: [observations(shop)])[0]
    axes = [Marker(0.0, axis="x", colour="muted", dash="solid"), Marker(0.0, axis="y", colour="muted", dash="solid")]
    x_axis, y_axis = (
        model.units[i].axis(model.variables[i], (-end, end)) for i, end in zip(shop.pair, reach, strict=True)
    )
    return Chart("Failure area", x_axis, y_axis, (*areas, *axes, *([seen] if seen else []), *lines))


def _comparisons(shop: Workshop, years: float) -> list[Layer]:
    chance = 1.0 / (years * shop.model.per_year)
    laws = {quadrant: shop.model.law(shop.sides(quadrant)) for quadrant in QUADRANTS}
    styles: tuple[tuple[str, int, Dash], ...] = (("Independent", 2, "dashed"), ("In step", 4, "dashed"))
    layers: list[Layer] = []
    for comonotone, (name, colour, dash) in enumerate(styles):
        tails = reference_tails(chance, bool(comonotone))
        curves = {quadrant: _off_axes(sizes_of(law, tails)) for quadrant, law in laws.items()}
        layers.append(Line(*_joined(curves), name, colour, dash, 1.5))
    (first, second), units = shop.pair, shop.model.units
    for direction in (-1, 1):
        x, y = (own_level(shop, index, direction, years) for index in (first, second))
        layers.append(Label(x, 0.0, units[first].text(x), 4))
        layers.append(Label(0.0, y, units[second].text(y), 4))
    return layers


def boundary_words(shop: Workshop, years: float) -> Figure:
    """What a boundary measures, and how much more often its area is entered."""
    model, found, names = shop.model, boundaries(shop, years), " and ".join(shop.pair_names)
    if not found:
        return Figure("", "No boundary", f"On this basis the least is {periods.years_text(2.0 / model.per_year)}.")
    areas, eithers = ([model.years(getattr(each, key)) for each in found.values()] for key in ("area", "either"))
    area = f"one quadrant's whole shaded area is entered {periods.how_often_between(min(areas), max(areas))}"
    if model.one_law:
        area = f"the whole shaded area is entered {periods.how_often(1.0 / sum(1.0 / each for each in areas))}"
    either = periods.how_often_between(min(eithers), max(eithers))
    return Figure(
        f"At any one point of the boundary, {names} both move at least that far, {shop.when_together}",
        periods.how_often(years),
        f"But {area} · either one passes its own risk scale {either}",
    )


def with_shapes(chart: Chart, shown: list[Shape], captions: dict[str, str]) -> Chart:
    """For a report or an exported picture. On screen the canvas paints the shapes itself."""
    layers: list[Layer] = []
    for shape in shown:
        x, y = shape.vertices.T
        if shape.kind == "point":
            layers.append(Points(x, y, colour=SHAPE, size=10.0))
        else:
            layers += [Area(x, y, "", SHAPE), Line(np.append(x, x[0]), np.append(y, y[0]), colour=SHAPE)]
        text = "\n".join(filter(None, [shape.name, captions.get(shape.name)]))
        layers.append(Label(*shape.anchor, text))
    note = (
        "At each point of a boundary, both move at least that far once in its period. The corners say how often the "
        "first boundary's whole shaded area is entered, and how often either variable passes its own risk scale."
    )
    return msgspec.structs.replace(chart, layers=(*chart.layers, *layers), note=note)
