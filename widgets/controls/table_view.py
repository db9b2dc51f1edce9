"""Tables that sort, copy to a spreadsheet and paste from one."""

import csv
import io
from collections.abc import Collection, Iterable
from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QEvent, QItemSelection, QItemSelectionModel, QLocale, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QFontMetrics,
    QHelpEvent,
    QKeyEvent,
    QKeySequence,
    QPalette,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QHeaderView,
    QMenu,
    QStyledItemDelegate,
    QTableView,
)

from core.base.export import inert
from core.base.result import Table
from core.base.verdicts import verdict
from models.grids import GridModel
from models.tables import LEFT, RAW, Index, ResultModel
from models.tips import plain_tip
from widgets.controls.basics import literal
from widgets.controls.columns import Headings, Need, fit
from widgets.theme import theme
from widgets.tips import show_tip

# Copying reads cell by cell on the GUI thread.
MOST_COPIED = 200_000
_SCROLL_BAR = 10


def spreadsheet_text(value: object) -> str:
    """Numbers unrounded, with the system's decimal mark. Text that a spreadsheet would run gets an apostrophe."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", QLocale().decimalPoint())
    return inert("" if value is None else str(value))


NOTHING_TO_PASTE = "The clipboard holds no text. Copy some cells first."


def clipboard_rows() -> list[list[str]]:
    """Tabs part the cells, as from a spreadsheet; or semicolons, if each of several lines has as many."""
    text = QApplication.clipboard().text().rstrip("\r\n")
    counts = [line.count(";") for line in text.splitlines()]
    mark = ";" if "\t" not in text and len(counts) > 1 and min(counts) == max(counts) else "\t"
    return (
        [cells or [""] for cells in csv.reader(io.StringIO(text, newline=""), delimiter=mark)] if text.strip() else []
    )


class TableView(QTableView):
    rejected = Signal(str)

    def __init__(self, model: QAbstractItemModel) -> None:
        super().__init__()
        self._needs: list[Need] = []
        self._unmeasured = self._fitting = False
        self._width = self._most_rows = 0
        header = self._headings = Headings(self)
        self.setHorizontalHeader(header)
        model.setParent(self)
        self.setModel(model)
        self._editable = isinstance(model, GridModel)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().setVisible(self._editable)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header.setHighlightSections(False)
        if not self._editable:
            header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            header.setSortIndicatorClearable(True)
            self.setSortingEnabled(True)
        model.modelReset.connect(self._measure)
        header.sectionResized.connect(self._resized)
        self.horizontalScrollBar().rangeChanged.connect(self._set_height)

    def _measure(self) -> None:
        """From a few rows: Qt's own sizing asks for every role of a thousand."""
        self._unmeasured = not self.isVisible()
        if self._unmeasured:
            return
        model = self.model()
        rows = range(0, model.rowCount(), max(1, model.rowCount() * model.columnCount() // 400))
        self._needs = [self._need(index, rows) for index in range(min(model.columnCount(), 200))]
        self._fitting = True
        self._fit()

    def _need(self, column: int, rows: range) -> Need:
        model, font, across = self.model(), self.font(), Qt.Orientation.Horizontal
        font.setBold(isinstance(model, ResultModel) and model.shown[column].graded)
        advance = QFontMetrics(font).horizontalAdvance
        is_text = model.headerData(column, across, Qt.ItemDataRole.TextAlignmentRole) == LEFT
        widest = max((advance(model.index(row, column).data() or "") for row in rows), default=0)
        # A row that was not looked at may have a sign or a digit more.
        slack = advance("0") if rows.step > 1 and not is_text else 0
        return Need(model.headerData(column, across) or "", widest + slack, is_text)

    def _fit(self) -> None:
        if self._fitting:
            # Room for a scroll bar is always kept, or its coming and going could wrap and unwrap the headings forever.
            room = self.contentsRect().width() - self.viewportMargins().left() - _SCROLL_BAR
            widths, headings = fit(self._needs, room, self.fontMetrics().horizontalAdvance)
            for index, width in enumerate(widths):
                self.setColumnWidth(index, width)
            self._fitting = True
            self._headings.show_wrapped(headings)
            self.updateGeometries()
        self._set_height()

    def _resized(self, index: int) -> None:
        """A width that someone has chosen holds until the table is replaced."""
        header = self._headings
        stretched = header.stretchLastSection() and index == header.count() - 1
        if not stretched and header.sectionResizeMode(index) == QHeaderView.ResizeMode.Interactive:
            self._fitting = False

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._unmeasured:
            self._measure()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.width() != self._width and not self._unmeasured:
            self._width = self.width()
            self._fit()

    def _cut_short(self, index: Index) -> str:
        """The text of a cell that is too long for its column."""
        text = index.data() or ""
        return text if self.fontMetrics().horizontalAdvance(text) + 12 > self.columnWidth(index.column()) else ""

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and (text := self._cut_short(self.indexAt(event.pos()))):
            show_tip(self, event.globalPos(), text)
            return True
        return super().viewportEvent(event)

    def fit_height(self, most_rows: int) -> None:
        """Be just as tall as the rows, up to a limit."""
        self._most_rows = most_rows
        self._set_height()

    def _set_height(self) -> None:
        if self._most_rows:
            header, rows = self._headings, max(1, min(self.model().rowCount(), self._most_rows))
            top = 0 if header.isHidden() else header.minimumHeight() or header.sizeHint().height()
            edges = 2 * self.frameWidth() + 2 + _SCROLL_BAR * (self.horizontalScrollBar().maximum() > 0)
            self.setFixedHeight(top + rows * self.verticalHeader().defaultSectionSize() + edges)

    def copy(self, everything: bool = False) -> None:
        """The selection; with names on top when it is all of the table."""
        model = self.model()
        selection = self.selectionModel().selection()
        ranges = [] if everything else [selection.at(index) for index in range(selection.count())]
        rows = _covered((r.top(), r.bottom()) for r in ranges) or range(model.rowCount())
        columns = _covered((r.left(), r.right()) for r in ranges) or range(model.columnCount())
        if len(rows) * len(columns) > MOST_COPIED:
            self.rejected.emit(f"At most {MOST_COPIED:,} cells can be copied at once. Select fewer.")
            return
        lines = [[model.index(row, column).data(RAW) for column in columns] for row in rows]
        if (len(rows), len(columns)) == (model.rowCount(), model.columnCount()):
            lines.insert(0, [model.headerData(column, Qt.Orientation.Horizontal) for column in columns])
            if isinstance(model, GridModel):
                lines = [[name, *line] for name, line in zip(("", *model.row_names), lines, strict=True)]
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(spreadsheet_text, line) for line in lines)
        QApplication.clipboard().setText(text.getvalue())

    @property
    def _takes_paste(self) -> bool:
        return self._editable or type(self).paste is not TableView.paste

    def _paste_asked(self) -> None:
        """Every table's paste starts here: at the top left of the selection, and never failing in silence."""
        if not (self._takes_paste and clipboard_rows()):
            said = NOTHING_TO_PASTE if self._takes_paste else "This table cannot be edited, so nothing was pasted."
            show_tip(self, self.viewport().mapToGlobal(self.visualRect(self.currentIndex()).bottomLeft()), said)
            return
        selection = self.selectionModel().selection()
        if selection.count() == 1:
            self.selectionModel().setCurrentIndex(selection.at(0).topLeft(), QItemSelectionModel.SelectionFlag.NoUpdate)
        self.paste()

    def paste(self) -> None:
        model, at = self.model(), self.currentIndex()
        if isinstance(model, GridModel) and (rows := clipboard_rows()):
            model.paste(max(at.row(), 0), max(at.column(), 0), rows)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self._paste_asked()
        else:
            super().keyPressEvent(event)

    def extend_menu(self, menu: QMenu) -> None:
        """Add the table's own commands."""

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Copy", self.copy)
        menu.addAction("Copy the whole table", lambda: self.copy(everything=True))
        if self._takes_paste:
            menu.addAction("Paste", self._paste_asked)
        self.extend_menu(menu)
        by_key = event.reason() == QContextMenuEvent.Reason.Keyboard
        at = self.visualRect(self.currentIndex()).center() if by_key else event.pos()
        if self.isSortingEnabled() and (column := self.columnAt(at.x())) >= 0:
            self._offer_sorting(menu, column)
        menu.popup(self.viewport().mapToGlobal(at))

    def _offer_sorting(self, menu: QMenu, column: int) -> None:
        """What a click on the heading does, for the keyboard."""
        name = literal(self.model().headerData(column, Qt.Orientation.Horizontal).split("\n")[0] or "this column")
        menu.addSeparator()
        for word, order in (("ascending", Qt.SortOrder.AscendingOrder), ("descending", Qt.SortOrder.DescendingOrder)):
            menu.addAction(f"Sort by {name}, {word}", partial(self.sortByColumn, column, order))
        if self.horizontalHeader().sortIndicatorSection() >= 0:
            menu.addAction("Original order", partial(self.sortByColumn, -1, Qt.SortOrder.AscendingOrder))

    def help_here(self) -> str:
        at = self.currentIndex()
        head = self.model().headerData(max(at.column(), 0), Qt.Orientation.Horizontal, Qt.ItemDataRole.ToolTipRole)
        tip = plain_tip(head or "")
        return self._cut_short(at) or tip or ""


class InputGrid(TableView):
    """Numbers typed in the settings column: its columns share the width, and the rows' names get `name_width`."""

    def __init__(self, model: GridModel, name_width: int) -> None:
        super().__init__(model)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().setMaximumWidth(name_width)
        self.verticalHeader().setTextElideMode(Qt.TextElideMode.ElideRight)
        self.setEditTriggers(self.editTriggers() | QAbstractItemView.EditTrigger.SelectedClicked)
        model.rejected.connect(self.rejected)


class _Verdicts(QStyledItemDelegate):
    def initStyleOption(self, option: Any, index: Index) -> None:
        super().initStyleOption(option, index)
        model = index.model()
        if isinstance(model, ResultModel) and model.shown[index.column()].graded:
            tone = verdict(str(model.raw(model.source_row(index.row()), index.column()))).tone
            option.font.setBold(tone == "danger")
            for role in (QPalette.ColorRole.Text, QPalette.ColorRole.HighlightedText):
                option.palette.setColor(role, theme().colours.colour(tone))


class ResultView(TableView):
    """A table of a result. With a `key` column whole rows are selected, and stay so when the result is replaced."""

    chosen_changed = Signal()
    export_requested = Signal(object)

    def __init__(self, key: str = "") -> None:
        self._model = ResultModel()
        super().__init__(self._model)
        self.setItemDelegate(_Verdicts(self))
        self.setAccessibleName("Empty table")
        self._key = key
        self._replacing = False
        if key:
            self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
            self.selectionModel().selectionChanged.connect(self._announce)

    @property
    def table(self) -> Table:
        return self._model.table

    def extend_menu(self, menu: QMenu) -> None:
        menu.addAction("Save as CSV…", lambda: self.export_requested.emit(self.table))

    def _announce(self) -> None:
        if not self._replacing:
            self.chosen_changed.emit()

    def selected_rows(self) -> list[int]:
        return [self._model.source_row(index.row()) for index in self.selectionModel().selectedRows()]

    def chosen(self) -> list[str]:
        """The keys of the selected rows, each once."""
        return list(dict.fromkeys(str(self.table[self._key][row]) for row in self.selected_rows()))

    def show_table(self, table: Table) -> None:
        """Keeps the selection where it can, and otherwise selects the first row. Emits nothing."""
        if table is self.table:
            return
        before = [(row, self.table[self._key][row]) for row in self.selected_rows()] if self._key else []
        self._replacing, cursor = True, self.currentIndex()
        row, column = cursor.row(), cursor.column()
        self._model.set_table(table)
        if self.hasFocus():  # the arrow keys go on from where they were
            self.selectionModel().setCurrentIndex(
                self._model.index(row, column), QItemSelectionModel.SelectionFlag.NoUpdate
            )
        self.setAccessibleName(table.title)
        if self._key and len(table):
            keys = table[self._key].tolist()
            kept = [row if keys[row : row + 1] == [key] else keys.index(key) for row, key in before if key in keys]
            self._select(kept or [self._model.source_row(0)])
        self._replacing = False

    def choose(self, keys: Collection[str]) -> None:
        """Select the rows with these keys. Emits nothing."""
        self._replacing = True
        self._select(row for row, key in enumerate(self.table[self._key].tolist()) if key in keys)
        self._replacing = False

    def _select(self, rows: Iterable[int]) -> None:
        selection = QItemSelection()
        for shown in map(self._model.shown_row, rows):
            selection.select(self._model.index(shown, 0), self._model.index(shown, self._model.columnCount() - 1))
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)


def _covered(spans: Iterable[tuple[int, int]]) -> list[int]:
    return sorted({index for first, last in spans for index in range(first, last + 1)})
