"""A table in which some cells are typed or pasted. They are framed, so that the eye finds them."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter
from PySide6.QtWidgets import QStyledItemDelegate

from core.base.errors import InputError
from models.tables import Index
from models.text_grid import Head, Line, TextGridModel
from widgets.controls.columns import Need
from widgets.controls.table_view import TableView, clipboard_rows
from widgets.theme import theme

Typed = dict[tuple[int, int], str]


class _Framed(QStyledItemDelegate):
    def paint(self, painter: QPainter, option: Any, index: Index) -> None:
        super().paint(painter, option, index)
        if index.flags() & Qt.ItemFlag.ItemIsEditable:
            painter.setPen(QColor(theme().colours.border))
            painter.drawRect(option.rect.adjusted(1, 1, -2, -2))


class TextGrid(TableView):
    """`take` gets the cells that were typed, and may raise `InputError`. A paste may run on past the last row."""

    def __init__(self, name: str, take: Callable[[Typed], None]) -> None:
        self._model = TextGridModel()
        super().__init__(self._model)
        self._take = take
        self.setAccessibleName(name)
        self.setSortingEnabled(False)
        self.setAlternatingRowColors(False)
        self.setItemDelegate(_Framed(self))
        self._model.typed.connect(self._typed)

    def show_lines(self, heads: Sequence[Head], lines: Sequence[Line]) -> None:
        if (heads, lines) != (self._model.heads, self._model.lines):
            self._model.set_lines(heads, lines)
            self._measure()

    def _need(self, column: int, rows: range) -> Need:
        need, least = (
            super()._need(column, rows),
            self.fontMetrics().horizontalAdvance("0" * self._model.heads[column].width),
        )
        # Bold rows are a little wider.
        return Need(need.heading, max(round(1.08 * need.cells), least), need.is_text)

    def _typed(self, cells: Typed) -> None:
        try:
            self._take(cells)
        except InputError as error:
            self.rejected.emit(str(error))

    def paste(self) -> None:
        at, lines = self.currentIndex(), self._model.lines
        cells = {
            (at.row() + down, at.column() + across): text.strip()
            for down, row in enumerate(clipboard_rows())
            for across, text in enumerate(row)
        }
        if not at.isValid():
            self.rejected.emit("Select the cell at which the paste should start.")
        elif all(column in lines[min(row, len(lines) - 1)].typed for row, column in cells):
            self._typed(cells)
        else:
            self.rejected.emit("The cells do not fit from the selected one. Only the framed cells can be typed.")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() != Qt.Key.Key_Delete:
            super().keyPressEvent(event)
        elif chosen := [at for at in self.selectedIndexes() if at.flags() & Qt.ItemFlag.ItemIsEditable and at.data()]:
            self._typed({(at.row(), at.column()): "" for at in chosen})
