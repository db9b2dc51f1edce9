"""The tree of a book's desks, and the positions of the one that is selected."""

from typing import Any

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QMenu, QStyledItemDelegate, QTabWidget, QTreeView, QWidget

from core.base.result import Result, Table
from core.books.paths import TOTAL, under
from models.desks import DeskModel
from models.tables import RAW, Index
from widgets.controls.basics import column, describe, label, splitter, titled
from widgets.controls.columns import Headings, Need, fit
from widgets.controls.table_view import ResultView
from widgets.theme import theme


class _Breaches(QStyledItemDelegate):
    def initStyleOption(self, option: Any, index: Index) -> None:
        super().initStyleOption(option, index)
        model = index.model()
        if isinstance(model, DeskModel) and model.shown[index.column()].key == "limit_use" and index.data(RAW) > 1:
            option.font.setBold(True)
            for role in (QPalette.ColorRole.Text, QPalette.ColorRole.HighlightedText):
                option.palette.setColor(role, theme().colours.colour("danger"))


class DeskTree(QTreeView):
    chosen_changed = Signal()
    export_requested = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._model, self._headings, self.desk = DeskModel(self), Headings(self), TOTAL
        self.setHeader(self._headings)
        self.setModel(self._model)
        self.setItemDelegate(_Breaches(self))
        self.setUniformRowHeights(True)
        self.setIndentation(14)
        describe(self, "Desks", "Select a desk to see its positions.")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._offer)
        self.selectionModel().currentChanged.connect(self._moved)

    def show_table(self, table: Table) -> None:
        """The selected desk stays so. Emits nothing."""
        self._model.set_table(table)
        self.desk = self.desk if self.desk in self._model.desks else TOTAL
        self.expandToDepth(9 if len(table) < 40 else 0)
        self.setCurrentIndex(self._model.index_of(self._model.desks.index(self.desk)))
        self._fit()

    def _fit(self) -> None:
        model, measure = self._model, self.fontMetrics().horizontalAdvance
        rows = [model.index_of(row) for row in range(0, len(model.desks), len(model.desks) // 50 + 1)]
        needs = [
            Need(each.label, max(measure(row.siblingAtColumn(at).data() + "0") for row in rows) + 44 * (not at), not at)
            for at, each in enumerate(model.shown)
        ]
        widths, headings = fit(needs, self.width() - 14, measure)
        for at, width in enumerate(widths):
            self.setColumnWidth(at, width)
        self._headings.show_wrapped(headings)
        self.updateGeometries()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit()

    def _moved(self, index: Index) -> None:
        if index.isValid() and (desk := self._model.desks[index.internalId()]) != self.desk:
            self.desk = desk
            self.chosen_changed.emit()

    def _offer(self, at: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Save as CSV…", lambda: self.export_requested.emit(self._model.table))
        menu.popup(self.viewport().mapToGlobal(at))


class DeskView(QWidget):
    """`beside` stands to the right of the tree."""

    def __init__(self, key: str, beside: QWidget | None = None) -> None:
        super().__init__()
        self.tree, self.positions, self._title = DeskTree(), ResultView(), label(role="heading")
        self._positions: Table | None = None
        self.tree.chosen_changed.connect(self._show_positions)
        top = self.tree if beside is None else splitter(f"{key} tree", (self.tree, 440), (beside, 310))
        self.setLayout(column(splitter(key, (top, 200), (titled(self._title, self.positions), 200), vertical=True)))

    def show_tables(self, desks: Table, positions: Table) -> None:
        self._positions = positions
        self.tree.show_table(desks)
        self._show_positions()

    def _show_positions(self) -> None:
        if (table := self._positions) is not None:
            desk = self.tree.desk
            self._title.setText("All positions" if desk == TOTAL else f"Positions of {desk}")
            self.positions.show_table(table if desk == TOTAL else table.where(under(table["desk"], desk)))


class ValuationView(QTabWidget):
    """What a book is worth, by desk, position and factor."""

    def __init__(self) -> None:
        super().__init__()
        self.exposures, self.factors = ResultView(), ResultView()
        self.desks = DeskView("valuation", self.exposures)
        self._exposures: Table | None = None
        self.desks.tree.chosen_changed.connect(self._show_exposures)
        self.addTab(self.desks, "Desks")
        self.addTab(self.factors, "Factors")

    def show_result(self, result: Result) -> None:
        self._exposures = result.tables["exposures"].hiding("desk")
        self.desks.show_tables(result.tables["desks"], result.tables["positions"])
        self.factors.show_table(result.tables["factors"])
        self._show_exposures()

    def _show_exposures(self) -> None:
        if (table := self._exposures) is not None:
            self.exposures.show_table(table.where(table["desk"] == self.desks.tree.desk))
