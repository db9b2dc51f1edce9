"""The one editor of a model part: its family, and each parameter typed or left to be fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.copulas import COPULAS, check_copula
from core.copulas.build import TAU
from core.margins import MARGINS, check_margin
from core.parts import Family, Parameter, Part, Registry
from models.jobs import JobRunner
from widgets.controls.basics import button, clear, column, row
from widgets.controls.correlation_editor import CorrelationDialog
from widgets.controls.fields import Choice, NumberField, TextField
from widgets.controls.form import Rows

ROTATIONS = {0: "None", 90: "90° (first flipped)", 180: "180° (survival)", 270: "270° (second flipped)"}


@dataclass(frozen=True)
class PartScope:
    """Where a part is used: the variables that it joins, and whether there is data to fit it to."""

    variables: tuple[str, ...] = ()
    can_fit: bool = True


@dataclass(frozen=True)
class PartSort:
    """`check` refuses a part that could never work in the scope."""

    registry: Registry[Any]
    check: Callable[[Part, PartScope], None]

    def families(self, scope: PartScope) -> list[Any]:
        """Those that can serve here: of the right dimension, and not made of data where there is none."""

        def serves(family: Any) -> bool:
            limit = getattr(family, "max_dimension", None)
            needs_data = any(p.shape == "structure" and not p.typical for p in family.parameters)
            return (limit is None or limit >= len(scope.variables)) and (scope.can_fit or not needs_data)

        return [family for family in self.registry if serves(family)]

    def fresh(self, key: str, scope: PartScope) -> Part:
        """With nothing to fit to, parameters start from typical values."""
        return Part(key, **{p.key: p.typical for p in self.registry[key].parameters if not scope.can_fit})


COPULA = PartSort(COPULAS, lambda part, scope: check_copula(part, max(len(scope.variables), 2)))
MARGIN = PartSort(MARGINS, lambda part, _: check_margin(part))


class _CorrelationField(QWidget):
    """One number for all pairs, or a matrix in a window of its own."""

    edited = Signal(object)
    rejected = Signal(str)
    matrix_edited = Signal(object, object)

    def __init__(self, jobs: JobRunner, scope: PartScope) -> None:
        super().__init__()
        self._jobs, self._scope = jobs, scope
        self._value: Any = None
        self.repaired_from: Any = None
        self.number = NumberField(placeholder="fitted")
        self.number.setObjectName("rho")
        self.number.edited.connect(self.edited)
        self.number.rejected.connect(self.rejected)
        self.open_matrix = button("Matrix…", self._edit_matrix, "link")
        self.setLayout(row(self.number, self.open_matrix, spacing=4))
        self.setFocusProxy(self.number)
        self.open_matrix.setVisible(len(scope.variables) > 2)

    def set_value(self, value: Any) -> None:
        self._value = value
        if isinstance(value, list) and len(value) == 2:
            value = value[0][1]
        self.number.setPlaceholderText("matrix" if isinstance(value, list) else _empty_text(self._scope))
        self.number.set_value(None if isinstance(value, list) else value)

    def _edit_matrix(self) -> None:
        size = len(self._scope.variables)
        matrix = np.array(self._value or 0.0, dtype=float)
        if matrix.shape != (size, size):
            matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix if matrix.ndim == 0 else 0.0)
        dialog = CorrelationDialog(self, self._jobs)
        editor = dialog.editor
        editor.set_matrix(self._scope.variables, matrix, np.array(self.repaired_from) if self.repaired_from else None)

        def use() -> None:
            typed = None if editor.repaired_from is None else editor.repaired_from.tolist()
            self.matrix_edited.emit(editor.matrix.tolist(), typed)

        dialog.accepted.connect(use)
        dialog.open()


class PartEditor(QWidget):
    """Emits only parts that pass the sort's check; a refusal is explained under the field."""

    edited = Signal(object)

    def __init__(self, sort: PartSort, jobs: JobRunner, named: bool = False) -> None:
        super().__init__()
        self._sort, self._jobs, self._named = sort, jobs, named
        self._scope = PartScope()
        self._part: Part | None = None
        self._built: object = None
        self._editors: dict[str, Any] = {}
        self._rows = Rows()
        self.family = Choice()
        self.family.setObjectName("family")
        head = Rows()
        head.add_row("Family", self.family, self._choose_family)
        self._body = column()
        self.setLayout(column(head, self._body, spacing=6))

    def set_scope(self, scope: PartScope) -> None:
        """Takes effect with the next `set_value`."""
        self._scope = scope

    def set_value(self, part: Part) -> None:
        family = self._sort.registry[part.family]
        if part != self._part:
            self._rows.clear_errors()
        self._part = part
        offered = dict.fromkeys([*self._sort.families(self._scope), family])
        self.family.set_choices((each.key, each.title) for each in offered)
        self.family.set_value(part.family)
        self.family.setToolTip(family.summary)
        if self._built != (family, self._scope):
            self._built = (family, self._scope)
            self._build(family)
        for key, editor in self._editors.items():
            editor.set_value({"name": part.name, "rotation": part.rotation}.get(key, part.values.get(key)))
            if isinstance(editor, _CorrelationField):
                editor.repaired_from = part.values.get("repaired_from")
        if "tau" in self._editors:
            first = self._editors[family.parameters[0].key]
            field = first.number if isinstance(first, _CorrelationField) else first
            if not isinstance(part.values.get(family.parameters[0].key), list):
                field.setPlaceholderText("from τ" if "tau" in part.values else _empty_text(self._scope))

    def _build(self, family: type[Family]) -> None:
        clear(self._body)
        self._rows, self._editors = Rows(), {}
        turns = [r for r in getattr(family, "rotations", ()) if r in (0, 180) or len(self._scope.variables) <= 2]
        if len(turns) > 1:
            self._add(
                "rotation", "Rotation", Choice((r, ROTATIONS[r]) for r in turns), "Moves the tail to another corner."
            )
        for parameter in family.parameters:
            if (editor := self._editor_for(parameter)) is not None:
                self._add(parameter.key, parameter.label, editor, parameter.help)
        if self._sort is COPULA and family.parameters and family.parameters[0].shape != "structure":
            self._add("tau", "or Kendall's τ", NumberField(placeholder="not set"), TAU.help)
        if self._named:
            self._add("name", "Name", TextField("optional"), "Tells two models of one family apart.")
        self._body.addWidget(self._rows)
        self._rows.setVisible(bool(self._editors))

    def _editor_for(self, parameter: Parameter) -> QWidget | None:
        if parameter.shape == "correlation":
            field = _CorrelationField(self._jobs, self._scope)
            field.matrix_edited.connect(lambda rho, typed: self._set(rho=rho, tau=None, repaired_from=typed))
            return field
        return NumberField(placeholder=_empty_text(self._scope)) if parameter.shape == "number" else None

    def _add(self, key: str, text: str, editor: QWidget, tip: str) -> None:
        if not isinstance(editor, _CorrelationField):
            editor.setObjectName(key)
        self._editors[key] = editor
        self._rows.add_row(text, editor, partial(self._edit, key), tip)

    def _edit(self, key: str, value: Any) -> None:
        assert self._part is not None
        if key == "name":
            self.edited.emit(self._part.named(value))
            return
        changes = {key: value}
        # Tau and the first parameter say the same thing, so setting one drops the other.
        if "tau" in self._editors and value is not None:
            rivals = {"tau", self._sort.registry[self._part.family].parameters[0].key}
            if key in rivals:
                changes = {**dict.fromkeys(rivals), **changes}
        if "rho" in changes:
            changes["repaired_from"] = None
        try:
            self._set(**changes)
        finally:
            self._editors[key].set_value(self._part.rotation if key == "rotation" else self._part.values.get(key))

    def _set(self, **changes: Any) -> None:
        assert self._part is not None
        part = self._part.with_values(**changes)
        self._sort.check(part, self._scope)
        self.edited.emit(part)

    def _choose_family(self, key: str) -> None:
        if self._part is None or key != self._part.family:
            self.edited.emit(self._sort.fresh(key, self._scope))


def _empty_text(scope: PartScope) -> str:
    return "fitted" if scope.can_fit else "required"
