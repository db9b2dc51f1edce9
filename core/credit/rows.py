"""The columns of a loan file by role, in the engine's units, with their faults noted."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.notices import Remedy
from core.base.progress import Progress
from core.credit.columns import ROLES
from core.credit.faults import Faults
from core.credit.ratings import RatingScale
from core.data.roles import categories
from core.data.table import DataTable
from core.data.units import unit_of


@dataclass(frozen=True)
class Layout:
    """How to read the table. `lgd` serves the loans that get none from a column or the scale."""

    columns: Mapping[str, str]
    units: Mapping[str, str]
    mends: Mapping[str, str]
    scale: RatingScale
    sectors: tuple[str, ...]
    horizon: float
    lgd: float | None = None
    correlation: object = None
    reporting_date: datetime.date | None = None
    ccf: float | None = None
    fx_rates: Mapping[str, float] = field(default_factory=dict)
    roll_over: bool = False
    weights: Mapping[str, str] = field(default_factory=dict)


class Rows:
    def __init__(self, table: DataTable, layout: Layout, progress: Progress) -> None:
        self.table, self.layout, self.progress = table, layout, progress
        self.faults = Faults(table.row_numbers, layout.mends, np.ones(len(table), dtype=bool))
        self.note = self.faults.notices.append

    def numbers(self, role: str) -> Array:
        """In the engine's unit. A role with no column is all gaps."""
        self.progress.check()
        if role not in self.layout.columns:
            return np.full(len(self.table), np.nan)
        with located(f"columns.{role}"):
            values, notices = ROLES[role].numbers(self.table, self.layout.columns[role], self.layout.units)
        self.faults.notices.extend(notices)
        return values

    def has_unit(self, role: str) -> bool:
        """Whether the settings, the cells or the name say what the column is measured in."""
        column = self.table[self.layout.columns[role]]
        named = unit_of(column, ROLES[role].units)
        return role in self.layout.units or column.scaled or column.kind == "text" or named is not None

    def labels(self, role: str, most: float = np.inf) -> tuple[Array, tuple[str, ...]]:
        self.progress.check()
        if role not in self.layout.columns:
            return np.full(len(self.table), -1), ()
        with located(f"columns.{role}"):
            codes, names = categories(self.table[self.layout.columns[role]])
            if len(names) > most:
                raise InputError(
                    f"{self.layout.columns[role]} has {len(names):,} different values; the limit is {most}."
                )
        return codes, names

    def read_as(self, role: str, unit: str, label: str) -> Remedy:
        return Remedy(label, {"units": {**self.layout.units, role: unit}})

    def share(self, role: str) -> Array:
        values = self.numbers(role)
        top = np.fmax.reduce(values[self.faults.kept], initial=0.0)
        unit = ("percent", "percent") if top <= 100 else ("bp", "basis points")
        other_unit = 1 < top <= 10_000 and role not in self.layout.units
        remedies = [self.read_as(role, unit[0], f"Read as {unit[1]}")] if other_unit else []
        fault = f"{ROLES[role].label} is outside 0 to 1 (100%)"
        return self.faults.within(role, values, np.clip(values, 0.0, 1.0), fault, "Use 0 or 1", *remedies)

    def non_negative(self, role: str) -> Array:
        values = self.numbers(role)
        return self.faults.within(role, values, np.maximum(values, 0.0), f"{ROLES[role].label} is negative", "Use 0")
