"""Scenarios of many factors: the ranked table, a slider for each factor, and what each contributes."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace
from PySide6.QtWidgets import QTabWidget

from core.analyses.stress.charts import own_level
from core.analyses.stress.edits import pasted_shocks
from core.analyses.stress.tables import variation_chart
from core.base.errors import InputError
from core.base.parts import Parameter
from core.base.result import Figure, Result, Table
from core.base.settings import Setting
from core.joint.tails import QUICK
from core.stress.return_periods import Shock
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, describe, holding, label, labelled, row, scrolling, splitter
from widgets.controls.fields import NumberField, TextField
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.slider import SliderField
from widgets.controls.table_view import ResultView, clipboard_rows
from widgets.panels.shared.move_editors import ByVariable, MoveField, on_delete_key
from widgets.panels.stress.notes import NotesEditor
from widgets.panels.stress.readout import Readout
from widgets.panels.stress.state import PageState
from widgets.tips import set_tip

# More variables than this would hold up the window, so their scenario waits for the result.
_MOST_LIVE = 12
_LISTED = (
    "name", "years", "years_low", "years_high", "copulas_low", "copulas_high",
    "years_independent", "years_comonotone", "pi", "loss",
)  # fmt: skip
_LISTED_BY_LOSS = ("name", "book_loss", "book_years", "book_seen", "years", "copulas_low", "copulas_high")


class _Scenarios(ResultView):
    def __init__(self, pasted: Callable[[], None]) -> None:
        super().__init__("name")
        self._pasted = pasted

    def paste(self) -> None:
        self._pasted()

    def show_scenarios(self, table: Table) -> None:
        """What does not fit is in the readout of the selected row, and in the table once it is saved."""
        columns = {column.key: column for column in table.columns}
        by_loss = "book_loss" in columns and not columns["book_loss"].hidden
        shown = [columns.pop(key) for key in (_LISTED_BY_LOSS if by_loss else _LISTED)]
        shown = [replace(c, label="Return period\nof the moves") if by_loss and c.key == "years" else c for c in shown]
        rest = [replace(column, hidden=True) for column in columns.values()]
        self.show_table(Table(table.title, (*shown, *rest), table.values))


class FactorsPage(LazyTab):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state, self._name = state, ""
        self._charted: object = None
        self._quick: object = None
        self._contributions: Table | None = None
        self.table = _Scenarios(self._paste)
        self.table.chosen_changed.connect(lambda: state.select(next(iter(self.table.chosen()), "")))
        self.date = TextField("YYYY-MM-DD")
        self.date.setObjectName("past_date")
        describe(
            self.date,
            "From a date",
            "Type a past date and press Enter to add the moves that end then. They follow the horizon.",
        )
        self.date.setFixedWidth(104)
        self.date.edited.connect(self._add_date)
        self._date_label = label("From a date")
        self.target = NumberField(Setting("", "", 0.01, 1e9), placeholder="years")
        self.target.setObjectName("scale_to")
        describe(self.target, "Scale to", "Type a return period in years to scale the selected scenario's moves to it.")
        self.target.setFixedWidth(64)
        self.target.edited.connect(self._scale)
        self.target.rejected.connect(state.panel.show_problem)
        paste = button("Paste", self._paste, "link")
        set_tip(paste, "Rows from a spreadsheet: a name, then one move for each variable. Headings may name them.")
        remove = button("Delete", lambda: state.remove(self.table.chosen()), "link")
        on_delete_key(self.table, remove.click)
        self._tools = holding(
            row(
                button("Add", self._add, "link"),
                paste,
                remove,
                None,
                self._date_label,
                self.date,
                label("Scale to"),
                self.target,
            )
        )
        self.readout = Readout(large=1.7)
        self.moves = ByVariable(self._slider, "The move in this scenario. Left empty, the variable is free.")
        self.moves.edited.connect(self._set_moves)
        self.shares, self.variation, self.notes = ResultView(), ChartView(), NotesEditor(state)
        self.details = QTabWidget()
        for widget, title in ((self.shares, "Leave one out"), (self.variation, "As one varies"), (self.notes, "Notes")):
            self.details.addTab(widget, title)
        self.details.currentChanged.connect(self._chart_variation)
        lower = splitter("stress factors", (scrolling(holding(column(self.moves, None))), 310), (self.details, 450))
        self._lower = holding(column(self.readout, lower, spacing=8, grow=lower))
        body = splitter("stress scenarios", (self.table, 140), (self._lower, 330), vertical=True)
        self.setLayout(column(self._tools, body, spacing=4, grow=body))
        state.changed.connect(self.refresh)
        state.selected_changed.connect(self.refresh)

    def _slider(self, name: str) -> SliderField:
        state, stress = self._state, self._state.stress
        assert stress is not None
        index = stress.model.variables.index(name)
        unit, far = (
            stress.model.units[index],
            max(abs(own_level(stress, index, side, 200.0)) for side in (-1, 1)) or 1.0,
        )
        stops = unit.round_moves(min(far, 2.0) if unit.is_price else far)
        field = SliderField(Parameter(name, name, ""), "", MoveField(unit, "free"), stops)
        field.number.setFixedWidth(76)
        field.previewed.connect(lambda move: self._read(self.moves.with_value(name, move)))
        field.slider.sliderPressed.connect(partial(state.give_way, True))
        field.slider.sliderReleased.connect(partial(state.give_way, False))
        return field

    def show_result(self, result: Result) -> None:
        self.table.show_scenarios(result.tables["shocks"])
        self._contributions = result.tables["contributions"]

    def draw(self) -> None:
        state, stress = self._state, self._state.stress
        if state.panel.document.jobs.giving_way:
            return
        shocks = state.shocks
        self._name = next((name for name in (state.selected, *self.table.chosen(), *shocks) if name in shocks), "")
        if self._name not in self.table.chosen() and self._contributions is not None:
            self.table.choose([self._name])
        self._tools.setEnabled(stress is not None)
        for widget in (self.moves, self.details, self.target):
            widget.setEnabled(stress is not None and bool(self._name))
        for each in (self.date, self._date_label):
            each.setVisible(state.settings.has_data)
        self.notes.show_name(self._name)
        if stress is None:
            self.readout.show_figure(Figure("", "Working…"), quiet=True)
            return
        moves = shocks.get(self._name, {})
        self.moves.set_names(stress.model.variables, stress.fitted)
        self.moves.set_value(moves)
        for name in set(stress.model.variables) - set(moves):
            self.moves.editors[name].place(0.0)
        if (table := self._contributions) is not None:
            own = table.where(table["name"] == self._name)
            self.shares.show_table(Table(own.title, own.columns[1:], own.values))
        if not self._name:
            self._quick = None
            self.readout.show_figure(Figure("", "Add a scenario, or paste some from a spreadsheet"), quiet=True)
        elif known := stress.fitted.recall(("reading", *stress.key(self._name))):
            self._quick = None
            self.readout.show_figure(stress.shock_words(known, next(iter(state.intervals(self._name)), None)))
        elif self._quick != (stress.fitted, moves):
            self._read(moves)
        self._chart_variation()

    def _read(self, moves: dict[str, float]) -> None:
        """To about 1%. The result refines it."""
        if (stress := self._state.stress) is None:
            return
        self._quick = (stress.fitted, moves)
        try:
            shock = Shock.of(stress.model, moves)
            if len(shock.sides) > _MOST_LIVE:
                self._quick = None
                text = f"With more than {_MOST_LIVE} variables, the figure follows in a moment"
                if stress.whole:
                    self.readout.show_figure(stress.loss_words(shock.moves))
                else:
                    self.readout.show_figure(Figure("", text), quiet=True)
            elif (
                stress.model.one_distribution
                or stress.fitted.sample is None
                or stress.model.has_joint_tail(shock.sides)
            ):
                self.readout.show_figure(stress.shock_words(shock.read(QUICK)))
            else:
                self.readout.show_figure(Figure("", "These sides need a fit of their own, on release"), quiet=True)
        except InputError as error:
            self.readout.show_figure(Figure("", "No answer", labelled(str(error), self)), quiet=True)

    def _chart_variation(self, *_: object) -> None:
        stress, name = self._state.stress, self._name
        if stress is None or self.details.currentWidget() is not self.variation:
            return
        key = (stress.fitted, stress.settings.shocks.get(name))
        if key != self._charted:
            self._charted = key
            self.variation.show_chart(None)
            if key[1]:
                self._state.panel.compute(
                    "variation",
                    f"Curves of {name}",
                    lambda context: variation_chart(stress, stress.shock(name), context.progress),
                    self.variation.show_chart,
                )

    def _set_moves(self, moves: dict[str, float], name: str = "") -> None:
        state, name = self._state, name or self._name
        state.give_way(False)
        kept = {variable: move for variable, move in moves.items() if move}
        if not kept:
            state.panel.show_problem("A scenario needs at least one move. To be rid of it, press Delete.")
            self.refresh()
        elif name in state.settings.shocks:
            state.edit(f"change {name}", {"shocks": {**state.settings.shocks, name: kept}}, name)
            state.bring_into_view(name)

    def _add(self) -> None:
        """It starts with every variable at its two-year fall."""
        if stress := self._state.stress:
            levels = [
                own_level(stress, index, -1, max(2.0, 5 / stress.model.per_year))
                for index in range(len(stress.model.units))
            ]
            moves = [unit.rounded(x, abs(x) / 100) for unit, x in zip(stress.model.units, levels, strict=True)]
            self._state.add_shock("Scenario", dict(zip(stress.model.variables, moves, strict=True)))

    def _paste(self) -> None:
        state, stress = self._state, self._state.stress
        if stress is None:
            return
        rows = clipboard_rows()
        try:
            shocks = pasted_shocks(
                rows, dict(zip(stress.model.variables, stress.model.units, strict=True)), state.settings.names
            )
        except InputError as error:
            state.panel.show_problem(str(error))
        else:
            state.edit("paste scenarios", {"shocks": state.settings.shocks | shocks}, next(iter(shocks)))

    def _add_date(self, date: str) -> None:
        if date and (stress := self._state.stress):
            self.date.set_value(None)
            self._state.panel.compute(
                "date", date, lambda _: stress.past_moves(date), lambda _: self._state.add_shock(date, {})
            )

    def _scale(self, years: float | None) -> None:
        stress, name = self._state.stress, self._name
        if years and stress:
            self.target.set_value(None)
            self._state.panel.compute(
                "scale", f"Scaling {name}", lambda context: stress.shock(name).scaled_to(years, context.progress).moves,
                partial(self._set_moves, name=name),
            )  # fmt: skip
