"""What every page has: settings in a narrow column, and the answer beside them."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, ClassVar, Generic, TypeVar

import msgspec
from PySide6.QtCore import Qt, SignalInstance
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGraphicsOpacityEffect, QLayout, QStackedWidget, QWidget

from core import VERSION
from core.base.errors import InputError
from core.base.export import write_csv
from core.base.money import Money
from core.base.notices import Notice, Remedy, failure, info
from core.base.progress import Progress
from core.base.result import Figure, Result, Table
from core.base.settings import Field, Settings
from core.data.dataset import Dataset
from core.simulation.blocks import serial_blas
from core.study.context import Context
from core.study.corrections import corrected_notices
from core.study.key_figures import key_figures
from core.study.kinds import KINDS, kind
from core.study.running import expected_time
from core.study.settings import AnalysisSettings
from core.study.study import Analysis, Entry
from models.document import Document
from models.jobs import Job
from models.results import Status
from widgets.charts.chart_view import ChartView
from widgets.controls import file_dialogs
from widgets.controls.basics import Overflow, button, column, holding, label, row, set_text, settings_column, splitter
from widgets.controls.fields import Choice
from widgets.controls.figures import FigureRow
from widgets.controls.form import Form
from widgets.controls.notices import NoticeList
from widgets.controls.revealing import named_like, reveal
from widgets.controls.table_view import ResultView, TableView

S = TypeVar("S", bound=AnalysisSettings)
T = TypeVar("T")
# A full-HD screen at 200% leaves the window 960 × 500. There the results scroll, rather than crush their charts.
_LEAST_WIDTH, _LEAST_HEIGHT = 530, 600
_EDITED_IN = {"book": "data"} | dict.fromkeys(("margins", "lower_margins", "upper_margins"), "margin")


class Panel(QWidget):
    """The page of one entry of the study. It is refreshed only while on screen."""

    manual_page: ClassVar[str]
    """What F1 opens."""
    edited_in: ClassVar[dict[str, str]] = {}
    """For the search: the key of the editor, or the name of the tab, that serves a setting with none of its own."""

    def __init__(self, document: Document, entry_id: int, settings: type[Settings]) -> None:
        super().__init__()
        self.document, self.entry_id, self.settings_type = document, entry_id, settings
        self.form = Form(settings, self.change)
        self.headline = label(role="headline", wrap=True)
        self.headline.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.badge = label(role="badge")
        self.notices = NoticeList()
        self.notices.remedy_chosen.connect(self._apply)
        self._problem: Notice | None = None
        self._notices: list[Notice] = []
        self._side_jobs: set[tuple[int, str]] = set()
        self._pending = True
        self._unplaced: list[tuple[QLayout, QWidget]] = []
        self.opening = chain(self._opening_steps(), self._building_plots())
        """The work that is left before its first showing, in steps short enough for the window to take input."""
        self._heard: list[tuple[SignalInstance, Callable[..., None]]] = []
        self.listen(document.changed, self._refresh_if_shown)

    def listen(self, signal: SignalInstance, slot: Callable[..., None]) -> None:
        """To a signal that outlives the page, until the page is disposed of."""
        signal.connect(slot)
        self._heard.append((signal, slot))

    def _opening_steps(self) -> Iterator[None]:
        """Qt styles a pane as it joins the window, which takes as long as building it."""
        while self._unplaced:
            place, pane = self._unplaced.pop(0)
            place.addWidget(pane)
            yield

    def _building_plots(self) -> Iterator[None]:
        """Of the charts that will be in view at first."""
        for chart in self.findChildren(ChartView):
            if chart.isVisibleTo(self):
                _ = chart.plot
                yield

    def lay_out(self, body: QWidget, *actions: QWidget | QLayout) -> None:
        """`actions` stay in view under the settings, however far those are scrolled."""
        settings = settings_column(self.form)
        side = holding(column(settings, column(*actions, margin=12), spacing=0, grow=settings), "side")
        side.setMinimumWidth(270)
        top = row(self.headline, column(self.badge, None), grow=self.headline)
        main = Overflow(holding(column(top, self.notices, body, margin=16, grow=body), "surface"), _LEAST_HEIGHT)
        main.setMinimumWidth(_LEAST_WIDTH)
        self._unplaced = [(row(), side), (row(), main)]
        left, right = (holding(place) for place, _ in self._unplaced)
        self.setLayout(row(splitter("panel", (left, 320), (right, 785), ruled=True)))
        self.badge.hide()
        for table in body.findChildren(TableView):
            table.rejected.connect(self.show_problem)
            if isinstance(table, ResultView):
                table.export_requested.connect(self.export_table)

    @property
    def entry(self) -> Entry:
        entry = self.document.study.find(self.entry_id)
        assert entry is not None
        return entry

    def refresh(self) -> None:
        """Show the entry as it is now."""
        raise NotImplementedError

    def run(self) -> None:
        """The page's primary action."""

    def change(self, text: str, changes: dict[str, Any]) -> None:
        """One undoable edit, or `InputError`."""
        self.document.change(self.entry_id, text, **changes)

    def compute(self, slot: str, title: str, work: Callable[[Context], T], done: Callable[[T], None]) -> None:
        """Work for the screen alone, such as the picture of a selected row. It replaces the last job of its `slot`."""
        study, cache = self.document.study, self.document.results.cache

        def in_context(progress: Progress) -> T:
            with serial_blas():
                return work(Context(progress, cache, study))

        self._side_jobs.add((id(self), slot))
        self.document.jobs.submit(Job((id(self), slot), title, in_context, done, self.show_problem))

    def export_table(self, table: Table) -> None:
        if chosen := file_dialogs.csv_to_save(self, "Save the table", table.title or "Table"):
            path, marks = chosen
            self.compute(
                str(path), f"Saving {path.name}", lambda c: write_csv(table, path, c.progress, marks), lambda _: None
            )

    def show_setting(self, field: Field) -> bool:
        """Go to its editor, or else to the tab or the button that is named like it. False if there is none."""
        key = (_EDITED_IN | self.edited_in).get(field.key, field.key)
        editors = [each for own in {key, field.key} for each in self.findChildren(QWidget, own)]
        # Another form of the page, such as that of one risk, may use the same key.
        editors.sort(key=lambda each: each.accessibleDescription() != field.setting.help)
        label = field.setting.label if key == field.key else key
        return any(reveal(each, self) for each in editors or named_like(self, label, key))

    def is_computing(self, slot: str) -> bool:
        return (id(self), slot) in self.document.jobs

    def show_notices(self, notices: list[Notice]) -> None:
        self._notices = notices
        self.notices.show_notices([*([self._problem] if self._problem else []), *notices])

    def show_problem(self, problem: Notice | str) -> None:
        """An error that lasts until the next edit."""
        self._problem = failure("refused", problem) if isinstance(problem, str) else problem
        self.show_notices(self._notices)

    def dispose(self) -> None:
        while self._heard:
            signal, slot = self._heard.pop()
            signal.disconnect(slot)
        for key in self._side_jobs:
            self.document.jobs.cancel(key)
        self.deleteLater()

    def _apply(self, remedy: Remedy) -> None:
        try:
            self.document.apply(self.entry_id, remedy)
        except InputError as error:
            self.show_problem(str(error))

    def _refresh_if_shown(self) -> None:
        self._problem = None
        self._pending = not self.isVisible()
        if not self._pending and self.document.study.find(self.entry_id):
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if self._pending:
            self._refresh_if_shown()


