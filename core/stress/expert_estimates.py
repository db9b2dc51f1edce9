"""A model from what a room believes: "once in N years" moves, and "if A happens, how likely is B?"."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from msgspec import Struct
from scipy import special
from scipy.cluster.hierarchy import linkage
from scipy.optimize import brentq

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import percent
from core.base.parts import Part
from core.copulas import COPULAS, Copula
from core.copulas.build import build_copula, typical_copula
from core.copulas.elliptical import Elliptical
from core.extremes.periods import years_text
from core.margins import Margin
from core.margins.extreme import GEV
from core.margins.symmetric import Student
from core.numerics.arithmetic import Prob, quiet
from core.numerics.correlation import correlation_fault
from core.numerics.special import student_quantile
from core.stress.model import Sides

Answers = Sequence[tuple[float, float]]
"""Pairs of a return period in years and a move. Two are needed for each side that is answered."""


class Link(Struct, frozen=True, forbid_unknown_fields=True):
    """If `given` has its once-in-`years` move or worse, `then` has its own with this probability.

    Each moves in the direction of its first answer, or else falls.
    """

    given: str
    then: str
    years: float
    probability: float


def side_answers(answers: Answers, direction: int, per_year: float) -> tuple[Array, Array]:
    """The two probabilities and sizes of one side, the likelier first. A side with no answers mirrors the other."""
    if any(move == 0 or not math.isfinite(move) or not 0 < years < math.inf for years, move in answers):
        raise InputError("Each expert estimate needs a return period above 0 and a move that is not 0.")
    own = sorted(each for each in answers if each[1] * direction > 0) or sorted(answers)
    if len(own) != 2:
        raise InputError(f"Give two moves in the same direction, not {len(own)}.")
    years, sizes = np.abs(np.array(own)).T
    if not (years[0] < years[1] and sizes[0] < sizes[1]):
        raise InputError(
            f"The estimates for {years_text(years[0])} and {years_text(years[1])} contradict each other: "
            "the rarer move must be the larger."
        )
    if years[0] * per_year < 2.5:
        raise InputError(f"Once in {years_text(years[0])} is too often for this horizon. Ask about a rarer move.")
    return 1.0 / (years * per_year), sizes


def expert_maximum(answers: Answers, direction: int, per_year: float) -> Margin:
    """The GEV through both answers whose support starts at 0: size = μ·(−ln G)^(−ξ)."""
    chances, sizes = side_answers(answers, direction, per_year)
    rates = -np.log1p(-chances)
    xi = math.log(sizes[1] / sizes[0]) / math.log(rates[0] / rates[1])
    mu = float(sizes[0] * rates[0] ** xi)
    return GEV(mu=mu, sigma=xi * mu, xi=xi)


class _Thin(Margin):
    """The exponential power law, with density ∝ exp(−|x/σ|^β). β = 2 is the normal."""

    sigma: float
    beta: float

    def cdf(self, x: Array) -> Prob:
        return Prob.from_tail(special.gammaincc(1.0 / self.beta, np.abs(x / self.sigma) ** self.beta) / 2.0, x > 0)

    def quantile(self, u: Prob) -> Array:
        size = special.gammainccinv(1.0 / self.beta, 2.0 * u.tail) ** (1.0 / self.beta)
        return np.asarray(np.copysign(self.sigma * size, u.p - u.q))

    def log_density(self, x: Array) -> Array:
        constant = math.log(self.beta / (2.0 * self.sigma)) - math.lgamma(1.0 / self.beta)
        return np.asarray(constant - np.abs(x / self.sigma) ** self.beta)


class ExpertMoves(Margin):
    """Falls and rises are equally likely. Each side is half a Student distribution through its two answers, or half a
    thinner distribution where even the normal spreads them too far apart.
    """

    key = "answers"
    title = "Expert estimates"

    def __init__(self, answers: Answers, per_year: float) -> None:
        self._halves = [_half(*side_answers(answers, direction, per_year)) for direction in (-1, 1)]

    def values(self) -> dict[str, Any]:
        sides = zip(("lower", "upper"), self._halves, strict=True)
        return {f"{side}_{key}": value for side, half in sides for key, value in vars(half).items() if key != "mu"}

    def cdf(self, x: Array) -> Prob:
        with quiet():
            return Prob.from_tail(np.where(x > 0, self._halves[1].cdf(x).tail, self._halves[0].cdf(x).tail), x > 0)

    def quantile(self, u: Prob) -> Array:
        return np.where(u.p > u.q, self._halves[1].quantile(u), self._halves[0].quantile(u))

    def log_density(self, x: Array) -> Array:
        with quiet():
            return np.where(x > 0, self._halves[1].log_density(x), self._halves[0].log_density(x))


def _half(chances: Array, sizes: Array) -> Margin:
    u = Prob.of(chances).flip()

    def miss(unit: Array) -> float:
        return float(np.log(unit[1] / unit[0] * sizes[0] / sizes[1]))

    if miss(student_quantile(u, 1e5)) < 0:
        if miss(student_quantile(u, 0.3)) < 0:
            raise InputError("The two moves are too far apart for any tail. Bring them closer.")
        nu = math.exp(brentq(lambda z: miss(student_quantile(u, math.exp(z))), math.log(0.3), math.log(1e5)))
        return Student(mu=0.0, sigma=float(sizes[0] / student_quantile(u, nu)[0]), nu=nu)
    if miss(_Thin(sigma=1.0, beta=40.0).quantile(u)) > 0:
        raise InputError("The two moves are too alike for their return periods. Spread them further apart.")
    beta = brentq(lambda beta: miss(_Thin(sigma=1.0, beta=beta).quantile(u)), 1.9, 40.0)
    return _Thin(sigma=float(sizes[0] / _Thin(sigma=1.0, beta=beta).quantile(u)[0]), beta=float(beta))


def matching(
    build: Callable[[float], Copula], ends: tuple[float, float], u: Prob, corner: tuple[bool, ...], wanted: float
) -> float:
    """The parameter at which a pair's orthant is `wanted`; NaN if no value between the `ends` gives it."""

    def miss(value: float) -> float:
        return float(build(value).orthant(u, corner)[0]) / wanted - 1.0

    misses = miss(ends[0]), miss(ends[1])
    if abs(nearest := min(misses, key=abs)) < 1e-9:
        return ends[misses.index(nearest)]
    return float(brentq(miss, *ends, xtol=1e-9)) if misses[0] * misses[1] < 0 else math.nan


