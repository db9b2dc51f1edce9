"""The model of one cell, or the one that all cells of the data share."""

from collections.abc import Callable, Collection
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.analyses.operational.edits import added_cell, changed_cell, removed_cell, renamed_cell
from core.analyses.operational.settings import CellSettings, OperationalSettings
from core.base.settings import fields
from core.operational.frequencies import FREQUENCIES
from core.operational.severities import SEVERITIES
from models.jobs import JobRunner
from widgets.controls.basics import button, column, holding, row
from widgets.controls.fields import Choice, NumberField, TextField
from widgets.controls.form import Form, Rows
from widgets.controls.part_editor import PartEditor, PartScope, PartSort
from widgets.panels.operational.answers_field import AnswersField

FREQUENCY = PartSort(FREQUENCIES, lambda part, _: FREQUENCIES.check(part))
SEVERITY = PartSort(SEVERITIES, lambda part, _: SEVERITIES.check(part))
# What an empty field means.
_OPTIONAL = {
    "answer_weight": "experts alone",
    "cap": "none",
    "deductible": "none",
    "limit": "none",
    "annual_limit": "none",
    "haircut": "none",
    "threshold": "the common one",
    "hit": "all",
}


class CellEditor(QWidget):
    chosen_changed = Signal()

    def __init__(self, jobs: JobRunner, change: Callable[[str, dict[str, Any]], None]) -> None:
        super().__init__()
        self._change = change
        self._settings = OperationalSettings()
        self._recorded: Collection[str] = ()
        self._shown: str | None = None
        self.cell = Choice()
        self.cell.setObjectName("cell")
        self._name = TextField()
        self._name.setObjectName("cell_name")
        self._head = Rows()
        self._head.add_row("Model of", self.cell, lambda _: self._chosen(), "A cell can have a model of its own.", True)
        self._head.add_row("Name", self._name, self._rename, "What the tables call this cell.")
        self._remove = button("", self._drop, "link")
        self._head.add_widget(holding(row(button("Add a cell", self._add, "link"), self._remove, None)))

        self._form = form = Form(CellSettings, self._edit)
        self._frequency = form.add("frequency", PartEditor(FREQUENCY, jobs), wide=True)
        self._severity = form.add("severity", PartEditor(SEVERITY, jobs), wide=True)
        self._own = form.section()
        self._pool = self._own.add("pool")
        self._answers = self._own.add("answers", AnswersField(), wide=True)
        self._weighing = self._own.section()
        terms = self._own.more("Cap, insurance and threshold")
        self._numbers = {}
        for key, empty in _OPTIONAL.items():
            field = NumberField(fields(CellSettings)[key].setting, placeholder=empty)
            self._numbers[key] = {"answer_weight": self._weighing, "hit": self._own}.get(key, terms).add(key, field)
        self._numbers["threshold"].setObjectName("cell_threshold")
        self.setLayout(column(self._head, form))
        self.setContentsMargins(0, 8, 0, 0)

    @property
    def chosen(self) -> str | None:
        """`None` for the common model."""
        name: str | None = self.cell.value
        return name

    def choose(self, name: str) -> None:
        if name != self.chosen and name in self.names:
            self.cell.set_value(name)
            self._chosen()

    @property
    def names(self) -> list[str]:
        return self._settings.names_after(self._recorded)

    def show_cells(self, settings: OperationalSettings, recorded: Collection[str]) -> None:
        """`recorded` are the cells that have events."""
        self._settings, self._recorded = settings, recorded
        lone = len(recorded) == len(self.names) == 1
        common = [(None, "All cells")] if settings.data is not None and not lone else []
        own = [
            (name, f"{name} (own)" if name in recorded and settings.key_of(name) in settings.cells and common else name)
            for name in self.names
        ]
        self.cell.set_choices([*common, *own])
        self._show()

    def _chosen(self) -> None:
        self._show()
        self.chosen_changed.emit()

    def _show(self) -> None:
        settings, name = self._settings, self.chosen
        if name != self._shown:
            self._shown = name
            self._answers.forget()
        recorded, own = name is None or name in self._recorded, settings.cell(name or "")
        self._form.setVisible(self.cell.count() > 0)
        self._own.setVisible(name is not None)
        self._own.set_row_visible(
            self._pool, len(self._recorded) > 1 or own.pool != "own" or bool(self._recorded and not recorded)
        )
        self._own.set_row_visible(self._numbers["hit"], settings.dependence == "common_shock")
        self._weighing.setVisible(
            own.answer_weight is not None or bool(own.answers and (recorded or own.pool != "own"))
        )
        self._numbers["deductible"].setPlaceholderText("none" if own.is_insured else "not insured")
        self._head.set_row_visible(self._name, not recorded)
        self._name.set_value(name)
        self._remove.setVisible(settings.key_of(name or "") in settings.cells)
        self._remove.setText("Use the common model" if recorded else "Remove")
        self._frequency.set_scope(PartScope(can_fit=recorded))
        self._severity.set_scope(PartScope(can_fit=recorded or bool(own.answers) or own.pool != "own"))
        parts = {"frequency": settings.frequency_of(name or ""), "severity": settings.severity_of(name or "")}
        self._form.show_settings(own.changed(**parts))

    def _edit(self, text: str, changes: dict[str, Any]) -> None:
        if (name := self.chosen) is None:
            self._change(text, changes)
        else:
            self._change(f"{text} of {name}", changed_cell(self._settings, name, name in self._recorded, changes))

    def _add(self) -> None:
        name, changes = added_cell(self._settings, self.names)
        self._change("add a cell", changes)
        self.choose(name)

    def _drop(self) -> None:
        if name := self.chosen:
            self._change(
                f"remove the model of {name}", removed_cell(self._settings, name, self.names, name in self._recorded)
            )
            self.chosen_changed.emit()

    def _rename(self, new: str) -> None:
        if (name := self.chosen) and new != name:
            self._change(f"rename {name}", renamed_cell(self._settings, name, new, self.names))
            self.choose(new)
