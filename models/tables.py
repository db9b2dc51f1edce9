"""Qt item models over arrays. Cells are formatted when they are painted, so size costs nothing."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QFont

from core.base.arrays import Array
from core.base.definitions import definition
from core.base.formatting import MISSING, column_writer, entry_text, fixed
from core.base.result import Table
from core.data.dataset import Dataset
from core.data.table import DataColumn, DataTable
from models.jobs import Job, JobRunner
from models.tips import help_tip, tip_text

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
RAW = Qt.ItemDataRole.UserRole
"""The unrounded value, for copying and exporting: a float, text, or None."""
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
# In a longer table a selection does not follow its rows through a sort, and the sort of a dataset is a job.
_MOST_FOLLOWED = 5000
_HOLDS = {
    "number": "A column of the data that is read as numbers.",
    "date": "A column of the data that is read as dates.",
    "text": "A column of the data that is read as text.",
}


def _ordering(key: Array, direction: Qt.SortOrder) -> Array:
    """Negating, not reversing, keeps the gaps last either way."""
    return np.argsort(key * (1 if direction == Qt.SortOrder.AscendingOrder else -1), kind="stable")


class ColumnModel(QAbstractTableModel):
    """A sortable, read-only table of columns. Sorting only permutes the rows on show."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._rows = 0
        self._labels: Sequence[str] = ()
        self._tips: Sequence[str] = ()
        self._numeric: Sequence[bool] = ()
        self._order: Array | None = None
        self._sorting = (-1, Qt.SortOrder.AscendingOrder)

    def raw(self, row: int, column: int) -> float | str | None:
        raise NotImplementedError

    def text(self, row: int, column: int) -> str:
        raise NotImplementedError

    def sort_key(self, column: int) -> Array:
        """Floats that order the column, with NaN for gaps."""
        raise NotImplementedError

    def source_row(self, row: int) -> int:
        return row if self._order is None else int(self._order[row])

    def shown_row(self, source_row: int) -> int:
        return source_row if self._order is None else int(np.flatnonzero(self._order == source_row)[0])

    def _laid_out(self, rows: int, labels: Sequence[str], tips: Sequence[str], numeric: Sequence[bool]) -> None:
        self._rows, self._labels, self._tips, self._numeric = rows, labels, tips, numeric
        self._order = self._sorted_order()

    def _sorted_order(self) -> Array | None:
        column, direction = self._sorting
        if not 0 <= column < len(self._labels):
            return None
        return _ordering(self.sort_key(column), direction)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if self._rows > _MOST_FOLLOWED:
            self.beginResetModel()
            self._sorting = (column, order)
            self._order = self._sorted_order()
            self.endResetModel()
            return
        self.layoutAboutToBeChanged.emit()
        held = self.persistentIndexList()
        sources = [self.source_row(index.row()) for index in held]
        self._sorting = (column, order)
        self._order = self._sorted_order()
        moved = [self.index(self.shown_row(row), index.column()) for row, index in zip(sources, held, strict=True)]
        self.changePersistentIndexList(held, moved)
        self.layoutChanged.emit()

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else self._rows

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self._labels)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.text(self.source_row(index.row()), index.column())
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return RIGHT if self._numeric[index.column()] else LEFT
        return self.raw(self.source_row(index.row()), index.column()) if role == RAW else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical or section >= len(self._labels):
            return None
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return RIGHT if self._numeric[section] else LEFT
        if role == Qt.ItemDataRole.ToolTipRole:
            return help_tip(self._tips[section]) or None
        return self._labels[section] if role == Qt.ItemDataRole.DisplayRole else None


class ResultModel(ColumnModel):
    """A table of a result, without its hidden columns or its columns of empty text."""

    table = Table("", (), {})

    def set_table(self, table: Table) -> None:
        self.beginResetModel()
        self.table = table
        shown = [c for c in table.columns if not c.hidden and (c.format != "text" or (table[c.key] != "").any())]
        self.shown = shown
        self._values = [table[column.key] for column in shown]
        self._writers: list[Callable[[int], str]] = [column_writer(table, column) for column in shown]
        self._laid_out(
            len(table),
            [c.label for c in shown],
            [definition(c.label, c.help) for c in shown],
            [c.is_numeric for c in shown],
        )
        self.endResetModel()

    def raw(self, row: int, column: int) -> float | str | None:
        value: float | str = self._values[column][row].item()
        return None if isinstance(value, float) and math.isnan(value) else value

    def text(self, row: int, column: int) -> str:
        return self._writers[column](row)

    def sort_key(self, column: int) -> Array:
        values = self._values[column]
        return values if self._numeric[column] else np.unique(np.char.lower(values), return_inverse=True)[1]


