"""How often a scenario or a region happens. A drag and a result both read it from here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.extremes.periods import years_text
from core.joint.tails import FINE, QUICK, JointTail
from core.numerics.arithmetic import Prob
from core.stress.challengers import BEYOND_RECORD, challengers
from core.stress.model import QUADRANTS, Model, Sides
from core.stress.regions import Quadrant, Region, Strips
from core.stress.uncertainty import interval

Span = tuple[float, float]
"""A shorter and a longer return period."""


@dataclass(frozen=True, eq=False)
class Reading:
    """`spread` is the range across copulas, given only far beyond the record. `seen` is `None` with no data."""

    probability: float
    years: float
    spread: Span | None
    seen: list[str] | None


@dataclass(frozen=True, eq=False)
class Shock:
    """The event that each variable of `sides` moves at least its size in its direction."""

    model: Model
    sides: Sides
    sizes: Array

    @staticmethod
    def of(model: Model, moves: Mapping[str, float]) -> "Shock":
        """A move of 0 has no direction, so it leaves its variable free."""
        named = [(index, moves[name]) for index, name in enumerate(model.variables) if moves.get(name)]
        if not named:
            raise InputError("Give a move other than 0 for at least one variable.")
        sides = tuple((index, 1 if move > 0 else -1) for index, move in named)
        return Shock(model, sides, np.abs([move for _, move in named]))

    @property
    def moves(self) -> dict[str, float]:
        signed = zip(self.sides, self.sizes.tolist(), strict=True)
        return {self.model.variables[index]: direction * size for (index, direction), size in signed}

    def tails(self, joint: JointTail) -> Prob:
        return joint.tails(self.sizes[None, :])

    def beyond_end(self) -> int | None:
        """The place of a variable whose tail ends before its move."""
        margin_tails = self.model.joint_tail(self.sides).margin_tails
        return next((place for place, reach in enumerate(margin_tails) if self.sizes[place] > reach.end), None)

    def read(self, tolerance: float = FINE, progress: Progress | None = None) -> "ShockReading":
        """At the `QUICK` tolerance, the range across copulas of more than two variables is left for later."""
        model, joint = self.model, self.model.joint_tail(self.sides, progress)
        tails = self.tails(joint)
        value, error = (float(each[0]) for each in joint.all_beyond_within(tails, tolerance, progress))
        value = value if self.beyond_end() is None else 0.0
        years, spread = model.years(value), None
        if is_far(model, years) and len(self.sides) > 1 and (len(self.sides) == 2 or tolerance < QUICK):
            others = [float(each.all_beyond(tails, QUICK, progress)[0]) for each in challengers(model, joint, progress)]
            spread = model.years(max(value, *others)), model.years(min(value, *others))
        observed = [model.observed(*side) for side in self.sides]
        hits = [each >= size * (1 - 1e-12) for each, size in zip(observed, self.sizes, strict=True) if each is not None]
        seen = model.spells(np.all(hits, axis=0)) if hits else None
        return ShockReading(value, years, spread, seen, self, tails.p[0], error)

    def interval(self, confidence: float, progress: Progress) -> Span:
        """From the uncertainty of the parameters, for one or two variables."""
        joints = self.model.draws(self.sides, progress) if len(self.sides) <= 2 else []
        high, low = interval(
            [float(joint.all_beyond(self.tails(joint))[0]) for joint, _ in progress.each(joints)], confidence
        )
        return self.model.years(high), self.model.years(low)

    def without_each(self, progress: Progress) -> list[float]:
        """The return period with each variable left out in turn."""
        joint, places = self.model.joint_tail(self.sides, progress), range(len(self.sides))
        if len(places) == 1:
            return [math.nan]
        tails, kept = self.tails(joint), [[other for other in places if other != place] for place in places]
        chances = [joint.subset(each).all_beyond(tails[:, each], QUICK, part)[0] for each, part in progress.each(kept)]
        return [self.model.years(float(chance)) for chance in chances]

    def curve(self, place: int, factors: Array, progress: Progress) -> Array:
        """The return period as one variable's move is multiplied by each factor."""
        joint, sizes = self.model.joint_tail(self.sides, progress), np.tile(self.sizes, (len(factors), 1))
        sizes[:, place] *= factors
        return np.array(
            [self.model.years(p) for p in joint.all_beyond(joint.tails(sizes), 2 * QUICK, progress).tolist()]
        )

    def scaled_to(self, years: float, progress: Progress) -> "Shock":
        """All the moves multiplied by the one factor that gives this return period."""
        joint, wanted = self.model.joint_tail(self.sides, progress), 1.0 / (years * self.model.per_year)

        def miss(log_factor: float, tolerance: float = QUICK) -> float:
            progress(0.0)
            tails = joint.tails(self.sizes[None, :] * math.exp(log_factor))
            return math.log(max(float(joint.all_beyond(tails, tolerance, progress)[0]), 1e-300) / wanted)

        if miss(-20.0) < 0:
            least = years_text(years / math.exp(miss(-20.0)))
            raise InputError(f"Even the smallest moves in these directions come together only once in {least}.")
        high = next((each for each in (0.0, 0.7, 1.5, 3.0, 6.0, 12.0, 25.0) if miss(each) < 0), None)
        if high is None:
            raise InputError(f"No multiple of these moves is as rare as once in {years_text(years)}.")
        root = float(brentq(miss, -20.0, high, xtol=1e-10 if len(self.sides) <= 2 else 1e-4))
        if len(self.sides) > 2:
            root -= miss(root, FINE) * 0.02 / (miss(root + 0.01) - miss(root - 0.01))
        return Shock(self.model, self.sides, self.sizes * math.exp(root))


