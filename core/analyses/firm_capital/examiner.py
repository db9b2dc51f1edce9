"""The examiner of firm-wide capital."""

from typing import Any

from core.analyses.firm_capital.settings import VARIANCE_COVARIANCE, FirmSettings
from core.base.errors import InputError
from core.base.formatting import level
from core.base.parts import Part
from core.base.result import Result
from core.copulas import build_copula
from core.risk.distribution import Risk
from core.validation.challengers import Challenger, Headline, copula_challengers
from core.validation.checks import Measure
from core.validation.examiner import Examiner, risk_of

_MOST_SCENARIOS = 200_000


class FirmExaminer(Examiner[FirmSettings]):
    """The headline is the economic capital at the highest level, or the VaR where the mean is infinite."""

    checks = ("warnings", "sensitivity", "simulation", "second_method")

    def headline(self, result: Result) -> Headline:
        row = result.tables["risk"].rows()[0]
        key, name = ("var", "VaR") if row["capital"] is None else ("capital", "economic capital")
        return Headline(f"{level(row['level'])} {name}", row[key], row[f"{key}_se"] or 0.0)

    def _rows(self, result: Result, table: str) -> list[dict[str, Any]]:
        return [row for row in result.tables[table].rows() if row["model"] == self.settings.copulas[0].label]

    def risks(self, levels: tuple[float, ...]) -> tuple[str, list[Risk]]:
        rows = self._rows(
            self.subject.changed(levels=levels, copulas=self.settings.copulas[:1]).run(self.context), "risk"
        )
        return rows[0]["title"], [risk_of(row) for row in rows]

    def contributions(self) -> tuple[str, dict[str, tuple[float, float]]]:
        top = max(self.settings.levels)
        rows = (row for row in self._rows(self.result, "allocation") if row["level"] == top)
        return f"{level(top)} VaR", {row["risk"]: (row["var"], row["var_se"] or 0.0) for row in rows}

    def challengers(self) -> list[Challenger]:
        if not (joined := self.result.parts["copulas"]):
            raise InputError("There is only one risk, so there is no dependence to challenge.")
        names, count = list(self.settings.risks), min(self.settings.scenarios, _MOST_SCENARIOS)
        own = build_copula(Part.read(joined[self.settings.copulas[0].label]), names)
        lean = self.subject.changed(scenarios=count, dependence=0.0, levels=[max(self.settings.levels)])
        return [(title, self.variant(lean, copulas=[part])) for title, part in copula_challengers(own, names)]

    def check_second_method(self) -> Measure:
        rows = (row for row in self.result.tables["risk"].rows() if row["model"] == VARIANCE_COVARIANCE)
        other = next((row["capital"] for row in rows), None)
        return self.against(self.headline(self.result), "the variance–covariance formula", other)


EXAMINER = FirmExaminer
