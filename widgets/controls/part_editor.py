"""The one editor of a model part: its family, and each parameter typed or left to be fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.base.errors import InputError
from core.base.parts import Family, Parameter, Part, Registry
from core.copulas import COPULAS, check_copula
from core.copulas.build import TAU, by_position, typed_part
from core.margins import MARGINS, check_margin
from models.jobs import JobRunner
from widgets.controls.basics import button, clear, column, describe, row
from widgets.controls.correlation_editor import CorrelationDialog
from widgets.controls.fields import Choice, NumberField, TextField
from widgets.controls.form import Rows
from widgets.controls.slider import SliderField
from widgets.controls.structure_fields import BaseField, ComponentsField, GroupsField, NumbersField
from widgets.controls.vine_fields import EdgesField, FamiliesField

_CONSTRUCTIONS = ("mixture", "khoudraji", "vine", "dcc")
_ESTIMATES = ("factors", "shrinkage")
ROTATIONS = {0: "None", 90: "90° (first flipped)", 180: "180° (survival)", 270: "270° (second flipped)"}


@dataclass(frozen=True)
class PartScope:
    """Where a part is used: the variables that it joins, and whether there is data to fit it to.

    With `sliders`, numbers can be dragged. `hidden` names parameters that the panel sets by other means.
    """

    variables: tuple[str, ...] = ()
    can_fit: bool = True
    sliders: bool = False
    hidden: tuple[str, ...] = ()
    first_left_out: str = ""
    """Where the panel supplies a copula's first parameter: what its empty field says."""


@dataclass(frozen=True)
class PartSort:
    """`check` refuses a part that could never work in the scope."""

    registry: Registry[Any]
    check: Callable[[Part, PartScope], None]
    offers: Callable[[Any], bool] = lambda _: True

    def families(self, scope: PartScope) -> list[Any]:
        """Those that can serve here: of the right dimension, and not made of data where there is none."""

        def serves(family: Any) -> bool:
            limit = getattr(family, "max_dimension", None)
            needs_data = any(p.shape == "structure" for p in family.parameters)
            if family.key == "vine" and 0 < len(scope.variables) <= 2:  # it would be its one pair copula
                return False
            return (limit is None or limit >= len(scope.variables)) and (scope.can_fit or not needs_data)

        return [family for family in self.registry if serves(family) and self.offers(family)]

    def fresh(self, key: str, scope: PartScope) -> Part:
        """With nothing to fit to, parameters start from typical values."""
        return self.completed(Part(key), scope)

    def completed(self, part: Part, scope: PartScope) -> Part:
        if scope.can_fit:
            return part
        if self.registry is COPULAS:
            typed, first = typed_part(part, max(len(scope.variables), 2)), COPULAS[part.family].parameters[:1]
            left = [p.key for p in first if p.shape in ("number", "correlation") and p.key not in part.values]
            return typed.with_values(**dict.fromkeys(left)) if scope.first_left_out else typed
        needed = [p for p in self.registry[part.family].parameters if not p.default]
        return part.with_values(**{p.key: p.typical for p in needed if p.key not in part.values})


def _check_copula(part: Part, scope: PartScope, by_day: bool = False) -> None:
    placed = by_position(part, scope.variables) if scope.variables else part
    check_copula(placed, max(len(scope.variables), 2), by_day)


COPULA = PartSort(COPULAS, _check_copula, lambda family: not family.moving)
DAILY_COPULA = PartSort(COPULAS, partial(_check_copula, by_day=True))
"""For the pages that follow a series from day to day."""
_INNER = PartSort(COPULAS, _check_copula, lambda family: not (family.nonparametric or family.key in _CONSTRUCTIONS))
_PAIR = replace(_INNER, offers=lambda family: _INNER.offers(family) and family.has_density)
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


class _OptionChoice(Choice):
    """A value that only a study file can give is offered too."""

    def __init__(self, option: Parameter) -> None:
        super().__init__()
        self._offered, self._default = option.choices, option.typical

    def set_value(self, value: Any) -> None:
        value = None if value == self._default else value
        typed = [] if value in dict(self._offered) else [(value, f"{value}, typed")]
        self.set_choices([*self._offered, *typed])
        super().set_value(value)


