"""From raw tables to one: choose columns, apply edits, sort, join on dates, cut to the date range and invert quotes."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located, unknown
from core.base.formatting import counted, listed, parse_number
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.data.joining import joined
from core.data.long_form import closing_price
from core.data.recipe import Edit, Recipe
from core.data.records import repeated_row_notices
from core.data.source import Loaded
from core.data.table import DataColumn, DataTable, date_text, folded, match_name
from core.data.units import SHARES, names_unit, unit_of


@dataclass(frozen=True, eq=False)
class Prepared:
    """For each file, `raw` has its chosen columns unedited, and `rows` the file's row behind each row (0 for none)."""

    table: DataTable
    notices: tuple[Notice, ...]
    raw: tuple[DataTable, ...]
    rows: tuple[Array, ...]
    inverted: frozenset[str]

    def _file_of(self, column: str) -> int:
        return next((index for index, table in enumerate(self.raw) if column in table), 0)

    def file_row(self, position: int, column: str) -> int:
        return int(self.rows[self._file_of(column)][position])

    def edit(self, position: int, column: str, value: float | str) -> Edit:
        shown, row = self.table[column], self.file_row(position, column)
        if not row or (len(self.raw) > 1 and shown.kind == "date"):
            raise InputError("This cell comes from joining the files, so it cannot be edited.")
        if shown.name in self.inverted:
            raise InputError(f"{shown.name} is inverted. Turn that off to edit it.")
        raw = self.raw[self._file_of(column)]
        was = raw[column].cell(int(np.searchsorted(raw.row_numbers, row)))
        return Edit(row, shown.name, _with_values(shown.take(slice(1)), {0: value}).cell(0), was)


def proposed_columns(file: Loaded, joining: bool) -> dict[str, str]:
    """Of a vendor's open, high, low and close, the adjusted close, named after the file. Empty keeps all."""
    names, stem = file.table.names("number"), _stem(file)
    close = closing_price(file.table)
    if stem and close and (joining or {"open", "high", "low"} <= set(map(folded, names))):
        return {stem: close}
    return {stem: names[0]} if stem and joining and len(names) == 1 else {}


def _stem(file: Loaded) -> str:
    return PurePath(file.source.file.removesuffix(".gz")).stem


def named_tables(files: Sequence[Loaded]) -> list[DataTable]:
    """The chosen columns of each file. In a join, a name that several files have gets its file's name in front."""
    tables = [_chosen(file) for file in files]
    if len(tables) == 1:
        return tables
    counts = Counter(folded(name) for table in tables for name in table.names())
    stems = [_stem(file) for file in files]
    prefixes = [stem if stem and stems.count(stem) == 1 else f"{stem} {n}".strip() for n, stem in enumerate(stems, 1)]

    def named(table: DataTable, prefix: str) -> DataTable:
        columns = (
            replace(c, name=f"{prefix} {c.name}") if counts[folded(c.name)] > 1 and c.values is not table.dates else c
            for c in table.columns
        )
        return DataTable(tuple(columns), table.file_rows)

    return [named(*each) for each in zip(tables, prefixes, strict=True)]


def _chosen(file: Loaded) -> DataTable:
    if not file.source.columns:
        return file.table
    kept = [
        replace(file.table[old], name=new, heading=old if names_unit(old) else file.table[old].heading)
        for new, old in file.source.columns.items()
    ]
    dates = [] if any(column.kind == "date" for column in kept) else file.table.names("date")[:1]
    return DataTable((*(file.table[name] for name in dates), *kept), file.table.file_rows)


def prepare(files: Sequence[Loaded], recipe: Recipe) -> Prepared:
    raw = named_tables(files)
    _check_names(raw, recipe)
    notices = [notice for file in files for notice in _titled(file, file.notices)]
    tables = [_in_order(_edited(table, recipe, notices), recipe, notices) for table in raw]
    titles = [file.source.title for file in files]
    table, rows = (tables[0], [tables[0].row_numbers]) if len(tables) == 1 else joined(tables, titles, notices)
    kept = _in_range(table, recipe, notices)
    table = table.take(kept)
    for file, numbers in zip(files, rows, strict=True):
        notices += _repeats(file, numbers[kept])
    inverted = frozenset(table[name].name for name in recipe.invert)
    columns = tuple(_inverted(table, column) if column.name in inverted else column for column in table.columns)
    if recipe.percent:
        columns = tuple(c if unit_of(c, SHARES) else replace(c, heading=f"% {c.heading}".strip()) for c in columns)
    table = DataTable(columns, table.file_rows)
    return Prepared(table, tuple(notices), tuple(raw), tuple(numbers[kept] for numbers in rows), inverted)


def _titled(file: Loaded, notices: Iterable[Notice]) -> list[Notice]:
    title = f"{file.source.title}: " if file.source.file else ""
    return [notice.about(title) for notice in notices]


def _repeats(file: Loaded, used: Array) -> list[Notice]:
    """Among the `used` rows. A column that is not kept can still tell two of them apart."""
    table = file.table
    table = table if np.count_nonzero(used) == len(table) else table.take(np.isin(table.row_numbers, used))
    return _titled(file, repeated_row_notices(table))


