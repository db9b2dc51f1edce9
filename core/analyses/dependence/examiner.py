"""How a review examines a first look at dependence."""

from core.study.settings import AnalysisSettings
from core.validation.examiner import SeriesExaminer


class DependenceExaminer(SeriesExaminer[AnalysisSettings]):
    checks = ("gaps", "warnings", "serial", "stable_dependence")


EXAMINER = DependenceExaminer
