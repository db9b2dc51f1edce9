"""The page of an `estimator_study`."""

from dataclasses import replace

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.estimator_study.evaluate import VARIABLES
from core.analyses.estimator_study.settings import METHODS, EstimatorSettings, can_refit
from core.analyses.estimator_study.tables import MEASURES
from core.base.formatting import parameter_name
from core.base.result import Result
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, holding, label, row
from widgets.controls.fields import Choice
from widgets.controls.part_editor import COPULA, MARGIN, PartEditor, PartScope
from widgets.controls.part_lists import MarginsEditor, PartListEditor
from widgets.controls.table_view import ResultView
from widgets.panels.shared.explained import ExplainedPanel

_MARGIN = replace(MARGIN, offers=can_refit)
_METHODS = "ML fits all at once, IFM the margins and then the copula, and CML the copula on ranks."
_SELECTIONS = (("ml", "ifm", "cml"), ("ifm", "cml"), ("ml", "cml"), ("ml", "ifm"), ("ml",), ("ifm",), ("cml",))


class EstimatorPanel(ExplainedPanel[EstimatorSettings]):
    manual_page = "validation.md#estimator-study"
    purpose = (
        "How far can a fit be trusted? Cotail draws samples from the true model that you type, fits the copula to "
        "each with right and wrong margins, and shows the bias, spread and coverage of each estimator."
    )
    uses_data = False

    def build(self) -> QWidget:
        form, jobs = self.form, self.document.jobs
        self.methods = form.add("methods", Choice())
        form.add_widget(label(_METHODS, "note", wrap=True))
        form.add("sizes")
        form.add("replicates")
        self.copula = form.add("copula", PartEditor(replace(COPULA, offers=can_refit), jobs), wide=True)
        self.margins = form.add("margin", MarginsEditor(jobs, _MARGIN), wide=True, changes=dict)
        self.wrong = form.add("wrong_margins", PartListEditor(_MARGIN, jobs), wide=True)
        more = form.more()
        more.add("right_margins")
        more.add("known").setPlaceholderText("none")
        for key in ("level", "seed"):
            more.add(key)

        self.parameter, self.rows = Choice(), Choice()
        for choice, name in ((self.parameter, "Parameter on show"), (self.rows, "Sample size on show")):
            choice.setAccessibleName(name)
            choice.edited.connect(self._show_charts)
        self.charts = {key: ChartView() for key in (*MEASURES, "density")}
        self.table, tabs, density = ResultView(), QTabWidget(), self.charts["density"]
        for key, title in MEASURES.items():
            tabs.addTab(self.charts[key], title)
        tabs.addTab(
            holding(column(row(label("Sample size", "muted"), self.rows, None), density, grow=density)), "Distribution"
        )
        tabs.addTab(self.table, "Figures")
        self._chooser = holding(row(label("Parameter", "muted"), self.parameter))
        tabs.setCornerWidget(self._chooser)
        return tabs

    def show_settings(self, settings: EstimatorSettings) -> None:
        offered = dict.fromkeys([*_SELECTIONS, settings.methods])
        self.methods.set_choices((keys, ", ".join(METHODS[key] for key in keys)) for keys in offered)
        typed = PartScope(VARIABLES, can_fit=False)
        self.copula.set_scope(typed)
        self.margins.set_scope(typed, settings.margins)
        self.wrong.set_scope(PartScope())

    def show_result(self, result: Result) -> None:
        table = result.tables["estimators"]
        self.table.show_table(table)
        names, sizes = list(dict.fromkeys(table["parameter"].tolist())), sorted(set(table["size"].astype(int).tolist()))
        self.parameter.set_choices((name, parameter_name(name)) for name in names)
        self._chooser.setVisible(len(names) > 1)
        self.rows.set_choices((size, f"{size:,} rows") for size in sizes)
        self._show_charts()

    def _show_charts(self) -> None:
        if self.result is None:
            return
        for key, view in self.charts.items():
            size = f":{self.rows.value}" if key == "density" else ""
            view.show_chart(self.result.charts.get(f"{key}:{self.parameter.value}{size}"))


PANEL = EstimatorPanel
