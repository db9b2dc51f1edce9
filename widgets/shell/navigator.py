"""The list of datasets and analyses, with add, rename, duplicate and delete."""

from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, QSize, Qt, Signal
from PySide6.QtGui import QAction, QColor, QKeySequence, QMouseEvent, QPainter
from PySide6.QtWidgets import QAbstractItemView, QListView, QMenu, QStyle, QStyledItemDelegate, QWidget

from core.study.kinds import KINDS, KindName
from core.study.study import Analysis, Book, Data
from models.document import OVERVIEW, Document
from models.outline import Outline, kinds_by_field
from models.results import Status
from models.tables import LEFT, Index
from widgets.controls.basics import button, column, drop_menu, icon, row, tool_button, with_role
from widgets.panels import BOOK, icon_name, page_key
from widgets.theme import theme

_PRESSES = (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)
_MARKS = {
    Status.RUNNING: ("timer-sand", "accent"),
    Status.OUT_OF_DATE: ("history", "warning"),
    Status.FAILED: ("alert-circle", "danger"),
    Status.NOT_RUN: ("play-circle-outline", "muted"),
}


def _is_tucked_away(names: list[KindName]) -> bool:
    """A field with no figure in the overview goes in a submenu, which keeps the Add menu short."""
    return not any(name.in_overview for name in names)


class _RowPainter(QStyledItemDelegate):
    def __init__(self, outline: Outline, folded: set[str]) -> None:
        super().__init__(outline)
        self._outline, self._folded = outline, folded

    def sizeHint(self, option: Any, index: Index) -> QSize:
        return QSize(0, option.fontMetrics.height() + 12)

    def paint(self, painter: QPainter, option: Any, index: Index) -> None:
        colours, shown, box = theme().colours, self._outline.rows[index.row()], QRect(option.rect)
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(
                QColor(colours.accent if option.state & QStyle.StateFlag.State_HasFocus else colours.selection)
            )
            painter.setBrush(QColor(colours.selection))
            painter.drawRoundedRect(box.toRectF().adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)
        if shown.entry:
            icon(icon_name(page_key(shown.entry))).paint(painter, QRect(box.left() + 6, box.center().y() - 7, 16, 16))
            if (status := self._outline.status(index)) in _MARKS:
                icon(*_MARKS[status]).paint(painter, QRect(box.right() - 20, box.center().y() - 7, 16, 16))
            box.adjust(28, 0, -22 if status in _MARKS else -2, 0)
        else:
            box.adjust(4, 6, -20, 0)
            mark = icon("chevron-right" if shown.text in self._folded else "chevron-down")
            mark.paint(painter, QRect(box.right() + 2, box.center().y() - 6, 14, 14))
        painter.setPen(QColor(colours.text if shown.entry else colours.muted))
        painter.drawText(box, LEFT, option.fontMetrics.elidedText(shown.text, Qt.TextElideMode.ElideRight, box.width()))
        painter.restore()


