"""Choose the asset correlations: one number, a matrix by sector, Basel's, or an estimate from default counts."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.analyses.credit.settings import BASEL, ESTIMATED, POOLED, CreditSettings
from core.analyses.credit.survey import BookSummary
from core.base.arrays import Array
from core.base.settings import Setting
from core.credit.sectors import USUAL_CORRELATION, nearest_sector_matrix, sector_fault, two_level_matrix
from models.jobs import JobRunner
from widgets.controls.basics import button, clear, column, describe, holding, label, row
from widgets.controls.correlation_editor import CorrelationDialog, MatrixRules
from widgets.controls.fields import Choice, NumberField
from widgets.controls.form import Rows

ONE, MATRIX = "one", "matrix"
_SOURCES = ((ONE, "One for all"), (MATRIX, "Sector matrix"), (BASEL, "Basel, by PD"), (ESTIMATED, "Default counts"))
_RULES = MatrixRules(False, sector_fault, nearest_sector_matrix)
_CORRELATION = Setting("", "", 0.0, 1.0)


class SectorDialog(CorrelationDialog):
    def __init__(self, parent: QWidget, jobs: JobRunner, sectors: Sequence[str], basel: Array | None) -> None:
        super().__init__(parent, jobs, _RULES)
        self.setWindowTitle("Sector matrix")
        self._sectors = sectors
        self.within, self.between = NumberField(_CORRELATION), NumberField(_CORRELATION)
        for field, name, value in (
            (self.within, "Within sectors", USUAL_CORRELATION),
            (self.between, "Between sectors", 0.1),
        ):
            describe(field, name, "Fill writes it into every such cell of the matrix.")
            field.setFixedWidth(64)
            field.set_value(value)
        preset = button("Basel preset", lambda: self.editor.set_matrix(sectors, np.asarray(basel)))
        preset.setEnabled(basel is not None)
        fill = row(
            label("Within"), self.within, label("between"), self.between, button("Fill", self._fill), None, preset
        )
        text = (
            "Each cell is the asset correlation of two different loans, so the diagonal is within a sector and not 1."
        )
        self.body.insertLayout(0, column(label(text, "note", wrap=True), fill))

    def _fill(self) -> None:
        self.editor.set_matrix(
            self._sectors, two_level_matrix(len(self._sectors), self.within.value, self.between.value)
        )


class CorrelationField(QWidget):
    """`in_use` gives the matrix behind the present figures, from which the editor starts."""

    edited = Signal(object)
    """A dictionary of changes to the settings."""
    rejected = Signal(str)

    def __init__(self, jobs: JobRunner, in_use: Callable[[], Array | None]) -> None:
        super().__init__()
        self._jobs, self._in_use = jobs, in_use
        self._settings, self._survey = CreditSettings(), BookSummary()
        self._datasets: Sequence[str] = ()
        self.source, self.number, self.counts = Choice(_SOURCES), NumberField(_CORRELATION), Choice()
        self._rows = Rows()
        for text, editor, name, edit, tip in (
            ("From", self.source, "correlation_source", self._choose_source, "Where the correlations come from."),
            ("Any two loans", self.number, "one_correlation", self._set, "The same within and between sectors."),
            (
                "Counts",
                self.counts,
                "default_counts",
                self._choose_counts,
                "A dataset of yearly obligors and defaults.",
            ),
        ):
            editor.setObjectName(name)
            self._rows.add_row(text, editor, edit, tip)
        self._groups: dict[str, Choice] = {}
        self._group_rows = column()
        self._group_box = holding(self._group_rows)
        self._about = label(role="note", wrap=True)
        self._groups_open = False
        self._fold = button("", self._toggle_groups, "link")
        self._edit = button("Matrix…", self._edit_matrix, "link")
        self.setLayout(
            column(self._rows, self._group_box, row(self._fold, self._about, self._edit, grow=self._about), spacing=4)
        )

    def set_scope(self, settings: CreditSettings, survey: BookSummary, datasets: Sequence[str]) -> None:
        """Takes effect with the next `set_value`."""
        self._settings, self._survey, self._datasets = settings, survey, datasets

    def set_value(self, value: Any) -> None:
        source = value if isinstance(value, str) else MATRIX if isinstance(value, tuple) else ONE
        self.source.set_value(source)
        self._rows.set_row_visible(self.number, source == ONE)
        self._rows.set_row_visible(self.counts, source == ESTIMATED)
        self._group_box.setVisible(source == ESTIMATED and self._groups_open)
        self._fold.setVisible(source == ESTIMATED)
        self._fold.setText("Hide groups" if self._groups_open else "Choose groups")
        self._edit.setEnabled(bool(self._survey.sectors))
        about = "One factor, with each sector's mean IRB correlation." if source == BASEL else ""
        if source == ONE:
            self.number.set_value(value)
        elif source == MATRIX:
            about = f"{min(np.diag(value)):.3g} to {max(np.diag(value)):.3g} within sectors"
        elif source == ESTIMATED:
            self.counts.set_choices((name, name) for name in self._datasets if name != self._settings.data)
            self.counts.set_value(self._settings.default_counts)
            self._show_groups()
        self._about.setText(about)

    def _toggle_groups(self) -> None:
        self._groups_open = not self._groups_open
        self.set_value(self._settings.correlation)

    def _show_groups(self) -> None:
        sectors = self._survey.sectors if self._survey.groups else ()
        if tuple(self._groups) != sectors:
            clear(self._group_rows)
            rows, self._groups = Rows(), {sector: Choice() for sector in sectors}
            for sector, choice in self._groups.items():
                choice.setObjectName(f"group_{sector}")
                rows.add_row(
                    sector.replace("_", " "),
                    choice,
                    partial(self._choose_group, sector),
                    "The group whose correlation it takes.",
                )
            self._group_rows.addWidget(rows)
        for sector, choice in self._groups.items():
            choice.set_choices([(None, "Of the same name"), *((name, name) for name in (*self._survey.groups, POOLED))])
            choice.set_value(self._settings.count_groups.get(sector))

    def _set(self, correlation: Any, **others: Any) -> None:
        cleared: dict[str, Any] = {"sectors": (), "repaired_from": None, "default_counts": None, "count_groups": {}}
        self.edited.emit({**cleared, "correlation": correlation, **others})

    def _choose_counts(self, name: str) -> None:
        self._set(ESTIMATED, default_counts=name)

    def _choose_group(self, sector: str, group: str | None) -> None:
        groups = {**self._settings.count_groups, sector: group}
        self.edited.emit({"count_groups": {name: each for name, each in groups.items() if each}})

    def _choose_source(self, source: str) -> None:
        present = self._settings.correlation
        if source == MATRIX:
            self.set_value(present)
            self._edit_matrix()
        elif source == ONE and not isinstance(present, float):
            self._set(USUAL_CORRELATION)
        elif source == BASEL:
            self._set(BASEL)
        elif source == ESTIMATED and present != ESTIMATED:
            others = [name for name in self._datasets if name != self._settings.data]
            self._set(ESTIMATED, default_counts=others[0] if len(others) == 1 else None)

    def _edit_matrix(self) -> None:
        sectors, present = self._survey.sectors, self._settings.correlation
        if not sectors:
            self.rejected.emit("Choose the loans first: their sectors are the rows of the matrix.")
            return
        known = self._in_use() if isinstance(present, str) else np.array(present, dtype=float)
        shape = (len(sectors),) * 2
        usable = known is not None and known.shape in ((), shape)
        dialog = SectorDialog(self, self._jobs, sectors, self._survey.basel)
        editor, typed = dialog.editor, self._settings.repaired_from
        matrix = np.full(shape, known if usable else USUAL_CORRELATION)
        editor.set_matrix(sectors, matrix, None if typed is None else np.array(typed))
        dialog.accepted.connect(lambda: self._set(editor.matrix, sectors=sectors, repaired_from=editor.repaired_from))
        dialog.open()
