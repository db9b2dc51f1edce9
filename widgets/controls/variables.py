"""Choosing variables, and giving each an amount."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QLineEdit, QListWidget, QWidget

from core.base.formatting import listed
from models.grids import GridModel
from widgets.controls.basics import button, column, holding, label, row, set_text
from widgets.controls.fields import NamesField
from widgets.controls.table_view import NOTHING_TO_PASTE, InputGrid, clipboard_rows

_AT_TOP = QListWidget.ScrollHint.PositionAtTop
_MOST_ROWS = 6


class _TickList(QListWidget):
    """A click anywhere on a row, or Space, asks for its tick to change. The owner sets the ticks."""

    toggled = Signal(str)
    pasted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setUniformItemSizes(True)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(lambda item: self.toggled.emit(item.text()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and self.currentRow() >= 0:
            self.toggled.emit(self.currentItem().text())
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.pasted.emit()
        else:
            super().keyPressEvent(event)


class VariablePicker(QWidget):
    """A tick list of a dataset's variables, in the order ticked; with no dataset, a field for their names.

    No analysis runs on no variables, so None starts a draft. The last choice holds until the draft is accepted.
    """

    edited = Signal(object)
    rejected = Signal(str)

    def __init__(self, none_means_all: bool = True) -> None:
        super().__init__()
        self._none_means_all = none_means_all
        self._names: tuple[str, ...] | None = ()
        self._value: tuple[str, ...] = ()
        self._draft: tuple[str, ...] | None = None
        self.list = _TickList()
        self.list.pasted.connect(self._paste)
        self.list.setAccessibleName("Variables")
        self.list.toggled.connect(self._toggle)
        self.typed = NamesField("A, B, C")
        self.typed.setAccessibleName("Names of the variables")
        self.typed.edited.connect(self.edited)
        self._search = QLineEdit(placeholderText="Find", clearButtonEnabled=True)
        self._search.setAccessibleName("Find a variable")
        self._search.textChanged.connect(self._filter)
        every = button("All", self._tick_all, "link", "Tick all that are listed.")
        none = button("None", self._tick_none, "link", "Untick all that are listed, and then choose afresh.")
        self._tools = holding(row(self._search, every, none, None, spacing=4))
        self._hint = label(role="note", wrap=True)
        self.setLayout(column(self._tools, self.list, self._hint, self.typed, spacing=4))
        self._hint.hide()
        self.set_names(None)

    def set_names(self, names: Sequence[str] | None) -> None:
        wanted = None if names is None else tuple(names)
        if wanted == self._names:
            return
        self._names, self._draft = wanted, None
        self.typed.setVisible(wanted is None)
        self.list.setVisible(wanted is not None)
        self._tools.setVisible(len(wanted or ()) > 2)
        self._search.setVisible(len(wanted or ()) > _MOST_ROWS)
        self._search.clear()
        self._fill()

    def set_value(self, value: Sequence[str]) -> None:
        if tuple(value) == self._draft != () or tuple(value) != self._value:
            self._draft = None
        first_value, self._value = not self._value, tuple(value)
        self.typed.set_value(self._value)
        self._fill()
        if first_value and value:
            self.list.scrollToItem(self.list.findItems(value[0], Qt.MatchFlag.MatchExactly)[0], _AT_TOP)

    def _ticked(self) -> tuple[str, ...]:
        """In a study file, no variables means all."""
        if self._draft is not None:
            return self._draft
        return self._value or (self._names or () if self._none_means_all else ())

    def _fill(self) -> None:
        # A chosen variable that the data has lost stays listed, so that it can be unticked.
        shown = list(dict.fromkeys([*(self._names or ()), *self._value]))
        if shown != [self.list.item(index).text() for index in range(self.list.count())]:
            self.list.clear()
            self.list.addItems(shown)
        ticked = set(self._ticked())
        for index, name in enumerate(shown):
            item = self.list.item(index)
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            item.setCheckState(Qt.CheckState.Checked if name in ticked else Qt.CheckState.Unchecked)
        self.list.setFixedHeight(max(self.list.sizeHintForRow(0), 20) * min(max(len(shown), 1), _MOST_ROWS) + 4)
        set_text(self._hint, "" if self._draft is None else "Tick those you want. Until then the last choice holds.")

    def _toggle(self, name: str) -> None:
        ticked = self._ticked()
        self._choose(tuple(each for each in ticked if each != name) if name in ticked else (*ticked, name))

    def _choose(self, chosen: tuple[str, ...]) -> None:
        waits = not chosen and self._none_means_all
        if waits or self._draft is not None:
            self._draft = None if chosen and chosen == self._value else chosen
            self._fill()
        if not waits:
            self.edited.emit(chosen)

    def _found(self) -> list[str]:
        return [item.text() for item in map(self.list.item, range(self.list.count())) if not item.isHidden()]

    def _tick_all(self) -> None:
        self._choose(tuple(dict.fromkeys([*self._ticked(), *self._found()])))

    def _tick_none(self) -> None:
        found = set(self._found())
        self._choose(tuple(name for name in self._ticked() if name not in found))

    def _paste(self) -> None:
        """A row or a column of names becomes the choice."""
        names = {name.casefold(): name for name in self._names or ()} | {name: name for name in self._names or ()}
        cells = [cell.strip() for cells in clipboard_rows() for cell in cells if cell.strip()]
        found = [names.get(cell) or names.get(cell.casefold(), "") for cell in cells]
        if lost := [cell for cell, name in zip(cells, found, strict=True) if not name]:
            self.rejected.emit(f"The list has no {listed(lost, 4)}, so nothing was pasted.")
        elif found:
            self._choose(tuple(dict.fromkeys(found)))
        else:
            self.rejected.emit(NOTHING_TO_PASTE)

    def _filter(self, text: str) -> None:
        for item in map(self.list.item, range(self.list.count())):
            item.setHidden(text.casefold() not in item.text().casefold())


class AmountsEditor(InputGrid):
    """One number for each variable. A pasted column, or pasted pairs of name and amount, is one edit."""

    edited = Signal(object)

    def __init__(self, heading: str = "Amount") -> None:
        self._model = GridModel()
        super().__init__(self._model, 140)
        self._heading = heading
        self._names: Sequence[str] = ()
        self.horizontalHeader().hide()
        self._model.edited.connect(self._announce)

    def set_names(self, names: Sequence[str]) -> None:
        """Takes effect with the next `set_value`."""
        self._names = names

    def set_value(self, value: Mapping[str, float]) -> None:
        names = list(dict.fromkeys([*self._names, *value]))
        self._model.set_grid(names, [self._heading], np.array([value.get(name, 0.0) for name in names]))
        self.fit_height(_MOST_ROWS)

    def _announce(self) -> None:
        amounts = zip(self._model.row_names, self._model.values[:, 0].tolist(), strict=True)
        self.edited.emit({name: amount for name, amount in amounts if amount or name in self._names})
