"""The list of the canvas's shapes, and the exact figures of the selected one."""

from functools import partial
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QListWidget, QMenu, QSizePolicy, QWidget

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import listed
from core.base.settings import Setting
from core.stress.shapes import Shape
from widgets.controls.basics import button, column, holding, icon, label, row, scrolling, set_text
from widgets.controls.fields import NumberField
from widgets.controls.form import Rows
from widgets.panels.shared.move_editors import ByVariable, MoveField, on_delete_key
from widgets.panels.stress.corners import CornersEditor
from widgets.panels.stress.notes import NotesEditor
from widgets.panels.stress.state import PageState
from widgets.tips import set_tip

LEAST_WIDTH = 190
ICONS = {"point": "circle-medium", "polygon": "vector-polygon", "loss": "cash-minus"}


class Inspector(QWidget):
    add_requested = Signal(str)
    """With the kind of shape."""

    def __init__(self, state: PageState) -> None:
        super().__init__()
        self._state = state
        self._names: list[str] = []
        self.list = QListWidget()
        self.list.setAccessibleName("Scenarios and regions")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.list.setMinimumHeight(50)
        self.list.currentRowChanged.connect(lambda at: state.select(self._names[at]) if at >= 0 else None)
        self.list.setIconSize(QSize(16, 16))
        self.moves = ByVariable(self._move_field, "The scenario is a move at least this far, in this direction.")
        self.moves.edited.connect(partial(self._set, "shocks"))
        self.loss, self._loss_row = NumberField(Setting("", "", 0, 1e18)), Rows()
        tip = "The region is wherever the positions in these two variables lose more than this."
        self._loss_row.add_row("Loses over", self.loss, partial(self._set, "loss_regions"), tip)
        self.corners = CornersEditor(self._move_field)
        self.corners.edited.connect(self._set_corners)
        self.notes = NotesEditor(state, self.moves, self.corners, self._loss_row)
        self.dates = label(role="note", wrap=True)
        self.dates.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.remove = button("Delete", lambda: state.remove([state.selected]), "link")
        on_delete_key(self.list, self.remove.click)
        self.add, menu = button("Add", role="link"), QMenu(self)
        set_tip(self.add, "Add one without drawing. Then type its figures, or move it with the arrow keys.")
        self.add.clicked.connect(lambda: menu.popup(self.add.mapToGlobal(self.add.rect().bottomLeft())))
        self.additions = {
            kind: menu.addAction(icon(ICONS[kind]), text, partial(self.add_requested.emit, kind))
            for kind, text in (("point", "&Scenario"), ("polygon", "&Region"), ("loss", "&Loss region"))
        }
        top = row(label("Scenarios", "heading"), None, self.add, self.remove, spacing=2)
        details = scrolling(holding(column(self.notes, self.dates, spacing=4, grow=self.notes)))
        details.setSizePolicy(self.list.sizePolicy())
        layout = column(top, self.list, details, spacing=4)
        layout.setStretch(1, 2)
        layout.setStretch(2, 5)
        self.setLayout(layout)
        self.setMinimumWidth(LEAST_WIDTH)

    def _move_field(self, name: str) -> MoveField:
        assert self._state.stress is not None
        model = self._state.stress.model
        return MoveField(model.units[model.variables.index(name)])

    def _set(self, key: str, value: Any) -> None:
        state, name = self._state, self._state.selected

        def changes() -> dict[str, Any]:
            if key == "shocks" and not all(value.values()):
                raise InputError("A point needs a move in both variables. For one alone, use the Many factors tab.")
            return {key: {**getattr(state.settings, key), name: value}}

        if state.edit(f"move {name}", changes):
            state.bring_into_view(name)
        elif key == "shocks":
            self.moves.set_value(state.shocks[name])

    def _set_corners(self, corners: Array) -> None:
        state, name = self._state, self._state.selected
        if state.edit(f"reshape {name}", partial(state.placing, name, Shape(name, "polygon", corners))):
            state.bring_into_view(name)
        else:
            state.changed.emit()

    def show_live(self, name: str, caption: str) -> None:
        """During a drag, the period and the dates of the old place no longer hold."""
        if name in self._names:
            self.list.item(self._names.index(name)).setText(f"{name}\n{caption}")
        set_text(self.dates, "")

    def show_shapes(self, shapes: list[Shape], captions: dict[str, str], seen: list[str] | None) -> None:
        state = self._state
        self._names = [shape.name for shape in shapes]
        self.list.blockSignals(True)
        while self.list.count() > len(shapes):
            self.list.takeItem(self.list.count() - 1)
        self.list.addItems([""] * (len(shapes) - self.list.count()))
        for place, shape in enumerate(shapes):
            self.list.item(place).setText(f"{shape.name}\n{captions.get(shape.name, '')}")
            self.list.item(place).setIcon(icon(ICONS[shape.kind], "accent"))
        chosen = next((shape for shape in shapes if shape.name == state.selected), None)
        self.list.setCurrentRow(shapes.index(chosen) if chosen else -1)
        self.list.blockSignals(False)
        self.remove.setEnabled(chosen is not None)
        self.notes.show_name(chosen.name if chosen else "")
        self.moves.setVisible(chosen is not None and chosen.kind == "point")
        self._loss_row.setVisible(chosen is not None and chosen.kind == "loss")
        self.corners.setVisible(chosen is not None and chosen.kind == "polygon")
        if chosen and state.stress and chosen.kind == "polygon":
            self.corners.show_shape(chosen, state.stress.pair_names, state.stress.model.units)
        elif chosen and state.stress:
            self.moves.set_names(state.stress.pair_names, state.stress.model.units)
            self.moves.set_value(state.shocks.get(chosen.name, {}))
            self.loss.set_value(chosen.loss)
        set_text(self.dates, f"Seen: {listed(seen[::-1], 4)}" if seen else "")
        set_tip(self.dates, "\n".join((seen or [])[:-41:-1]))
