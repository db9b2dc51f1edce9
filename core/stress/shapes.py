"""What is drawn on the canvas, and the tidying of a freehand stroke."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.base.arrays import Array
from core.stress.regions import crossings

MOST_TRACED = 50


@dataclass(frozen=True, eq=False)
class Shape:
    """A point, a polygon, or the outline of the region where positions lose more than `loss`."""

    name: str
    kind: Literal["point", "polygon", "loss"]
    vertices: Array
    loss: float = 0.0

    @property
    def anchor(self) -> tuple[float, float]:
        """Where its name goes: at its highest corner, or for a loss region where its edge crosses an axis."""
        x, y = self.vertices[len(self.vertices) // 2 - 1 if self.kind == "loss" else self.vertices[:, 1].argmax()]
        return float(x), float(y)

    @property
    def is_box(self) -> bool:
        edges = self.vertices - np.roll(self.vertices, 1, axis=0)
        return len(edges) == 4 and bool((edges == 0).any(axis=1).all())


def distances(points: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """From points to segments (they broadcast), and how far along each segment the nearest place is."""
    edge = end - start
    along = np.clip(((points - start) * edge).sum(axis=-1) / np.maximum(np.square(edge).sum(axis=-1), 1e-300), 0, 1)
    return np.linalg.norm(points - start - along[..., None] * edge, axis=-1), along


def traced(stroke: Array, tolerance: float = 1.5) -> Array:
    """The indices of the points of a stroke, in pixels, that keep its shape (Douglas and Peucker 1973).

    A hand runs a little past where it began, so the tips of a stroke that cross there are left out.
    """

    def farthest(first: int, last: int) -> tuple[float, int, int, int]:
        gaps = distances(stroke[first:last], stroke[first], stroke[last])[0]
        return float(gaps.max()), first + int(gaps.argmax()), first, last

    kept, spans = {0, len(stroke) - 1}, [farthest(0, len(stroke) - 1)] if len(stroke) > 2 else []
    while spans and len(kept) < MOST_TRACED and (worst := max(spans))[0] > tolerance:
        spans.remove(worst)
        _, middle, first, last = worst
        kept.add(middle)
        spans += [farthest(first, middle), farthest(middle, last)]
    indices = np.array(sorted(kept))
    share = np.cumsum(np.append(0.0, np.linalg.norm(np.diff(stroke, axis=0), axis=1)))
    share /= share[-1] or 1.0
    while len(indices) > 3 and len(crossings(stroke[indices], stroke[np.roll(indices, -1)])):
        if min(share[indices[1]], 1.0 - share[indices[-2]]) > 0.2:
            return np.array(sorted(kept))
        indices = indices[1:] if share[indices[1]] < 1.0 - share[indices[-2]] else indices[:-1]
    return indices
