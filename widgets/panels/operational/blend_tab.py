"""A cell's events and answers, and a slider between them."""

from functools import partial

import numpy as np

from core.analyses.operational.blends import blend_chart, blend_table, three_tails, weighted
from core.analyses.operational.fit import evidence_of, load_events
from core.analyses.operational.settings import CellSettings, OperationalSettings
from core.base.charts import Chart
from core.base.parts import Parameter
from core.base.result import Result, Table
from core.base.settings import fields
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, describe, label, row
from widgets.controls.fields import Choice, NumberField
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.slider import SliderField
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel
from widgets.panels.operational.cell_editor import CellEditor

_STOPS = np.array(
    [0.0, 0.5, *range(1, 10), *range(10, 50, 5), *range(50, 100, 10), *range(100, 500, 50), 500, 750, 1000]
)


class BlendPage(LazyTab):
    def __init__(self, panel: AnalysisPanel[OperationalSettings], editor: CellEditor) -> None:
        super().__init__()
        self._panel, self._editor = panel, editor
        self._result: Result | None = None
        self.cell = describe(Choice(), "Cell", "The cells that have both recorded losses and expert estimates.")
        self.cell.setObjectName("blend_cell")
        self.cell.edited.connect(editor.choose)
        setting = fields(CellSettings)["answer_weight"].setting
        number = NumberField(setting, placeholder="all")
        self.weight = SliderField(Parameter("blend_weight", setting.label, setting.help), "", number, _STOPS)
        for control in (number, self.weight.slider):
            describe(control, "Weight of the estimates", setting.help)
        self.weight.previewed.connect(self._preview)
        self.weight.edited.connect(self._set_weight)
        self.weight.rejected.connect(panel.show_problem)
        self.chart, self.table = ChartView(), ResultView()
        top = row(self.cell, label("The estimates are worth"), self.weight, label("years of losses"), grow=self.weight)
        self.cell.setMinimumContentsLength(22)
        self.setLayout(column(top, self.chart, self.table, grow=self.chart))
        editor.chosen_changed.connect(self.refresh)

    def show_result(self, result: Result) -> None:
        self._result = result
        self.refresh()

    def draw(self) -> None:
        """The result's own picture; or a fresh one, where the settings have moved on and the run has not."""
        if not (self._result and "blend" in self._result.tables):
            return
        table = self._result.tables["blend"]
        names = [name for name in dict.fromkeys(table["cell"].tolist()) if name in self._editor.names]
        self.cell.set_choices((name, name) for name in names)
        if self._editor.chosen in names:
            self.cell.set_value(self._editor.chosen)
        if (name := self.cell.value) is None:
            return
        weight = self._panel.settings.cell(name).answer_weight
        self.weight.set_value(weight)
        if weight is None:
            self.weight.place(_STOPS[-1])
        if self._panel.current_result is self._result and not self._panel.is_computing("blend"):
            self._show((self._result.charts[f"blend:{name}"], table.where(table["cell"] == name)))
        elif self._panel.settings.cell(name).answers:
            self._preview(weight)

    def _preview(self, weight: float | None) -> None:
        self._panel.compute(
            "blend", "Blending", partial(_picture, self._panel.settings, self.cell.value, weight), self._show
        )

    def _show(self, found: tuple[Chart, Table] | None) -> None:
        if found:
            self.chart.show_chart(found[0])
            self.table.show_table(found[1].hiding("cell"))
            self.table.fit_height(3)

    def _set_weight(self, weight: float | None) -> None:
        name = self.cell.value
        changes = self._panel.settings.with_cells([name], answer_weight=weight)
        self._panel.change(f"change the weight of the estimates of {name}", changes)


def _picture(
    settings: OperationalSettings, name: str, weight: float | None, context: Context
) -> tuple[Chart, Table] | None:
    evidence = evidence_of(settings, load_events(settings, context), name)
    if not evidence.has_both:
        return None
    tails = three_tails(weighted(evidence, weight, context.progress), context.progress)
    return blend_chart(tails, max(settings.levels), settings.label("Loss"), context.progress), blend_table([tails])
