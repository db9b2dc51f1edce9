"""A table with a row for each desk, as a tree."""

from collections.abc import Callable
from typing import Any, overload

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QObject, Qt

from core.base.definitions import definition
from core.base.formatting import MISSING, column_writer
from core.base.result import Column, Table
from core.books.paths import SEPARATOR, parent_of
from models.tables import LEFT, RAW, RIGHT, ROOT, Index
from models.tips import help_tip


class DeskModel(QAbstractItemModel):
    """The table's first column holds paths, and each comes after the one above it. An index's id is its row."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.table = Table("", (), {})
        self.desks: list[str] = []
        self.shown: list[Column] = []
        self._writers: list[Callable[[int], str]] = []
        self._parents: list[int] = []
        self._children: dict[int, list[int]] = {}

    def set_table(self, table: Table) -> None:
        self.beginResetModel()
        self.table, self.desks = table, table[table.columns[0].key].tolist()
        self.shown = [column for column in table.columns if not column.hidden]
        self._writers = [column_writer(table, column) for column in self.shown]
        rows = {desk: row for row, desk in enumerate(self.desks)}
        self._parents, self._children = [rows.get(parent_of(desk) or "", -1) for desk in self.desks], {}
        for row, above in enumerate(self._parents):
            self._children.setdefault(above, []).append(row)
        self.endResetModel()

    def index_of(self, row: int) -> QModelIndex:
        return self.createIndex(self._children[self._parents[row]].index(row), 0, row) if row >= 0 else QModelIndex()

    def _below(self, parent: Index) -> list[int]:
        return [] if parent.column() > 0 else self._children.get(parent.internalId() if parent.isValid() else -1, [])

    def index(self, row: int, column: int, parent: Index = ROOT) -> QModelIndex:
        return self.createIndex(row, column, self._below(parent)[row]) if self.hasIndex(row, column, parent) else ROOT

    @overload
    def parent(self, /) -> QObject | None: ...
    @overload
    def parent(self, child: Index, /) -> QModelIndex: ...
    def parent(self, child: Index | None = None, /) -> QObject | QModelIndex | None:
        if child is None:
            return QObject.parent(self)
        return self.index_of(self._parents[child.internalId()] if child.isValid() else -1)

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self._below(parent))

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.shown)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        row, column = index.internalId(), index.column()
        if role == Qt.ItemDataRole.DisplayRole:
            return (
                self._writers[column](row).replace(MISSING, "") if column else self.desks[row].rpartition(SEPARATOR)[2]
            )
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return RIGHT if column else LEFT
        return self.table[self.shown[column].key][row].item() if role == RAW else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if section >= len(self.shown):
            return None
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return RIGHT if section else LEFT
        if role == Qt.ItemDataRole.ToolTipRole:
            return help_tip(definition(self.shown[section].label, self.shown[section].help)) or None
        return self.shown[section].label if role == Qt.ItemDataRole.DisplayRole else None
