"""Join tables on their dates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.formatting import counted
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.data import limits
from core.data.calendar import periods_of, row_name
from core.data.table import DataColumn, DataTable, date_text

KEEP_ONE = (
    Remedy("Keep the last of each date", {"repeated_dates": "last"}, "dataset"),
    Remedy("Keep the first", {"repeated_dates": "first"}, "dataset"),
)


def repeated_date(dates: Array, rows: Array) -> str:
    """In words, the first date that sorted `dates` repeat; empty if there is none."""
    repeats = np.flatnonzero(dates[1:] == dates[:-1])
    if not len(repeats):
        return ""
    first, second = sorted(rows[repeats[0] : repeats[0] + 2].tolist())
    more = f", and {counted(len(repeats) - 1, 'more row')} repeat a date" if len(repeats) > 2 else ""
    return f"The date {date_text(dates[repeats[0]])} is in both row {first} and row {second}{more}."


def joined(tables: list[DataTable], titles: Sequence[str], notices: list[Notice]) -> tuple[DataTable, list[Array]]:
    """The table of all dates, and for each file its row behind each of them, or 0."""
    keys = []
    for index, (table, title) in enumerate(zip(tables, titles, strict=True)):
        with located(title):
            if table.dates is None:
                raise InputError("Files are joined on their dates, and this one has no date column.")
            dated = ~np.isnat(table.dates)
            if not dated.all():
                notices.append(
                    warning("undated_rows", f"{title}: left out {counted(int((~dated).sum()), 'row')} with no date.")
                )
                tables[index] = table.take(dated)
            if repeated := repeated_date(table.dates, table.row_numbers):
                raise Refusal(
                    f"{repeated} A join needs one row for each date: set Repeated dates (repeated_dates).", *KEEP_ONE
                )
            keys.append(table.dates[dated])
    keys = _on_common_dates(keys, titles, notices)
    merged = np.sort(np.concatenate(keys), kind="stable")
    dates = merged[np.diff(merged.view(np.int64), prepend=np.iinfo(np.int64).max) != 0]
    limits.check_shape(len(dates), sum(len(table.columns) - 1 for table in tables))
    columns, rows = [DataColumn(tables[0].names("date")[0], "date", dates)], []
    for table, key in zip(tables, keys, strict=True):
        places = np.searchsorted(dates, key)
        rows.append(np.zeros(len(dates), np.int32))
        rows[-1][places] = table.row_numbers
        for column in (column for column in table.columns if column.values is not table.dates):
            gap = {"number": np.nan, "date": np.datetime64("NaT"), "text": -1}[column.kind]
            values = np.full(len(dates), gap, column.values.dtype)
            values[places] = column.values
            columns.append(replace(column, values=values))
    if not np.all(rows, axis=0).any():
        notices.append(
            warning("no_common_dates", "The files have no date in common. Check the date order and the period of each.")
        )
    else:
        notices += _lost_row_notices(keys, titles)
    return DataTable(tuple(columns)), rows


def _on_common_dates(keys: list[Array], titles: Sequence[str], notices: list[Notice]) -> list[Array]:
    """Files of one frequency meet on the day, week, month, quarter or year. Each takes the latest date that it has."""
    days = [key.astype("datetime64[D]").astype(key.dtype) for key in keys]
    if not all((day[1:] > day[:-1]).all() for day in days):
        return keys
    if any((day != key).any() for day, key in zip(days, keys, strict=True)):
        notices.append(
            info("joined_on_day", "Each file has one row a day, so they are joined on the day, whatever the time.")
        )
        notices += _time_zone_notices(keys, days, titles)
    period, *others = map(row_name, days)
    numbers = [periods_of(day, period) for day in days]
    if period in ("day", "period") or set(others) != {period} or any((np.diff(each) == 0).any() for each in numbers):
        return days
    every = np.sort(np.concatenate(days))
    latest = [every[np.searchsorted(periods_of(every, period), each, "right") - 1] for each in numbers]
    lags = [(end - day) / np.timedelta64(1, "D") for end, day in zip(latest, days, strict=True)]
    early = int(np.argmax([lag.max() for lag in lags]))
    if lags[early].max():
        at = int(lags[early].argmax())
        text = (
            f"The files date the same {period} differently, so they are joined on the {period}: "
            f"{date_text(days[early][at])} of {titles[early]} goes with {date_text(latest[early][at])}."
        )
        doubt = f" If its values are those of that very day, and not of the {period} or its end, they are out of step."
        far = lags[early].max() > (2 if period == "week" else 7)
        notices.append(warning("joined_on_period", text + doubt) if far else info("joined_on_period", text))
    return latest


def _time_zone_notices(keys: list[Array], days: list[Array], titles: Sequence[str]) -> list[Notice]:
    """With a row for every day of the week, nothing tells a late close from the next day's midnight."""
    for key, day, title in zip(keys, days, titles, strict=True):
        times = set(np.unique(key - day).view(np.int64).tolist())
        if times and times <= {22 * 3600, 23 * 3600} and (periods_of(day, "day") % 7 == 3).any():
            text = f"{title} is stamped just before midnight. If that is local midnight in the UTC time zone, each row"
            return [warning("time_zone", f"{text} belongs to the next day: shift its series by 1.")]
    return []


def _lost_row_notices(keys: list[Array], titles: Sequence[str]) -> list[Notice]:
    """Month ends that fall on a weekend, say, find no row in a daily file."""
    sparse = int(np.argmin(list(map(len, keys))))
    own, period = keys[sparse], row_name(keys[sparse])
    own = own[(own >= max(key[0] for key in keys)) & (own <= min(key[-1] for key in keys))]
    lost = own[~np.all([np.isin(own, key) for key in keys], axis=0)]
    if period in ("day", "period") or 10 * len(lost) <= len(own):
        return []
    text = (
        f"{counted(len(lost), period)} of {titles[sparse]}, from {date_text(lost[0])} on, find no such date in another "
        f"file and are lost. A move across one of them spans two {period}s or more."
    )
    return [warning("dates_lost", text)]
