"""The size of one loss. Beyond a margin, a severity knows the integral of its survival function exactly."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Parameter, Registry
from core.margins import Margin, empirical, extreme, positive
from core.margins.base import positive as positive_parameter
from core.numerics.arithmetic import Prob, gauss_legendre, log1pexp, quiet

SCALE = positive_parameter("scale", "Scale", "In the unit of the amounts.", 10_000.0)
MU = Parameter("mu", "Log mean μ", "The mean of the logarithm of a loss.", -300.0, 300.0, "[]", typical=9.0)
SIGMA = Parameter(
    "sigma", "Log std dev. σ", "The standard deviation of the logarithm.", 1e-4, 15.0, "[]", (1e-3, 8.0), True, 2.0
)
XI = replace(extreme.XI, help="Above 0 is a heavy tail; from 1 the mean is infinite.", high=5.0, typical=0.5)


def _shape(key: str, label: str, help: str, low: float, typical: float) -> Parameter:
    return Parameter(key, label, help, low, 1e6, "[]", (low, 1e4), True, typical)


class Severity(Margin):
    has_atoms: ClassVar[bool] = False
    extrapolates: ClassVar[bool] = True
    """Whether a fit says anything about losses under the collection threshold."""

    def integral(self, x: Array, upper: bool) -> Array:
        """∫ P(X > t) dt from 0 to x, which is E min(X, x); or if `upper` from x to infinity, which is E(X − x)⁺."""
        raise NotImplementedError

    def layers(self, edges: Array) -> Array:
        """∫ P(X > t) dt between consecutive edges, of which the last may be infinite.

        They are differences of whichever integral is the smaller, so that few digits cancel.
        """
        with quiet():
            beyond = self.integral(edges[:1], True)[0] if self.tail_index(True) > 1 else math.inf
            if math.isinf(edges[-1]):
                inner = self.layers(edges[:-1]) if len(edges) > 2 else np.empty(0)
                return np.append(inner, self.integral(edges[-2:-1], True) if math.isfinite(beyond) else math.inf)
            upper = bool(beyond < self.integral(edges[-1:], False)[0])
            steps = np.diff(self.integral(edges, upper))
        return np.asarray(-steps if upper else steps)

    def reach(self, threshold: float) -> float:
        """P(X ≥ threshold)."""
        return float(self.cdf(np.array([np.nextafter(threshold, 0.0)])).q[0]) if threshold > 0 else 1.0

    @classmethod
    def anchors(cls, threshold: float, x: Array | None) -> dict[str, Any]:
        """Values that a rule sets rather than the likelihood, unless they are typed."""
        return {}


SEVERITIES: Registry[Severity] = Registry("severity")


@SEVERITIES.register
class Lognormal(positive.Lognormal, Severity):
    parameters = (MU, SIGMA)

    def integral(self, x: Array, upper: bool) -> Array:
        z, mean = (np.log(x) - self.mu) / self.sigma, math.exp(self.mu + self.sigma**2 / 2.0)
        sign = -1.0 if upper else 1.0
        return np.asarray(mean * special.ndtr(sign * (z - self.sigma)) + sign * x * special.ndtr(-z))


@SEVERITIES.register
class Weibull(positive.Weibull, Severity):
    parameters = (_shape("shape", "Shape", "1 is the exponential; lower is heavier.", 0.05, 0.5), SCALE)

    def integral(self, x: Array, upper: bool) -> Array:
        order, z = 1.0 / self.shape, (x / self.scale) ** self.shape
        mean = self.scale * math.gamma(1.0 + order)
        # With a large shape z underflows while x is still of the size of the scale.
        if upper:
            return np.where(z < 1e-17, mean - x, mean * special.gammaincc(order, z))
        return np.where(z < 1e-17, x, mean * special.gammainc(order, z))


@SEVERITIES.register
class Gamma(positive.Gamma, Severity):
    parameters = (_shape("shape", "Shape", "1 is the exponential. The mean is shape × scale.", 1e-3, 1.0), SCALE)

    def integral(self, x: Array, upper: bool) -> Array:
        z, mean = x / self.scale, self.shape * self.scale
        edge = x * special.gammaincc(self.shape, z)
        if upper:
            return np.asarray(mean * special.gammaincc(self.shape + 1.0, z) - edge)
        return np.asarray(mean * special.gammainc(self.shape + 1.0, z) + edge)


@SEVERITIES.register
class Exponential(positive.Exponential, Severity):
    summary = "A light tail: the Weibull or gamma distribution of shape 1."
    parameters = (replace(positive.MEAN, typical=10_000.0),)

    def integral(self, x: Array, upper: bool) -> Array:
        return np.asarray(self.mean * (np.exp(-x / self.mean) if upper else -np.expm1(-x / self.mean)))


@SEVERITIES.register
class LogLogistic(positive.Positive, Severity):
    """P(X > x) = 1/(1 + (x/scale)^shape)."""

    key = "log_logistic"
    title = "Log-logistic"
    summary = "Like the lognormal in the body, with a power tail."
    parameters = (_shape("shape", "Shape", "The tail index. Up to 1 the mean is infinite.", 0.2, 1.5), SCALE)
    shape: float
    scale: float

    def _logit(self, x: Array) -> Array:
        with quiet():
            return np.asarray(self.shape * np.log(np.maximum(x, 0.0) / self.scale))

    def cdf(self, x: Array) -> Prob:
        return Prob.from_logit(self._logit(x))

    def quantile(self, u: Prob) -> Array:
        with quiet():
            return np.asarray(self.scale * np.exp(u.logit / self.shape))

    def log_density_inside(self, x: Array) -> Array:
        t = self._logit(x)
        return np.asarray(t - 2.0 * log1pexp(t) + np.log(self.shape / x))

    def tail_index(self, upper: bool) -> float:
        return self.shape if upper else math.inf

    def _panels(self, start: Array, end: Array) -> Array:
        """The integral between two logits that are close together."""
        nodes, weights = gauss_legendre(4)
        t = start[:, None] + (end - start)[:, None] * nodes
        return np.asarray(np.exp(t / self.shape - log1pexp(t)) @ weights * (end - start) * self.scale / self.shape)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Logits and the integral up to each. The closed form is a hypergeometric function that is often singular."""
        t = np.arange(-36.0, 120.0, 0.125 * min(self.shape, 1.0))
        return t, np.cumsum(np.append(self.scale * math.exp(t[0] / self.shape), self._panels(t[:-1], t[1:])))

    def integral(self, x: Array, upper: bool) -> Array:
        t, order = self._logit(x), 1.0 / self.shape
        if upper:
            mean, u = self.scale / np.sinc(order), Prob.from_logit(t)
            share = np.where(t > 0, special.betainc(1 - order, order, u.q), special.betaincc(order, 1 - order, u.p))
            return np.where(t < -36.0, mean - x, mean * share)
        knots, sums = self._table
        inside = np.clip(t, knots[0], knots[-1])
        at = np.searchsorted(knots, inside, "right") - 1
        return np.where(t < knots[0], x, sums[at] + self._panels(knots[at], inside))

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        logs = np.log(x)
        return {"shape": math.pi / math.sqrt(3.0) / float(logs.std()), "scale": math.exp(logs.mean())}, False


