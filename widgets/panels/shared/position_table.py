"""Positions or trades that are typed or pasted."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QMenu

from core.books.settings import Position
from models.positions import KEYS, PositionModel
from widgets.controls.table_view import TableView, clipboard_rows


class PositionTable(TableView):
    edited = Signal(object)

    def __init__(self) -> None:
        self._model = PositionModel()
        super().__init__(self._model)
        self.setSortingEnabled(False)
        self.setShowGrid(True)
        self.verticalHeader().show()
        self.setEditTriggers(self.editTriggers() | QAbstractItemView.EditTrigger.SelectedClicked)
        self._model.edited.connect(self.edited)
        self._model.rejected.connect(self.rejected)

    def set_value(self, positions: tuple[Position, ...]) -> None:
        self._model.set_positions(positions)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        for column in range(len(KEYS)):
            self.setColumnWidth(column, max(self.columnWidth(column), 96))

    def paste(self) -> None:
        at = self.currentIndex()
        if lines := clipboard_rows():
            self._model.paste(at.row() if at.isValid() else len(self._model.positions), max(at.column(), 0), lines)

    def _remove(self) -> None:
        self._model.remove(index.row() for index in self.selectedIndexes())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() != Qt.Key.Key_Delete:
            super().keyPressEvent(event)
        elif self.selectionModel().selectedRows():
            self._remove()
        elif self.currentIndex().isValid():
            self._model.setData(self.currentIndex(), "")

    def extend_menu(self, menu: QMenu) -> None:
        menu.addAction("Remove these rows", self._remove)
