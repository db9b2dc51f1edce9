"""Faults of a price series that pass for market moves, or for calm."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Array
from core.data.table import DataTable
from core.formatting import listed, percent
from core.notices import Notice, Remedy, warning

LEAST_ROWS = 10
STALE_RUN = 5
STALE_SHARE = 0.2
_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000])


def looks_like_levels(x: Array) -> bool:
    """Each value close to the one before, yet not merely sorted. Rates and spreads may be negative."""
    if len(x) < LEAST_ROWS:
        return False
    steps = np.diff(x)
    return bool(steps.min() < 0 < steps.max() and steps.var() < (0.5 if x.min() > 0 else 0.1) * x.var())


def looks_like_prices(x: Array) -> bool:
    return looks_like_levels(x) and bool(x.min() > 0)


def levels_notice(names: Sequence[str], positive: bool) -> Notice:
    text = f"The values of {listed(names)} look like price levels. Trends in levels make dependence look stronger."
    label, transform = ("Use log returns", "log_return") if positive else ("Use differences", "difference")
    return warning(text, Remedy(label, {"transform": transform}, "dataset"))


def price_notices(table: DataTable, series: dict[str, Array]) -> list[Notice]:
    """Stale prices and likely splits. `series` gives each price's rows in the table."""
    stale, splits = [], []
    for name, rows in series.items():
        x = table[name].values[rows]
        if len(x) < LEAST_ROWS:
            continue
        moves = np.flatnonzero(np.diff(x, prepend=np.nan, append=np.nan) != 0)
        runs, unchanged = np.diff(moves), 1.0 - (len(moves) - 2) / (len(x) - 1)
        # Among many unchanged prices, some runs come by chance.
        if unchanged > STALE_SHARE:
            stale.append(f"{name} is unchanged in {percent(unchanged, 2 + (unchanged > 0.99))} of its rows")
        elif runs.max() > STALE_RUN and len(x) * unchanged ** (runs.max() - 1) < 0.01:
            start = table.place(rows[moves[runs.argmax()]])
            stale.append(f"{name} stands still for {runs.max():,} rows, starting {start}")
        splits += [f"{name} {text} {table.place(rows[at])}" for at, text in _splits(x)]
    notices = []
    if stale:
        notices.append(warning(f"Stale or pegged prices understate risk and dependence: {listed(stale, 2)}."))
    if splits:
        notices.append(warning(f"Likely a split or a change of unit: {listed(splits, 2)}. Use adjusted prices."))
    return notices


def _splits(x: Array) -> list[tuple[int, str]]:
    """Moves within 4% of a usual split ratio, and over twenty times the usual move."""
    if x.min() <= 0:
        return []
    moves = np.diff(np.log(x))
    found = []
    for at in np.flatnonzero(np.abs(moves) > max(0.6, 20 * float(np.median(np.abs(moves)))))[:100].tolist():
        misses = np.abs(np.log(_SPLITS) - abs(moves[at]))
        if misses.min() < 0.04:
            found.append((at + 1, f"is {'divided' if moves[at] < 0 else 'multiplied'} by {_SPLITS[misses.argmin()]}"))
    return found