@SEVERITIES.register
class GPD(extreme.GPD, Severity):
    """P(X > x) = (1 + ξ(x − location)/σ)^(−1/ξ)."""

    summary = "The distribution of excesses over a high threshold. It starts at the collection threshold."
    parameters: ClassVar[tuple[Parameter, ...]] = (
        replace(extreme.SIGMA, help=SCALE.help, typical=10_000.0),
        XI,
        Parameter("location", "Starts at", "The smallest loss.", 0.0, ends="[)", default="the threshold"),
    )
    extrapolates = False
    location = 0.0

    def cdf(self, x: Array) -> Prob:
        return super().cdf(x - self.location)

    def quantile(self, u: Prob) -> Array:
        return self.location + super().quantile(u)

    def log_density(self, x: Array) -> Array:
        return super().log_density(x - self.location)

    def integral(self, x: Array, upper: bool) -> Array:
        y = extreme.reduced(np.maximum(x - self.location, 0.0) / self.sigma, self.xi)
        if upper:
            return np.asarray(np.maximum(self.location - x, 0) + self.sigma * np.exp((self.xi - 1) * y) / (1 - self.xi))
        return np.asarray(np.minimum(x, self.location) + self.sigma * extreme.expanded(y, self.xi - 1.0))

    @classmethod
    def anchors(cls, threshold: float, x: Array | None) -> dict[str, Any]:
        return {"location": threshold}

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        """From the median, since the mean need not exist."""
        excess = x - given["location"]
        middle = float(np.median(excess[excess > 0])) if (excess > 0).any() else 1.0
        return cls._covering({"sigma": 1.2 * middle, "xi": 0.5}, excess, given), False


