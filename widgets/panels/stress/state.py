"""What the tabs of a stress test share: the live model, the selected scenario, and the way to edit."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QWidget
from shiboken6 import isValid

from core.analyses.stress import charts
from core.analyses.stress.edits import removed
from core.analyses.stress.evaluate import StressTest
from core.analyses.stress.fit import Fitted, fit_stress
from core.analyses.stress.settings import StressSettings
from core.analyses.stress.tables import Readings
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.parts import free_name
from core.stress.regions import Polygon
from core.stress.return_periods import Span
from core.stress.shapes import Shape
from core.study.context import Context
from core.study.study import Analysis
from widgets.panels.base import AnalysisPanel

# So many new scenarios can be read on the spot. More go to a job.
_AT_ONCE = 3


class PageState(QObject):
    """`stress` is `None` while the model does not match the settings, so that no live figure is ever out of date."""

    changed = Signal()
    selected_changed = Signal()
    released = Signal()

    def __init__(self, panel: AnalysisPanel[StressSettings]) -> None:
        super().__init__(panel)
        self.panel = panel
        self.stress: StressTest | None = None
        self.picture: Chart | None = None
        self.reach = (1.0, 1.0)
        self.selected = ""
        self._fitted: tuple[str, Fitted] | None = None
        self._pictured: object = None
        self._asked: object = None
        self._answered: object = None
        self._displaced: tuple[QWidget, QWidget | None] | None = None

    @property
    def settings(self) -> StressSettings:
        return self.panel.settings

    def select(self, name: str) -> None:
        if name != self.selected:
            self.selected = name
            self.selected_changed.emit()

    def give_way(self, dragging: bool) -> None:
        self.panel.document.jobs.giving_way = dragging
        if not dragging:
            self.released.emit()

    def edit(
        self, text: str, changes: dict[str, Any] | Callable[[], dict[str, Any]], select: str | None = None
    ) -> bool:
        """One step to undo. A refusal is shown on the page."""
        before = self.selected
        try:
            self.selected = before if select is None else select
            self.panel.change(text, self._undated(changes() if callable(changes) else changes))
        except InputError as error:
            self.selected = before
            self.panel.show_problem(str(error))
            return False
        self.selected_changed.emit()
        return True

    def _undated(self, changes: dict[str, Any]) -> dict[str, Any]:
        """A scenario from a date is no longer one once it has moves of its own."""
        shocks, dates = changes.get("shocks", {}), changes.get("shock_dates", self.settings.shock_dates)
        return changes | {"shock_dates": {name: date for name, date in dates.items() if not shocks.get(name)}}

    @property
    def shocks(self) -> dict[str, dict[str, float]]:
        """For reading: with the moves of those from a date."""
        return (self.stress.settings if self.stress else self.settings).shocks

    def bring_into_view(self, name: str) -> None:
        """A scenario whose moves were typed may lie off the canvas. Then the picture is made anew, with room for it."""
        shapes = charts.drawn(self.stress) if self.stress else []
        if any(shape.name == name and (abs(shape.vertices) > self.reach).any() for shape in shapes):
            self._pictured = None
            self.follow()

    def placing(self, name: str, shape: Shape) -> dict[str, Any]:
        """The changes that keep a shape of the canvas under this name."""
        assert self.stress is not None
        settings, pair = self.settings, self.stress.pair_names
        if shape.kind == "point":
            return {"shocks": {**settings.shocks, name: dict(zip(pair, shape.vertices[0].tolist(), strict=True))}}
        pairs = {key: each for key, each in settings.region_pairs.items() if key != name}
        pairs |= {} if self.stress.pair == (0, 1) and settings.variables else {name: pair}
        if shape.kind == "loss":
            return {"loss_regions": {**settings.loss_regions, name: shape.loss}, "region_pairs": pairs}
        return {"regions": {**settings.regions, name: Polygon(shape.vertices).starts}, "region_pairs": pairs}

    def add_shock(self, wanted: str, moves: dict[str, float]) -> None:
        """With no moves, it is the scenario of the date `wanted`."""
        settings = self.settings
        name = free_name(wanted, settings.names)
        dates = settings.shock_dates | ({} if moves else {name: wanted})
        self.edit(f"add {name}", {"shocks": {**settings.shocks, name: moves}, "shock_dates": dates}, name)
        self.bring_into_view(name)

    def remove(self, names: list[str]) -> None:
        if names:
            self.edit(f"delete {names[0] if len(names) == 1 else 'scenarios'}", removed(self.settings, names), "")

    def intervals(self, name: str) -> list[Span]:
        """From the result, once it has caught up. Those of a result that has since been corrected are not shown."""
        result = self.panel.current_result
        if result is None or result.corrections:
            return []
        table = result.tables["shocks" if name in self.settings.shocks else "regions"]
        rows = table.where(table["name"] == name)
        return list(zip(rows["years_low"].tolist(), rows["years_high"].tolist(), strict=True))

    def keep_picture(self, picture: Chart, periods: tuple[float, ...]) -> None:
        """One that the slider has already drawn, for the settings that it is about to make."""
        assert self._fitted is not None
        self.picture, self._pictured = picture, self._picture_key(self._fitted[0], periods)

    def _picture_key(self, fit: str, periods: tuple[float, ...]) -> object:
        settings = self.settings
        return fit, settings.pair, periods, settings.comparisons, settings.positions, settings.exact_revaluation

    def follow(self) -> None:
        """Catch up with the settings: at once if the model and its picture still hold, and else through a job."""
        entry, settings, study = self.panel.entry, self.settings, self.panel.document.study
        assert isinstance(entry, Analysis)
        fit = study.fingerprint(entry, "fit")
        fitted = self._fitted[1] if self._fitted and self._fitted[0] == fit else None
        key, self.stress = self._picture_key(fit, settings.periods), None
        wanted = (key, settings.shocks, settings.regions)
        if fitted and key == self._pictured:
            stress = StressTest.of(fitted, settings)
            unread = sum(not fitted.recall(("reading", *stress.key(each.name))) for each in charts.drawn(stress))
            self.stress = stress if stress.is_prepared and (unread <= _AT_ONCE or self._answered == wanted) else None
        # The analysis fits the model first. Its result says that the model is in the cache, or can be built.
        ready = fitted or self.panel.document.results.matches(entry.id)
        if self.stress is None and ready and not (self._asked == wanted and self.panel.is_computing("model")):
            self._asked = wanted

            def work(context: Context) -> tuple[Fitted, tuple[float, float], Chart]:
                stress = StressTest.of(
                    fitted or context.remember((fit,), lambda: fit_stress(settings, context)), settings
                )
                stress.prepare(context.progress.part(0.0, 0.3))
                Readings.of(stress, context.progress.part(0.3, 1.0))
                reach = charts.reach_of(stress)
                return stress.fitted, reach, charts.background(stress, settings.periods, reach)

            def done(found: tuple[Fitted, tuple[float, float], Chart]) -> None:
                self._fitted, self.reach, self.picture, self._pictured = (fit, found[0]), found[1], found[2], key
                self._answered = wanted
                if self.panel.document.study.find(entry.id):
                    self.follow()

            self.panel.compute("model", f"Canvas of {entry.name}", work, done)
        if self.selected not in settings.names:
            self.selected = ""
        self._announce()

    def _announce(self) -> None:
        """Editors are disabled while the model catches up. The one that had the keyboard then gets it back."""
        held = QApplication.focusWidget()
        self.changed.emit()
        if held and not held.isEnabled():
            self._displaced = held, QApplication.focusWidget()
        elif self.stress and self._displaced:
            (editor, stand_in), self._displaced = self._displaced, None
            if held is stand_in and isValid(editor) and editor.isVisible():
                editor.setFocus()
