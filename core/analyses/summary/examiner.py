"""How a review examines a summary."""

from core.study.settings import AnalysisSettings
from core.validation.examiner import SeriesExaminer


class SummaryExaminer(SeriesExaminer[AnalysisSettings]):
    checks = ("gaps", "warnings")


EXAMINER = SummaryExaminer
