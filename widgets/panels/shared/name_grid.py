"""A few numbers for each name, edited as one table."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QHeaderView

from models.grids import OptionalGrid
from widgets.controls.table_view import TableView

_MOST_ROWS = 8


class NameGrid(TableView):
    """It shows the values in force, and emits them by name. An emptied cell is NaN, which asks for the default."""

    edited = Signal(object)

    def __init__(self) -> None:
        self._model = OptionalGrid()
        super().__init__(self._model)
        self._grid: tuple[Sequence[str], Mapping[str, str], Sequence[Sequence[float]]] = ((), {}, ())
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setMinimumSectionSize(52)
        self.verticalHeader().setMaximumWidth(80)
        self.setEditTriggers(self.editTriggers() | QAbstractItemView.EditTrigger.SelectedClicked)
        self._model.rejected.connect(self.rejected)
        self._model.edited.connect(
            lambda: self.edited.emit(dict(zip(self._model.row_names, self._model.values.tolist(), strict=True)))
        )

    def set_grid(
        self,
        names: Sequence[str],
        heads: Mapping[str, str],
        rows: Sequence[Sequence[float]],
        percent: Collection[int] = (),
    ) -> None:
        """`heads` has the tooltip of each. Takes effect with the next `set_value`."""
        self._grid, self._model.percent = (names, heads, rows), percent

    def set_value(self, _: object) -> None:
        names, heads, rows = self._grid
        self._model.set_grid(names, list(heads), np.array(rows), list(heads.values()))
        self.fit_height(_MOST_ROWS)
        if len(heads) > 4:
            self.setFixedHeight(self.height() + self.horizontalScrollBar().sizeHint().height())
