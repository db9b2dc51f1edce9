"""What an analysis returns. Screen, command line, export and saved study all draw from it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import ArrayLike

from core import VERSION
from core.arrays import Array, frozen
from core.charts import Chart
from core.notices import Notice

Format = Literal["text", "count", "number", "amount", "percent", "level", "p_value"]


class Column(Struct, frozen=True):
    """`key` is what programs see and `label` what people see.

    `error` names the column that holds this one's simulation error: it sets the digits shown and what `verify`
    allows across versions. A `hidden` column is left out of the window but not out of the JSON.
    """

    key: str
    label: str
    format: Format = "number"
    help: str = ""
    decimals: int | None = None
    error: str = ""
    hidden: bool = False
    graded: bool = False
    """Its words are verdicts, which are shown in colour."""
    digits: int | None = None
    """The most significant digits to show, where each cell has a precision of its own."""


def alarm(verdict: str) -> str:
    """The colour of a word in a graded column, as a token of the theme."""
    if verdict in ("pass", "holds", "green", "agrees"):
        return "good"
    return (
        "warning"
        if verdict in ("caution", "yellow", "unclear", "too high", "too few")
        else "muted"
        if verdict == "not run"
        else "danger"
    )


class Table(Struct, frozen=True):
    """Columns of numbers (NaN for missing) or text (empty for missing)."""

    title: str
    columns: tuple[Column, ...]
    values: dict[str, Array]

    @staticmethod
    def of(title: str, columns: Sequence[Column], values: Mapping[str, ArrayLike]) -> "Table":
        arrays = {c.key: frozen(np.array(values[c.key], dtype=str if c.format == "text" else float)) for c in columns}
        return Table(title, tuple(columns), arrays)

    @staticmethod
    def from_rows(title: str, columns: Sequence[Column], rows: Iterable[Mapping[str, Any]]) -> "Table":
        listed = list(rows)
        values: dict[str, Any] = {
            c.key: [(row.get(c.key) or "") if c.format == "text" else row.get(c.key) for row in listed] for c in columns
        }
        return Table.of(title, columns, values)

    def __len__(self) -> int:
        return len(self.values[self.columns[0].key]) if self.columns else 0

    def __getitem__(self, key: str) -> Array:
        return self.values[key]

    def where(self, mask: Array) -> "Table":
        return Table(self.title, self.columns, {key: values[mask] for key, values in self.values.items()})

    def compact(self) -> "Table":
        """With the columns that hold nothing hidden from the window."""

        def empty(column: Column) -> bool:
            return bool(
                len(self) and (self[column.key] == "" if column.format == "text" else np.isnan(self[column.key])).all()
            )

        return Table(self.title, tuple(replace(c, hidden=True) if empty(c) else c for c in self.columns), self.values)

    def rows(self) -> list[dict[str, Any]]:
        """As strict JSON holds them: `None` for a missing or infinite figure."""
        cells = [[_strict(value, column) for value in self[column.key].tolist()] for column in self.columns]
        return [
            dict(zip((column.key for column in self.columns), row, strict=True)) for row in zip(*cells, strict=True)
        ]


def text_table(title: str, heads: Sequence[str], rows: Iterable[Sequence[str]], graded: str = "") -> Table:
    columns = [Column(head.lower(), head, "text", graded=head == graded) for head in heads]
    return Table.from_rows(title, columns, [dict(zip((c.key for c in columns), row, strict=True)) for row in rows])


def _strict(value: Any, column: Column) -> Any:
    if column.format == "text":
        return value or None
    if not math.isfinite(value):
        return None
    return int(value) if column.format == "count" else value


class Figure(Struct, frozen=True):
    """A headline figure in words: "99% VaR", "73,700", "± 120 simulation error"."""

    label: str
    value: str
    detail: str = ""


class Result(Struct, frozen=True):
    """`parts` holds the fitted model as plain data and arrays, by sort and then by label or variable."""

    headline: str = ""
    figures: tuple[Figure, ...] = ()
    tables: dict[str, Table] = {}
    charts: dict[str, Chart] = {}
    notices: tuple[Notice, ...] = ()
    parts: dict[str, Any] = {}
    fingerprint: str = ""
    version: str = VERSION
    complete: bool = True
