"""The rows of a book as arrays, and what is wrong with them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from core.base.arrays import Array
from core.base.formatting import counted, listed, rows_text
from core.base.notices import Notice, Refusal, Remedy, failure
from core.books.settings import BookSettings

_MOST_LEFT_OUT = 2000


@dataclass(frozen=True, eq=False)
class Rows:
    """An array for each role, with "", NaN or NaT for a gap. `row` is the number in the file, or among the typed.

    A maturity stands in `maturity` if it is a date, and otherwise in `term`, in years. `amount_in` is the currency
    that the column of amounts names.
    """

    cells: dict[str, Array]

    def __len__(self) -> int:
        return len(self.cells["row"])

    def __getitem__(self, role: str) -> Array:
        return self.cells[role]

    def take(self, rows: Array) -> "Rows":
        return Rows({role: cells[rows] for role, cells in self.cells.items()})

    def changed(self, **cells: Array) -> "Rows":
        return replace(self, cells=self.cells | cells)

    def given(self, role: str) -> Array:
        cells = self.cells[role]
        if role == "maturity":
            return np.asarray(~np.isnat(cells) | self.given("term"))
        return np.asarray(cells != "" if cells.dtype.kind == "U" else ~np.isnan(cells))

    def distinct(self, role: str) -> list[str]:
        return list(np.unique(self.cells[role][self.given(role)]).tolist())

    def cite(self, mask: Array) -> str:
        """Such as 'rows 3 and 9 (Sold puts and Bond 2031)'."""
        typed = "typed " * bool(self["typed"][mask].all())
        return f"{typed}{rows_text(self['row'][mask])} ({listed(self['name'][mask].tolist(), 3)})"

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        return Rows({role: np.concatenate([part[role] for part in parts]) for role in parts[0].cells})


def each_cell(cells: Array, change: Callable[[str], object], dtype: object = None) -> Array:
    """`change` of every cell, worked out once for each distinct one."""
    alike = len(cells) and (cells == cells[0]).all()
    distinct, codes = (cells[:1], np.zeros(len(cells), int)) if alike else np.unique(cells, return_inverse=True)
    return np.asarray(np.array([change(cell) for cell in distinct.tolist()], dtype=dtype)[codes])  # type: ignore[call-overload]


class BookRefusal(Refusal):
    """It reads as the first of `notices`. The book's own page shows them all."""

    def __init__(self, notices: Sequence[Notice]) -> None:
        more = f" There {'is' if len(notices) == 2 else 'are'} {counted(len(notices) - 1, 'more fault')}."
        super().__init__(notices[0].text + more * (len(notices) > 1), *notices[0].remedies)
        self.notices = tuple(notices)


@dataclass
class Findings:
    """What reading a book has to say. Faults are gathered, so that the user meets them together."""

    settings: BookSettings
    notices: list[Notice] = field(default_factory=list)
    faults: list[Notice] = field(default_factory=list)
    with_unit: set[str] = field(default_factory=set)
    """The roles whose column states its own unit."""

    def refuse(self, text: str, *remedies: Remedy) -> None:
        self.faults.append(failure("refused", text, *remedies))

    def refuse_rows(self, rows: Rows, mask: Array, text: str, *remedies: Remedy) -> None:
        """`text` has "{rows}" for them. Leaving them out is always on offer."""
        if mask.any():
            self.refuse(text.replace("{rows}", rows.cite(mask)), *remedies, *self._leaving_out(rows, mask))

    def _leaving_out(self, rows: Rows, mask: Array) -> list[Remedy]:
        names = rows["name"][mask]
        shared = np.isin(names, rows["name"][~mask])
        if len(names) > _MOST_LEFT_OUT or mask.all() or (rows["typed"] | rows["trade"])[mask].any():
            return []
        marks = dict.fromkeys([*self.settings.exclude, *names[~shared].tolist(), *rows["row"][mask][shared].tolist()])
        return [Remedy(f"Leave {'it' if len(names) == 1 else 'them'} out", {"exclude": list(marks)}, "book")]

    def stop_at_faults(self) -> None:
        if self.faults:
            raise BookRefusal(self.faults)
