"""The sector matrix: asset correlations between two different loans, so its diagonal is within a sector."""

from collections.abc import Sequence

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.numerics.correlation import EIGENVALUE_SLACK, nearest_correlation

MOST_SECTORS = 250
USUAL_CORRELATION = 0.2


def two_level_matrix(sectors: int, within: float, between: float) -> Array:
    return np.where(np.eye(sectors, dtype=bool), within, between)


def matrix_from(within: Array, factor_correlation: Array | float = 1.0) -> Array:
    """From the correlations within sectors and those of their factors. By default all share one factor."""
    matrix = np.sqrt(np.outer(within, within)) * factor_correlation
    np.fill_diagonal(matrix, within)
    return np.asarray(matrix)


def sector_fault(matrix: Array, names: Sequence[str]) -> str:
    """Why no factor model has these correlations, with the cell most to blame; empty if one has."""

    def cell(badness: Array) -> tuple[int, int, str]:
        row, column = sorted(divmod(int(np.argmax(badness)), len(matrix)))
        place = f"within {names[row]}" if row == column else f"between {names[row]} and {names[column]}"
        return row, column, f"The correlation {place} is {matrix[row, column]:g}"

    within = np.diag(matrix)
    if (outside := ~(np.abs(matrix) <= 1.0) | np.diag(within < 0)).any():
        return f"{cell(outside)[2]}. It must be from 0 to 1 within a sector, and from −1 to 1 between two."
    if (skew := np.abs(matrix - matrix.T)).max() > 1e-12:
        row, column, said = cell(skew)
        return f"{said}, but its mirror image is {matrix[column, row]:g}."
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= -EIGENVALUE_SLACK:
        return ""
    start = f"The sector matrix is not positive semi-definite: its smallest eigenvalue is {values[0]:.3g}."
    limit = matrix_from(within)
    if (excess := np.abs(matrix) - limit).max() > 1e-12:
        row, column, said = cell(excess)
        return f"{start} {said}, yet the two correlations within allow at most {limit[row, column]:.4g} in size."
    blame = np.abs(np.outer(vectors[:, 0], vectors[:, 0])) * (1.0 - np.eye(len(matrix)))
    return f"{start} {cell(blame)[2]}, and fits the others worst."


def nearest_sector_matrix(matrix: Array, progress: Progress | None = None) -> Array:
    """Keeps the correlations within sectors, and gives their factors the nearest valid correlation matrix."""
    within = np.clip(np.diag(matrix), 0.0, 1.0)
    limit = matrix_from(within)
    factors = np.divide(np.clip(matrix, -1.0, 1.0), limit, out=np.zeros_like(limit), where=limit > 0)
    np.fill_diagonal(factors, 1.0)
    return matrix_from(within, nearest_correlation(factors, progress))
