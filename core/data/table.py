"""A raw table as read from a file: typed columns that never change."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from core.arrays import Array, digest, frozen
from core.errors import unknown

ColumnKind = Literal["number", "date", "text"]


@dataclass(frozen=True, eq=False)
class DataColumn:
    """Numbers are float64 with NaN gaps, dates datetime64[s] with NaT, and text int32 codes into `labels` with −1."""

    name: str
    kind: ColumnKind
    values: Array
    labels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        frozen(self.values)

    @property
    def missing(self) -> Array:
        return np.asarray(self.values < 0 if self.kind == "text" else np.isnan(self.values))

    def take(self, rows: Array | slice) -> "DataColumn":
        return DataColumn(self.name, self.kind, self.values[rows], self.labels)


@dataclass(frozen=True, eq=False)
class DataTable:
    columns: tuple[DataColumn, ...]

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def __getitem__(self, name: str) -> DataColumn:
        for column in self.columns:
            if column.name == name:
                return column
        raise unknown("column", name, self.names())

    def names(self, kind: ColumnKind | None = None) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if kind in (None, column.kind))

    @property
    def dates(self) -> Array | None:
        """The first date column, which dates the rows."""
        return next((column.values for column in self.columns if column.kind == "date"), None)

    def take(self, rows: Array | slice) -> "DataTable":
        return DataTable(tuple(column.take(rows) for column in self.columns))

    @cached_property
    def digest(self) -> str:
        return digest([(column.name, column.kind, column.values, column.labels) for column in self.columns])