@SEVERITIES.register
class Pareto(GPD):
    """P(X > x) = (x/scale)^(−α) from `scale` upwards."""

    key = "pareto"
    title = "Pareto"
    summary = "A pure power tail, which starts at the collection threshold."
    parameters = (
        _shape("alpha", "Tail index α", "Up to 1 the mean is infinite.", 0.2, 1.5),
        replace(SCALE, label="Starts at", help="The smallest loss. Left out, it is the threshold."),
    )

    def __init__(self, alpha: float, scale: float) -> None:
        super().__init__(alpha=alpha, scale=scale, location=scale, sigma=scale / alpha, xi=1.0 / alpha)

    @classmethod
    def anchors(cls, threshold: float, x: Array | None) -> dict[str, Any]:
        return {"scale": threshold} if threshold > 0 else {} if x is None else {"scale": float(x.min())}

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        return {"alpha": 1.0 / float(np.log(x / x.min()).mean()), "scale": float(x.min())}, False


@SEVERITIES.register
class Empirical(empirical.Empirical, Severity):
    has_atoms = True
    extrapolates = False

    def __init__(self, observations: Any) -> None:
        super().__init__(observations)
        if self.observations[0] <= 0:
            raise InputError("observations must be above 0.")

    def cdf(self, x: Array) -> Prob:
        count, below = len(self.observations), np.searchsorted(self.observations, x, "right")
        return Prob(below / count, (count - below) / count)

    @cached_property
    def _sums(self) -> Array:
        return np.append(0.0, np.cumsum(self.observations))

    def integral(self, x: Array, upper: bool) -> Array:
        count, below = len(self.observations), np.searchsorted(self.observations, x, "right")
        limited = (self._sums[below] + (count - below) * x) / count
        return np.asarray(self._sums[-1] / count - limited if upper else limited)

    @classmethod
    def anchors(cls, threshold: float, x: Array | None) -> dict[str, Any]:
        return {} if x is None else {"observations": x}

    @classmethod
    def require_all(cls, values: Mapping[str, Any]) -> None:
        if "observations" not in values:
            raise InputError("An empirical severity needs recorded losses.")


_TAIL = (
    positive_parameter("splice", "Tail from", "Where the tail begins. Left out, the largest tenth of the losses.", 1e5),
    Parameter("tail_share", "Tail share", "The share of all losses, recorded or not, in the tail.", 0, 1, typical=0.1),
    positive_parameter("tail_sigma", "Tail scale σ", SCALE.help, 1e5),
    replace(XI, label="Tail shape ξ"),
)


