"""The page of an `operational` analysis."""

from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.operational.edits import keeping_events, strength_of, with_dependence
from core.analyses.operational.fit import load_events
from core.analyses.operational.settings import BASEL_RELIEF_CAP, TOTAL, OperationalSettings
from core.base.arrays import digest
from core.base.errors import InputError
from core.base.formatting import level
from core.base.notices import Notice
from core.base.parts import Part
from core.base.result import Result
from core.base.settings import fields
from core.data.preparing import named_tables
from core.data.roles import column_kinds
from core.operational.events import ROLES
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, describe, holding, label, splitter
from widgets.controls.column_mapping import ColumnMapping
from widgets.controls.fields import Choice, NumberField, Toggle
from widgets.controls.part_editor import COPULA, PartEditor, PartScope
from widgets.controls.table_view import ResultView
from widgets.controls.titled_table import TitledTable
from widgets.panels.base import AnalysisPanel
from widgets.panels.operational.allocation_tab import AllocationPage
from widgets.panels.operational.blend_tab import BlendPage
from widgets.panels.operational.cell_editor import CellEditor
from widgets.panels.operational.fit_tab import FitPage
from widgets.panels.operational.pages import OnRequest

_COMPARE = (
    "How much does the capital change with the dependence? Compute it from independence to comonotone, and under "
    "other copulas of the same Kendall's τ."
)
_BOOTSTRAP = (
    "A few years of losses pin the tail down only loosely. Refit every cell to resampled data to see how far the "
    "capital could be off."
)
_CHECKS = (
    "Compute each cell's capital in three other ways: by Panjer's recursion, by simulating every loss, and by the "
    "single-loss approximation."
)
_CAP = "Basel II let insurance lower an operational risk capital charge by at most 20%."
REFITS = 200


