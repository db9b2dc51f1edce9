"""For each kind of analysis, the checks that suit it and how to measure them."""

from typing import Any

from core.analyses.base import Context
from core.validation.examiners import credit, dependence, extremes, market, operational, prices
from core.validation.examiners.base import Examiner
from core.validation.subjects import Subject

EXAMINERS: dict[str, type[Examiner[Any]]] = {
    "summary": dependence.SummaryExaminer,
    "dependence": dependence.DependenceExaminer,
    "copula_fit": dependence.ComparisonExaminer,
    "market_risk": market.RiskExaminer,
    "backtest": market.BacktestExaminer,
    "tail_fit": extremes.TailExaminer,
    "stress": extremes.StressExaminer,
    "credit": credit.CreditExaminer,
    "operational": operational.OperationalExaminer,
    "basket": prices.BasketExaminer,
    "default_times": prices.DefaultTimesExaminer,
}


def examiner(subject: Subject[Any], context: Context) -> Examiner[Any]:
    """A kind with no model to doubt, such as the explorer, is checked for warnings only."""
    return EXAMINERS.get(subject.kind, Examiner)(subject, context)
