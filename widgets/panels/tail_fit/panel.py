"""The page of a `tail_fit` analysis."""

from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.shared.tails import SIGNS
from core.analyses.tail_fit.settings import TailFitSettings
from core.base.errors import InputError
from core.base.result import Result
from core.extremes.units import Unit
from widgets.charts.chart_view import ChartView
from widgets.charts.marker_view import MarkerView
from widgets.controls.basics import column, describe, holding, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.table_view import ResultView
from widgets.controls.variables import VariablePicker
from widgets.panels.base import AnalysisPanel
from widgets.panels.shared.move_editors import ByVariable, MoveField, SpanEditor, captioned, is_dated, units_editor

_CURVES = ("mean_excess", "shape", "scale")
_WORST = "The rows are taken as independent, which understates a turbulent span. A dash lies short of the fitted tail."
_THRESHOLD = "Moves beyond it are fitted. Type it here, or drag it on the Threshold tab."


class TailPanel(AnalysisPanel[TailFitSettings]):
    manual_page = "tails.md"

    def build(self) -> QWidget:
        form = self.form
        self.variables = form.add("variables", VariablePicker(), True, self._with_variables)
        form.add("side", changes=lambda side: {"side": side, "threshold": None, "thresholds": {}})
        form.add("levels")
        self.method = Choice([(False, "Peaks over a threshold"), (True, "Block maxima")])
        self.method.setObjectName("method")
        form.add_row("Method", self.method, self._choose_method, "A GPD over a threshold, or a GEV on block maxima.")
        self.block = form.add("block", SpanEditor(blocks=True))
        self.thresholds = ByVariable(lambda name: MoveField(self._unit(name), "worst 5%"), _THRESHOLD)
        self.thresholds.setObjectName("thresholds")
        form.add_row("Thresholds", self.thresholds, self._set_thresholds, _THRESHOLD, wide=True)
        self.decluster = form.add("decluster")
        more = form.more()
        more.add("years")
        more.add("span")
        more.add("interval_level")
        more.add("days_per_year")
        self.units = more.add("units", units_editor(), wide=True)

        self.shown = Choice()
        describe(self.shown, "Variable on show", "The variable of the charts and the risk scales.")
        self.shown.edited.connect(self._show_variable)
        self.tables = {key: ResultView() for key in ("risk_scales", "risk", "parameters", "fits")}
        self.pictures = {key: ChartView() for key in ("levels", "qq", "density", "worst")}
        self.orders = ResultView()
        self.curves = {key: MarkerView() for key in _CURVES}
        for view in self.curves.values():
            view.previewed.connect(self._drag_threshold)
            view.edited.connect(self._drop_threshold)
        hint = (
            "Drag the red line, or type the threshold. Beyond a good threshold the mean excess is a straight line, "
            "and the other charts are flat."
        )
        mean_excess, *others = self.curves.values()
        curves = splitter("tail curves", (mean_excess, 400), (holding(column(*others)), 360))
        self.tabs = QTabWidget()
        scales = splitter("tail scales", (self.tables["risk_scales"], 400), (self.pictures["levels"], 360))
        self.tabs.addTab(scales, "Risk scales")
        self.tabs.addTab(captioned(hint, curves), "Threshold")
        self.tabs.addTab(holding(row(self.pictures["qq"], self.pictures["density"], spacing=16)), "Fit")
        self.tabs.addTab(captioned("For one row of the data, on the chosen side.", self.tables["risk"]), "VaR and ES")
        self._worst = captioned(_WORST, splitter("tail orders", (self.orders, 400), (self.pictures["worst"], 360)))
        self.tabs.addTab(self._worst, "Largest moves")
        parameters = captioned(
            "The chosen side's distribution, in the variable's own units.", self.tables["parameters"]
        )
        fits = captioned("The data that each tail was fitted to.", self.tables["fits"])
        self.tabs.addTab(holding(column(parameters, fits, spacing=12)), "Parameters")
        self.tabs.setCornerWidget(self.shown)
        return self.tabs

    def _unit(self, name: str) -> Unit:
        return Unit(self.result.parts["units"].get(name, "number")) if self.result else Unit()

    def _with_variables(self, names: tuple[str, ...]) -> dict[str, Any]:
        tables = {key: getattr(self.settings, key) for key in ("thresholds", "units")}
        return {"variables": names} | {
            key: {n: v for n, v in each.items() if n in names} for key, each in tables.items()
        }

    def _choose_method(self, blocks: bool) -> None:
        if blocks != (self.settings.block is not None):
            block = ("month" if self.block.dated else 22) if blocks else None
            self.change("change method", {"block": block, "threshold": None, "thresholds": {}, "decluster": 0})

    def _set_thresholds(self, moves: dict[str, float]) -> None:
        """A fall may be typed with or without its minus sign."""
        lower = self.settings.side == "lower"
        sizes = {
            name: self._unit(name).held(-float(self._unit(name).shown(x))) if lower and x > 0 else x
            for name, x in moves.items()
        }
        self.change(
            "change threshold", {"threshold": None, "thresholds": {n: -x if lower else x for n, x in sizes.items()}}
        )

    def show_settings(self, settings: TailFitSettings) -> None:
        self.variables.set_names(self.variable_names())
        names, blocks = settings.variables or self.variable_names() or (), settings.block is not None
        self.method.set_value(blocks)
        self.block.dated = is_dated(self.dataset)
        self.block.per_year = self.result.parts["days_per_year"] if self.result else 250.0
        for editor, visible in ((self.block, blocks), (self.thresholds, not blocks), (self.decluster, not blocks)):
            self.form.set_row_visible(editor, visible)
        self.units.set_names(names)
        self.thresholds.set_names(names, tuple(map(self._unit, names)))
        typed = {name: settings.thresholds.get(name, settings.threshold) for name in names}
        self.thresholds.set_value({name: SIGNS[settings.side] * x for name, x in typed.items() if x is not None})

    def show_result(self, result: Result) -> None:
        names = list(result.parts["units"])
        self.shown.set_choices((name, name) for name in names)
        self.shown.set_value(self.shown.value or names[0])
        self.shown.setVisible(len(names) > 1)
        for key, view in self.tables.items():
            view.show_table(result.tables[key])
        self.show_settings(self.settings)
        self._show_variable()

    def _show_variable(self, *_: object) -> None:
        if self.result is None:
            return
        charts, name, scales = self.result.charts, self.shown.value, self.result.tables["risk_scales"]
        self.tables["risk_scales"].show_table(scales.where(scales["variable"] == name).hiding("variable"))
        for key, picture in (self.pictures | self.curves).items():
            picture.show_chart(charts.get(f"{key}:{name}"))
        orders = self.result.tables.get("order_statistics")
        self.tabs.setTabVisible(self.tabs.indexOf(self._worst), orders is not None)
        if orders is not None:
            self.orders.show_table(orders.where(orders["variable"] == name).hiding("variable"))
        self.tabs.setTabVisible(1, f"shape:{name}" in charts)

    def _drag_threshold(self, value: float, step: float) -> None:
        unit = self._unit(self.shown.value)
        value = unit.rounded(value, step)
        for view in self.curves.values():
            view.place_marker(value, unit.text(value))

    def _drop_threshold(self) -> None:
        marker = self.curves["shape"].marker
        assert marker is not None
        try:
            sizes = {**self.settings.thresholds, self.shown.value: SIGNS[self.settings.side] * marker.value}
            self.change("drag the threshold", {"thresholds": sizes})
        except InputError as error:
            self.show_problem(str(error))


PANEL = TailPanel
