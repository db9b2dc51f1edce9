"""Gaussian and Student copulas of many variables on few rows: correlations through factors, or shrunk."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import stats
from scipy.optimize import Bounds, minimize, minimize_scalar

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import warning
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS
from core.copulas.elliptical import NU, Elliptical
from core.fitting.fitted import CopulaFit, total_log_likelihood
from core.fitting.newton import climb
from core.fitting.optimise import Coordinates, Optimum
from core.numerics.arithmetic import Prob
from core.numerics.correlation import to_correlation

FEWEST_ROWS = 20
# A loading of this size leaves a variable 1/1000 of its variance to itself.
_LARGEST_LOADING = math.sqrt(999.0)
_LEAST_SHRINKAGE = 1e-4


class _Estimate:
    """A score for each ν, which leaves `matrix` at its best for that ν."""

    def __init__(self, family: type[Elliptical], u: Prob, progress: Progress) -> None:
        self._family, self._progress = family, progress
        tails, self._places = np.unique(u.tail, return_inverse=True)
        self._tails, self._signs = Prob.of(tails), np.where(u.p > u.q, -1.0, 1.0)
        self._repeats = np.bincount(self._places.ravel())
        self.converged, self.at_limit = True, False

    def __call__(self, shape: Mapping[str, float]) -> float:
        self._progress.check()
        distribution = self._family(2, rho=0.0, **shape)
        latent = distribution.latent(self._tails)
        joint = self.joint(self._signs * latent[self._places], distribution)
        return float(joint - self._repeats @ distribution.log_radial(latent * latent, 1))

    def joint(self, x: Array, distribution: Elliptical) -> float:
        """The log-likelihood of the latent rows."""
        raise NotImplementedError

    def matrix(self) -> Array:
        raise NotImplementedError


def _components(u: Prob) -> Array:
    """Each variable's correlation with each principal component of the ranks."""
    centred = u.p - u.p.mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred / np.linalg.norm(centred, axis=0), full_matrices=False)
    return np.asarray(axes.T * sizes)


def _weights(square: Array, distribution: Elliptical, dimension: int) -> Array:
    """A Student row counts for less, the farther out it lies."""
    nu = getattr(distribution, "nu", None)
    return np.ones(len(square)) if nu is None else (nu + dimension) / (nu + square)


class _Factors(_Estimate):
    """Maximum likelihood for R = D⁻¹(I + BBᵀ)D⁻¹, where the diagonal D makes R a correlation matrix.

    By Woodbury's identity a step costs rows × variables × factors, and no matrix of all the variables is inverted.
    """

    def __init__(self, family: type[Elliptical], u: Prob, progress: Progress, factors: int) -> None:
        super().__init__(family, u, progress)
        loadings = 0.9 * _components(u)[:, :factors]
        self._b = loadings / np.sqrt(1.0 - np.square(loadings).sum(axis=1, keepdims=True))

    def joint(self, x: Array, distribution: Elliptical) -> float:
        (count, dimension), factors = x.shape, self._b.shape[1]
        squares = x * x

        def depth(free: Array) -> tuple[float, Array]:
            self._progress.check()
            b = free.reshape(dimension, factors)
            scale = np.sqrt(1.0 + np.square(b).sum(axis=1))
            inner = np.eye(factors) + b.T @ b
            inverse = np.linalg.inv(inner)
            projected = x @ (b * scale[:, None])
            common = projected @ inverse
            square = squares @ np.square(scale) - np.einsum("ij,ij->i", common, projected)
            weights = _weights(square, distribution, dimension) / count
            weighted = common * weights[:, None]
            cross = x.T @ weighted
            stretch = scale * (weights @ squares) - (cross * b).sum(axis=1) - 1.0 / scale
            slope = b @ (inverse + common.T @ weighted) - cross * scale[:, None] + b * (stretch / scale)[:, None]
            log_det = np.linalg.slogdet(inner)[1] - 2.0 * np.log(scale).sum()
            return float(log_det / 2.0 - distribution.log_radial(square, dimension).mean()), slope.ravel()

        # In asinh, the large loadings of a variable that is nearly all factor need no longer steps than the rest.
        def stretched(free: Array) -> tuple[float, Array]:
            value, slope = depth(np.sinh(free))
            return value, slope * np.cosh(free)

        limit = math.asinh(_LARGEST_LOADING)
        found = minimize(
            stretched, np.arcsinh(self._b).ravel(), jac=True, method="L-BFGS-B",
            bounds=Bounds(-limit, limit), options={"ftol": 1e-13, "gtol": 1e-6, "maxiter": 1000},
        )  # fmt: skip
        self._b = np.sinh(found.x).reshape(dimension, factors)
        self.at_limit = bool(np.square(self._b).sum(axis=1).max() > 0.999 * _LARGEST_LOADING**2)
        self.converged = self.at_limit or bool(np.abs(found.jac).max() < 1e-3)
        return float(-count * found.fun)

    def matrix(self) -> Array:
        return to_correlation(np.eye(len(self._b)) + self._b @ self._b.T)