class Navigator(QWidget):
    selected = Signal(object)
    """The id of the entry to show, or None."""
    needed = Signal()
    """The selected page must be on screen now: the program asked for it, and goes on to use it."""
    rejected = Signal(str)
    search_requested = Signal()

    def __init__(self, document: Document, data_actions: list[QAction]) -> None:
        super().__init__()
        self._document = document
        self.current: int | None = None
        self._place = 0
        self._folded: set[str] = set()
        self.outline = Outline(document)
        self.list = with_role(QListView(), "navigator")
        self.list.setAccessibleName("Datasets and analyses")
        self.list.setModel(self.outline)
        self.list.setItemDelegate(_RowPainter(self.outline, self._folded))
        self.list.viewport().installEventFilter(self)
        self.list.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked)
        self.list.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.list.customContextMenuRequested.connect(self._offer)
        self.list.selectionModel().currentChanged.connect(self._moved)
        self.outline.modelReset.connect(self._reselect)
        self.outline.rejected.connect(self.rejected)
        document.show_requested.connect(self.select)
        document.replaced.connect(self._select_first_page)

        self.add_menu = QMenu("&Add", self)
        self.add_menu.addActions(data_actions)
        self.add_menu.addAction(icon(icon_name(BOOK)), "Book of positions", self._add_book)
        self._adders: dict[str, QAction] = {}
        for field, names in sorted(kinds_by_field().items(), key=lambda pair: _is_tucked_away(pair[1])):
            if not self.add_menu.findChildren(QMenu):
                self.add_menu.addSeparator()
            menu = self.add_menu.addMenu(field) if _is_tucked_away(names) else self.add_menu
            for name in names:
                self._adders[name.key] = menu.addAction(icon(name.icon), name.title, partial(self._add, name.key))
        self.add_menu.aboutToShow.connect(self._enable_adders)
        self.entry_actions = [QAction(text, self) for text in ("&Rename", "D&uplicate", "&Delete")]
        keys = (QKeySequence("F2"), QKeySequence("Ctrl+D"), QKeySequence(QKeySequence.StandardKey.Delete))
        for action, key, act in zip(
            self.entry_actions, keys, (self._rename, self._duplicate, self._delete), strict=True
        ):
            action.setShortcut(key)
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            action.triggered.connect(act)
            action.setEnabled(False)
        self.list.addActions(self.entry_actions)
        add = self._add_button = button("Add", tip="Import data or start an analysis.")
        add.setMenu(self.add_menu)
        more = tool_button("dots-horizontal", "Rename, duplicate or delete", lambda: self._offer(None))
        find = tool_button("magnify", "Search pages, settings and commands (Ctrl+K)", self.search_requested.emit)
        self.setLayout(column(row(add, find, more, spacing=4, grow=add), self.list, spacing=0, margin=8))
        self.setMinimumWidth(150)

    def select(self, entry_id: int | None, at_once: bool = True) -> None:
        index = self.outline.index_of(entry_id)
        if index.isValid():
            self._folded.discard(self.outline.rows[index.row()].heading)
        self._show_folds()
        self.list.setCurrentIndex(index)
        self._announce(entry_id)
        if at_once:
            self.needed.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A click on a heading folds it. The list itself ignores headings, so that the arrow keys skip them."""
        if isinstance(event, QMouseEvent) and event.type() in _PRESSES and event.button() == Qt.MouseButton.LeftButton:
            index = self.list.indexAt(event.position().toPoint())
            if index.isValid() and not (shown := self.outline.rows[index.row()]).entry:
                self._folded ^= {shown.text}
                self._show_folds()
                return True
        return False

    def _show_folds(self) -> None:
        for at, shown in enumerate(self.outline.rows):
            if self.list.isRowHidden(at) != (hidden := shown.heading in self._folded):
                self.list.setRowHidden(at, hidden)
        self.list.viewport().update()

    def offer_to_add(self) -> None:
        drop_menu(self.add_menu, self._add_button)

    def _announce(self, entry_id: int | None) -> None:
        for action in self.entry_actions:
            action.setEnabled(entry_id not in (None, OVERVIEW.id))
        self._place = self.outline.index_of(entry_id).row()
        if entry_id != self.current:
            self.current = entry_id
            self.selected.emit(entry_id)

    def _moved(self, index: Index) -> None:
        if index.isValid() and (entry := self.outline.rows[index.row()].entry):
            self._announce(entry.id)

    def _reselect(self) -> None:
        """When the current entry has gone, the one above it takes over."""
        rows = self.outline.rows
        nearest = (row.entry.id for row in [*rows[: max(self._place, 0)][::-1], *rows] if row.entry)
        self.select(self.current if self.outline.index_of(self.current).isValid() else next(nearest, None))

    def _select_first_page(self) -> None:
        """A study of the whole firm, or of several periods, opens on its overview."""
        self._folded.clear()
        self._show_folds()
        study = self._document.study
        first = next((entry.id for entry in study.analyses or study.books.values() or study.data), None)
        whole = self._document.has_overview and (study.history or "firm_capital" in study.kinds.values())
        self.current, self._place = OVERVIEW.id if whole else first, 0
        # A rolled study has the same rows, so no reset of the list will move its mark.
        self.list.setCurrentIndex(self.outline.index_of(self.current))
        self.selected.emit(self.current)
        self.needed.emit()

    def _enable_adders(self) -> None:
        for key, action in self._adders.items():
            action.setEnabled(bool(self._document.study.data) or not KINDS[key].needs_data)

    def _add_book(self) -> None:
        entry = self._document.study.find(self.current or 0)
        self._document.add_book(entry.name if isinstance(entry, Data) else None)

    def _add(self, key: str) -> None:
        """On the dataset or the book that the user is looking at."""
        study = self._document.study
        entry = study.find(self.current or 0)
        if isinstance(entry, Analysis):
            name, book = study.data_name(entry.settings), entry.settings.book_name
        elif isinstance(entry, Book):
            name, book = entry.settings.market, entry.name
        else:
            name, book = entry.name if entry else None, None
        if book not in study.books:
            book = next(iter(study.books), None) if key in ("valuation", "scenario_loss") else None
        data = name if name in study.datasets else next(iter(study.datasets), None)
        self._document.add_analysis(key, data, beside=entry.name if isinstance(entry, Analysis) else None, book=book)

    def _offer(self, at: QPoint | None) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(self.entry_actions)
        menu.popup(self.list.mapToGlobal(at or self.list.visualRect(self.list.currentIndex()).center()))

    def _rename(self) -> None:
        self.list.edit(self.outline.index_of(self.current))

    def _duplicate(self) -> None:
        self._document.duplicate(self.current or 0)

    def _delete(self) -> None:
        self._document.delete(self.current or 0)
