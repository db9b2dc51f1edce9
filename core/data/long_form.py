"""A long table has a row for each date and series. Analyses need a column for each series."""

from dataclasses import replace

import numpy as np

from core.base.errors import InputError
from core.base.progress import Progress
from core.data import limits
from core.data.checks import looks_like_levels
from core.data.table import DataColumn, DataTable, date_text, folded

_CLOSES = ("adj close", "adj. close", "adjusted close", "adjclose", "close", "close/last", "px last", "last", "price")
_RETURNS = ("return", "ret", "returns")
_MOST_EXAMINED = 50_000


def closing_price(table: DataTable, also: tuple[str, ...] = ()) -> str | None:
    """The column that a vendor's name marks as the one to take returns from."""
    names = table.names("number")
    return next((name for wanted in (*_CLOSES, *also) for name in names if folded(name).rstrip("*") == wanted), None)


def spread_out(table: DataTable, series: str, values: str, progress: Progress) -> DataTable:
    """A column of `values` for each name in `series`. A row keeps the number of the first one with its date."""
    names, numbers, dates = table[series], table.numbers(values), table.dates
    if dates is None:
        raise InputError("series_column needs a column of dates, and this table has none.")
    if names.kind != "text":
        raise InputError(f"series_column must hold text. Set the type of {names.name} to text.")
    if (unplaced := names.missing | np.isnat(dates)).any():
        raise InputError(
            f"Row {table.row_numbers[unplaced.argmax()]} has no date or no {names.name}. "
            "Add it to Rows left out (skip_rows)."
        )
    _, first, row = np.unique(dates, return_index=True, return_inverse=True)
    progress.check()
    limits.check_shape(len(first), len(names.labels) + 1)
    filled = np.full((len(names.labels), len(first)), -1, np.int32)
    filled[names.values, row] = np.arange(len(table))
    if len(twice := np.flatnonzero(filled[names.values, row] != np.arange(len(table)))):
        one = int(twice[0])
        rows = sorted(table.row_numbers[[one, filled[names.values[one], row[one]]]])
        raise InputError(f"{names.cell(one)} has two values on {date_text(dates[one])}: rows {rows[0]} and {rows[1]}.")
    order, padded = np.argsort(first), np.append(numbers, np.nan)
    columns = [DataColumn(table.names("date")[0], "date", dates[first[order]])]
    for code, _ in progress.each(range(len(names.labels))):
        columns.append(replace(table[values], name=names.labels[code], values=padded[filled[code, order]]))
    return DataTable(tuple(columns), table.row_numbers[first[order]])


def proposed_spread(table: DataTable) -> tuple[str, str] | None:
    """The columns of names and of values, if the table looks like several series one under another.

    Loss events also repeat dates and categories, so the values must be named as prices or returns, or move like prices.
    """
    dates = table.dates
    if dates is None or not (dates[:-1] >= dates[1:]).any() or not table.names("number"):
        return None
    for series in table.names("text"):
        codes = table[series].values
        if not 2 <= len(table[series].labels) <= len(table) // 3:
            continue
        rows = np.flatnonzero(codes == codes[0])[:_MOST_EXAMINED]
        own = np.unique(dates[rows])
        if len(own) < len(rows) or np.count_nonzero(dates == own[len(own) // 2]) < 2:
            continue
        rows = rows[np.argsort(dates[rows])]
        quotes = {name: table[name].values[rows] for name in table.names("number")}
        moving = (name for name, x in quotes.items() if looks_like_levels(x[np.isfinite(x)]))
        if values := closing_price(table, _RETURNS) or next(moving, None):
            return series, values
    return None
