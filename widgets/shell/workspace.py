"""The navigator beside the page of the selected entry."""

import logging
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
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
        self.navigator = Navigator(document, data_actions)
        self._stack = QStackedWidget()
        self._blank = label("This study is empty. Use Add to import data or to start an analysis.", "muted")
        self._blank.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack.addWidget(self._blank)
        self.setLayout(row(splitter("navigator", (self.navigator, 174), (self._stack, 1106), ruled=True)))
        self.navigator.selected.connect(self._show)
        document.changed.connect(self._drop_orphans)

    @property
    def panel(self) -> "Panel | None":
        return self._panels.get(self.navigator.current or 0)

    @property
    def manual_page(self) -> str:
        return self.panel.manual_page if self.panel else "window.md"

    def turn_page(self, step: int) -> None:
        pages = [row.entry.id for row in self.navigator.outline.rows if row.entry]
        if self.navigator.current in pages:
            self.navigator.select(pages[(pages.index(self.navigator.current) + step) % len(pages)])

    def _show(self, entry_id: int | None) -> None:
        entry = OVERVIEW if entry_id == OVERVIEW.id else self._document.study.find(entry_id or 0)
        if entry and entry.id not in self._panels:
            self._panels[entry.id] = panel_class(page_key(entry))(self._document, entry.id)
            log.info("Built a %s page", page_key(entry))
            self._stack.addWidget(self._panels[entry.id])
        self._stack.setCurrentWidget(self._panels[entry.id] if entry else self._blank)
        self._document.results.focus(entry_id)

    def _drop_orphans(self) -> None:
        for entry_id in [key for key in self._panels if key != OVERVIEW.id and not self._document.study.find(key)]:
            panel = self._panels.pop(entry_id)
            self._stack.removeWidget(panel)
            panel.dispose()
