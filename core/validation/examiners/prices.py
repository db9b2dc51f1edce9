"""Examiners of baskets and of default swaps. Their results already hold the price under other copulas."""

import math
from typing import Any, ClassVar

from core.analyses.derivatives.joined import JoinedSettings
from core.errors import InputError
from core.market.plausibility import BOUNDS
from core.result import Result
from core.validation.challenging import Challenger, Headline, shifted
from core.validation.checks import Measure
from core.validation.examiners.base import Examiner


class _PriceExaminer(Examiner[JoinedSettings]):
    table: ClassVar[str]
    column: ClassVar[str]
    label: ClassVar[str]
    lean: ClassVar[dict[str, Any]] = {"families": (), "points": 5}
    """Changes that leave out what a challenger does not need."""

    def _rows(self, result: Result) -> list[dict[str, Any]]:
        """The desk's model first, and only the first product."""
        rows = result.tables[self.table].rows()
        return [row for row in rows if row.get("swap") == rows[0].get("swap")]

    def _value(self, row: dict[str, Any], suffix: str = "") -> float:
        value: float | None = row[self.column + suffix]
        return math.nan if value is None else value

    def headline(self, result: Result) -> Headline:
        row = self._rows(result)[0]
        return Headline(self.label, self._value(row), self._value(row, "_se"))

    def challengers(self) -> list[Challenger]:
        def known(value: float) -> Any:
            return lambda _: value

        rows, fitted = self._rows(self.result)[1:], self.fitted()
        return [(row["title"], known(self._value(row))) for row in rows if row["model"] not in BOUNDS] + [
            (title, self.variant(self.subject, copula=part, **self.lean))
            for title, part in shifted(fitted.model.copula, fitted.variables)
        ]


class BasketExaminer(_PriceExaminer):
    checks = ("warnings", "sensitivity", "simulation", "second_method")
    table, column, label = "prices", "price", "price"
    lean: ClassVar[dict[str, Any]] = {**_PriceExaminer.lean, "matrices": 0}

    def check_second_method(self) -> Measure:
        if (exact := self._rows(self.result)[0]["exact"]) is None:
            raise InputError("This payoff and model have no closed form.")
        return self.against(self.headline(self.result), "the closed form", exact)


class DefaultTimesExaminer(_PriceExaminer):
    checks = ("warnings", "sensitivity", "simulation")
    table, column, label = "spreads", "spread_bp", "spread in basis points"
