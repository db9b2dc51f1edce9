"""A user who does random things to the window, through its real controls."""

import random
from collections import Counter

from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QCheckBox,
    QComboBox,
    QHeaderView,
    QSlider,
    QTabWidget,
    QWidget,
)

from core.study.kinds import KINDS
from tests.driver import LEFT, click_cell, pause, type_into
from widgets.controls.fields import TextField

TEXTS = (
    "", "0", "1", "2", "3", "7", "-1", "-0.3", "0.001", "0.25", "0.5", "0.9", "0,99", "95%", "99.9", "1e-9", "40",
    "250", "2000", "10k", "1e300", "nan", "A", "A; B", "1; 2", "2021-06-30", "<b>x</b>",
)  # fmt: skip
MOST_ENTRIES = 32


class RandomUser:
    """The seed fixes the choices, but not what is on offer: that depends on which jobs have ended."""

    def __init__(self, driver, seed):
        self.driver, self.document, self.random = driver, driver.document, random.Random(seed)
        self.done = Counter()
        self.trail = []
        QTimer(driver.window, interval=100, timeout=self._walk_away).start()  # some dialogs wait for an answer
        self._weights = {
            self.type: 22, self.choose: 10, self.toggle: 4, self.slide: 1, self.click_row: 6, self.type_cell: 4,
            self.press: 5, self.turn_tab: 9, self.turn_page: 6, self.run: 7, self.cancel: 4, self.undo: 12,
            self.redo: 4, self.add: 0.5, self.duplicate: 0.3, self.delete: 0.7, self.wait: 4,
        }  # fmt: skip

    def act(self):
        """One action. An action that finds nothing to work on returns nothing, and another is drawn."""
        what = None
        while not what:
            (action,) = self.random.choices(list(self._weights), self._weights.values())
            page = self.driver.panel.entry.name if self.driver.panel else ""
            self.trail.append(f"{page}: {action.__name__}")
            what = action()
            self.trail[-1:] = [f"{self.trail[-1]} {what}"] if what else []
        self.done[action.__name__] += 1
        del self.trail[:-30]
        pause(0)
        self._walk_away()

    def _walk_away(self):
        """From whatever has opened: a menu, a dialog, the presentation."""
        for window in QApplication.topLevelWidgets():
            if window.isVisible() and window is not self.driver.window:
                window.close()

    def _any(self, kind, suits=lambda widget: True):
        found = self.driver.panel.findChildren(kind) if self.driver.panel else []
        offered = [widget for widget in found if widget.isVisible() and widget.isEnabled() and suits(widget)]
        return self.random.choice(offered) if offered else None

    def type(self):
        if field := self._any(TextField):
            what = (field.accessibleName(), self.random.choice(TEXTS))
            type_into(field, what[1])
            return what
        return None

    def choose(self):
        if box := self._any(QComboBox, lambda box: box.count() > 1):
            what = (box.accessibleName(), self.random.choice([Qt.Key.Key_Up, *[Qt.Key.Key_Down] * 2, Qt.Key.Key_End]))
            QTest.keyClick(box, what[1])
            return what
        return None

    def toggle(self):
        return self._click(self._any(QCheckBox))

    def press(self):
        return self._click(self._any(QAbstractButton))

    def _click(self, button):
        if button is None:
            return None
        what = button.text() or button.accessibleName() or "?"
        QTest.keyClick(button, Qt.Key.Key_Space)
        return what

    def slide(self):
        if slider := self._any(QSlider):
            QTest.keyClick(slider, self.random.choice([Qt.Key.Key_PageUp, Qt.Key.Key_PageDown, Qt.Key.Key_End]))
            return "a slider"
        return None

    def _any_cell(self):
        view = self._any(
            QAbstractItemView, lambda v: not isinstance(v, QHeaderView) and v.model() and v.model().rowCount()
        )
        if view is None:
            return None, ()
        columns = view.horizontalHeader().count() if hasattr(view, "horizontalHeader") else 1
        place = self.random.randrange(view.model().rowCount()), self.random.randrange(max(columns, 1))
        what = (view.accessibleName(), *place)
        click_cell(view, *place)
        return view, what

    def click_row(self):
        return self._any_cell()[1]

    def type_cell(self):
        view, what = self._any_cell()
        if view is not None:
            QTest.keyClick(view, Qt.Key.Key_F2)
            editor = view.viewport().findChild(QWidget)
            if editor is not None and editor.isVisible() and hasattr(editor, "selectAll"):
                what = (*what, self.random.choice(TEXTS))
                type_into(editor, what[-1])
        return what

    def turn_tab(self):
        if tabs := self._any(QTabWidget, lambda tabs: tabs.count() > 1):
            index = self.random.randrange(tabs.count())
            QTest.mouseClick(tabs.tabBar(), LEFT, pos=tabs.tabBar().tabRect(index).center())
            return tabs.tabText(index)
        return None

    def turn_page(self):
        pages = self.driver.window.workspace.navigator.list
        if pages.model().rowCount():
            click_cell(pages, self.random.randrange(pages.model().rowCount()))
            return "in the navigator"
        return None

    def _menu(self, text):
        self.driver.menu(text, settle=False)
        return text

    def run(self):
        return self._menu("Run this page")

    def cancel(self):
        return self.document.jobs.running and self._menu("Cancel")

    def undo(self):
        return self.document.history.canUndo() and self._menu("Undo")

    def redo(self):
        return self.document.history.canRedo() and self._menu("Redo")

    def add(self):
        room = len(self.document.study.entries) < MOST_ENTRIES
        return room and self.document.study.data and self._menu(self.random.choice(list(KINDS.values())).title)

    def duplicate(self):
        return self.driver.panel and len(self.document.study.entries) < MOST_ENTRIES and self._menu("Duplicate")

    def delete(self):
        return self.driver.panel and self._menu("Delete")

    def wait(self):
        pause(60)
        return "a moment"
