"""What every copula can do. A family gives its closed forms and the rest is derived here, exactly in the tails."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Family, Parameter, Registry
from core.base.progress import Progress
from core.numerics.arithmetic import LOG_TINY, Prob, integrate, tanh_sinh
from core.numerics.roots import solve_increasing

Corner = tuple[bool, ...]
"""For each variable, whether its upper side is meant."""

Rename = Callable[[Any], Any]

# A difference smaller than this share of its terms has lost too many digits, and is integrated instead.
CANCELLATION = 1e-3
ORTHANT_TOLERANCE = 3e-4
# First panels of a tail integral, in logits below its end: a steep integrand lives in the first few.
_PANELS = np.array([-745.0, -200, -80, -40, -24, -16, -10, -6, -3, -1.5, -0.5, -0.1, -0.01, -0.001, 0.0])
ALL_ROTATIONS = (0, 90, 180, 270)


@dataclass(frozen=True)
class FreeNumbers:
    """Plain numbers, each with a `search` range and a `typical` start. `build` accepts any point of that box."""

    parameters: tuple[Parameter, ...]
    build: Callable[[Mapping[str, float]], "Copula"]


class Copula(Family):
    """Points are a `Prob` of shape (n, dimension), strictly inside the unit cube. Measures are those of a pair.

    A `nonparametric` family is made by `from_ranks` and has no numbers to fit. One that is `tail_blind` has no tail
    dependence by construction, whatever the data show. One that is `moving` changes from row to row of a series.
    `options` say how to fit, and are no part of the fitted copula.
    """

    max_dimension: ClassVar[int | None] = 2
    rotations: ClassVar[tuple[int, ...]] = (0,)
    has_density: ClassVar[bool] = True
    nonparametric: ClassVar[bool] = False
    tail_blind: ClassVar[bool] = False
    moving: ClassVar[bool] = False
    options: ClassVar[tuple[Parameter, ...]] = ()

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        self.dimension = dimension
        for key, value in values.items():
            setattr(self, key, value)

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> "FreeNumbers":
        """What a fit has to find, when `given` is fixed."""
        free = tuple(parameter for parameter in cls.parameters if parameter.key not in given)
        return FreeNumbers(free, lambda numbers: cls(dimension, **given, **numbers))

    @classmethod
    def check_written(cls, values: Mapping[str, Any], dimension: int | None) -> None:
        """Refuse options, and combinations of values, that can never be right."""

    @classmethod
    def from_ranks(cls, u: Prob, given: Mapping[str, Any]) -> "Copula":
        """A non-parametric copula from pseudo-observations."""
        raise NotImplementedError

    @classmethod
    def typed(cls, values: Mapping[str, Any], dimension: int) -> dict[str, Any]:
        """The values as written, with typical ones for those that would have to be fitted."""
        needed = [p for p in cls.parameters["tau" in values :] if p.shape != "structure" and not p.default]
        options = {option.key for option in cls.options}
        return {**{p.key: p.typical for p in needed}, **{k: v for k, v in values.items() if k not in options}}

    @classmethod
    def renamed(cls, values: Mapping[str, Any], rename: Rename) -> dict[str, Any]:
        """The values with `rename` applied to each variable that they mention."""
        return dict(values)

    @classmethod
    def proposed(cls, u: Prob, given: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        """The structure that the data suggest, where none is given."""
        return {}

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        """Every parameter as a named number, for tables."""
        return {key: float(value) for key, value in self.values().items()}

    def log_density(self, u: Prob) -> Array:
        raise InputError(f"The {self.title} copula has no density.")

    def cdf(self, u: Prob) -> Array:
        raise NotImplementedError

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        """P(other ≤ v | variable number `given` = u) for a pair, in both tails. `u` and `v` broadcast."""
        raise NotImplementedError

    def tail_coefficient(self, corner: Corner) -> float:
        """The limit of P(both within t of the corner) / t."""
        return 0.0

    def subset(self, indices: Sequence[int]) -> "Copula":
        """The copula of some of the variables. This default suits exchangeable families."""
        return type(self)(len(indices), **self.values())

    def survival(self, u: Prob) -> Array:
        """P(all U > u)."""
        return self.orthant(u, (True,) * self.dimension)

    def orthant(self, u: Prob, corner: Corner) -> Array:
        """P(U > u for the variables flagged in `corner`, and U ≤ u for the others)."""
        if not any(corner):
            return self.cdf(u)
        if self.dimension > 2:
            return self._checked_orthants(u, corner)
        first, second, both_low = u[:, 0], u[:, 1], self.cdf(u)
        if all(corner):
            size = np.maximum(first.q, second.p)
            value = first.q - second.p + both_low
        else:
            size = second.p if corner[0] else first.p
            value = size - both_low
        lost = np.flatnonzero(~(value > CANCELLATION * size))
        value[lost] = self.integrated_orthant(u[lost], corner)
        return np.asarray(value)

    def orthant_within(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[Array, Array]:
        """`orthant` and its numerical error, for callers that want a quick answer or may be cancelled.

        `tolerance` is the relative error that will do. The error is 0 where the method is exact to many more digits.
        """
        if self.dimension == 2 or type(self).many_orthant is Copula.many_orthant:
            return self.orthant(u, corner), np.zeros(len(u))
        found = [self.many_orthant(u[row], corner, tolerance, progress) for row in range(len(u))]
        value, error = np.array(found).reshape(-1, 2).T
        return value, error

    def many_orthant(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[float, float]:
        """One point's orthant and its error, for families that have no closed form beyond two variables."""
        raise NotImplementedError

    def _checked_orthants(self, u: Prob, corner: Corner) -> Array:
        value, error = self.orthant_within(u, corner, ORTHANT_TOLERANCE, Progress())
        if (error > 0.02 * value).any():
            raise InputError(f"This joint probability of the {self.title} copula is too small to compute reliably.")
        return value

    def integrated_orthant(self, u: Prob, corner: Corner) -> Array:
        """A pair's orthant as the integral of a conditional tail, along the side with the smaller probability."""
        sides = u.flip(corner)
        along = np.argmin(sides.p, axis=1)
        value = np.empty(len(u))
        for given in (0, 1):
            rows = np.flatnonzero(along == given)
            value[rows] = self._strip(sides[rows, given], u[rows, 1 - given], given, corner)
        return value

    def _strip(self, side: Prob, other: Prob, given: int, corner: Corner) -> Array:
        def integrand(rows: Array, logit: Array) -> Array:
            s = Prob.from_logit(logit)
            tails = self.conditional(s.flip(corner[given]), other[rows, None], given)
            return np.asarray((tails.q if corner[1 - given] else tails.p) * s.p * s.q)

        return integrate(integrand, np.maximum(side.logit[:, None] + _PANELS, LOG_TINY))

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        """The smallest v with `conditional(u, v, given)` ≥ level. Between logits the equation is nearly linear."""
        shape, known, wanted = _flat_pair(u, level)
        target = wanted.logit

        def miss(rows: Array, logit: Array) -> tuple[Array, Array]:
            at, v = known[rows], Prob.from_logit(logit)
            reached = self.conditional(at, v, given)
            log_density = self.log_density(Prob.columns([v, at] if given else [at, v])) if self.has_density else np.nan
            return reached.logit - target[rows], np.exp(log_density) * (v.p / reached.p) * (v.q / reached.q)

        return Prob.from_logit(solve_increasing(miss, target, -LOG_TINY).reshape(shape))

    def level_curve(self, u: Prob, level: Prob) -> Prob:
        """The v with C(u, v) = level, for u above the level. They broadcast."""
        shape, known, wanted = _flat_pair(u, level)

        def miss(rows: Array, logit: Array) -> tuple[Array, Array]:
            at, v = known[rows], Prob.from_logit(logit)
            reached = self.cdf(Prob.columns([at, v]))
            return np.log(reached / wanted.p[rows]), self.conditional(v, at, 1).p * v.p * v.q / reached

        start = Prob.of(np.minimum(wanted.p / known.p, 1.0 - 1e-12)).logit
        return Prob.from_logit(solve_increasing(miss, start, -LOG_TINY).reshape(shape))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        draws = uniforms((count, 2), rng)
        return Prob.columns([draws[:, 0], self.inverse_conditional(draws[:, 0], draws[:, 1])])

    def kendall_tau(self) -> float:
        """τ = 1 − 4∬ ∂C/∂u · ∂C/∂v."""
        points, weights = square_rule()
        u, v = points[:, 0], points[:, 1]
        return float(1.0 - 4.0 * weights @ (self.conditional(u, v, 0).p * self.conditional(v, u, 1).p))

    def spearman_rho(self) -> float:
        """ρ = 12∬ (C − uv)."""
        points, weights = square_rule()
        return float(12.0 * weights @ (self.cdf(points) - points.p.prod(axis=1)))

    def gini_gamma(self) -> float:
        """γ = 4∫ [C(u, u) + C(u, 1 − u) − u] du."""

        def diagonals(_: Array, x: Array) -> Array:
            u = Prob.of(x.ravel()).inside()
            return np.asarray(self.cdf(Prob.columns([u, u])) + self.cdf(Prob.columns([u, u.flip()]))).reshape(x.shape)

        return float(4.0 * integrate(diagonals, np.linspace(0.0, 1.0, 9)[None, :])[0] - 2.0)

    def blomqvist_beta(self) -> float:
        """β = 4·C(½, ½) − 1."""
        return float(4.0 * self.cdf(Prob.of([[0.5, 0.5]]))[0] - 1.0)

    def schweizer_wolff_sigma(self) -> float:
        """σ = 12∬ |C − uv|. Where C − uv changes sign, the smaller part has a kink and is integrated adaptively."""
        points, weights = square_rule(0.16)
        excess = self.cdf(points) - points.p.prod(axis=1)
        sign = 1.0 if weights @ excess >= 0 else -1.0
        whole = abs(self.spearman_rho())
        if (sign * excess).min() > -1e-12:
            return whole
        edges = np.array([[-14.0, -8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, 14]])

        def across(_: Array, outer: Array) -> Array:
            u = Prob.from_logit(outer.ravel())

            def shortfall(rows: Array, inner: Array) -> Array:
                v = Prob.from_logit(inner)
                at = _flat_pair(u[rows, None], v)[1:]
                gap = sign * (at[0].p * at[1].p - self.cdf(Prob.columns(at))).reshape(inner.shape)
                # The constant turns the relative tolerance into an absolute one.
                return np.asarray(np.maximum(gap, 0.0) * v.p * v.q + 1e-3)

            inner = integrate(shortfall, np.tile(edges, (len(u), 1)), 1e-7) - 28e-3
            return np.asarray((inner * u.p * u.q + 1e-3).reshape(outer.shape))

        return float(whole + 24.0 * (integrate(across, edges, 1e-7)[0] - 28e-3))

    def hoeffding_phi2(self) -> float:
        """Φ² = 90∬ (C − uv)², with no square root."""
        points, weights = square_rule()
        return float(90.0 * weights @ np.square(self.cdf(points) - points.p.prod(axis=1)))

    def kendall_function(self, t: Array) -> Array:
        """K(t) = P(C(U, V) ≤ t) for a vector of t in (0, 1): t plus the integral of ∂C/∂u along the level curve."""
        nodes, weights = tanh_sinh(0.1)
        keep = nodes.tail > 1e-11
        level = Prob.of(t[:, None])
        u = Prob(level.p + level.q * nodes.p[keep], level.q * nodes.q[keep])
        return np.asarray(t + (1.0 - t) * (self.conditional(u, self.level_curve(u, level)).p @ weights[keep]))

    def tail_dependence(self) -> tuple[float, float]:
        """(lower, upper)."""
        return self.tail_coefficient((False, False)), self.tail_coefficient((True, True))

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        """The value of the first parameter that gives Kendall's tau, with the `others` held."""
        first = cls.parameters[0]
        cls.require_all({first.key: 0.0, **others})
        low, high = first.search or (first.low, first.high)

        def miss(value: float) -> float:
            return cls(2, **{first.key: value}, **others).kendall_tau() - tau

        misses = miss(low), miss(high)
        if abs(misses[0]) < 1e-12:
            return low
        if misses[0] * misses[1] > 0:
            least, most = sorted(tau + value for value in misses)
            hint = " Rotate it by 90° or 270° for the opposite sign." if tau < 0 and 90 in cls.rotations else ""
            raise InputError(f"The {cls.title} copula reaches a tau from {least:.3f} to {most:.3f} only.{hint}")
        return float(brentq(miss, low, high, xtol=1e-13))


