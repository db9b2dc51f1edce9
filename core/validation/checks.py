"""The checks: what each measures, and the thresholds at which it calls for caution and fails."""

import math
from dataclasses import dataclass
from typing import Literal

from core.base import formatting
from core.base.charts import Chart
from core.base.result import Table

PASS, CAUTION, FAIL, NOT_RUN = "pass", "caution", "fail", "not run"


@dataclass(frozen=True)
class Check:
    """A p-value is worse when lower, and any other figure when higher. Reaching a threshold is enough."""

    code: str
    title: str
    format: Literal["p_value", "percent", "number", "count"]
    caution: float
    fail: float
    meaning: str

    def grade(self, value: float, caution: float, fail: float) -> str:
        if math.isnan(value):
            return NOT_RUN
        sign = -1.0 if self.format == "p_value" else 1.0
        return FAIL if sign * value >= sign * fail else CAUTION if sign * value >= sign * caution else PASS

    def text(self, value: float) -> str:
        if math.isnan(value) or (math.isinf(value) and self.format == "count"):
            return formatting.MISSING
        if self.format == "p_value":
            return "p " + formatting.p_value(value) if value < 0.001 else f"p = {formatting.p_value(value)}"
        if self.format == "percent":
            return formatting.fixed(100 * value, 1) + "%"
        return formatting.fixed(value, 0 if self.format == "count" else 3 if value < 1 else 1)

    def limits(self, caution: float, fail: float) -> str:
        write = formatting.level if self.format == "percent" else "{:g}".format
        return f"{'≤' if self.format == 'p_value' else '≥'} {write(caution)} / {write(fail)}"


@dataclass(frozen=True)
class Measure:
    """A check's figure, what it was in words, and the evidence. NaN means that the check could not run.

    A `doubtful` figure calls for caution even where it would pass.
    """

    value: float
    detail: str
    table: Table | None = None
    chart: Chart | None = None
    doubtful: bool = False


CHECKS = {
    check.code: check
    for check in (
        Check(
            "gaps", "Missing data", "percent", 0.02, 0.1,
            "The share of rows lost to gaps. If the lost rows were the volatile ones, risk is understated.",
        ),
        Check(
            "warnings", "Warnings", "count", 1, 3,
            "How many warnings the analysis raises itself, about its data or its fits. One that does not run fails.",
        ),
        Check(
            "serial", "Serial dependence", "number", 0.05, 0.2,
            "The largest rank autocorrelation of the moves or of their sizes, less two standard errors. The model "
            "takes rows to be independent; otherwise exceptions cluster and standard errors are too small.",
        ),
        Check(
            "margins", "Fit of the margins", "p_value", 0.05, 0.001,
            "Anderson–Darling's test of the worst margin, allowing for the fit and for the number of variables.",
        ),
        Check(
            "tails", "Fit of the tails", "p_value", 0.05, 0.001,
            "Whether each far tail holds as many observations as its margin expects.",
        ),
        Check(
            "copula", "Fit of the copula", "p_value", 0.05, 0.01,
            "The Cramér–von Mises test of the copula against the ranks, by parametric bootstrap.",
        ),
        Check(
            "joint_tails", "Tail dependence", "percent", 0.05, 0.25,
            "How far the joint extremes that the copula expects lie outside the 95% interval of those observed.",
        ),
        Check(
            "estimators", "CML against IFM", "number", 0.02, 0.05,
            "The gap in Kendall's τ between a fit on ranks and one through the margins. A gap means wrong margins.",
        ),
        Check(
            "stable_dependence", "Stable dependence", "number", 0.05, 0.2,
            "The widest gap in a pair's Kendall's τ between thirds of the sample, less two standard errors.",
        ),
        Check(
            "stable_scale", "Stable scale", "percent", 0.5, 1.5,
            "How much wider a variable's spread is in the most volatile third of the sample than in the calmest.",
        ),
        Check(
            "sensitivity", "Challenger models", "percent", 0.1, 0.25,
            "The largest change of the headline figure under shifted parameters, or a model that the data allows.",
        ),
        Check(
            "rarity", "Challenger models", "number", 2.0, 5.0,
            "The largest factor on the return period under shifted parameters, or a copula that the data allows.",
        ),
        Check(
            "simulation", "Simulation error", "percent", 0.01, 0.03,
            "The standard error of the headline figure, as a share of it. More scenarios reduce it.",
        ),
        Check(
            "second_method", "Second method", "percent", 0.1, 0.25,
            "How far the headline figure is from the same figure reached another way.",
        ),
        Check(
            "backtest", "Backtest", "p_value", 0.05, 0.01,
            "Whether what the model calls rare has happened as seldom as it says.",
        ),
        Check(
            "stale_prices", "Stale prices", "percent", 0.25, 0.5,
            "The largest share of a factor's last 250 moves that are exactly 0. Such a price may be no market price.",
        ),
        Check(
            "sensitivities", "Sensitivities", "percent", 0.2, 0.5,
            "How much of the book's losses in past moves its exposures fail to explain. Where it is large, limits on "
            "sensitivities miss part of the risk.",
        ),
        Check(
            "severity", "Severity of the scenarios", "percent", 0.1, 0.5,
            "How far even the most severe scenario falls short of what today's book would have lost in the worst past "
            "period of the same length.",
        ),
        Check(
            "reconciliation", "Reconciliation", "count", 1, 1,
            "How many of the other system's figures are beyond the tolerance. One that simulation error leaves unclear "
            "calls for caution.",
        ),
    )
}  # fmt: skip
