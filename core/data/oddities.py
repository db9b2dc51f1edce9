"""What shows only once a table has been read: sums among its rows, and dates spread over several columns."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from core.base.arrays import Array
from core.base.formatting import rows_text
from core.base.notices import Notice, info, warning
from core.data.dates import local_days
from core.data.layout import TOTAL
from core.data.spelling import date_parts
from core.data.table import DataColumn, DataTable, date_text, folded

_MOST_LABELS = 100_000
_NAMES_A_TOTAL = re.compile(rf"\b{TOTAL.pattern}|^(?:all|overall|portfolio|whole book)$", re.IGNORECASE)
_SUBTOTAL = re.compile(rf"^{TOTAL.pattern}|\b(?:sub-?)?totals?:?$", re.IGNORECASE)


def with_times(table: DataTable, notices: list[Notice]) -> DataTable:
    """Clock times in a column beside the dates are added to them."""
    for day, time in pairwise(table.columns):
        if day.values is table.dates and folded(time.name) in ("time", "zeit", "uhrzeit") and time.labels:
            parts = [date_parts(f"2000-01-01 {label}") for label in time.labels[:_MOST_LABELS]]
            seconds = [part[3] for part in parts if part]
            if len(seconds) == len(time.labels) and not (day.values[~day.missing].view(np.int64) % 86_400).any():
                notices.append(info("times_added", f"The times in {time.name} are added to {day.name}."))
                timed = replace(day, values=day.values + np.array([*seconds, 0], "timedelta64[s]")[time.values])
                return DataTable(tuple(timed if column is day else column for column in table.columns), table.file_rows)
    return table


def day_column(name: str, dates: Array, in_utc: bool, notices: list[Notice]) -> DataColumn:
    days = local_days(dates, in_utc)
    if days is not dates:
        at = int(np.isnat(dates).argmin())
        text = f"{name} falls late on Sundays to Thursdays, so it is taken for local midnight in the UTC time zone:"
        notices.append(info("time_zone", f"{text} {date_text(dates[at])} is read as {date_text(days[at])}."))
    return DataColumn(name, "date", days)


def _sums_the_rest(x: Array, at: int, slack: float) -> bool:
    return bool(x[at] and abs(np.nansum(x) - 2 * x[at]) <= slack * abs(x[at]) and np.count_nonzero(x) > 3)


def without_sums(table: DataTable, notices: list[Notice]) -> DataTable:
    """A last or first row shows itself a total by its sums. With a name that may be a borrower's, it is only named."""
    for at in (-1, 0) if len(table) > 3 else ():
        cells = [str(column.cell(at)) for column in table.columns if column.kind != "number"]
        labels, dated = list(filter(None, cells)), table.dates is not None and not np.isnat(table.dates[at])
        named = any(_NAMES_A_TOTAL.search(label) for label in labels)
        filled = [column.values for column in table.columns if column.kind == "number" and column.cell(at)]
        # The parts of a total may have been rounded one by one.
        sums = sum(_sums_the_rest(x, at, 2e-3 if named else 1e-6) for x in filled)
        # With only numbers, one column may add up by chance, so most must.
        if not (sums if cells else len(table) > 9 and 2 * sums > len(filled)):
            continue
        text = f"Row {table.row_numbers[at]} sums the rows {'above' if at else 'below'}"
        if named or not labels:
            notices.append(
                warning(
                    "total_left_out",
                    f"{text}, and is left out as a total. To keep it, set Last row (last_row) to the table's last row.",
                )
            )
            return table.take(slice(-1) if at else slice(1, None))
        if not dated and len(table) > 9 and not any(map(str.isdigit, labels[0])):
            notices.append(
                warning(
                    "total_row",
                    f'{text}. If "{labels[0][:60]}" is a total, it counts twice: set Rows left out (skip_rows).',
                )
            )
    return table


def subtotal_notices(table: DataTable) -> list[Notice]:
    """A subtotal among loans or losses would be counted twice."""
    notices = []
    for column in (column for column in table.columns if column.labels):
        labels = column.labels[:_MOST_LABELS]
        codes = [code for code, label in enumerate(labels) if "total" in label.casefold() and _SUBTOTAL.search(label)]
        rows = table.row_numbers[np.isin(column.values, codes)] if codes else np.empty(0)
        if 0 < 3 * len(rows) <= len(table):
            notices.append(
                warning(
                    "total_row",
                    f"{column.name} reads like a total in {rows_text(rows)}. If so, set Rows left out (skip_rows).",
                )
            )
    return notices or _unnamed_subtotals(table)


def _unnamed_subtotals(table: DataTable) -> list[Notice]:
    """Rows with no name or date, each the sum of those since the last such row."""
    first = next((column for column in table.columns if column.kind != "number"), None)
    bare = np.flatnonzero(first.missing) if first else ()
    if not 0 < 3 * len(bare) <= len(table):
        return []
    starts = np.append(0, np.add(bare[:-1], 1))
    for name in table.names("number"):
        x = np.nan_to_num(table[name].values)
        running = np.append(0.0, np.cumsum(x))
        adding = np.isclose(running[bare] - running[starts], x[bare], 1e-6, 0) & (x[bare] != 0) & (bare - starts > 1)
        if 2 * adding.sum() > len(bare):
            rows = rows_text(table.row_numbers[bare][adding])
            return [
                warning(
                    "subtotal_rows",
                    f"{name} is the sum of the rows above in {rows}. "
                    "Subtotals count twice: set Rows left out (skip_rows).",
                )
            ]
    return []


def calendar_notices(table: DataTable) -> list[Notice]:
    """Terminals export series side by side, each with its own dates, so that a row mixes different days."""

    def is_calendar(column: DataColumn) -> bool:
        steps = np.diff(column.values[~column.missing].view(np.int64))
        return len(steps) > 1 and bool((steps > 0).all() or (steps < 0).all())

    calendars = [a for a, b in pairwise(table.columns) if (a.kind, b.kind) == ("date", "number")]
    calendars = list(filter(is_calendar, calendars)) if len(calendars) > 1 else []
    for other in calendars[1:]:
        differs = (other.values != calendars[0].values) & ~other.missing
        if differs.any():
            text = (
                f"{other.name} has dates of its own, which differ from {calendars[0].name} in row "
                f"{table.row_numbers[differs.argmax()]}, so a row mixes different days. "
                "Import the file once for each series, keeping its own dates, and join them."
            )
            return [warning("mixed_dates", text)]
    return []
