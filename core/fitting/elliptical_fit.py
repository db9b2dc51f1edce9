"""The correlation matrix that maximises a Gaussian or Student copula likelihood."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from core.arrays import Array
from core.correlation import to_correlation
from core.errors import InputError
from core.progress import Progress

# For a pair this limit on the unit-triangular factor is a correlation of ±0.9999.
_LIMIT = 0.9999 / np.sqrt(1.0 - 0.9999**2)


def best_correlation(x: Array, nu: float | None, start: Array | None, progress: Progress) -> tuple[Array, bool, bool]:
    """For latent values `x`: the matrix, whether the search converged, and whether it hit a limit.

    ρ = L·Lᵀ, where each row of L is a row of a unit lower-triangular matrix scaled to length one. With z = L⁻¹x the
    gradient in L is L⁻ᵀ(Σ w·z·zᵀ − n·I), where w is 1 for the Gaussian and (ν + d)/(ν + |z|²) for the Student.
    """
    count, dimension = x.shape
    if count <= dimension:
        raise InputError(f"{count} rows are too few for the correlations of {dimension} variables.")
    below = np.tril_indices(dimension, -1)

    def factor(free: Array) -> tuple[Array, Array]:
        rows = np.eye(dimension)
        rows[below] = free
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return rows / lengths, lengths

    def depth(free: Array) -> tuple[float, Array]:
        progress.check()
        root, lengths = factor(free)
        inverse = solve_triangular(root, np.eye(dimension), lower=True, check_finite=False)
        z = x @ inverse.T
        square = np.einsum("ij,ij->i", z, z)
        radial = square if nu is None else (nu + dimension) * np.log1p(square / nu)
        weighted = z if nu is None else z * ((nu + dimension) / (nu + square))[:, None]
        slope = inverse.T @ (np.eye(dimension) - weighted.T @ z / count)
        slope = (slope - root * (slope * root).sum(axis=1, keepdims=True)) / lengths
        return float(radial.mean() / 2.0 - np.log(lengths).sum()), slope[below]

    if start is None:
        directions = x / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-300)
        start = to_correlation(directions.T @ directions)
    root = np.linalg.cholesky(start * (1.0 - 1e-9) + 1e-9 * np.eye(dimension))
    first = np.clip((root / np.diag(root)[:, None])[below], -_LIMIT, _LIMIT)
    found = minimize(
        depth, first, jac=True, method="L-BFGS-B", bounds=[(-_LIMIT, _LIMIT)] * len(first),
        options={"ftol": 1e-13, "gtol": 1e-7, "maxiter": 2000},
    )  # fmt: skip
    root = factor(found.x)[0]
    at_limit = bool(np.abs(found.x).max() >= _LIMIT * (1.0 - 1e-9))
    return to_correlation(root @ root.T), at_limit or bool(np.abs(found.jac).max() < 1e-3), at_limit
