"""Build a loan book from the number of loans in each rating and sector."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from core.base.errors import InputError
from core.base.settings import Setting
from core.credit.datasets import book_from_counts, check_counts
from core.credit.reading import LARGEST_EXPOSURE, MOST_RATINGS
from core.credit.sectors import MOST_SECTORS
from core.data.dataset import Dataset
from models.grids import OptionalGrid
from widgets.controls.fields import NamesField, NumberField
from widgets.panels.credit.dialogs import GridDialog, distinct_names

_HINT = "Type or paste the number of loans in each cell. The spread is optional, and the rating scale gives PD and LGD."
_SPREAD = "Yearly spread"


class BuildDialog(GridDialog):
    """`build` is handed the work that makes the dataset."""

    def __init__(
        self,
        parent: QWidget,
        ratings: tuple[str, ...],
        sectors: tuple[str, ...],
        build: Callable[[Callable[[], Dataset]], None],
    ) -> None:
        self._grid = OptionalGrid()
        super().__init__(parent, "Build a loan book", _HINT, self._grid, "Build the book", self._apply)
        self._build = build
        self.ratings, self.sectors = NamesField(), NamesField()
        self.exposure = NumberField(Setting("", "", 0.0, LARGEST_EXPOSURE))
        self.maturity = NumberField(Setting("", "", 0.0, 100.0), placeholder="beyond the horizon")
        for text, editor, value, tip in (
            ("Ratings", self.ratings, ratings, "The rows of the table, the best first, with commas between."),
            ("Sectors", self.sectors, sectors, "The columns of the table, with commas between."),
        ):
            editor.set_value(value)
            self.fields.add_row(text, editor, lambda _: self._lay_out(), tip)
        self.exposure.set_value(1000.0)
        self.fields.add_row("Exposure of each loan", self.exposure, lambda _: None, "The amount owed at default.")
        self.fields.add_row(
            "Maturity (years)", self.maturity, lambda _: None, "A loan can default only until it matures."
        )
        self.resize(620, 540)
        self._lay_out()

    def _lay_out(self) -> None:
        grid = self._grid
        ratings = distinct_names(self.ratings.value, "ratings", MOST_RATINGS)
        heads = (*distinct_names(self.sectors.value, "sectors", MOST_SECTORS), _SPREAD)
        old = {(grid.row_names[r], grid.column_names[c]): value for (r, c), value in np.ndenumerate(grid.values)}
        tips = [f"The number of loans of each rating in {sector}." for sector in heads[:-1]]
        tips.append("What a loan of this rating earns in a year above the cost of funds, as a share of its exposure.")
        grid.percent = (len(heads) - 1,)
        grid.set_grid(
            ratings, heads, np.array([[old.get((rating, head), np.nan) for head in heads] for rating in ratings]), tips
        )

    def _apply(self) -> None:
        grid = self._grid
        counts, spreads = np.nan_to_num(grid.values[:, :-1]), grid.values[:, -1]
        check_counts(counts)
        gaps = np.isnan(spreads) & counts.any(axis=1)
        if gaps.any() and not np.isnan(spreads).all():
            raise InputError(f"Rating {grid.row_names[int(np.argmax(gaps))]} has no spread. Give all of them or none.")
        terms = self.exposure.value, self.maturity.value, None if gaps.any() else spreads
        self._build(partial(book_from_counts, grid.row_names, grid.column_names[:-1], counts, *terms))
