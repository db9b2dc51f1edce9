"""From a table of loans to a `Book`, with every doubt named."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from core.arrays import Array
from core.credit.book import Book
from core.credit.columns import ROLES
from core.credit.faults import Faults
from core.credit.ratings import RatingScale, chance, hazard, in_grade_order, placeholder_grades
from core.credit.sectors import MOST_SECTORS
from core.data.roles import categories
from core.data.table import DataTable, match_name
from core.errors import InputError, located
from core.formatting import counted, listed, percent
from core.notices import Notice, Refusal, Remedy, info, warning
from core.numerics import quiet
from core.progress import Progress
from core.sorting import dense_codes

USUAL_LGD = 0.45
MOST_RATINGS = 100
LARGEST_EXPOSURE = 1e30
ONE_SECTOR, UNRATED = "All", "Unrated"
# A lone "A" is left out: lenders' own scales use it too.
_SAFE_GRADES = ("AA", "BBB", "BAA")
_HIGH_PD, _HIGH_SAFE_PD = 0.25, 0.025
_BAND_EDGES = (0.001, 0.003, 0.01, 0.03, 0.1)
PD_BANDS = ("PD < 0.1%", "0.1–0.3%", "0.3–1%", "1–3%", "3–10%", "PD ≥ 10%")


@dataclass(frozen=True)
class Layout:
    """How to read the table. `lgd` serves the loans that get none from a column or the scale."""

    columns: Mapping[str, str]
    units: Mapping[str, str]
    mends: Mapping[str, str]
    scale: RatingScale
    sectors: tuple[str, ...]
    horizon: float
    lgd: float | None = None
    correlation: object = None


def read_book(table: DataTable, layout: Layout, progress: Progress) -> tuple[Book, list[Notice]]:
    if "exposure" not in layout.columns:
        raise InputError("Choose the column that holds the exposure (columns.exposure).")
    if not layout.columns.keys() & {"pd", "rating"}:
        raise InputError("Choose the column that holds the PD or the rating (columns.pd or columns.rating).")
    reader = _Reader(table, layout, progress)
    return reader.book(), reader.faults.notices


class _Reader:
    def __init__(self, table: DataTable, layout: Layout, progress: Progress) -> None:
        self.table, self.layout, self.progress = table, layout, progress
        self.faults = Faults(table.row_numbers, layout.mends, np.ones(len(table), dtype=bool))
        self.note = self.faults.notices.append
        self.rating, self.rating_names = self.labels("rating", MOST_RATINGS)
        self.grade = _recoded(self.rating, self.rating_names, layout.scale.names)

    def numbers(self, role: str) -> Array:
        """In the engine's unit. A role with no column is all gaps."""
        self.progress.check()
        if role not in self.layout.columns:
            return np.full(len(self.table), np.nan)
        with located(f"columns.{role}"):
            return self.table.numbers(self.layout.columns[role]) / (1.0 / ROLES[role].size(self.layout.units))

    def labels(self, role: str, most: float = np.inf) -> tuple[Array, tuple[str, ...]]:
        self.progress.check()
        if role not in self.layout.columns:
            return np.full(len(self.table), -1), ()
        with located(f"columns.{role}"):
            codes, names = categories(self.table[self.layout.columns[role]])
            if len(names) > most:
                raise InputError(
                    f"{self.layout.columns[role]} has {len(names):,} different values; the limit is {most}."
                )
        return codes, names

    def read_as(self, role: str, unit: str, label: str) -> Remedy:
        return Remedy(label, {"units": {**self.layout.units, role: unit}})

    def share(self, role: str) -> Array:
        values = self.numbers(role)
        top = np.fmax.reduce(values[self.faults.kept], initial=0.0)
        unit = ("percent", "percent") if top <= 100 else ("bp", "basis points")
        other_unit = 1 < top <= 10_000 and role not in self.layout.units
        remedies = [self.read_as(role, unit[0], f"Read as {unit[1]}")] if other_unit else []
        fault = f"{ROLES[role].label} is outside 0 to 1 (100%)"
        return self.faults.within(role, values, np.clip(values, 0.0, 1.0), fault, "Use 0 or 1", *remedies)

    def non_negative(self, role: str) -> Array:
        values = self.numbers(role)
        return self.faults.within(role, values, np.maximum(values, 0.0), f"{ROLES[role].label} is negative", "Use 0")

    def book(self) -> Book:
        faults, layout = self.faults, self.layout
        exposure = self.non_negative("exposure")
        faults.require("exposure", np.isnan(exposure), "Exposure is missing")
        faults.require("exposure", exposure > LARGEST_EXPOSURE, "Exposure is beyond any amount", values=exposure)
        maturity = self.maturities()
        years = np.fmin(maturity, layout.horizon)
        one_year_pd, pd, from_scale = self.probabilities(years)
        lgd, lgd_sd = self.severities()
        sector, sectors = self.sectors()
        optional = {role: self.frontier_numbers(role) for role in ("spread", "lowest", "highest")}
        if not faults.kept.any():
            raise InputError("The book has no loans.")
        if "name" in layout.columns:
            with located("columns.name"):
                self.table[layout.columns["name"]]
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
        return self.aligned(book) if "obligor" in layout.columns else book

    def maturities(self) -> Array:
        maturity, layout = self.non_negative("maturity"), self.layout
        if "maturity" not in layout.columns:
            return maturity
        known = maturity[self.faults.kept & ~np.isnan(maturity)]
        if (gaps := np.isnan(maturity) & self.faults.kept).any():
            self.note(warning(f"Maturity is missing in {self.faults.rows(gaps)}, so they run to the horizon."))
        if len(known) and "maturity" not in layout.units and (middle := float(np.median(known))) > 30:
            text = f"The median maturity is {middle:g} years. Is {layout.columns['maturity']} in months?"
            self.note(warning(text, self.read_as("maturity", "months", "Read as months")))
        if early := int((known < layout.horizon).sum()):
            text = "can default only until maturity, which comes before the horizon. Nothing is lent anew."
            self.note(info(f"{counted(early, 'loan')} {text}"))
        return maturity

    def probabilities(self, years: Array) -> tuple[Array, Array, Array]:
        """Over one year and over `years`, and where they come from the scale."""
        faults, scale = self.faults, self.layout.scale
        one_year = self.share("pd")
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
            if "pd" in self.layout.columns:
                self.note(info(f"The PD is missing in {faults.rows(from_scale)}, so the rating scale gives it."))
            if [each.pd for each in scale.grades] == [each.pd for each in placeholder_grades(scale.names)]:
                self.note(warning("The PDs of the rating scale are placeholders, not estimates. Enter your own."))
        self.doubt_unit(one_year, faults.kept & ~gaps)
        return one_year, pd, from_scale

    def doubt_unit(self, one_year: Array, given: Array) -> None:
        """A good book in percent has no PD above 1, so only its level or its ratings give it away."""
        if "pd" in self.layout.units or not given.any():
            return
        safe = [code for code, name in enumerate(self.rating_names) if name.upper().startswith(_SAFE_GRADES)]
        own, best = one_year[given], one_year[given & np.isin(self.rating, safe)]
        marked = "%" in self.layout.columns["pd"] and own.max() > 0.3
        if len(own) > 1 and (marked or np.median(own) > _HIGH_PD):
            text = f"The median one-year PD is {percent(float(np.median(own)))}."
        elif len(best) and np.median(best) > _HIGH_SAFE_PD:
            text = f"The median one-year PD of the investment grades is {percent(float(np.median(best)))}."
        else:
            return
        self.note(warning(f"{text} Are the PDs written in percent?", self.read_as("pd", "percent", "Read as percent")))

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
                self.note(warning(f"{text} Set another under More (lgd)."))
            lgd = np.where(bare, USUAL_LGD if layout.lgd is None else layout.lgd, lgd)
        if role in layout.columns and (filled := gaps & faults.kept).any():
            self.note(
                info(f"{ROLES[role].label} is missing in {faults.rows(filled)}: the rating's or the common LGD serves.")
            )
        deviation = self.share("lgd_sd")
        if "lgd_sd" in layout.columns and (unsaid := np.isnan(deviation) & faults.kept).any():
            self.note(info(f"The LGD deviation is missing in {faults.rows(unsaid)}, so it is the rating's, or 0."))
        deviation = np.where(np.isnan(deviation), graded_sd, deviation)
        with quiet():
            most = np.sqrt(lgd * (1.0 - lgd))
        valid = np.where(deviation < most * (1.0 - 1e-9), deviation, 0.99 * most)
        fault = "No beta law has an LGD deviation of √(LGD × (1 − LGD)) or more, as"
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

    def frontier_numbers(self, role: str) -> Array | None:
        """A gap in a holding limit is no limit of the loan's own."""
        if role not in self.layout.columns:
            return None
        if role != "spread":
            return self.non_negative(role)
        spread = self.numbers(role)
        units = [self.read_as(role, "percent", "Read as percent"), self.read_as(role, "bp", "Read as basis points")]
        self.faults.require(role, np.abs(spread) > 1, "Spread is beyond 1 (100%)", *units, values=spread)
        return spread

    def ratings(self, one_year_pd: Array) -> tuple[Array, tuple[str, ...]]:
        """The scale's grades in its order, then any others by mean PD. With no ratings, bands of PD stand in."""
        if "rating" not in self.layout.columns:
            return np.searchsorted(_BAND_EDGES, one_year_pd, side="right"), PD_BANDS
        others = self.faults.kept & (self.grade < 0) & (self.rating >= 0)
        counts = np.bincount(self.rating[others], minlength=len(self.rating_names))
        means = np.bincount(self.rating[others], one_year_pd[others], len(counts)) / np.maximum(counts, 1)
        graded = self.layout.scale.names if (self.grade >= 0).any() else ()
        names = (*graded, *(self.rating_names[code] for code in np.argsort(means, kind="stable") if counts[code]))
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
                raise Refusal(text, faults.mend("obligor", "align", "Use the largest loan's sector and the highest PD"))
            faults.mended("obligor", f"{text} That loan's sector is used.")
            book = replace(book, sector=book.sector[largest])
        self.progress.check()
        worst = _leader(book.obligor, book.one_year_pd)
        if (lower := book.one_year_pd < book.one_year_pd[worst] * (1.0 - 1e-9)).any():
            text = f"The PD is below that of another loan of the same obligor in {faults.rows(lower)}."
            if not align:
                text += " Such a loan defaults only when that one does, but not always then."
                self.note(warning(text, faults.mend("obligor", "align", "Use the highest PD")))
                return book
            faults.mended("obligor", f"{text} The highest is used.")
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