class _SourceChoice(Choice):
    """A dataset by its name, or a book as a tuple of its name."""

    book: str | None = None

    def set_value(self, value: Any) -> None:
        super().set_value(value if self.book is None else (self.book,))


class AnalysisPanel(Panel, Generic[S]):
    """A subclass fills `form` in `build_form` or `build`, returns the body from `build`, and draws in `show_result`."""

    action = "Run"
    uses_data, only_books = True, False
    without_data = "None (typed)"

    def __init__(self, document: Document, entry_id: int) -> None:
        entry = document.study.find(entry_id)
        assert isinstance(entry, Analysis)
        self.kind = kind(entry.kind)
        super().__init__(document, entry_id, self.kind.settings)
        self.result: Result | None = None
        """As it is shown, in the study's unit of money."""
        self.money = Money()
        self._raw: Result | None = None
        self.data_choice = self.form.add("data", _SourceChoice(), changes=self._with_data)
        self.form.set_row_visible(self.data_choice, self.uses_data)
        self.figures = FigureRow()
        self.run_button = button(self.action, self.run, "primary")
        self._empty = label(role="muted", wrap=True)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.listen(document.results.changed, self._result_changed)

    def _opening_steps(self) -> Iterator[None]:
        self.build_form()
        yield
        body = self.build()
        self._answer = holding(column(self.figures, body, spacing=12, grow=body))
        self._pages = QStackedWidget()
        self._pages.addWidget(self.before_result(self._empty))
        self._pages.addWidget(self._answer)
        self._fade = QGraphicsOpacityEffect(self.figures, opacity=0.45)
        self.figures.setGraphicsEffect(self._fade)
        self.lay_out(self._pages, *self.more_actions(), self.run_button)
        yield
        yield from super()._opening_steps()
        self._show_choices()
        self._pages.setCurrentIndex(1 if self.document.results.result(self.entry_id) else 0)
        yield

    def build_form(self) -> None:
        """A page with a long form fills it here, so that no single step of opening is long."""

    def build(self) -> QWidget:
        raise NotImplementedError

    def before_result(self, message: QWidget) -> QWidget:
        """What stands in place of the body while there is no result. `message` says why there is none."""
        return message

    def more_actions(self) -> list[QWidget]:
        """Buttons that stand above the primary one."""
        return []

    def show_settings(self, settings: S) -> None:
        """Tell editors what they need beyond their own value. The form's values are set afterwards."""

    def show_result(self, result: Result) -> None:
        """Called once for each new result, which may be partial or out of date."""
        raise NotImplementedError

    def headline_of(self, result: Result) -> str:
        """A page that shows a live answer of its own can give just the subject here."""
        return result.headline

    @property
    def settings(self) -> S:
        entry: Any = self.entry
        settings: S = entry.settings
        return settings

    @property
    def dataset(self) -> Dataset | None:
        return self.document.study.dataset_of(self.settings)

    @property
    def current_result(self) -> Result | None:
        """The result on show, unless the data or settings have changed since."""
        shown = self._raw is self.document.results.result(self.entry_id)
        return self.result if shown and self.document.results.matches(self.entry_id) else None

    def variable_names(self) -> tuple[str, ...] | None:
        """The dataset's, or a book's factors once a result has named them; `None` where there is neither."""
        if self.settings.book_name and self.result and "factors" in self.result.parts:
            return tuple(self.result.parts["factors"])
        return None if not self.settings.has_data else self.dataset.variables() if self.dataset else ()

    def changes_to(self, settings: S) -> dict[str, Any]:
        return msgspec.structs.asdict(settings)

    def run(self) -> None:
        self.document.results.run(self.entry_id)

    def refresh(self) -> None:
        self._show_choices()
        self._show_status()

    def _show_choices(self) -> None:
        entry = self.entry
        assert isinstance(entry, Analysis)
        no_data = [] if KINDS[entry.kind].needs_data else [(None, self.without_data)]
        study = self.document.study
        books = [((name,), f"Book: {name}") for name in study.books if KINDS[entry.kind].takes_book]
        others = [] if self.only_books else [*((name, name) for name in study.datasets), *no_data]
        self.data_choice.book = self.settings.book_name
        self.data_choice.set_choices([*books, *others])
        self._show_form()

    def _show_form(self) -> None:
        self.show_settings(self.settings)
        self.form.show_settings(self.settings)

    def _with_data(self, name: str | tuple[str] | None) -> dict[str, Any]:
        if isinstance(name, tuple):
            return self.changes_to(self.kind.with_book(self.settings, name[0]))
        return self.changes_to(self.kind.with_data(self.settings, name, self.document.study.datasets.get(name or "")))

    def _result_changed(self, entry_id: int) -> None:
        if entry_id == self.entry_id:
            if self.isVisible():
                self._show_status()
            else:
                self._pending = True

    def _show_status(self) -> None:
        results = self.document.results
        status, result, error = (
            results.status(self.entry_id),
            results.result(self.entry_id),
            results.error(self.entry_id),
        )
        running, matches = status is Status.RUNNING, results.matches(self.entry_id)
        self.run_button.setText("Working…" if running else self.action)
        self._empty.setText("Working…" if running else "" if error else f"Press {self.action} to see the results.")
        self._pages.setCurrentIndex(1 if result else 0)
        entry: Any = self.entry
        money = key_figures(entry, result, self.document.study).money if result else self.money
        self.headline.setText(money.in_text(self.headline_of(result)) if result else entry.name)
        self.headline.setEnabled(matches or not result)
        self._fade.setEnabled(not matches)
        unfinished = "" if not result or result.complete else "Still working" if running else "Not finished"
        set_text(self.badge, "Out of date" if result and not matches else unfinished)
        notices = [error] if error else list(result.notices if result else ())
        notices[:0] = corrected_notices(result) if result and not error else []
        if (running or not (result and matches)) and (wait := expected_time(self.document.study, entry)):
            notices.insert(0, info("long_wait", wait))
        if result and result.version != VERSION:
            notices.append(
                info("older_version", f"Cotail {result.version} computed this. Press {self.action} to use {VERSION}.")
            )
        self.show_notices(notices)
        if result and (result is not self._raw or money != self.money or self.result is None):
            self._raw, self.money, self.result = result, money, money.result(result)
            if self.settings.book_name:  # the result names its factors
                self._show_form()
            self.figures.show_figures(self.result.figures)
            self.show_result(self.result)

    def show_summary(self, headline: str, figures: tuple[Figure, ...]) -> None:
        """For a page that words its own answer."""
        self.headline.setText(self.money.in_text(headline))
        self.figures.show_figures(self.money.figures(figures))
