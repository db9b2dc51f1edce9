"""The study's first page: its key figures and their changes, and whatever needs attention. Each leads to its page."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QTabWidget, QWidget

from core.base.charts import Chart
from core.base.formatting import counted, listed
from core.base.money import UNITS
from core.base.notices import Notice, Remedy, failure, info, warning
from core.base.result import Figure, Table
from core.base.settings import fields
from core.periods import views
from core.periods.overview import Overview
from core.study.presentation import Presentation
from models.document import OVERVIEW, Document
from models.results import Status
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import Overflow, button, column, describe, holding, label, row, splitter, titled
from widgets.controls.fields import Choice, TextField
from widgets.controls.figures import FigureRow
from widgets.controls.notices import NoticeList
from widgets.controls.table_view import ResultView

_RUN, _GO = "run", "go"


class _Links(ResultView):
    """A click on a row, or Enter, opens the page that it comes from."""

    def __init__(self, document: Document, title: str) -> None:
        super().__init__()
        self._document, self._pages = document, list[int]()
        self.box = titled(title, self)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleDescription("Click a row, or press Enter, to open its page.")
        self.clicked.connect(self._open)

    def show_links(self, table: Table, pages: Sequence[int]) -> None:
        self._pages = list(pages)
        self.box.setVisible(bool(pages))
        self.show_table(table)

    def _open(self, index: QModelIndex) -> None:
        if index.isValid():
            self._document.show_requested.emit(self._pages[self._model.source_row(index.row())])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._open(self.currentIndex())
        else:
            super().keyPressEvent(event)


class OverviewPanel(QWidget):
    manual_page, opening = "quarter.md", ()
    entry, entry_id = OVERVIEW, OVERVIEW.id

    def __init__(self, document: Document, _: int) -> None:
        super().__init__()
        self.document, declared = document, fields(Presentation)
        self.headline, self.as_of = label(role="headline", wrap=True), label(role="muted")
        self.notices, self.figures = NoticeList(), FigureRow()
        self.notices.remedy_chosen.connect(self._follow)
        self.currency, self.amounts = TextField("Currency"), Choice(UNITS)
        self.currency.setFixedWidth(72)
        for key, editor in (("currency", self.currency), ("amounts", self.amounts)):
            describe(editor, declared[key].setting.label, declared[key].setting.help).setObjectName(key)
            editor.edited.connect(partial(self._present, key))
        self.charts = {title: ChartView() for title in ("Change", "Make-up", "Trend")}
        self.tabs = QTabWidget()
        for title, chart in self.charts.items():
            self.tabs.addTab(chart, title)
        self.tables = {
            title: _Links(document, title) for title in ("Key figures", "Limits", "Worst scenarios", "Open findings")
        }
        boxes = [each.box for each in self.tables.values()]
        left = splitter("overview left", (self.tabs, 290), (boxes[0], 210), vertical=True)
        self._right = holding(column(*boxes[1:], spacing=12))
        body = splitter("overview", (left, 560), (self._right, 480))
        actions = (
            button("Roll forward…", document.roll_requested.emit, tip="Start the next period from new files."),
            button(
                "Report…", document.report_requested.emit, "primary", "Write a summary, a paper or the validation file."
            ),
        )
        top = row(self.as_of, None, label("Amounts", "muted"), self.currency, self.amounts, *actions)
        content = column(top, self.headline, self.notices, self.figures, body, spacing=8, margin=16, grow=body)
        self.setLayout(row(Overflow(holding(content, "surface"), 600)))
        document.changed.connect(self.refresh)
        document.results.changed.connect(self.refresh)

    def run(self) -> None:
        self.document.results.run_all()

    def dispose(self) -> None:
        self.document.changed.disconnect(self.refresh)
        self.document.results.changed.disconnect(self.refresh)
        self.deleteLater()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def _present(self, key: str, value: Any) -> None:
        self.document.present("change the money format", **{key: value})

    def _follow(self, remedy: Remedy) -> None:
        if remedy.name == _RUN:
            self.run()
        else:
            self.document.show_requested.emit(remedy.changes[_GO])

    def refresh(self, *_: object) -> None:
        if not self.isVisible():
            return
        overview = Overview(self.document.results.attached())
        lead, shown = overview.lead, overview.study.presentation
        self.currency.set_value(shown.currency)
        self.currency.setPlaceholderText(lead.money.currency if lead and lead.money.currency else "Currency")
        self.amounts.set_value(shown.amounts)
        self.as_of.setText(f"As of {overview.as_of}" if overview.as_of else "")
        self.headline.setText(lead.sentence if lead else "There are no figures yet")
        self.headline.setEnabled(lead is None or lead.current)
        cards = [
            line for line in overview.lines if lead and line.current and (line.leads or line.analysis is lead.analysis)
        ]
        self.figures.show_figures(
            [Figure(each.figure.label, each.money.amount(each.figure.value), each.movement) for each in cards]
        )
        self.notices.show_notices(self._notices(overview))
        tables = self.tables
        tables["Key figures"].show_links(
            views.figures_table(overview, overview.lines).hiding("date"), [x.analysis.id for x in overview.lines]
        )
        tables["Limits"].show_links(views.limits_table(overview), [each[0].id for each in overview.limits])
        tables["Worst scenarios"].show_links(
            views.scenarios_table(overview, 10), [x[0].id for x in overview.scenarios[:10]]
        )
        tables["Open findings"].show_links(views.findings_table(overview), [each[0].id for each in overview.findings])
        self._right.setVisible(bool(overview.limits or overview.scenarios or overview.findings))
        self._show_charts(overview)

    def _show_charts(self, overview: Overview) -> None:
        lead, found = overview.lead, dict[str, Chart | None]()
        if lead:
            source = next(source for analysis, source in overview.sources if analysis is lead.analysis)
            brief = source.brief()
            found["Make-up"] = source.money.chart(brief.charts[0]) if brief and brief.charts else None
            found |= {"Change": views.change_chart(overview, lead, 6), "Trend": views.trend_chart(overview, lead)}
        for index, (title, view) in enumerate(self.charts.items()):
            view.show_chart(found.get(title))
            appears = title == "Change" and found.get(title) and not self.tabs.isTabVisible(index)
            self.tabs.setTabVisible(index, found.get(title) is not None)
            if appears:
                self.tabs.setCurrentIndex(index)
        self.tabs.setVisible(any(found.values()))
        self.tabs.tabBar().setVisible(sum(map(bool, found.values())) > 1)

    def _notices(self, overview: Overview) -> list[Notice]:
        results, found = self.document.results, []

        def link(page: int) -> Remedy:
            return Remedy("Open its page", {_GO: page})

        waiting = {status: [x for x in overview.out_of_date if results.status(x.id) is status] for status in Status}
        for each in waiting[Status.FAILED]:
            error = results.error(each.id)
            found.append(
                failure("cannot_run", f'"{each.name}" cannot run. {error.text if error else ""}', link(each.id))
            )
        if due := [each.name for each in (*waiting[Status.OUT_OF_DATE], *waiting[Status.NOT_RUN])]:
            found.append(
                warning("out_of_date", f"Out of date or not yet run: {listed(due)}.", Remedy("Run all", {}, name=_RUN))
            )
        if running := [each.name for each in waiting[Status.RUNNING]]:
            found.append(info("running", f"Working on {listed(running)}…"))
        remarks = overview.study.history[-1].remarks if overview.study.history else ()
        found += [warning("odd_file", text) for text in remarks]
        for name in dict.fromkeys(each.name for each, _ in overview.warnings):
            own = [(each, text) for each, text in overview.warnings if each.name == name]
            more = f" It has {counted(len(own) - 1, 'more warning')}." * (len(own) > 1)
            found.append(warning("page_warns", f"{name}: {own[0][1]}{more}", link(own[0][0].id)))
        return found


PANEL = OverviewPanel
