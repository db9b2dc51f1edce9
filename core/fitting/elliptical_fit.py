"""Maximum likelihood for Gaussian and Student copulas, with the correlations profiled out."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS
from core.copulas.elliptical import NU, Elliptical
from core.fitting.newton import climb
from core.fitting.optimise import Coordinates, Optimum
from core.fitting.search_space import cell_keys, cell_values
from core.numerics.arithmetic import Prob
from core.numerics.correlation import to_correlation

STRONGEST = 0.9999
# The same limit on the unit-triangular factor.
_LIMIT = STRONGEST / math.sqrt(1.0 - STRONGEST**2)


class Profile:
    """The best correlations for each ν, found from those of the ν tried before."""

    def __init__(self, part: Part, u: Prob, progress: Progress, start: Mapping[str, float] | None = None) -> None:
        family = COPULAS[part.family]
        assert issubclass(family, Elliptical)
        count, self._dimension = u.p.shape
        if count <= self._dimension:
            raise InputError(
                f"{count} rows are too few for the correlations of {self._dimension} variables. "
                "Fit them through factors, or with shrinkage."
            )
        self._family, self._progress = family, progress
        # Ranks repeat in every column, and a Student quantile is slow.
        tails, self._places = np.unique(u.tail, return_inverse=True)
        self._tails, self._signs = Prob.of(tails), np.where(u.p > u.q, -1.0, 1.0)
        self.rho: Array | None = None
        self.converged = True
        if start:
            self.rho, above = np.eye(self._dimension), np.triu_indices(self._dimension, 1)
            self.rho[above] = self.rho.T[above] = [start[key] for key in cell_keys(self._dimension)]
        self._repeats = np.bincount(self._places.ravel())

    def __call__(self, shape: Mapping[str, float]) -> float:
        """The log-likelihood, with `rho` left at its best for this `shape`: {"nu": ν} or {}."""
        self._progress.check()
        distribution = self._family(2, rho=0.0, **shape)
        latent = distribution.latent(self._tails)
        x, nu = self._signs * latent[self._places], shape.get("nu")
        start = _fixed_point(x, nu, self._progress) if self.rho is None else self.rho
        if self._dimension == 2:
            r, square = _best_of_pair(x, nu, float(start[0, 1]))
            self.rho, log_root = np.array([[1.0, r], [r, 1.0]]), math.log1p(-r * r) / 2.0
        else:
            root, self.converged = _best_root(x, nu, start, self._progress)
            self.rho, log_root = to_correlation(root @ root.T), float(np.log(np.diag(root)).sum())
            square = _squares(x, root)
        joint = distribution.log_radial(square, self._dimension).sum() - len(x) * log_root
        return float(joint - self._repeats @ distribution.log_radial(latent * latent, 1))


def fit_elliptical(part: Part, u: Prob, progress: Progress, start: Mapping[str, float] | None, gain: float) -> Optimum:
    """A rotation flips signs of the latent values and no more, so `u` is expected already turned."""
    profile = Profile(part, u, progress, start)
    shape = {"nu": float(part.values["nu"])} if "nu" in part.values else {}
    best = Optimum({}, 0.0)
    if NU in COPULAS[part.family].parameters and not shape:
        # The correlations are found to a tolerance, which a short step would magnify.
        best = climb(profile, Coordinates([NU]), start or {"nu": 6.0}, gain, step=1e-3 if u.p.shape[1] == 2 else 0.01)
    height = profile({**shape, **best.values})
    assert profile.rho is not None
    cells = cell_values(profile.rho)
    hit = tuple(key for key, value in cells.items() if abs(value) > STRONGEST - 1e-7)
    return Optimum({**cells, **best.values}, height, best.converged and profile.converged, (*hit, *best.at_bound))


def _squares(x: Array, root: Array) -> Array:
    z = x @ solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False).T
    return np.asarray(np.einsum("ij,ij->i", z, z))


def _definite_root(rho: Array) -> Array:
    return np.asarray(np.linalg.cholesky(rho * (1.0 - 1e-9) + 1e-9 * np.eye(len(rho))))


def _fixed_point(x: Array, nu: float | None, progress: Progress) -> Array:
    """ρ ← mean of x·xᵀ(ν + d)/(ν + xᵀρ⁻¹x), rescaled (Bouyé and others 2000): near the maximum, but not at it."""
    directions = x if nu is None else x / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-300)
    rho = to_correlation(directions.T @ directions)
    for _ in range(0 if nu is None else 4):
        progress.check()
        rho = to_correlation((x / (nu + _squares(x, _definite_root(rho)))[:, None]).T @ x)
    return rho


def _best_of_pair(x: Array, nu: float | None, start: float) -> tuple[float, Array]:
    """The correlation and the squared radii, by Newton's method in s = artanh ρ, kept inside a bracket.

    The squared radius is Q = a(1 + e^(−2s)) + b(1 + e^(2s)), with a = (x + y)²/4 and b = (x − y)²/4.
    """
    a, b = np.square(x[:, 0] + x[:, 1]) / 4.0, np.square(x[:, 0] - x[:, 1]) / 4.0
    count, total, end = len(x), a + b, math.atanh(STRONGEST)
    low, high = -end, end
    s = math.atanh(min(max(start, -STRONGEST), STRONGEST))
    for _ in range(100):
        falling, rising = a * math.exp(-2.0 * s), b * math.exp(2.0 * s)
        both, gap, r = falling + rising, falling - rising, math.tanh(s)
        if nu is None:
            slope, bend = gap.sum(), -2.0 * both.sum()
        else:
            inverse = 1.0 / (nu + total + both)
            gap *= inverse
            slope, bend = (nu + 2.0) * gap.sum(), 2.0 * (nu + 2.0) * (gap @ gap - both @ inverse)
        slope, bend = slope + count * r, bend + count * (1.0 - r * r)
        low, high = (s, high) if slope > 0 else (low, s)
        aim = s - slope / bend if bend < 0 else math.inf
        last, s = s, aim if low <= aim <= high else (low + high) / 2.0
        if abs(s - last) < (1e-6 if s == aim else 1e-12):
            break
    return math.tanh(s), total + a * math.exp(-2.0 * s) + b * math.exp(2.0 * s)


def _best_root(x: Array, nu: float | None, start: Array, progress: Progress) -> tuple[Array, bool]:
    """The Cholesky factor L of the best matrix, and whether the search converged.

    Each row of L is a row of a unit lower-triangular matrix scaled to length one. With z = L⁻¹x the gradient in L is
    L⁻ᵀ(Σ w·z·zᵀ − n·I), where w is 1 for the Gaussian and (ν + d)/(ν + |z|²) for the Student.
    """
    count, dimension = x.shape
    below, identity = np.tril_indices(dimension, -1), np.eye(dimension)
    scatter = x.T @ x / count if nu is None else identity

    def factor(free: Array) -> tuple[Array, Array]:
        rows = identity.copy()
        rows[below] = free
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return rows / lengths, lengths

    def depth(free: Array) -> tuple[float, Array]:
        progress.check()
        root, lengths = factor(free)
        inverse = solve_triangular(root, identity, lower=True, check_finite=False)
        if nu is None:
            spread = inverse @ scatter @ inverse.T
            radial = np.trace(spread)
        else:
            z = x @ inverse.T
            square = np.einsum("ij,ij->i", z, z)
            radial = (nu + dimension) * np.log1p(square / nu).mean()
            z *= np.sqrt((nu + dimension) / (nu + square) / count)[:, None]
            spread = z.T @ z
        slope = inverse.T @ (identity - spread)
        slope = (slope - root * (slope * root).sum(axis=1, keepdims=True)) / lengths
        return float(radial / 2.0 - np.log(lengths).sum()), slope[below]

    root = _definite_root(start)
    first = np.clip((root / np.diag(root)[:, None])[below], -_LIMIT, _LIMIT)
    found = minimize(
        depth, first, jac=True, method="L-BFGS-B", bounds=[(-_LIMIT, _LIMIT)] * len(first),
        options={"ftol": 1e-13, "gtol": 1e-7, "maxiter": 2000},
    )  # fmt: skip
    root = factor(found.x)[0]
    if np.abs(found.x).max() >= _LIMIT * (1.0 - 1e-9):
        # A pair at the limit is reported as such. Otherwise one variable is all but a mix of several others.
        return root, bool(np.abs((root @ root.T)[below]).max() > STRONGEST - 1e-7)
    return root, bool(np.abs(found.jac).max() < 1e-3)
