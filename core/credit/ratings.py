"""A rating scale: each grade's cumulative PD at some horizons, and its LGD."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.data.table import folded, match_name
from core.numerics.arithmetic import quiet

AGENCY_GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
UNRATED_NAMES = ("nr", "n.r.", "wr", "wd", "unrated", "not rated")
_LETTERS = {name: rank for rank, name in enumerate((*AGENCY_GRADES, "CC", "C", "SD", "RD", "D"))}
_LETTERS |= {"BAA": 3, "BA": 4, "CAA": 6, "CA": 7}
_DOUBLED = {rank for name, rank in _LETTERS.items() if len(name) > 1}
_NOTCHES = {"+": -1, "1": -1, "(HIGH)": -1, "": 0, "2": 0, "-": 1, "−": 1, "3": 1, "(LOW)": 1}
# Watch lists and outlooks; unsolicited, structured, expected and provisional ratings.
_MARKS = re.compile(
    r"^\([Pp]\) ?|(?:[ /]*(?:\*[+-]?|u|pi|sf|e|\((?i:sf|exp|p|u|neg|pos|stable)\)"
    r"|(?<=[ /])(?i:(?:watch|outlook|cw) ?)?(?i:neg(?:ative)?|pos(?:itive)?|stable|dev(?:eloping)?|RW[NPE])))+$"
)
_AGENCY_PDS = (0.0001, 0.0003, 0.0008, 0.002, 0.01, 0.05, 0.25)


class Grade(Struct, frozen=True, forbid_unknown_fields=True):
    """`pd` holds the chance of default by each of the scale's horizons.

    `placeholder` is the invented one-year PD that the grade began with, if it did.
    """

    name: str
    pd: tuple[float, ...]
    lgd: float | None = None
    lgd_sd: float = 0.0
    placeholder: float | None = None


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

    def placeholders(self) -> list[str]:
        """The grades whose PD is still invented. A scale with no marks shows itself by keeping most of those PDs."""
        one_year = self.pd(np.arange(len(self.grades)), np.ones(len(self.grades)))
        marks = [grade.placeholder or np.nan for grade in self.grades]
        if unmarked := bool(np.isnan(marks).all()):
            usual = {grade.name: grade.pd[0] for grade in placeholder_grades(self.names)}
            marks = [usual[name] for name in self.names]
        same = np.isclose(one_year, marks, rtol=1e-9, atol=0.0)
        return [] if unmarked and 2 * same.sum() <= len(same) else list(itertools.compress(self.names, same))

    def check(self) -> None:
        if not self.horizons or any(b <= a for a, b in itertools.pairwise((0.0, *self.horizons))):
            raise InputError("The horizons of the rating scale (rating_horizons) must be above 0 and increase.")
        names = [folded(name) for name in self.names]
        for grade in self.grades:
            with located(f"Rating {grade.name}"):
                if not grade.name.strip() or names.count(folded(grade.name)) > 1:
                    raise InputError("Each rating needs a name of its own.")
                if len(grade.pd) != len(self.horizons):
                    raise InputError(f"Give one PD for each of the {len(self.horizons)} horizons (rating_horizons).")
                for name, value in (*(("A PD", pd) for pd in grade.pd), ("The LGD", grade.lgd or 0.0)):
                    if not 0 <= value <= 1:
                        raise InputError(f"{name} must be from 0 to 100%, not {100 * value:g}%.")
                if any(later < earlier for earlier, later in itertools.pairwise(grade.pd)):
                    raise InputError("PDs are cumulative, so they cannot fall with the horizon.")
                most = 0.5 if grade.lgd is None else float(np.sqrt(grade.lgd * (1.0 - grade.lgd)))
                if grade.lgd_sd and not 0 < grade.lgd_sd < most:
                    raise InputError(
                        f"A beta distribution of this mean needs a standard deviation from 0 to below {most:.2%}."
                    )

    def pd(self, grade: Array, years: Array) -> Array:
        """The chance of default within `years` for each loan of these grades."""
        knots = np.array([0.0, *self.horizons])
        hazards = hazard(np.array([(0.0, *each.pd) for each in self.grades]).reshape(-1, len(knots)))
        piece = np.clip(np.searchsorted(knots, years) - 1, 0, len(knots) - 2)
        start, end = hazards[grade, piece], hazards[grade, piece + 1]
        with quiet():
            within = start + (end - start) * (years - knots[piece]) / np.diff(knots)[piece]
        return chance(np.where(np.isinf(start), np.inf, within))


def _placeholder(name: str, pd: float) -> Grade:
    return Grade(name, (pd,), 0.45, placeholder=pd)


def placeholder_grades(names: Sequence[str]) -> tuple[Grade, ...]:
    """Invented one-year PDs to start editing from: round figures for agency letters, else a geometric ladder."""
    by_letter = dict(zip(AGENCY_GRADES, _AGENCY_PDS, strict=True))
    letters = [name.upper() for name in names]
    if set(letters) <= by_letter.keys() and any(len(name) > 1 for name in letters):
        ranked = sorted(names, key=lambda name: by_letter[name.upper()])
        return tuple(_placeholder(name, by_letter[name.upper()]) for name in ranked)
    ladder = np.geomspace(0.005, 0.2, len(names)).tolist()
    return tuple(_placeholder(name, float(f"{pd:.2g}")) for name, pd in zip(in_grade_order(names), ladder, strict=True))


def agency_rank(name: str) -> tuple[int, int] | None:
    """Of an agency's grade: the place of its letters, and its notch."""
    found = re.fullmatch(r"([A-Z]+) ?(.*)", name.upper())
    known = found and found[1] in _LETTERS and found[2] in _NOTCHES
    return (_LETTERS[found[1]], _NOTCHES[found[2]]) if found and known else None


def are_agency_grades(names: Sequence[str]) -> bool:
    """A, B and C alone may be a lender's own."""
    ranks = [rank for name in names if (rank := agency_rank(name))]
    return 2 * len(ranks) > len(names) and any(letters in _DOUBLED for letters, _ in ranks)


def plain_grade(name: str, known: Sequence[str]) -> str:
    """Without an agency's marks, as in "BBB *-" and "BBu", unless the name is `known` with them."""
    plain = _MARKS.sub("", name)
    return plain if not match_name(name, known) and (agency_rank(plain) or match_name(plain, known)) else name


def in_grade_order(names: Sequence[str]) -> list[str]:
    """A guess: agency grades by their letters and notches, anything else by number or alphabet."""
    by_agency = are_agency_grades(names)

    def place(name: str) -> tuple[tuple[int, int], int, str]:
        return (by_agency and agency_rank(name)) or (99, 0), len(name) if name.isdigit() else 99, name.casefold()

    return sorted(names, key=place)
