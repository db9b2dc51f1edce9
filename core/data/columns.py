"""Turn cells into typed columns, a block of rows at a time, keeping note of every cell that does not fit."""

from collections.abc import Callable
from itertools import compress

import numpy as np

from core.base.arrays import Array
from core.data import cell_kernels as kernels
from core.data.dates import NO_DATE
from core.data.grid import Cells
from core.data.spelling import (
    SHEET_ERRORS,
    TEXT_GAPS,
    date_parts,
    is_abbreviated,
    is_gap,
    read_abbreviated,
    read_flagged,
    read_number,
    tidy,
)

_MOST_STRAYS = 50


class ColumnReader:
    """`strays` has the first position of each word that is not of the column's type, and `stray_count` counts cells."""

    def __init__(self, name: str, missing: tuple[str, ...]) -> None:
        self.name = name
        self.strays: dict[str, int] = {}
        self.stray_count = 0
        self.sheet_errors: dict[str, int] = {}
        self._missing = {tidy(mark).casefold() for mark in missing}

    def read(self, cells: Cells, start: int) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Called once the whole column has been read."""

    def _settle(
        self, cells: Cells, start: int, states: Array, parse: Callable[[str, int], object], into: Array, gap: float
    ) -> None:
        """Read in Python, each distinct spelling once, what the kernel left."""
        rows = np.flatnonzero(states == kernels.UNSETTLED)
        if not len(rows):
            return
        codes, strings = cells.take(rows).distinct()
        _, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
        values = np.full((len(strings), *into.shape[1:]), gap, into.dtype)
        for code, (string, at) in enumerate(zip(strings, (start + rows[firsts]).tolist(), strict=True)):
            if self._missing and tidy(string).casefold() in self._missing:
                continue
            value = parse(string, at) if len(string) < 400 else None
            if value is not None:
                values[code] = value
            elif tidy(string).casefold() in SHEET_ERRORS:
                self.sheet_errors.setdefault(tidy(string), at)
            elif not is_gap(string):
                self.stray_count += int(counts[code])
                if len(self.strays) < _MOST_STRAYS:
                    self.strays.setdefault(tidy(string), at)
        into[rows] = values[codes]


class NumberReader(ColumnReader):
    """`units` has the first position of each unit or currency sign, and of "" for a number other than 0 with none.

    `abbreviated` and `flagged` have that of each spelling like 25K, and like "3.12 p".
    """

    def __init__(self, name: str, missing: tuple[str, ...], count: int, decimal: str) -> None:
        super().__init__(name, missing)
        self.values = np.empty(count)
        self.units: dict[str, int] = {}
        self.abbreviated: dict[str, int] = {}
        self.flagged: dict[str, int] = {}
        self._decimal = decimal
        self._gap_values = [found[0] for mark in missing if (found := read_number(mark, decimal))]

    def read(self, cells: Cells, start: int) -> None:
        values, states = self.values[start : start + len(cells)], np.empty(len(cells), np.int8)
        kernels.read_numbers(cells.text, cells.bounds, ord(self._decimal), values, states)
        for unit, state in (("", kernels.SETTLED), ("$", kernels.DOLLARS), ("%", kernels.PERCENT)):
            if unit not in self.units and (found := states == state).any() and (found := found & (values != 0)).any():
                self.units[unit] = start + int(found.argmax())
        self._settle(cells, start, states, self._parse, values, np.nan)
        if self._gap_values:
            values[np.isin(values, self._gap_values)] = np.nan

    def _parse(self, cell: str, at: int) -> float | None:
        found = read_number(cell, self._decimal)
        if found is None and (amount := read_abbreviated(cell, self._decimal)):
            found = amount[:2]
            self.abbreviated.setdefault(tidy(cell), at)
        elif found is None and (found := read_flagged(cell, self._decimal)):
            self.flagged.setdefault(tidy(cell), at)
        if found and found[0]:
            self.units.setdefault(found[1], at)
        return found[0] if found else None

    def finish(self) -> None:
        """Letters after a number may be a unit, as in 312p among pounds. Those in doubt become strays."""
        doubtful = {} if any(map(is_abbreviated, self.abbreviated)) else dict(self.abbreviated)
        if self.flagged:
            marked = self.values[list(self.flagged.values())]
            plain = np.delete(self.values, list(self.flagged.values()))
            low, high = np.fmin.reduce(plain, initial=np.nan), np.fmax.reduce(plain, initial=np.nan)
            low, high = (low / 3, 3 * high) if low > 0 else (2 * low - high, 2 * high - low)
            odd = ~((marked >= low) & (marked <= high))
            doubtful |= dict(compress(self.flagged.items(), odd))
        self.stray_count += len(doubtful)
        self.strays = dict(sorted((self.strays | doubtful).items(), key=lambda item: item[1])[:_MOST_STRAYS])


class DateReader(ColumnReader):
    """Keeps the parts of each date, since their order is known only once the whole file has been seen."""

    def __init__(self, name: str, missing: tuple[str, ...], count: int) -> None:
        super().__init__(name, missing)
        self.parts = np.full((count, 4), -1, np.int32)

    def read(self, cells: Cells, start: int) -> None:
        parts, states = self.parts[start : start + len(cells)], np.empty(len(cells), np.int8)
        kernels.read_dates(cells.text, cells.bounds, parts, states)
        if any(map(date_parts, self._missing)):  # a date such as 1900-01-01 stands for a gap
            states[states == kernels.SETTLED], parts[:] = kernels.UNSETTLED, -1
        self._settle(cells, start, states, lambda cell, _: date_parts(cell), parts, -1)

    @property
    def present(self) -> Array:
        return np.asarray(self.parts[:, 0] >= 0)

    @property
    def needs_order(self) -> Array:
        return np.asarray(self.present & (self.parts[:, 0] < 1000))

    def in_order(self, order: str) -> Array:
        """NaT where there is a gap, or no such date."""
        seconds = np.full(len(self.parts), NO_DATE)
        kernels.compose_dates(self.parts, order == "dmy", order == "ymd", seconds)
        return seconds.view("datetime64[s]")


class TextReader(ColumnReader):
    def __init__(self, name: str, missing: tuple[str, ...], count: int) -> None:
        super().__init__(name, missing)
        self.values = np.empty(count, np.int32)
        self.labels: dict[str, int] = {}
        self._gaps = TEXT_GAPS | self._missing

    def read(self, cells: Cells, start: int) -> None:
        codes, strings = cells.distinct()
        labels = self.labels
        known = [-1 if s.casefold() in self._gaps else labels.setdefault(s, len(labels)) for s in map(tidy, strings)]
        self.values[start : start + len(cells)] = np.array(known, np.int32)[codes]
