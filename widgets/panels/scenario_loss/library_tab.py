"""The list of scenarios with their losses, and under it the selected one in detail."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QMenu, QTabWidget

from core.analyses.scenario_loss.charts import SPLITS, of_scenario, scenario_waterfall
from core.analyses.scenario_loss.episodes import dated_scenario
from core.analyses.scenario_loss.summaries import agenda_table, carried_text, event_text, pooled_text
from core.base.result import Table
from core.study import library
from core.study.scenario import ScenarioSettings
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import (
    button,
    column,
    describe,
    drop_menu,
    holding,
    label,
    literal,
    row,
    splitter,
    tool_button,
)
from widgets.controls.fields import Choice
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.table_view import ResultView
from widgets.panels.scenario_loss.grids import ActionsTab, EstimatesTab, MovesTab
from widgets.panels.scenario_loss.importing import import_scenarios, paste_scenarios
from widgets.panels.scenario_loss.state import LibraryState
from widgets.panels.shared.desk_view import DeskView
from widgets.panels.shared.move_editors import on_delete_key

_EMPTY = (
    "Press Add to type a scenario, take one from history, or paste some from a spreadsheet. The Episodes tab has the "
    "worst days for this book, and a stress test's canvas can add what you draw."
)


class Waterfall(ChartView):
    """Of the selected scenario."""

    def __init__(self, state: LibraryState) -> None:
        super().__init__()
        self._state = state
        self._shown: object = None
        self.split = describe(Choice(SPLITS), "Split", "What the steps of the waterfall are.")
        self.split.setObjectName("split")
        self.split.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.split.edited.connect(self.refresh)
        self.header.insertWidget(1, self.split)

    def refresh(self) -> None:
        result, scenario = self._state.result, self._state.scenario
        if (key := (id(result), scenario and scenario.name, self.split.value)) != self._shown:
            self._shown, self._result = key, result
            self.show_chart(
                scenario_waterfall(result, scenario.name, self.split.value) if result and scenario else None
            )


class _Agenda(ResultView):
    def __init__(self, pasted: Callable[[], None]) -> None:
        super().__init__("scenario")
        self._pasted = pasted

    def paste(self) -> None:
        self._pasted()


class LibraryTab(LazyTab):
    def __init__(self, state: LibraryState, ask_for_dates: Callable[[], None]) -> None:
        super().__init__()
        self._state, self._ask_for_dates = state, ask_for_dates
        self.table = _Agenda(partial(paste_scenarios, state))
        self.table.chosen_changed.connect(self._chosen)
        self.menu = QMenu(self)
        self.menu.addAction("&Typed moves", self._add_typed)
        self.menu.addAction("Between two &dates", self._add_dated)
        self.episodes = self.menu.addMenu("A well-known &episode")
        self.menu.addSeparator()
        self.menu.addAction("&Paste a table", partial(paste_scenarios, state))
        self.menu.addAction("&Import a file…", partial(import_scenarios, state))
        self.menu.aboutToShow.connect(self._list_episodes)
        add = button(
            "Add a scenario", lambda: drop_menu(self.menu, add), "link", "Typed, from history or from a table."
        )
        self._edits = [
            button("Duplicate", self._duplicate, "link"),
            button("Delete", self._delete, "link"),
            tool_button("arrow-up", "Earlier on the agenda", partial(self._move, -1)),
            tool_button("arrow-down", "Later on the agenda", partial(self._move, 1)),
        ]
        on_delete_key(self.table, self._delete)
        self.about = label(role="muted", wrap=True)
        self.waterfall, self.desks = Waterfall(state), DeskView("scenario desks")
        self.moves, self.estimates, self.actions_tab = MovesTab(state), EstimatesTab(state), ActionsTab(state)
        self.details = QTabWidget()
        for widget, title in (
            (self.waterfall, "Waterfall"), (self.moves, "Moves"), (self.desks, "Desks and positions"),
            (self.estimates, "Estimates"), (self.actions_tab, "Actions"),
        ):  # fmt: skip
            self.details.addTab(widget, title)
        self.details.currentChanged.connect(self.refresh)
        lower = holding(column(self.about, self.details, spacing=4, grow=self.details))
        body = splitter("scenario library", (self.table, 150), (lower, 380), vertical=True)
        body.setHandleWidth(8)
        self.setLayout(column(row(add, *self._edits, None, spacing=2), body, spacing=4, grow=body))
        self._listed: object = None
        self._split: object = None
        state.changed.connect(self.refresh)

    def draw(self) -> None:
        state, scenario, result = self._state, self._state.scenario, self._state.result
        if result is None:
            return
        if (listed := (id(result), state.agenda, library.included(state.page))) != self._listed:
            self._listed, self._result = listed, result
            self.table.show_table(agenda_table(result, state.summaries, *listed[1:]))
        for widget in (*self._edits, self.details):
            widget.setEnabled(scenario is not None)
        if scenario is None:
            self.about.setText(_EMPTY)
            self.waterfall.refresh()
            return
        if scenario.name not in self.table.chosen():
            self.table.choose([scenario.name])
            self.table.scrollTo(self.table.selectionModel().selectedRows()[0])
        summary = state.summaries.get(scenario.name)
        texts = [summary.problem or event_text(result, summary), pooled_text(result, scenario.name)] if summary else []
        self.about.setText(" ".join(filter(None, [*texts, carried_text(scenario.settings)])))
        if self.details.currentWidget() is self.waterfall:
            self.waterfall.refresh()
        elif self.details.currentWidget() is self.desks and self._split != (id(result), scenario.name):
            self._split = id(result), scenario.name
            own = [of_scenario(result.tables[key], scenario.name) for key in ("desks", "positions")]
            self.desks.show_tables(*(Table(each.title, each.columns[1:], each.values) for each in own))

    def _chosen(self) -> None:
        scenario, chosen = self._state.scenario, self.table.chosen()
        if chosen and not (scenario and scenario.name in chosen):
            self._state.select(chosen[0])

    def _add_typed(self) -> None:
        self._state.add({"Scenario": ScenarioSettings(horizon=10)})
        self.details.setCurrentWidget(self.moves)
        self.moves.grid.setFocus()
        self.moves.grid.setCurrentIndex(self.moves.grid.model().index(0, 1))

    def _add_dated(self) -> None:
        self._state.add({"Episode": ScenarioSettings()})
        self._ask_for_dates()

    def _list_episodes(self) -> None:
        self.episodes.clear()
        for each in self._state.result.tables["known_episodes"].rows() if self._state.result else ():
            text = each["name"] + f" (no history of {each['lacking']})" * bool(each["lacking"])
            self.episodes.addAction(literal(text), partial(self._state.add, {each["name"]: dated_scenario(each)}))
        if self.episodes.isEmpty():
            self.episodes.addAction("The market data covers none").setEnabled(False)

    def _duplicate(self) -> None:
        if scenario := self._state.scenario:
            self._state.add({f"{scenario.name} copy": scenario.settings.changed(drawn=None, decision="", actions=())})

    def _delete(self) -> None:
        state, names = self._state, self.table.chosen()
        if names:
            text = f"delete {names[0] if len(names) == 1 else 'scenarios'}"
            state.edit(text, lambda: library.without_scenarios(state.study, names))

    def _move(self, step: int) -> None:
        state = self._state
        if scenario := state.scenario:
            state.edit("change the agenda", lambda: library.moved(state.study, state.page, scenario.name, step))
