"""Yearly counts of obligors and defaults, read from a table."""

import re
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import Notice, info, warning
from core.data.calendar import row_name
from core.data.roles import Role, categories, column_kinds, propose_roles
from core.data.table import DataTable

MOST_GROUPS, MOST_YEARS = 60, 500
_LONG = (
    Role("year", "Year", "", ("number", "date", "text"), ("date", "period", "cohort")),
    Role("obligors", "Obligors", "", names=("firms", "issuers", "loans", "count", "n")),
    Role("defaults", "Defaults", "", names=("defaulted", "default count")),
    Role("sector", "Sector", "", ("text", "number"), ("group", "industry", "segment", "rating", "grade")),
)
_SHAPES = (
    "Default counts need the columns year, obligors and defaults, and perhaps sector; or a row for each year, with a "
    'pair of columns such as "Energy obligors" and "Energy defaults" for each group.'
)


@dataclass(frozen=True, eq=False)
class Counts:
    """A row for each year and a column for each group. A year that was not observed has no obligors."""

    groups: tuple[str, ...]
    obligors: Array
    defaults: Array


def read_counts(table: DataTable) -> tuple[Counts, list[Notice]]:
    roles = propose_roles(_LONG, column_kinds([table]))
    pairs = (
        {"All": (roles["obligors"], roles["defaults"])} if roles.keys() >= {"obligors", "defaults"} else _wide(table)
    )
    if not pairs:
        raise InputError(_SHAPES)
    obligors, defaults = (np.column_stack([table.numbers(pair[side]) for pair in pairs.values()]) for side in (0, 1))
    gaps = np.isnan(obligors) | np.isnan(defaults)
    notices = (
        [warning("rows_left_out", f"Left out {counted(int(gaps.sum()), 'default count')} with a gap.")]
        if gaps.any()
        else []
    )
    obligors, defaults = np.where(gaps, 0.0, obligors), np.where(gaps, 0.0, defaults)
    wrong = (defaults < 0) | (defaults > obligors) | (defaults % 1 > 0) | (obligors % 1 > 0) | (obligors > 1e9)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"Row {table.row_numbers[row]} has {defaults[row, column]:g} defaults of {obligors[row, column]:g} "
            "obligors. Both must be whole numbers, with no more defaults than obligors."
        )
    counts = Counts(tuple(pairs), obligors, defaults)
    if "obligors" in roles and "sector" in roles:
        if "year" not in roles:
            raise InputError(_SHAPES)
        counts = _by_group(table, roles, counts)
    elif "year" in roles:
        counts = _by_year(table, roles["year"], counts, notices)
    if table.dates is not None and (span := row_name(np.unique(table.dates))) in ("day", "week", "month", "quarter"):
        notices.append(
            warning(
                "counts_not_yearly",
                f"The counts come once a {span}, but each row is taken for a year with its own factor.",
            )
        )
    if len(counts.groups) > MOST_GROUPS or len(counts.obligors) > MOST_YEARS:
        raise InputError(f"Default counts may have at most {MOST_GROUPS} groups and {MOST_YEARS} years.")
    return counts, notices


def _wide(table: DataTable) -> dict[str, tuple[str, str]]:
    def named(word: str) -> dict[str, str]:
        found = ((re.subn(rf"[\s_.:-]*{word}[\s_.:]*", "", name, flags=re.I), name) for name in table.names("number"))
        return {group: name for (group, count), name in found if count}

    defaults = named("defaults")
    return {group: (name, defaults[group]) for group, name in named("obligors").items() if group in defaults}


def _by_year(table: DataTable, column: str, flat: Counts, notices: list[Notice]) -> Counts:
    """The rows of one year share its factor, whatever else tells them apart."""
    year, years = categories(table[column])
    if (year < 0).any():
        raise InputError(f"Row {table.row_numbers[np.argmax(year < 0)]} has no year.")
    if len(np.unique(year)) == len(year):
        return flat
    both = np.zeros((2, len(years), len(flat.groups)))
    np.add.at(both[0], year, flat.obligors)
    np.add.at(both[1], year, flat.defaults)
    notices.append(
        info(
            "counts_added_up",
            f"The {len(year):,} rows of default counts are added up by {column}, to {len(years):,} years.",
        )
    )
    return Counts(flat.groups, both[0], both[1])


def _by_group(table: DataTable, roles: dict[str, str], flat: Counts) -> Counts:
    (year, years), (group, groups) = categories(table[roles["year"]]), categories(table[roles["sector"]])
    if (gaps := (year < 0) | (group < 0)).any():
        raise InputError(f"Row {table.row_numbers[np.argmax(gaps)]} has no year or no group.")
    place = year.astype(np.int64) * len(groups) + group
    repeats = np.setdiff1d(np.arange(len(place)), np.unique(place, return_index=True)[1])
    if len(repeats):
        raise InputError(f"Row {table.row_numbers[repeats[0]]} repeats the year and group of an earlier row.")
    if len(groups) > MOST_GROUPS or len(years) > MOST_YEARS:
        raise InputError(f"Default counts may have at most {MOST_GROUPS} groups and {MOST_YEARS} years.")
    both = np.zeros((2, len(years), len(groups)))
    both[:, year, group] = flat.obligors[:, 0], flat.defaults[:, 0]
    return Counts(groups, both[0], both[1])
