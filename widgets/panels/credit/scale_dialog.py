"""Edit the rating scale: the grades, their PDs by horizon, and their LGDs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from core.base.errors import InputError
from core.base.settings import Setting
from core.credit.ratings import AGENCY_GRADES, Grade, RatingScale, placeholder_grades
from core.credit.reading import MOST_RATINGS
from core.data.table import match_name
from models.grids import OptionalGrid
from widgets.controls.basics import button
from widgets.controls.fields import NamesField, NumberListField
from widgets.panels.credit.dialogs import GridDialog, distinct_names

_HINT = (
    "PDs are cumulative, in percent; the hazard is constant between horizons. The scale serves the loans that have no "
    "PD or LGD of their own, and sets the order of downgrades. Type in a cell, or paste from a spreadsheet."
)


class ScaleDialog(GridDialog):
    """Ratings that the data has and the scale lacks get empty rows."""

    def __init__(
        self, parent: QWidget, scale: RatingScale, in_data: Sequence[str], change: Callable[[str, dict[str, Any]], None]
    ) -> None:
        self._grid = OptionalGrid()
        super().__init__(parent, "Rating scale", _HINT, self._grid, "Use this scale", self._apply)
        self._change, self._horizons = change, scale.horizons
        self._placeholders = {grade.name: grade.placeholder for grade in scale.grades}
        self.names, self.horizons = NamesField("AAA, AA, A"), NumberListField(Setting("", "", 0.001, 100.0))
        self.fields.add_row("Ratings", self.names, self._set_names, "The best first.")
        self.fields.add_row("Horizons (years)", self.horizons, self._set_horizons, "For example 1; 3; 5.")
        self.buttons.insertWidget(0, button("Fill with placeholders", self._fill, "link"))
        self.horizons.set_value(scale.horizons)
        self._show(scale.names, _cells(scale.grades))
        self._set_names(
            (*scale.names, *(name for name in in_data if not match_name(name, scale.names))) or AGENCY_GRADES
        )

    def _show(self, names: Sequence[str], values: Any) -> None:
        heads = [*(f"PD, {years:g} year{'s' * (years != 1)}" for years in self._horizons), "LGD", "LGD std dev."]
        self._grid.percent = range(len(heads))
        tips = [
            *["The probability of default from today until this horizon."] * len(self._horizons),
            "The loss given default: the mean share of the exposure that is lost.",
            "The standard deviation of the loss given default. With 0 it is fixed.",
        ]
        self._grid.set_grid(names, heads, values, tips)
        self.names.set_value(tuple(names))

    def _set_names(self, names: tuple[str, ...]) -> None:
        old, blank = (
            dict(zip(self._grid.row_names, self._grid.values, strict=True)),
            np.full(len(self._horizons) + 2, np.nan),
        )
        self._show(distinct_names(names, "ratings", MOST_RATINGS), [old.get(name, blank) for name in names])

    def _set_horizons(self, horizons: tuple[float, ...]) -> None:
        """A new horizon starts from what the old PDs imply."""
        RatingScale((), horizons).check()
        old, pds = self._grid.values, np.full((len(self._grid.values), len(horizons)), np.nan)
        for place, known in enumerate(old[:, :-2]):
            if ((known >= 0) & (known <= 1)).all() and (np.diff(known) >= 0).all():
                scale = RatingScale((Grade("", tuple(known)),), self._horizons)
                pds[place] = [float(f"{pd:.4g}") for pd in scale.pd(np.zeros(len(horizons), int), np.array(horizons))]
        for place, years in enumerate(horizons):
            if years in self._horizons:
                pds[:, place] = old[:, self._horizons.index(years)]
        self._horizons = horizons
        self._show(self._grid.row_names, np.hstack([pds, old[:, -2:]]))

    def _fill(self) -> None:
        grades, self._horizons = placeholder_grades(self._grid.row_names), (1.0,)
        self._placeholders = {grade.name: grade.placeholder for grade in grades}
        self.horizons.set_value(self._horizons)
        self._show([grade.name for grade in grades], _cells(grades))

    def _apply(self) -> None:
        grades = []
        for name, (*pds, lgd, deviation) in zip(self._grid.row_names, self._grid.values.tolist(), strict=True):
            if any(map(math.isnan, pds)):
                raise InputError(f"Rating {name} lacks a PD. Fill its row, or take it out of the ratings.")
            severity = None if math.isnan(lgd) else lgd, 0.0 if math.isnan(deviation) else deviation
            grades.append(Grade(name, tuple(pds), *severity, self._placeholders.get(name)))
        self._change("change the rating scale", {"ratings": grades, "rating_horizons": self._horizons})


def _cells(grades: Sequence[Grade]) -> list[list[float]]:
    return [[*grade.pd, math.nan if grade.lgd is None else grade.lgd, grade.lgd_sd or math.nan] for grade in grades]
