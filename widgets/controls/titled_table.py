"""A table of a result under its title."""

from PySide6.QtWidgets import QWidget

from core.base.result import Table
from widgets.controls.basics import column, label, row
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
