"""A data frame from a script, checked like a file. Its rows are numbered from 1."""

from typing import TYPE_CHECKING

import numpy as np

from core.base.errors import InputError, located, unknown
from core.base.notices import Notice
from core.base.progress import Progress
from core.data import limits
from core.data.grid import split
from core.data.layout import Layout
from core.data.oddities import day_column, subtotal_notices, without_sums
from core.data.parsing import Parser
from core.data.source import Loaded, Source
from core.data.spelling import names_codes, names_dates, native_row, native_text, tidy
from core.data.table import DataColumn, DataTable, match_name

if TYPE_CHECKING:
    import pandas as pd


def table_from_frame(frame: "pd.DataFrame") -> DataTable:
    return read_frame(frame, Source(), Progress()).table


def read_frame(frame: "pd.DataFrame", source: Source, progress: Progress) -> Loaded:
    """Columns of numbers and of dates are taken as they are; the others are read as a file's cells would be."""
    if source.series_column:
        raise InputError("series_column is for files. Pivot the data frame first.")
    series = _named_series(frame)
    limits.check_shape(len(frame), len(series))
    if not (len(frame) and series):
        raise InputError("The data frame is empty.")
    types = {}
    for name, kind in source.types.items():
        with located("types"):
            if (found := match_name(name, series)) is None:
                raise unknown("column", name, series)
        types[found] = kind
    columns = {}
    notices: list[Notice] = []
    for name, values in series.items():
        column = None if source.missing else _typed(name, values, types.get(name), notices)
        if column and types.get(name, column.kind) == column.kind:
            columns[name] = column
    rest = [name for name in series if name not in columns]
    if rest:
        cells = (series[name].astype(object).where(series[name].notna(), None).tolist() for name in rest)
        text = b"".join(native_row([native_text(cell) for cell in row]) for row in zip(*cells, strict=True))
        grid = split(np.frombuffer(bytearray(text), np.uint8), ",", progress)
        asked = source.changed(
            types={name: types[name] for name in rest if name in types}, columns={}, last_row=len(frame), first_row=None
        )
        parser = Parser(grid, Layout(0, rest, np.arange(len(frame)), []), asked, progress)
        columns |= {column.name: column for column in parser.table().columns}
        source = source.changed(decimal=parser.source.decimal, date_order=parser.source.date_order)
        notices += [notice for notice in parser.notices if notice.key not in ("total_row", "subtotal_rows")]
    table = DataTable(tuple(columns[name] for name in series))
    if not source.last_row:
        table = without_sums(table, notices)
    notices += subtotal_notices(table)
    rows = table.row_numbers
    kept = (
        ~np.isin(rows, source.skip_rows) & (rows >= (source.first_row or 1)) & (rows <= (source.last_row or len(rows)))
    )
    return Loaded(source, table if kept.all() else table.take(kept), tuple(notices))


def _named_series(frame: "pd.DataFrame") -> "dict[str, pd.Series]":
    """An index that says more than the position, such as dates, becomes the first columns."""
    named = []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name is not None or index.dtype.kind not in "iu":
            dated = index.inferred_type in ("datetime64", "datetime", "date", "period")
            named.append((name or ("Date" if dated else "Index"), index.to_series()))
    series: dict[str, pd.Series] = {}
    for label, values in [*named, *frame.items()]:
        name = tidy(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))
        name = name or f"Column {len(series) + 1}"
        if name in series:
            raise InputError(f'Two columns are called "{name}". Rename one.')
        series[name] = values.dt.to_timestamp() if str(values.dtype).startswith("period") else values
    return series


def _typed(name: str, values: "pd.Series", kind: str | None, notices: list[Notice]) -> DataColumn | None:
    if values.dtype.kind == "M":
        dates = values.dt.tz_localize(None).to_numpy("datetime64[s]", copy=True)
        return day_column(name, dates, str(values.dt.tz) == "UTC", notices)
    if values.dtype.kind not in "iufb" or names_dates(name):
        return None
    numbers = values.to_numpy(float, copy=True, na_value=np.nan)
    if np.isinf(numbers).any():
        row = int(np.isinf(numbers).argmax())
        raise InputError(f'Row {row + 1}, column {name}: "{numbers[row]}" is not a number. Use NaN for a gap.')
    long = values.dtype.kind in "iu" and bool((np.abs(numbers) >= 1e15).any())
    if kind != "number" and (long or (names_codes(name) and not (numbers % 1 > 0).any())):
        return None
    return DataColumn(name, "number", numbers)
