"""Who causes the risk: a rating × sector heat map, and the contributions as tables."""

from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.survey import BookSummary
from core.base.export import write_csv
from core.base.formatting import counted
from core.base.result import Result, Table
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls import file_dialogs
from widgets.controls.basics import button, column, describe, holding, label, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.form import Form
from widgets.controls.table_view import ResultView
from widgets.panels.credit.tab import NO_TABLE, CreditPage, Tab, without

MOST_LISTED = 1000
_GROUPINGS = (("loans", "Top loans"), ("sectors", "Sectors"), ("ratings", "Ratings"), ("cells", "Rating × sector"))


class ContributionsTab(Tab):
    """It shows the main copula at the highest level. The export holds every row."""

    def build(self, panel: CreditPage) -> None:
        self._result = Result()
        self.measure, self.grouping = Choice((("var", "VaR"), ("es", "ES"))), Choice(_GROUPINGS)
        for choice, name, tip in (
            (self.measure, "measure", "The risk that is shared out."),
            (self.grouping, "grouping", "What each row of the table is."),
        ):
            choice.setObjectName(name)
            describe(choice, name.capitalize(), tip)
            choice.edited.connect(self._show)
        self.grouping.setMinimumContentsLength(12)
        self._form = Form(CreditSettings, panel.change)
        self._form.add("window").setFixedWidth(64)
        self.heat, self.table, self.note = ChartView(), ResultView(), label(role="note", wrap=True)
        tools = row(
            label("Share out", "muted"),
            self.measure,
            label("among", "muted"),
            self.grouping,
            None,
            self._form,
            button("Export…", self._export, "link"),
        )
        listing = holding(column(self.table, self.note, spacing=4, grow=self.table))
        body = splitter("credit contributions", (self.heat, 225), (listing, 535))
        self.setLayout(column(tools, body, grow=body))

    def show_settings(self, settings: CreditSettings, survey: BookSummary) -> None:
        self._form.show_settings(settings)
        self._form.setVisible(settings.method == "simulation")

    def show_result(self, result: Result) -> None:
        self._result = result
        self._show()

    def _show(self) -> None:
        result, measure = self._result, self.measure.value
        self.heat.show_chart(result.charts.get(f"heat:{measure}"))
        table = result.tables.get(self.grouping.value, NO_TABLE)
        note = "The contributions add up to the total; ± is one standard error."
        if "model" in table.values:
            table = table.where((table["model"] == result.parts["main"]) & (table["level"] == table["level"].max()))
        elif len(table):
            note = (
                f"The {MOST_LISTED:,} largest of {len(table):,}. Export has all." if len(table) > MOST_LISTED else note
            )
            table = _largest(table, measure)
        other = "es" if measure == "var" else "var"
        derived = ("derivative", "capital") if measure == "es" else ()
        crowding = ("derivative_se", "pd", "expected_loss", "capital") if "pd" in table.values else ("loans",)
        named = ("row",) if "name" in table.values and table["name"][0] else ()
        self.table.show_table(without(table, "title", "level", *named, other, f"{other}_se", *derived, *crowding))
        self.note.setText(note)

    def _export(self) -> None:
        table = self._result.tables.get(self.grouping.value)
        if table and (chosen := file_dialogs.csv_to_save(self, "Export", table.title)):
            path, marks = chosen

            def work(context: Context) -> str:
                write_csv(table, path, context.progress, marks)
                return f"Wrote {counted(len(table), 'row')} to {path.name}."

            self.panel.compute(f"export {path}", "Exporting contributions", work, self.note.setText)


def _largest(table: Table, key: str) -> Table:
    values = -table[key]
    top = values.argpartition(MOST_LISTED)[:MOST_LISTED] if len(table) > MOST_LISTED else values.argsort(kind="stable")
    return table.where(top[values[top].argsort(kind="stable")])