class _Shrunk(_Estimate):
    """R = (1 − δ)·S + δ·T, where T has the mean of the sample correlations S everywhere (Ledoit and Wolf 2004).

    With more variables than rows, each row is fitted almost exactly by its own share of S. So ν maximises the
    likelihood of each row under the best such matrix without it. That matrix is shrunk further than the estimate is.
    """

    def __init__(self, family: type[Elliptical], u: Prob, progress: Progress, share: float | None) -> None:
        super().__init__(family, u, progress)
        self._typed = share
        # A variable that clearly moves against most others is turned round, or the mean correlation would cancel.
        leading = _components(u)[:, 0]
        self._turned = np.where(np.sign(leading.sum()) * leading < -2.0 / math.sqrt(len(u)), -1.0, 1.0)

    def joint(self, x: Array, distribution: Elliptical) -> float:
        x = x * self._turned
        self._rows, self._mean = _standardised(x)
        for _ in range(3 if hasattr(distribution, "nu") else 1):
            height, square = self._left_out(x, distribution)
            self._rows, self._mean = _standardised(x * np.sqrt(_weights(square, distribution, x.shape[1]))[:, None])
        return height

    def _left_out(self, x: Array, distribution: Elliptical) -> tuple[float, Array]:
        """That likelihood and each row's squared radius, by Sherman and Morrison's formula, which needs no refit."""
        count, dimension = x.shape
        rows, seen = self._whitened(self._rows), self._whitened(x)
        _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
        rows_along, along = rows @ axes.T, seen @ axes.T
        own, cross, whole = np.square(rows_along), along * rows_along, np.square(along)
        across = np.square(seen).sum(axis=1) - whole.sum(axis=1)
        log_target = (dimension - 1) * math.log1p(-self._mean) + math.log1p((dimension - 1) * self._mean)

        def at(log_share: float) -> tuple[float, Array]:
            share = math.exp(log_share)
            weight = (1.0 - share) * count / (count - 1)
            inverse = 1.0 / (weight * np.square(sizes) + share)
            room = 1.0 - weight * (own @ inverse)
            square = whole @ inverse + across / share + weight * np.square(cross @ inverse) / room
            log_det = log_target - np.log(inverse).sum() + (dimension - len(sizes)) * log_share + np.log(room)
            return float((distribution.log_radial(square, dimension) - log_det / 2.0).sum()), square

        limits = (math.log(_LEAST_SHRINKAGE), 0.0)
        return at(minimize_scalar(lambda z: -at(z)[0], bounds=limits, method="bounded", options={"xatol": 1e-9}).x)

    def _whitened(self, x: Array) -> Array:
        """x·T^(−½). T has one eigenvalue along the diagonal, and another across it."""
        centre, dimension = x.mean(axis=1, keepdims=True), x.shape[1]
        along, across = 1.0 + (dimension - 1) * self._mean, 1.0 - self._mean
        return np.asarray(centre / math.sqrt(along) + (x - centre) / math.sqrt(across))

    @property
    def share(self) -> float:
        return self._typed or shrinkage_share(self._rows)

    def matrix(self) -> Array:
        mixed = (1.0 - self.share) * self._rows.T @ self._rows + self.share * self._mean
        np.fill_diagonal(mixed, 1.0)
        return to_correlation(mixed * np.outer(self._turned, self._turned))


