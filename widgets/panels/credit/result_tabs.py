"""The tabs that only show: the loss distribution, the copulas, Pillar 1, migration, the checks and the book."""

from functools import partial

from PySide6.QtWidgets import QTabWidget

from core.analyses.credit.examiner import simulated_risk
from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.survey import BookSummary
from core.base.formatting import level, with_error
from core.base.result import Result, Table
from core.risk.distribution import Risk
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, label, row, splitter
from widgets.controls.form import Form
from widgets.controls.table_view import ResultView
from widgets.panels.credit.tab import NO_TABLE, CreditPage, Tab, without


class LossesTab(Tab):
    """The selected row chooses the copula of the histogram and of the convergence plot."""

    def build(self, panel: CreditPage) -> None:
        self.risk, self.tail, self.histogram = ResultView("model"), ChartView(), ChartView()
        self.risk.chosen_changed.connect(self._show_chosen)
        charts = splitter("credit tail", (self.tail, 410), (self.histogram, 350))
        self.setLayout(column(splitter("credit losses", (charts, 290), (self.risk, 170), vertical=True)))

    def show_result(self, result: Result) -> None:
        ends = (f"{figure}_{end}" for figure in ("var", "es", "capital") for end in ("low", "high"))
        risk = without(result.tables["risk"], "expected_loss", *ends)
        self.risk.show_table(risk.where((-risk["level"]).argsort(kind="stable")))
        self.tail.show_chart(result.charts["tail"])
        self._show_chosen()

    def _show_chosen(self) -> None:
        self.panel.chosen_copula = next(iter(self.risk.chosen()), "")
        self.histogram.show_chart(self.panel.chosen_chart("loss"))


class CopulasTab(Tab):
    def build(self, panel: CreditPage) -> None:
        self.models, self.levels, self.correlation = ResultView(), ChartView(), ChartView()
        charts = splitter("credit curves", (self.levels, 410), (self.correlation, 350))
        self.setLayout(column(splitter("credit copulas", (charts, 280), (self.models, 180), vertical=True)))

    def show_result(self, result: Result) -> None:
        self.models.show_table(result.tables["models"])
        self.levels.show_chart(result.charts["levels"])
        self.correlation.show_chart(result.charts.get("correlation"))


class ChecksTab(Tab):
    def build(self, panel: CreditPage) -> None:
        self.convergence = ChartView()
        self.views = {key: ResultView() for key in ("cross_check", "estimates", "uncertainty", "sector_variances")}
        self._tables = QTabWidget(tabBarAutoHide=True)
        self._titles = dict(
            zip(self.views, ("Vasicek and Basel", "Estimates", "Parameter uncertainty", "CreditRisk+"), strict=True)
        )
        tip = "Compute the main copula's figures again, with every obligor's own risk drawn."
        self._check, self.second = button("Check by simulation", self._simulate, tip=tip), label(wrap=True)
        body = splitter("credit checks", (self._tables, 250), (self.convergence, 210), vertical=True)
        self.setLayout(column(row(self._check, self.second, grow=self.second), body, grow=body))

    def _simulate(self) -> None:
        if result := self.panel.current_result:
            self.second.setText("Simulating…")
            self.panel.compute(
                "check", "Simulating", partial(simulated_risk, self.panel.settings), partial(self._compare, result)
            )

    def _compare(self, result: Result, risk: Risk) -> None:
        if result is self.panel.result:
            own = [row for row in result.tables["risk"].rows() if row["model"] == result.parts["main"]][-1]
            said = (
                f"{key_name} {' ± '.join(with_error(value, error))} against {with_error(own[key], own[f'{key}_se'])[0]}"
                for key, key_name, value, error in (
                    ("var", "VaR", risk.var, risk.var_se),
                    ("es", "ES", risk.es, risk.es_se),
                )
            )
            self.second.setText(f"Simulated at {level(risk.level)}: {'; '.join(said)}.")

    def show_settings(self, settings: CreditSettings, survey: BookSummary) -> None:
        self.convergence.show_chart(chart := self.panel.chosen_chart("convergence"))
        self.convergence.setVisible(chart is not None)
        self._check.setVisible(settings.method != "simulation" and settings.main_part.family != "creditrisk_plus")

    def show_result(self, result: Result) -> None:
        self.second.clear()
        for key, view in self.views.items():
            view.show_table(result.tables.get(key, NO_TABLE))
            place = self._tables.indexOf(view)
            if place < 0 and (key in result.tables or key == "cross_check"):
                self._tables.addTab(view, self._titles[key])
            elif place >= 0 and key not in result.tables and result.complete:
                self._tables.removeTab(place)


class ConcentrationTab(Tab):
    def build(self, panel: CreditPage) -> None:
        self.costs, self.obligors, self.sectors, self.curve = ResultView(), ResultView(), ResultView(), ChartView()
        self.costs.fit_height(5)
        details = QTabWidget()
        for view, title in ((self.obligors, "Largest obligors"), (self.sectors, "By sector"), (self.curve, "Curve")):
            details.addTab(view, title)
        self.setLayout(column(self.costs, details, grow=details))

    def show_result(self, result: Result) -> None:
        self.costs.show_table(result.tables.get("concentration_capital", NO_TABLE))
        self.obligors.show_table(
            without(result.tables.get("obligors", NO_TABLE), "var", "var_se", "es_se", "expected_loss")
        )
        self.sectors.show_table(result.tables["concentration"])
        self.curve.show_chart(result.charts["concentration"])


class Pillar1Tab(Tab):
    def build(self, panel: CreditPage) -> None:
        self._forms = [Form(CreditSettings, panel.change) for _ in range(2)]
        for form, key in zip(self._forms, ("floors", "asset_class"), strict=True):
            form.add(key).setMinimumContentsLength(18)
        self.classes, self.loans = ResultView(), ResultView()
        self.classes.fit_height(7)
        self.setLayout(column(row(*self._forms, None, spacing=24), self.classes, self.loans, grow=self.loans))

    def show_settings(self, settings: CreditSettings, survey: BookSummary) -> None:
        for form in self._forms:
            form.show_settings(settings)

    def show_result(self, result: Result) -> None:
        loans = result.tables.get("irb", NO_TABLE)
        self.classes.show_table(result.tables.get("irb_classes", NO_TABLE))
        self.loans.show_table(_named(loans))


class MigrationTab(Tab):
    def build(self, panel: CreditPage) -> None:
        self.sources, self.matrix, self.values = ResultView(), ResultView(), ResultView()
        self.sources.fit_height(2)
        details = QTabWidget()
        details.addTab(self.matrix, "Transition matrix")
        details.addTab(self.values, "Value in each grade")
        self.setLayout(column(self.sources, details, grow=details))

    def show_result(self, result: Result) -> None:
        sources = result.tables.get("sources")
        self.sources.show_table(sources.where(sources["level"] == sources["level"].max()) if sources else NO_TABLE)
        self.matrix.show_table(result.tables.get("transitions", NO_TABLE))
        self.values.show_table(_named(result.tables.get("grade_values", NO_TABLE)))


def _named(table: Table) -> Table:
    """By its names, or with none by its rows."""
    return without(table, "row" if len(table) and table["name"][0] else "name")
