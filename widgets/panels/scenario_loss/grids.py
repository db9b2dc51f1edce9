"""The tables in which a scenario's moves, estimates and actions are typed."""

from typing import Any

from msgspec.structs import asdict

from core.analyses.scenario_loss.charts import of_scenario
from core.analyses.scenario_loss.estimates import FREQUENCY, MODEL, POOLED, RECORD, TITLES
from core.analyses.scenario_loss.tables import SOURCES
from core.base.errors import InputError, located, unknown
from core.base.formatting import entry_text, fixed, parse_date, parse_number
from core.extremes.units import Unit
from core.study.scenario import Action, Estimate
from core.study.study import Scenario
from models.text_grid import Head, Line
from widgets.controls.basics import column, describe, label, row
from widgets.controls.fields import Choice
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.text_grid import TextGrid, Typed
from widgets.panels.scenario_loss.state import LibraryState

_MOVE_HEADS = (
    Head("Factor"),
    Head("Type a move", "A bare number is a percentage of a price, or basis points of a yield.", True),
    Head("Move", "As the book is revalued.", True),
    Head("Source", "A move that is filled in is the median under the copula, given the others."),
    Head("Range, 5% to 95%", "Nine times in ten, this factor would land in here.", True),
    Head("Loss", "This factor's part of the book's loss. A gain is negative.", True),
)
_PROXY = Head("Proxy", "The variable whose move stands in, if this one has no history between the dates.")
_ACTION_HEADS = (Head("Action", width=48), Head("Owner", width=18), Head("Due", "Write it like 2027-03-31.", width=11))


class _GridTab(LazyTab):
    def __init__(self, state: LibraryState, name: str) -> None:
        super().__init__()
        self.state, self.grid = state, TextGrid(name, self._typed)
        state.changed.connect(self.refresh)

    def draw(self) -> None:
        if scenario := self.state.scenario:
            self.grid.show_lines(*self.lines(scenario))

    def _typed(self, cells: Typed) -> None:
        if scenario := self.state.scenario:
            self.take(scenario, cells)

    def lines(self, scenario: Scenario) -> tuple[list[Head], list[Line]]:
        raise NotImplementedError

    def take(self, scenario: Scenario, cells: Typed) -> None:
        raise NotImplementedError

    def rows_of(self, key: str, scenario: Scenario) -> list[dict[str, Any]]:
        result = self.state.result
        return of_scenario(result.tables[key], scenario.name).rows() if result and key in result.tables else []

    def unit(self, name: str) -> Unit:
        return self.state.units.get(name, Unit())


class MovesTab(_GridTab):
    """The book's factors, and under them the other variables of the market data."""

    def __init__(self, state: LibraryState) -> None:
        super().__init__(state, "Moves")
        self._names: list[str] = []
        self.setLayout(column(self.grid))

    def lines(self, scenario: Scenario) -> tuple[list[Head], list[Line]]:
        settings, result = scenario.settings, self.state.result
        found = {each["variable"]: each for each in self.rows_of("moves", scenario)}
        factors = result.parts["factors"] if result else []
        self._names, lines = list(dict.fromkeys([*factors, *settings.moves, *settings.proxies, *self.state.units])), []
        for name in self._names:
            own, typed = found.get(name), self.unit(name).entry(settings.moves[name]) if name in settings.moves else ""
            cells = [name, typed, "", "" if name in factors else "Not held", "", "", settings.proxies.get(name, "")]
            if own:
                ends = f"{own['low_shown']} to {own['high_shown']}" if own["low_shown"] else ""
                cells[2:6] = (
                    own["move_shown"],
                    f"{SOURCES[own['source']]} {own['proxy'] or ''}".strip(),
                    ends,
                    fixed(own["loss"], 0),
                )
            lines.append(Line(cells, () if settings.area else (1, 6), own is not None and own["source"] == "given"))
        return [*_MOVE_HEADS, *[_PROXY] * settings.is_dated], lines

    def take(self, scenario: Scenario, cells: Typed) -> None:
        moves, proxies = dict[str, Any](scenario.settings.moves), dict[str, Any](scenario.settings.proxies)
        spellings = {name.casefold(): name for name in self.state.units}
        for (place, at), text in cells.items():
            if place >= len(self._names):
                raise InputError("There are more cells than factors below the selected one.")
            with located(name := self._names[place]):
                if at == 1:
                    moves[name] = self.unit(name).read(text) if text else None
                elif text and text.casefold() not in spellings:
                    raise unknown("variable", text, self.state.units)
                else:
                    proxies[name] = spellings.get(text.casefold())
        columns = {at for _, at in cells}
        self.state.change(
            "change the moves",
            {key: own for at, key, own in ((1, "moves", moves), (6, "proxies", proxies)) if at in columns},
        )


