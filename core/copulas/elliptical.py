"""The Gaussian and Student copulas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import solve_triangular

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Parameter, Part
from core.base.progress import Progress
from core.copulas.base import COPULAS, Copula, Corner, FreeNumbers
from core.copulas.bounds import Comonotone, Countermonotone, overlap
from core.copulas.tilting import tilted_probability
from core.numerics.arithmetic import Prob, gauss_legendre, integrate, quiet
from core.numerics.correlation import correlation_matrix, square_root, to_correlation
from core.numerics.special import LARGEST_LATENT, normal_cdf, normal_quantile, student_cdf, student_quantile

RHO = Parameter(
    "rho", "Correlation ρ", "The correlation of the latent variables: one number for all pairs, or a matrix.",
    -1.0, 1.0, "[]", search=(-0.9999, 0.9999), typical=0.5, shape="correlation",
)  # fmt: skip
NU = Parameter(
    "nu", "Degrees of freedom ν", "Lower values make joint extremes likelier; high values approach the Gaussian.",
    0.1, 1e6, "[]", search=(0.3, 500.0), log_scale=True, typical=4.0,
)  # fmt: skip
FACTORS = Parameter(
    "factors", "Factors", "Fit the correlations through this many common factors, for many variables on few rows.",
    1, 50, "[]", default="none",
)  # fmt: skip
SHRINKAGE = Parameter(
    "shrinkage", "Shrinkage", "Pull the correlations towards their mean, for many variables on few rows.",
    0.0, 1.0, "(]", shape="choice", choices=((None, "None"), ("auto", "Chosen from the data")),
)  # fmt: skip

_STRIP = 96
_PANELS = np.array([-80.0, -30, -12, -6, -3, -1.5, -0.5, -0.1, -0.01, 0.0])


@cache
def _fixed_rule() -> tuple[Array, Array]:
    """Nodes and weights on (0, 30), thinning out as the integrand's e^(−s) fades."""
    edges = np.array([0.0, 0.4, 1.2, 2.4, 3.8, 5.4, 7.2, 9.4, 12.0, 15.5, 20.0, 30.0])
    nodes, weights = gauss_legendre(14)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