def _standardised(x: Array) -> tuple[Array, float]:
    """Columns of length 1, whose products are correlations, and the mean of those."""
    rows, dimension = x / np.linalg.norm(x, axis=0), x.shape[1]
    mean = (np.square(rows.sum(axis=1)).sum() - dimension) / (dimension * (dimension - 1))
    return rows, float(np.clip(mean, 0.0, 0.9999))


def shrinkage_share(rows: Array) -> float:
    """δ = Σ Var(rᵢⱼ − r̄) / Σ (rᵢⱼ − r̄)², which minimises the expected squared error of the correlations.

    `rows` has columns of length 1. A row adds yᵢyⱼ − rᵢⱼ·(yᵢ² + yⱼ²)/2 to the error of rᵢⱼ.
    """
    sample, squares = rows.T @ rows, np.square(rows)
    pairs = len(sample) * (len(sample) - 1)
    cubes, both, fourth = (rows * squares).T @ rows, squares.T @ squares, np.square(squares).sum(axis=0)
    noise = both - sample * (cubes + cubes.T) + np.square(sample) * (2.0 * both + np.add.outer(fourth, fourth)) / 4.0
    common = np.square(rows.sum(axis=1)) - squares @ sample.sum(axis=1)
    spread = np.square(sample).sum() - len(sample) - (sample.sum() - len(sample)) ** 2 / pairs
    share = (noise.sum() - common @ common / pairs) / spread if spread > 1e-12 else 1.0
    return float(np.clip(share, _LEAST_SHRINKAGE, 1.0))


def factor_size(dimension: int, factors: int) -> int:
    """The loadings, less the rotations of the factors, which change no correlation."""
    return dimension * factors - factors * (factors - 1) // 2


def fit_wide(part: Part, u: Prob, progress: Progress, start: CopulaFit | None, gain: float) -> CopulaFit:
    """The estimate reads only the ranks of `u`. Its log-likelihood is that of `u` itself, like any other fit's."""
    (count, dimension), family, title = u.p.shape, COPULAS[part.family], COPULAS.title(part)
    assert issubclass(family, Elliptical)
    factors, share = int(part.values.get("factors", 0)), part.values.get("shrinkage")
    if count < (fewest := max(FEWEST_ROWS, 4 * factors)):
        raise InputError(f"{counted(count, 'row')} are too few for this estimate. It needs {fewest}.")
    if factors >= dimension or factor_size(dimension, factors) > dimension * (dimension - 1) // 2:
        raise InputError(
            f"With {counted(factors, 'factor')} there are more loadings than the {dimension} variables have "
            "correlations. Use fewer factors, or none."
        )
    # At rank/(n + 1) the tails are too short, which over hundreds of variables makes ν a third too low.
    middles = Prob.of((stats.rankdata(u.p, axis=0) - 0.5) / count)
    estimate = (
        _Factors(family, middles, progress, factors)
        if factors
        else _Shrunk(family, middles, progress, None if share == "auto" else share)
    )
    shape = {"nu": float(part.values["nu"])} if "nu" in part.values else {}
    best = Optimum({}, 0.0)
    if NU in family.parameters and not shape:
        best = climb(estimate, Coordinates([NU]), start.numbers if start else {"nu": 10.0}, max(gain, 1e-3), step=0.02)
    estimate({**shape, **best.values})
    copula = family(dimension, rho=estimate.matrix(), **shape, **best.values)
    converged = best.converged and estimate.converged
    notices = Optimum(best.values, 0.0, converged, best.at_bound).notices(title)
    if estimate.at_limit:
        text = f"{title}: a variable is all but a factor itself, and its loading stopped at its limit."
        notices = (*notices, warning("at_bound", f"{text} Look for copies of one series, or use fewer factors."))
    own = {"shrinkage": estimate.share} if isinstance(estimate, _Shrunk) else {}
    size = factor_size(dimension, factors) + len(best.values) if factors else math.nan
    return CopulaFit(
        part, copula, total_log_likelihood(copula, u, progress), count, {**best.values, **own}, "cml", converged,
        best.at_bound, notices, counted_size=size,
    )  # fmt: skip
