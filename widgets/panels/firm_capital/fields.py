"""The editors of the correlations between the risks, and of exchange rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.analyses.firm_capital.dependence import starting_correlations
from core.base.formatting import entry_text, fixed, parse_number
from models.jobs import JobRunner
from models.text_grid import Head, Line
from widgets.controls.basics import button, label, row
from widgets.controls.correlation_editor import CorrelationDialog
from widgets.controls.text_grid import TextGrid, Typed

_PUBLISHED = (
    "0.5 between market and credit risk, and 0.2 between either and operational risk. Other pairs start at 0.5. "
    "They are a starting point, and no estimate for your firm."
)


class CorrelationsField(QWidget):
    """It emits the changes of `correlation` and `repaired_from`."""

    edited = Signal(object)

    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._jobs = jobs
        self.names: Sequence[str] = ()
        self.sorts: Sequence[str] = ()
        self.repaired_from: Any = None
        self._value: Any = None
        self._summary, self.open = label(), button("Edit…", self._edit, "link", "Type the correlations of the risks.")
        self.setLayout(row(self._summary, None, self.open, spacing=4))
        self.setFocusProxy(self.open)

    def _matrix(self) -> Any:
        size, given = len(self.names), self._value
        if isinstance(given, tuple) and [len(each) for each in given] == [size] * size:
            return np.array(given)
        return np.where(np.eye(size, dtype=bool), 1.0, given if isinstance(given, float) else 0.0)

    def set_value(self, value: Any) -> None:
        self._value = value
        pairs = self._matrix()[np.triu_indices(len(self.names), 1)]
        ends = dict.fromkeys(fixed(float(each), 2) for each in (pairs.min(), pairs.max())) if len(pairs) else {}
        self._summary.setText("not set" if value is None else " to ".join(ends))

    def _edit(self) -> None:
        dialog = CorrelationDialog(self, self._jobs)
        editor, names, start = dialog.editor, self.names, np.array(starting_correlations(self.sorts))
        published = button(
            "Use Rosenberg and Schuermann's values", lambda: editor.set_matrix(names, start.copy()), "link", _PUBLISHED
        )
        dialog.body.insertLayout(1, row(published, None))
        editor.set_matrix(names, self._matrix(), np.array(self.repaired_from) if self.repaired_from else None)

        def use() -> None:
            typed = None if editor.repaired_from is None else editor.repaired_from.tolist()
            self.edited.emit({"correlation": editor.matrix.tolist(), "repaired_from": typed})

        dialog.accepted.connect(use)
        dialog.open()


class RatesField(TextGrid):
    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__("Exchange rates", self._take_cells)
        self.currencies: Sequence[str] = ()
        self.total = ""
        self._rates: dict[str, float] = {}
        self._rows: list[str] = []

    def set_value(self, rates: dict[str, float]) -> None:
        self._rates = {name.strip().upper(): rate for name, rate in rates.items()}
        self._rows = [
            name
            for name in dict.fromkeys([*self.currencies, *self._rates])
            if name != self.total or name in self._rates
        ]
        lines = [
            Line((f"1 {name}", entry_text(self._rates[name]) if name in self._rates else ""), (1,))
            for name in self._rows
        ]
        self.show_lines(
            (
                Head("Currency", "The currency of a risk's losses."),
                Head(
                    f"Worth in {self.total or 'the total'}",
                    "What one unit of the currency is worth.",
                    numeric=True,
                    width=10,
                ),
            ),
            lines,
        )
        self.fit_height(5)

    def _take_cells(self, cells: Typed) -> None:
        typed = {
            self._rows[at]: parse_number(text) if text else None
            for (at, _), text in cells.items()
            if at < len(self._rows)
        }
        self.edited.emit({name: rate for name, rate in (self._rates | typed).items() if rate is not None})