@dataclass(frozen=True, eq=False)
class ShockReading(Reading):
    """`alone` is each variable's own probability, and `error` the numerical error of the joint one."""

    shock: Shock
    alone: Array
    error: float

    @property
    def independent(self) -> float:
        return self.shock.model.years(float(self.alone.prod()))

    @property
    def comonotone(self) -> float:
        """With all the variables moving in step along the scenario's signs."""
        return self.shock.model.years(float(self.alone.min()))

    @property
    def either(self) -> float:
        """For a pair, the period of at least one of the two moves."""
        return self.shock.model.years(float(self.alone.sum()) - self.probability) if len(self.alone) == 2 else math.nan

    @property
    def pi(self) -> float:
        """The share of the way from independence to comonotonicity; NaN outside 0 to 1."""
        gap = self.independent - self.comonotone
        share = (self.independent - self.years) / gap if 0 < gap < math.inf else math.nan
        return min(max(share, 0.0), 1.0) if -1e-9 <= share <= 1 + 1e-9 else math.nan


def is_far(model: Model, years: float) -> bool:
    return BEYOND_RECORD * model.record < years < math.inf


def contradicts_record(model: Model, reading: Reading) -> bool:
    """Whether it was seen over twice as often as expected, and a Poisson count gets so high under 1% of the time.

    Every overlapping window is counted as a chance, which can only overstate what is expected.
    """
    if not reading.seen:
        return False
    expected = reading.probability * model.count * model.overlap
    return len(reading.seen) > 2.0 * expected and bool(gammainc(len(reading.seen), expected) < 0.01)


@dataclass(frozen=True, eq=False)
class Piece:
    """A whole region or, where each quadrant has its own model, its part in one `quadrant`."""

    model: Model
    region: Region
    strips: dict[Sides, Strips]
    quadrant: Quadrant | None

    @staticmethod
    def all_of(model: Model, pair: tuple[int, int], region: Region) -> list["Piece"]:
        found = {quadrant: strips for quadrant in QUADRANTS if (strips := region.strips(quadrant))}
        sides = {quadrant: tuple(zip(pair, quadrant, strict=True)) for quadrant in found}
        if model.one_distribution:
            return [Piece(model, region, {sides[quadrant]: strips for quadrant, strips in found.items()}, None)]
        return [Piece(model, region, {sides[quadrant]: strips}, quadrant) for quadrant, strips in found.items()]

    def read(self, progress: Progress | None = None) -> Reading:
        model = self.model
        own = {sides: strips.probability(model.joint_tail(sides, progress)) for sides, strips in self.strips.items()}
        value, spread = min(sum(own.values()), 1.0), None
        if is_far(model, model.years(value)):
            each = [
                [own[sides], *(strips.probability(joint) for joint in challengers(model, model.joint_tail(sides)))]
                for sides, strips in self.strips.items()
            ]
            spread = model.years(sum(map(max, each))), model.years(sum(map(min, each)))
        return Reading(value, model.years(value), spread, self._seen())

    def _seen(self) -> list[str] | None:
        first, second = next(iter(self.strips))
        x, y = self.model.observed(*first), self.model.observed(*second)
        if x is None or y is None:
            return None
        hits = self.region.contains(first[1] * x, second[1] * y)
        return self.model.spells(hits if self.quadrant is None else hits & (x > 0) & (y > 0))

    def interval(self, confidence: float, progress: Progress) -> Span:
        totals: Array = np.zeros(1)
        for (sides, strips), part in progress.each(list(self.strips.items())):
            if not (joints := self.model.draws(sides, part)):
                totals = totals + strips.probability(self.model.joint_tail(sides))
            else:
                totals = totals + [strips.probability(joint, rough=True) for joint, _ in part.each(joints)]
        high, low = interval(totals.tolist() if len(totals) > 1 else [], confidence)
        return self.model.years(high), self.model.years(low)
