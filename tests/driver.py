"""Work the window as a user does, through real controls. Tests, benchmarks and screenshots all use it."""

import time

from PySide6.QtCore import SLOT, QEventLoop, QMimeData, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QFileDialog,
    QLabel,
    QLineEdit,
    QListView,
    QMenu,
    QMessageBox,
    QTabWidget,
    QWidget,
)

from app.menus import main_window

LEFT = Qt.MouseButton.LeftButton
CONTROL = Qt.KeyboardModifier.ControlModifier


def pause(milliseconds):
    """Unlike `QTest.qWait`, this lets the workers have the interpreter."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop, SLOT("quit()"))  # a Python callable would be kept for good
    loop.exec()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        pause(5)


def type_into(field, text):
    field.setFocus()
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def choose(box, text):
    index = box.findText(text)
    assert index >= 0, f"{text} is not among {[box.itemText(i) for i in range(box.count())]}"
    box.showPopup()
    box.view().setCurrentIndex(box.model().index(index, 0))
    QTest.keyClick(box.view(), Qt.Key.Key_Return)


def click_cell(view, row, column=0):
    index = view.model().index(row, column)
    view.scrollTo(index)
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())


def click_item(view, text):
    """The last row of a list that starts with `text`: in the navigator, a heading may read the same."""
    model = view.model()
    click_cell(view, max(row for row in range(model.rowCount()) if model.index(row, 0).data().startswith(text)))


def type_cell(view, row, column, text):
    click_cell(view, row, column)
    QTest.keyClick(view, Qt.Key.Key_F2)
    type_into(next(editor for editor in view.findChildren(QLineEdit) if editor.isVisible()), text)
    pause(1)


def paste(view, text):
    QApplication.clipboard().setText(text)
    QTest.keyClick(view, Qt.Key.Key_V, CONTROL)


def cells(view):
    """A table as it reads: one dictionary of text for each row."""
    model = view.model()
    heads = [model.headerData(column, Qt.Orientation.Horizontal) for column in range(model.columnCount())]
    return [{head: model.index(row, c).data() for c, head in enumerate(heads)} for row in range(model.rowCount())]


def words(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def press(parent, text):
    found = [
        button
        for button in parent.findChildren(QAbstractButton)
        if button.isVisible() and text in (button.text().replace("&", ""), button.accessibleName())
    ]
    assert found, f"no button {text!r} is on screen"
    QTest.mouseClick(found[0], LEFT)


def answer_next(kind, reply):
    """Have `reply` deal with the next modal dialog of this class."""

    def look():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, kind):
            reply(dialog)
        else:
            QTimer.singleShot(5, look)

    QTimer.singleShot(0, look)


def pick_file(path):
    def reply(dialog):
        dialog.findChild(QListView, "listView").clearSelection()  # or the proposed file would win
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    answer_next(QFileDialog, reply)


def answer_question(button):
    answer_next(QMessageBox, lambda box: QTest.mouseClick(box.button(QMessageBox.StandardButton[button]), LEFT))


class Driver:
    def __init__(self, size=(1280, 720)):
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        self.window = main_window()
        self.document = self.window.document
        self.window.setWindowState(Qt.WindowState.WindowNoState)
        self.window.resize(*size)
        self.window.show()
        self.window.activateWindow()
        QTest.qWaitForWindowExposed(self.window)

    @property
    def panel(self):
        return self.window.workspace.panel

    @property
    def result(self):
        return self.document.results.result(self.panel.entry_id)

    def settle(self):
        """Wait until nothing is running or about to."""
        pause(1)
        document, workspace = self.document, self.window.workspace
        wait_until(lambda: not (document.jobs.running or document.results.pending or workspace.opening))
        pause(1)

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        how = (Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(self.window, QDragEnterEvent(QPointF(400, 300), *how))
        QApplication.sendEvent(self.window, QDropEvent(QPointF(400, 300), *how))
        self.settle()

    def press(self, text, settle=True):
        press(self.window, text)
        if settle:
            self.settle()

    def menu(self, text, settle=True):
        """Trigger the first menu entry that starts with `text`."""
        actions = [action for title in self.window.menuBar().actions() for action in title.menu().actions()]
        actions += [
            each for inner in self.window.workspace.navigator.add_menu.findChildren(QMenu) for each in inner.actions()
        ]
        next(action for action in actions if action.text().replace("&", "").startswith(text)).trigger()
        if settle:
            self.settle()

    def field(self, key):
        """The editor of a setting on this page, unfolding More if need be."""
        for _ in range(2):
            found = [widget for widget in self.panel.findChildren(QWidget, key) if widget.isVisible()]
            if found:
                return found[0]
            press(self.panel, "More")
        raise AssertionError(f"{key} is not on screen")

    def type(self, key, text, settle=True):
        type_into(self.field(key), text)
        if settle:
            self.settle()

    def choose(self, key, text):
        choose(self.field(key), text)
        self.settle()

    def tick(self, *names):
        for name in names:
            click_item(self.field("variables").list, name)
        self.settle()

    def go_to(self, name):
        click_item(self.window.workspace.navigator.list, name)
        self.settle()

    def tab(self, title):
        for tabs in self.panel.findChildren(QTabWidget):
            for index in range(tabs.count()):
                if tabs.isVisible() and tabs.tabText(index) == title:
                    QTest.mouseClick(tabs.tabBar(), LEFT, pos=tabs.tabBar().tabRect(index).center())
                    return self.settle()
        raise AssertionError(f"no tab {title!r} is on screen")

    def words(self):
        return words(self.window)

    def screenshot(self, path):
        pause(50)
        self.window.grab().save(str(path))

    def dispose(self):
        self.window.shut_down()
        self.window.hide()
        self.window.deleteLater()
