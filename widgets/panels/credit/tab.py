"""A tab of the credit page."""

from msgspec.structs import replace

from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.survey import BookSummary
from core.base.charts import Chart
from core.base.result import Result, Table
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.table_view import ResultView, TableView
from widgets.panels.base import AnalysisPanel

NO_TABLE = Table("", (), {})


class CreditPage(AnalysisPanel[CreditSettings]):
    """What the tabs share."""

    survey = BookSummary()
    chosen_copula = ""

    def chosen_chart(self, sort: str) -> Chart | None:
        """Of the copula that is selected under Losses, or else of the main one."""
        if self.result is None:
            return None
        charts = self.result.charts
        label = self.chosen_copula if f"loss:{self.chosen_copula}" in charts else self.result.parts["main"]
        return charts.get(f"{sort}:{label}")


class Tab(LazyTab):
    """It is built when first shown."""

    def __init__(self, panel: CreditPage) -> None:
        super().__init__()
        self.panel = panel
        self._drawn: Result | None = None

    def build(self, panel: CreditPage) -> None:
        raise NotImplementedError

    def show_settings(self, settings: CreditSettings, survey: BookSummary) -> None:
        """For a tab that has controls of its own."""

    def show_result(self, result: Result) -> None:
        """A partial result lacks the tables and charts that come later."""
        raise NotImplementedError

    def ensure_built(self) -> None:
        panel = self.panel
        if self.layout() is None:
            self.build(panel)
            for table in self.findChildren(TableView):
                table.rejected.connect(panel.show_problem)
                if isinstance(table, ResultView):
                    table.export_requested.connect(panel.export_table)

    def draw(self) -> None:
        panel = self.panel
        if not panel.document.study.find(panel.entry_id):
            return
        self.ensure_built()
        if panel.result and panel.result is not self._drawn:
            self._drawn = panel.result
            self.show_result(panel.result)
        self.show_settings(panel.settings, panel.survey)


def without(table: Table, *keys: str) -> Table:
    """For columns that the page says elsewhere, or has no room for. Saving the table still writes them."""
    columns = tuple(replace(column, hidden=True) if column.key in keys else column for column in table.columns)
    return Table(table.title, columns, table.values)
