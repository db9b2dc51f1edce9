"""From rows to blocks, horizons and clusters, and from probabilities to return periods."""

import math
import re
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, decimals_for, fixed, listed, number
from core.base.notices import Notice, info, warning
from core.data import calendar
from core.data.sample import Sample
from core.data.spelling import names_dates
from core.data.table import DataTable

Block = int | str
CALENDAR = {"month": 1, "quarter": 3, "year": 12}
USUAL_YEAR = 250.0
FEWEST_BLOCKS = 10
FEW_BLOCKS = 30
UNTOLD = "rarer than the data can tell"
_CALENDAR_NAME = re.compile("year|yr|quarter|qtr|week|jahr|monat|année|mois", re.IGNORECASE)
_DAY = np.timedelta64(1, "D")


def check_block(block: Block | None) -> None:
    if block not in (None, *CALENDAR) and not (isinstance(block, int) and 1 <= block <= 1_000_000):
        raise InputError(f'block must be a number of rows from 1, "month", "quarter" or "year", not {block!r}.')


def rows_per_year(sample: Sample | None, typed: float | None) -> float:
    """What is typed, or else what the dates say, or else 250."""
    if typed is not None or sample is None or sample.dates is None:
        return typed or USUAL_YEAR
    rate = calendar.rows_a_year(sample.dates) or USUAL_YEAR
    return float(round(rate)) if rate >= 10 or abs(rate - round(rate)) < 0.02 * rate else rate


def year_notices(table: DataTable, typed: float | None) -> list[Notice]:
    """Every return period rests on the rows in a year. A column that reads like a calendar makes 250 doubtful."""
    if typed is not None or table.dates is not None:
        return []
    text = f"The rows have no dates, so {USUAL_YEAR:g} of them make a year."
    text += " If they are not daily, set Days a year (days_per_year)."
    if unread := [name for name in table.names() if names_dates(name) or _CALENDAR_NAME.fullmatch(name)]:
        return [warning("assumed_year", f"{listed(unread)} could not be read as dates. {text}")]
    return [info("assumed_year", text)]


