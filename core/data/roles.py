"""Which column of a table plays which role in an analysis, such as the exposure or the date of a loss."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located, unknown
from core.base.formatting import percent
from core.base.notices import Notice, Remedy, info, warning
from core.data.records import gap_code_notices
from core.data.spelling import CODES
from core.data.table import ColumnKind, DataColumn, DataTable, date_text
from core.data.units import PERIODS, SHARES, Unit, holds_terms, named_unit, terms_in_years, unit_of


@dataclass(frozen=True)
class Role:
    """`names` are what files often call it, the likeliest first. Analyses work in the first of `units`.

    `least` is, for a share, the lowest median that a real file would have.
    """

    key: str
    label: str
    help: str
    kinds: tuple[ColumnKind, ...] = ("number",)
    names: tuple[str, ...] = ()
    units: tuple[Unit, ...] = ()
    least: float = 0.0

    def numbers(self, table: DataTable, name: str, units: Mapping[str, str]) -> tuple[Array, list[Notice]]:
        """A column in the unit of the analysis. A unit in the cells comes first, then `units`, then the name's."""
        values, notices = self._converted(table, name, units)
        return values, [*gap_code_notices(table, [name]), *notices]

    def _converted(self, table: DataTable, name: str, units: Mapping[str, str]) -> tuple[Array, list[Notice]]:
        column = table[name]
        if self.units == PERIODS and holds_terms(column):
            return _terms(table, column), []
        values, name = table.numbers(name), column.name
        chosen = next((unit for unit in self.units if unit.key == units.get(self.key)), None)
        if self.units == SHARES and column.scaled:
            text = f"The cells of {name} show their own unit, such as %, so they are not divided a second time."
            return values, [info("own_unit", text)] if chosen and chosen.size != 1 else []
        named = None if chosen else unit_of(column, self.units)
        if named is None or named.size == 1 or np.isnan(values).all():
            return values / (1.0 / chosen.size) if chosen else values, []
        source = "its name says" if named_unit(name, self.units) else "its heading or the data's setting says"
        scaled, said = values / (1.0 / named.size), f"{name} is read in {named.label.lower()}, as {source}"
        if self.units != SHARES or np.nanmax(np.abs(values)) > 1:
            return scaled, [info("unit_from_name", f"{said}.")]
        # A spreadsheet shows 0.012 as 1.2%, so a name may say percent of what the file holds as fractions.
        middle, plain = float(np.nanmedian(np.abs(values))), self.units[0]
        fits = middle * named.size >= self.least
        if not fits:
            said = f"{name} is read as fractions, since its values are too small for {named.label.lower()}"
        used, other = (named, plain) if fits else (plain, named)
        keep, turn = (
            Remedy(label, {"units": {**units, self.key: unit.key}})
            for label, unit in (("That is right", used), (f"Read as {other.label.lower()}", other))
        )
        text = f"{said}: the median is {percent(middle * used.size)}. Confirm the unit (units.{self.key})."
        return scaled if fits else values, [warning("doubtful_unit", text, keep, turn)]


def _terms(table: DataTable, column: DataColumn) -> Array:
    years = terms_in_years(column)
    if (strays := np.isnan(years) & ~column.missing).any():
        row = int(strays.argmax())
        raise InputError(f'Row {table.row_numbers[row]} of {column.name} has "{column.cell(row)}", which is no term.')
    return years


_UNIT_WORDS = "|".join((*(unit.words for unit in (*SHARES, *PERIODS)), "[ymd]", CODES.casefold()))
_UNIT = re.compile(rf"\(.*?\)|\[.*?\]|(?:[ _](?:in[ _])?(?:{_UNIT_WORDS})|pct)$")


def _bare(name: str) -> str:
    """Without case, punctuation, or a unit in brackets or at the end."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", normalize("NFKC", name).casefold()))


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
    """Terms in words, such as "36 months", serve as numbers."""
    return {c.name: "number" if holds_terms(c) else c.kind for table in tables for c in table.columns}


def categories(column: DataColumn) -> tuple[Array, tuple[str, ...]]:
    """A code for each row, −1 for a gap, and the labels of the codes. Numbers and dates serve as labels too."""
    if column.kind == "text":
        return column.values, column.labels
    codes = np.full(len(column.values), -1, np.int32)
    distinct, codes[~column.missing] = np.unique(column.values[~column.missing], return_inverse=True)
    return codes, tuple(date_text(value) if column.kind == "date" else f"{value:.15g}" for value in distinct)
