"""The picture of a pair: its observations, the boundaries of the failure area, and the shapes drawn on it."""

import math

import msgspec
import numpy as np

from core.analyses.stress.evaluate import StressTest
from core.analyses.stress.whole_loss import contour_levels
from core.base.arrays import Array
from core.base.charts import Area, Chart, Dash, Label, Layer, Line, Marker, Points, thin
from core.base.errors import InputError
from core.base.formatting import short_amount
from core.base.result import Figure
from core.copulas.elliptical import Elliptical
from core.extremes import periods
from core.numerics.arithmetic import Prob
from core.numerics.contours import contour_line
from core.stress.block_maxima import BlockMaxima
from core.stress.boundaries import Boundary, boundary, boundary_tails, reference_tails, sizes_of
from core.stress.model import QUADRANTS
from core.stress.regions import Quadrant
from core.stress.shapes import Shape

BOUNDARY, SHAPE = 3, 0
# Shading runs this many widths of the view out, so that it is still there after a zoom.
_FAR = 100.0
_NODES = 65


def boundaries(stress: StressTest, years: float) -> dict[Quadrant, Boundary]:
    """Empty if so short a period comes in more than half of all blocks or horizons."""
    model, chance = stress.model, 1.0 / (years * stress.model.per_year)

    def compute() -> dict[Quadrant, Boundary]:
        joints = {quadrant: model.joint_tail(stress.sides(quadrant)) for quadrant in QUADRANTS}
        tails: dict[Quadrant, Prob] = {}
        for (across, up), joint in joints.items():
            symmetric = model.one_distribution and isinstance(joint.copula, Elliptical) and (-across, -up) in tails
            tails[across, up] = tails[-across, -up] if symmetric else boundary_tails(joint, chance)
        return {quadrant: boundary(joint, chance, tails[quadrant]) for quadrant, joint in joints.items()}

    return stress.fitted.remember(("boundaries", stress.pair, years), compute) if chance <= 0.5 else {}


def observations(stress: StressTest) -> Points | None:
    """For block maxima each block has a point in every quadrant, labelled with the days of its two extremes."""
    model, sample = stress.model, stress.fitted.sample
    if sample is None or model.labels is None:
        return None
    xs, ys, labels = [], [], []
    for quadrant in [(1, 1)] if model.one_distribution else QUADRANTS:
        x, y = (np.asarray(model.observed(*side)) for side in stress.sides(quadrant))
        text, kept = model.labels, thin(x, y)
        if isinstance(model, BlockMaxima) and model.blocks:
            days = periods.row_labels(sample)
            first, second = (days[model.blocks.peak_rows(d * sample.values[:, i])] for i, d in stress.sides(quadrant))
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


def own_level(stress: StressTest, index: int, direction: int, years: float) -> float:
    """The signed move that one variable passes once in so many years."""
    chance = min(1.0 / (years * stress.model.per_year), 0.5)
    return direction * float(stress.model.margin_tail(index, direction).size(Prob.of([chance]))[0])


def reach_of(stress: StressTest) -> tuple[float, float]:
    """How far each axis goes either way: past the boundaries, the observations and the shapes."""
    ends = []
    for place, index in enumerate(stress.pair):
        sizes = [abs(own_level(stress, index, direction, max(stress.settings.periods))) for direction in (-1, 1)]
        sizes += [float(seen.max()) for d in (-1, 1) if (seen := stress.model.observed(index, d)) is not None]
        sizes += [float(np.abs(shape.vertices[:, place]).max()) for shape in drawn(stress)]
        ends.append(1.2 * min(max(sizes), 1e12) or 1.0)
    return ends[0], ends[1]


def drawn(stress: StressTest) -> list[Shape]:
    """The polygons and points in the canvas's pair."""
    names, settings = stress.pair_names, stress.settings
    points = [
        Shape(name, "point", np.array([[moves[each] for each in names]]))
        for name, moves in settings.shocks.items()
        if {each for each, move in moves.items() if move} == set(names)
    ]
    first = stress.model.variables[:2]
    polygons = [
        Shape(name, "polygon", np.array(vertices)[:, :: 1 if pair == names else -1])
        for name, vertices in settings.regions.items()
        if vertices and set(pair := settings.region_pairs.get(name, first)) == set(names)
    ]
    return [*polygons, *points]


def loss_shape(stress: StressTest, name: str, loss: float, reach: tuple[float, float]) -> Shape:
    return Shape(name, "loss", stress.loss_region(loss, stress.pair).outline((8 * reach[0], 8 * reach[1])), loss)


def shapes(stress: StressTest, reach: tuple[float, float]) -> list[Shape]:
    """Those in the canvas's pair. A scenario that names other variables is not on it."""
    found, first = [], stress.model.variables[:2]
    for name, loss in stress.settings.loss_regions.items():
        if set(stress.settings.region_pairs.get(name, first)) == set(stress.pair_names):
            try:
                found.append(loss_shape(stress, name, loss, reach))
            except InputError:  # the result names the cause
                continue
    return [*found, *drawn(stress)]


def _joined(curves: dict[Quadrant, Array]) -> tuple[Array, Array]:
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([part for quadrant, sizes in curves.items() for part in (sizes * quadrant, gap)]).T
    return x, y


def _off_axes(sizes: Array) -> Array:
    inside = np.flatnonzero(sizes.min(axis=1) > 0)
    return sizes[max(inside[0] - 1, 0) : inside[-1] + 2] if inside.size else sizes[:0]


