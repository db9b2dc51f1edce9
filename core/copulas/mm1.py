"""Joe's MM1 copula: an extreme value copula with a common dependence and more of it for each pair."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Parameter
from core.copulas.archimedean import Gumbel, log_positive_stable
from core.copulas.base import COPULAS, Copula, FreeNumbers, uniforms
from core.copulas.extreme_families import AsymmetricLogistic
from core.copulas.max_stable import MaxStable, norm
from core.numerics.arithmetic import Prob, log1pexp, log_sum_exp, quiet

THETA = replace(Gumbel.parameters[0], help="The dependence that all share. 1 is none.", typical=1.3)
DELTA = Parameter("delta", "δ", "What each pair adds. 1 is nothing.", 1.0, 1e4, "[]", (1.0, 50.0), typical=2.0)
WEIGHT = Parameter("p", "p", "Each variable's weight in its pairs, at most 1/(d − 1).", 0.0, 1.0, "(]")


def _vector(parameter: Parameter, value: Any, size: int, each: str) -> Array:
    values = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(values, list | tuple) and len(values) != size:
        raise InputError(f"{parameter.key} must be one number or a list of {size}, one for each {each}.")
    return np.array([parameter.checked(x) for x in (values if isinstance(values, list | tuple) else [values] * size)])


@COPULAS.register
class MM1(MaxStable):
    """ℓ^θ = Σ_(i<j) ((pᵢtᵢ)^δᵢⱼ + (pⱼtⱼ)^δᵢⱼ)^(1/δᵢⱼ) + Σ (1 − (d − 1)pⱼ)·tⱼ, with t = x^θ (Joe 1997)."""

    key = "mm1"
    title = "MM1"
    summary = "High values come together, with a strength of its own for each pair."
    max_dimension = 10
    parameters = (THETA, replace(DELTA, shape="pairs"), replace(WEIGHT, shape="each", default="1/(d − 1)"))
    theta: float
    delta: Array
    p: Array

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        self.pairs = list(combinations(range(dimension), 2))
        delta = _vector(DELTA, values["delta"], len(self.pairs), "pair")
        p = _vector(WEIGHT, values.get("p", 1.0 / (dimension - 1)), dimension, "variable")
        if p.max() * (dimension - 1) > 1.0 + 1e-12:
            raise InputError(f"For {dimension} variables p must be at most 1/{dimension - 1}, not {p.max():g}.")
        super().__init__(dimension, theta=values["theta"], delta=delta, p=p)
        self._own = np.maximum(1.0 - (dimension - 1) * p, 0.0)

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        """p is not fitted: data can hardly tell it from δ."""
        if dimension == 2 and not given:  # only θδ would count
            given = {"delta": 1.0}
        pairs = combinations(range(1, dimension + 1), 2)
        deltas = [] if "delta" in given else [replace(DELTA, key=f"delta[{i},{j}]") for i, j in pairs]

        def build(numbers: Mapping[str, float]) -> Copula:
            return cls(dimension, **{"theta": numbers.get("theta"), "delta": [numbers[p.key] for p in deltas], **given})

        return FreeNumbers((*([] if "theta" in given else [THETA]), *deltas), build)

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        names = [f"delta[{variables[i]},{variables[j]}]" for i, j in self.pairs] + [f"p[{name}]" for name in variables]
        return {"theta": self.theta, **dict(zip(names, [*self.delta.tolist(), *self.p.tolist()], strict=True))}

    def subset(self, indices: Sequence[int]) -> Copula:
        delta = [self.delta[self.pairs.index((min(pair), max(pair)))] for pair in combinations(indices, 2)]
        return MM1(len(indices), theta=self.theta, delta=delta, p=self.p[list(indices)])

    def exponent(self, x: list[Array], number: Callable[[float], Any]) -> Array:
        theta = number(self.theta)
        shared = [each * number(p) ** (1 / theta) for each, p in zip(x, self.p.tolist(), strict=True)]
        own = [max(1 - (self.dimension - 1) * number(p), number(0)) ** (1 / theta) for p in self.p.tolist()]
        deltas = zip(self.pairs, self.delta.tolist(), strict=True)
        pairs = [norm([shared[i], shared[j]], theta * number(delta)) for (i, j), delta in deltas]
        return norm([*pairs, *(each * weight for each, weight in zip(x, own, strict=True))], theta)

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        """For a pair, ℓ^θ is the asymmetric logistic's ℓ at (x^θ, y^θ)."""
        inner = AsymmetricLogistic(theta=float(self.delta[0]), p1=float(self.p[0]), p2=float(self.p[1]))
        z = self.theta * log_ratio
        log_a, log_b = inner.log_slope(z, given), inner.log_slope(-z, 1 - given)
        with quiet():
            growth = np.where(z > 0, np.log1p(np.exp(log_b - z) + np.expm1(log_a)), np.logaddexp(log_a, log_b - z))
        return np.asarray(log_a - (self.theta - 1.0) / self.theta * np.maximum(growth, 0.0))

    def log_density(self, u: Prob) -> Array:
        """With H = ℓ^θ, a sum over the ways to pair off m couples: |ψ^(d−m)(H)|·Π (−Hᵢⱼ)·Π Hₖ, all positive."""
        log_x = np.log(-u.log_p).T
        log_t, log_p = self.theta * log_x, np.log(self.p)
        bends = {}
        with quiet():
            slopes = np.tile(np.log(self._own)[:, None], len(u))
            for (i, j), delta in zip(self.pairs, self.delta, strict=True):
                z = delta * (log_p[i] + log_t[i] - log_p[j] - log_t[j])
                first, second = (log_p[k] + (1.0 / delta - 1.0) * log1pexp(sign * z) for k, sign in ((i, -1), (j, 1)))
                slopes[i], slopes[j] = np.logaddexp(slopes[i], first), np.logaddexp(slopes[j], second)
                bends[i, j] = np.log(delta - 1.0) + first - log1pexp(z) - log_t[j]

        @cache
        def pairings(rest: tuple[int, ...]) -> Array:
            """Row m sums the pairings of `rest` with m couples."""
            sums = np.full((len(rest) // 2 + 1, len(u)), -np.inf if rest else 0.0)
            if rest:
                single = pairings(rest[1:])
                sums[: len(single)] = single + slopes[rest[0]]
                for partner in rest[1:]:
                    others = pairings(tuple(k for k in rest[1:] if k != partner))
                    sums[1:] = np.logaddexp(sums[1:], others + bends[rest[0], partner])
            return sums

        outer, log_h = Gumbel(theta=self.theta), log_sum_exp(slopes + log_t, axis=0)
        rows = enumerate(pairings(tuple(range(self.dimension))))
        joint = log_sum_exp(
            np.array([row + outer.log_derivative(log_h, self.dimension - m) for m, row in rows]), axis=0
        )
        pairings.cache_clear()
        return np.asarray(joint - outer.log_derivative(log_t, 1).sum(axis=0))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        """Each tⱼ is the first of its own exponential clock and one for each pair, all divided by a stable frailty."""
        with quiet():
            t = -uniforms((count, self.dimension), rng).log_p / self._own
        for (i, j), delta in zip(self.pairs, self.delta.tolist(), strict=True):
            t[:, [i, j]] = np.minimum(t[:, [i, j]], -Gumbel(theta=delta).sample(count, rng).log_p / self.p[[i, j]])
        log_frailty = log_positive_stable(1.0 / self.theta, count, rng)
        return Gumbel(theta=self.theta).generator(np.log(t) - log_frailty[:, None]).inside()

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        raise InputError("The pairs of an MM1 copula differ in tau, so it is set by θ and δ only.")
