"""Editors that the pages of tail fits and stress tests share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QSizePolicy, QWidget

from core.base.settings import Setting
from core.data.dataset import Dataset
from core.extremes.periods import CALENDAR, span_text
from core.extremes.units import UNITS, Unit
from widgets.controls.basics import clear, column, describe, holding, label, row
from widgets.controls.fields import Choice, NumberField
from widgets.controls.form import Rows


class MoveField(NumberField):
    """A move as a price change or in basis points. With a `placeholder` it may be left empty."""

    def __init__(self, unit: Unit | None = None, placeholder: str = "") -> None:
        super().__init__(placeholder=placeholder)
        self.unit = unit or Unit()

    def read(self, text: str) -> Any:
        return None if not text and self.placeholderText() else self.unit.read(text)

    def write(self, value: Any) -> str:
        return self.unit.entry(value)


class SpanEditor(QWidget):
    """A horizon or a block: one of the usual lengths, or any number of rows."""

    edited = Signal(object)
    rejected = Signal(str)

    def __init__(self, blocks: bool) -> None:
        super().__init__()
        self._blocks, self.per_year, self.dated = blocks, 250.0, True
        self.usual, self.rows = Choice(), NumberField(Setting("", "", 1, 100_000), whole=True)
        self.usual.setAccessibleName("Usual lengths")
        describe(self.rows, "Rows", "The same length in rows of the data. Type any number.")
        self.rows.setFixedWidth(44)
        self.usual.edited.connect(self.edited)
        self.rows.edited.connect(self.edited)
        self.rows.rejected.connect(self.rejected)
        self.setLayout(row(self.usual, self.rows, spacing=4, grow=self.usual))

    def set_value(self, value: int | str | None) -> None:
        lengths = {
            max(round(self.per_year / count), 1) for count in ((12, 6, 4, 1) if self._blocks else (52, 12, 4, 1))
        }
        lengths |= {value} if isinstance(value, int) else set()
        choices: list[tuple[Any, str]] = [
            (rows, span_text(rows, self.per_year).capitalize())
            for rows in sorted(lengths if self._blocks else {1, *lengths})
        ]
        calendar = [(key, f"Calendar {key}") for key in CALENDAR if self._blocks and (self.dated or key == value)]
        self.usual.set_choices([*calendar, *choices])
        self.usual.set_value(value)
        self.rows.set_value(value if isinstance(value, int) else None)
        self.rows.setVisible(not isinstance(value, str))


def is_dated(dataset: Dataset | None) -> bool:
    """From the files, since joining them may be slow."""
    return dataset is None or any(file.table.dates is not None for file in dataset.files)


class ByVariable(QWidget):
    """One editor for each variable, and a table of their values. A value of `None` is left out of it."""

    edited = Signal(object)

    def __init__(self, make: Callable[[str], Any], tip: str) -> None:
        super().__init__()
        self._make, self._tip = make, tip
        self._built: object = None
        self.value: Mapping[str, Any] = {}
        self.editors: dict[str, Any] = {}
        self._body = column()
        self.setLayout(self._body)

    def set_names(self, names: Sequence[str], version: Hashable = None) -> None:
        """The editors are made anew when the names or the `version` change."""
        if self._built != (tuple(names), version):
            self._built = (tuple(names), version)
            clear(self._body)
            rows, self.editors = Rows(), {name: self._make(name) for name in names}
            for name, editor in self.editors.items():
                rows.add_row(name, editor, partial(self._edit, name), self._tip)
            self._body.addWidget(rows)

    def _edit(self, name: str, value: Any) -> None:
        self.edited.emit(self.with_value(name, value))

    def with_value(self, name: str, value: Any) -> dict[str, Any]:
        return {key: each for key, each in {**self.value, name: value}.items() if each is not None}

    def set_value(self, value: Mapping[str, Any]) -> None:
        self.value = value
        for name, editor in self.editors.items():
            editor.set_value(value.get(name))


def units_editor() -> ByVariable:
    return ByVariable(
        lambda _: Choice([(None, "Automatic"), *UNITS]),
        "What the variable holds. Log returns and simple returns are shown as price changes, and percentage points as "
        "basis points. Automatic follows the dataset's transform.",
    )


def captioned(text: str, view: QWidget) -> QWidget:
    # Beside wrapped text, the height that a table prefers would count as the least that the page needs.
    view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
    return holding(column(label(text, "muted", wrap=True), view, spacing=4, grow=view))


def on_delete_key(view: QWidget, delete: Callable[[], None]) -> None:
    QShortcut(QKeySequence.StandardKey.Delete, view, delete, context=Qt.ShortcutContext.WidgetShortcut)
