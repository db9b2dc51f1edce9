"""The agenda on the whole screen, one scenario at a time: its story, its loss, its waterfall and the decision."""

from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QCloseEvent, QKeyEvent, QShortcut
from PySide6.QtWidgets import QApplication, QLabel, QSizePolicy, QToolButton

from core.analyses.scenario_loss.summaries import Summary, carried_text, event_text, pooled_text, warnings_of
from core.study import library
from widgets.controls.basics import button, column, holding, label, row, scrolling, set_text
from widgets.panels.scenario_loss.library_tab import Waterfall
from widgets.panels.scenario_loss.scenario_form import Note
from widgets.panels.scenario_loss.state import LibraryState
from widgets.panels.shared.full_screen import FullScreen
from widgets.theme import theme

_STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Space: 1}


class Presentation(FullScreen):
    closed = Signal()

    def __init__(self, state: LibraryState) -> None:
        super().__init__(state.panel, state.panel.document.history)
        self._state = state
        self.title, self.amount, self.rarity, self.story = (label(wrap=True) for _ in range(4))
        self.place, self.badge = label(role="muted"), label(role="badge")
        self.event_label, self.warnings = label(role="muted", wrap=True), label(role="problem", wrap=True)
        self.waterfall, self.decision = Waterfall(state), Note(state, "decision", "What do we do? Click here and type.")
        self.tasks = label(wrap=True)
        self.steps = [button(text, partial(self.step, step), "link") for text, step in (("Back", -1), ("Next", 1))]
        for each in (*self.steps, self.waterfall):
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        # A presenter's clicker sends these two, and they must work while a decision is being typed.
        for key, step in (("PgUp", -1), ("PgDown", 1)):
            QShortcut(key, self, partial(self.step, step))
        top = row(
            self.title,
            self.badge,
            self.steps[0],
            self.place,
            self.steps[1],
            button("Leave (Esc)", self.close, "link"),
            grow=self.title,
        )
        words = scrolling(
            holding(column(self.amount, self.rarity, self.story, self.event_label, self.warnings, None, spacing=14))
        )
        words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        middle = row(words, self.waterfall, spacing=28)
        for place, share in enumerate((2, 3)):
            middle.setStretch(place, share)
        self._heading = label("Decision", "heading")
        self.setLayout(column(top, middle, self._heading, self.decision, self.tasks, margin=28, grow=middle))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        state.changed.connect(self.refresh)
        if state.scenario and state.scenario.name not in self._agenda:
            state.select(next(iter(self._agenda), ""))
        self.refresh()

    @property
    def _agenda(self) -> list[str]:
        included = library.included(self._state.page)
        return [name for name in self._state.agenda if name in included or not included]

    def step(self, step: int) -> None:
        names, scenario = self._agenda, self._state.scenario
        if scenario and scenario.name in names and 0 <= (to := names.index(scenario.name) + step) < len(names):
            self.setFocus()
            self._state.select(names[to])

    def refresh(self) -> None:
        state, scenario, result, names = self._state, self._state.scenario, self._state.result, self._agenda
        if scenario is None or result is None or scenario.name not in names:
            self.close()
            return
        settings, place = scenario.settings, names.index(scenario.name)
        summary = state.summaries.get(scenario.name, Summary(scenario.name))
        self.title.setText(scenario.name)
        self.place.setText(f"{place + 1} of {len(names)}")
        for each, possible in zip(self.steps, (place > 0, place < len(names) - 1), strict=True):
            each.setEnabled(possible)
        set_text(self.badge, "" if state.panel.document.results.matches(state.panel.entry_id) else "Out of date")
        self.amount.setText(summary.amount)
        set_text(self.rarity, f"{summary.rarity} {pooled_text(result, scenario.name)}".strip())
        set_text(self.story, settings.narrative.strip())
        set_text(self.event_label, f"{event_text(result, summary)} {carried_text(settings)}".strip())
        set_text(self.warnings, "" if summary.problem else " ".join(warnings_of(result, scenario.name)))
        tasks = (" · ".join(filter(None, [each.text, each.owner, str(each.due or "")])) for each in settings.actions)
        set_text(self.tasks, "\n".join(f"Action: {each}" for each in tasks))
        self.decision.show_scenario(scenario)
        self.waterfall.refresh()

    def enlarge(self, scale: float) -> None:
        super().enlarge(scale)
        size, accent = QApplication.font().pointSizeF() * scale, theme().colours.accent
        styles: list[tuple[QLabel, float, str]] = [
            (self.title, 2.2, "font-weight: 600;"),
            (self.amount, 3.0, f"font-weight: 600; color: {accent};"),
            (self.rarity, 1.4, "font-weight: 600;"),
            (self.story, 1.4, ""),
            (self.tasks, 1.2, ""),
            (self._heading, 1.2, ""),
        ]
        for each, times, style in styles:
            each.setStyleSheet(f"font-size: {size * times:.1f}pt; {style}")
        self.decision.setStyleSheet(f"font-size: {size * 1.4:.1f}pt;")
        self.decision.fix_height(round(58 * scale))
        for tool in self.waterfall.findChildren(QToolButton):
            tool.setIconSize(QSize(16, 16) * scale)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if step := _STEPS.get(Qt.Key(event.key())):
            self.step(step)
        else:
            super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._state.changed.disconnect(self.refresh)
        self.decision.commit()
        self.closed.emit()
        self.deleteLater()
