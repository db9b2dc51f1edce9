"""What an analysis returns. Screen, command line, export and saved study all draw from it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import ArrayLike

from core import VERSION
from core.base.arrays import Array, frozen
from core.base.charts import Chart
from core.base.notices import Notice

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
    """Its cells are keys of `VERDICTS`."""
    digits: int | None = None
    """The most significant digits to show, where each cell has a precision of its own."""
    most: float | None = None
    """A larger figure is beyond what the evidence supports, and people are shown only that it is over this."""
    floor: float = 0.0
    """For figures that pass through 0: `verify` allows each this share of the column's largest."""
    figures: bool = False
    """Its text is figures that are already written, and is aligned as numbers are."""
    words: tuple[tuple[str, str], ...] = ()
    """For cells that hold keys: what people see in place of each."""
    rounding: tuple[str, int, str] | None = None
    """Set only for display: the suffix of a unit such as millions, the decimals in that unit, and the currency."""

    @property
    def is_numeric(self) -> bool:
        return self.format != "text" or self.figures


class Table(Struct, frozen=True):
    """Columns of numbers (NaN for missing) or text (empty for missing)."""

    title: str
    columns: tuple[Column, ...]
    values: dict[str, Array]

    @staticmethod
    def of(title: str, columns: Sequence[Column], values: Mapping[str, ArrayLike], owned: bool = False) -> "Table":
        """With `owned`, the arrays will never change, and so are not copied."""
        types = {c.key: str if c.format == "text" else float for c in columns}
        arrays = {
            key: frozen(np.array(values[key], dtype=kind, copy=None if owned else True).view())
            for key, kind in types.items()
        }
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

    def hiding(self, *keys: str) -> "Table":
        """With these columns left out of the window."""
        return replace(self, columns=tuple(replace(c, hidden=True) if c.key in keys else c for c in self.columns))

    def compact(self) -> "Table":
        """With the columns that hold nothing hidden from the window."""

        def empty(column: Column) -> bool:
            return bool(
                len(self) and (self[column.key] == "" if column.format == "text" else np.isnan(self[column.key])).all()
            )

        return self.hiding(*(column.key for column in self.columns if empty(column)))

    def at_level(self, interval_level: float) -> "Table":
        """With the level of the intervals in place of "{level}" in the heads and their help."""
        text = f"{100 * interval_level:.6g}%"
        columns = (
            replace(c, label=c.label.replace("{level}", text), help=c.help.replace("{level}", text))
            for c in self.columns
        )
        return replace(self, columns=tuple(columns))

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
    losses: dict[str, dict[str, Any]] = {}
    """The loss distribution of each portfolio under the main model. Read one with `TabulatedLoss.stored`."""
    fingerprint: str = ""
    version: str = VERSION
    complete: bool = True
    platform: str = ""
    corrections: tuple[str, ...] = ()
    """Of a result that an earlier version stored: the corrections since then that bear on it."""
