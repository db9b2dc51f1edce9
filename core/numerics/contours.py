"""Contour lines as plain arrays."""

from collections.abc import Iterable

import numpy as np
from contourpy import LineType, contour_generator

from core.base.arrays import Array


def contour_line(x: Array, y: Array, z: Array, levels: Iterable[float]) -> tuple[Array, Array]:
    """The contours of z[i, j], the height at (x[i], y[j]), as one line that is broken by NaN."""
    generator = contour_generator(x, y, z.T, line_type=LineType.Separate)
    gap = np.full((1, 2), np.nan)
    points = np.vstack([gap, *(np.vstack([piece, gap]) for level in levels for piece in generator.lines(level))])  # type: ignore[list-item]
    return points[1:, 0], points[1:, 1]


def enclosing_heights(density: Array, shares: Iterable[float]) -> Array:
    """For a density on an even grid, the heights whose contours enclose these shares of its mass."""
    falling = np.sort(density.ravel())[::-1]
    mass = np.cumsum(falling)
    return np.asarray(falling[np.searchsorted(mass, np.array(list(shares)) * mass[-1])])
