"""What the dialogs of the credit page have in common."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from core.base.errors import InputError
from models.grids import GridModel
from widgets.controls.basics import button, column, label, row, set_text
from widgets.controls.form import Rows
from widgets.controls.table_view import TableView


class GridDialog(QDialog):
    """Some fields above a table. It closes only once `use` has taken the values; a refusal shows under the table."""

    def __init__(
        self, parent: QWidget, title: str, hint: str, model: GridModel, action: str, use: Callable[[], object]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._use = use
        self.fields = Rows()
        self.table = TableView(model)
        self.table.setAccessibleName(title)
        self.table.setShowGrid(True)
        self.table.horizontalHeader().setMinimumSectionSize(72)
        self.problem = label(role="problem", wrap=True)
        self.buttons = row(None, button("Cancel", self.reject), button(action, self._finish, "primary"))
        hints = label(hint, "note", wrap=True)
        self.setLayout(column(self.fields, self.table, hints, self.problem, self.buttons, margin=16, grow=self.table))
        self.problem.hide()
        self.resize(620, 480)
        model.rejected.connect(lambda text: set_text(self.problem, text))
        model.edited.connect(self.problem.hide)

    def _finish(self) -> None:
        self.setFocus()  # commits what is being typed
        try:
            self._use()
        except InputError as error:
            set_text(self.problem, str(error))
        else:
            self.accept()


def distinct_names(names: tuple[str, ...], what: str, most: int) -> tuple[str, ...]:
    if len({name.casefold() for name in names}) < len(names) or len(names) > most:
        raise InputError(f"Give at most {most} {what}, all different.")
    return names
