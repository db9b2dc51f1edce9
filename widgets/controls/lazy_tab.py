"""A tab that does its work only while it is on screen, so that its page opens quickly."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget


class LazyTab(QWidget):
    drawn_for: object = None

    def refresh(self, *_: object) -> None:
        """Call it on every change. A hidden tab catches up when it is shown."""
        if self.isVisible():
            self.draw()

    def draw(self) -> None:
        raise NotImplementedError

    def is_new(self, inputs: object) -> bool:
        """Whether these differ from the inputs of the last call, so that long work must start again."""
        before, self.drawn_for = self.drawn_for, inputs
        return before != inputs

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
