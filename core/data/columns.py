"""Turn cells into typed columns, a block of rows at a time, keeping note of every cell that does not fit."""

from collections.abc import Callable

import numpy as np

from core.arrays import Array
from core.data import cell_kernels as kernels
from core.data.grid import Cells
from core.data.spelling import SHEET_ERRORS, TEXT_GAPS, date_parts, is_gap, read_number, tidy

NO_DATE = np.iinfo(np.int64).min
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
    """`units` has the first position of each unit or currency sign, and of "" for a number other than 0 with none."""

    def __init__(self, name: str, missing: tuple[str, ...], count: int, decimal: str) -> None:
        super().__init__(name, missing)
        self.values = np.empty(count)
        self.units: dict[str, int] = {}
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
        if found and found[0]:
            self.units.setdefault(found[1], at)
        return found[0] if found else None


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


def dates_from_numbers(values: Array) -> tuple[Array, str]:
    """Dates written as 20240131, as days since 1900 or as time since 1970, and which it is. NaT where one is not."""
    present = values[~np.isnan(values)]
    middle = float(np.median(present)) if len(present) else 0.0
    seconds = np.full(len(values), NO_DATE)
    if 1e7 < middle < 1e8 or 1e5 < middle < 1e6 or 1800 <= middle <= 2200:
        scale, form = (1, "YYYYMMDD") if middle > 1e7 else (100, "YYYYMM") if middle > 1e5 else (10_000, "years")
        whole = np.where((values % 1 == 0) & (np.abs(values) < 1e8 / scale), values, 0).astype(np.int64)
        days = whole * scale + {1: 0, 100: 1, 10_000: 101}[scale]
        parts = np.column_stack([days // 10_000, days // 100 % 100, days % 100, 0 * days]).astype(np.int32)
        parts[(days < 18_000_000) | (days > 23_000_000)] = -1
        kernels.compose_dates(parts, False, True, seconds)
        return seconds.view("datetime64[s]"), form
    if middle < 1e5:
        # Before March 1900, Excel counts a leap day that never was.
        exact, valid, form = (
            (values.clip(0, 1e5) - 25_569) * 86_400,
            (values > 60) & (values < 1e5),
            "Excel day numbers",
        )
    else:
        exact = values / (1000 if middle > 1e11 else 1)
        valid, form = np.abs(exact) < 1e10, "time since 1970"
    seconds[valid] = np.round(exact[valid])
    return seconds.view("datetime64[s]"), form
