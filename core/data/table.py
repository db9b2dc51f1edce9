"""A raw table as read from a file: typed columns that never change."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from core.base.arrays import Array, digest, frozen
from core.base.errors import InputError, unknown

ColumnKind = Literal["number", "date", "text"]


def folded(name: str) -> str:
    return " ".join(name.replace("_", " ").split()).casefold()


def match_name(name: str, names: Iterable[str]) -> str | None:
    """`name` as `names` spell it. Letter case and stray spaces count only where two names differ by nothing else."""
    known = list(names)
    alike = [name] if name in known else [other for other in known if folded(other) == folded(name)]
    return alike[0] if len(alike) == 1 else None


def date_text(moment: np.datetime64) -> str:
    """YYYY-MM-DD, with the time unless it is midnight."""
    return str(moment.astype("datetime64[s]")).removesuffix("T00:00:00").replace("T", " ")


@dataclass(frozen=True, eq=False)
class DataColumn:
    """Numbers are float64 with NaN gaps, dates datetime64[s] with NaT, and text int32 codes into `labels` with −1.

    `scaled` says that the cells showed a unit such as %, which the values have been divided by. `heading` has other
    words that may give the unit: a row of units, or the column's name in the file before it was renamed. `signs` are
    the currencies that its cells showed.
    """

    name: str
    kind: ColumnKind
    values: Array
    labels: tuple[str, ...] = ()
    scaled: bool = False
    heading: str = ""
    signs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        frozen(self.values)

    @property
    def missing(self) -> Array:
        return np.asarray(self.values < 0 if self.kind == "text" else np.isnan(self.values))

    def cell(self, row: int) -> float | str:
        """A number as it is, a date or label as text, and "" for a gap."""
        value = self.values[row]
        if self.kind == "text":
            return self.labels[value] if value >= 0 else ""
        if np.isnan(value):
            return ""
        return date_text(value) if self.kind == "date" else float(value)

    def take(self, rows: Array | slice) -> "DataColumn":
        return replace(self, values=self.values[rows])


@dataclass(frozen=True, eq=False)
class DataTable:
    """`file_rows` holds each row's number in its file, for messages and edits. Without it, rows count from 1."""

    columns: tuple[DataColumn, ...]
    file_rows: Array | None = None

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def __contains__(self, name: str) -> bool:
        return name in self._by_name or match_name(name, self._by_name) is not None

    def __getitem__(self, name: str) -> DataColumn:
        """Letter case and stray spaces in the name do not count."""
        found = name if name in self._by_name else match_name(name, self._by_name)
        if found is None:
            raise unknown("column", name, self.names())
        return self._by_name[found]

    @cached_property
    def _by_name(self) -> dict[str, DataColumn]:
        return {column.name: column for column in self.columns}

    def numbers(self, name: str) -> Array:
        """The values of a column that must hold numbers."""
        column = self[name]
        if column.kind != "number":
            row = int(np.argmin(column.missing)) if len(self) else None
            word = next((code for code, text in enumerate(column.labels) if any(map(str.isalpha, text))), None)
            if word is not None and word in column.values:
                row = int(np.argmax(column.values == word))
            example = "" if row is None else f': row {self.row_numbers[row]} has "{column.cell(row)}"'
            raise InputError(f"{name} is a {column.kind} column, not numbers{example}.")
        return column.values

    @cached_property
    def row_numbers(self) -> Array:
        return np.arange(1, len(self) + 1, dtype=np.int32) if self.file_rows is None else self.file_rows

    def names(self, kind: ColumnKind | None = None) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if kind in (None, column.kind))

    @property
    def dates(self) -> Array | None:
        """The first date column, which dates the rows."""
        return next((column.values for column in self.columns if column.kind == "date"), None)

    def place(self, position: int) -> str:
        """Where a row is, for a message: "on 2020-04-20" or "in row 17"."""
        if self.dates is None or np.isnat(self.dates[position]):
            return f"in row {self.row_numbers[position]}"
        return f"on {date_text(self.dates[position])}"

    def take(self, rows: Array | slice) -> "DataTable":
        return DataTable(tuple(column.take(rows) for column in self.columns), self.row_numbers[rows])

    @cached_property
    def digest(self) -> str:
        scaled = (column.name for column in self.columns if column.scaled)
        headings = ((column.name, column.heading) for column in self.columns if column.heading)
        signs = ((column.name, column.signs) for column in self.columns if column.signs)
        return digest([(c.name, c.kind, c.values, c.labels) for c in self.columns], *scaled, *headings, *signs)
