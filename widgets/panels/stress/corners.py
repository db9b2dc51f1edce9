"""The corners of a region as numbers: what dragging and double-clicking do on the canvas, for the keyboard."""

from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.stress.shapes import Shape
from widgets.controls.basics import column, describe, row, tool_button
from widgets.controls.fields import Choice
from widgets.panels.shared.move_editors import ByVariable, MoveField


class CornersEditor(QWidget):
    edited = Signal(object)
    """All the corners, as an array."""

    def __init__(self, make: Callable[[str], MoveField]) -> None:
        super().__init__()
        self._shape = Shape("", "polygon", np.zeros((0, 2)))
        self._pair: Sequence[str] = ()
        self.corner = describe(Choice(), "Corner", "The corner whose moves are typed below.")
        self.corner.edited.connect(self._show_corner)
        self.moves = ByVariable(make, "Where this corner lies. A rectangle stays a rectangle.")
        self.moves.edited.connect(self._move)
        add = tool_button("plus", "Add a corner after this one", self._add)
        self._drop = tool_button("minus", "Drop this corner", self._remove)
        self.setLayout(column(row(self.corner, add, self._drop, spacing=2, grow=self.corner), self.moves, spacing=4))

    def show_shape(self, shape: Shape, pair: Sequence[str], units: Hashable) -> None:
        self._shape, self._pair, count = shape, pair, len(shape.vertices)
        self.corner.set_choices((at, f"Corner {at + 1} of {count}") for at in range(count))
        self.corner.set_value(self.corner.value or 0)
        self._drop.setEnabled(count > 3)
        self.moves.set_names(pair, units)
        self._show_corner()

    def _show_corner(self, *_: object) -> None:
        self.moves.set_value(dict(zip(self._pair, self._shape.vertices[self.corner.value].tolist(), strict=True)))

    def _move(self, moves: Mapping[str, float]) -> None:
        old, at = self._shape.vertices, self.corner.value
        moved = old == old[at] if self._shape.is_box else np.arange(len(old))[:, None] == at
        self.edited.emit(np.where(moved, [moves[name] for name in self._pair], old))

    def _add(self) -> None:
        old, at = self._shape.vertices, self.corner.value
        self.edited.emit(np.insert(old, at + 1, (old[at] + old[(at + 1) % len(old)]) / 2, axis=0))
        if len(self._shape.vertices) > len(old):
            self.corner.set_value(at + 1)
            self._show_corner()

    def _remove(self) -> None:
        self.edited.emit(np.delete(self._shape.vertices, self.corner.value, axis=0))
