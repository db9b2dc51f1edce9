"""A window for a projector: the whole screen, in type that a room can read."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent, QUndoStack
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from widgets.controls.basics import button, icon, with_role


def present_button(present: Callable[[], None], tip: str) -> QPushButton:
    made = button("Present", present, "link", f"{tip} (F11)")
    made.setIcon(icon("presentation", "accent"))
    made.setShortcut("F11")
    return made


class FullScreen(QWidget):
    """Undo works in it as in the main window, and Esc or F11 closes it."""

    def __init__(self, parent: QWidget, history: QUndoStack) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        with_role(self, "surface")
        self.setWindowTitle("Cotail")
        self.scale = 1.0
        undo, redo = history.createUndoAction(self), history.createRedoAction(self)
        undo.setShortcut(QKeySequence.StandardKey.Undo)
        redo.setShortcuts(QKeySequence.StandardKey.Redo)
        self.addActions([undo, redo])

    def open_over(self, page: QWidget) -> None:
        self.setScreen(page.screen())
        self.setGeometry(page.screen().geometry())
        self.showFullScreen()
        self.activateWindow()

    def enlarge(self, scale: float) -> None:
        self.scale = scale
        size = QApplication.font().pointSizeF() * scale
        self.setStyleSheet(f"QWidget {{ font-size: {size:.1f}pt; }}" if scale > 1 else "")

    def resizeEvent(self, event: QResizeEvent) -> None:
        room = min(self.height() / 560, self.width() / 700)
        if (scale := round(min(max(room, 1.2), 3.0), 1)) != self.scale:
            self.enlarge(scale)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Escape, Qt.Key.Key_F11):
            self.close()
