"""The ellipses that would hold a given share of the points if a pair were jointly normal."""

import numpy as np

from core.base.arrays import Array
from core.numerics.correlation import square_root


def gaussian_ellipse(points: Array, level: float) -> Array:
    """The outline, with the mean and covariance of `points` (n, 2). Its squared radius is −2 ln(1 − level)."""
    angles = np.linspace(0.0, 2 * np.pi, 181)
    circle = np.sqrt(-2 * np.log1p(-level)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(points.mean(axis=0) + circle @ square_root(np.corrcoef(points.T)).T * points.std(axis=0, ddof=1))


def share_outside(points: Array, tails: Array) -> Array:
    """The share of points outside the ellipse that should leave out each of `tails`."""
    standard = (points - points.mean(axis=0)) / points.std(axis=0, ddof=1)
    squared = np.sort(np.sum(standard @ np.linalg.pinv(np.corrcoef(points.T), 1e-12) * standard, axis=1))
    return np.asarray(1.0 - np.searchsorted(squared, -2 * np.log(tails), side="right") / len(points))
