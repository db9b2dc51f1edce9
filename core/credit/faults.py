"""Faults in the rows of a loan file. Each is refused by row, with its remedies; a chosen one leaves a warning."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from core.base.arrays import Array
from core.base.formatting import counted
from core.base.notices import Notice, Refusal, Remedy, warning

MENDS = (
    ("leave_out", "Leave the loans out"),
    ("limit", "Use the nearest valid value"),
    ("align", "Give an obligor's loans one sector and PD"),
)
_NAMED = 4


@dataclass
class Faults:
    """`mends` says what to do about the faults of each role. `kept` marks the rows that have not been left out."""

    row_numbers: Array
    mends: Mapping[str, str]
    kept: Array
    notices: list[Notice] = field(default_factory=list)

    def rows(self, marked: Array, values: Array | None = None) -> str:
        """In words: "rows 3 (1.5), 9 (2) and 4 more"."""
        places = np.flatnonzero(marked)
        places = places[np.argsort(self.row_numbers[places], kind="stable")]
        shown = [
            f"{self.row_numbers[at]}" + ("" if values is None or np.isnan(values[at]) else f" ({values[at]:.6g})")
            for at in places[:_NAMED]
        ]
        shown += [f"{len(places) - _NAMED:,} more"] if len(places) > _NAMED else []
        return f"rows {', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else f"row {shown[0]}"

    def correction(self, role: str, how: str, label: str) -> Remedy:
        return Remedy(label, {"mends": {**self.mends, role: how}})

    def corrected(self, role: str, text: str) -> None:
        others = {key: how for key, how in self.mends.items() if key != role}
        self.notices.append(warning("corrected_rows", text, Remedy("Undo this correction", {"mends": others})))

    def require(self, role: str, wrong: Array, fault: str, *remedies: Remedy, values: Array | None = None) -> None:
        """Refuse the `wrong` rows, or leave them out if that was chosen."""
        wrong = wrong & self.kept
        if not wrong.any():
            return
        text, count = f"{fault} in {self.rows(wrong, values)}.", int(wrong.sum())
        if self.mends.get(role) != "leave_out":
            leave = self.correction(role, "leave_out", f"Leave {'them' if count > 1 else 'it'} out")
            raise Refusal(text, *remedies, *([leave] if count < self.kept.sum() else []))
        self.kept = self.kept & ~wrong
        self.corrected(role, f"Left out {counted(count, 'loan')}. {text}")

    def within(self, role: str, values: Array, valid: Array, fault: str, label: str, *remedies: Remedy) -> Array:
        """`valid` holds the nearest valid value to each, and takes its place if that was chosen. Gaps pass."""
        wrong = (values != valid) & ~np.isnan(values) & ~np.isnan(valid) & self.kept
        if wrong.any() and self.mends.get(role) == "limit":
            self.corrected(role, f"{fault} in {self.rows(wrong, values)}. The nearest valid value is used.")
            return np.where(wrong, valid, values)
        self.require(role, wrong, fault, *remedies, self.correction(role, "limit", label), values=values)
        return values
