"""The room's answers: two rare moves for each variable, and how often one brings another."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.analyses.stress.settings import StressSettings
from core.base.settings import Setting
from core.extremes.periods import rows_per_year, span_text
from core.extremes.units import units_of
from core.stress.expert_estimates import Link
from widgets.controls.basics import button, clear, column, describe, holding, label, row, tool_button
from widgets.controls.fields import NumberField
from widgets.panels.shared.move_editors import MoveField
from widgets.tips import set_tip

_YEARS = Setting("", "", 0.01, 1e6)
_CHANCE = Setting("", "", 0.0, 1.0, percent=True)


class EstimatesEditor(QWidget):
    edited = Signal(object)
    """A dictionary of changes to `answers` and `links`."""
    rejected = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._settings = StressSettings()
        self._built: object = None
        self._fields: list[tuple[NumberField, Callable[[], float]]] = []
        self._body = column(spacing=4)
        self.setLayout(self._body)

    def show_settings(self, settings: StressSettings) -> None:
        self._settings = settings
        counts = {name: len(answers) for name, answers in settings.answers.items()}
        pairs = [(link.given, link.then) for link in settings.links]
        shape = (settings.variables, counts, settings.units, pairs, self._span())
        if shape != self._built:
            self._built = shape
            self._build()
        for field, value in self._fields:
            field.set_value(value())

    def _span(self) -> str:
        """The answers stay when the horizon or the basis changes, so the questions say what they now mean."""
        settings = self._settings
        return span_text(1 if settings.by_blocks else settings.horizon, rows_per_year(None, settings.days_per_year))

    def _field(
        self, field: NumberField, name: str, tip: str, value: Callable[[], float], edit: Callable[[Any], None]
    ) -> QWidget:
        field.setObjectName(name)
        describe(field, name, tip)
        field.edited.connect(edit)
        field.rejected.connect(self.rejected)
        self._fields.append((field, value))
        return field

    def _build(self) -> None:
        clear(self._body)
        settings, self._fields = self._settings, []
        for name, unit in zip(settings.variables, units_of(settings.variables, None, settings.units), strict=True):
            if not (count := len(settings.answers.get(name, ()))):
                continue
            question = label(f"{name} in {self._span()}", "muted", True)
            both = button("One side" if count > 2 else "Both sides", partial(self._switch_sides, name), "link")
            set_tip(both, "With one side estimated, the other mirrors it.")
            self._body.addWidget(holding(row(question, both, grow=question)))
            for at in range(count):
                years, move = (
                    self._field(
                        field,
                        f"{name} {word} {at + 1}",
                        f"{name} moves at least this far, on average once in so many years.",
                        partial(self._answer, name, at, place),
                        partial(self._set_answer, name, at, place),
                    )
                    for place, (field, word) in enumerate(((NumberField(_YEARS), "years"), (MoveField(unit), "move")))
                )
                self._body.addWidget(holding(row(label("Once in"), years, label("years"), move, spacing=4)))
        for at, link in enumerate(settings.links):
            years, chance = (
                self._field(
                    NumberField(kind),
                    f"link {key} {at + 1}",
                    f"The chance that {link.then} has its move of this rarity too, when {link.given} has.",
                    partial(self._link, at, key),
                    partial(self._set_link, at, key),
                )
                for kind, key in ((_YEARS, "years"), (_CHANCE, "probability"))
            )
            question = label(f"If {link.given} has a move this rare, how likely is one for {link.then}?", "muted", True)
            drop = tool_button("close", "Remove this link", partial(self._drop_link, at))
            drop.setEnabled(len(settings.links) > 1)
            self._body.addWidget(holding(row(question, drop, grow=question)))
            self._body.addWidget(holding(row(label("Once in"), years, label("years"), chance, spacing=4)))
        asked = {frozenset((link.given, link.then)) for link in settings.links}
        for pair in [pair for pair in combinations(settings.variables, 2) if frozenset(pair) not in asked][:6]:
            add = partial(self._add_link, Link(*pair, 10.0, 0.3))
            self._body.addWidget(button(f"Link {pair[0]} and {pair[1]}", add, "link"))

    def _answer(self, name: str, at: int, place: int) -> float:
        return self._settings.answers[name][at][place]

    def _link(self, at: int, key: str) -> float:
        return float(getattr(self._settings.links[at], key))

    def _set_answer(self, name: str, at: int, place: int, value: float) -> None:
        answers = [list(each) for each in self._settings.answers[name]]
        answers[at][place] = value
        self.edited.emit({"answers": {**self._settings.answers, name: answers}})

    def _switch_sides(self, name: str) -> None:
        answers = self._settings.answers[name]
        switched = answers[:2] if len(answers) > 2 else (*answers, *((years, -move) for years, move in answers))
        self.edited.emit({"answers": {**self._settings.answers, name: switched}})

    def _set_link(self, at: int, key: str, value: float) -> None:
        links = list(self._settings.links)
        links[at] = replace(links[at], **{key: value})
        self.edited.emit({"links": links})

    def _add_link(self, link: Link) -> None:
        self.edited.emit({"links": [*self._settings.links, link]})

    def _drop_link(self, at: int) -> None:
        self.edited.emit({"links": [link for place, link in enumerate(self._settings.links) if place != at]})
