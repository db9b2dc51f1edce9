"""The tabs that ask about the book and not about one scenario. Each has its own settings, shown while it is open."""

from functools import partial
from typing import Any

from msgspec.structs import asdict
from PySide6.QtWidgets import QWidget

from core.analyses.scenario_loss.charts import factor_waterfall
from core.analyses.scenario_loss.episodes import dated_scenario
from core.analyses.scenario_loss.reverse import way_scenario
from core.analyses.scenario_loss.settings import LONGEST_HORIZON, MOST_EPISODES, Regime, ScenarioLossSettings
from core.base.parts import Part
from core.base.result import Result, Table
from core.base.settings import Setting
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, splitter
from widgets.controls.fields import Choice, NumberField, Toggle
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.part_editor import COPULA, PartEditor, PartScope
from widgets.controls.table_view import ResultView
from widgets.panels.scenario_loss.state import LibraryState

NO_TABLE = Table("", (), {})
_ADD = "Add to the library"


class QuestionTab(LazyTab):
    def __init__(self, state: LibraryState, title: str) -> None:
        super().__init__()
        self.state, self.form = state, state.panel.form.section()
        self.form.add_heading(title)
        state.changed.connect(self.refresh)

    def field(self, name: str, text: str, editor: Any, edit: Any, tip: str) -> Any:
        editor.setObjectName(name)
        self.form.add_row(text, editor, edit, tip)
        return editor

    def horizon_field(self, name: str, edit: Any) -> NumberField:
        editor = NumberField(Setting("", "", 1, LONGEST_HORIZON), whole=True)
        self.field(name, "Horizon", editor, edit, "The rows over which the moves happen.")
        return editor

    def show_settings(self, settings: ScenarioLossSettings) -> None:
        raise NotImplementedError

    def draw(self) -> None:
        if (result := self.state.result) and self.is_new(id(result)):
            self._result = result
            self.show_result(result)

    def show_result(self, result: Result) -> None:
        raise NotImplementedError


class EpisodesTab(QuestionTab):
    def __init__(self, state: LibraryState) -> None:
        super().__init__(state, "Worst episodes")
        self.horizon = self.horizon_field("episode_horizon", partial(self._set, "horizon"))
        count = NumberField(Setting("", "", 0, MOST_EPISODES), whole=True)
        self.count = self.field("episode_count", "How many", count, partial(self._set, "count"), "No two share a move.")
        self.worst, self.known, self._title = ResultView("from"), ResultView("name"), label(role="heading")
        known = label("Well-known episodes that the data covers", "heading")
        panes = [self._pane(title, view) for title, view in ((self._title, self.worst), (known, self.known))]
        self.setLayout(column(splitter("scenario episodes", (panes[0], 220), (panes[1], 300), vertical=True)))

    def _pane(self, title: QWidget, view: ResultView) -> QWidget:
        add = button(_ADD, partial(self._add, view), "link", "Each selected episode becomes a scenario.")
        view.doubleClicked.connect(lambda _: self._add(view))
        return holding(column(row(title, None, add), view, spacing=4, grow=view))

    def _set(self, key: str, value: int) -> None:
        panel = self.state.panel
        panel.change("change the episodes", {"episodes": asdict(panel.settings.episodes) | {key: value}})

    def _add(self, view: ResultView) -> None:
        rows = [view.table.rows()[at] for at in sorted(view.selected_rows())]
        if any(each["from"].startswith("row") for each in rows):
            self.state.panel.show_problem("The market data has no dates, so an episode cannot become a scenario.")
        else:
            self.state.add({each.get("name", "{from} to {to}".format(**each)): dated_scenario(each) for each in rows})

    def show_settings(self, settings: ScenarioLossSettings) -> None:
        self.horizon.set_value(settings.episodes.horizon)
        self.count.set_value(settings.episodes.count)

    def show_result(self, result: Result) -> None:
        self._title.setText(result.tables["episodes"].title)
        self.worst.show_table(result.tables["episodes"])
        self.known.show_table(result.tables["known_episodes"])


