"""What the examiners of prices share. A result already holds the price under other copulas."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

from core.analyses.shared.prices import PricingSettings
from core.base.formatting import number
from core.base.result import Result
from core.fitting.plausibility import BOUNDS
from core.validation.challengers import Challenger, Headline, Variant, shifted
from core.validation.examiner import Examiner


class PriceExaminer(Examiner[PricingSettings]):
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

    def challengers(self) -> Sequence[Challenger]:
        def known(row: dict[str, Any]) -> Variant:
            tau = "" if row["tau"] is None else f"τ = {number(row['tau'], 3)}"
            return Variant(lambda _: self._value(row), tau)

        rows, fitted = self._rows(self.result)[1:], self.fitted()
        return [(row["title"], known(row)) for row in rows if row["model"] not in BOUNDS] + [
            (title, self.variant(self.subject, copula=part, **self.lean))
            for title, part in shifted(fitted.model.copula, fitted.variables)
        ]
