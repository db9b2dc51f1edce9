"""Conditional stress and reverse stress."""

from functools import partial

from PySide6.QtWidgets import QWidget

from core.analyses.stress.settings import StressSettings
from core.base.result import Result, Table
from core.extremes.units import Unit
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, scrolling, splitter
from widgets.controls.form import Form
from widgets.controls.table_view import ResultView
from widgets.panels.shared.move_editors import ByVariable, MoveField, captioned
from widgets.panels.stress.state import PageState

NO_TABLE = Table("", (), {})

_NOT_A_VAR = (
    "This is not a VaR. The return period is that of all these moves happening at once. Other moves can lose as much, "
    "so a loss of this size comes more often, perhaps far more. Market risk says how often."
)


class ConditionalPage(QWidget):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state = state
        self._units: dict[str, str] = {}
        self.given = ByVariable(
            lambda name: MoveField(Unit(self._units[name]), "free"), "The exact move, or empty to leave it free."
        )
        self.given.edited.connect(lambda moves: state.edit("change the fixed moves", {"given": moves}))
        self.table, self.chart = ResultView(), ChartView()
        self.keep = button("Keep the medians as a scenario", self._keep, "link")
        hint = label("Fix the moves of some variables, and see what the others do at the same time.", "muted", True)
        fields = scrolling(holding(column(hint, self.given, self.keep, None)))
        top = splitter("stress given", (fields, 220), (holding(column(self.chart)), 540))
        self._answer = captioned("Quantiles of the free variables' moves, given the fixed ones.", self.table)
        self.setLayout(column(splitter("stress conditional", (top, 320), (self._answer, 160), vertical=True)))
        state.changed.connect(self._show_settings)

    def _show_settings(self) -> None:
        self.given.set_value(self._state.settings.given)
        result = self._state.panel.current_result
        self.keep.setEnabled(result is not None and "conditional" in result.tables)
        self.keep.setVisible(not self._state.settings.by_blocks)

    def show_result(self, result: Result) -> None:
        self._units = result.parts["units"]
        self.given.set_names(list(self._units), tuple(self._units.values()))
        self.table.show_table(result.tables.get("conditional", NO_TABLE))
        self.chart.show_chart(result.charts.get("conditional"))
        self.chart.setVisible("conditional" in result.charts)
        self._answer.setVisible("conditional" in result.tables)

    def _keep(self) -> None:
        medians = dict(zip(self.table.table["variable"].tolist(), self.table.table["q50"].tolist(), strict=True))
        self._state.add_shock("Conditional", self._state.settings.given | medians)


class ReversePage(QWidget):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state = state
        self.forms, self.tables, self.totals, self.buttons = [], {}, {}, {}
        self._answers: dict[str, QWidget] = {}
        halves = []
        for key, setting, name, title in (
            ("reverse", "loss", "Reverse", "What is the likeliest way to lose this much?"),
            ("worst", "worst_period", "Costliest", "Which scenario with this return period costs most?"),
        ):
            self.forms.append(form := Form(StressSettings, state.panel.change))
            form.add(setting).setPlaceholderText("not asked")
            self.tables[key], self.totals[key] = ResultView(), label(role="figure", wrap=True)
            self.buttons[key] = button("Keep as a scenario", partial(self._keep, key, name), "link")
            table = self.tables[key]
            caveat = [label(_NOT_A_VAR, "muted", wrap=True)] * (key == "worst")
            self._answers[key] = answer = holding(
                column(self.totals[key], *caveat, table, row(self.buttons[key], None), grow=table)
            )
            halves.append(column(label(title, "heading", True), form, answer, grow=answer))
            halves[-1].addStretch(0)
        self._hint = label("Enter positions on the left first.", "muted")
        both = row(spacing=24)
        for half in halves:
            both.addLayout(half, 1)
        self.setLayout(column(self._hint, both, grow=both))
        state.changed.connect(self._show_settings)

    def _show_settings(self) -> None:
        result = self._state.panel.current_result
        self._hint.setVisible(not (self._state.settings.book or any(self._state.settings.positions.values())))
        for form in self.forms:
            form.show_settings(self._state.settings)
        for key, keep in self.buttons.items():
            keep.setEnabled(result is not None and key in result.tables)

    def show_result(self, result: Result) -> None:
        for key, view in self.tables.items():
            view.show_table(result.tables.get(key, NO_TABLE))
            self._answers[key].setVisible(key in result.tables)
            self.totals[key].setText(view.table.title.partition(": ")[2].capitalize())

    def _keep(self, key: str, name: str) -> None:
        table = self.tables[key].table
        self._state.add_shock(name, dict(zip(table["variable"].tolist(), table["move"].tolist(), strict=True)))