def boundary_points(stress: StressTest, years: float) -> Array:
    """The boundary in all four quadrants, apart by NaN."""
    curves = {quadrant: _off_axes(each.sizes) for quadrant, each in boundaries(stress, years).items()}
    return np.column_stack(_joined(curves)) if curves else np.empty((0, 2))


def background(stress: StressTest, all_years: tuple[float, ...], reach: tuple[float, float]) -> Chart:
    """The first return period gets the comparisons, and the words on how often its area is entered."""
    model, (across, up) = stress.model, (_FAR * each for each in reach)
    areas: list[Layer] = []
    lines: list[Layer] = []
    for place, years in enumerate(all_years):
        if not (found := boundaries(stress, years)):
            continue
        far = np.array([[0.0, up], [across, up], [across, 0.0]])
        areas.append(
            Area(
                *_joined({q: np.vstack([b.sizes, far]) for q, b in found.items()}), "", BOUNDARY, 0.07 if place else 0.1
            )
        )
        name = periods.years_text(years) if place else f"Both: {periods.years_text(years)}"
        x, y = boundary_points(stress, years).T
        lines.append(Line(x, y, name, BOUNDARY, width=1.0 if place else 2.5))
        if place:
            continue
        lines += _comparisons(stress, years) if stress.settings.comparisons else []
        for quadrant, each in found.items():
            area, either = (periods.briefly(model.years(chance)) for chance in (each.area, each.either))
            text = f"Shaded area: {area}\nEither: {either}"
            lines.append(Label(quadrant[0] * math.inf, quadrant[1] * math.inf, text, "muted"))
    seen = stress.fitted.remember(("observations", stress.pair), lambda: [observations(stress)])[0]
    axes = [Marker(0.0, axis="x", colour="muted", dash="solid"), Marker(0.0, axis="y", colour="muted", dash="solid")]
    x_axis, y_axis = (
        model.units[i].axis(model.variables[i], (-end, end)) for i, end in zip(stress.pair, reach, strict=True)
    )
    layers = (*areas, *axes, *([seen] if seen else []), *_contours(stress, reach), *lines)
    return Chart("Failure area", x_axis, y_axis, layers)


def _contours(stress: StressTest, reach: tuple[float, float]) -> list[Layer]:
    """Of the whole loss, with the other variables following. Each is labelled on the way to the worst corner."""
    if not (whole := stress.whole):
        return []

    def compute() -> list[Layer]:
        xs, ys = np.outer(reach, np.linspace(-1.0, 1.0, _NODES))
        grid = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1)
        losses = whole.losses(stress.pair_names, grid.reshape(-1, 2)).reshape(_NODES, _NODES)
        inner = losses[_NODES // 8 : -(_NODES // 8), _NODES // 8 : -(_NODES // 8)]
        if not (levels := contour_levels(inner)):
            return []
        worst = np.array(np.unravel_index(inner.argmax(), inner.shape)) - len(inner) // 2
        # Beside the diagonal, where the scenarios and their names are likeliest to stand.
        aim, labels = math.atan2(worst[1], worst[0]) + 0.5, list[Layer]()
        for level in levels:
            x, y = contour_line(xs, ys, losses, [level])
            turn = np.cos(np.arctan2(y / reach[1], x / reach[0]) - aim)
            turn[~(np.maximum(np.abs(x / reach[0]), np.abs(y / reach[1])) < 0.85)] = -np.inf
            if np.isfinite(turn).any():
                labels.append(Label(float(x[turn.argmax()]), float(y[turn.argmax()]), short_amount(level), "danger"))
        return [Line(*contour_line(xs, ys, losses, levels), "Equal loss", "danger", "dotted", 1.0), *labels]

    return stress.fitted.remember(("contours", stress.pair, reach, *stress.positions.key), compute)


def _comparisons(stress: StressTest, years: float) -> list[Layer]:
    chance = 1.0 / (years * stress.model.per_year)
    joints = {quadrant: stress.model.joint_tail(stress.sides(quadrant)) for quadrant in QUADRANTS}
    styles: tuple[tuple[str, int, Dash], ...] = (("Independent", 2, "dashed"), ("Comonotone", 4, "dashed"))
    layers: list[Layer] = []
    for comonotone, (name, colour, dash) in enumerate(styles):
        tails = reference_tails(chance, bool(comonotone))
        curves = {quadrant: _off_axes(sizes_of(joint, tails)) for quadrant, joint in joints.items()}
        layers.append(Line(*_joined(curves), name, colour, dash, 1.5))
    (first, second), units = stress.pair, stress.model.units
    for direction in (-1, 1):
        x, y = (own_level(stress, index, direction, years) for index in (first, second))
        layers.append(Label(x, 0.0, units[first].text(x), 4))
        layers.append(Label(0.0, y, units[second].text(y), 4))
    return layers


def boundary_words(stress: StressTest, years: float) -> Figure:
    """What a boundary measures, and how much more often its area is entered."""
    model, found, names = stress.model, boundaries(stress, years), " and ".join(stress.pair_names)
    if not found:
        return Figure("", "No boundary", f"On this basis the least is {periods.years_text(2.0 / model.per_year)}.")
    areas, eithers = ([model.years(getattr(each, key)) for each in found.values()] for key in ("area", "either"))
    area = f"one quadrant's whole shaded area is entered {periods.how_often_between(min(areas), max(areas))}"
    if model.one_distribution:
        area = f"the whole shaded area is entered {periods.how_often(1.0 / sum(1.0 / each for each in areas))}"
    either = periods.how_often_between(min(eithers), max(eithers))
    return Figure(
        f"At any one point of the boundary, {names} both move at least that far, {stress.when_together}",
        periods.how_often(years),
        f"But {area} · at least one of the two makes a move that rare by itself {either}",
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
