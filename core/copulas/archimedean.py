"""Archimedean copulas C = ψ(Σ ψ⁻¹(uᵢ)), with the generator's argument t carried as ln t."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Parameter
from core.base.progress import Progress
from core.copulas.base import ALL_ROTATIONS, COPULAS, Copula, Corner, FreeNumbers, uniforms
from core.copulas.extreme_value import ExtremeValue
from core.copulas.frailty import Event, count_mean, gamma_mean, stable_mean
from core.numerics.arithmetic import Prob, integrate, log1mexp, log1pexp, log_expm1, log_sum_exp, quiet, tanh_sinh
from core.numerics.special import log_hazard

_MOST_DIFFERENCED = 12


class Archimedean(Copula):
    max_dimension: ClassVar[int | None] = None
    theta: float

    def generator(self, log_t: Array) -> Prob:
        """ψ(t)."""
        raise NotImplementedError

    def log_inverse(self, u: Prob) -> Array:
        """ln ψ⁻¹(u)."""
        raise NotImplementedError

    def log_derivative(self, log_t: Array, order: int) -> Array:
        """ln |ψ^(order)(t)|."""
        raise NotImplementedError

    def log_frailty(self, count: int, rng: np.random.Generator) -> Array:
        """The logarithm of draws from the distribution whose Laplace transform is ψ."""
        raise NotImplementedError

    def cdf(self, u: Prob) -> Array:
        return self.generator(log_sum_exp(self.log_inverse(u))).p

    def frailty_mean(self, event: Event) -> float:
        """The event's probability, averaged over the frailty."""
        raise NotImplementedError

    def many_orthant(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[float, float]:
        progress.check()
        log_t, upper = self.log_inverse(u), np.array(corner)
        log_s = float(log_sum_exp(np.where(upper, -np.inf, log_t)))
        if not upper.any():
            return float(self.generator(np.array(log_s)).p), 0.0
        if upper.sum() <= _MOST_DIFFERENCED:
            # Inclusion and exclusion is far quicker, and serves wherever it does not cancel.
            sums, signs = np.array([log_s]), np.ones(1)
            for each in log_t[upper]:
                sums, signs = np.append(sums, np.logaddexp(sums, each)), np.append(signs, -signs)
            values = self.generator(sums)
            terms = values.p if values.p.sum() < values.q.sum() else -values.q
            if signs @ terms > 1e-5 * np.abs(terms).sum():
                return float(signs @ terms), 0.0
        return self.frailty_mean(Event(log_s, log_t[upper])), 0.0

    def log_density(self, u: Prob) -> Array:
        log_t = self.log_inverse(u)
        joint = self.log_derivative(log_sum_exp(log_t), self.dimension)
        return np.asarray(joint - self.log_derivative(log_t, 1).sum(axis=1))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        """Marshall and Olkin (1988): Uᵢ = ψ(Eᵢ/V), with exponential Eᵢ and one frailty V."""
        log_e = np.log(-uniforms((count, self.dimension), rng).log_p)
        return self.generator(log_e - self.log_frailty(count, rng)[:, None]).inside()

    def _kendall_excess(self, u: Prob) -> Array:
        """K(u) − u = Σ tᵏ|ψ^(k)(t)|/k! at t = ψ⁻¹(u), for k from 1 to d − 1."""
        log_t = self.log_inverse(u)
        terms = [k * log_t + self.log_derivative(log_t, k) - math.lgamma(k + 1) for k in range(1, self.dimension)]
        return np.asarray(np.exp(terms).sum(axis=0))

    def kendall_function(self, t: Array) -> Array:
        """Also for more than two variables."""
        return np.asarray(t + self._kendall_excess(Prob.of(t)))

    def kendall_tau(self) -> float:
        """τ = 1 − 4∫ (K(u) − u) du for a pair."""
        nodes, weights = tanh_sinh(0.02)
        return float(1.0 - 4.0 * weights @ type(self)(2, **self.values())._kendall_excess(nodes))


def log_polynomial(log_coefficients: Array, log_x: Array) -> Array:
    """ln Σ cₖ xᵏ for positive coefficients, from k = 0."""
    if len(log_coefficients) == 1:
        return np.full(log_x.shape, log_coefficients[0])
    powers = np.arange(len(log_coefficients))
    return log_sum_exp(np.multiply.outer(powers, log_x) + log_coefficients.reshape(-1, *[1] * log_x.ndim), axis=0)


def log_stable_coefficients(theta: float, order: int) -> Array:
    """ln a(d, k) for k from 1 to d, in |ψ^(d)| = ψ·t^(−d)·Σ a(d, k)·t^(k/θ) for ψ = exp(−t^(1/θ)).

    They follow a(d+1, k) = a(d, k−1)/θ + (d − k/θ)·a(d, k), which is never negative.
    """
    log_a = np.array([-np.log(theta)])
    for d in range(1, order):
        k = np.arange(1, d + 1)
        with quiet():
            kept = log_a + np.log(d - k + k * (theta - 1.0) / theta)
        log_a = np.logaddexp(np.append(kept, -np.inf), np.append(-np.inf, log_a - np.log(theta)))
    return log_a


def log_positive_stable(alpha: float, count: int, rng: np.random.Generator) -> Array:
    """The logarithm of draws with Laplace transform exp(−t^α), 0 < α ≤ 1 (Kanter 1975)."""
    angle, exponential = np.pi * uniforms(count, rng).p, -uniforms(count, rng).log_p
    if alpha == 1.0:
        return np.zeros(count)
    rest = (1.0 - alpha) / alpha * np.log(np.sin((1.0 - alpha) * angle) / exponential)
    return np.asarray(np.log(np.sin(alpha * angle)) - np.log(np.sin(angle)) / alpha + rest)


def log_gamma_draws(shape: float | Array, count: int, rng: np.random.Generator) -> Array:
    """A gamma variable of small shape underflows, so draw shape + 1 and scale by U^(1/shape)."""
    return np.asarray(uniforms(count, rng).log_p / shape + np.log(rng.gamma(1.0 + shape, size=count)))


def log_geometric_draws(log_rate: Array, rng: np.random.Generator) -> Array:
    """The logarithm of counts from 1 with P(N > n) = exp(−n·rate)."""
    log_ratio = np.log(-uniforms(len(log_rate), rng).log_p) - log_rate
    with quiet():
        return np.where(log_ratio > 36.0, log_ratio, np.log(np.floor(1.0 + np.exp(log_ratio))))


def _needs_positive_tau(family: type[Copula], tau: float, least: str) -> InputError:
    hint = " Rotate it by 90° or 270° for the opposite sign." if tau < 0 else ""
    return InputError(f"The unrotated {family.title} copula needs a tau {least} 0 and below 1.{hint}")


@COPULAS.register
class Clayton(Archimedean):
    """ψ(t) = (1 + t)^(−1/θ); τ = θ/(θ + 2); lower tail dependence 2^(−1/θ)."""

    key = "clayton"
    title = "Clayton"
    summary = "Low values come together; high values do not."
    rotations = ALL_ROTATIONS
    parameters = (
        Parameter("theta", "θ", "Near 0 is independence.", 0.0, 1e4, "(]", search=(1e-6, 100.0), typical=2.0),
    )

    def generator(self, log_t: Array) -> Prob:
        return Prob.from_log(-log1pexp(log_t) / self.theta)

    def log_inverse(self, u: Prob) -> Array:
        return log_expm1(-self.theta * u.log_p)

    def log_derivative(self, log_t: Array, order: int) -> Array:
        shape = 1.0 / self.theta
        return np.asarray(np.log(shape + np.arange(order)).sum() - (shape + order) * log1pexp(log_t))

    def log_frailty(self, count: int, rng: np.random.Generator) -> Array:
        return log_gamma_draws(1.0 / self.theta, count, rng)

    def frailty_mean(self, event: Event) -> float:
        return gamma_mean(event, 1.0 / self.theta)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        return Prob.from_log(-(1.0 + 1.0 / self.theta) * log1pexp(self.log_inverse(v) + self.theta * u.log_p))

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        return self.generator(log_expm1(-level.log_p / (1.0 + 1.0 / self.theta)) - self.theta * u.log_p)

    def kendall_tau(self) -> float:
        return self.theta / (self.theta + 2.0)

    def tail_coefficient(self, corner: Corner) -> float:
        return 0.0 if any(corner) else float(2.0 ** (-1.0 / self.theta))

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        if not 0.0 < tau < 1.0:
            raise _needs_positive_tau(cls, tau, "above")
        return 2.0 * tau / (1.0 - tau)


@COPULAS.register
class Gumbel(Archimedean, ExtremeValue):
    """ψ(t) = exp(−t^(1/θ)); τ = 1 − 1/θ; upper tail dependence 2 − 2^(1/θ)."""

    key = "gumbel"
    title = "Gumbel"
    summary = "High values come together; low values do not."
    rotations = ALL_ROTATIONS
    parameters = (Parameter("theta", "θ", "1 is independence.", 1.0, 1e4, "[]", search=(1.0, 100.0), typical=2.0),)

    def generator(self, log_t: Array) -> Prob:
        return Prob.from_log(-np.exp(log_t / self.theta))

    def log_inverse(self, u: Prob) -> Array:
        return np.asarray(self.theta * np.log(-u.log_p))

    def log_derivative(self, log_t: Array, order: int) -> Array:
        log_a = log_stable_coefficients(self.theta, order)
        log_x = log_t / self.theta
        return np.asarray(log_x - np.exp(log_x) - order * log_t + log_polynomial(log_a, log_x))

    def log_frailty(self, count: int, rng: np.random.Generator) -> Array:
        return log_positive_stable(1.0 / self.theta, count, rng)

    def frailty_mean(self, event: Event) -> float:
        return stable_mean(event, self.theta)

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        return np.asarray((1.0 / self.theta - 1.0) * log1pexp(-self.theta * log_ratio))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        growth = log1pexp(self.log_inverse(v) - self.log_inverse(u)) / self.theta
        with quiet():
            return Prob.from_log(u.log_p * np.expm1(growth) - (self.theta - 1.0) * growth)

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        """With x = −ln u, the growth g solves x·(eᵍ − 1) + (θ − 1)·g = −ln(level), and −ln v = x·(e^(θg) − 1)^(1/θ).

        The left side is convex, so Newton's steps from an upper bound fall straight to the root.
        """
        x, depth, rest = -u.log_p, -level.log_p, self.theta - 1.0
        growth = np.minimum(depth / (x + rest), np.log1p(depth / x))
        for _ in range(60):
            rise = x * np.expm1(growth)
            step = (rise + rest * growth - depth) / (rise + x + rest)
            growth = growth - step
            if not (np.abs(step) > 1e-9 * growth).any():
                break
        with quiet():
            return Prob.from_log(-np.exp(np.log(x) + log_expm1(self.theta * growth) / self.theta))

    def kendall_tau(self) -> float:
        return 1.0 - 1.0 / self.theta

    def tail_coefficient(self, corner: Corner) -> float:
        return float(2.0 - 2.0 ** (1.0 / self.theta)) if all(corner) else 0.0

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        if not 0.0 <= tau < 1.0:
            raise _needs_positive_tau(cls, tau, "of at least")
        return 1.0 / (1.0 - tau)


@cache
def _log_eulerian(order: int) -> Array:
    """Logarithms of the Eulerian numbers ⟨order, k⟩."""
    row = np.zeros(1)
    for n in range(2, order + 1):
        k = np.arange(n)
        row = np.logaddexp(np.append(row, -np.inf) + np.log(k + 1), np.append(-np.inf, row) + np.log(n - k))
    return row


@COPULAS.register
class Frank(Archimedean):
    """ψ(t) = −ln(1 − (1 − e^(−θ))·e^(−t))/θ. Positive θ is positive dependence; a pair may have θ ≤ 0.

    The generator's methods use |θ|: a negative θ is the positive one with the first variable flipped.
    """

    key = "frank"
    title = "Frank"
    summary = "Dependence in the middle, and little in either tail."
    parameters = (
        Parameter(
            "theta", "θ", "0 is independence; below 0 for pairs only.", -1e4, 1e4, "[]", (-400.0, 400.0), typical=5.0
        ),
    )

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        super().__init__(dimension, **values)
        if self.theta < 0 and dimension > 2:
            raise InputError("theta of the Frank copula cannot be negative for more than two variables.")
        # At 0 the formulas are 0/0; this is independence to every digit.
        self._size = max(abs(self.theta), 1e-30)
        self._negative = self.theta < 0

    def _log_rest(self, log_t: Array) -> tuple[Array, Array, Array]:
        """ln w and ln(1 − w) for w = (1 − e^(−θ))·e^(−t), and ln(1 − e^(−t))."""
        t = np.exp(log_t)
        log_w = log1mexp(self._size) - t
        log_gap = np.where(log_t < -40.0, log_t, log1mexp(t))
        return log_w, np.where(log_w < -1.0, log1mexp(-log_w), np.logaddexp(log_gap, -self._size - t)), log_gap

    def generator(self, log_t: Array) -> Prob:
        _, log_rest, log_gap = self._log_rest(log_t)
        return Prob(-log_rest / self._size, log1pexp(log_expm1(self._size) + log_gap) / self._size)

    def log_inverse(self, u: Prob) -> Array:
        whole = log1mexp(self._size)
        log_gap = log1mexp(self._size * u.q) - self._size * u.p - whole  # ln(1 − e^(−t))
        with quiet():
            t = np.where(log_gap < -1.0, -np.log1p(-np.exp(log_gap)), whole - log1mexp(self._size * u.p))
            return np.where(log_gap < -40.0, log_gap, np.log(t))

    def log_derivative(self, log_t: Array, order: int) -> Array:
        """|ψ^(d)| = Li_(1−d)(w)/θ = w·A_(d−1)(w)/(θ(1 − w)^d), with the Eulerian polynomial A."""
        log_w, log_rest, _ = self._log_rest(log_t)
        return np.asarray(
            log_w + log_polynomial(_log_eulerian(order - 1), log_w) - order * log_rest - np.log(self._size)
        )

    def log_frailty(self, count: int, rng: np.random.Generator) -> Array:
        """The logarithmic distribution as a mixture of geometric ones (Kemp 1981)."""
        return log_geometric_draws(log_hazard(-self._size * uniforms(count, rng).p), rng)

    def frailty_mean(self, event: Event) -> float:
        """P(V = n) = (1 − e^(−θ))ⁿ/(nθ)."""
        log_rate = float(log_hazard(np.array(-self._size)))
        return count_mean(event, lambda y: -np.exp(y + log_rate) - y - np.log(self._size), 7.0 - log_rate)

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        free = super().free_numbers(given, dimension)
        positive = tuple(replace(parameter, search=(0.0, 400.0)) for parameter in free.parameters)
        return free if dimension == 2 else replace(free, parameters=positive)

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False, False)) if self.dimension == 2 else super().cdf(u)

    def orthant(self, u: Prob, corner: Corner) -> Array:
        if self.dimension > 2:
            return super().orthant(u, corner)
        sides = u.flip(corner)
        if self.theta == 0:
            return np.asarray(sides.p.prod(axis=1))
        if (corner[0] != corner[1]) == self._negative:
            return super().cdf(sides)
        return np.asarray(log1pexp(log_expm1(self._size * sides.p).sum(axis=1) - log_expm1(self._size)) / self._size)

    def log_density(self, u: Prob) -> Array:
        return super().log_density(u.flip((True, False)) if self._negative else u)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        size, first = self._size, u.flip(self._negative)
        return Prob.from_logit(size * (v.p - first.p) + log1mexp(size * v.p) - log1mexp(size * v.q))

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        """e^(θv) − 1 = (e^θ − 1)/(1 + e^(θ(1 − u))·(1 − level)/level), and the same from the other end for 1 − v."""
        size, first, odds = self._size, u.flip(self._negative), level.logit
        whole = log_expm1(size)
        return Prob(
            log1pexp(whole - log1pexp(size * first.q - odds)) / size,
            log1pexp(whole - log1pexp(size * first.p + odds)) / size,
        )

    def kendall_function(self, t: Array) -> Array:
        return Copula.kendall_function(self, t) if self._negative else super().kendall_function(t)

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        draws = super().sample(count, rng)
        return draws.flip((True, False)) if self._negative else draws

    def kendall_tau(self) -> float:
        """τ = 1 − 4(1 − D₁(θ))/θ = (4/θ²) ∫₀^θ [(t/2)·coth(t/2) − 1] dt, a form that is stable near 0."""

        def excess(_: Array, t: Array) -> Array:
            return np.where(t < 0.02, t * t / 12.0 * (1.0 - t * t / 60.0), t / 2.0 / np.tanh(t / 2.0) - 1.0)

        area = integrate(excess, np.array([[0.0, min(self._size, 20.0), self._size]]))[0]
        return float(np.sign(self.theta) * 4.0 * area / self._size**2)