COPULAS: Registry[Copula] = Registry("copula")


def _flat_pair(first: Prob, second: Prob) -> tuple[tuple[int, ...], Prob, Prob]:
    """The shape that two arguments broadcast to, and both as vectors."""
    both = Prob.columns([first, second])
    flat = Prob(both.p.reshape(-1, 2), both.q.reshape(-1, 2))
    return both.p.shape[:-1], flat[:, 0], flat[:, 1]


def uniforms(shape: int | tuple[int, ...], rng: np.random.Generator) -> Prob:
    """Uniform draws strictly inside (0, 1)."""
    return Prob.of(np.maximum(rng.random(shape), 2.0**-54))


def square_rule(step: float = 0.08) -> tuple[Prob, Array]:
    """A cubature rule on the unit square, cut along both diagonals, where strong dependence bends C."""
    nodes, weights = tanh_sinh(step)
    keep = nodes.tail > 1e-13
    nodes, weights = nodes[keep], weights[keep]
    # One of four triangles: `near` is the distance from its edge of the square, `across` runs between the diagonals.
    half = nodes.p[:, None] / 2.0
    width = nodes.q[:, None]
    near = Prob.of(np.broadcast_to(half, (len(nodes), len(nodes))).ravel())
    across = Prob((half + width * nodes.p).ravel(), (half + width * nodes.q).ravel())
    area = (weights[:, None] / 2.0 * width * weights).ravel()
    triangles = [Prob.columns(pair) for edge in (near, near.flip()) for pair in ([edge, across], [across, edge])]
    return Prob(np.vstack([t.p for t in triangles]), np.vstack([t.q for t in triangles])), np.tile(area, 4)