class Links:
    """The dependence that the links imply. A pair that nobody was asked about is joined through the others."""

    def __init__(
        self, links: Sequence[Link], variables: Sequence[str], answers: Mapping[str, Answers], per_year: float
    ):
        self._variables, self._per_year = variables, per_year
        self._directions = [1 if answers.get(name) and answers[name][0][1] > 0 else -1 for name in variables]
        self._links: dict[tuple[int, int], Link] = {}
        for link in links:
            first, second = sorted(variables.index(name) for name in (link.given, link.then))
            if first == second or (first, second) in self._links:
                raise InputError(
                    f"Give one link between two different variables, not {link.given} and {link.then} again."
                )
            if not (0 < link.probability < 1 and 1 < link.years * per_year < math.inf):
                raise InputError(
                    f"The link from {link.given} to {link.then} needs a probability above 0% and below 100%, "
                    f"and a return period of more than {years_text(1 / per_year)}."
                )
            self._links[first, second] = link

    @property
    def missing(self) -> int:
        return math.comb(len(self._variables), 2) - len(self._links)

    def _parameter(self, part: Part, pair: tuple[int, int], corner: tuple[bool, ...]) -> float:
        link, family = self._links[pair], COPULAS[part.family]
        if not family.parameters or family.parameters[0].search is None:
            raise InputError(f"The {family.title} copula has no parameter for a link to set. Choose another.")
        first, chance = family.parameters[0], 1.0 / (link.years * self._per_year)
        u = Prob.of([[chance, chance]]).flip(corner)

        def build(value: float) -> Copula:
            return typical_copula(part.with_values(**{"tau": None, first.key: value}), 2)

        assert first.search is not None
        value = matching(build, first.search, u, corner, link.probability * chance)
        if math.isnan(value):
            least, most = sorted(float(build(end).orthant(u, corner)[0]) / chance for end in first.search)
            raise InputError(
                f"The {COPULAS.title(part)} copula cannot make {link.then} follow {link.given} "
                f"{percent(link.probability)} of the time. It allows {percent(least)} to {percent(most)}; "
                f"chance alone gives {percent(chance)}."
            )
        return value

    def _filled(self, known: Mapping[tuple[int, int], float]) -> Array:
        """Each missing pair gets the product of the strengths along the strongest chain between its two."""
        size = len(self._variables)
        chains = np.eye(size)
        for (i, j), value in known.items():
            chains[i, j] = chains[j, i] = value
        for via in range(size):
            through = np.outer(chains[:, via], chains[via])
            chains = np.where(np.abs(through) > np.abs(chains), through, chains)
        for (i, j), value in known.items():
            chains[i, j] = chains[j, i] = value
        return chains

    def of_moves(self, part: Part) -> Copula:
        size, family = len(self._variables), COPULAS[part.family]
        if size > 2 and not issubclass(family, Elliptical):
            raise InputError("Links between more than two variables need the Gaussian or the Student copula.")
        known = {
            pair: self._parameter(part, pair, tuple(self._directions[i] > 0 for i in pair)) for pair in self._links
        }
        value: Any = known.get((0, 1))
        if size > 2:
            value = self._filled(known)
            if correlation_fault(value):
                raise InputError(
                    "The links contradict each other: two variables that closely follow a third must also follow "
                    "each other. Weaken the strongest link or strengthen the weakest."
                )
        return typical_copula(
            part.with_values(**{"tau": None, family.parameters[0].key: np.asarray(value).tolist()}), size
        )

    def of_maxima(self, part: Part) -> Callable[[Sides], Part]:
        """A link serves the quadrant that it was asked for and the opposite one. In the other two there is none."""
        if len(self._variables) == 2 and part.family != "nested_gumbel":
            key = COPULAS[part.family].parameters[0].key if COPULAS[part.family].parameters else ""
            own = typical_copula(part.with_values(**{"tau": None, key: self._parameter(part, (0, 1), (True, True))}), 2)
            return lambda sides: own.part() if self._alike(dict(sides), 0, 1) else Part("independence")
        if part.family not in ("gumbel", "nested_gumbel"):
            raise InputError("Links between more than two block maxima need the Gumbel or the nested Gumbel copula.")
        taus = self._filled(
            {pair: 1.0 - 1.0 / self._parameter(Part("gumbel"), pair, (True, True)) for pair in self._links}
        )

        def tree(sides: Sides) -> Part:
            named, pairs = dict(sides), combinations(range(len(taus)), 2)
            merges = linkage([1.0 - taus[i, j] * self._alike(named, i, j) for i, j in pairs], "average")

            def group(node: int) -> dict[str, Any]:
                children = merges[node - len(taus), :2].astype(int).tolist()
                members, inner = [c for c in children if c < len(taus)], [group(c) for c in children if c >= len(taus)]
                return {"members": members, "groups": inner, "theta": 1.0 / float(merges[node - len(taus), 2])}

            root = group(2 * len(taus) - 2)
            return build_copula(Part("nested_gumbel", theta=root["theta"], groups=root["groups"]), len(taus)).part()

        return tree

    def _alike(self, named: Mapping[int, int], i: int, j: int) -> bool:
        return named.get(i, 0) * named.get(j, 0) == self._directions[i] * self._directions[j]
