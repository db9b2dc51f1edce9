"""Joe's Archimedean families: his own, and the two-parameter BB1 and BB7 (Joe 1997)."""

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.parts import Parameter
from core.copulas.archimedean import (
    Archimedean,
    log_gamma_draws,
    log_geometric_draws,
    log_polynomial,
    log_positive_stable,
)
from core.copulas.base import ALL_ROTATIONS, COPULAS, Corner
from core.copulas.frailty import Event, count_mean
from core.numerics.arithmetic import Prob, log1mexp, log1pexp, log_expm1, quiet
from core.numerics.special import log_failure, log_hazard, log_log1pexp


def log_sibuya(alpha: float, count: int, rng: np.random.Generator) -> Array:
    """The logarithm of Sibuya counts: geometric ones whose chance of stopping is Beta(α, 1 − α)."""
    if alpha == 1.0:
        return np.zeros(count)
    logit = log_gamma_draws(alpha, count, rng) - log_gamma_draws(1.0 - alpha, count, rng)
    return log_geometric_draws(log_log1pexp(logit), rng)


@COPULAS.register
class Joe(Archimedean):
    """ψ(t) = 1 − (1 − e^(−t))^(1/θ); upper tail dependence 2 − 2^(1/θ)."""

    key = "joe"
    title = "Joe"
    summary = "High values come together strongly; low values are nearly independent."
    rotations = ALL_ROTATIONS
    parameters = (Parameter("theta", "θ", "1 is independence.", 1.0, 1e4, "[]", search=(1.0, 100.0), typical=2.5),)

    def generator(self, log_t: Array) -> Prob:
        return Prob.from_log(log_failure(log_t) / self.theta).flip()

    def log_inverse(self, u: Prob) -> Array:
        return log_hazard(self.theta * u.log_q)

    def log_derivative(self, log_t: Array, order: int) -> Array:
        """|ψ^(d)| = (1 − e^(−t))^α·Σ a(d, k)·(eᵗ − 1)^(−k), where a(d+1, k) = k·a(d, k) + (k − 1 − α)·a(d, k−1)."""
        log_a = np.array([-np.log(self.theta)])
        for d in range(1, order):
            k = np.arange(1, d + 1)
            with quiet():
                raised = log_a + np.log(k - 1 + (self.theta - 1.0) / self.theta)
            log_a = np.logaddexp(np.append(log_a + np.log(k), -np.inf), np.append(-np.inf, raised))
        log_gap = log_failure(log_t)
        log_x = -np.exp(log_t) - log_gap
        return np.asarray(log_gap / self.theta + log_x + log_polynomial(log_a, log_x))

    def log_frailty(self, count: int, rng: np.random.Generator) -> Array:
        return log_sibuya(1.0 / self.theta, count, rng)

    def frailty_mean(self, event: Event) -> float:
        """P(V = n) = α·Γ(n − α)/(Γ(1 − α)·n!), with α = 1/θ."""
        if self.theta == 1.0:
            return float(event.given(np.zeros(1))[0])
        alpha = 1.0 / self.theta

        def log_mass(y: Array) -> Array:
            near = np.minimum(y, 40.0)  # beyond it, the power law is exact
            ratio = -np.log(special.poch(np.exp(near) - alpha, 1.0 + alpha)) - (1.0 + alpha) * (y - near)
            return np.asarray(ratio + np.log(alpha) - special.gammaln(1.0 - alpha))

        return count_mean(event, log_mass, max(-event.log_t.min(), 0.0) + 30.0 * self.theta)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        log_a, log_b = self.theta * u.log_q, self.theta * v.log_q
        growth = log1pexp(log_b - log_a + log1mexp(-log_a))
        return Prob.from_log(log1mexp(-log_b) - (self.theta - 1.0) / self.theta * growth)

    def tail_coefficient(self, corner: Corner) -> float:
        return float(2.0 - 2.0 ** (1.0 / self.theta)) if all(corner) else 0.0


