"""Dates that a file writes as numbers, and those that a program has bent on their way into it."""

import numpy as np

from core.base.arrays import Array
from core.data import cell_kernels as kernels

NO_DATE = np.iinfo(np.int64).min
UNIX_TIME = "time since 1970"
_DAY = 86_400
_TICKS_A_SECOND = np.array([1.0, 1e3, 1e6, 1e9])
_LARGEST_STAMPS = np.array([1e11, 1e14, 1e17])


def is_sorted(dates: Array) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())


def dates_from_numbers(values: Array) -> tuple[Array, str]:
    """Dates written as 20240131, 2024.01, days since 1900 or time since 1970, and which it is. NaT for no date."""
    present = values[~np.isnan(values)]
    middle = float(np.median(present)) if len(present) else 0.0
    if 1800 <= middle <= 2200 and (present % 1 > 0).any():
        months = np.round(values.clip(0, 1e4) * 100)
        return _from_digits(np.where(np.abs(months / 100 - values) < 1e-9, months, np.nan), 100), "year and month"
    if 1e7 < middle < 1e8 or 1e5 < middle < 1e6 or 1800 <= middle <= 2200:
        scale, form = (1, "YYYYMMDD") if middle > 1e7 else (100, "YYYYMM") if middle > 1e5 else (10_000, "years")
        return _from_digits(values, scale), form
    if middle < 1e5:
        # Before March 1900, Excel counts a leap day that never was.
        exact, valid = (values.clip(0, 1e5) - 25_569) * _DAY, (values > 60) & (values < 1e5)
        form = "Excel day numbers"
    else:
        exact, changes = _unix_seconds(values, middle)
        valid, form = np.abs(exact) < 1e10, UNIX_TIME + ", in a unit that changes between rows" * changes
    seconds = np.full(len(values), NO_DATE)
    seconds[valid] = np.round(exact[valid])
    return seconds.view("datetime64[s]"), form


def _from_digits(values: Array, scale: int) -> Array:
    seconds = np.full(len(values), NO_DATE)
    whole = np.where((values % 1 == 0) & (np.abs(values) < 1e8 / scale), values, 0).astype(np.int64)
    days = whole * scale + {1: 0, 100: 1, 10_000: 101}[scale]
    parts = np.column_stack([days // 10_000, days // 100 % 100, days % 100, 0 * days]).astype(np.int32)
    parts[(days < 18_000_000) | (days > 23_000_000)] = -1
    kernels.compose_dates(parts, False, True, seconds)
    return seconds.view("datetime64[s]")


def _unix_seconds(values: Array, middle: float) -> tuple[Array, bool]:
    """From seconds, or thousandths, millionths or billionths of one; and whether that changes within the column.

    Stamps near 1970 are small in any unit, so each is read by its own size only if all then fall after 1990.
    """
    common = values / _TICKS_A_SECOND[np.searchsorted(_LARGEST_STAMPS, middle)]
    own = values / _TICKS_A_SECOND[np.searchsorted(_LARGEST_STAMPS, np.abs(values))]
    odd = own[(own != common) & ~np.isnan(values)]
    changes = len(odd) > 0 and bool(((odd > 6.3e8) & (odd < 4e9)).all())
    return own if changes else common, changes


def in_right_century(dates: Array) -> Array:
    """Of dates whose years had two digits, and were read as 1969 to 2068. It returns `dates` itself if that holds.

    Rows in order turn the century where they jump by nearly a hundred years. Other rows that reach both ends of that
    range turn it in the longest stretch of years with no date.
    """
    dated = np.flatnonzero(~np.isnat(dates))
    months = dates[dated].astype("datetime64[M]")
    years = months.view(np.int64) // 12 + 1970
    if len(years) < 3:
        return dates
    steps = np.diff(years)
    turns = np.append(0, np.cumsum((steps < -75).astype(int) - (steps > 75)))
    back = turns.max() - turns
    if not (back.any() and is_sorted(months - 1200 * back)):
        seen = np.unique(years)
        gaps, around = np.diff(seen, append=seen[-1]), 100 - (seen[-1] - seen[0])
        back = (years > seen[gaps.argmax()]) * (around <= 5 and gaps.max() > max(10, 2 * around))
    if not back.any():
        return dates
    moved = dates.copy()
    moved[dated] = (months - 1200 * back).astype(dates.dtype) + (dates[dated] - months)
    return moved


def swapped_rows(parts: Array) -> Array:
    """The rows whose day and month a spreadsheet has exchanged, given the parts of `spelling.date_parts`.

    Opening month/day text where day/month is usual, or the reverse, turns each cell that it can into the wrong date.
    The cells with a day above 12 stay text.
    """
    present = parts[:, 0] >= 0
    made, left = present & (parts[:, 0] >= 1000), present & (parts[:, 0] < 1000)
    if min(made.sum(), left.sum()) < 3 or (parts[made, 2] > 12).any() or (parts[left, :2].max(axis=1) <= 12).any():
        return np.empty(0, np.int64)
    # A column of months has no day but the first.
    return np.flatnonzero(made) if (parts[made, 2] > 1).any() else np.empty(0, np.int64)


def local_days(dates: Array, in_utc: bool) -> Array:
    """Daily stamps of local midnight east of Greenwich, such as 23:00 UTC, fall from Sunday to Thursday. They become
    the days that they begin. Any other `dates` are returned as they are."""
    seconds = dates[~np.isnat(dates)].view(np.int64)
    days, times = np.divmod(seconds, _DAY)
    if len(seconds) < 10 or times.min() < 3600 * (13 if in_utc else 22) or np.ptp(times) > 3600 or (times % 1800).any():
        return dates
    weekdays = np.bincount((days + 3) % 7, minlength=7)
    if weekdays[4] or weekdays[5] or not (weekdays[6] and weekdays[:4].any()):
        return dates
    return np.asarray((dates.astype("datetime64[D]") + 1).astype(dates.dtype))
