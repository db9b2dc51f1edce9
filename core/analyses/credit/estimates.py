"""The sector matrix from yearly default counts. No group of the counts stands for a sector unless that is certain."""

from dataclasses import dataclass

import numpy as np

from core.analyses.credit.settings import POOLED, CreditSettings
from core.base.arrays import Array
from core.base.errors import InputError, located, unknown
from core.base.formatting import listed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.result import Column, Table
from core.credit.book import Book
from core.credit.counts import Counts, read_counts
from core.credit.estimation import (
    FEWEST_YEARS,
    HIGHEST,
    Estimate,
    estimate,
    estimate_pooled,
    factor_correlation,
    informative,
)
from core.credit.ratings import AGENCY_GRADES
from core.credit.sectors import matrix_from
from core.data.table import match_name
from core.study.context import Context

PROFILE = "An end of the {level} profile-likelihood interval."
ESTIMATES = (
    Column("group", "Group", "text", "The group of obligors in the default counts."),
    Column("years", "Years", "count", "The number of years with counts."),
    Column("defaults", "Defaults", "count"),
    Column("pd", "PD", "percent", "The long-run PD of the group. The loans keep their own.", 3),
    Column("rho", "Correlation", help="The asset correlation that fits the group's yearly defaults best.", decimals=4),
    Column("rho_low", "From", help=PROFILE, decimals=4),
    Column("rho_high", "To", help=PROFILE, decimals=4),
    Column("sectors", "Used for", "text", "The sectors of the book that take this correlation."),
)


@dataclass(frozen=True, eq=False)
class Estimated:
    """`low` and `high` have every correlation within a sector at that end of its interval."""

    matrix: Array
    low: Array
    high: Array
    table: Table
    notices: tuple[Notice, ...]


def load_counts(name: str | None, context: Context) -> tuple[Counts, list[Notice]]:
    if name is None:
        raise InputError("Choose the yearly default counts (default_counts) from which to estimate the correlations.")
    table = context.dataset(name).table
    with located(name):
        return read_counts(table)


def estimate_matrix(settings: CreditSettings, book: Book, context: Context) -> Estimated:
    counts, notices = load_counts(settings.default_counts, context)
    groups = _groups_of(settings, book, counts)
    estimates: dict[str, Estimate] = context.remember(
        ("default counts", counts.groups, counts.obligors, counts.defaults, settings.interval_level),
        lambda: _estimates(counts, settings.interval_level, context),
    )
    used = list(dict.fromkeys(groups))
    if barren := [group for group in used if group not in estimates]:
        text = (
            f"The counts of {listed(barren)} give no correlation, which needs {FEWEST_YEARS} years and some defaults."
        )
        pooled = {
            sector: POOLED if group in barren else group for sector, group in zip(book.sectors, groups, strict=True)
        }
        raise Refusal(text, Remedy("Use the pooled estimate there", {"count_groups": pooled}))
    between, repaired = factor_correlation([estimates[group] for group in used], context.progress)
    place = [used.index(group) for group in groups]
    matrix, low, high = (
        matrix_from(np.array([getattr(estimates[group], end) for group in groups]), between[np.ix_(place, place)])
        for end in ("rho", "low", "high")
    )
    served = {group: [s for s, g in zip(book.sectors, groups, strict=True) if g == group] for group in used}
    if borrowed := [f"{listed(names, 3)} from {group}" for group, names in served.items() if names != [group]]:
        text = f"Correlations are borrowed from other groups of the default counts, as chosen: {'; '.join(borrowed)}."
        notices.append(warning("borrowed_correlation", text + " Rating grades are not sectors." * _are_grades(counts)))
    if repaired:
        notices.append(
            info(
                "repaired_matrix",
                "The factors' correlations, estimated pair by pair, were moved to the nearest valid matrix.",
            )
        )
    if edges := [group for group in used if estimates[group].rho in (0.0, HIGHEST)]:
        notices.append(
            warning(
                "at_bound",
                f"The correlation of {listed(edges)} is at an end of its range, 0 to {HIGHEST}. See its interval.",
            )
        )
    return Estimated(
        matrix, low, high, _table(counts, estimates, served).at_level(settings.interval_level), tuple(notices)
    )


def _are_grades(counts: Counts) -> bool:
    """A, B and C alone may well be sectors."""
    names = {group.upper().rstrip("+-") for group in counts.groups}
    return len(names & {*AGENCY_GRADES, "BAA", "BA", "CAA"} - {"A", "B"}) > 0


def _groups_of(settings: CreditSettings, book: Book, counts: Counts) -> list[str]:
    """The group of the counts for each sector."""
    known = [*counts.groups, POOLED]
    chosen: dict[str, str] = {}
    with located("count_groups"):
        for sector, group in settings.count_groups.items():
            if (found := match_name(group, known)) is None:
                raise unknown("group", group, known)
            chosen[match_name(sector, book.sectors) or sector] = found
    # One name in common may be chance: a sector "A" and a grade "A".
    own = {sector: match_name(sector, counts.groups) for sector in book.sectors if sector not in chosen}
    if own and (None in own.values() or _are_grades(counts)):
        what = "the rating grades" if _are_grades(counts) else "the groups"
        text = f"The default counts are for {what} {listed(counts.groups)}, not for the sectors {listed(list(own))}."
        pooled = Remedy("Use their pooled estimate", {"count_groups": {**chosen, **dict.fromkeys(own, POOLED)}})
        raise Refusal(f"{text} Choose a group for each sector (count_groups).", pooled)
    return [chosen.get(sector) or str(own[sector]) for sector in book.sectors]


def _estimates(counts: Counts, confidence: float, context: Context) -> dict[str, Estimate]:
    found = {POOLED: estimate_pooled(counts, confidence, context.progress)}
    for index, progress in context.progress.each(np.flatnonzero(informative(counts)).tolist()):
        found[counts.groups[index]] = estimate(
            counts.obligors[:, [index]], counts.defaults[:, [index]], confidence, progress
        )
    return found


def _table(counts: Counts, estimates: dict[str, Estimate], served: dict[str, list[str]]) -> Table:
    rows = []
    for group in (*counts.groups, POOLED):
        columns = informative(counts) if group == POOLED else np.array(counts.groups) == group
        row: dict[str, object] = {"group": group, "sectors": listed(served.get(group, []))}
        row |= {"years": counts.obligors[:, columns].any(axis=1).sum(), "defaults": counts.defaults[:, columns].sum()}
        if found := estimates.get(group):
            row |= {"rho": found.rho, "rho_low": found.low, "rho_high": found.high}
            row |= {} if group == POOLED else {"pd": found.pd[0]}
        rows.append(row)
    return Table.from_rows("Correlations from default counts", ESTIMATES, rows)
