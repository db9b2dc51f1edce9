"""How a dataset's raw tables become the series that analyses see."""

import datetime
from collections.abc import Mapping
from typing import Annotated, TypeVar

from msgspec import Struct

from core.base.errors import InputError
from core.base.settings import Setting, Settings
from core.data.table import match_name

T = TypeVar("T")

TRANSFORMS = (
    ("none", "Values as they are"),
    ("log_return", "Log returns"),
    ("simple_return", "Simple returns"),
    ("difference", "Differences"),
)
SAMPLINGS = (("none", "Every row"), ("weekly", "Weekly"), ("monthly", "Monthly"))
REPEATS = (("keep", "Keep all"), ("first", "Keep the first"), ("last", "Keep the last"))


class Edit(Struct, frozen=True, forbid_unknown_fields=True):
    """A cell's new value. `row` is its row in the file. It applies only while the file still has `was` there."""

    row: int
    column: str
    value: float | str
    was: float | str | None = None


class Recipe(Settings, frozen=True):
    transform: Annotated[
        str | dict[str, str],
        Setting("Transform", "What analyses see. Model returns or differences, not price levels.", choices=TRANSFORMS),
    ] = "none"
    start: Annotated[datetime.date | None, Setting("From", "The first date used, before the transform.")] = None
    end: Annotated[datetime.date | None, Setting("To", "The last date used, before the transform.")] = None
    sampling: Annotated[
        str,
        Setting(
            "Sampling", "Take the last complete row of each week or month, before the transform.", choices=SAMPLINGS
        ),
    ] = "none"
    percent: Annotated[
        bool,
        Setting("Returns are in percent", "The file writes 1.5 for 1.5%. Values with no transform are divided by 100."),
    ] = False
    invert: Annotated[
        tuple[str, ...], Setting("Invert", "Quotes to turn round, such as USD per EUR to EUR per USD.")
    ] = ()
    shift: Annotated[
        dict[str, int],
        Setting(
            "Shift",
            "Rows by which a series is delayed: 1 pairs its value of the day before with the others.",
            -250,
            250,
        ),
    ] = {}
    repeated_dates: Annotated[
        str, Setting("Repeated dates", "Loss events may share a date; prices may not.", choices=REPEATS)
    ] = "keep"
    edits: Annotated[tuple[Edit, ...], Setting("Edits", "Cells changed here. The file stays as it is.")] = ()

    def check(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"start ({self.start}) is after end ({self.end}).")

    def transform_of(self, variable: str) -> str:
        return self.transform if isinstance(self.transform, str) else _of(variable, self.transform, "none")

    def inverts(self, variable: str) -> bool:
        return match_name(variable, self.invert) is not None

    def shift_of(self, variable: str) -> int:
        return _of(variable, self.shift, 0)


def _of(variable: str, table: Mapping[str, T], default: T) -> T:
    name = match_name(variable, table)
    return default if name is None else table[name]
