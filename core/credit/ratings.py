"""A rating scale: each grade's cumulative PD at some horizons, and its LGD."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from core.arrays import Array
from core.data.table import folded
from core.errors import InputError, located
from core.numerics import quiet

AGENCY_GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
_AGENCY_PDS = (0.0001, 0.0003, 0.0008, 0.002, 0.01, 0.05, 0.25)


class Grade(Struct, frozen=True, forbid_unknown_fields=True):
    """`pd` holds the chance of default by each of the scale's horizons."""

    name: str
    pd: tuple[float, ...]
    lgd: float | None = None
    lgd_sd: float = 0.0


def hazard(pd: Array) -> Array:
    with quiet():
        return np.asarray(-np.log1p(-pd))


def chance(cumulative_hazard: Array) -> Array:
    """An infinite hazard over no time is no hazard."""
    return np.asarray(-np.expm1(-np.where(np.isnan(cumulative_hazard), 0.0, cumulative_hazard)))


@dataclass(frozen=True)
class RatingScale:
    """The best grade first. The hazard is constant between horizons, and stays at its last value beyond them."""

    grades: tuple[Grade, ...] = ()
    horizons: tuple[float, ...] = (1.0,)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(grade.name for grade in self.grades)

    def check(self) -> None:
        if not self.horizons or any(b <= a for a, b in itertools.pairwise((0.0, *self.horizons))):
            raise InputError("The horizons of the rating scale (rating_horizons) must be above 0 and increase.")
        names = [folded(name) for name in self.names]
        for grade in self.grades:
            with located(f"Rating {grade.name}"):
                if not grade.name.strip() or names.count(folded(grade.name)) > 1:
                    raise InputError("Each rating needs a name of its own.")
                if len(grade.pd) != len(self.horizons):
                    raise InputError(f"Give one PD for each of the {len(self.horizons)} rating_horizons.")
                for name, value in (*(("A PD", pd) for pd in grade.pd), ("The LGD", grade.lgd or 0.0)):
                    if not 0 <= value <= 1:
                        raise InputError(f"{name} must be from 0 to 100%, not {100 * value:g}%.")
                if any(later < earlier for earlier, later in itertools.pairwise(grade.pd)):
                    raise InputError("PDs are cumulative, so they cannot fall with the horizon.")
                most = 0.5 if grade.lgd is None else float(np.sqrt(grade.lgd * (1.0 - grade.lgd)))
                if grade.lgd_sd and not 0 < grade.lgd_sd < most:
                    raise InputError(f"A beta law of this mean needs a deviation from 0 to below {most:.2%}.")

    def pd(self, grade: Array, years: Array) -> Array:
        """The chance of default within `years` for each loan of these grades."""
        knots = np.array([0.0, *self.horizons])
        hazards = hazard(np.array([(0.0, *each.pd) for each in self.grades]).reshape(-1, len(knots)))
        piece = np.clip(np.searchsorted(knots, years) - 1, 0, len(knots) - 2)
        start, end = hazards[grade, piece], hazards[grade, piece + 1]
        with quiet():
            within = start + (end - start) * (years - knots[piece]) / np.diff(knots)[piece]
        return chance(np.where(np.isinf(start), np.inf, within))


def placeholder_grades(names: Sequence[str]) -> tuple[Grade, ...]:
    """Invented one-year PDs to start editing from: round figures for agency letters, else a geometric ladder."""
    by_letter = dict(zip(AGENCY_GRADES, _AGENCY_PDS, strict=True))
    letters = [name.upper() for name in names]
    if set(letters) <= by_letter.keys() and any(len(name) > 1 for name in letters):
        ranked = sorted(names, key=lambda name: by_letter[name.upper()])
        return tuple(Grade(name, (by_letter[name.upper()],), 0.45) for name in ranked)
    ladder = np.geomspace(0.005, 0.2, len(names)).tolist()
    return tuple(
        Grade(name, (float(f"{pd:.2g}"),), 0.45) for name, pd in zip(in_grade_order(names), ladder, strict=True)
    )


def in_grade_order(names: Sequence[str]) -> list[str]:
    """A guess: agency grades by their letters and notches, anything else by number or alphabet."""
    letters = [*AGENCY_GRADES, "CC", "C", "D"]
    bare = {
        name: name.upper().rstrip("+-−123").replace("BAA", "BBB").replace("BA", "BB").replace("CAA", "CCC")
        for name in names
    }
    if set(bare.values()) <= set(letters) and any(len(each) > 1 for each in bare.values()):
        return sorted(names, key=lambda name: (letters.index(bare[name]), not name.endswith("+"), name.casefold()))
    return sorted(names, key=lambda name: (len(name) if name.isdigit() else 99, name.casefold()))
