"""Which past moves the models are fitted to."""

import datetime
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted
from core.data.checks import LEAST_ROWS
from core.data.sample import Sample
from core.data.table import date_text
from core.risk.distribution import tail_of
from core.risk.samples import quantile_rank


class Estimation(Struct, frozen=True, forbid_unknown_fields=True):
    """The last `rows` moves, those dated from `start` to `end`, or the `worst` stretch of so many. By default, all."""

    rows: int | None = None
    start: datetime.date | None = None
    end: datetime.date | None = None
    worst: int | None = None

    def check(self) -> None:
        if (self.rows is not None) + (self.worst is not None) + self.is_dated > 1:
            raise InputError("estimation takes one of rows, worst, or start and end.")
        if any(count is not None and count < LEAST_ROWS for count in (self.rows, self.worst)):
            raise InputError(f"estimation needs at least {LEAST_ROWS} rows.")
        if self.start and self.end and self.start > self.end:
            raise InputError(f"estimation: start ({self.start}) is after end ({self.end}).")

    @property
    def is_dated(self) -> bool:
        return bool(self.start or self.end)

    @property
    def is_fixed(self) -> bool:
        """Whether it stays where it is as the valuation date moves on."""
        return bool(self.worst or self.end)

    def rows_of(self, history: Sample, losses: Callable[[], Array], level: float) -> slice:
        """`losses` gives today's loss under each move of the history."""
        count = len(history)
        if self.worst:
            if self.worst > count:
                raise InputError(f"The worst {self.worst:,} rows cannot be found among {counted(count, 'move')}.")
            first = worst_stretch(losses(), self.worst, level)
            return slice(first, first + self.worst)
        if self.is_dated:
            return dated_rows(history, self.start, self.end, "estimation")
        return slice(max(count - (self.rows or count), 0), count)


def dated_rows(history: Sample, start: object, end: object, setting: str) -> slice:
    """The moves dated within two days, either of which may be `None`."""
    if history.dates is None or np.isnat(history.dates).any():
        raise InputError(f"{setting} names dates, but the data has rows with no date.")
    days = history.dates.astype("datetime64[D]")
    first = 0 if start is None else int(np.searchsorted(days, np.datetime64(str(start), "D")))
    stop = len(days) if end is None else int(np.searchsorted(days, np.datetime64(str(end), "D"), side="right"))
    if stop <= first:
        span = f"from {date_text(days[0])} to {date_text(days[-1])}"
        raise InputError(f"No move lies within the dates of {setting}. The moves run {span}.")
    return slice(first, stop)


def worst_stretch(losses: Array, length: int, level: float) -> int:
    """The first row of the stretch with the highest historical ES; of ties, the latest."""
    rank, stretches = quantile_rank(length, level) - 1, sliding_window_view(losses, length)
    shortfalls = []
    for some in np.array_split(stretches, 1 + stretches.size // 2_000_000):
        # Sorted, so that stretches with the same worst days tie exactly.
        top = np.sort(np.partition(some, rank, axis=1)[:, rank:], axis=1)
        shortfalls.append(top[:, 0] + (top - top[:, :1]).sum(axis=1) / (length * tail_of(level)))
    return len(stretches) - 1 - int(np.concatenate(shortfalls)[::-1].argmax())


def cut(history: Sample, rows: slice) -> Sample:
    return replace(
        history, values=history.values[rows], dates=None if history.dates is None else history.dates[rows], levels=None
    )
