"""Ctrl+K: gather the window's pages, settings and commands, and go to the one that is chosen."""

import re
from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QMenu, QTabWidget

from app.file_actions import commit_typing
from app.window import MainWindow
from core.base.notices import info
from core.base.settings import Field, fields
from core.study.kinds import KINDS
from core.study.study import Analysis, Data, Entry
from models.document import Page
from models.search import Hit
from resources.manual import glossary
from widgets.controls.revealing import can_reveal, reveal
from widgets.panels import loaded_panel
from widgets.shell.search_dialog import SearchDialog

_NOT_SHOWN = "setting_not_shown"


def search(window: MainWindow) -> None:
    commit_typing()
    dialog = SearchDialog(window, list(hits_of(window)))

    def finished() -> None:
        dialog.deleteLater()
        if dialog.chosen:
            window.activateWindow()
            window.messages.withdraw(_NOT_SHOWN)
            QTimer.singleShot(0, window, dialog.chosen.act)

    dialog.finished.connect(finished)
    dialog.open()


def hits_of(window: MainWindow) -> Iterator[Hit]:
    """Pages first, then what is on this page, the commands, the settings of other pages, and the glossary."""
    navigator = window.workspace.navigator
    pages = [row.entry for row in navigator.outline.rows if row.entry]
    for page in pages:
        sort = KINDS[page.kind].title if isinstance(page, Analysis) else ""
        yield Hit(page.name, "Page", partial(window.document.show_requested.emit, page.id), sort, sort)
    yield from _tabs(window)
    yield from (hit for page in pages if page.id == navigator.current for hit in _settings(window, page))
    for menu in (*window.menuBar().findChildren(QMenu), navigator.add_menu):
        if menu.menuAction() in window.menuBar().actions():
            yield from _commands(menu, _plain(menu.title()))
    yield from (hit for page in pages if page.id != navigator.current for hit in _settings(window, page))
    for entry in glossary():
        yield Hit(entry.heading, "Glossary", partial(window.help.open_at, entry.address))


def _plain(text: str) -> str:
    return re.sub("&(.)", r"\1", text)


def _commands(menu: QMenu, path: str) -> Iterator[Hit]:
    """Those that can be used now."""
    if not (menu.isEnabled() and menu.menuAction().isEnabled()):
        return
    menu.aboutToShow.emit()  # some menus are filled or enabled only then
    inner = {each.menuAction(): each for each in menu.findChildren(QMenu)}
    for action in menu.actions():
        if action in inner:
            yield from _commands(inner[action], f"{path} ▸ {_plain(action.text())}")
        elif action.text() and action.isEnabled() and action.isVisible():
            keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            yield Hit(_plain(action.text()), f"{path}   {keys}".strip(), action.trigger)


def _tabs(window: MainWindow) -> Iterator[Hit]:
    if (panel := window.workspace.panel) and panel.isVisible():
        for tabs in panel.findChildren(QTabWidget):
            for at in range(tabs.count()):
                if (tab := tabs.widget(at)) and can_reveal(tab, panel):
                    yield Hit(_plain(tabs.tabText(at)), "Tab of this page", partial(reveal, tab, panel))


def _settings(window: MainWindow, page: Entry | Page) -> Iterator[Hit]:
    if not (isinstance(page, Page) or window.document.study.shared):
        for field in fields(type(page.dataset.recipe if isinstance(page, Data) else page.settings)).values():
            if field.key == "data" and isinstance(page, Analysis) and not loaded_panel(page.kind).uses_data:
                continue
            act = partial(_show_setting, window, page, field)
            yield Hit(field.setting.label, f"Setting of {page.name}", act, field.setting.help, field.key)


def _show_setting(window: MainWindow, page: Entry, field: Field) -> None:
    window.document.show_requested.emit(page.id)
    if (panel := window.workspace.panel) and not panel.show_setting(field):
        text = (
            f'"{field.setting.label}" has no field on this page just now. Either it does not apply to the present '
            "choices, or it is set from a table, a button or a study file. F1 opens this page's manual."
        )
        window.messages.show_notice(info(_NOT_SHOWN, text))
