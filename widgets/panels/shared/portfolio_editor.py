"""Portfolios: the positions and gammas of one at a time."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.analyses.shared.holdings import Portfolio
from core.base.errors import InputError
from core.base.parts import free_name
from core.risk.positions import MAIN
from models.grids import GridModel
from widgets.controls.basics import button, column, holding, row, tool_button
from widgets.controls.fields import Choice, TextField
from widgets.controls.table_view import InputGrid, clipboard_rows


class _PositionTable(InputGrid):
    several_pasted = Signal(object)
    book_pasted = Signal(object)

    def paste(self) -> None:
        """Several named rows are a whole portfolio. Under names that are not this table's own, each column is one."""
        rows = clipboard_rows()
        heads = [cell.strip() for cell in rows[0][1:]] if len(rows) > 1 else []
        if len(heads) > 1 and all(head[:1].isalpha() for head in heads) and heads[1].casefold() != "gamma":
            self.several_pasted.emit(rows)
        elif all(len(row) > 1 for row in rows) and any(row[0].strip()[:1].isalpha() for row in rows[1:]):
            self.book_pasted.emit(rows)
        else:
            super().paste()


class PortfolioEditor(QWidget):
    """Emits all the portfolios by name. `current` is the one on show; without `several` there is only one."""

    edited = Signal(object)
    rejected = Signal(str)
    current_changed = Signal()

    def __init__(self, several: bool) -> None:
        super().__init__()
        self._books: dict[str, Portfolio] = {}
        self._variables: Sequence[str] = ()
        self._available: Sequence[str] = ()
        self._heading, self._with_gamma, self.current = "Amount", False, MAIN
        self.chooser, self.name = Choice(), TextField()
        self.chooser.setAccessibleName("Portfolio")
        self.chooser.edited.connect(self.select)
        self.name.setAccessibleName("Name of the portfolio")
        self.name.edited.connect(self._rename)
        self.name.editingFinished.connect(self._show)
        self._remove_button = tool_button("delete-outline", "Remove this portfolio", self._remove)
        rename = tool_button("pencil-outline", "Rename this portfolio", self._ask_name)
        self._top = holding(row(self.chooser, self.name, rename, self._remove_button, spacing=2))
        self._grid = GridModel()
        self.table = _PositionTable(self._grid, 110)
        self.table.setAccessibleName("Positions")
        self.table.several_pasted.connect(self._take_several if several else self._refuse_several)
        self.table.book_pasted.connect(self._take_book)
        self._grid.edited.connect(lambda: self._take(self._grid))
        self.table.rejected.connect(self.rejected)
        add = button("Add portfolio", self._add, "link", "A copy of this one, to be valued on the same scenarios.")
        self._gamma = button("Add gamma", self._show_gamma, "link", "A column for the curvature of options.")
        self.setLayout(column(self._top, self.table, row(add, self._gamma, None), spacing=4))
        add.setVisible(several)

    def set_books(
        self, books: Mapping[str, Portfolio], variables: Sequence[str], available: Sequence[str], heading: str
    ) -> None:
        """A pasted portfolio may name any of the `available` variables."""
        self._books, self._variables, self._available, self._heading = dict(books), variables, available, heading
        self._show()

    def set_value(self, _: object) -> None:
        """It edits several settings at once, which `set_books` gives it."""

    def select(self, name: str) -> None:
        self.current = name
        self._show()
        self.current_changed.emit()

    def _show(self) -> None:
        if self.current not in self._books:
            self.current = next(iter(self._books))
        book = self._books[self.current]
        self.chooser.set_choices((name, name) for name in self._books)
        self.chooser.set_value(self.current)
        self.chooser.show()
        self.name.hide()
        self._top.setVisible(list(self._books) != [MAIN])
        self._remove_button.setEnabled(len(self._books) > 1)
        heads = [self._heading, "Gamma"][: 1 + (self._with_gamma or bool(book.gamma))]
        names = list(dict.fromkeys([*self._variables, *book.positions, *book.gamma]))
        values = np.array([(book.positions.get(name, 0.0), book.gamma.get(name, 0.0))[: len(heads)] for name in names])
        self._grid.set_grid(names, heads, values)
        self._gamma.setVisible(len(heads) == 1)
        self.table.horizontalHeader().setVisible(heads != ["Amount"])
        self.table.fit_height(6)

    def _column(self, grid: GridModel, index: int, keep_zeros: bool) -> dict[str, float]:
        pairs = zip(grid.row_names, grid.values[:, index].tolist(), strict=True)
        return {name: value for name, value in pairs if value or (keep_zeros and name in self._variables)}

    def _take(self, grid: GridModel) -> None:
        gamma = self._column(grid, 1, False) if len(grid.column_names) > 1 else {}
        self._offer({self.current: (self._column(grid, 0, True), gamma)})

    def _offer(self, typed: Mapping[str, tuple[dict[str, float], dict[str, float]]]) -> bool:
        """Positions and gammas by portfolio. If they are refused, the table goes back to those that are in use."""
        try:
            books = {name: Portfolio(*amounts) for name, amounts in typed.items()}
        except InputError as error:
            self._show()
            self.rejected.emit(str(error))
            return False
        self.edited.emit(self._books | books)
        return True

    def _pasted(self, rows: list[list[str]], heads: list[str]) -> GridModel | None:
        """What is not pasted is not held, so that no position from before lingers out of sight."""
        grid, names = GridModel(), list(dict.fromkeys([*self._variables, *self._available]))
        grid.set_grid(names, heads, np.zeros((len(names), len(heads))))
        grid.rejected.connect(self.rejected)
        return grid if grid.paste(0, 0, rows) else None

    def _take_book(self, rows: list[list[str]]) -> None:
        heads = [self._heading, "Gamma"][: len(rows[0]) - 1]
        if grid := self._pasted(rows, heads):
            self._take(grid)

    def _take_several(self, rows: list[list[str]]) -> None:
        """They join the others, and replace any of the same name."""
        heads = [cell.strip() for cell in rows[0][1:]]
        if len({head.casefold() for head in heads}) < len(heads):
            self.rejected.emit("Two of the pasted portfolios have the same name.")
            return
        grid = self._pasted(rows, heads)
        if grid and self._offer({name: (self._column(grid, i, True), {}) for i, name in enumerate(heads)}):
            self.select(heads[0])

    def _refuse_several(self) -> None:
        self.rejected.emit("A backtest takes one portfolio. Paste one column.")

    def _add(self) -> None:
        name = free_name(MAIN, self._books)
        self.edited.emit({**self._books, name: self._books[self.current]})
        self.select(name)

    def _remove(self) -> None:
        self.edited.emit({name: book for name, book in self._books.items() if name != self.current})
        self.current_changed.emit()

    def _ask_name(self) -> None:
        self.chooser.hide()
        self.name.set_value(self.current)
        self.name.show()
        self.name.setFocus()
        self.name.selectAll()

    def _rename(self, new: str) -> None:
        old = self.current
        if not new or (new != old and new in self._books):
            self.rejected.emit(f'The name "{new}" is taken.' if new else "A name cannot be empty.")
            return
        self.edited.emit({new if name == old else name: book for name, book in self._books.items()})
        self.select(new)

    def _show_gamma(self) -> None:
        self._with_gamma = True
        self._show()
