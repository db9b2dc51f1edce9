"""Which column of a table plays which role in an analysis, such as the exposure or the date of a loss."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Array
from core.data.table import ColumnKind, DataColumn, DataTable, date_text
from core.errors import located, unknown


@dataclass(frozen=True)
class Unit:
    """`size` turns a value of the column into the unit that the analysis works in."""

    key: str
    label: str
    size: float


SHARES = (Unit("fraction", "Fraction", 1.0), Unit("percent", "Percent", 0.01), Unit("bp", "Basis points", 1e-4))
PERIODS = (Unit("years", "Years", 1.0), Unit("months", "Months", 1 / 12), Unit("days", "Days", 1 / 365))


@dataclass(frozen=True)
class Role:
    """`names` are what files often call it, the likeliest first. The first of `units` is the default."""

    key: str
    label: str
    help: str
    kinds: tuple[ColumnKind, ...] = ("number",)
    names: tuple[str, ...] = ()
    units: tuple[Unit, ...] = ()

    def size(self, units: Mapping[str, str]) -> float:
        return next((unit.size for unit in self.units if unit.key == units.get(self.key)), 1.0)


def _bare(name: str) -> str:
    """Without case, punctuation, or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"\(.*?\)|\[.*?\]", "", name).casefold())


def propose_roles(roles: Sequence[Role], kinds: Mapping[str, ColumnKind]) -> dict[str, str]:
    """A column for each role whose name gives it away, from the kind of each column. None serves twice."""
    chosen: dict[str, str] = {}
    for role in roles:
        free = {_bare(name): name for name in reversed(list(kinds)) if kinds[name] in role.kinds}
        wanted = (free.get(_bare(name)) for name in (role.key, *role.names))
        if found := next((name for name in wanted if name and name not in chosen.values()), None):
            chosen[role.key] = found
    return chosen


def check_roles(roles: Sequence[Role], columns: Mapping[str, str], units: Mapping[str, str]) -> None:
    """The checks of the settings `columns` and `units` that need no data."""
    known = {role.key: role for role in roles}
    for setting, table in (("columns", columns), ("units", units)):
        for key in table:
            if key not in known:
                with located(setting):
                    raise unknown("role", key, known)
    for key, unit in units.items():
        if unit not in (allowed := [each.key for each in known[key].units]):
            with located(f"units.{key}"):
                raise unknown("unit", unit, allowed)


def column_kinds(tables: Sequence[DataTable]) -> dict[str, ColumnKind]:
    return {column.name: column.kind for table in tables for column in table.columns}


def categories(column: DataColumn) -> tuple[Array, tuple[str, ...]]:
    """A code for each row, −1 for a gap, and the labels of the codes. Numbers and dates serve as labels too."""
    if column.kind == "text":
        return column.values, column.labels
    codes = np.full(len(column.values), -1, np.int32)
    distinct, codes[~column.missing] = np.unique(column.values[~column.missing], return_inverse=True)
    return codes, tuple(date_text(value) if column.kind == "date" else f"{value:.15g}" for value in distinct)
