"""The joint law of some variables, each seen from one side, and the model that has a law for any choice of sides."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import Array
from core.copulas import Copula
from core.copulas.base import Corner
from core.extremes.periods import years_of
from core.extremes.units import Unit
from core.margins import Margin
from core.notices import Notice
from core.numerics import Prob, quiet
from core.progress import Progress

Sides = tuple[tuple[int, int], ...]
"""Pairs of a variable's position and a direction: −1 for a fall, 1 for a rise."""
QUADRANTS = ((-1, -1), (-1, 1), (1, -1), (1, 1))
QUICK, FINE = 0.005, 3e-4
"""The relative errors that will do for a joint probability of many variables: during a drag, and in a result."""


@dataclass(frozen=True, eq=False)
class Reach:
    """How far one variable goes in one direction. A size is the move times the direction.

    The margin is that of the move itself or, if it is `mirrored`, of its negative.
    """

    margin: Margin
    direction: int
    mirrored: bool = False

    @property
    def upper(self) -> bool:
        """Whether this is the margin's upper side."""
        return (self.direction > 0) != self.mirrored

    def tail(self, size: ArrayLike) -> Prob:
        """The probability of going at least this far."""
        x = np.asarray(size, dtype=float)
        with quiet():
            return self.margin.cdf(np.clip(x if self.upper else -x, -1e150, 1e150)).flip(self.upper)

    def size(self, tail: Prob) -> Array:
        with quiet():
            x = self.margin.quantile(tail.flip(self.upper))
        return x if self.upper else -x

    @cached_property
    def end(self) -> float:
        """The largest size that the margin allows, to all intents."""
        return float(self.size(Prob.of([1e-290]))[0])

    def log_density(self, size: Array) -> Array:
        return self.margin.log_density(size if self.upper else -size)


@dataclass(frozen=True, eq=False)
class Law:
    """`corner` is where the copula has all the variables far out. Probabilities are those of tails: small is rare."""

    reaches: tuple[Reach, ...]
    copula: Copula
    corner: Corner
    notices: tuple[Notice, ...] = ()

    def tails(self, sizes: Array) -> Prob:
        return Prob.columns([reach.tail(sizes[..., index]) for index, reach in enumerate(self.reaches)])

    def all_beyond(self, tails: Prob, tolerance: float = FINE, progress: Progress | None = None) -> Array:
        """The probability that every variable is at least so far out, for tails of shape (n, d)."""
        return self.all_beyond_within(tails, tolerance, progress)[0]

    def all_beyond_within(self, tails: Prob, tolerance: float, progress: Progress | None) -> tuple[Array, Array]:
        """With its numerical error."""
        least = tails.p.min(axis=1)
        value, error = np.where(least > 1e-280, least, 0.0), np.zeros(len(least))
        rows = np.flatnonzero(value)
        if len(self.reaches) > 1 and rows.size:
            u = tails[rows].inside().flip(self.corner)
            with quiet():
                value[rows], error[rows] = self.copula.orthant_within(u, self.corner, tolerance, progress or Progress())
        return np.clip(value, 0.0, least), error

    def other_beyond(self, known: Prob, other: Prob, given: int = 0) -> Prob:
        """For a pair: P(the other is at least so far out | variable number `given` is exactly so far out)."""
        own, far = self.corner[given], self.corner[1 - given]
        with quiet():
            return self.copula.conditional(known.inside().flip(own), other.inside().flip(far), given).flip(far)

    def log_copula_density(self, tails: Prob) -> Array:
        if len(self.reaches) == 1:
            return np.zeros(len(tails))
        with quiet():
            return self.copula.log_density(tails.inside().flip(self.corner))

    def subset(self, places: list[int]) -> "Law":
        copula = self.copula.subset(places) if len(places) > 1 else self.copula
        return Law(tuple(self.reaches[i] for i in places), copula, tuple(self.corner[i] for i in places))

    def joined_by(self, copula: Copula, upper: bool = False) -> "Law":
        """The same margins under another copula, whose lower or `upper` corner is meant."""
        return Law(self.reaches, copula, (upper,) * len(self.reaches))


@dataclass(eq=False)
class Model:
    """Probabilities are for one period (a block or a horizon), of which a year has `per_year`.

    `record` is the years of evidence and `count` its independent periods; both are infinite where nobody has said.
    `when` finishes a sentence such as "both fall this far …". `labels` dates each observation.
    """

    variables: tuple[str, ...]
    units: tuple[Unit, ...]
    per_year: float
    when: str
    record: float = math.inf
    labels: Array | None = None
    notices: tuple[Notice, ...] = ()
    _laws: dict[Sides, Law] = field(default_factory=dict, init=False)
    _draws: dict[Sides, list[Law]] = field(default_factory=dict, init=False)

    one_law = True
    """Whether all quadrants belong to one distribution, so that their probabilities add up."""
    overlap = 1
    """Observations less than this far apart share rows."""

    @property
    def count(self) -> float:
        return self.record * self.per_year

    def years(self, probability: float) -> float:
        return years_of(probability, self.per_year)

    def reach(self, index: int, direction: int) -> Reach:
        raise NotImplementedError

    def observed(self, index: int, direction: int) -> Array | None:
        """The size of each observation."""
        raise NotImplementedError

    def law(self, sides: Sides, progress: Progress | None = None) -> Law:
        """The first call for some sides may have to fit their copula."""
        if sides not in self._laws:
            ordered = tuple(sorted(sides))
            if sides == ordered:
                self._laws[sides] = self._make_law(sides, progress or Progress())
            else:
                self._laws[sides] = self.law(ordered, progress).subset([ordered.index(side) for side in sides])
        return self._laws[sides]

    def has_law(self, sides: Sides) -> bool:
        return tuple(sorted(sides)) in self._laws

    def draws(self, sides: Sides, progress: Progress) -> list[Law]:
        """Laws of one or two variables that the data allow as well; none if nothing was fitted."""
        if sides not in self._draws:
            self._draws[sides] = self._make_draws(sides, progress)
        return self._draws[sides]

    def spells(self, hits: Array) -> list[str]:
        """The dates of the observations flagged. Overlapping ones count once, under the first date."""
        rows = np.flatnonzero(hits)
        assert self.labels is not None
        return list(self.labels[rows[np.diff(rows, prepend=-self.overlap) >= self.overlap]].tolist())

    def _make_law(self, sides: Sides, progress: Progress) -> Law:
        raise NotImplementedError

    def _make_draws(self, sides: Sides, progress: Progress) -> list[Law]:
        raise NotImplementedError