def _check_names(tables: list[DataTable], recipe: Recipe) -> None:
    variables = [name for table in tables for name in table.names("number")]
    transformed = recipe.transform if isinstance(recipe.transform, dict) else ()
    for setting, names in (("transform", transformed), ("invert", recipe.invert), ("shift", recipe.shift)):
        for name in names:
            if match_name(name, variables) is None:
                with located(setting):
                    raise unknown("variable", name, variables)
    for edit in recipe.edits:
        if not any(edit.column in table for table in tables):
            with located("edits"):
                raise unknown("column", edit.column, [name for table in tables for name in table.names()])


def _edited(table: DataTable, recipe: Recipe, notices: list[Notice]) -> DataTable:
    changes: dict[str, dict[int, float | str]] = {}
    stale = []
    for edit in (edit for edit in recipe.edits if edit.column in table):
        column, at = table[edit.column], int(np.searchsorted(table.row_numbers, edit.row))
        if at < len(table) and table.row_numbers[at] == edit.row and edit.was in (None, column.cell(at)):
            changes.setdefault(column.name, {})[at] = edit.value
        else:
            stale.append(edit)
    if stale:
        places = listed([f"{edit.column} in row {edit.row}" for edit in stale], 3)
        others = recipe.changed(edits=[edit for edit in recipe.edits if edit not in stale]).written()["edits"]
        text = f"The file has changed since {places} was edited, so the file's value is used."
        notices.append(warning("stale_edit", text, Remedy("Discard these edits", {"edits": others}, "dataset")))
    if not changes:
        return table
    places = listed([f"{name} in row {table.row_numbers[at]}" for name in changes for at in changes[name]], 3)
    notices.append(info("edited_cells", f"Edited, and so not as in the file: {places}."))
    with located("edits"):
        columns = tuple(_with_values(c, changes[c.name]) if c.name in changes else c for c in table.columns)
    return DataTable(columns, table.file_rows)


def _with_values(column: DataColumn, changes: dict[int, float | str]) -> DataColumn:
    values, labels = column.values.copy(), list(column.labels)
    for at, value in changes.items():
        text = str(value).strip()
        if column.kind == "number":
            values[at] = math.nan if not text else parse_number(value) if isinstance(value, str) else value
            if np.isinf(values[at]):
                raise InputError(f"{column.name} needs a finite number.")
        elif column.kind == "date":
            try:
                if text and text[4:5] != "-":
                    raise ValueError(text)
                values[at] = np.datetime64(text or "NaT")
            except ValueError:
                raise InputError(f'"{text}" is not a date. Write it like 2019-12-31.') from None
        else:
            if text and text not in labels:
                labels.append(text)
            values[at] = labels.index(text) if text else -1
    return replace(column, values=values, labels=tuple(labels))


def _in_order(table: DataTable, recipe: Recipe, notices: list[Notice]) -> DataTable:
    dates = table.dates
    if dates is None:
        return table
    if not (dates[1:] >= dates[:-1]).all():
        if (dates[1:] <= dates[:-1]).all():  # newest first: rows that share a date turn round with the rest
            table = table.take(np.arange(len(table))[::-1])
        else:
            table = table.take(np.argsort(dates, kind="stable"))
    assert table.dates is not None
    repeats = np.flatnonzero(table.dates[1:] == table.dates[:-1])
    if recipe.repeated_dates == "keep" or not len(repeats):
        return table
    notices.append(
        info(
            "repeated_dates",
            f"Left out {counted(len(repeats), 'row')} with a repeated date, from {date_text(table.dates[repeats[0]])}"
            f" on. The {recipe.repeated_dates} row of each date is kept.",
        )
    )
    return table.take(np.delete(np.arange(len(table)), repeats + (recipe.repeated_dates == "first")))


def _in_range(table: DataTable, recipe: Recipe, notices: list[Notice]) -> slice:
    dates = table.dates
    if dates is None:
        if recipe.start or recipe.end or recipe.sampling != "none":
            raise InputError("start, end and sampling need a date column, and this data has none.")
        return slice(None)
    if not (recipe.start or recipe.end):
        return slice(None)
    dated = dates[: len(dates) - int(np.isnat(dates).sum())]
    if len(dated) < len(dates):
        notices.append(warning("undated_rows", f"Left out {counted(len(dates) - len(dated), 'row')} with no date."))
    first = int(np.searchsorted(dated, np.datetime64(recipe.start))) if recipe.start else 0
    last = int(np.searchsorted(dated, np.datetime64(recipe.end) + 1)) if recipe.end else len(dated)
    if first >= last:
        span = f" The data runs from {date_text(dated[0])} to {date_text(dated[-1])}." if len(dated) else ""
        remedy = Remedy("Use all dates", {"start": None, "end": None}, "dataset")
        raise Refusal(f"No row falls between start and end.{span}", remedy)
    return slice(first, last)


def _inverted(table: DataTable, column: DataColumn) -> DataColumn:
    zeros = np.flatnonzero(np.abs(column.values) < 1e-300)
    if len(zeros):
        raise InputError(f"{column.name} is 0 {table.place(int(zeros[0]))}, so it cannot be inverted.")
    return replace(column, values=1.0 / column.values, scaled=False)