class DataModel(ColumnModel):
    """The rows of a dataset. If `editable`, typing in a cell emits `typed`, and the owner makes the edit."""

    typed = Signal(int, str, str)
    """The row's position in the table, the column's name and the text."""

    def __init__(self, parent: QObject | None = None, editable: bool = False, jobs: JobRunner | None = None) -> None:
        super().__init__(parent)
        self._editable, self._jobs, self._sort_job = editable, jobs, object()
        if jobs:
            self.destroyed.connect(partial(_drop_job, jobs, self._sort_job))
        self._columns: Sequence[DataColumn] = ()
        self._dataset: Dataset | None = None
        self._decimals: dict[int, int] = {}
        self._row_numbers: Array = np.zeros(0)

    def set_dataset(self, dataset: Dataset) -> None:
        """Edited cells are marked. A job should have asked for the table first."""
        self.set_table(dataset.table)
        self._dataset = dataset

    def set_table(self, table: DataTable) -> None:
        """With the same rows and columns as before, the selection and the scroll position survive."""
        kinds = [column.kind for column in table.columns]
        tips = [_HOLDS[kind] for kind in kinds]
        same = (len(table), table.names(), tips) == (self._rows, self._labels, self._tips)
        self._dataset, self._row_numbers = None, table.row_numbers
        if same:
            self._columns = table.columns
            self._decimals = {}
            self._show_order(self._sorted_order())
            return
        self.beginResetModel()
        self._columns, self._decimals, self._order = table.columns, {}, None
        self._laid_out(len(table), table.names(), tips, [kind == "number" for kind in kinds])
        self.endResetModel()

    def _sorted_order(self) -> Array | None:
        """A long table keeps its order until a job has found the new one."""
        column, direction = self._sorting
        if self._jobs:
            self._jobs.cancel(self._sort_job)
        if not self._jobs or self._rows <= _MOST_FOLLOWED or not 0 <= column < len(self._columns):
            return super()._sorted_order()
        held = self._columns[column]
        title = f"Sorting by {held.name}"
        self._jobs.submit(Job(self._sort_job, title, lambda _: _ordering(_key(held), direction), self._show_order))
        return self._order

    def _show_order(self, order: Array | None) -> None:
        self._order = order
        self.dataChanged.emit(self.index(0, 0), self.index(self._rows - 1, len(self._columns) - 1))
        self.headerDataChanged.emit(Qt.Orientation.Vertical, 0, self._rows - 1)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        """A row is headed by its number in the file, by which messages name it."""
        if orientation == Qt.Orientation.Vertical and role == Qt.ItemDataRole.DisplayRole and section < self._rows:
            return str(self._row_numbers[self.source_row(section)])
        return super().headerData(section, orientation, role)

    def raw(self, row: int, column: int) -> float | str | None:
        value = self._columns[column].cell(row)
        return None if value == "" else value

    def text(self, row: int, column: int) -> str:
        value = self.raw(row, column)
        if not isinstance(value, float):
            return value or MISSING
        if column not in self._decimals:
            values = self._columns[column].values
            self._decimals[column] = max(map(_decimals_needed, values[:: len(values) // 50 + 1].tolist()))
        # The column's usual decimals, so that the points line up, but never fewer than this value needs.
        needed = _decimals_needed(value)
        return (
            f"{value:.6g}".replace("-", "−")
            if needed > 10
            else fixed(value, max(needed, min(self._decimals[column], 10)))
        )

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if self._editable else super().flags(index)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.EditRole:
            value = self.raw(self.source_row(index.row()), index.column())
            return entry_text(value) if isinstance(value, float) else value or ""
        if role in (Qt.ItemDataRole.FontRole, Qt.ItemDataRole.ToolTipRole) and self._dataset:
            edit = self._dataset.edit_at(self.source_row(index.row()), self._labels[index.column()])
            if edit and role == Qt.ItemDataRole.FontRole:
                font = QFont()
                font.setBold(True)
                return font
            return edit and tip_text(f"Edited. The file has {'a gap' if edit.was == '' else edit.was}.")
        return super().data(index, role)

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        # Leaving an editor untouched must not round the value to the digits shown.
        if value != self.data(index, role):
            self.typed.emit(self.source_row(index.row()), self._labels[index.column()], str(value))
        return True

    def sort_key(self, column: int) -> Array:
        return _key(self._columns[column])


def _key(column: DataColumn) -> Array:
    if column.kind == "text":
        ranks = np.argsort(np.argsort([label.casefold() for label in column.labels]))
        return np.asarray(np.append(ranks, np.nan)[column.values])
    return np.where(column.missing, np.nan, column.values.astype(float))


def _drop_job(jobs: JobRunner, key: object, *_: object) -> None:
    jobs.cancel(key)


def _decimals_needed(value: float) -> int:
    """To show ten significant digits, without trailing zeros."""
    return max(-int(Decimal(f"{value:.10g}").as_tuple().exponent), 0) if math.isfinite(value) else 0
