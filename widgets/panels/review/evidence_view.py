"""The tables and charts behind a finding, and the menu that pins another."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QMenu, QStackedWidget, QWidget

from core.analyses.review.evidence import Pin
from core.analyses.review.register import Evidence
from core.base.charts import Chart
from core.base.result import Result, Table
from models.document import Document
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, describe, drop_menu, label, literal, row
from widgets.controls.fields import Choice
from widgets.controls.table_view import ResultView


def _named(item: Table | Chart, key: str = "") -> str:
    return f"{'Table' if isinstance(item, Table) else 'Chart'}: {item.title or key}"


class EvidenceView(QWidget):
    pin_requested = Signal(object, object)
    """A `Pin` with no copy, and the table or chart."""
    unpin_requested = Signal(int)
    """The place among those that are pinned."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._evidence: Sequence[Evidence] = ()
        self._key = ""
        self.choice = describe(Choice(), "Evidence", "The tables and charts behind this finding.")
        self.choice.setObjectName("evidence")
        self.choice.edited.connect(self._draw)
        self.menu = QMenu(self)
        self._pin = button("Pin evidence", self._offer, "link", "Keep a copy of a table or chart of the study here.")
        self._unpin = button("Unpin", self._drop, "link")
        self.chart, self.table = ChartView(), ResultView()
        nothing = label("There is no table or chart for this yet.", "muted")
        nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedWidget()
        for page in (nothing, self.chart, self.table):
            self._pages.addWidget(page)
        top = row(self.choice, self._unpin, self._pin, grow=self.choice)
        self.setLayout(column(top, self._pages, spacing=4, grow=self._pages))

    def show_evidence(self, key: str, evidence: Sequence[Evidence], editable: bool) -> None:
        """What has just been pinned comes to the front."""
        added, before = len(evidence) > len(self._evidence), self.choice.currentIndex()
        same, self._key, self._evidence = key == self._key, key, evidence
        self.choice.set_choices(
            (place, _named(each.item) + (f" (pinned from {each.source})" if each.source else ""))
            for place, each in enumerate(evidence)
        )
        last = len(evidence) - 1
        self.choice.set_value(0 if not same else last if added else min(max(before, 0), last))
        self.choice.setEnabled(bool(evidence))
        self._pin.setEnabled(editable)
        self._draw()

    def _draw(self, *_: object) -> None:
        shown = None if self.choice.value is None else self._evidence[self.choice.value]
        self._unpin.setVisible(bool(shown and shown.source))
        if shown is None:
            self._pages.setCurrentIndex(0)
        elif isinstance(shown.item, Chart):
            self.chart.show_chart(shown.item)
            self._pages.setCurrentWidget(self.chart)
        else:
            self.table.show_table(shown.item)
            self._pages.setCurrentWidget(self.table)

    def _drop(self) -> None:
        self.unpin_requested.emit(sum(bool(each.source) for each in self._evidence[: self.choice.value]))

    def _offer(self) -> None:
        """Only results that are up to date can be evidence."""
        for old in self.menu.findChildren(QMenu):
            old.deleteLater()
        self.menu.clear()
        results = self._document.results
        for analysis in (each for each in self._document.study.analyses if each.kind != "review"):
            result = results.result(analysis.id) if results.matches(analysis.id) else None
            inner = self.menu.addMenu(literal(analysis.name) + ("" if result else " (run it first)"))
            inner.setEnabled(result is not None)
            inner.setStyleSheet("QMenu { menu-scrollable: 1; }")
            self._fill(inner, analysis.name, result or Result())
        drop_menu(self.menu, self._pin)

    def _fill(self, menu: QMenu, name: str, result: Result) -> None:
        items: list[tuple[Pin, Table | Chart]] = [(Pin(name, table=k), t) for k, t in result.tables.items() if len(t)]
        items += [(Pin(name, chart=key), chart) for key, chart in result.charts.items()]
        for pin, item in items:
            menu.addAction(literal(_named(item, pin.table or pin.chart)), partial(self.pin_requested.emit, pin, item))
