"""What dates say of time: how rows are spaced, where the record has holes, and how many rows make a year.

Rows are either a series, with one for each day, week or month, or events, which come when they will. A hole in a series
is time that was not observed. Between events, time was observed and nothing happened.
"""

import numpy as np

from core.base.arrays import Array
from core.base.formatting import number
from core.base.notices import Notice, Remedy, warning
from core.data.table import date_text

LONG_GAP = 10
"""A step of more than this many usual ones is a gap."""
DAYS_A_YEAR = 365.25
_DAY = np.timedelta64(1, "D")
_STRETCH = 10
# Nights, weekends and the longest market holidays belong to a series' own calendar.
_LONGEST_CLOSURE = 12.0
_SPANS = (("day", 1, 1), ("week", 7, 7), ("month", 28, 32), ("quarter", 89, 93), ("year", 364, 367))
_ADVERBS = {"day": "daily", "week": "weekly", "month": "monthly", "quarter": "quarterly", "year": "yearly"}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def _steps(dates: Array) -> Array:
    """In days, between the rows that have a date."""
    return np.asarray(np.diff(np.sort(dates[~np.isnat(dates)])) / _DAY)


def usual_steps(dates: Array) -> Array:
    """Which steps from one date to the next are not long gaps."""
    steps = np.diff(dates.astype(np.int64))
    return np.asarray(steps <= LONG_GAP * (np.median(steps) if len(steps) else 0))


def _spacings(steps: Array) -> Array:
    """The usual step of each stretch of rows, or NaN where they come irregularly."""
    size = min(_STRETCH, len(steps))
    stretches = steps[: len(steps) // size * size].reshape(-1, size)
    middle = np.median(stretches, axis=1, keepdims=True)
    even = (np.abs(stretches - middle) < 0.25 * middle).mean(axis=1) >= 0.6
    return np.where(even & (stretches.min(axis=1) > 0), middle[:, 0], np.nan)


def is_regular(dates: Array) -> bool:
    """Whether the rows are a series."""
    steps = _steps(dates)
    return len(steps) > 2 and bool(np.isfinite(_spacings(steps)).mean() >= 0.7)


def holes(dates: Array) -> Array:
    """Which steps between the sorted dates were not observed. Events have none."""
    steps = _steps(dates)
    if not is_regular(dates):
        return np.zeros(len(steps), bool)
    # In a monthly series, even half a year counts.
    usual = float(np.median(steps))
    return np.asarray(steps > max((LONG_GAP if usual < 7 else 3) * usual, _LONGEST_CLOSURE))


def rows_a_year(dates: Array) -> float | None:
    """Over the time observed. Rows with no date are taken to fall in that time too. None if no time passes."""
    steps = _steps(dates)[~holes(dates)]
    if not steps.sum():
        return None
    return float((len(steps) + np.isnat(dates).sum()) * DAYS_A_YEAR / steps.sum())


def periods_of(dates: Array, period: str) -> Array:
    """The number of each date's day, week, month, quarter or year. Weeks begin on Monday."""
    if period in _MONTHS:
        return np.asarray(dates.astype("datetime64[M]").view(np.int64) // _MONTHS[period])
    days = dates.astype("datetime64[D]").view(np.int64)
    return np.asarray((days + 3) // 7 if period == "week" else days)  # 1 January 1970 was a Thursday


def periods_observed(dates: Array, period: str) -> int:
    """From that of the first of the sorted dates to that of the last, less those that lie wholly in a hole."""
    jumps = np.diff(periods_of(dates, period))
    return int(1 + np.where(holes(dates), np.minimum(jumps, 1), jumps).sum())


def _span_name(days: float) -> str:
    return next((name for name, least, most in _SPANS if least <= days <= most), "period")


def row_name(dates: Array | None) -> str:
    """What one row spans: "day", "week" and so on, or "period" where the dates do not tell."""
    steps = () if dates is None else _steps(dates)
    return _span_name(float(np.median(steps))) if len(steps) else "period"


def frequency_notices(dates: Array) -> list[Notice]:
    """Moves over a week are not moves over a day, so a series must keep one spacing."""
    if len(dates) <= 3 * _STRETCH or np.isnat(dates).any() or not is_regular(dates):
        return []
    spacings = _spacings(_steps(dates))
    known = np.flatnonzero(np.isfinite(spacings))
    ratios = spacings[known] / spacings[known[-1]]
    other = known[(ratios > 2.5) | (ratios < 0.4)]
    if not len(other):
        return []
    then, now = (
        _ADVERBS.get(_span_name(days), f"{number(days, 2)} days apart") for days in spacings[[other[-1], known[-1]]]
    )
    since = date_text(dates[known[known > other[-1]][0] * _STRETCH].astype("datetime64[D]"))
    text = (
        f"The frequency of the rows changes: they are {now} from about {since}, and {then} before. Moves over unlike "
        "periods are then mixed in one sample."
    )
    return [warning("changing_frequency", text, Remedy(f"Start on {since}", {"start": since}, "dataset"))]
