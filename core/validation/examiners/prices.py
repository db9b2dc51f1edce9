"""Examiners of baskets and of default swaps. Their results already hold the price under other copulas."""

import math
from typing import Any, ClassVar

from core.analyses.base import AnalysisSettings
from core.market.plausibility import BOUNDS
from core.result import Result
from core.validation.challenging import Challenger, Headline
from core.validation.examiners.base import Examiner


class BasketExaminer(Examiner[AnalysisSettings]):
    checks = ("warnings", "sensitivity", "simulation")
    table: ClassVar[str] = "prices"
    column: ClassVar[str] = "price"
    label: ClassVar[str] = "price"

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

        return [
            (row["title"], known(self._value(row))) for row in self._rows(self.result)[1:] if row["model"] not in BOUNDS
        ]


class DefaultTimesExaminer(BasketExaminer):
    table, column, label = "spreads", "spread_bp", "spread in basis points"
