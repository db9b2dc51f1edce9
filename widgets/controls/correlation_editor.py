"""Edit a correlation matrix. An invalid one gets a repair, shown before and after and applied only on request."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QDialog, QWidget

from core.base.arrays import Array
from core.base.formatting import fixed
from core.base.notices import Remedy, failure, info, warning
from core.base.progress import Progress
from core.numerics.correlation import correlation_fault, nearest_correlation
from models.grids import CorrelationModel
from models.jobs import Job, JobRunner
from models.tables import Index
from widgets.controls.basics import button, column, holding, label, row
from widgets.controls.notices import NoticeList
from widgets.controls.table_view import TableView


@dataclass(frozen=True)
class MatrixRules:
    """What makes a matrix valid: `fault` says why it is not, given the names, and `nearest` repairs it."""

    unit_diagonal: bool
    fault: Callable[[Array, Sequence[str]], str]
    nearest: Callable[[Array, Progress], Array]


CORRELATIONS = MatrixRules(True, lambda matrix, _: correlation_fault(matrix), nearest_correlation)


class _Tinted(CorrelationModel):
    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.BackgroundRole:
            return super().data(index, role)
        value = float(self.values[index.row(), index.column()])
        colour = QColor("#E69F00" if value > 0 else "#0072B2")
        colour.setAlphaF(0.35 * min(abs(value), 1.0))
        return colour


class CorrelationEditor(QWidget):
    """`matrix` is what is on show, and `valid` says whether it can be used. `repaired_from` is what was typed."""

    checked = Signal()

    def __init__(self, jobs: JobRunner, rules: MatrixRules = CORRELATIONS) -> None:
        super().__init__()
        self._jobs, self._rules = jobs, rules
        self.valid = False
        self.repaired_from: Array | None = None
        self._typed, self._repair = _Tinted(), _Tinted()
        self._typed.unit_diagonal = rules.unit_diagonal
        self.table, self.repair_table = TableView(self._typed), TableView(self._repair)
        self.table.setAccessibleName("Correlations")
        self.repair_table.setAccessibleName("Nearest valid correlations")
        self.repair_table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self._after = holding(column(label("Nearest valid matrix", "heading"), self.repair_table))
        self.notices = NoticeList()
        self.notices.remedy_chosen.connect(self._use_repair)
        tables = row(column(label("Correlations", "heading"), self.table), self._after, spacing=16)
        self.setLayout(column(tables, self.notices, grow=tables))
        self._after.hide()
        self._typed.edited.connect(self._check)
        self._typed.rejected.connect(lambda text: self.notices.show_notices([failure("refused", text)]))

    @property
    def matrix(self) -> Array:
        return self._typed.values

    def set_matrix(self, names: Sequence[str], matrix: Array, repaired_from: Array | None = None) -> None:
        self._typed.set_grid(names, names, matrix)
        self._check()
        self.repaired_from = repaired_from

    def stop(self) -> None:
        self._jobs.cancel(self)

    def _check(self) -> None:
        matrix, self.valid, self.repaired_from = self.matrix.copy(), False, None
        rules, names = self._rules, self._typed.row_names
        self.checked.emit()

        def work(progress: Progress) -> tuple[str, Array]:
            fault = rules.fault(matrix, names)
            return fault, rules.nearest(matrix, progress) if fault else matrix

        self._jobs.submit(Job(self, "Checking correlations", work, self._show_check))

    def _show_check(self, found: tuple[str, Array]) -> None:
        fault, repair = found
        self.valid = not fault
        self._after.setVisible(bool(fault))
        notices = (
            [info("repaired_matrix", "This is the repaired matrix. Results will say so.")]
            if self.repaired_from is not None
            else []
        )
        if fault:
            self._repair.set_grid(self._typed.row_names, self._typed.row_names, repair)
            change = fixed(float(np.abs(repair - self.matrix).max()), 4)
            text = f"{fault} The nearest valid matrix moves no entry by more than {change}."
            notices = [warning("invalid_matrix", text, Remedy("Use the repair", {}))]
        self.notices.show_notices(notices)
        self.checked.emit()

    def _use_repair(self) -> None:
        self.set_matrix(self._typed.row_names, self._repair.values, self.matrix)


class CorrelationDialog(QDialog):
    """Room for a matrix, which the settings column lacks. It can be accepted only while the matrix is valid."""

    def __init__(self, parent: QWidget, jobs: JobRunner, rules: MatrixRules = CORRELATIONS) -> None:
        super().__init__(parent)
        self.setWindowTitle("Correlation matrix")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.editor = CorrelationEditor(jobs, rules)
        self.use = button("Use this matrix", self.accept, "primary")
        hint = label("Type in a cell, or paste from a spreadsheet.", "muted")
        self.body = column(self.editor, row(hint, None, button("Cancel", self.reject), self.use), margin=16)
        self.setLayout(self.body)
        self.resize(820, 420)
        self.editor.checked.connect(lambda: self.use.setEnabled(self.editor.valid))
        self.finished.connect(self.editor.stop)
