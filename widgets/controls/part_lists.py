"""Several model parts at once: the copulas to compare, and a margin for each variable."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QMenu, QWidget

from core.base.formatting import counted, parameter_name
from core.base.parts import Part, named_apart
from core.timeseries.garch import FILTERS
from models.jobs import JobRunner
from widgets.controls.basics import button, column, drop_menu, label, row
from widgets.controls.fields import Choice
from widgets.controls.form import Rows
from widgets.controls.part_editor import MARGIN, PartEditor, PartScope, PartSort
from widgets.controls.structure_fields import inset
from widgets.tips import set_tip


class PartListEditor(QWidget):
    """A list with Add and Remove. Selecting a part opens its editor underneath."""

    edited = Signal(object)

    def __init__(self, sort: PartSort, jobs: JobRunner, most_rows: int = 7) -> None:
        super().__init__()
        self._sort, self._most_rows = sort, most_rows
        self._scope = PartScope()
        self._parts: tuple[Part, ...] = ()
        self.list = QListWidget()
        self.list.setAccessibleName(f"{sort.registry.sort.capitalize()}s")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.itemSelectionChanged.connect(self._show_selected)
        self.menu = QMenu(self, toolTipsVisible=True)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.add = button("Add", lambda: drop_menu(self.menu, self.add), "link", f"Add a {sort.registry.sort}.")
        self.remove = button("Remove", self._remove, "link", f"Remove the selected {sort.registry.sort}.")
        self._done = button("Done", self.list.clearSelection, "link", "Close the editor.")
        self._hint = label("Select one to edit", "note")
        self.editor = PartEditor(sort, jobs, named=True)
        self.editor.edited.connect(self._replace)
        self._inset = inset(self.editor)
        self.setLayout(
            column(self.list, row(self.add, self.remove, None, self._hint, self._done), self._inset, spacing=4)
        )

    def set_scope(self, scope: PartScope) -> None:
        self._scope = scope
        self.editor.set_scope(scope)

    def set_value(self, parts: Sequence[Part]) -> None:
        self._parts = tuple(parts)
        # Rows are kept, not rebuilt, so that the selection stays.
        self.list.blockSignals(True)
        while self.list.count() > len(parts):
            self.list.takeItem(self.list.count() - 1)
        self.list.addItems([""] * (len(parts) - self.list.count()))
        for index, part in enumerate(parts):
            self.list.item(index).setText(self._describe(part))
        self.list.blockSignals(False)
        self.list.setFixedHeight(max(self.list.sizeHintForRow(0), 20) * min(max(len(parts), 1), self._most_rows) + 4)
        self._show_selected()

    def _describe(self, part: Part) -> str:
        def words(key: str, value: Any) -> str:
            if key in ("components", "base"):
                inner = value if key == "components" else [value]
                return " + ".join(self._sort.registry.title(Part.read(each)) for each in inner)
            if key in ("edges", "families"):
                return counted(len(value), "pair") if key == "edges" else f"{len(value)} of the families"
            if key in ("criterion", "shrinkage") and isinstance(value, str):
                return {"auto": "shrunk", "loglik": "by likelihood"}.get(value, f"by {value.upper()}")
            if key in ("factors", "truncation"):
                return counted(int(value), "factor" if key == "factors" else "tree")
            name = parameter_name(key)
            return f"{name} = {value:.4g}" if isinstance(value, int | float) else f"{name} typed"

        typed = [words(key, value) for key, value in part.values.items() if key not in ("rotation", "repaired_from")]
        return self._sort.registry.title(part) + (f"  ({', '.join(typed)})" if typed else "")

    def _selected(self) -> int | None:
        return next((index.row() for index in self.list.selectedIndexes()), None)

    def _show_selected(self) -> None:
        index = self._selected()
        self.remove.setEnabled(index is not None)
        self._hint.setVisible(index is None and bool(self._parts))
        for widget in (self._inset, self._done):
            widget.setVisible(index is not None)
        if index is not None:
            self.editor.set_value(self._parts[index])

    def _fill_menu(self) -> None:
        self.menu.clear()
        for family in self._sort.families(self._scope):
            set_tip(self.menu.addAction(family.title, partial(self._append, family.key)), family.summary)

    def _append(self, key: str) -> None:
        self.edited.emit(named_apart([*self._parts, self._sort.fresh(key, self._scope)]))
        self.list.setCurrentRow(self.list.count() - 1)

    def _remove(self) -> None:
        index = self._selected()
        self.list.clearSelection()
        self.edited.emit(tuple(part for place, part in enumerate(self._parts) if place != index))

    def _replace(self, part: Part) -> None:
        index = self._selected()
        if index is not None:
            others = [*self._parts[:index], *self._parts[index + 1 :]]
            # The name that told it from its twin goes once a rotation does that.
            if part.rotation != self._parts[index].rotation and part.name.startswith(f"{part.family} "):
                part = part.named("")
            self.edited.emit((*others[:index], named_apart([*others, part])[-1], *others[index:]))


class FilterChoice(Choice):
    """None, or a volatility filter to be fitted. One with typed parameters, from a study file, is offered too."""

    def set_value(self, value: Part | None) -> None:
        typed = [(value, f"{FILTERS.title(value)}, typed")] if value and value != Part(value.family) else []
        self.set_choices([(None, "None"), *((Part(family.key), family.title) for family in FILTERS), *typed])
        super().set_value(value)


class MarginsEditor(QWidget):
    """The common margin, and those that single variables have instead. It edits `margin` and `margins` together."""

    edited = Signal(object)
    """A dictionary of changes to those two settings."""
    previewed = Signal(object)

    def __init__(self, jobs: JobRunner, sort: PartSort = MARGIN) -> None:
        super().__init__()
        self.setObjectName("margin")
        self._common = Part("empirical")
        self._own: Mapping[str, Part] = {}
        self.target = Choice()
        self.target.setObjectName("margin_of")
        head = Rows()
        head.add_row("For", self.target, lambda _: self._show(), "One variable can have a margin of its own.")
        self.editor = PartEditor(sort, jobs)
        self.editor.edited.connect(self._replace)
        self.editor.previewed.connect(lambda part: self.previewed.emit(self._changes(part)))
        self._reset = button("Use the common margin", lambda: self._replace(None), "link")
        self.setLayout(column(head, self.editor, self._reset, spacing=6))

    def set_scope(self, scope: PartScope, own: Mapping[str, Part]) -> None:
        self._own = own
        self.editor.set_scope(PartScope((), scope.can_fit, scope.sliders))
        names = [(name, f"{name} (own)" if name in own else name) for name in dict.fromkeys([*scope.variables, *own])]
        self.target.set_choices([(None, "All the others" if own else "All variables"), *names])

    def set_value(self, common: Part) -> None:
        self._common = common
        self._show()

    def _show(self) -> None:
        self.editor.set_value(self._own.get(self.target.value, self._common))
        self._reset.setVisible(self.target.value in self._own)

    def _changes(self, part: Part | None) -> dict[str, Any]:
        name = self.target.value
        if name is None:
            return {"margin": part}
        return {"margins": {k: v for k, v in {**self._own, name: part}.items() if v is not None}}

    def _replace(self, part: Part | None) -> None:
        self.edited.emit(self._changes(part))
