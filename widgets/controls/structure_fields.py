"""Editors of parameters that are more than a number: lists, groups of variables, and copulas inside a copula."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QWidget

from core.base.errors import InputError
from core.base.parts import Part
from core.copulas.constructions import MOST_COMPONENTS, WEIGHT
from core.copulas.groups import FlatGroup, flattened, nested
from widgets.controls.basics import button, clear, column, describe, label, row, with_role
from widgets.controls.fields import NamesField, NumberField, NumberListField
from widgets.controls.form import Rows


def inset(*items: Any) -> QFrame:
    frame = with_role(QFrame(), "inset")
    frame.setLayout(column(*items, spacing=6))
    frame.setContentsMargins(10, 0, 0, 0)
    return frame


class NumbersField(NumberListField):
    """One number for all, or one for each."""

    def read(self, text: str) -> Any:
        numbers = super().read(text)
        return list(numbers) if len(numbers) > 1 else next(iter(numbers), None)

    def write(self, value: Any) -> str:
        return super().write(value if isinstance(value, list | tuple) else [value])


class GroupsField(QWidget):
    """A line for each group, with all its variables and its θ. One that lies within another is nested in it."""

    edited = Signal(object)
    rejected = Signal(str)

    def __init__(self, variables: Sequence[str], can_fit: bool) -> None:
        super().__init__()
        self._variables, self._can_fit = variables, can_fit
        self._groups: list[FlatGroup] = []
        self.lines: list[tuple[NamesField, NumberField]] = []
        self._body = column(spacing=4)
        hint = "Name each group's variables. A group may lie within another."
        hint += " With none, groups are proposed from the data." * can_fit
        self.setLayout(column(self._body, label(hint, "note", wrap=True), spacing=4))

    def set_value(self, written: Any) -> None:
        self._groups = flattened(written or (), self._variables)
        if len(self.lines) != len(self._groups) + 1:
            clear(self._body)
            self.lines = [self._line(index) for index in range(len(self._groups) + 1)]
        for (members, theta), group in zip(self.lines, [*self._groups, FlatGroup(())], strict=True):
            members.set_value(group.variables)
            theta.set_value(group.theta)
            theta.setEnabled(bool(group.variables))

    def _line(self, index: int) -> tuple[NamesField, NumberField]:
        members = NamesField(f"New group: {', '.join(self._variables[:2])}")
        theta = NumberField(placeholder="θ fitted" if self._can_fit else "θ")
        theta.setFixedWidth(68)
        for field, key, name in ((members, "variables", "Variables"), (theta, "theta", "θ")):
            describe(field, f"{name} of group {index + 1}", self.accessibleDescription())
            field.edited.connect(partial(self._edit, index, key))
            field.rejected.connect(self.rejected)
        self._body.addLayout(row(members, theta, spacing=4, grow=members))
        return members, theta

    def _edit(self, index: int, key: str, value: Any) -> None:
        groups = [*self._groups, FlatGroup(())]
        groups[index] = groups[index]._replace(**{key: value})
        try:
            self.edited.emit(nested([group for group in groups if group.variables]) or None)
        except InputError as error:
            self.rejected.emit(str(error))
            self.set_value(nested(self._groups))


class BaseField(QWidget):
    """One copula inside another. `editor` is a part editor."""

    edited = Signal(object)
    previewed = Signal(object)

    def __init__(self, editor: Any, usual: str) -> None:
        super().__init__()
        self.editor, self._usual = editor, usual
        editor.edited.connect(lambda part: self.edited.emit(part.written()))
        editor.previewed.connect(lambda part: self.previewed.emit(part.written()))
        self.setLayout(column(inset(editor)))

    def set_value(self, written: Any) -> None:
        self.editor.set_value(Part.read(written or self._usual))


class ComponentsField(QWidget):
    """The copulas of a mixture, each with its weight. `new_editor` makes a part editor, and `fresh` a part."""

    edited = Signal(object)
    previewed = Signal(object)

    def __init__(
        self, new_editor: Callable[[], Any], new_weight: Callable[..., Any], fresh: Part, usual: Sequence[str]
    ) -> None:
        super().__init__()
        self._new_editor, self._new_weight, self._fresh, self._usual = new_editor, new_weight, fresh, usual
        self._parts: list[Part] = []
        self.blocks: list[tuple[Any, Any]] = []
        self._body = column()
        self._add = button("Add a component", self._append, "link")
        self.setLayout(column(self._body, row(self._add, None), spacing=4))

    def set_value(self, written: Any) -> None:
        self._parts = [Part.read(each) for each in written or self._usual]
        if len(self.blocks) != len(self._parts):
            clear(self._body)
            self.blocks = [self._block(index) for index in range(len(self._parts))]
        weights = [part.values.get("weight") for part in self._parts]
        for (editor, field), part, weight in zip(self.blocks, self._parts, weights, strict=True):
            editor.set_value(part.with_values(weight=None))
            field.set_value(weight)
            if weight is None and hasattr(field, "place"):
                field.place(1.0 - sum(filter(None, weights)))
            number = getattr(field, "number", field)
            number.setPlaceholderText("rest" if weights.count(None) == 1 else self._empty)
        self._add.setVisible(len(self._parts) < MOST_COMPONENTS)

    def _block(self, index: int) -> tuple[Any, Any]:
        editor, weight, rows = self._new_editor(), self._new_weight(WEIGHT), Rows()
        self._empty = getattr(weight, "number", weight).placeholderText()
        editor.edited.connect(lambda part: self.edited.emit(self._with_part(index, part)))
        editor.previewed.connect(lambda part: self.previewed.emit(self._with_part(index, part)))
        rows.add_row(WEIGHT.label, weight, lambda value: self.edited.emit(self._with_weight(index, value)), WEIGHT.help)
        if hasattr(weight, "previewed"):
            weight.previewed.connect(lambda value: self.previewed.emit(self._with_weight(index, value)))
        remove = [row(button("Remove this component", partial(self._remove, index), "link"), None)]
        self._body.addWidget(inset(editor, rows, *remove[: len(self._parts) > 2]))
        return editor, weight

    def _with_part(self, index: int, part: Part) -> list[Any]:
        weighted = part.with_values(weight=self._parts[index].values.get("weight"))
        return [each.written() for each in (*self._parts[:index], weighted, *self._parts[index + 1 :])]

    def _with_weight(self, index: int, weight: float | None) -> list[Any]:
        parts = [*self._parts[:index], self._parts[index].with_values(weight=weight), *self._parts[index + 1 :]]
        # Once every weight is typed, the last of the others makes up the rest, so that they still add up to 1.
        if all("weight" in part.values for part in parts):
            last = -2 if index == len(parts) - 1 else -1
            parts[last] = parts[last].with_values(weight=None)
        return [part.written() for part in parts]

    def _append(self) -> None:
        self._emit_unweighted([*self._parts, self._fresh])

    def _remove(self, index: int) -> None:
        self._emit_unweighted([*self._parts[:index], *self._parts[index + 1 :]])

    def _emit_unweighted(self, parts: list[Part]) -> None:
        """Old weights cannot add up to 1 with another number of components."""
        self.edited.emit([part.with_values(weight=None).written() for part in parts])
