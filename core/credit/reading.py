"""From a table of loans to a `Book`, with a notice for whatever is in doubt."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.formatting import counted, listed, percent
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.progress import Progress
from core.credit import tape
from core.credit.book import Book
from core.credit.columns import ROLES
from core.credit.grade_tables import is_default
from core.credit.migration import Market, marked_to_market, recovery_notices
from core.credit.ratings import (
    UNRATED_NAMES,
    are_agency_grades,
    chance,
    hazard,
    in_grade_order,
    placeholder_grades,
    plain_grade,
)
from core.credit.rows import Layout, Rows
from core.credit.sectors import MOST_SECTORS
from core.data.roles import categories
from core.data.table import DataColumn, DataTable, match_name
from core.data.units import named_years
from core.numerics.arithmetic import quiet
from core.numerics.sorting import dense_codes

USUAL_LGD = 0.45
MOST_RATINGS = 100
LARGEST_EXPOSURE = 1e30
ONE_SECTOR, UNRATED = "All", "Unrated"
# A lone "A" is left out: lenders' own scales use it too.
_SAFE_GRADES = ("AA", "BBB", "BAA")
_HIGH_PD, _HIGH_SAFE_PD = 0.25, 0.025
_BAND_EDGES = (0.001, 0.003, 0.01, 0.03, 0.1)
PD_BANDS = ("PD < 0.1%", "0.1–0.3%", "0.3–1%", "1–3%", "3–10%", "PD ≥ 10%")


def read_book(
    table: DataTable, layout: Layout, progress: Progress, market: Market | None = None
) -> tuple[Book, list[Notice]]:
    """With a `market` the loans migrate, and its matrix gives their PDs."""
    if "exposure" not in layout.columns:
        raise InputError("Choose the column that holds the exposure (columns.exposure).")
    if not layout.columns.keys() & {"pd", "rating"}:
        raise InputError("Choose the column that holds the PD or the rating (columns.pd or columns.rating).")
    reader = _Reader(table, layout, progress, market)
    return reader.book(), reader.faults.notices


class _Reader(Rows):
    def __init__(self, table: DataTable, layout: Layout, progress: Progress, market: Market | None) -> None:
        super().__init__(table, replace(layout, scale=market.scale(layout.scale)) if market else layout, progress)
        self.market = market
        self.rating, self.rating_names = self.plain_ratings()
        self.grade = _recoded(self.rating, self.rating_names, self.layout.scale.names)

    def plain_ratings(self) -> tuple[Array, tuple[str, ...]]:
        codes, written = self.labels("rating", 5 * MOST_RATINGS)
        plain = [plain_grade(name, self.layout.scale.names) for name in written]
        if marked := [f'"{old}" as {new}' for old, new in zip(written, plain, strict=True) if old != new]:
            self.note(info("rating_marks", f"Agencies' marks on the ratings are ignored. Read {listed(marked, 3)}."))
        if self.market:
            plain = self.market.graded(plain, self)
        names = tuple(dict.fromkeys(plain))
        if len(names) > MOST_RATINGS:
            text = f"{self.layout.columns['rating']} has {len(names):,} different values; the limit is {MOST_RATINGS}."
            raise InputError(f"columns.rating: {text}")
        return np.array([*map(names.index, plain), -1])[codes], names

    def book(self) -> Book:
        faults, layout = self.faults, self.layout
        exposure = self.non_negative("exposure")
        faults.require("exposure", np.isnan(exposure), "Exposure is missing")
        faults.require("exposure", exposure > LARGEST_EXPOSURE, "Exposure is beyond any amount", values=exposure)
        rates = tape.exchange_rates(self)
        exposure = exposure * rates + tape.converted_undrawn(self, rates)
        maturity = tape.maturities(self)
        given, coupon = self.given_pds(), None
        if self.market:
            coupon, maturity = self.market.terms(self, self.rating, self.rating_names, maturity, given == 1)
        years = np.full(len(maturity), layout.horizon) if layout.roll_over else np.fmin(maturity, layout.horizon)
        one_year_pd, pd, from_scale = self.probabilities(given, years)
        lgd, lgd_sd = self.severities()
        sector, sectors = self.sectors()
        optional: dict[str, Any] = {
            role: self.frontier_numbers(role, rates) for role in ("spread", "lowest", "highest")
        }
        optional |= {"weights": tape.sector_weights(self), "asset_class": tape.asset_classes(self)}
        optional |= {"sales": tape.sales(self), "pd_sd": self.numbers("pd_sd") if "pd_sd" in layout.columns else None}
        if not faults.kept.any():
            raise InputError("The book has no loans.")
        if "name" in layout.columns:
            with located("columns.name"):
                self.warn_of_names(self.table[layout.columns["name"]])
        rating, ratings = self.ratings(one_year_pd)
        every_row = Book(
            exposure=exposure,
            pd=pd,
            one_year_pd=one_year_pd,
            lgd=lgd,
            lgd_sd=lgd_sd,
            years=years,
            maturity=maturity,
            sector=sector,
            rating=rating,
            obligor=self.obligors(),
            from_scale=from_scale,
            position=np.arange(len(exposure)),
            sectors=sectors,
            ratings=ratings,
            **optional,
        )
        self.progress.check()
        book = every_row if faults.kept.all() else every_row.take(faults.kept)
        book = self.aligned(book) if "obligor" in layout.columns else book
        if self.market is None or coupon is None:
            return book
        faults.notices.extend(self.market.reach_notices(book.maturity))
        book = marked_to_market(book, coupon[book.position], self.market)
        faults.notices.extend(recovery_notices(book, faults))
        return book

    def warn_of_names(self, column: DataColumn) -> None:
        if "obligor" in self.layout.columns:
            return
        rows = np.flatnonzero(self.faults.kept & ~column.missing)
        codes = categories(column)[0][rows]
        repeats = np.zeros(len(self.table), bool)
        repeats[rows] = np.bincount(codes)[codes] > 1
        if repeats.any():
            text = (
                f"The same {column.name} comes more than once, in {self.faults.rows(repeats)}. Each row counts as a "
                "loan that defaults on its own."
            )
            together = Remedy("They are one obligor's", {"columns": {**self.layout.columns, "obligor": column.name}})
            self.note(warning("repeated_loans", text, together))

    def given_pds(self) -> Array:
        """For one year. In migration only the loans in default have their own."""
        pd = np.where(tape.defaulted(self), 1.0, self.share("pd"))
        if not self.market:
            return pd
        rated = np.array(
            [*(is_default(name) and not match_name(name, self.market.starts) for name in self.rating_names), False]
        )
        return np.where((pd == 1) | rated[self.rating], 1.0, np.nan)

    def probabilities(self, one_year: Array, years: Array) -> tuple[Array, Array, Array]:
        """Over one year and over `years`, and where they come from the scale."""
        faults, scale = self.faults, self.layout.scale
        gaps = np.isnan(one_year)
        faults.require("pd", gaps & (self.rating < 0), "There is neither a PD nor a rating")
        if (unknown := gaps & (self.grade < 0) & faults.kept).any():
            names = [self.rating_names[code] for code in np.unique(self.rating[unknown])]
            if not scale.grades and "pd" not in self.layout.columns:
                start = {"ratings": msgspec.to_builtins(placeholder_grades(names)), "rating_horizons": [1.0]}
                text = f"The ratings {listed(in_grade_order(names), 8)} need PDs: fill in the rating scale (ratings)."
                raise Refusal(text, Remedy("Start from placeholder PDs", start))
            faults.require("rating", unknown, f"There is no PD, and the rating scale lacks {listed(names)},")
        from_scale = gaps & faults.kept
        with quiet():
            pd = np.where(years == 1.0, one_year, chance(hazard(one_year) * years))
        if from_scale.any():
            grade = self.grade[from_scale]
            one_year = one_year.copy()
            one_year[from_scale], pd[from_scale] = (
                scale.pd(grade, np.ones(len(grade))),
                scale.pd(grade, years[from_scale]),
            )
            if "pd" in self.layout.columns and not self.market:
                self.note(
                    info("missing_pd", f"The PD is missing in {faults.rows(from_scale)}, so the rating scale gives it.")
                )
            used = {scale.names[code] for code in np.unique(grade)}
            if invented := [name for name in scale.placeholders() if name in used]:
                which = "the rating scale" if len(invented) == len(used) else listed(invented, 8)
                self.note(
                    warning("placeholder_pds", f"The PDs of {which} are placeholders, not estimates. Enter your own.")
                )
        if "pd" in self.layout.columns and not self.market:
            self.warn_of_unit(one_year, faults.kept & ~gaps)
        if (years_named := named_years(self.layout.columns.get("pd", ""))) and abs(years_named - 1) > 0.02:
            text = f"{self.layout.columns['pd']} is read as the PD over one year, though its name gives another term."
            self.note(warning("pd_term", f"{text} Convert it, or use the rating scale, which takes any horizons."))
        return one_year, pd, from_scale

    def warn_of_unit(self, one_year: Array, given: Array) -> None:
        """A good book in percent has no PD above 1, so only its level or its ratings give it away."""
        if not given.any() or self.has_unit("pd"):
            return
        safe = [code for code, name in enumerate(self.rating_names) if name.upper().startswith(_SAFE_GRADES)]
        own, best = one_year[given], one_year[given & np.isin(self.rating, safe)]
        if len(own) > 1 and np.median(own) > _HIGH_PD:
            text = f"The median one-year PD is {percent(float(np.median(own)))}."
        elif len(best) and np.median(best) > _HIGH_SAFE_PD:
            text = f"The median one-year PD of the investment grades is {percent(float(np.median(best)))}."
        else:
            return
        self.note(
            warning(
                "pds_in_percent",
                f"{text} Are the PDs written in percent?",
                self.read_as("pd", "percent", "Read as percent"),
            )
        )

    def severities(self) -> tuple[Array, Array]:
        faults, layout = self.faults, self.layout
        role = "recovery" if "recovery" in layout.columns else "lgd"
        lgd = 1.0 - self.share(role) if role == "recovery" else self.share(role)
        gaps = np.isnan(lgd)
        grades = [(np.nan if each.lgd is None else each.lgd, each.lgd_sd) for each in layout.scale.grades]
        graded_lgd, graded_sd = np.array([*grades, (np.nan, 0.0)])[self.grade].T
        lgd = np.where(gaps, graded_lgd, lgd)
        if (bare := np.isnan(lgd) & faults.kept).any():
            if layout.lgd is None and role in layout.columns:
                usual = Remedy(f"Use {USUAL_LGD:.0%}", {"lgd": USUAL_LGD})
                faults.require(role, bare, f"{ROLES[role].label} is missing", usual)
            elif layout.lgd is None:
                text = f"Nothing gives the LGD of {counted(int(bare.sum()), 'loan')}, so it is {USUAL_LGD:.0%}."
                self.note(warning("default_lgd", f"{text} Set another under More (lgd)."))
            lgd = np.where(bare, USUAL_LGD if layout.lgd is None else layout.lgd, lgd)
        if role in layout.columns and (filled := gaps & faults.kept).any():
            self.note(
                info(
                    "missing_lgd",
                    f"{ROLES[role].label} is missing in {faults.rows(filled)}: the rating's or the common LGD serves.",
                )
            )
        deviation = self.share("lgd_sd")
        if "lgd_sd" in layout.columns and (unsaid := np.isnan(deviation) & faults.kept).any():
            self.note(
                info(
                    "missing_lgd_sd",
                    f"The LGD standard deviation is missing in {faults.rows(unsaid)}, so it is the rating's, or 0.",
                )
            )
        deviation = np.where(np.isnan(deviation), graded_sd, deviation)
        with quiet():
            most = np.sqrt(lgd * (1.0 - lgd))
        valid = np.where(deviation < most * (1.0 - 1e-9), deviation, 0.99 * most)
        fault = "No beta distribution has an LGD standard deviation of √(LGD × (1 − LGD)) or more, as"
        return lgd, faults.within("lgd_sd", deviation, valid, fault, "Use 99% of the limit")

    def sectors(self) -> tuple[Array, tuple[str, ...]]:
        faults, wanted = self.faults, self.layout.sectors
        if "sector" not in self.layout.columns:
            if len(wanted) > 1:
                one = Remedy("Use one sector", {"sectors": [], "correlation": 0.2, "repaired_from": None})
                raise Refusal("There are several sectors, but no column says which a loan is in (columns.sector).", one)
            return np.zeros(len(self.table), np.int64), wanted or (ONE_SECTOR,)
        codes, names = self.labels("sector", MOST_SECTORS)
        faults.require("sector", codes < 0, "The sector is missing")
        present = in_grade_order([names[code] for code in np.flatnonzero(np.bincount(codes[faults.kept]))])
        sectors = wanted or tuple(present)
        sector = _recoded(codes, names, sectors)
        if strangers := [name for name in present if match_name(name, sectors) is None]:
            add = Remedy("Add with average correlations", self.with_sectors(strangers))
            faults.require(
                "sector", sector < 0, f"The sectors and their correlations lack {listed(strangers)}, which is", add
            )
        return sector, sectors

    def with_sectors(self, added: Sequence[str]) -> dict[str, object]:
        changes: dict[str, object] = {"sectors": [*self.layout.sectors, *added]}
        if np.ndim(old := np.array(self.layout.correlation)) == 2:
            # Each new sector loads on the average of the old factors, which keeps the matrix valid.
            mix = np.vstack([np.eye(len(old)), np.full((len(added), len(old)), 1.0 / len(old))])
            matrix = mix @ old @ mix.T
            new = np.arange(len(old), len(matrix))
            matrix[new, new] = np.diag(old).mean()
            changes |= {"correlation": matrix.round(12).tolist(), "repaired_from": None}
        return changes

    def frontier_numbers(self, role: str, rates: Array | float) -> Array | None:
        """A gap in a holding limit is no limit of the loan's own."""
        if role not in self.layout.columns:
            return None
        if role != "spread":
            return self.non_negative(role) * rates
        spread = self.numbers(role)
        units = [self.read_as(role, "percent", "Read as percent"), self.read_as(role, "bp", "Read as basis points")]
        self.faults.require(role, np.abs(spread) > 1, "Spread is beyond 1 (100%)", *units, values=spread)
        return spread

    def ratings(self, one_year_pd: Array) -> tuple[Array, tuple[str, ...]]:
        """The scale's grades in its order, then any others: an agency's in its order, and a lender's by mean PD. With
        no ratings, bands of PD stand in."""
        if "rating" not in self.layout.columns:
            return np.searchsorted(_BAND_EDGES, one_year_pd, side="right"), PD_BANDS
        others = self.faults.kept & (self.grade < 0) & (self.rating >= 0)
        counts = np.bincount(self.rating[others], minlength=len(self.rating_names))
        means = np.bincount(self.rating[others], one_year_pd[others], len(counts)) / np.maximum(counts, 1)
        graded = self.layout.scale.names if (self.grade >= 0).any() else ()
        mean_pd = {
            name: float(f"{mean:.9g}")  # the last digits of a sum depend on the order of the rows
            for name, mean, count in zip(self.rating_names, means, counts, strict=True)
            if count and name.casefold() not in UNRATED_NAMES
        }
        ordered = in_grade_order(list(mean_pd))
        names = (*graded, *(ordered if are_agency_grades(ordered) else sorted(ordered, key=mean_pd.__getitem__)))
        rating = _recoded(self.rating, self.rating_names, names)
        if (rating[self.faults.kept] < 0).any():
            return np.where(rating < 0, len(names), rating), (*names, UNRATED)
        return rating, names

    def obligors(self) -> Array:
        """A loan with no obligor named has one of its own."""
        if "obligor" not in self.layout.columns:
            return np.arange(len(self.table))
        with located("columns.obligor"):
            column = self.table[self.layout.columns["obligor"]]
        if column.kind == "number" and (np.abs(column.values) >= 2**53).any():
            text = f"{column.name} is read as numbers, which keep only 15 digits, so different obligors may be merged."
            self.note(warning("rounded_identifiers", f"{text} Set its type to text (types)."))
        codes = column.values if column.kind == "text" else dense_codes(np.nan_to_num(column.values), self.progress)
        return np.where(column.missing, codes.max() + np.cumsum(column.missing), codes)

    def aligned(self, book: Book) -> Book:
        """An obligor has one default time, so it needs one sector, and should have one PD."""
        faults = replace(self.faults, row_numbers=self.table.row_numbers[book.position])
        align = self.layout.mends.get("obligor") == "align"
        largest = _leader(book.obligor, book.exposure)
        if (strays := book.sector != book.sector[largest]).any():
            text = f"The sector differs from that of the obligor's largest loan in {faults.rows(strays)}."
            if not align:
                raise Refusal(
                    text, faults.correction("obligor", "align", "Use the largest loan's sector and the highest PD")
                )
            faults.corrected("obligor", f"{text} That loan's sector is used.")
            book = replace(book, sector=book.sector[largest])
        self.progress.check()
        worst = _leader(book.obligor, book.one_year_pd)
        if (lower := book.one_year_pd < book.one_year_pd[worst] * (1.0 - 1e-9)).any():
            text = f"The PD is below that of another loan of the same obligor in {faults.rows(lower)}."
            if not align:
                text += " Such a loan defaults only when that one does, but not always then."
                self.note(warning("obligor_pds", text, faults.correction("obligor", "align", "Use the highest PD")))
                return book
            faults.corrected("obligor", f"{text} The highest is used.")
            with quiet():
                pd = np.where(lower, chance(hazard(book.one_year_pd[worst]) * book.years), book.pd)
            if (graded := lower & book.from_scale[worst]).any():
                pd[graded] = self.layout.scale.pd(book.rating[worst][graded], book.years[graded])
            book = replace(
                book,
                pd=pd,
                one_year_pd=book.one_year_pd[worst],
                from_scale=np.where(lower, graded, book.from_scale),
                rating=np.where(lower, book.rating[worst], book.rating),
            )
        return book


def _recoded(codes: Array, names: Sequence[str], wanted: Sequence[str]) -> Array:
    """Codes into `wanted`, or −1. Letter case and stray spaces do not count."""
    found = (match_name(name, wanted) for name in names)
    return np.asarray(np.array([*(-1 if name is None else wanted.index(name) for name in found), -1])[codes])


def _leader(obligor: Array, size: Array) -> Array:
    """For each loan, the first of its obligor's loans that has the greatest `size`."""
    top = np.full(int(obligor.max()) + 1, -np.inf)
    np.maximum.at(top, obligor, size)
    leaders = np.flatnonzero(size == top[obligor])
    first = np.full(len(top), len(obligor))
    np.minimum.at(first, obligor[leaders], leaders)
    return np.asarray(first[obligor])
