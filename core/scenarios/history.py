"""What the market did between two dates, and the record of its moves over a horizon."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, unknown
from core.base.formatting import listed
from core.books.matching import Variables
from core.books.opening import OpenBook
from core.data.table import date_text
from core.extremes.periods import horizon_moves

_DAY, _HOLIDAY = np.timedelta64(1, "D"), 7


@dataclass(frozen=True, eq=False)
class Record:
    """The book's past moves over every window of `horizon` rows that spans no gap, with the dates of its levels."""

    moves: Array
    rows: Array
    starts: Array
    ends: Array
    horizon: int

    @staticmethod
    def of(book: OpenBook, horizon: int) -> "Record":
        history, table = book.valued.market.history, book.factors.table
        count = max(len(history) - horizon + 1, 0)
        moves, rows = horizon_moves(history, horizon) if count else history.values[:0], np.arange(count)
        if history.dates is None or table.dates is None or np.isnat(history.dates).any():
            first, last = (np.char.add("row ", (rows + step).astype(str)) for step in (1, horizon + 1))
            return Record(moves, rows, first, last, horizon)
        ends = history.dates.astype("datetime64[D]")
        if book.factors.recipe.sampling == "none":
            complete = table.dates[~np.any([table[name].missing for name in history.variables], axis=0)]
            before = np.searchsorted(complete, history.dates) - 1
            starts = np.where(before < 0, ends - _DAY, complete[before].astype("datetime64[D]"))
        else:
            starts = np.append(ends[0] - (ends[min(1, len(ends) - 1)] - ends[0]), ends[:-1])
        breaks = np.append(0, np.cumsum(starts[1:] != ends[:-1]))
        rows = rows[breaks[rows] == breaks[rows + horizon - 1]]
        return Record(moves[rows], rows, starts[rows].astype("U10"), ends[rows + horizon - 1].astype("U10"), horizon)

    def separate(self, order: Array, count: int) -> list[int]:
        """The first windows of `order` of which no two share a move."""
        taken, found = np.zeros(int(self.rows.max(initial=0)) + 1, bool), list[int]()
        for window in order.tolist():
            if len(found) == count:
                break
            if not taken[row := self.rows[window]]:
                taken[max(row - self.horizon + 1, 0) : row + self.horizon] = True
                found.append(window)
        return found


