"""The search for a page, a setting or a command."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QStyledItemDelegate, QWidget

from models.search import Hit, ranked
from models.tables import LEFT, Index
from widgets.controls.basics import column, describe, label
from widgets.theme import theme

_MOST_SHOWN = 60
_MOVES = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)
_PLACE = Qt.ItemDataRole.AccessibleDescriptionRole


class _HitPainter(QStyledItemDelegate):
    """The title on the left, and its place on the right."""

    def initStyleOption(self, option: Any, index: Index) -> None:
        super().initStyleOption(option, index)
        option.text = ""

    def paint(self, painter: QPainter, option: Any, index: Index) -> None:
        super().paint(painter, option, index)
        box, metrics, colours = option.rect.adjusted(6, 0, -6, 0), option.fontMetrics, theme().colours
        place = metrics.elidedText(index.data(_PLACE), Qt.TextElideMode.ElideMiddle, box.width() // 2)
        room = box.width() - metrics.horizontalAdvance(place) - 16
        painter.save()
        painter.setPen(QColor(colours.text))
        painter.drawText(box, LEFT, metrics.elidedText(index.data(), Qt.TextElideMode.ElideRight, room))
        painter.setPen(QColor(colours.muted))
        painter.drawText(box, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, place)
        painter.restore()


class SearchDialog(QDialog):
    """`chosen` is for the caller to act on once the dialog has closed, and the focus is back in the window."""

    def __init__(self, parent: QWidget, hits: Sequence[Hit]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Search")
        self.chosen: Hit | None = None
        self._hits = hits
        self._shown: list[Hit] = []
        self.field = QLineEdit(placeholderText="Type a page, a setting or a command")
        describe(self.field, "Search", "The arrow keys choose, Enter goes there, and Escape closes the search.")
        self.list = describe(QListWidget(), "Matches")
        self.list.setAccessibleDescription("Pages, settings and commands, the best match first.")
        self.list.setItemDelegate(_HitPainter(self.list))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._help = label(role="muted", wrap=True)
        self._help.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._help.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self.setLayout(column(self.field, self.list, self._help, margin=12, grow=self.list))
        self.field.textChanged.connect(self._fill)
        self.list.currentRowChanged.connect(self._explain)
        self.list.itemClicked.connect(self._take)
        self.resize(620, min(420, parent.height() - 80))
        self.move(parent.mapToGlobal(QPoint((parent.width() - self.width()) // 2, 60)))
        self._fill()

    def _fill(self) -> None:
        self.list.clear()
        self._shown = ranked(self._hits, self.field.text())[:_MOST_SHOWN]
        self.list.addItems([hit.title for hit in self._shown])
        for at, hit in enumerate(self._shown):
            self.list.item(at).setData(_PLACE, hit.place)
        self.list.setCurrentRow(0)
        if not self._shown:
            self._help.setText("Nothing matches. Try fewer words, or search the manual with F1 and then Ctrl+F.")

    def _explain(self, at: int) -> None:
        self._help.setText(self._shown[at].help if at >= 0 else "")

    def _take(self) -> None:
        if self.list.currentRow() >= 0:
            self.chosen = self._shown[self.list.currentRow()]
            self.accept()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._take()
        elif event.key() in _MOVES:
            if not self.list.hasFocus():
                self.list.keyPressEvent(event)
        else:
            super().keyPressEvent(event)
