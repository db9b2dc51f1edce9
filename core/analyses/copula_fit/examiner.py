"""How a review examines a comparison of copulas."""

from core.analyses.copula_fit.settings import CopulaFitSettings
from core.base.parts import Part
from core.base.result import Result
from core.validation.examiner import SeriesExaminer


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


EXAMINER = ComparisonExaminer