class PartEditor(QWidget):
    """Emits only parts that pass the sort's check; a refusal is explained under the field."""

    edited = Signal(object)
    previewed = Signal(object)
    """The part as it would be if a drag ended now, unchecked."""
    settled = Signal()
    """An edit has been taken or refused, so any preview is over."""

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
        describe(self.family, "Family", family.summary)
        if self._built != (family, self._scope):
            self._built = (family, self._scope)
            self._build(family)
        for key, editor in self._editors.items():
            editor.set_value({"name": part.name, "rotation": part.rotation}.get(key, part.values.get(key)))
            if isinstance(editor, _CorrelationField):
                editor.repaired_from = part.values.get("repaired_from")
        if "tau" in self._editors:
            first = self._editors[family.parameters[0].key]
            field = getattr(first, "number", first)
            if not isinstance(part.values.get(family.parameters[0].key), list):
                field.setPlaceholderText(
                    "from τ" if "tau" in part.values else self._scope.first_left_out or _empty_text(self._scope)
                )

    def _build(self, family: type[Family]) -> None:
        clear(self._body)
        self._rows, self._editors = Rows(), {}
        turns = [r for r in getattr(family, "rotations", ()) if r in (0, 180) or len(self._scope.variables) <= 2]
        if len(turns) > 1:
            self._add(
                "rotation", "Rotation", Choice((r, ROTATIONS[r]) for r in turns), "Moves the tail to another corner."
            )
        options = getattr(family, "options", ()) if self._has_options(family) else ()
        for parameter in sorted((*family.parameters, *options), key=lambda each: each.shape == "edges"):
            if parameter.key not in self._scope.hidden and (editor := self._editor_for(parameter)) is not None:
                wide = parameter.shape in ("groups", "components", "part", "edges", "families")
                self._add(parameter.key, parameter.label, editor, parameter.help + self._order(parameter), wide)
        shapes = {parameter.shape for parameter in family.parameters}
        plain = shapes and shapes <= {"number", "correlation"}
        if self._sort.registry is COPULAS and plain and "tau" not in self._scope.hidden:
            first = family.parameters[0].label.split()[-1]
            self._add("tau", "Kendall's τ", NumberField(placeholder=f"in place of {first}"), TAU.help)
        if self._named:
            self._add("name", "Name", TextField("optional"), "Tells two models of one family apart.")
        self._body.addWidget(self._rows)
        self._rows.setVisible(bool(self._editors))

    def _has_options(self, family: type[Family]) -> bool:
        """Factors and shrinkage have no use for a few variables, nor for a copula inside another."""
        few = 0 < len(self._scope.variables) < 5 or self._sort in (_INNER, _PAIR)
        return self._scope.can_fit and (family.key == "vine" or not few)

    def _editor_for(self, parameter: Parameter) -> QWidget | None:
        scope = self._scope
        match parameter.shape:
            case "correlation" if len(scope.variables) > 2 or not scope.sliders:
                field = _CorrelationField(self._jobs, scope)
                field.matrix_edited.connect(lambda rho, typed: self._set(rho=rho, tau=None, repaired_from=typed))
                return field
            case "number" | "correlation":
                return self._number_field(parameter)
            case "each" | "pairs":
                return NumbersField(placeholder=parameter.default or _empty_text(scope))
            case "groups" if len(scope.variables) > 2:
                return GroupsField(scope.variables, scope.can_fit)
            case "choice":
                return _OptionChoice(parameter)
            case "families":
                return FamiliesField(_PAIR.families(PartScope(("", ""))), parameter.typical)
            case "edges":
                pair = PartEditor(_PAIR, self._jobs)
                pair.set_scope(PartScope(("First", "Second"), scope.can_fit))
                return EdgesField(scope.variables, scope.can_fit, pair)
            case "part":
                return BaseField(self._inner_editor(), parameter.typical)
            case "components":
                fresh = _INNER.fresh("gaussian", replace(scope, first_left_out=""))
                return ComponentsField(self._inner_editor, self._number_field, fresh, parameter.typical)
        return None

    def _number_field(self, parameter: Parameter) -> QWidget:
        empty = parameter.default or _empty_text(self._scope)
        if self._scope.sliders:
            return SliderField(parameter, empty)
        return NumberField(placeholder=empty)

    def _inner_editor(self) -> "PartEditor":
        editor = PartEditor(_INNER, self._jobs)
        editor.set_scope(replace(self._scope, hidden=(), first_left_out=""))
        editor.settled.connect(self.settled)
        return editor

    def _order(self, parameter: Parameter) -> str:
        names = self._scope.variables
        order = {"each": names, "pairs": tuple(map("–".join, combinations(names, 2)))}.get(parameter.shape)
        return f" One number for all, or one each for {'; '.join(order)}." if order else ""

    def _add(self, key: str, text: str, editor: Any, tip: str, wide: bool = False) -> None:
        if not hasattr(editor, "number"):
            editor.setObjectName(key)
        self._editors[key] = editor
        self._rows.add_row(text, editor, partial(self._edit, key), tip, wide)
        if hasattr(editor, "previewed"):
            editor.previewed.connect(partial(self._preview, key))

    def _changes(self, key: str, value: Any) -> dict[str, Any]:
        assert self._part is not None
        changes = {key: value}
        # Tau and the first parameter say the same thing, so setting one drops the other.
        if "tau" in self._editors and value is not None:
            rivals = {"tau", self._sort.registry[self._part.family].parameters[0].key}
            if key in rivals:
                changes = {**dict.fromkeys(rivals), **changes}
        if key in _ESTIMATES and value is not None:
            changes = {**dict.fromkeys(_ESTIMATES), **changes}
        return {**changes, "repaired_from": None} if "rho" in changes else changes

    def _preview(self, key: str, value: Any) -> None:
        assert self._part is not None
        self.previewed.emit(self._part.with_values(**self._changes(key, value)))

    def _edit(self, key: str, value: Any) -> None:
        assert self._part is not None
        if key == "name":
            self.edited.emit(self._part.named(value))
            return
        editor, changes = self._editors[key], self._changes(key, value)
        if key in ("groups", "components", "edges") and value is not None:  # a new one starts with values where it must
            changes = dict(self._sort.completed(self._part.with_values(**changes), self._scope).values)
        try:
            self._set(**changes)
        finally:
            editor.set_value(self._part.rotation if key == "rotation" else self._part.values.get(key))
            self.settled.emit()

    def _refusal(self, part: Part) -> str:
        try:
            self._sort.check(part, self._scope)
        except InputError as error:
            return str(error)
        return ""

    def _set(self, **changes: Any) -> None:
        assert self._part is not None
        part = self._part.with_values(**changes)
        # A change of variables can spoil several values at once, and they must be mendable one by one.
        if (refusal := self._refusal(part)) and not self._refusal(self._part):
            raise InputError(refusal)
        self.edited.emit(part)

    def _choose_family(self, key: str) -> None:
        if self._part is None or key != self._part.family:
            self.edited.emit(self._sort.fresh(key, self._scope))


def _empty_text(scope: PartScope) -> str:
    return "fitted" if scope.can_fit else "required"