class EstimatesTab(_GridTab):
    """The pool first, then the model and the record, and then the participants, with an empty row for the next."""

    _FIXED = (POOLED, MODEL, RECORD)

    def __init__(self, state: LibraryState) -> None:
        super().__init__(state, "Estimates")
        self._asked: dict[int, list[str]] = {}
        self._questions: list[str] = []
        self.ask = describe(Choice(), "Ask about a move", "Adds a column for the participants' estimates of its move.")
        self.ask.setObjectName("ask")
        self.ask.setPlaceholderText("Ask about a move of…")
        self.ask.setMinimumContentsLength(18)
        self.ask.edited.connect(self._ask)
        hint = label("Type each participant's name in the last row, and then their estimates.", "note", wrap=True)
        self.setLayout(column(row(hint, self.ask, grow=hint), self.grid, spacing=4, grow=self.grid))

    def _ask(self, name: str) -> None:
        if scenario := self.state.scenario:
            self._asked.setdefault(scenario.id, []).append(name)
            self.refresh()

    def lines(self, scenario: Scenario) -> tuple[list[Head], list[Line]]:
        settings, summary = scenario.settings, self.state.summaries.get(scenario.name)
        answered = [name for each in settings.estimates for name in each.moves]
        self._questions = list(dict.fromkeys([*self._asked.get(scenario.id, ()), *answered]))
        self.ask.set_choices((name, name) for name in self.state.units if name not in self._questions)
        self.ask.set_value(None)
        self.ask.setEnabled(settings.area is None)
        heads = [
            Head("Estimate of", "The participant, or the model, the past data or the pool.", width=16),
            Head("Weight", "Only the ratios count. With 0, a view is shown and not pooled.", True),
            Head("A loss this large, once in (years)", "Return periods are pooled as yearly rates.", True),
            *(
                Head(f"Move of {name}", "The pooled move counts, unless one is typed under Moves.", True)
                for name in self._questions
            ),
        ]
        found = {(MODEL, FREQUENCY): summary.often, (RECORD, FREQUENCY): summary.seen} if summary else {}
        for answer in self.rows_of("estimates", scenario):
            found.setdefault((answer["source"], answer["question"]), answer["value_shown"] or "")
        weights = {POOLED: "", MODEL: entry_text(settings.model_weight), RECORD: entry_text(settings.record_weight)}
        lines = [
            Line(
                [TITLES[key], weights[key], *(found.get((key, each), "") for each in (FREQUENCY, *self._questions))],
                () if key == POOLED else (1,),
                key == POOLED,
            )
            for key in self._FIXED
        ]
        for each in settings.estimates:
            moves = [self.unit(name).entry(each.moves[name]) if name in each.moves else "" for name in self._questions]
            years = "" if each.years is None else entry_text(each.years)
            lines.append(Line([each.name, entry_text(each.weight), years, *moves], range(len(heads))))
        return heads, [*lines, Line([""] * len(heads), range(len(heads)))]

    def take(self, scenario: Scenario, cells: Typed) -> None:
        people: list[dict[str, Any]] = [
            asdict(each) | {"moves": dict(each.moves)} for each in scenario.settings.estimates
        ]
        changes: dict[str, Any] = {}
        for (place, at), text in sorted(cells.items()):
            if place < len(self._FIXED):
                changes[f"{self._FIXED[place]}_weight"] = parse_number(text) if text else 0.0
                continue
            while len(people) <= place - len(self._FIXED):
                people.append(asdict(Estimate(f"Participant {len(people) + 1}")) | {"moves": {}})
            own = people[place - len(self._FIXED)]
            if at == 0:
                own["name"] = text
            elif at < 3:
                own[("weight", "years")[at - 1]] = parse_number(text) if text else (1.0, None)[at - 1]
            else:
                own["moves"][self._questions[at - 3]] = self.unit(self._questions[at - 3]).read(text) if text else None
        self.state.change("change the estimates", changes | {"estimates": [each for each in people if each["name"]]})


class ActionsTab(_GridTab):
    def __init__(self, state: LibraryState) -> None:
        super().__init__(state, "Actions")
        self.setLayout(column(self.grid))

    def lines(self, scenario: Scenario) -> tuple[list[Head], list[Line]]:
        actions = (*scenario.settings.actions, Action())
        return list(_ACTION_HEADS), [Line([each.text, each.owner, str(each.due or "")], range(3)) for each in actions]

    def take(self, scenario: Scenario, cells: Typed) -> None:
        actions = [asdict(each) for each in (*scenario.settings.actions, *[Action()] * len(cells))]
        for (place, at), text in cells.items():
            actions[place][("text", "owner", "due")[at]] = (
                parse_date(text) if at == 2 and text else None if at == 2 else text
            )
        self.state.change("change the actions", {"actions": [each for each in actions if any(each.values())]})
