"""What the settings of all kinds of analysis share."""

from typing import Annotated, Any

from core.base.errors import InputError
from core.base.links import LinkedSettings
from core.base.settings import Setting

Variables = Annotated[
    tuple[str, ...], Setting("Variables", "The series to use. Rows where one is missing are left out.")
]
Seed = Annotated[
    int,
    Setting(
        "Seed", "The start of the random numbers. The same seed gives the same figures.", 0, 2**31 - 1, stage="evaluate"
    ),
]
Scenarios = Annotated[
    int,
    Setting(
        "Scenarios",
        "The number of simulated scenarios. Four times as many halve the simulation error.",
        1000,
        20_000_000,
        stage="evaluate",
    ),
]
Levels = Annotated[
    tuple[float, ...],
    Setting("Levels", "The confidence levels of VaR and ES.", 0.5, 0.999999, percent=True, stage="evaluate"),
]


IntervalLevel = Annotated[
    float,
    Setting("Interval level", "The confidence level of the intervals.", 0.5, 0.99, percent=True, stage="evaluate"),
]
USUAL_INTERVAL = 0.95
BookName = Annotated[
    str | None, Setting("Book", "The positions, with their market data and valuation date.", role="book")
]


class AnalysisSettings(LinkedSettings, frozen=True):
    data: Annotated[str | None, Setting("Data", "The dataset to use.", role="dataset")] = None

    @property
    def book_name(self) -> str | None:
        """The book that stands in place of `data`, for the kinds that take one."""
        return getattr(self, "book", None)

    @property
    def has_data(self) -> bool:
        return self.data is not None or self.book_name is not None

    @property
    def takes_library(self) -> bool:
        """Whether it rests on every scenario of the study, and not just on those that it names."""
        return False

    def drawings(self) -> dict[str, dict[str, Any]]:
        """The shapes that scenarios of the library may be linked to, each as such a scenario's settings."""
        return {}

    def refuse_beside_book(self, *keys: str) -> None:
        given = [field.key for field, _ in self.choices_made("fit", "evaluate") if field.key in ("data", *keys)]
        if given and self.book_name is not None:
            raise InputError(
                f"{given[0]} cannot stand beside book, which holds the positions and revalues them in full."
            )


def check_distinct(variables: tuple[str, ...]) -> None:
    if len(set(variables)) < len(variables):
        raise InputError(f"variables names {next(v for v in variables if variables.count(v) > 1)} twice.")
