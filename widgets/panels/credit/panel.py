"""The page of a `credit` analysis: the set-up at the side, and a tab for each question."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.credit.kind import PROPOSED_COPULAS, with_other_sectors
from core.analyses.credit.settings import OF_MIGRATION, CreditSettings
from core.analyses.credit.survey import BookSummary, survey
from core.base.arrays import Array
from core.base.parts import Part
from core.base.result import Result
from core.base.settings import fields
from core.credit.columns import ROLES, kinds_of, proposed_columns
from core.credit.grade_tables import proposed_tables
from core.credit.models.base import MODELS
from core.credit.models.build import check_model
from core.credit.models.frailty import is_matched
from core.credit.ratings import AGENCY_GRADES
from core.data.dataset import Dataset
from widgets.controls.basics import button, column, holding, row
from widgets.controls.column_mapping import ColumnMapping
from widgets.controls.fields import Choice, NumberField
from widgets.controls.part_editor import PartScope, PartSort
from widgets.controls.part_lists import PartListEditor
from widgets.controls.rows_view import RowsView
from widgets.panels.credit.build_dialog import BuildDialog
from widgets.panels.credit.contributions_tab import ContributionsTab
from widgets.panels.credit.correlation_field import CorrelationField
from widgets.panels.credit.deal_tab import DealTab
from widgets.panels.credit.frontier_tab import FrontierTab
from widgets.panels.credit.groups_tab import GroupsTab
from widgets.panels.credit.result_tabs import (
    ChecksTab,
    ConcentrationTab,
    CopulasTab,
    LossesTab,
    MigrationTab,
    Pillar1Tab,
)
from widgets.panels.credit.scale_dialog import ScaleDialog
from widgets.panels.credit.setup_dialogs import RatesDialog, SectorsDialog
from widgets.panels.credit.stress_tab import StressTab
from widgets.panels.credit.tab import CreditPage, Tab

_FIRST_SECTORS = ("Industry", "Services", "Property")


@dataclass(frozen=True)
class _CreditSort(PartSort):
    def fresh(self, key: str, scope: PartScope) -> Part:
        """Turned so that it clusters defaults."""
        return next((part for part in PROPOSED_COPULAS if part.family == key), Part(key))


def _tabbed(pages: Mapping[str, QWidget]) -> QTabWidget:
    tabs = QTabWidget()
    for title, page in pages.items():
        tabs.addTab(page, title)
    return tabs


class CreditPanel(CreditPage):
    manual_page = "credit.md"
    edited_in = {"units": "columns", "mends": "Loans"}
    without_data = "None yet"

    def build_form(self) -> None:
        form, jobs = self.form, self.document.jobs
        self._surveyed: object = None
        self.columns = form.add("columns", ColumnMapping(list(ROLES.values())), wide=True, changes=self._with_columns)
        links = button("Rating scale…", self._edit_scale, "link"), button("Build a book…", self._offer_to_build, "link")
        form.add_widget(holding(row(links[0], None, links[1])))
        self._tape = {key: form.add(key) for key in ("reporting_date", "ccf", "roll_over")}
        self._rates = button("", lambda: RatesDialog(self).open(), "link")
        self._rates_row = holding(row(self._rates, None))
        form.add_widget(self._rates_row)
        form.add("mode", changes=self._with_mode)
        self._migration = form.section()
        self._tables = [self._migration.add(key, Choice()) for key in ("transitions", "forward_curves")]
        risk_free = fields(CreditSettings)["risk_free"].setting
        self._migration.add("risk_free", NumberField(risk_free, placeholder="only for spreads"))
        self._migration.add("recovery_floor")
        self._horizon = form.add("horizon")
        form.add("levels")
        self.correlation = form.add("correlation", CorrelationField(jobs, self._matrix_in_use), wide=True, changes=dict)
        sort = _CreditSort(MODELS, lambda part, _: check_model(part))
        self.copulas = form.add("copulas", PartListEditor(sort, jobs), wide=True, changes=self._with_copulas)
        self._sectors = holding(
            row(button("Sectors of CreditRisk+…", lambda: SectorsDialog(self).open(), "link"), None)
        )
        form.add_widget(self._sectors)
        self.matching = form.add("matching")
        self.main = form.add("main", Choice())
        more = form.more()
        for key in ("method", "scenarios", "seed", "importance_sampling", "recovery_tie", "lgd", "currency"):
            more.add(key)
        more.add("interval_level")

    def build(self) -> QWidget:
        self.losses, self.checks, self.rows = LossesTab(self), ChecksTab(self), RowsView(self.document)
        self.contributions, self.stress, self.frontier = ContributionsTab(self), StressTab(self), FrontierTab(self)
        self.deal, self.groups, self.concentration = DealTab(self), GroupsTab(self), ConcentrationTab(self)
        self.pillar_1, self.migration = Pillar1Tab(self), MigrationTab(self)
        shares = {
            "Loans and sectors": self.contributions,
            "Groups and limits": self.groups,
            "Concentration": self.concentration,
        }
        pages: dict[str, QWidget] = {
            "Losses": self.losses,
            "Migration": self.migration,
            "Contributions": _tabbed(shares),
            "New deal": self.deal,
            "Pillar 1": self.pillar_1,
            "Stress": self.stress,
            "Copulas": CopulasTab(self),
            "Frontier": self.frontier,
            "Checks": self.checks,
            "Loans": self.rows,
        }
        self.tabs = {title: tab for title, tab in (pages | shares).items() if isinstance(tab, Tab)}
        self._pages_of_result = _tabbed(pages)
        return self._pages_of_result

    def _opening_steps(self) -> Iterator[None]:
        yield from super()._opening_steps()
        self.losses.ensure_built()
        yield

    def before_result(self, message: QWidget) -> QWidget:
        """The loans, so that a refused row can be corrected here, and a large book checked before its run."""
        self.first_rows = RowsView(self.document)
        self.first_rows.hide()
        self._start = button("Build a book…", self._offer_to_build)
        return holding(column(row(self._start, None), message, self.first_rows, grow=self.first_rows))

    def show_settings(self, settings: CreditSettings) -> None:
        self.columns.set_source(kinds_of(self.dataset), settings.units, proposed_columns(self.dataset))
        self._start.setVisible(settings.data is None)
        self.copulas.set_scope(PartScope())
        first = MODELS.title(settings.changed(main=None).main_part)
        self.main.set_choices(
            [(None, f"First: {first}"), *((part.label, MODELS.title(part)) for part in settings.copulas)]
        )
        self.form.set_row_visible(self.matching, any(map(is_matched, settings.copulas)))
        datasets, roles = self.document.study.datasets, settings.columns or proposed_columns(self.dataset)
        for key, wanted in (
            ("reporting_date", "maturity_date" in roles or settings.reporting_date),
            ("ccf", "undrawn" in roles),
            ("roll_over", roles.keys() & {"maturity", "maturity_date"} or settings.roll_over),
        ):
            self.form.set_row_visible(self._tape[key], bool(wanted))
        self._rates_row.setVisible("currency" in roles or bool(settings.fx_rates))
        self._rates.setText(f"Exchange rates ({sum(rate != 1 for rate in settings.fx_rates.values()) or 'none'})…")
        self._sectors.setVisible(any(not MODELS[part.family].is_copula for part in settings.copulas))
        self._migration.setVisible(settings.migrates)
        self.form.set_row_visible(self._horizon, not settings.migrates)
        self._pages_of_result.setTabVisible(self._pages_of_result.indexOf(self.migration), settings.migrates)
        serves = not settings.migrates and MODELS[settings.main_part.family].is_copula
        self._pages_of_result.setTabVisible(self._pages_of_result.indexOf(self.frontier), serves or settings.frontier)
        for choice in self._tables:
            choice.set_choices((name, name) for name in datasets if name != settings.data)
        self._pass_on_survey()
        read = (
            [value for _, value in settings.choices_made("fit")],
            self.dataset,
            [
                datasets.get(name or "")
                for name in (settings.default_counts, settings.transitions, settings.forward_curves)
            ],
        )
        if read != self._surveyed or self.survey.refusal:
            self._surveyed = read
            self.compute(
                "survey", "Reading the loans", partial(survey, settings), partial(self._show_survey, self.dataset)
            )

    def _pass_on_survey(self) -> None:
        self.correlation.set_scope(self.settings, self.survey, list(self.document.study.datasets))
        for tab in self.tabs.values():
            tab.refresh()

    def _show_survey(self, dataset: Dataset | None, found: BookSummary) -> None:
        """A fault in the book shows at once, even where the run waits to be started."""
        self.survey = found
        self._pass_on_survey()
        self.correlation.set_value(self.settings.correlation)
        if found.refusal and dataset is self.dataset:
            self.show_problem(found.refusal)
        entry = next((data for data in self.document.study.data if data.dataset is dataset), None)
        if entry and found.has_table:
            for view in (self.rows, self.first_rows):
                view.show_rows(entry.id, entry.dataset)
        self.first_rows.setVisible(bool(entry and found.has_table))

    def show_result(self, result: Result) -> None:
        for tab in self.tabs.values():
            tab.refresh()

    def _matrix_in_use(self) -> Array | None:
        return self.current_result.parts["correlation"] if self.current_result else self.survey.basel

    def _with_columns(self, changes: dict[str, Any]) -> dict[str, Any]:
        settings = self.settings.changed(columns=self.settings.columns or proposed_columns(self.dataset))
        if "columns" not in changes:
            return changes
        # An LGD and a recovery say the same thing, so choosing one drops the other.
        stale = (
            {"lgd", "recovery"} & settings.columns.keys() if changes["columns"].keys() >= {"lgd", "recovery"} else ()
        )
        columns = {role: name for role, name in changes["columns"].items() if role not in stale}
        if columns.get("sector") != settings.columns.get("sector"):
            settings = with_other_sectors(settings)
        return self.changes_to(settings) | changes | {"columns": columns}

    def _with_mode(self, mode: str) -> dict[str, Any]:
        """With the datasets that look like a transition matrix and like curves."""
        if mode != "migration":
            return {"mode": mode, **{key: getattr(CreditSettings(), key) for key in OF_MIGRATION}}
        others = {name: dataset for name, dataset in self.document.study.datasets.items() if name != self.settings.data}
        found = {} if self.settings.migrates else proposed_tables(others)
        return {"mode": mode, "horizon": 1.0, **found}

    def _with_copulas(self, parts: Sequence[Part]) -> dict[str, Any]:
        main = self.settings.main
        return {"copulas": parts, "main": main if main in [part.label for part in parts] else None}

    def _edit_scale(self) -> None:
        ScaleDialog(self, self.settings.scale, self.survey.ratings, self.change).open()

    def _offer_to_build(self) -> None:
        def build(make: Callable[[], Dataset]) -> None:
            self.compute("build", "Building the book", lambda _: make(), self._use_built)

        ratings, sectors = self.settings.scale.names or AGENCY_GRADES, self.settings.sectors or _FIRST_SECTORS
        BuildDialog(self, ratings, sectors, build).open()

    def _use_built(self, dataset: Dataset) -> None:
        document, settings = self.document, self.settings
        if dataset.table["sector"].labels != settings.sectors:
            settings = with_other_sectors(settings)
        document.history.beginMacro("build a loan book")
        document.add_data("Built book", dataset)
        built = settings.changed(
            data=document.study.data[-1].name, columns=proposed_columns(dataset), units={}, mends={}
        )
        self.change("use the book", self.changes_to(built))
        document.history.endMacro()
        document.show_requested.emit(self.entry_id)


PANEL = CreditPanel