@COPULAS.register
class BB1(Archimedean):
    """ψ(t) = (1 + t^(1/δ))^(−1/θ); τ = 1 − 2/(δ(θ + 2)); tail dependence 2^(−1/(δθ)) and 2 − 2^(1/δ)."""

    key = "bb1"
    title = "BB1"
    summary = "Clayton and Gumbel in one: each tail has its own strength."
    max_dimension = 2
    rotations = ALL_ROTATIONS
    parameters = (
        Parameter("theta", "θ", "For the lower tail. Near 0 is Gumbel.", 0.0, 1e3, "(]", (1e-6, 50.0), typical=0.5),
        Parameter("delta", "δ", "Strengthens both tails. 1 is Clayton.", 1.0, 1e3, "[]", (1.0, 50.0), typical=1.5),
    )  # fmt: skip
    delta: float

    def generator(self, log_t: Array) -> Prob:
        return Prob.from_log(-log1pexp(log_t / self.delta) / self.theta)

    def log_inverse(self, u: Prob) -> Array:
        return self.delta * log_expm1(-self.theta * u.log_p)

    def log_derivative(self, log_t: Array, order: int) -> Array:
        log_s, power = log_t / self.delta, 1.0 + 1.0 / self.theta
        log_sum = log1pexp(log_s)
        first = log_s - log_t - power * log_sum - np.log(self.theta * self.delta)
        if order == 1:
            return np.asarray(first)
        with quiet():
            bend = np.logaddexp(np.log(power) + log_s - log_sum, np.log(self.delta - 1.0))
        return np.asarray(first - log_t + bend - np.log(self.delta))

    def log_frailty(self, count: int, rng: np.random.Generator) -> Array:
        gamma = log_gamma_draws(1.0 / self.theta, count, rng)
        return np.asarray(self.delta * gamma + log_positive_stable(1.0 / self.delta, count, rng))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        growth = log1pexp(self.log_inverse(v) - self.log_inverse(u)) / self.delta
        outer = log1pexp(log1mexp(-self.theta * u.log_p) + log_expm1(growth))
        return Prob.from_log(-(1.0 + 1.0 / self.theta) * outer - (self.delta - 1.0) * growth)

    def kendall_tau(self) -> float:
        return 1.0 - 2.0 / (self.delta * (self.theta + 2.0))

    def tail_coefficient(self, corner: Corner) -> float:
        if all(corner):
            return float(2.0 - 2.0 ** (1.0 / self.delta))
        return 0.0 if any(corner) else float(2.0 ** (-1.0 / (self.delta * self.theta)))


@COPULAS.register
class BB7(Archimedean):
    """Joe's ψ at ln(1 + t)/δ; tail dependence 2^(−1/δ) and 2 − 2^(1/θ)."""

    key = "bb7"
    title = "BB7"
    summary = "Joe and Clayton in one: one parameter for each tail."
    max_dimension = 2
    rotations = ALL_ROTATIONS
    parameters = (
        Parameter("theta", "θ", "Sets the upper tail. 1 is Clayton.", 1.0, 1e3, "[]", (1.0, 50.0), typical=1.5),
        Parameter("delta", "δ", "Sets the lower tail. Near 0 is Joe.", 0.0, 1e3, "(]", (1e-6, 75.0), typical=1.0),
    )
    delta: float

    def _log_inner(self, log_t: Array) -> Array:
        return np.asarray(log_log1pexp(log_t) - np.log(self.delta))

    def generator(self, log_t: Array) -> Prob:
        return Prob.from_log(log_failure(self._log_inner(log_t)) / self.theta).flip()

    def log_inverse(self, u: Prob) -> Array:
        log_x = np.log(self.delta) + log_hazard(self.theta * u.log_q)
        return np.asarray(np.exp(log_x) + log_failure(log_x))

    def log_derivative(self, log_t: Array, order: int) -> Array:
        log_sum, log_gap = log1pexp(log_t), log_failure(self._log_inner(log_t))
        power = (self.theta - 1.0) / self.theta
        first = -power * log_gap - (1.0 + 1.0 / self.delta) * log_sum - np.log(self.theta * self.delta)
        if order == 1:
            return np.asarray(first)
        with quiet():
            bend = np.logaddexp(np.log1p(self.delta), np.log(power) - log_sum / self.delta - log_gap)
        return np.asarray(first - log_sum + bend - np.log(self.delta))

    def log_frailty(self, count: int, rng: np.random.Generator) -> Array:
        log_shape = log_sibuya(1.0 / self.theta, count, rng) - np.log(self.delta)
        # A gamma variable of huge shape equals its mean to every digit.
        return np.where(log_shape > 80.0, log_shape, log_gamma_draws(np.exp(np.minimum(log_shape, 80.0)), count, rng))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        log_a = self.theta * u.log_q
        log_w = log1mexp(-log_a)
        log_step = self._log_inner(self.log_inverse(v) + self.delta * log_w)
        growth = log1pexp(log_w - log_a + log_failure(log_step))
        return Prob.from_log(-(1.0 + self.delta) * np.exp(log_step) - (self.theta - 1.0) / self.theta * growth)

    def tail_coefficient(self, corner: Corner) -> float:
        if all(corner):
            return float(2.0 - 2.0 ** (1.0 / self.theta))
        return 0.0 if any(corner) else float(2.0 ** (-1.0 / self.delta))