class Elliptical(Copula):
    max_dimension = None
    options = (FACTORS, SHRINKAGE)
    rho: Array

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        super().__init__(dimension, **{**values, "rho": correlation_matrix(values["rho"], dimension)})
        self.root = square_root(self.rho)
        vars(self)["has_density"] = bool(np.diag(self.root).min() >= 1e-7)

    @classmethod
    def check_written(cls, values: Mapping[str, Any], dimension: int | None) -> None:
        if not values.keys() & {"factors", "shrinkage"}:
            return
        ways = [key for key in ("factors", "shrinkage", "rho", "tau", "rotation") if key in values]
        if len(ways) > 1:
            raise InputError(f"Give either {ways[0]} or {ways[1]}, not both.")
        if "factors" in values:
            FACTORS.checked_count(values["factors"])
        elif isinstance(values["shrinkage"], str | bool) and values["shrinkage"] != "auto":
            raise InputError(f'shrinkage must be "auto" or a number, not {values["shrinkage"]!r}.')
        elif values["shrinkage"] != "auto":
            SHRINKAGE.checked(values["shrinkage"])

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        """A free matrix goes by its partial correlations, given the variables before, which have no joint limit."""
        if "rho" in given or dimension == 2:
            return super().free_numbers(given, dimension)
        rest, pairs = super().free_numbers({**given, "rho": 0.0}, dimension), list(combinations(range(dimension), 2))
        partials = [replace(RHO, key=f"rho[{i + 1},{j + 1}]", typical=1.0 / (i + 2), shape="number") for i, j in pairs]

        def build(numbers: Mapping[str, float]) -> Copula:
            root = np.eye(dimension)
            for (i, j), partial in zip(pairs, partials, strict=True):
                root[j, i] = root[j, j] * numbers[partial.key]
                root[j, j] *= np.sqrt(1.0 - numbers[partial.key] ** 2)
            shape = {p.key: numbers[p.key] for p in rest.parameters}
            return cls(dimension, **given, **shape, rho=to_correlation(root @ root.T))

        return FreeNumbers((*partials, *rest.parameters), build)

    def latent(self, u: Prob) -> Array:
        """The quantile of the univariate distribution."""
        raise NotImplementedError

    def uniform(self, x: Array) -> Prob:
        raise NotImplementedError

    def log_radial(self, square: Array, dimension: int) -> Array:
        """The log density of the spherical distribution at this squared radius."""
        raise NotImplementedError

    def log_beyond_radius(self, square: Array) -> Array:
        """The log probability that a spherical pair lies beyond this squared radius."""
        raise NotImplementedError

    def latent_sample(self, count: int, rng: np.random.Generator) -> Array:
        normals = rng.standard_normal((count, self.dimension))
        if self.dimension <= _STRIP or not self._triangular:
            return np.asarray(normals @ self.root.T)
        # Strips from the right skip the zeros of the root, and need no second array.
        for end in range(self.dimension, 0, -_STRIP):
            start = max(end - _STRIP, 0)
            normals[:, start:end] = normals[:, :end] @ self.root[start:end, :end].T
        return normals

    @cached_property
    def _triangular(self) -> bool:
        return not np.triu(self.root, 1).any()

    @property
    def r(self) -> float:
        return float(self.rho[0, 1])

    @property
    def _bound(self) -> Copula | None:
        """The Fréchet bound that a pair with a correlation of ±1 is."""
        return None if abs(self.r) < 1.0 else Comonotone() if self.r > 0 else Countermonotone()

    def part(self) -> Part:
        return super().part().with_values(rho=self.r) if self.dimension == 2 else super().part()

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        pairs = combinations(range(self.dimension), 2)
        rho = {f"rho[{variables[i]},{variables[j]}]": float(self.rho[i, j]) for i, j in pairs}
        others = {key: value for key, value in self.values().items() if key != "rho"}
        return {**({"rho": self.r} if self.dimension == 2 else rho), **others}

    def subset(self, indices: Sequence[int]) -> Copula:
        return type(self)(len(indices), **{**self.values(), "rho": self.rho[np.ix_(indices, indices)]})

    def log_density(self, u: Prob) -> Array:
        return self.latent_log_density(self.latent(u))

    def latent_log_density(self, x: Array) -> Array:
        diagonal = np.diag(self.root)
        if not self.has_density:
            raise InputError("A copula with a singular correlation matrix can be simulated, but has no density.")
        square = np.square(solve_triangular(self.root, x.T, lower=True, check_finite=False)).sum(axis=0)
        joint = self.log_radial(square, self.dimension) - np.log(diagonal).sum()
        return np.asarray(joint - self.log_radial(x * x, 1).sum(axis=1))

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False,) * self.dimension)

    def orthant(self, u: Prob, corner: Corner) -> Array:
        """For a pair, the lower bound plus the integral of ∂C/∂ρ from −1 (Plackett 1954), with ρ = tanh s.

        C = W + (1/2π) ∫ G(a(1 + e^(−2s)) + b(1 + e^(2s))) / cosh s ds, with a = (x + y)²/4, b = (x − y)²/4 and
        ln G = `log_beyond_radius`. Every term is positive, so nothing cancels. In the body it is quicker to start from
        the nearer of the two bounds.
        """
        if self.dimension > 2:
            return self._checked_orthants(u, corner)
        if self._bound:
            return self._bound.orthant(u, corner)
        sides = u.flip(corner)
        end = float(np.arctanh(self.r if corner[0] == corner[1] else -self.r))
        x, y = self.latent(sides).T
        a, b = np.square(x + y) / 4.0, np.square(x - y) / 4.0
        lowest, highest = overlap(sides[:, 0], sides[:, 1]), np.minimum(sides.p[:, 0], sides.p[:, 1])
        value = highest - self._beyond(b, a, -end) if end > 0 else lowest + self._beyond(a, b, end)
        hard = np.flatnonzero(~(value > 0.01 * highest) | (sides.tail.min(axis=1) < 1e-5))
        if hard.size:
            value[hard] = lowest[hard] + self._adaptive(a[hard], b[hard], end)
        return np.asarray(value)

    def many_orthant(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[float, float]:
        signs = np.where(corner, -1.0, 1.0)
        rho, limits = self.rho * np.outer(signs, signs), self.latent(u.flip(corner))
        return tilted_probability(rho, limits, self.values().get("nu"), tolerance, progress)

    def _beyond(self, a: Array, b: Array, end: float) -> Array:
        """The integral up to `end` ≤ 0 by one rule for all points, which is enough outside the far tails."""
        depths, weights = _fixed_rule()
        s = end - depths
        factors = np.stack([1.0 + np.exp(-2.0 * s), 1.0 + np.exp(2.0 * s)])
        weights = weights / (2.0 * np.pi * np.cosh(s))
        both, value = np.column_stack([a, b]), np.empty(len(a))
        with quiet():
            for start in range(0, len(a), 128):  # pieces that stay in the cache
                logs = self.log_beyond_radius(both[start : start + 128] @ factors)
                value[start : start + 128] = np.exp(np.maximum(logs, -100.0)) @ weights  # underflow is slow
        return value

    def _adaptive(self, a: Array, b: Array, end: float) -> Array:
        def integrand(rows: Array, s: Array) -> Array:
            grow = np.exp(2.0 * s)
            with quiet():
                square = a[rows, None] * (1.0 + 1.0 / grow) + b[rows, None] * (1.0 + grow)
            return np.asarray(np.exp(self.log_beyond_radius(square)) / np.cosh(s))

        peak = np.clip((np.log(a + 1e-30) - np.log(b + 1e-30)) / 4.0, end - 80.0, end)
        edges = np.sort(np.column_stack([np.tile(end + _PANELS, (len(a), 1)), peak]), axis=1)
        return np.asarray(integrate(integrand, edges) / (2.0 * np.pi))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        return self.uniform(self.latent_sample(count, rng)).inside()

    def kendall_tau(self) -> float:
        return float(2.0 / np.pi * np.arcsin(self.r))

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        return float(np.sin(np.pi * tau / 2.0))


@COPULAS.register
class Gaussian(Elliptical):
    key = "gaussian"
    title = "Gaussian"
    summary = "The dependence of a normal vector. Extremes become independent far in the tails."
    parameters = (RHO,)

    def latent(self, u: Prob) -> Array:
        return normal_quantile(u)

    def uniform(self, x: Array) -> Prob:
        return normal_cdf(x)

    def log_radial(self, square: Array, dimension: int) -> Array:
        return np.asarray(-0.5 * square - dimension / 2.0 * np.log(2.0 * np.pi))

    def log_beyond_radius(self, square: Array) -> Array:
        return np.asarray(-0.5 * square)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        if self._bound:
            return self._bound.conditional(u, v)
        return normal_cdf((self.latent(v) - self.r * self.latent(u)) / self.root[1, 1])

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        return normal_cdf(self.r * self.latent(u) + self.root[1, 1] * self.latent(level))

    def spearman_rho(self) -> float:
        return float(6.0 / np.pi * np.arcsin(self.r / 2.0))

    def tail_coefficient(self, corner: Corner) -> float:
        return self._bound.tail_coefficient(corner) if self._bound else 0.0


@COPULAS.register
class Student(Elliptical):
    key = "student"
    title = "Student"
    summary = "Like the Gaussian, but crashes and booms both tend to come together."
    parameters = (RHO, NU)
    nu: float

    def latent(self, u: Prob) -> Array:
        return np.clip(student_quantile(u, self.nu), -LARGEST_LATENT, LARGEST_LATENT)

    def uniform(self, x: Array) -> Prob:
        return student_cdf(x, self.nu)

    def log_radial(self, square: Array, dimension: int) -> Array:
        # ln Γ((ν + d)/2) − ln Γ(ν/2) through the beta function, which stays accurate for large ν.
        half = dimension / 2.0
        constant = special.gammaln(half) - special.betaln(self.nu / 2.0, half) - half * np.log(self.nu * np.pi)
        return np.asarray(constant - (self.nu / 2.0 + half) * np.log1p(square / self.nu))

    def log_beyond_radius(self, square: Array) -> Array:
        return np.asarray(-self.nu / 2.0 * np.log1p(square / self.nu))

    def _spread(self, x: Array) -> Array:
        return np.asarray(self.root[1, 1] * np.sqrt((self.nu + x * x) / (self.nu + 1.0)))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        if self._bound:
            return self._bound.conditional(u, v)
        x = self.latent(u)
        return student_cdf((self.latent(v) - self.r * x) / self._spread(x), self.nu + 1.0)

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        x = self.latent(u)
        return self.uniform(self.r * x + self._spread(x) * student_quantile(level, self.nu + 1.0))

    def latent_sample(self, count: int, rng: np.random.Generator) -> Array:
        # The normals come first, so that Gaussian and Student runs with one seed share them.
        normals = super().latent_sample(count, rng)
        normals *= np.sqrt(self.nu / np.maximum(rng.chisquare(self.nu, (count, 1)), 1e-290))
        return normals

    def tail_coefficient(self, corner: Corner) -> float:
        """λ = 2·T_(ν+1)(−√((ν + 1)(1 − ρ)/(1 + ρ))), with −ρ for the two mixed corners."""
        r = self.r if corner[0] == corner[1] else -self.r
        if r <= -1.0:
            return 0.0
        return float(2.0 * special.stdtr(self.nu + 1.0, -np.sqrt((self.nu + 1.0) * (1.0 - r) / (1.0 + r))))