class Spliced(Severity):
    """The body's distribution given X ≤ `splice`, and with probability `tail_share` a GPD beyond it."""

    body_family: ClassVar[type[Severity]]
    splice: float
    tail_share: float
    tail_sigma: float
    xi: float

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self.body = self.body_family(**{p.key: values[p.key] for p in self.body_family.parameters})
        self.tail = GPD(sigma=self.tail_sigma, xi=self.xi, location=self.splice)
        self._join = self.body.cdf(np.array([self.splice]))
        if not self._join.p[0] > 1e-9:
            raise InputError(f"The body has no losses under {self.splice:,.6g}, where the tail begins.")
        self._stretch = (1.0 - self.tail_share) / float(self._join.p[0])

    def cdf(self, x: Array) -> Prob:
        body, beyond = self.body.cdf(x), self.tail_share * self.tail.cdf(x).q
        within = self.tail_share + self._stretch * (body.q - self._join.q)
        return Prob(
            np.where(x < self.splice, self._stretch * body.p, 1.0 - beyond), np.where(x < self.splice, within, beyond)
        )

    def quantile(self, u: Prob) -> Array:
        beyond = self.tail.quantile(Prob.of(np.minimum(u.q / self.tail_share, 1.0)).flip())
        rest = self._join.q + np.maximum(u.q - self.tail_share, 0.0) / self._stretch
        within = self.body.quantile(Prob(np.minimum(u.p / self._stretch, self._join.p), np.minimum(rest, 1.0)))
        return np.where(u.q < self.tail_share, beyond, within)

    def log_density(self, x: Array) -> Array:
        within = self.body.log_density(x) + math.log(self._stretch)
        return np.where(x <= self.splice, within, self.tail.log_density(x) + math.log(self.tail_share))

    def tail_index(self, upper: bool) -> float:
        return self.tail.tail_index(upper)

    def layers(self, edges: Array) -> Array:
        areas = self.tail_share * self.tail.layers(np.maximum(edges, self.splice))
        inside = np.minimum(edges[: np.searchsorted(edges, self.splice) + 1], self.splice)
        if len(inside) > 1:
            floor = self.tail_share - self._stretch * float(self._join.q[0])
            areas[: len(inside) - 1] += floor * np.diff(inside) + self._stretch * self.body.layers(inside)
        return np.asarray(areas)


@SEVERITIES.register
class LognormalGPD(Spliced):
    key = "lognormal_gpd"
    title = "Lognormal + GPD tail"
    summary = "A lognormal body, and a generalised Pareto tail fitted to the largest losses alone."
    body_family = Lognormal
    parameters = (*Lognormal.parameters, *_TAIL)


@SEVERITIES.register
class WeibullGPD(Spliced):
    key = "weibull_gpd"
    title = "Weibull + GPD tail"
    summary = "A Weibull body, and a generalised Pareto tail fitted to the largest losses alone."
    body_family = Weibull
    parameters = (*Weibull.parameters, *_TAIL)


@SEVERITIES.register
class EmpiricalGPD(Spliced):
    key = "empirical_gpd"
    title = "Empirical + GPD tail"
    summary = "The recorded losses themselves, and a generalised Pareto tail for the largest."
    body_family = Empirical
    parameters = (*Empirical.parameters, *_TAIL)
    has_density = False
    has_atoms = True
    extrapolates = False


class Recorded(Margin):
    """A severity given that the loss reaches the collection threshold: the distribution of what is in the data."""

    def __init__(self, family: type[Severity], threshold: float, **values: Any) -> None:
        self.severity, self.threshold = family(**values), threshold
        self.reach = self.severity.reach(threshold)
        vars(self)["parameters"] = family.parameters

    @staticmethod
    def of(severity: Severity, threshold: float) -> "Recorded":
        return Recorded(type(severity), threshold, **severity.values())

    def values(self) -> dict[str, Any]:
        return {"family": type(self.severity), "threshold": self.threshold, **self.severity.values()}

    def cdf(self, x: Array) -> Prob:
        u = self.severity.cdf(x)
        with quiet():
            return u if self.reach == 1.0 else Prob.of(np.minimum(u.q / self.reach, 1.0)).flip()

    def quantile(self, u: Prob) -> Array:
        return self.severity.quantile(Prob(1.0 - self.reach + self.reach * u.p, self.reach * u.q))

    def log_density(self, x: Array) -> Array:
        with quiet():
            return np.asarray(self.severity.log_density(x) - np.log(self.reach))
