"""A table of text in which some cells can be typed. Its owner reads what is typed, and sets the cells anew."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QObject, Qt, Signal
from PySide6.QtGui import QFont

from core.base.definitions import definition
from models.tables import LEFT, RAW, RIGHT, ROOT, Index
from models.tips import help_tip


@dataclass(frozen=True)
class Head:
    """`width` is the least, in digits, for a column that may start empty."""

    text: str
    help: str = ""
    numeric: bool = False
    width: int = 0


@dataclass(frozen=True)
class Line:
    """`typed` has the columns that can be edited."""

    cells: Sequence[str]
    typed: Collection[int] = ()
    bold: bool = False


class TextGridModel(QAbstractTableModel):
    typed = Signal(object)
    """With the new text of each cell, by row and column."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.heads: Sequence[Head] = ()
        self.lines: Sequence[Line] = ()

    def set_lines(self, heads: Sequence[Head], lines: Sequence[Line]) -> None:
        """Under the same heads, rows come and go at the end, so that the cursor and an open editor stay."""
        old, new = len(self.lines), len(lines)
        if heads != self.heads:
            self.beginResetModel()
            self.heads, self.lines = heads, lines
            self.endResetModel()
            return
        if new != old:
            (self.beginInsertRows if new > old else self.beginRemoveRows)(ROOT, min(old, new), max(old, new) - 1)
        before, self.lines = self.lines, lines
        if new != old:
            (self.endInsertRows if new > old else self.endRemoveRows)()
        # Qt refills an open editor only when the range is its one cell.
        if lines and before != lines:
            self.dataChanged.emit(self.index(0, 0), self.index(new - 1, len(heads) - 1))

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.lines)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.heads)

    def flags(self, index: Index) -> Qt.ItemFlag:
        editable = index.isValid() and index.column() in self.lines[index.row()].typed
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if editable else super().flags(index)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        line = self.lines[index.row()]
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return RIGHT if self.heads[index.column()].numeric else LEFT
        if role == Qt.ItemDataRole.FontRole and line.bold:
            font = QFont()
            font.setWeight(QFont.Weight.DemiBold)
            return font
        return (
            line.cells[index.column()] if role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole, RAW) else None
        )

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        if value != self.data(index):
            self.typed.emit({(index.row(), index.column()): str(value).strip()})
        return True

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.heads):
            return None
        head = self.heads[section]
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return RIGHT if head.numeric else LEFT
        if role == Qt.ItemDataRole.ToolTipRole:
            return help_tip(definition(head.text, head.help)) or None
        return head.text if role == Qt.ItemDataRole.DisplayRole else None
