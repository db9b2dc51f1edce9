"""What the Help menu opens: the manual, the log and the licences."""

from functools import cached_property

from PySide6.QtWidgets import QWidget

from app.log import log_path, recent_lines
from resources import NOTICES
from widgets.shell.manual_window import ManualWindow
from widgets.shell.text_window import TextWindow
from widgets.shell.workspace import Workspace
from widgets.tips import glossary_entry_on_show


class Help:
    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        self._window, self._workspace = window, workspace

    @cached_property
    def manual(self) -> ManualWindow:
        return ManualWindow(self._window)

    def open_at(self, address: str) -> None:
        self.manual.open_at(address)

    def on_page(self) -> None:
        page = self._workspace.manual_page if self._workspace.isVisible() else "tour.md"
        self.open_at(glossary_entry_on_show() or page)

    def show_log(self) -> None:
        TextWindow(self._window, "Log", recent_lines() or "The log is empty.", log_path(), at_end=True).show()

    def show_licences(self) -> None:
        TextWindow(self._window, "Third-party licences", NOTICES.read_text(encoding="utf-8"), NOTICES).show()