class ReverseTab(QuestionTab):
    def __init__(self, state: LibraryState) -> None:
        super().__init__(state, "Reverse stress")
        loss = NumberField(Setting("", "", 1e-9, 1e18), placeholder="such as 5m")
        self.loss = self.field("reverse_loss", "Loss", loss, self._set, "Find the ways in which the book loses this.")
        self.horizon = self.horizon_field("reverse_horizon", self._set)
        self.horizon.set_value(10)
        self.about, self.ways, self.chart, self.moves = label(wrap=True), ResultView("way"), ChartView(), ResultView()
        self.ways.chosen_changed.connect(self._show_way)
        self.ways.fit_height(4)
        self.add = button(_ADD, self._add, "link", "The selected way's mean moves become a scenario.")
        lower = splitter("scenario reverse", (self.chart, 470), (self.moves, 320))
        self._answer = holding(column(self.ways, lower, grow=lower))
        self.setLayout(column(row(self.about, self.add, grow=self.about), self._answer, grow=self._answer))
        policy = self._answer.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._answer.setSizePolicy(policy)

    def _set(self, _: object) -> None:
        asked = self.loss.value and {"loss": self.loss.value, "horizon": self.horizon.value}
        self.state.panel.change("change the reverse stress", {"reverse": asked})

    def show_settings(self, settings: ScenarioLossSettings) -> None:
        self.loss.set_value(settings.reverse and settings.reverse.loss)
        self.horizon.set_value(settings.reverse.horizon if settings.reverse else self.horizon.value)

    def show_result(self, result: Result) -> None:
        answered, asked = "ways" in result.tables, self.state.panel.settings.reverse is not None
        waiting = "Type a loss on the left, to see how the book could come to lose it."
        self.about.setText(
            result.parts["reverse"] or (waiting if not asked else "No answer." if result.complete else "Working…")
        )
        self.ways.show_table(result.tables.get("ways", NO_TABLE))
        for widget in (self._answer, self.add):
            widget.setVisible(answered)
        self._show_way()

    def _show_way(self) -> None:
        result = self.state.result
        if result and "ways" in result.tables and (chosen := self.ways.chosen()):
            table = result.tables["way_moves"]
            own = table.where(table["way"] == chosen[0])
            self.chart.show_chart(factor_waterfall(own, result.parts["currency"], f"{chosen[0]}: mean loss by factor"))
            self.moves.show_table(Table(own.title, own.columns[1:], own.values).hiding("move_se_shown"))

    def _add(self) -> None:
        result, asked = self.state.panel.current_result, self.state.panel.settings.reverse
        if result and asked and "ways" in result.tables:
            self.state.add(dict(way_scenario(result, asked, way) for way in self.ways.chosen()))
        else:
            self.state.panel.show_problem("These figures are out of date. Press Run first.")


class RegimeTab(QuestionTab):
    def __init__(self, state: LibraryState) -> None:
        super().__init__(state, "Change of regime")
        self.factor = self.field(
            "regime_factor", "Volatility of", Choice(), self._pick, "A factor may have its own multiple."
        )
        multiple, share = NumberField(Setting("", "", 0, 100)), NumberField(Setting("", "", 0, 1, percent=True))
        tip = "Every move lies so many times as far from its median."
        self.volatility = self.field("regime_volatility", "Multiply by", multiple, self._set_volatility, tip)
        tip = "The correlations go this share of the way to perfect dependence."
        self.dependence = self.field(
            "regime_dependence", "Raise dependence", share, partial(self._set, "dependence"), tip
        )
        self.swap = Toggle("Swap the copula")
        tip = "Parameters that you leave out are fitted to the same moves."
        self.field("regime_swap", self.swap.text(), self.swap, self._set_swap, tip)
        self.copula = PartEditor(COPULA, state.panel.document.jobs)
        self.copula.setObjectName("regime_copula")
        self.copula.edited.connect(partial(self._set, "copula"))
        self.form.add_widget(self.copula)
        self.horizon = self.horizon_field("regime_horizon", partial(self._set, "horizon"))
        self.form.add("levels")
        self.chart, self.table = ChartView(), ResultView()
        self.table.fit_height(10)
        self.about = label(role="muted", wrap=True)
        self.setLayout(column(self.about, self.chart, self.table, grow=self.chart))

    @property
    def _regime(self) -> Regime:
        return self.state.panel.settings.regime or Regime()

    def _set(self, key: str, value: object) -> None:
        changed = asdict(self._regime) | {key: value}
        self.state.panel.change("change the regime", {"regime": None if changed == asdict(Regime()) else changed})

    def _set_swap(self, wanted: bool) -> None:
        self._set("copula", Part("student", nu=3.0) if wanted else None)

    def _set_volatility(self, multiple: float) -> None:
        if (name := self.factor.value) is None:
            self._set("volatility", multiple)
        else:
            own = self._regime.volatilities | {name: multiple}
            self._set("volatilities", {key: each for key, each in own.items() if each != self._regime.volatility})

    def _pick(self, _: object) -> None:
        self.show_settings(self.state.panel.settings)

    def show_settings(self, settings: ScenarioLossSettings) -> None:
        regime, names, chosen = self._regime, self.state.panel.variable_names() or (), self.factor.value
        own = regime.volatilities
        self.factor.set_choices(
            [(None, "All factors"), *((n, f"{n} (× {own[n]:g})" if n in own else n) for n in names)]
        )
        self.factor.set_value(chosen if chosen in names else None)
        self.volatility.set_value(own.get(self.factor.value, regime.volatility))
        self.dependence.set_value(regime.dependence)
        self.horizon.set_value(regime.horizon)
        self.swap.set_value(regime.copula is not None)
        self.copula.setVisible(regime.copula is not None)
        self.copula.set_scope(PartScope(names))
        self.copula.set_value(regime.copula or Part("student"))

    def show_result(self, result: Result) -> None:
        table = result.tables.get("regime")
        waiting = "Scale the volatilities, raise the dependence or swap the copula, to see VaR and ES before and after."
        self.about.setText(
            waiting if self.state.panel.settings.regime is None else "" if result.complete else "Working…"
        )
        self.about.setVisible(bool(self.about.text()))
        self.chart.show_chart(result.charts.get("regime"))
        self.table.show_table(table or NO_TABLE)
        self.table.setVisible(table is not None)
