"""The navigator beside the page of the selected entry."""

import logging
from collections.abc import Generator
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QStackedWidget, QWidget

from models.document import OVERVIEW, Document
from widgets.controls.basics import label, row, splitter
from widgets.panels import page_key, panel_class
from widgets.shell.navigator import Navigator

if TYPE_CHECKING:
    from widgets.panels.base import Panel

log = logging.getLogger(__name__)


class Workspace(QWidget):
    """A page is built when its entry is first selected, and kept while the entry exists."""

    def __init__(self, document: Document, data_actions: list[QAction]) -> None:
        super().__init__()
        self._document = document
        self._panels: dict[int, Panel] = {}
        self._opened: set[int] = set()
        self.navigator = Navigator(document, data_actions)
        self._stack = QStackedWidget()
        self._blank = label("This study is empty. Use Add to import data or to start an analysis.", "muted")
        self._blank.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack.addWidget(self._blank)
        self.setLayout(row(splitter("navigator", (self.navigator, 174), (self._stack, 1106), ruled=True)))
        self._steps: Generator[bool, None, None] | None = None
        self._timer = QTimer(self, singleShot=True, interval=1)
        self._timer.timeout.connect(self._step)
        self.navigator.selected.connect(self._show)
        self.navigator.needed.connect(self._finish)
        document.changed.connect(self._drop_orphans)

    @property
    def opening(self) -> bool:
        return self._steps is not None

    @property
    def panel(self) -> "Panel | None":
        self._finish()
        current = self.navigator.current or 0
        return self._panels[current] if current in self._opened else None

    @property
    def manual_page(self) -> str:
        return self.panel.manual_page if self.panel else "window.md"

    def turn_page(self, step: int) -> None:
        pages = [row.entry.id for row in self.navigator.outline.rows if row.entry]
        if self.navigator.current in pages:
            self.navigator.select(pages[(pages.index(self.navigator.current) + step) % len(pages)], at_once=False)

    def stop_opening(self) -> None:
        steps, self._steps = self._steps, None
        if steps:
            steps.close()

    def _show(self, entry_id: int | None) -> None:
        self.stop_opening()
        self._steps = self._showing(entry_id)
        self._step()

    def _step(self) -> None:
        # Taken out while it runs, since building a page may itself ask for `panel` or select another.
        steps, self._steps, wanted = self._steps, None, self.navigator.current
        if steps and next(steps, False) and wanted == self.navigator.current:
            self._steps = steps
            self._timer.start()

    def _finish(self) -> None:
        while self._steps:
            self._step()

    def _showing(self, entry_id: int | None) -> Generator[bool, None, None]:
        """A first visit pauses between building, styling, filling and painting, so that the window takes input."""
        panel = self._panels.get(entry_id or 0)
        is_new = entry_id is not None and entry_id not in self._opened
        if is_new:
            yield True
        entry = OVERVIEW if entry_id == OVERVIEW.id else self._document.study.find(entry_id or 0)
        if entry and panel is None:
            panel = self._panels[entry.id] = panel_class(page_key(entry))(self._document, entry.id)
            self._stack.addWidget(panel)
            yield True
        if entry and panel and is_new:
            for _ in panel.opening:
                yield True
            self._opened.add(entry.id)
            log.info("Built a %s page", page_key(entry))
        self._stack.setUpdatesEnabled(not is_new)
        self._document.jobs.first_painting = is_new
        try:
            self._stack.setCurrentWidget(panel if entry and panel else self._blank)
            self._document.results.focus(entry_id)
            if is_new:
                yield True
                self._stack.setUpdatesEnabled(True)
                yield True
        finally:
            self._document.jobs.first_painting = False
            self._stack.setUpdatesEnabled(True)

    def _drop_orphans(self) -> None:
        for entry_id in [key for key in self._panels if key != OVERVIEW.id and not self._document.study.find(key)]:
            panel = self._panels.pop(entry_id)
            self._opened.discard(entry_id)
            self._stack.removeWidget(panel)
            panel.dispose()
