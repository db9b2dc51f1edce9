"""Pieces of the result's tabs."""

from collections.abc import Callable

from PySide6.QtWidgets import QStackedWidget, QWidget

from core.base.result import Table
from widgets.controls.basics import button, column, holding, label, row
from widgets.controls.table_view import ResultView


class TitledTable(QWidget):
    """A table under its title. It hides while there is none; with `most_rows` it is just as tall as its rows."""

    def __init__(self, most_rows: int = 0) -> None:
        super().__init__()
        self._most_rows = most_rows
        self.title, self.view = label(role="heading", wrap=True), ResultView()
        self._head = row(self.title, grow=self.title)
        self.setLayout(column(self._head, self.view, spacing=4, grow=self.view))

    def beside_title(self, control: QWidget) -> None:
        self._head.addWidget(control)

    def show_table(self, table: Table | None) -> None:
        self.setVisible(table is not None)
        if table is not None:
            self.title.setText(table.title)
            self.view.show_table(table)
            if self._most_rows:
                self.view.fit_height(self._most_rows)


class OnRequest(QStackedWidget):
    """A long step: what it is for and a button that asks for it, until there is something to show."""

    def __init__(self, about: str, action: str, ask: Callable[[], None], body: QWidget) -> None:
        super().__init__()
        self.addWidget(holding(column(label(about, "muted", wrap=True), row(button(action, ask), None), None)))
        self.addWidget(body)

    def show_body(self, shown: bool) -> None:
        self.setCurrentIndex(int(shown))