def row_labels(sample: Sample) -> Array:
    """In pieces, since writing text holds the interpreter."""
    rows = np.arange(1, len(sample) + 1) if sample.dates is None else sample.dates.astype("datetime64[D]")
    pieces = [piece.astype("U10") for piece in np.array_split(rows, 1 + len(rows) // 20_000)]
    return np.concatenate([np.char.add("row ", piece) for piece in pieces] if sample.dates is None else pieces)


def span_text(rows: int, per_year: float) -> str:
    """ "one day", "one quarter", "10 days": rows are called days only if they come about daily."""
    for name, count in (("week", 52), ("month", 12), ("quarter", 4), ("year", 1)):
        if abs(rows * count / per_year - 1.0) < 0.035:
            return f"one {name}"
    noun = next(
        (n for n, a, b in (("day", 200, 366), ("week", 50, 53), ("month", 12, 12)) if a <= per_year <= b), "row"
    )
    return f"one {noun}" if rows == 1 else counted(rows, noun)


def block_text(block: Block, per_year: float) -> str:
    """ "calendar month" or "block of 22 days"."""
    if isinstance(block, str):
        return f"calendar {block}"
    return f"block of {counted(block, span_text(1, per_year).removeprefix('one '))}"


def blocks_per_year(block: Block, per_year: float, blocks: "Blocks | None" = None) -> float:
    """How many maxima a year has. A calendar period with no event has none."""
    if not isinstance(block, str):
        return per_year / block
    return 12 / CALENDAR[block] * (len(blocks) / (len(blocks) + blocks.empty) if blocks else 1.0)


@dataclass(frozen=True, eq=False)
class Blocks:
    """Block i holds the rows from `edges[i]` up to `edges[i + 1]`. Rows outside whole blocks are left out.

    `empty` counts the calendar periods that were observed and have no row.
    """

    edges: Array
    empty: int = 0

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def rows(self) -> int:
        return int(self.edges[-1] - self.edges[0])

    def maxima(self, x: Array) -> Array:
        return np.asarray(np.maximum.reduceat(x[: self.edges[-1]], self.edges[:-1]))

    def peak_rows(self, x: Array) -> Array:
        """The first row of each block at which its maximum is reached."""
        hits = np.flatnonzero(x[self.edges[0] : self.edges[-1]] == np.repeat(self.maxima(x), np.diff(self.edges)))
        return np.asarray(hits[np.searchsorted(hits, self.edges[:-1] - self.edges[0])] + self.edges[0])


def cut_blocks(sample: Sample, block: Block) -> Blocks:
    edges = _calendar_edges(sample, block) if isinstance(block, str) else np.arange(0, len(sample) + 1, block)
    if len(edges) - 1 < FEWEST_BLOCKS:
        raise InputError(
            f"The data holds {counted(max(len(edges) - 1, 0), 'whole block')}, and a fit needs {FEWEST_BLOCKS}. "
            "Use shorter blocks or more data."
        )
    if not isinstance(block, str) or sample.dates is None:
        return Blocks(edges)
    # Broken periods at the ends are not observed, but the empty ones next to them are.
    held = len(np.unique(calendar.periods_of(sample.dates, block)))
    return Blocks(edges, calendar.periods_observed(sample.dates, block) - held)


def _calendar_edges(sample: Sample, block: str) -> Array:
    dates, months = sample.dates, CALENDAR[block]
    if dates is None or np.isnat(dates).any():
        raise InputError(f"Calendar {block}s need a date in every row. Give the block as a number of rows.")
    periods = calendar.periods_of(dates, block)
    edges = np.concatenate([[0], np.flatnonzero(np.diff(periods)) + 1, [len(dates)]])
    opens, closes = (np.datetime64(int(at) * months, "M") for at in (periods[0], periods[-1] + 1))
    # A weekend and a holiday, or two usual steps, may be missing from either end of a whole block.
    slack = max(5.0, 2.0 * float(np.median(np.diff(dates) / _DAY)))
    return edges[int((dates[0] - opens) / _DAY > slack) : len(edges) - int((closes - dates[-1]) / _DAY > slack)]


def horizon_moves(sample: Sample, horizon: int) -> Array:
    """The move over every window of `horizon` rows, dated by its last. Simple returns compound; the rest add up."""
    if horizon == 1:
        return sample.values
    simple = np.array(sample.transforms) == "simple_return"
    steps = sample.values.copy()
    steps[:, simple] = np.log1p(steps[:, simple])
    totals = np.vstack([np.zeros(len(simple)), np.cumsum(steps, axis=0)])
    moves = totals[horizon:] - totals[:-horizon]
    moves[:, simple] = np.expm1(moves[:, simple])
    return np.asarray(moves)


def cluster_peaks(x: Array, threshold: float, run: int) -> Array:
    """The largest of each cluster of exceedances. A cluster ends after `run` rows at or below the threshold."""
    rows = np.flatnonzero(x > threshold)
    if not (run and rows.size):
        return np.asarray(x[rows])
    return np.asarray(np.maximum.reduceat(x[rows], np.flatnonzero(np.diff(rows, prepend=-run - 1) > run)))


def years_of(probability: float, per_year: float) -> float:
    return math.inf if probability < 1e-300 else 1.0 / (per_year * probability)


def years_number(years: float) -> str:
    """Two digits, or three below 1,000: more would claim what no record supports."""
    if not math.isfinite(years):
        return number(years)
    if 0.945 <= years < 1:
        return "1"
    if years >= 1e12:
        return "over a trillion"
    for size, name in ((1e9, " billion"), (1e6, " million")):
        if years >= size:
            return years_number(years / size) + name
    return fixed(years, 0 if 9.95 <= years < 1000 else decimals_for(years, 2)).removesuffix(".0")


def years_text(years: float) -> str:
    return "never" if math.isinf(years) else f"{years_number(years)} year{'' if years_number(years) == '1' else 's'}"


def how_often(years: float) -> str:
    """ "once in 37 years", "3.2 times a year" or "never"."""
    if years < 0.95:
        return f"{years_number(1.0 / years)} times a year"
    return "never" if math.isinf(years) else f"once in {years_text(years)}".replace("in 1 year", "a year")


def briefly(years: float) -> str:
    """ "37 years" or "3.2 a year"."""
    return f"{years_number(1.0 / years)} a year" if years < 0.95 else years_text(years)


def how_often_between(short: float, long: float, most: float = math.inf) -> str:
    """No period over `most` years is put in figures."""
    if most < short < math.inf:
        return UNTOLD
    if math.isinf(long) or long > most:
        return "never" if math.isinf(short) else f"{how_often(short)} or rarer"
    if long < 0.95:
        return f"{years_number(1.0 / long)} to {how_often(short)}"
    same = years_number(short) == years_number(long)
    return how_often(long) if same else f"once in {years_number(short)} to {years_text(long)}"


def spell_starts(rows: Array, horizon: int) -> Array:
    """Which of these rising rows begin a spell. Windows of `horizon` rows that overlap are one spell."""
    return np.asarray(np.diff(rows, prepend=-horizon) >= horizon)


def times_text(count: int) -> str:
    return {0: "never", 1: "once", 2: "twice"}.get(count) or f"{count:,} times"
