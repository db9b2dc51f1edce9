"""Pieces of the result's tabs."""

from collections.abc import Callable

from PySide6.QtWidgets import QStackedWidget, QWidget

from widgets.controls.basics import button, column, holding, label, row


class OnRequest(QStackedWidget):
    """A long step: what it is for and a button that asks for it, until there is something to show."""

    def __init__(self, about: str, action: str, ask: Callable[[], None], body: QWidget) -> None:
        super().__init__()
        self.addWidget(holding(column(label(about, "muted", wrap=True), row(button(action, ask), None), None)))
        self.addWidget(body)

    def show_body(self, shown: bool) -> None:
        self.setCurrentIndex(int(shown))
