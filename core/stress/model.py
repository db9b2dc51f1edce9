"""The joint distribution of some variables, each seen from one side, and the model that has a distribution for any
choice of sides."""

import math
from dataclasses import dataclass, field

import numpy as np

from core.base.arrays import Array
from core.base.notices import Notice
from core.base.progress import Progress
from core.extremes.periods import spell_starts, years_of
from core.extremes.units import Unit
from core.joint.tails import JointTail, MarginTail

Sides = tuple[tuple[int, int], ...]
"""Pairs of a variable's position and a direction: −1 for a fall, 1 for a rise."""
QUADRANTS = ((-1, -1), (-1, 1), (1, -1), (1, 1))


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
    _joint_tails: dict[Sides, JointTail] = field(default_factory=dict, init=False)
    _draws: dict[Sides, list[JointTail]] = field(default_factory=dict, init=False)

    one_distribution = True
    """Whether all quadrants belong to one distribution, so that their probabilities add up."""
    overlap = 1
    """Observations less than this far apart share rows."""

    @property
    def count(self) -> float:
        return self.record * self.per_year

    def years(self, probability: float) -> float:
        return years_of(probability, self.per_year)

    def margin_tail(self, index: int, direction: int) -> MarginTail:
        raise NotImplementedError

    def observed(self, index: int, direction: int) -> Array | None:
        """The size of each observation."""
        raise NotImplementedError

    def joint_tail(self, sides: Sides, progress: Progress | None = None) -> JointTail:
        """The first call for some sides may have to fit their copula."""
        if sides not in self._joint_tails:
            ordered = tuple(sorted(sides))
            if sides == ordered:
                self._joint_tails[sides] = self._make_joint_tail(sides, progress or Progress())
            else:
                self._joint_tails[sides] = self.joint_tail(ordered, progress).subset(
                    [ordered.index(side) for side in sides]
                )
        return self._joint_tails[sides]

    def has_joint_tail(self, sides: Sides) -> bool:
        return tuple(sorted(sides)) in self._joint_tails

    def draws(self, sides: Sides, progress: Progress) -> list[JointTail]:
        """Laws of one or two variables that the data allow as well; none if nothing was fitted."""
        if sides not in self._draws:
            self._draws[sides] = self._make_draws(sides, progress)
        return self._draws[sides]

    def spells(self, hits: Array) -> list[str]:
        """The dates of the observations flagged. Overlapping ones count once, under the first date."""
        rows = np.flatnonzero(hits)
        assert self.labels is not None
        return list(self.labels[rows[spell_starts(rows, self.overlap)]].tolist())

    def _make_joint_tail(self, sides: Sides, progress: Progress) -> JointTail:
        raise NotImplementedError

    def _make_draws(self, sides: Sides, progress: Progress) -> list[JointTail]:
        raise NotImplementedError