@dataclass(frozen=True)
class Replay:
    """`proxies` names the stand-in of each factor that had one. `dates` are those of the levels that were used."""

    moves: dict[str, float]
    horizon: int
    dates: tuple[str, str]
    proxies: dict[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()


class History:
    """All the market data of a book, also that after its valuation date."""

    def __init__(self, book: OpenBook) -> None:
        self._book, self._table, self._recipe = book, book.dataset.table, book.dataset.recipe
        self.variables = Variables(self._table)
        self._valued: dict[str, Array] = {}

    @cached_property
    def _days(self) -> Array:
        if self._table.dates is None:
            raise InputError("The market data has no dates.")
        return np.asarray(self._table.dates.astype("datetime64[D]"))

    def _rows(self, name: str) -> Array:
        if name not in self._valued:
            self._valued[name] = np.flatnonzero(~self._table[name].missing & ~np.isnat(self._days))
        return self._valued[name]

    def _place(self, name: str, day: np.datetime64) -> int | None:
        """Among its values: the last on or before `day`, if only a holiday lies between."""
        days = self._days[self._rows(name)]
        place = int(np.searchsorted(days, day, side="right")) - 1
        if place < 0:
            return None
        if place == len(days) - 1:  # past the end, only a weekend may be missing
            return None if np.busday_count(days[-1] + 1, day + 1) else place
        step = np.median(np.diff(days[max(place - 10, 0) : place + 10]) / _DAY)
        return place if (day - days[place]) / _DAY <= max(_HOLIDAY, step) else None

    def _change(
        self, name: str, transform: str, start: np.datetime64, end: np.datetime64
    ) -> tuple[float, Array] | None:
        """Under `transform`, with the rows that it spans; `None` if it has no history then."""
        first, last, shift = self._place(name, start), self._place(name, end), self._recipe.shift_of(name)
        rows, column = self._rows(name), self._table[name]
        if first is None or last is None or first < shift or last - shift >= len(rows):
            return None
        x = column.values[rows[first - shift : last - shift + 1]]
        if transform == "none":
            move = x[1:].sum() / (100.0 if self._recipe.percent and not column.scaled else 1.0)
        elif transform == "difference":
            move = x[-1] - x[0]
        elif min(x[0], x[-1]) <= 0:
            raise InputError(f"{name} has a price of {min(x[0], x[-1]):g} then, which has no return.")
        else:
            move = np.log(x[-1] / x[0]) if transform == "log_return" else x[-1] / x[0] - 1.0
        return float(move), rows[first : last + 1]

    def _proxy(self, name: str, proxies: Mapping[str, str]) -> str:
        for table in (proxies, self._book.settings.proxies):
            if wanted := next((proxy for key, proxy in table.items() if self.variables.find(key) == name), None):
                if not (proxy := self.variables.find(wanted)):
                    raise unknown("proxy", wanted, self.variables.names)
                if len({self._recipe.transform_of(each).replace("log", "simple") for each in (name, proxy)}) > 1:
                    raise InputError(f"{proxy} cannot be the proxy of {name}: their transforms differ.")
                return proxy
        return ""

    def start_before(self, end: datetime.date, horizon: int) -> datetime.date:
        """The date of the levels so many moves before `end`."""
        record = Record.of(self._book, horizon)
        place = int(np.searchsorted(record.ends, str(end), side="right")) - 1
        if place < 0 or self._table.dates is None or np.datetime64(end) - np.datetime64(record.ends[place]) > _HOLIDAY:
            raise InputError(f"The book's history has no {horizon:,} moves that end on {end}. Give the first date too.")
        return datetime.date.fromisoformat(record.starts[place])

    def replay(self, start: datetime.date, end: datetime.date, proxies: Mapping[str, str]) -> Replay:
        """The change in each factor's level. The scenario's proxies come before the book's."""
        if start >= end:
            raise InputError(f"The first date, {start}, must be before the last, {end}.")
        for name in (name for name in proxies if not self.variables.find(name)):
            raise unknown("variable", name, self.variables.names)
        days, factors = (np.datetime64(start), np.datetime64(end)), self._book.valued.market.factors
        moves, used, spans = {}, dict[str, str](), []
        for name in factors:
            transform = self._recipe.transform_of(name)
            found = self._change(name, transform, *days)
            if found is None and (proxy := self._proxy(name, proxies)):
                found = self._change(proxy, transform, *days)
                used |= {name: proxy} if found else {}
            if found:
                moves[name] = found[0]
                spans.append(found[1])
        if not moves:
            dated = self._days[np.concatenate([self._rows(name) for name in factors])]
            raise InputError(
                f"The market data has no prices of {listed(factors, 2)} for {start} and {end}. "
                f"It runs from {date_text(dated.min())} to {date_text(dated.max())}."
            )
        first, last = (self._days[max(rows[at] for rows in spans)] for at in (0, -1))
        if first == last:
            raise InputError(f"The market data has no move between {start} and {end}.")
        missing = tuple(name for name in factors if name not in moves)
        return Replay(moves, self._count(first, last, spans), (str(first), str(last)), used, missing)

    def _count(self, first: np.datetime64, last: np.datetime64, spans: list[Array]) -> int:
        """The moves between two dates, as the book's history counts them."""
        if (sampling := self._recipe.sampling) != "none":
            return max(round((last - first) / _DAY / (7.0 if sampling == "weekly" else 30.44)), 1)
        # A factor with a hole between the dates must not shorten the horizon.
        most = max(map(len, spans))
        usual = [rows[1:] for rows in spans if len(rows) >= 0.7 * most]
        return max(int((np.bincount(np.concatenate(usual)) == len(usual)).sum()), 1)
