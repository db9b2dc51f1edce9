"""Whether a series is plausible: faults that pass for market moves, or for calm."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.base.arrays import Array
from core.base.formatting import listed, number, percent
from core.base.notices import Notice, Remedy, warning
from core.data.records import gap_code_notices
from core.data.table import DataTable

LEAST_ROWS = 10
STALE_RUN = 5
STALE_SHARE = 0.2
_LONGEST_SPIKE = 3
_LONGEST_PLATEAU = 20
_MOST_FAULTS = 100
_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000])


def looks_like_levels(x: Array) -> bool:
    """Each value close to the one before, yet not merely sorted. Rates and spreads may be negative.

    A few bad values must not hide that, so the ends of the range are also tried cut off.
    """

    def persists(y: Array) -> bool:
        steps = np.diff(y)
        return bool(steps.min() < 0 < steps.max() and steps.var() < (0.5 if y.min() > 0 else 0.1) * y.var())

    return len(x) >= LEAST_ROWS and (
        persists(x) or (len(x) >= 50 and persists(x.clip(*np.quantile(x[:: len(x) // 5000 + 1], [0.05, 0.95]))))
    )


def looks_like_prices(x: Array) -> bool:
    return looks_like_levels(x) and bool(x.min() > 0)


def levels_notice(names: Sequence[str], positive: bool) -> Notice:
    text = f"The values of {listed(names)} look like price levels. Trends in levels make dependence look stronger."
    label, transform = ("Use log returns", "log_return") if positive else ("Use differences", "difference")
    return warning("price_levels", text, Remedy(label, {"transform": transform}, "dataset"))


def series_notices(table: DataTable, series: Mapping[str, tuple[Array, str]]) -> list[Notice]:
    """Gap codes, stale prices, splits and bad values. `series` gives each variable's rows and its transform."""
    stale, splits, spikes = [], [], []
    for name, (rows, transform) in series.items():
        x = table[name].values[rows]
        if len(x) < LEAST_ROWS:
            continue
        if transform == "none" and not looks_like_levels(x):
            if x.min() < 0 < x.max():
                spikes += [f"{name} is {number(x[at])} {table.place(rows[at])}" for at in _outliers(x)]
            continue
        stale += [f"{name} {text}" for text in _staleness(table, x, rows)]
        # The ratio of two rates near 0 means nothing, unless it is the very thing that is modelled.
        in_ratios = x.min() > 0 and (transform.endswith("return") or x.min() > 0.5)
        moves = np.diff(np.log(x) if in_ratios else x)
        lone = _spikes(moves, 0.15 if in_ratios else 0.0)
        spikes += [f"{name} is {number(x[at + 1])} {table.place(rows[at + 1])}, after {number(x[at])}" for at in lone]
        for at in _jumps(moves, in_ratios):
            if not any(0 <= at - other <= _LONGEST_PLATEAU for other in lone):
                splits.append(f"{name} {_jump_text(x[at], x[at + 1], in_ratios)} {table.place(rows[at + 1])}")
    codes = gap_code_notices(table, list(series))
    return codes + [
        warning(key, text.format(listed(found, 2)))
        for key, found, text in (
            ("stale_prices", stale, "Stale or pegged prices understate risk and dependence: {}."),
            ("split", splits, "Likely a split or a change of unit: {}. Use adjusted prices."),
            (
                "bad_value",
                [] if codes else spikes,
                "Likely a bad value, far from all around it: {}. Correct it, or make it a gap.",
            ),
        )
        if found
    ]


def _staleness(table: DataTable, x: Array, rows: Array) -> list[str]:
    moves = np.flatnonzero(np.diff(x, prepend=np.nan, append=np.nan) != 0)
    runs, unchanged = np.diff(moves), 1.0 - (len(moves) - 2) / (len(x) - 1)
    if unchanged > STALE_SHARE:
        return [f"is unchanged in {percent(unchanged, 2 + (unchanged > 0.99))} of its rows"]
    # Among many unchanged prices, some runs come by chance.
    if runs.max() > STALE_RUN and len(x) * unchanged ** (runs.max() - 1) < 0.01:
        return [f"stands still for {runs.max():,} rows, starting {table.place(rows[moves[runs.argmax()]])}"]
    return []


def _first(faulty: Array) -> list[int]:
    return list(np.flatnonzero(faulty)[:_MOST_FAULTS].tolist())


def _large_move(moves: Array) -> float:
    """The ninth decile of the moves that are not 0, which neither ticks nor a few bad values disturb."""
    sizes = np.abs(moves[moves != 0])
    rank = int(0.9 * (len(sizes) - 1))
    return float(np.partition(sizes, rank)[rank]) if len(sizes) else np.inf


def _stands_alone(moves: Array, first: int, last: int, times: float = 10.0) -> bool:
    """In a crisis, large moves have large neighbours."""
    around = np.abs(np.concatenate([moves[max(first - 5, 0) : first], moves[last + 1 : last + 6]]))
    return bool(abs(moves[first]) > times * np.quantile(around, 0.7))


def _spikes(moves: Array, least: float) -> list[int]:
    """Moves of ten times a large one, which the next few rows take back, or one later row does, or that come last."""
    found: list[int] = []
    until = -1
    for at in _first(np.abs(moves) > max(least, 10 * _large_move(moves))):
        left = np.abs(np.cumsum(moves[at : at + _LONGEST_SPIKE + 1]))
        undoing = np.abs(moves[at : at + _LONGEST_PLATEAU + 1] + moves[at]) < 0.15 * left[0]
        back = int(np.argmax(left < 0.15 * left[0]) or np.argmax(undoing))
        if (back or at == len(moves) - 1) and at > until and _stands_alone(moves, at, at + back):
            found.append(at)
            until = at + max(back, _LONGEST_SPIKE)
    return found


def _jumps(moves: Array, in_ratios: bool) -> list[int]:
    """Moves far beyond the usual that are near a split's ratio, or beyond any market's."""
    sizes = np.abs(moves)
    if not in_ratios:
        return _first(sizes > 40 * _large_move(moves))
    large = _first(sizes > max(0.6, 20 * float(np.median(sizes)))) if sizes.max() > 0.6 else []
    return [
        at
        for at in large
        if (np.abs(np.log(_SPLITS) - sizes[at]).min() < 0.04 and _stands_alone(moves, at, at, 4.0))
        or (sizes[at] > 0.85 and _stands_alone(moves, at, at))
    ]


def _jump_text(before: float, after: float, in_ratios: bool) -> str:
    if not in_ratios:
        return f"jumps from {number(before)} to {number(after)}"
    ratio = max(after / before, before / after)
    misses = np.abs(np.log(_SPLITS / ratio))
    shown = _SPLITS[misses.argmin()] if misses.min() < 0.04 else number(ratio, 2)
    return f"is {'divided' if after < before else 'multiplied'} by {shown}"


def _outliers(returns: Array) -> list[int]:
    """Among returns: twenty times a large one, and five times any but the very largest."""
    sizes = np.abs(returns)
    rest = float(np.quantile(sizes, 1.0 - max(3 / len(sizes), 0.001), method="lower"))
    return _first(sizes > max(20 * _large_move(returns), 5 * rest))
