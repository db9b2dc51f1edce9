"""Small editable tables of numbers: positions and correlation matrices."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QObject, Qt, Signal

from core.base.arrays import Array
from core.base.definitions import definition
from core.base.errors import InputError, located, unknown
from core.base.formatting import entry_text, fixed, parse_number
from models.tables import RAW, RIGHT, ROOT, Index
from models.tips import help_tip


class GridModel(QAbstractTableModel):
    """Typing or pasting emits `edited` once, or `rejected` with nothing changed."""

    edited = Signal()
    rejected = Signal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.row_names: tuple[str, ...] = ()
        self.column_names: tuple[str, ...] = ()
        self.values: Array = np.empty((0, 0))
        self._tips: tuple[str, ...] = ()

    def set_grid(
        self, row_names: Sequence[str], column_names: Sequence[str], values: Array, tips: Sequence[str] = ()
    ) -> None:
        """`tips` define the columns. With the same names as before, the selection and an open editor survive."""
        self._tips = tuple(tips)
        same = (tuple(row_names), tuple(column_names)) == (self.row_names, self.column_names)
        if not same:
            self.beginResetModel()
        self.row_names, self.column_names = tuple(row_names), tuple(column_names)
        before, self.values = self.values, np.array(values, dtype=float).reshape(len(row_names), len(column_names))
        if not same:
            self.endResetModel()
        elif not np.array_equal(before, self.values):
            self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))

    def store(self, values: Array, cells: dict[tuple[int, int], float]) -> None:
        """Write typed cells into `values`, or raise `InputError`."""
        for place, value in cells.items():
            values[place] = value

    def text(self, value: float) -> str:
        return f"{value:,.12g}".replace("-", "−")

    def tip(self, column: int) -> str:
        return definition(self.column_names[column], self._tips[column] if self._tips else "")

    def read(self, text: str, column: int) -> float:
        return parse_number(text) if text.strip() else 0.0

    def paste(self, top: int, left: int, rows: list[list[str]]) -> bool:
        """A block of cells at a place. Where it brings row or column names, they decide where its cells go."""
        try:
            cells = {}
            for (row, column), text in self._placed(top, left, rows).items():
                with located(f"{self.row_names[row]}, {self.column_names[column]}"):
                    cells[row, column] = self.read(text, column)
            values = self.values.copy()
            self.store(values, cells)
        except InputError as error:
            self.rejected.emit(str(error))
            return False
        self.set_grid(self.row_names, self.column_names, values, self._tips)
        self.edited.emit()
        return True

    def _placed(self, top: int, left: int, rows: list[list[str]]) -> dict[tuple[int, int], str]:
        # Above a bare column of numbers, a word may as well be a broken cell: skipping it would shift the rest.
        wordy = len(rows) > 1 and len(rows[0]) > 1 and any(rows[0]) and not any(map(_is_number, rows[0]))
        heading = (
            rows[0] if wordy and (len(self.column_names) > 1 or rows[0][0].strip() not in self.row_names) else None
        )
        body = rows[1:] if heading else rows
        named = len(body[0]) > 1 and any(row[0].strip() and not _is_number(row[0]) for row in body)
        width = max(map(len, body)) - named
        at_rows = [_find(row[0], self.row_names) for row in body] if named else list(range(top, top + len(body)))
        at_columns = list(range(width)) if named else list(range(left, left + width))
        if heading and len(self.column_names) > 1:
            at_columns = [_find(name, self.column_names) for name in heading[-width:]]
        if len(set(at_rows)) < len(at_rows):
            raise InputError(f"{self.row_names[max(at_rows, key=at_rows.count)]} is pasted twice.")
        if max(at_rows) >= len(self.row_names) or max(at_columns) >= len(self.column_names):
            raise InputError(f"{len(body)} × {width} cells do not fit from the selected cell.")
        return {
            (at_row, at_column): text
            for at_row, row in zip(at_rows, body, strict=True)
            for at_column, text in zip(at_columns, row[named:], strict=False)
        }

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.row_names)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.column_names)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        value = float(self.values[index.row(), index.column()])
        if role == Qt.ItemDataRole.DisplayRole:
            return self.text(value)
        if role == Qt.ItemDataRole.EditRole:
            return entry_text(value)
        return RIGHT if role == Qt.ItemDataRole.TextAlignmentRole else value if role == RAW else None

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        # Leaving an editor untouched must not round the value to the digits shown.
        return value == self.data(index, role) or self.paste(index.row(), index.column(), [[str(value)]])

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        if role == Qt.ItemDataRole.DisplayRole:
            return (self.column_names if across else self.row_names)[section]
        if across and role == Qt.ItemDataRole.ToolTipRole:
            return help_tip(self.tip(section)) or None
        return RIGHT if across and role == Qt.ItemDataRole.TextAlignmentRole else None


class OptionalGrid(GridModel):
    """An empty cell is NaN. The columns in `percent` are shown and typed as percentages."""

    percent: Collection[int] = ()

    def read(self, text: str, column: int) -> float:
        return parse_number(text, in_percent=column in self.percent) if text.strip() else math.nan

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        value = float(self.values[index.row(), index.column()])
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole, RAW):
            return super().data(index, role)
        if math.isnan(value):
            return None if role == RAW else ""
        # A copied percentage keeps its sign, or it would paste back a hundred times smaller.
        return entry_text(value, in_percent=True) if index.column() in self.percent else super().data(index, role)


class CorrelationModel(GridModel):
    """Symmetric: a cell sets its mirror image too. With `unit_diagonal` the diagonal stays 1."""

    unit_diagonal = True

    def store(self, values: Array, cells: dict[tuple[int, int], float]) -> None:
        for (row, column), value in cells.items():
            with located(f"{self.row_names[row]}, {self.column_names[column]}"):
                if abs(value) > 1:
                    raise InputError(f"A correlation must be from −1 to 1, not {value:g}.")
                if row == column and self.unit_diagonal and value != 1:
                    raise InputError("The diagonal must be 1.")
                if abs(cells.get((column, row), value) - value) > 1e-9:
                    raise InputError(f"{value:g} differs from its mirror image, {cells[column, row]:g}.")
            values[row, column] = values[column, row] = value

    def _placed(self, top: int, left: int, rows: list[list[str]]) -> dict[tuple[int, int], str]:
        # A spreadsheet often holds one triangle only.
        return {place: text for place, text in super()._placed(top, left, rows).items() if text.strip()}

    def text(self, value: float) -> str:
        return fixed(value, 4)

    def tip(self, column: int) -> str:
        return f"The correlation of {self.column_names[column]} with the one that the row names, from −1 to 1."

    def flags(self, index: Index) -> Qt.ItemFlag:
        fixed_cell = self.unit_diagonal and index.row() == index.column()
        return super().flags(index) & ~Qt.ItemFlag.ItemIsEditable if fixed_cell else super().flags(index)


def _is_number(text: str) -> bool:
    """Loosely: a name may hold digits, but does not start with one."""
    return text.strip(" +-−(.,€$£¥")[:1].isdigit()


def _find(name: str, names: Sequence[str]) -> int:
    folded = [each.casefold() for each in names]
    if name.strip().casefold() not in folded:
        raise unknown("name", name.strip(), names)
    return folded.index(name.strip().casefold())
