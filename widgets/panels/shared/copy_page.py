"""The page of any entry in a copy to share. The usual pages need the data; this one only shows what is stored."""

import datetime

from msgspec.structs import replace
from PySide6.QtWidgets import QListWidget, QStackedWidget

from core.analyses.review.basis import is_void
from core.analyses.review.register import register
from core.analyses.review.settings import ReviewSettings
from core.analyses.review.tables import register_figures, register_table
from core.base.charts import Chart
from core.base.notices import Notice, failure, warning
from core.base.result import Figure, Result, Table, text_table
from core.base.settings import Settings
from core.report.settings import setting_rows
from core.study.corrections import corrected_notices
from core.study.key_figures import key_figures
from core.study.study import Analysis, Data
from models.document import Document
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, describe, holding, label, scrolling, set_text
from widgets.controls.figures import FigureRow
from widgets.controls.table_view import ResultView
from widgets.panels.base import Panel

Item = tuple[str, Table | Chart | str]


class CopyPage(Panel):
    manual_page = "validation.md#a-copy-to-share"

    def __init__(self, document: Document, entry_id: int) -> None:
        super().__init__(document, entry_id, Settings)
        self._items: list[Item] = []
        self.contents = describe(QListWidget(), "Contents", "The tables and charts of this page.")
        self.contents.setWordWrap(True)
        self.contents.setMinimumHeight(480)
        self.contents.currentRowChanged.connect(self._draw)
        self.form.add_heading("Contents")
        self.form.add_widget(self.contents)
        self.figures, self.chart, self.table = FigureRow(), ChartView(), ResultView()
        self._title, self._pages = label(role="heading", wrap=True), QStackedWidget()
        self._pages.addWidget(holding(column(self._title, self.table, spacing=4, grow=self.table)))
        self._pages.addWidget(self.chart)
        self.text = label(wrap=True)
        self._pages.addWidget(scrolling(holding(column(self.text, None))))
        body = holding(column(self.figures, self._pages, spacing=12, grow=self._pages))
        self.lay_out(body, button("Report…", document.report_requested.emit, "primary"))

    def refresh(self) -> None:
        entry, results = self.entry, self.document.results
        assert not isinstance(entry, Data)
        stored = results.result(entry.id)
        result = Result(entry.name)
        if stored and isinstance(entry, Analysis):
            money = key_figures(entry, stored, self.document.study).money
            result = replace(money.result(stored), headline=money.in_text(stored.headline))
        figures, notices = result.figures, [*corrected_notices(result), *result.notices]
        items: list[Item] = [(each.title or key, each) for key, each in result.tables.items() if len(each)]
        items += [(f"Chart: {each.title or key}", each) for key, each in result.charts.items()]
        if isinstance(entry, Analysis) and isinstance(entry.settings, ReviewSettings):
            figures, items = self._of_review(entry, entry.settings, stored, notices)
        settings = text_table("Settings", ("Setting", "Value"), setting_rows(entry.settings, skip=("notes",)))
        self._items, row = [*items, (settings.title, settings)], self.contents.currentRow()
        self.headline.setText(result.headline)
        set_text(self.badge, "Out of date" * bool(stored and not results.matches(entry.id)))
        self.figures.show_figures(figures)
        self.show_notices(notices)
        self.contents.clear()
        self.contents.addItems([title for title, _ in self._items])
        self.contents.setCurrentRow(min(max(row, 0), len(self._items) - 1))

    def _of_review(
        self, review: Analysis, settings: ReviewSettings, result: Result | None, notices: list[Notice]
    ) -> tuple[tuple[Figure, ...], list[Item]]:
        study, today = self.document.results.attached(), datetime.date.today()
        found = register(settings, result, study)
        if is_void(study, review):
            notices.insert(0, failure("void", "This review is void: its inputs changed after it was written."))
        if found.sign_off.state == "lapsed":
            notices.insert(0, warning("lapsed", found.sign_off.text))
        items: list[Item] = [("Findings", register_table(found, today, True))]
        items += [("Conclusion", settings.conclusion)] * bool(settings.conclusion)
        for finding in found.findings:
            title = f"{finding.analysis}{': ' * bool(finding.analysis)}{finding.title}"
            advice = f"Recommendation: {finding.recommendation}" * bool(finding.recommendation)
            said = (title, finding.detail, finding.meaning, finding.carried, finding.comment, advice)
            items.append((title, "\n\n".join(filter(None, said))))
            items += [(f"    {each.item.title}", each.item) for each in finding.evidence]
        return register_figures(found, today), items

    def _draw(self, row: int) -> None:
        if row < 0:
            return
        item = self._items[row][1]
        self._pages.setCurrentIndex(2 if isinstance(item, str) else isinstance(item, Chart))
        if isinstance(item, str):
            self.text.setText(item)
        elif isinstance(item, Chart):
            self.chart.show_chart(item)
        else:
            self._title.setText(item.title)
            self.table.show_table(item)


PANEL = CopyPage
