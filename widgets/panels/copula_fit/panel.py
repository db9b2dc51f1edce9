"""The page of a `copula_fit` analysis: the verdict and the ranking, then pictures and detail."""

from typing import Any

import msgspec
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.copula_fit.charts import crash_chart
from core.analyses.copula_fit.fit import PARAMETRIC_METHODS
from core.analyses.copula_fit.kind import with_variables
from core.analyses.copula_fit.settings import USUAL_REPLICATES, CopulaFitSettings
from core.analyses.copula_fit.views import criteria, distances, notes_on, overview
from core.base.parts import Part
from core.base.result import Result
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, scrolling, set_text, splitter, titled
from widgets.controls.part_editor import DAILY_COPULA, PartScope
from widgets.controls.part_lists import FilterChoice, MarginsEditor, PartListEditor
from widgets.controls.table_view import ResultView
from widgets.controls.variables import VariablePicker
from widgets.panels.base import AnalysisPanel
from widgets.panels.copula_fit.charts_tab import MOST_SHOWN, PicturesPage
from widgets.panels.copula_fit.margins_tab import MarginsPage
from widgets.panels.copula_fit.model_actions import ModelActions
from widgets.panels.copula_fit.time_tab import TimePage
from widgets.panels.copula_fit.trees_tab import TreesPage


class ComparisonPanel(AnalysisPanel[CopulaFitSettings]):
    manual_page = "copulas.md"
    action = "Compare"

    def build(self) -> QWidget:
        self._proposed: list[str] = []
        self.ranking, self.criteria, self.contests = ResultView("model"), ResultView(), ResultView()
        self.crashes, self.parameters, self.filters = ResultView(), ResultView(), ResultView()
        self.crash_chart, self.findings = ChartView(), label(wrap=True)
        self.findings.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.findings.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.pictures, self.margin_page = PicturesPage(self), MarginsPage(self)
        self.trees, self.through_time, self.distances = TreesPage(self), TimePage(self), ResultView()
        self.model_actions = ModelActions(self)
        self.ranking.chosen_changed.connect(lambda: self._choose(self.ranking.chosen(), self.ranking))
        self.pictures.models.chosen_changed.connect(
            lambda: self._choose(self.pictures.models.chosen(), self.pictures.models)
        )
        self.notes = label(role="note", wrap=True)
        self._against = label(role="heading")

        self._test = button(
            "Test the fits",
            lambda: self.change("test the fits", {"bootstrap": USUAL_REPLICATES}),
            "link",
            "Simulate from each copula, to find its p-value. This can take minutes.",
        )
        words = scrolling(holding(column(self.findings, row(self._test, None), None)))
        aside = holding(column(words, self.model_actions, grow=words))
        below = splitter("comparison tail", (self.crash_chart, 440), (aside, 310))
        ranking = holding(column(self.ranking, self.notes, spacing=4))
        more = QTabWidget()
        more.addTab(holding(column(titled(self._against, self.contests), margin=4)), "Pairwise tests")
        more.addTab(self.distances, "Distances")
        pages = {
            "Ranking": splitter("comparison ranking", (ranking, 250), (below, 240), vertical=True),
            "Pictures": self.pictures,
            "Trees": self.trees,
            "Through time": self.through_time,
            "Criteria": splitter("comparison criteria", (self.criteria, 235), (more, 235), vertical=True),
            "Joint crashes": self.crashes,
            "Parameters": self.parameters,
            "Margins": self.margin_page,
            "Filter": self.filters,
        }
        self.tabs = QTabWidget()
        for title, page in pages.items():
            self.tabs.addTab(page, title)
        return self.tabs

    def build_form(self) -> None:
        form, jobs = self.form, self.document.jobs
        self.variables = form.add(
            "variables", VariablePicker(), True, lambda names: self.changes_to(with_variables(self.settings, names))
        )
        self.copulas = form.add("copulas", PartListEditor(DAILY_COPULA, jobs), wide=True)
        form.add("rotations")
        more = form.more()
        more.add("filter", FilterChoice())
        more.add("method", changes=self._with_method)
        for key in (
            "rank_by",
            "tail_level",
            "interval_level",
            "bootstrap",
            "seed",
            "skip_still_rows",
            "rank_margins",
            "pairwise_errors",
        ):
            more.add(key)
        self.margins = more.add("margin", MarginsEditor(jobs), wide=True, changes=dict)

    def _with_method(self, method: str) -> dict[str, Any]:
        """The estimators that fit margins need some to fit."""
        bare = method in PARAMETRIC_METHODS and self.settings.margin.family == "empirical"
        return {"method": method, **({"margin": Part("student")} if bare else {})}

    def show_settings(self, settings: CopulaFitSettings) -> None:
        scope = PartScope(settings.variables or self.variable_names() or ())
        self.variables.set_names(self.variable_names() or ())
        self.copulas.set_scope(scope)
        self._test.setVisible(not settings.bootstrap)
        self.margins.set_scope(scope, settings.margins)

    def headline_of(self, result: Result) -> str:
        """It is the verdict's first sentence, but no other page's headline has a full stop."""
        return result.headline.removesuffix(".")

    def show_result(self, result: Result) -> None:
        tables = result.tables
        self.ranking.show_table(overview(result))
        self.criteria.show_table(criteria(result))
        self.pictures.models.show_table(msgspec.structs.replace(tables["fits"], columns=tables["fits"].columns[:2]))
        self.contests.show_table(tables["contests"])
        self._against.setText(tables["contests"].title)
        self.crashes.show_table(tables["crashes"])
        self.parameters.show_table(tables["parameters"])
        self.distances.show_table(distances(result))
        for key, page in (("filters", self.filters), ("vine", self.trees), ("breaks", self.through_time)):
            self.tabs.setTabVisible(self.tabs.indexOf(page), key in tables)
        if "filters" in tables:
            self.filters.show_table(tables["filters"])
        if "vine" in tables:
            self.trees.show_result(result)
        if "breaks" in tables:
            self.through_time.show_result(result)
        self.margin_page.show_result(result)
        # The user's selection lasts until another copula takes the lead.
        fresh, self._proposed = result.parts["shown"] != self._proposed, result.parts["shown"]
        self._choose(self._proposed if fresh else self.ranking.chosen())

    def _choose(self, labels: list[str], source: ResultView | None = None) -> None:
        if self.result is None:
            return
        for view in (self.ranking, self.pictures.models):
            if view is not source:
                view.choose(labels)
        shown = [label for label in self.result.parts["copulas"] if label in labels][:MOST_SHOWN]
        self.crash_chart.show_chart(crash_chart(self.result.tables["crashes"], shown))
        tables = self.result.tables
        self.findings.setText("\n\n".join(tables["verdict"]["text"][1:]))
        set_text(self.notes, " ".join(notes_on(tables["fits"], labels[:3])))
        self.pictures.show_models(shown)
        self.model_actions.show_model(shown[0] if shown else None)


PANEL = ComparisonPanel
