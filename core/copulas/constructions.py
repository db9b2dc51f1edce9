"""Copulas made from other copulas: mixtures, and Khoudraji's way to make one asymmetric."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.parts import Parameter, Part
from core.base.progress import Progress
from core.copulas.base import ALL_ROTATIONS, COPULAS, Copula, Corner, FreeNumbers, Rename, uniforms
from core.copulas.build import build_copula, free_numbers, renamed, typed_part
from core.copulas.extreme_families import share
from core.numerics.arithmetic import Prob, log_sum_exp, quiet

WEIGHT = Parameter("weight", "Weight", "This component's share of the scenarios.", 0.0, 1.0, "[]", (0.0, 1.0))
MOST_COMPONENTS = 6


def inner_part(written: Any) -> Part:
    part = Part.read(written)
    family = COPULAS[part.family]
    if family.nonparametric:
        raise InputError(f"The {family.title} copula has no parameters, so it cannot be a part of another.")
    if family.moving or family.key == "vine":
        raise InputError(f"The {family.title} copula is fitted in a way of its own, so it cannot be a part of another.")
    if chosen := [option.key for option in family.options if option.key in part.values]:
        raise InputError(f"A copula that is a part of another cannot be fitted with {chosen[0]}.")
    return part


def prefixed(free: FreeNumbers, prefix: str) -> FreeNumbers:
    """The same numbers under keys that cannot clash with those of a neighbour."""
    return FreeNumbers(
        tuple(replace(p, key=prefix + p.key) for p in free.parameters),
        lambda numbers: free.build({p.key: numbers[prefix + p.key] for p in free.parameters}),
    )


def _components(values: Mapping[str, Any]) -> tuple[list[Part], list[float | None]]:
    written = values.get("components", Mixture.parameters[0].typical)
    if not isinstance(written, list | tuple) or not 2 <= len(written) <= MOST_COMPONENTS:
        raise InputError(f"components must be a list of 2 to {MOST_COMPONENTS} copulas.")
    parts = [inner_part(each) for each in written]
    weights = [WEIGHT.checked(part.values["weight"]) if "weight" in part.values else None for part in parts]
    total = sum(weight or 0.0 for weight in weights)
    if total > 1.0 + 1e-9 or (None not in weights and total < 1.0 - 1e-9):
        raise InputError(f"The weights must add up to 1, not {total:.10g}.")
    if weights.count(None) == 1:
        weights[weights.index(None)] = max(1.0 - total, 0.0)
    return [part.with_values(weight=None) for part in parts], weights


@COPULAS.register
class Mixture(Copula):
    """C = Σ wₖCₖ. One weight may be left to make up the rest."""

    key = "mixture"
    title = "Mixture"
    summary = "Each scenario comes from one of several copulas, as in calm and stressed times."
    max_dimension = None
    parameters = (
        Parameter("components", "Components", "Weighted copulas.", typical=("clayton", "gumbel"), shape="components"),
    )

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        parts, weights = _components(values)
        if None in weights:
            raise InputError("Give the weights of the components, or choose data to fit to.")
        self.weights = np.array(weights, dtype=float)
        self.copulas = []
        for number, part in enumerate(parts, 1):
            with located(f"Component {number}"):
                self.copulas.append(build_copula(part, dimension))
        components = [{**c.part().written(), "weight": w} for c, w in zip(self.copulas, weights, strict=True)]
        has_density = all(copula.has_density for copula in self.copulas)
        super().__init__(dimension, components=components, has_density=has_density)

    @classmethod
    def of(cls, copulas: Sequence[Copula], weights: Sequence[float]) -> "Mixture":
        components = [{**c.part().written(), "weight": float(w)} for c, w in zip(copulas, weights, strict=True)]
        return cls(copulas[0].dimension, components=components)

    @classmethod
    def typed(cls, values: Mapping[str, Any], dimension: int) -> dict[str, Any]:
        """Open weights share what is left equally. The last stays open, to make up the rest."""
        parts = [Part.read(each) for each in values.get("components", cls.parameters[0].typical)]
        open_ones = [index for index, part in enumerate(parts) if "weight" not in part.values]
        left = 1.0 - sum(part.values.get("weight", 0.0) for part in parts)
        for index in open_ones[:-1]:
            parts[index] = parts[index].with_values(weight=math.floor(100.0 * left / len(open_ones)) / 100.0)
        return {**values, "components": [typed_part(part, dimension).written() for part in parts]}

    @classmethod
    def renamed(cls, values: Mapping[str, Any], rename: Rename) -> dict[str, Any]:
        if "components" not in values:
            return dict(values)
        _components(values)
        return {**values, "components": [renamed(Part.read(each), rename).written() for each in values["components"]]}

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        """Each free weight is a share of what those before it have left."""
        parts, weights = _components(given)
        inner = []
        for number, part in enumerate(parts, 1):
            with located(f"Component {number}"):
                free = prefixed(free_numbers(part, dimension), f"{number}.")
            # Twins that start alike would never part.
            twins = sum(part == other for other in parts[: number - 1])
            starts = (replace(p, typical=_moved(p, 1.0 - 0.6**twins)) for p in free.parameters)
            inner.append(replace(free, parameters=tuple(starts)))
        open_ones = [index for index, weight in enumerate(weights) if weight is None]
        shares = {
            index: replace(
                WEIGHT,
                key=f"{index + 1}.{'share of the weight left' if index else 'weight'}",
                typical=1.0 / (len(open_ones) - place),
            )
            for place, index in enumerate(open_ones[:-1])
        }

        def build(numbers: Mapping[str, float]) -> Copula:
            filled = [weight or 0.0 for weight in weights]
            for index in open_ones:
                filled[index] = max(1.0 - sum(filled), 0.0) * (numbers[shares[index].key] if index in shares else 1.0)
            return cls.of([free.build(numbers) for free in inner], filled)

        return FreeNumbers((*shares.values(), *(p for free in inner for p in free.parameters)), build)

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        return {
            f"{number}.{key}": value
            for number, (copula, weight) in enumerate(zip(self.copulas, self.weights.tolist(), strict=True), 1)
            for key, value in {"weight": weight, **copula.numbers(variables)}.items()
        }

    def subset(self, indices: Sequence[int]) -> Copula:
        return self.of([copula.subset(indices) for copula in self.copulas], self.weights.tolist())

    def _mean(self, value: Callable[[Copula], Any]) -> Array:
        return np.asarray(sum(w * np.asarray(value(c)) for c, w in zip(self.copulas, self.weights, strict=True)))

    def log_density(self, u: Prob) -> Array:
        with quiet():
            return log_sum_exp(np.array([c.log_density(u) for c in self.copulas]) + np.log(self.weights)[:, None], 0)

    def cdf(self, u: Prob) -> Array:
        return self._mean(lambda copula: copula.cdf(u))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        return self._mean(lambda copula: copula.orthant(u, corner))

    def orthant_within(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[Array, Array]:
        value, error = self._mean(lambda copula: copula.orthant_within(u, corner, tolerance, progress))
        return value, error

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        def both(copula: Copula) -> tuple[Array, Array]:
            tails = copula.conditional(u, v, given)
            return tails.p, tails.q

        return Prob(*self._mean(both))

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        raise InputError("Give tau to the components, not to the mixture.")

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        chosen = rng.choice(len(self.copulas), count, p=self.weights)
        p, q = np.empty((2, count, self.dimension))
        for index, copula in enumerate(self.copulas):
            rows = np.flatnonzero(chosen == index)
            draws = copula.sample(len(rows), rng)
            p[rows], q[rows] = draws.p, draws.q
        return Prob(p, q)

    def tail_coefficient(self, corner: Corner) -> float:
        return float(self._mean(lambda copula: copula.tail_coefficient(corner)))

    def spearman_rho(self) -> float:
        return float(self._mean(lambda copula: copula.spearman_rho()))

    def gini_gamma(self) -> float:
        return float(self._mean(lambda copula: copula.gini_gamma()))


def _moved(parameter: Parameter, share: float) -> float:
    """The typical value, moved a share of the way to the low end of its range."""
    assert parameter.search
    return float(parameter.typical + share * (max(parameter.search[0], -parameter.typical) - parameter.typical))


@COPULAS.register
class Khoudraji(Copula):
    """C = u^(1−p₁)·v^(1−p₂)·B(u^p₁, v^p₂) for a base copula B. With Gumbel's it is the asymmetric logistic."""

    key = "khoudraji"
    title = "Khoudraji"
    summary = "Another copula made asymmetric: the two variables take unequal parts in it."
    rotations = ALL_ROTATIONS
    parameters = (
        Parameter("base", "Base", "The copula that is made asymmetric.", typical="gumbel", shape="part"),
        share("p1", "p₁", "The dependent share of the first variable.", 0.7),
        share("p2", "p₂", "The dependent share of the second variable.", 0.9),
    )

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        with located("Base"):
            self.inner = build_copula(inner_part(values["base"]), 2)
        self._shares = np.array([values["p1"], values["p2"]])
        super().__init__(2, **{**values, "base": self.inner.part().written()}, has_density=self.inner.has_density)

    @classmethod
    def typed(cls, values: Mapping[str, Any], dimension: int) -> dict[str, Any]:
        filled = super().typed(values, dimension)
        return {**filled, "base": typed_part(Part.read(filled["base"]), 2).written()}

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        with located("Base"):
            base = prefixed(free_numbers(inner_part(given.get("base", cls.parameters[0].typical)), 2), "base.")
        shares = tuple(p for p in cls.parameters[1:] if p.key not in given)

        def build(numbers: Mapping[str, float]) -> Copula:
            return cls(2, **{**given, "base": base.build(numbers).part()}, **{p.key: numbers[p.key] for p in shares})

        return FreeNumbers((*base.parameters, *shares), build)

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        base = {f"base.{key}": value for key, value in self.inner.numbers(variables).items()}
        return {**base, "p1": float(self._shares[0]), "p2": float(self._shares[1])}

    def subset(self, indices: Sequence[int]) -> Copula:
        first, second = self._shares[list(indices)].tolist()
        return Khoudraji(2, base=self.inner.subset(indices).part(), p1=first, p2=second)

    def _split(self, u: Prob) -> tuple[Prob, Prob]:
        """The factors of u that go to the base and to independence."""
        return Prob.from_log(self._shares * u.log_p).inside(), Prob.from_log((1.0 - self._shares) * u.log_p)

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False, False))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        """A variable is low only if both its factors are, so it is high if the base's is, or else the other is."""
        base, free = self._split(u)
        ways = [
            [(True, 1.0), (False, free.q[:, j])] if upper else [(False, free.p[:, j])] for j, upper in enumerate(corner)
        ]
        return np.asarray(sum(self.inner.orthant(base, (a, b)) * x * y for a, x in ways[0] for b, y in ways[1]))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        both = Prob.columns([v, u] if given else [u, v])
        base, free = self._split(Prob(both.p.reshape(-1, 2), both.q.reshape(-1, 2)))
        own, other, share = base[:, given], base[:, 1 - given], self._shares[given]
        at = self.inner.conditional(own, other, given)
        below = share * at.p + (1.0 - share) * self.inner.cdf(base) / own.p
        above = share * at.q + (1.0 - share) * self.inner.orthant(base, (given == 1, given == 0)) / own.p
        rest, shape = free[:, 1 - given], both.p.shape[:-1]
        return Prob((rest.p * below).reshape(shape), (rest.q + rest.p * above).reshape(shape))

    def log_density(self, u: Prob) -> Array:
        base, (p1, p2) = self._split(u)[0], self._shares
        a, b = base[:, 0], base[:, 1]
        with quiet():
            terms = [
                np.log(p1 * p2) + self.inner.log_density(base),
                np.log(p1 * (1.0 - p2) * self.inner.conditional(a, b, 0).p) - b.log_p,
                np.log((1.0 - p1) * p2 * self.inner.conditional(b, a, 1).p) - a.log_p,
                np.log((1.0 - p1) * (1.0 - p2) * self.inner.cdf(base)) - a.log_p - b.log_p,
            ]
        return log_sum_exp(np.array(terms), axis=0)

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        base, free = self.inner.sample(count, rng).log_p, uniforms((count, 2), rng).log_p
        with quiet():
            return Prob.from_log(np.maximum(base / self._shares, free / (1.0 - self._shares))).inside()

    def tail_coefficient(self, corner: Corner) -> float:
        """The base's P(corner at p₁t and p₂t)/t, at the tiny t where its known diagonal limit is met best."""
        limit = self.inner.tail_coefficient(corner)
        if (
            not limit
            or not self._shares.all()
            or any(p < 1 for p, up in zip(self._shares, corner, strict=True) if not up)
        ):
            return 0.0
        t = np.array([[1e-12], [1e-30], [1e-90], [1e-250]])
        diagonal, wanted = (
            self.inner.orthant(Prob.of(t * shares).flip(corner), corner) / t[:, 0]
            for shares in (np.ones(2), self._shares)
        )
        return float(wanted[np.argmin(np.abs(diagonal - limit))])

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        raise InputError("Give tau to the base, not to the Khoudraji copula.")
