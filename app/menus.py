"""The menu bar."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSettings
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from app.reporting import ask_for_report
from app.rolling import ask_to_roll
from app.safety import describe
from app.searching import search
from app.sharing import ask_for_copy
from app.window import MainWindow
from core import VERSION
from core.base.notices import info
from models.recovery import leftovers
from models.tasks import TASKS
from resources import NOTICES, examples
from widgets.controls.basics import literal
from widgets.theme import MODES, theme

Key = QKeySequence.StandardKey


def add_action(menu: QMenu, text: str, act: Callable[[], object], key: Key | str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(key))
    action.triggered.connect(lambda: act())
    return action


def main_window() -> MainWindow:
    """With its menus, which reach every part of it."""
    window = MainWindow()
    bar, files, document, navigator = window.menuBar(), window.files, window.document, window.workspace.navigator

    menu = bar.addMenu("&File")
    add_action(menu, "&New study", files.new, Key.New)
    jobs = menu.addMenu("Start a jo&b")
    for task in TASKS:
        add_action(jobs, task.title, partial(window.tasks.open, task))
    add_action(menu, "&Open…", files.open, Key.Open)
    recent = menu.addMenu("Open &recent")
    recent.aboutToShow.connect(partial(_list_recent, window, recent))
    shipped = menu.addMenu("Open an &example")
    for example in examples():
        add_action(shipped, literal(example.title), partial(files.take, [example.path]))
    lost = menu.addMenu("Reco&ver unsaved work")
    lost.aboutToShow.connect(partial(_list_leftovers, window, lost))
    menu.addSeparator()
    menu.addActions(window.data_actions)
    menu.addSeparator()
    add_action(menu, "&Save", files.save, Key.Save)
    add_action(menu, "Save &as…", partial(files.save, ask_for_name=True), "Ctrl+Shift+S")
    share = add_action(menu, "Save a &copy to share…", partial(ask_for_copy, window))
    add_action(menu, "Re&port…", document.report_requested.emit, "Ctrl+R")
    add_action(menu, "Roll &forward…", document.roll_requested.emit)
    document.roll_requested.connect(partial(ask_to_roll, window))
    document.report_requested.connect(partial(ask_for_report, window))
    menu.addSeparator()
    add_action(menu, "&Quit", window.close, "Ctrl+Q")

    menu = bar.addMenu("&Edit")
    undo, redo = document.history.createUndoAction(menu, "&Undo"), document.history.createRedoAction(menu, "&Redo")
    undo.setShortcut(Key.Undo)
    redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
    menu.addActions([undo, redo])
    menu.addSeparator()
    menu.addActions(navigator.entry_actions)

    bar.addMenu(navigator.add_menu)

    menu = bar.addMenu("&Run")
    add_action(menu, "&Run this page", window.run_page, "F5")
    add_action(menu, "Run &all that are out of date", document.results.run_all, "Ctrl+F5")
    add_action(menu, "&Cancel", document.jobs.cancel_all, "Ctrl+.")
    menu.addSeparator()
    add_action(menu, "&Validate the study", window.validate)
    add_action(menu, "Verify the &stored results", partial(_verify, window))
    need_data = [share, jobs.menuAction(), *window.data_actions]
    need_data += [each for each in menu.actions() if each.text() != "&Cancel"]
    document.replaced.connect(partial(_allow, window, need_data))

    menu = bar.addMenu("&View")
    finding = add_action(menu, "&Search pages, settings and commands…", partial(search, window), "Ctrl+K")
    navigator.search_requested.connect(finding.trigger)
    menu.addSeparator()
    add_action(menu, "&Next page", partial(window.workspace.turn_page, 1), "Ctrl+PgDown")
    add_action(menu, "&Previous page", partial(window.workspace.turn_page, -1), "Ctrl+PgUp")
    menu.addSeparator()
    group = QActionGroup(menu)
    for mode, text in MODES:
        action = add_action(menu, text, partial(_choose_theme, mode))
        action.setCheckable(True)
        action.setChecked(mode == theme().mode)
        group.addAction(action)

    menu, guide = bar.addMenu("&Help"), window.help
    add_action(menu, "&Help on this page", guide.on_page, "F1")
    add_action(menu, "A ten-minute &tour", partial(guide.open_at, "tour.md"))
    add_action(menu, "&Glossary", partial(guide.open_at, "glossary.md"))
    add_action(menu, "Ke&ys", partial(guide.open_at, "window.md#keys"))
    menu.addSeparator()
    need_data.append(add_action(menu, "Check the &known answers", partial(_check_known_answers, window)))
    add_action(menu, "Show the &log", guide.show_log)
    if NOTICES.exists():
        add_action(menu, "Third-party l&icences", guide.show_licences)
    about = info("about", f"Cotail {VERSION}. It works offline and opens no network connection.")
    add_action(menu, "&About Cotail", partial(window.messages.show_notice, about))
    return window


def _allow(window: MainWindow, actions: list[QAction]) -> None:
    """Nothing can be added to a copy to share, or run in it."""
    navigator, own = window.workspace.navigator, not window.document.study.shared
    navigator.add_menu.setEnabled(own)
    for action in actions:
        action.setEnabled(own)
    for action in navigator.entry_actions:  # the navigator enables these itself
        action.setVisible(own)


def _list_leftovers(window: MainWindow, menu: QMenu) -> None:
    menu.clear()
    for leftover in leftovers():
        add_action(menu, literal(describe(leftover)), partial(window.safety.recover, leftover))
    if menu.isEmpty():
        menu.addAction("There is none").setEnabled(False)


def _list_recent(window: MainWindow, menu: QMenu) -> None:
    menu.clear()
    for path in window.files.recent():
        add_action(menu, literal(str(path)), partial(window.files.take, [path]))
    if menu.isEmpty():
        menu.addAction("None yet").setEnabled(False)


def _verify(window: MainWindow) -> None:
    from widgets.panels.review.verifying import verify  # it loads the engine

    verify(window, window.document)


def _check_known_answers(window: MainWindow) -> None:
    document = window.document
    present = next((each.id for each in document.study.analyses if each.kind == "known_answers"), None)
    page = present or document.add_analysis("known_answers", None)
    document.show_requested.emit(page)
    document.results.run(page)


def _choose_theme(mode: str) -> None:
    QSettings().setValue("theme", mode)
    theme().apply(mode)
