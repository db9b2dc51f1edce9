"""The answers of a workshop: one loss above an amount every so many years."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from core.base.errors import InputError
from core.operational.experts import Answer
from widgets.controls.basics import describe, label
from widgets.controls.fields import NumberField

_HELP = "One loss above the amount is expected every so many years. Empty both fields to remove the estimate."


class AnswersField(QWidget):
    """There is always an empty row for one more answer. Emptying both fields of a row removes it."""

    edited = Signal(object)
    rejected = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._answers: tuple[Answer, ...] | None = None
        self._rows: list[tuple[NumberField, NumberField]] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(4)
        self._grid.addWidget(label("One loss above", "note"), 0, 0)
        self._grid.addWidget(label("every … years", "note"), 0, 1)
        self._grid.setColumnStretch(0, 3)
        self._grid.setColumnStretch(1, 2)

    def forget(self) -> None:
        """Half-typed rows go with the next `set_value`."""
        self._answers = None

    def set_value(self, answers: Sequence[Answer]) -> None:
        if tuple(answers) == self._answers:
            return
        self._answers = tuple(answers)
        while len(self._rows) <= len(answers):
            self._add_row()
        for index, fields in enumerate(self._rows):
            values = (answers[index].amount, answers[index].years) if index < len(answers) else (None, None)
            for field, value in zip(fields, values, strict=True):
                field.set_value(value)
                field.setVisible(index <= len(answers))

    def _add_row(self) -> None:
        number = len(self._rows) + 1
        fields = NumberField(placeholder="amount"), NumberField(placeholder="years")
        for place, (field, name) in enumerate(zip(fields, ("amount", "years"), strict=True)):
            field.setObjectName(f"{name}_{number}")
            describe(field, f"{name.capitalize()} of estimate {number}", _HELP)
            field.edited.connect(self._commit)
            field.rejected.connect(self.rejected)
            self._grid.addWidget(field, number, place)
        self._rows.append(fields)

    def _commit(self) -> None:
        rows = [(amount.value, years.value) for amount, years in self._rows]
        if any((amount is None) != (years is None) for amount, years in rows):
            self.rejected.emit("An estimate counts once it has both an amount and years.")
            return
        try:
            answers = tuple(Answer(*row) for row in rows if row[0] is not None)
        except InputError as error:
            self.rejected.emit(str(error))
            return
        self.edited.emit(answers)
