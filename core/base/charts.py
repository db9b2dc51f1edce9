"""Charts as plain data, drawn alike on screen and in exports."""

from typing import Literal

import numpy as np
from msgspec import Struct

from core.base.arrays import Array

# A number picks from the series palette; a name picks from the theme.
Colour = int | Literal["text", "muted", "danger"]
Dash = Literal["solid", "dashed", "dotted"]


class Axis(Struct, frozen=True):
    """`date` values are seconds since 1970. With `categories`, the values 0, 1, … are shown as those names.

    `log_return` values are labelled as price changes, and `basis_points` values are in percentage points.
    """

    label: str = ""
    format: Literal["number", "percent", "date", "log_return", "basis_points"] = "number"
    log: bool = False
    range: tuple[float, float] | None = None
    categories: tuple[str, ...] = ()
    suffix: str = ""
    """The unit of money for the ticks, such as "m", where one is chosen."""


class Line(Struct, frozen=True, tag="line"):
    """A NaN breaks the line, so one layer can hold many contours."""

    x: Array
    y: Array
    name: str = ""
    colour: Colour = 0
    dash: Dash = "solid"
    width: float = 2.0


class Points(Struct, frozen=True, tag="points"):
    """`labels` (one for each point) show on hover; `low` and `high` draw vertical error bars."""

    x: Array
    y: Array
    name: str = ""
    colour: Colour = 0
    size: float = 4.0
    labels: Array | None = None
    low: Array | None = None
    high: Array | None = None


class Bars(Struct, frozen=True, tag="bars"):
    """Each rises from 0, or from its `base`, to its `height`. `texts` are written past their ends.

    `horizontal` bars run along x, and their `left` and `right` are places on y.
    """

    left: Array
    right: Array
    height: Array
    name: str = ""
    colour: Colour = 0
    base: Array | None = None
    texts: tuple[str, ...] = ()
    horizontal: bool = False


class Band(Struct, frozen=True, tag="band"):
    x: Array
    low: Array
    high: Array
    name: str = ""
    colour: Colour = 0


class Area(Struct, frozen=True, tag="area"):
    """Filled polygons, apart by NaN. They may run far off the chart, so they do not widen its axes."""

    x: Array
    y: Array
    name: str = ""
    colour: Colour = 0
    opacity: float = 0.2


class Label(Struct, frozen=True, tag="label"):
    """Text beside a place. An infinite coordinate pins it to that edge of the view."""

    x: float
    y: float
    text: str
    colour: Colour = "text"
    name: str = ""


class Marker(Struct, frozen=True, tag="marker"):
    """A labelled line across the chart at a value of one axis."""

    value: float
    name: str = ""
    axis: Literal["x", "y"] = "x"
    colour: Colour = "text"
    dash: Dash = "dashed"


class Heat(Struct, frozen=True, tag="heat"):
    """`values[row, column]` fills `extent` (left, right, bottom, top), the first row at the bottom.

    The "correlation" scale is fixed at −1 to 1. On category axes the first row is at the top.
    """

    values: Array
    extent: tuple[float, float, float, float]
    scale: Literal["density", "correlation"] = "density"
    name: str = ""


Layer = Line | Points | Bars | Band | Area | Label | Marker | Heat


class Chart(Struct, frozen=True):
    title: str
    x: Axis
    y: Axis
    layers: tuple[Layer, ...]
    square: bool = False
    note: str = ""

    @property
    def labelled(self) -> bool:
        """Whether it has text at places, which needs room."""
        return any(isinstance(layer, Label) for layer in self.layers)


def matrix_chart(title: str, names: tuple[str, ...], values: Array, name: str = "") -> Chart:
    """A heat map of pairwise correlations."""
    edge = len(names) - 0.5
    axis = Axis(categories=names)
    return Chart(title, axis, axis, (Heat(values, (-0.5, edge, -0.5, edge), "correlation", name),), square=True)


def thin(x: Array, y: Array, cells: int = 100, most: int = 10_000) -> Array:
    """Indices of the points to draw: a seeded sample of the crowded cells of a grid, and all of the sparse ones."""
    if len(x) <= most:
        return np.arange(len(x))
    column, row = (((v - v.min()) * ((cells - 1) / (np.ptp(v) or 1.0))).astype(int) for v in (x, y))
    cell = column * cells + row
    crowd = np.bincount(cell)[cell]
    return np.flatnonzero((crowd <= 3) | (np.random.default_rng(0).random(len(x)) < most / len(x)))