class OperationalPanel(AnalysisPanel[OperationalSettings]):
    manual_page = "operational.md"

    def build(self) -> QWidget:
        self.risk, self.tail, self.distribution = ResultView("cell"), ChartView(), ChartView()
        self.risk.chosen_changed.connect(self._choose_row)
        self.tables = {
            key: TitledTable() for key in ("insurance", "pairs", "joint_counts", "copulas", "intervals", "cross_checks")
        }
        self.tables["standardised"] = TitledTable(most_rows=1)
        self.allocation, self.blend_page = AllocationPage(), BlendPage(self, self.cells)
        self.parameters, self.sweep, self.fit_page = ResultView(), ChartView(), FitPage(self, self.cells)
        tables, charts = self.tables, splitter("operational charts", (self.tail, 400), (self.distribution, 360))
        compared = splitter("operational compared", (self.sweep, 230), (tables["copulas"], 190), vertical=True)
        self._requests = {
            "sweep": OnRequest(_COMPARE, "Compare dependence", partial(self._ask, "compare", True), compared),
            "intervals": OnRequest(
                _BOOTSTRAP, "Find the interval", partial(self._ask, "bootstrap", REFITS), tables["intervals"]
            ),
            "cross_checks": OnRequest(
                _CHECKS, "Cross-check", partial(self._ask, "cross_checks", True), tables["cross_checks"]
            ),
        }
        checks = column(tables["standardised"], self._requests["cross_checks"], grow=self._requests["cross_checks"])
        counts = splitter("operational counts", (tables["pairs"], 190), (tables["joint_counts"], 230), vertical=True)
        self.tabs = QTabWidget()
        self._optional: dict[int, str] = {}
        for title, page, needs in (
            ("Capital", splitter("operational", (charts, 250), (self.risk, 170), vertical=True), ""),
            ("Allocation", self.allocation, "allocation"),
            ("Insurance", holding(column(tables["insurance"])), "insurance"),
            ("Fit", self.fit_page, ""),
            ("Blend", self.blend_page, "blend"),
            ("Pairs", counts, "pairs"),
            ("Dependence", self._requests["sweep"], "allocation"),
            ("Uncertainty", self._requests["intervals"], ""),
            ("Checks", holding(checks), ""),
            ("Parameters", self.parameters, ""),
        ):
            self._optional[self.tabs.addTab(page, title)] = needs
        return self.tabs

    def build_form(self) -> None:
        form = self.form
        self._recorded: tuple[str, ...] = ()
        self._asked = ""
        self._from_data = form.section()
        self.columns = self._from_data.add("columns", ColumnMapping(ROLES), wide=True, changes=dict)
        form.add("threshold")
        self._unrecorded = form.add("unrecorded")
        form.add("levels")
        self._cap = Toggle(f"Cap insurance relief at {level(BASEL_RELIEF_CAP)}")
        self._cap.setObjectName("cap_relief")
        form.add_row(self._cap.text(), self._cap, self._cap_relief, _CAP)
        self._joining = joining = form.section()
        joining.add("dependence", changes=lambda key: self.changes_to(with_dependence(self.settings, key)))
        # The parameter and a wanted correlation say the same thing, so setting one drops the other.
        self.copula = joining.add("copula", PartEditor(COPULA, self.document.jobs), True, self._with_copula)
        self._shocks = joining.add(
            "shocks", self._optional_field("shocks"), changes=lambda rate: {"shocks": rate, "count_correlation": None}
        )
        self._counts = joining.section()
        self._counts.add("count_correlation", self._optional_field("count_correlation"))
        self._pair = Choice(), Choice()
        # The names of cells are long, so these take the whole width.
        self._counts.add_widget(label("between the cells"))
        for index, (choice, text) in enumerate(zip(self._pair, ("First", "Second"), strict=True)):
            choice.setObjectName(f"pair_{index + 1}")
            describe(choice, f"{text} cell of the pair", fields(OperationalSettings)["pair"].setting.help)
            choice.edited.connect(partial(self._choose_pair, index))
            self._counts.add_widget(choice)
        self.cells = CellEditor(self.document.jobs, self.change)
        form.add_widget(self.cells)
        more = form.more()
        more.add("business_indicator", self._optional_field("business_indicator"))
        self._period = more.section()
        for key in ("start", "end"):
            self._period.add(key)
        # A rate and an index say the same thing, so setting one drops the other.
        rate = self._optional_field("inflation")
        self._period.add("inflation", rate, changes=lambda rate: {"inflation": rate, "price_index": None})
        self._index = self._period.add(
            "price_index", Choice(), changes=lambda name: {"inflation": None, "price_index": name}
        )
        self._period.add("history")
        for key in ("scenarios", "seed", "currency", "bootstrap", "interval_level", "compare", "cross_checks", "rank"):
            more.add(key)

    def show_notices(self, notices: list[Notice]) -> None:
        """The charts need the height more than a second remark does, but not more than a second warning."""
        self.notices.most = 2 if any(each.severity != "info" for each in notices) else 1
        super().show_notices(notices)

    def change(self, text: str, changes: dict[str, Any]) -> None:
        super().change(text, changes | keeping_events(self.settings.changed(**changes), self._recorded))

    @staticmethod
    def _optional_field(key: str) -> NumberField:
        return NumberField(fields(OperationalSettings)[key].setting, placeholder="not set")

    def _cap_relief(self, capped: bool) -> None:
        self.change("change the cap on relief", {"relief_cap": BASEL_RELIEF_CAP if capped else None})

    def _with_copula(self, part: Part) -> dict[str, Any]:
        before = self.settings.copula
        retyped = part.family == before.family and strength_of(part) not in (strength_of(before), (None, None))
        return {"copula": part, **({"count_correlation": None} if retyped else {})}

    def show_settings(self, settings: OperationalSettings) -> None:
        dataset = self.dataset
        for section in (self._from_data, self._period):
            section.setVisible(settings.data is not None)
        self.columns.set_source(column_kinds(named_tables(dataset.files)) if dataset else {})
        if dataset and "amount" not in settings.columns:
            self.columns.unfold()
        thresholds = [settings.threshold, *(cell.threshold for cell in settings.cells.values())]
        self.form.set_row_visible(self._unrecorded, any(thresholds))
        cap, insured = settings.relief_cap, any(cell.is_insured for cell in settings.cells.values())
        self.form.set_row_visible(self._cap, insured or cap is not None)
        self._cap.set_value(cap is not None)
        self._cap.setText(f"Cap insurance relief at {level(BASEL_RELIEF_CAP if cap is None else cap)}")
        others = [name for name in self.document.study.datasets if name != settings.data]
        self._index.set_choices([(None, "None"), *((name, name) for name in others)])
        self._find_cells(settings)
        self._show_cells()

    def _find_cells(self, settings: OperationalSettings) -> None:
        """The cells of the data are needed even when the analysis fails, since that is when they must be edited."""
        asked = digest(id(self.dataset), [(field.key, value) for field, value in settings.choices_made("fit")])
        if settings.data is None:
            self._recorded = ()
        if asked == self._asked:
            return
        self._asked = asked

        def work(context: Context) -> tuple[str, ...]:
            with suppress(InputError):  # the analysis itself gives the reason
                return tuple(events.cells) if (events := load_events(settings, context)) else ()
            return ()

        def done(names: tuple[str, ...]) -> None:
            if names != self._recorded and self.document.study.find(self.entry_id):
                self._recorded = names
                self.refresh()

        self.compute("cells", "Finding the cells", work, done)

    def _show_cells(self) -> None:
        settings = self.settings
        self.cells.show_cells(settings, self._recorded)
        names, joining, way = self.cells.names, self._joining, settings.dependence
        joining.setVisible(len(names) > 1)
        joining.set_row_visible(self.copula, way in ("totals", "frequencies"))
        joining.set_row_visible(self._shocks, way == "common_shock")
        self._counts.setVisible(way in ("frequencies", "common_shock"))
        self._shocks.setPlaceholderText(
            "solved" if settings.count_correlation is not None else "required" if settings.data is None else "fitted"
        )
        solved = way == "frequencies" and settings.count_correlation is not None
        self.copula.set_scope(PartScope(tuple(names), can_fit=len(self._recorded) > 1 or solved))
        for choice, name in zip(self._pair, settings.pair or names, strict=False):
            choice.set_choices((each, each) for each in names)
            choice.set_value(name)
        self.fit_page.refresh()
        self.blend_page.refresh()

    def _choose_pair(self, index: int, name: str) -> None:
        """Choosing the other one of the pair swaps the two."""
        before = self.settings.pair or tuple(self.cells.names[:2])
        other = before[index] if name == before[1 - index] else before[1 - index]
        self.change("change the pair", {"pair": (other, name) if index else (name, other)})

    def _ask(self, key: str, value: object) -> None:
        self.change(f"turn on {fields(OperationalSettings)[key].setting.label.lower()}", {key: value})
        self.run()

    def show_result(self, result: Result) -> None:
        self.risk.show_table(result.tables["risk"])
        self.parameters.show_table(result.tables["parameters"])
        self.tail.show_chart(result.charts["tail"])
        self.sweep.show_chart(result.charts.get("sweep"))
        for key, table in self.tables.items():
            table.show_table(result.tables.get(key))
        self.allocation.show_result(result)
        self.blend_page.show_result(result)
        for key, request in self._requests.items():
            request.show_body(key in result.tables)
        for index, needs in self._optional.items():
            self.tabs.setTabVisible(index, not needs or needs in result.tables)
        self.tabs.setTabVisible(self.tabs.indexOf(self._requests["intervals"]), self.settings.data is not None)
        self._show_distribution()

    def _show_distribution(self) -> None:
        if self.result:
            self.distribution.show_chart(self.result.charts[f"loss:{(self.risk.chosen() or [TOTAL])[0]}"])

    def _choose_row(self) -> None:
        self._show_distribution()
        for name in self.risk.chosen()[:1]:
            self.cells.choose(name)


PANEL = OperationalPanel
