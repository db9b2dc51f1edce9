"""Loans marked to market in each grade, as in CreditMetrics (Gupton, Finger and Bhatia, 1997, chapter 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, listed
from core.base.notices import Notice, Remedy, info, warning
from core.credit.book import Book, Transitions
from core.credit.faults import Faults
from core.credit.grade_tables import Curves, is_default, whole_grade
from core.credit.ratings import Grade, RatingScale
from core.credit.rows import Rows
from core.credit.steps import MOST_STEPS
from core.data.table import match_name

LONGEST, _USUAL_MATURITY = 100.0, 2.5


@dataclass(frozen=True, eq=False)
class Market:
    """`grade_of` names the grade of a rating that the matrix lacks. With `floor`, no value is below the recovery."""

    transitions: Transitions
    curves: Curves
    grade_of: Mapping[str, str]
    floor: bool

    @property
    def starts(self) -> list[str]:
        """The grades that have a row."""
        pds = self.transitions.probabilities[:, -1]
        return [grade for grade, pd in zip(self.transitions.grades, pds, strict=True) if not np.isnan(pd)]

    def scale(self, own: RatingScale) -> RatingScale:
        """The matrix's grades and PDs, with the LGDs of the analysis's `own` scale."""
        grades, pds = self.transitions.grades, np.nan_to_num(self.transitions.probabilities[:, -1]).tolist()
        given = {whole_grade(each.name, grades): each for each in reversed(own.grades)}
        known = (given.get(name, Grade(name, ())) for name in grades)
        return RatingScale(tuple(Grade(n, (pd,), g.lgd, g.lgd_sd) for n, pd, g in zip(grades, pds, known, strict=True)))

    def graded(self, ratings: Sequence[str], rows: Rows) -> list[str]:
        """Each as the matrix names it, where it does."""
        found = [
            name if is_default(name) else whole_grade(self.grade_of.get(name, name), self.transitions.grades) or name
            for name in ratings
        ]
        if moved := [f"{old} as {new}" for old, new in zip(ratings, found, strict=True) if old.upper() != new.upper()]:
            rows.note(info("whole_grades", f"To fit the transition matrix, read {listed(sorted(set(moved)), 4)}."))
        return found

    def terms(
        self, rows: Rows, rating: Array, names: Sequence[str], maturity: Array, defaulted: Array
    ) -> tuple[Array, Array]:
        """The coupons, NaN for par, and the maturities. It refuses the loans that cannot be valued."""
        faults, columns, grades = rows.faults, rows.layout.columns, self.transitions.grades
        if "rating" not in columns:
            raise InputError("Migration needs each loan's rating (columns.rating).")
        if np.isnan(maturity).all():
            raise InputError("Migration needs each loan's maturity, or its maturity date and a reporting date.")
        if len(rating) > (most := MOST_STEPS // (len(grades) + 3)):
            raise InputError(f"With {len(grades)} grades, migration takes at most {most:,} loans.")
        faults.require("rating", (rating < 0) & ~defaulted, "The rating is missing")
        known = np.array([*(match_name(name, self.starts) is not None for name in names), True])[rating] | defaulted
        lacking = [names[code] for code in np.unique(rating[~known & faults.kept])]
        offers = (
            Remedy(f"Treat as {grade}", {"grade_of": {**self.grade_of, **dict.fromkeys(lacking, grade)}})
            for grade in self.starts[-3:-1]
        )
        faults.require("rating", ~known, f"The transition matrix lacks {listed(lacking)}, which is the rating", *offers)
        unknown, fault = (
            ~(maturity <= LONGEST) & ~defaulted & faults.kept,
            f"Maturity is missing or over {LONGEST:g} years",
        )
        if unknown.any() and rows.layout.mends.get("maturity") == "limit":
            faults.corrected(
                "maturity", f"{fault} in {faults.rows(unknown)}. It is taken as {_USUAL_MATURITY:g} years."
            )
        else:
            faults.require(
                "maturity", unknown, fault, faults.correction("maturity", "limit", f"Use {_USUAL_MATURITY:g} years")
            )
        if "pd" in columns:
            text = f"In migration the transition matrix gives the PDs, and {columns['pd']} only says who is in default."
            rows.note(info("matrix_pds", text))
        coupon = rows.share("coupon")
        given = coupon[faults.kept & ~np.isnan(coupon)]
        if len(given) and np.median(given) > 0.25 and not rows.has_unit("coupon"):
            text = f"The median coupon is {np.median(given):.0%}. Is {columns['coupon']} in percent?"
            rows.note(warning("coupon_unit", text, rows.read_as("coupon", "percent", "Read as percent")))
        if gaps := int((np.isnan(coupon) & faults.kept & ~defaulted).sum()):
            text = f"Nothing gives the coupon of {counted(gaps, 'loan')} (columns.coupon),"
            rows.note(warning("par_coupons", f"{text} so each pays its grade's par rate."))
        return coupon, np.where(maturity <= LONGEST, maturity, _USUAL_MATURITY)

    def reach_notices(self, maturity: Array) -> list[Notice]:
        years = self.curves.years
        longer = int((maturity - 1.0 > years[-1] + 1e-9).sum()) * (len(years) > 1)
        text = f"The curves end {years[-1]:g} years after the horizon."
        text += f" Their last rates serve for {counted(longer, 'longer loan')}."
        return [info("short_curves", text)] if longer else []

    def factors(self, maturity: Array) -> tuple[Array, Array]:
        """The value at the horizon of a yearly coupon of 1, and of the principal: a column for each grade.

        Coupons fall due at maturity and whole years before it. What is paid by the horizon is not discounted.
        """
        terms, place = np.unique(maturity, return_inverse=True)

        def discounts(years: Array) -> Array:
            rates = np.array([np.interp(years, self.curves.years, own) for own in self.curves.rates])
            return np.asarray((1.0 + rates) ** -np.maximum(years, 0.0)).T

        annuity = np.zeros((len(terms), len(self.curves.rates)))
        for back in range(int(np.ceil(terms.max()))):
            due = terms - back > 1e-9
            annuity[due] += discounts(terms[due] - back - 1.0)
        return annuity[place], discounts(terms - 1.0)[place]


def marked_to_market(book: Book, coupon: Array, market: Market) -> Book:
    """The book's ratings are the matrix's grades. A loan with no coupon pays its grade's par rate."""
    annuity, principal = market.factors(book.maturity)
    grade = np.minimum(book.rating, len(market.transitions.grades) - 1)
    own = np.arange(len(book)), grade
    # The coupons still to come, with the part of the next that has accrued taken off.
    later = annuity[own] - 1.0 - np.where(book.maturity > 1, -book.maturity % 1.0, 0.0)
    par = np.divide(1.0 - principal[own], later, out=market.curves.rates[grade, 0], where=later > 1e-6)
    values = np.where(np.isnan(coupon), par, coupon)[:, None] * annuity + principal
    values = np.maximum(values, 1.0 - book.lgd[:, None]) if market.floor else values
    # A loan that is in default already loses its LGD, as it does without migration.
    values[book.one_year_pd == 1] = 1.0
    return replace(book, transitions=market.transitions, grade=grade, values=values)


def recovery_notices(book: Book, faults: Faults) -> list[Notice]:
    """A well secured, long loan on a poor grade's curve can be worth less than it would recover."""
    assert book.values is not None
    below = np.zeros(len(faults.kept), bool)
    below[book.position] = (book.values.min(axis=1) < 1.0 - book.lgd - 1e-12) & (book.exposure > 0)
    if not below.any():
        return []
    text = f"In a poor grade the loans of {faults.rows(below)} are worth less than they recover,"
    text += " so a default then is a gain."
    return [warning("default_gains", text, Remedy("Floor values at the recovery", {"recovery_floor": True}))]
