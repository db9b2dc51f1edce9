"""Examiners of the analyses that describe data."""

from core.analyses.base import AnalysisSettings
from core.analyses.comparison.settings import CopulaFitSettings
from core.parts import Part
from core.result import Result
from core.validation.examiners.base import SeriesExaminer


class SummaryExaminer(SeriesExaminer[AnalysisSettings]):
    checks = ("gaps", "warnings")


class DependenceExaminer(SeriesExaminer[AnalysisSettings]):
    checks = ("gaps", "warnings", "serial", "stable_dependence")


class ComparisonExaminer(SeriesExaminer[CopulaFitSettings]):
    """It examines the copula that ranks first."""

    checks = ("gaps", "warnings", "serial", "copula", "joint_tails", "estimators", "stable_dependence")

    @property
    def result(self) -> Result:
        """Without the bootstrap of every candidate, which no check reads."""
        return self.subject.changed(bootstrap=0, rank_margins=False).run(self.context)

    def copula(self) -> Part:
        result = self.result
        return Part.read(result.parts["described"][str(result.tables["fits"]["model"][0])])
