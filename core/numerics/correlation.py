"""Checking, repairing and factoring correlation matrices."""

from typing import Any

import numpy as np

from core.base.arrays import Array, frozen
from core.base.errors import InputError
from core.base.progress import Progress

# Eigenvalues this far below zero are rounding, not a fault of the matrix.
EIGENVALUE_SLACK = 1e-9


def correlation_matrix(value: Any, dimension: int) -> Array:
    """The full matrix from a matrix or one number for all pairs. It may be singular."""
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError("rho must be one number or a square matrix of numbers.") from None
    if matrix.ndim == 0:
        matrix = np.where(np.eye(dimension, dtype=bool), 1.0, matrix)
    if matrix.shape != (dimension, dimension):
        raise InputError(f"rho must be one number or a {dimension} × {dimension} matrix, one row for each variable.")
    problem = correlation_fault(matrix)
    if problem:
        raise InputError(problem)
    return frozen(np.asarray((matrix + matrix.T) / 2.0))


def correlation_fault(matrix: Array) -> str:
    """Why no variables can have these correlations; empty if some can."""
    outside = matrix[~(np.abs(matrix) <= 1.0 + 1e-12)]
    if outside.size:
        return f"A correlation (rho) must be from −1 to 1, not {outside[0]:g}."
    if np.abs(np.diag(matrix) - 1.0).max() > 1e-12:
        return "A correlation matrix (rho) must have 1 on its diagonal."
    row, column = np.unravel_index(np.argmax(np.abs(matrix - matrix.T)), matrix.shape)
    if abs(matrix[row, column] - matrix[column, row]) > 1e-12:
        return f"The correlation matrix (rho) is not symmetric: see row {row + 1}, column {column + 1}."
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < -EIGENVALUE_SLACK:
        return f"These correlations (rho) contradict each other: the smallest eigenvalue is {smallest:.3g}, below 0."
    return ""


def nearest_correlation(matrix: Array, progress: Progress | None = None, floor: float = 0.0) -> Array:
    """The valid matrix nearest in the Frobenius norm, by alternating projections (Higham 2002).

    Its eigenvalues are at least about `floor`.
    """
    unit = (matrix + matrix.T) / 2.0
    correction = np.zeros_like(unit)
    definite = unit
    for _ in range(2000):
        if progress:
            progress.check()
        shifted = unit - correction
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, floor)) @ vectors.T
        correction = definite - shifted
        previous, unit = unit, definite.copy()
        np.fill_diagonal(unit, 1.0)
        if np.abs(unit - previous).max() < 1e-11 and np.abs(unit - definite).max() < 1e-11:
            break
    return to_correlation(definite)


def repair_text(repaired: Any, typed: Any) -> str:
    """The end of the sentence that records a repair."""
    try:
        change = np.abs(np.subtract(repaired, typed, dtype=float)).max()
    except (TypeError, ValueError):
        raise InputError("repaired_from must be a matrix of the same size as the repaired one.") from None
    return f"the nearest valid ones to those typed, which contradicted each other. The largest change is {change:.4f}."


def to_correlation(covariance: Array) -> Array:
    scale = np.sqrt(np.diag(covariance))
    matrix = np.clip((covariance + covariance.T) / 2.0 / np.outer(scale, scale), -1.0, 1.0)
    np.fill_diagonal(matrix, 1.0)
    return np.asarray(matrix)


def square_root(matrix: Array) -> Array:
    """A lower-triangular A with A·Aᵀ = matrix. Unlike plain Cholesky it accepts a singular matrix."""
    try:
        return np.asarray(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        upper = np.linalg.qr((vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))).T).R
        return np.asarray(upper.T * np.where(np.diag(upper) < 0, -1.0, 1.0))
