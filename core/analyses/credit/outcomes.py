"""The loss under one model, reduced to what is shown."""

from dataclasses import dataclass, replace

import numpy as np

from core.analyses.credit.evaluate import Run, tail_curve
from core.base.arrays import Array
from core.base.charts import Chart
from core.base.notices import Refusal, Remedy
from core.base.parts import Part
from core.base.progress import Progress
from core.credit.conditional.method import Conditional
from core.credit.conditional.mixture import BY_LOAN
from core.credit.engine import Allocation, Engine
from core.credit.models.base import MODELS, DefaultModel
from core.credit.models.creditrisk_plus import CreditRiskPlus
from core.credit.simulated import Simulated
from core.risk.charts import convergence_chart, loss_histogram, running_estimates
from core.risk.distribution import Risk, TabulatedLoss
from core.simulation.intervals import normal_point


@dataclass(frozen=True, eq=False)
class Outcome:
    """`why` it was simulated, if that was not asked for. `effective` counts a simulation's scenarios beyond the VaR,
    and `steps` has the jump near each of its VaRs. Only the main model keeps its `engine`."""

    method: str
    why: str
    risks: list[Risk]
    intervals: list[tuple[float, float]]
    deviation: tuple[float, float]
    effective: float
    steps: list[tuple[float, float] | None]
    curve: tuple[Array, Array]
    by_level: tuple[Array, Array]
    histogram: Chart
    convergence: Chart | None
    tabulated: TabulatedLoss
    allocation: Allocation
    default_correlation: float
    tau: float
    engine: Engine | None


Outcomes = dict[Part, tuple[DefaultModel, Outcome]]


def outcome_of(run: Run, part: Part, model: DefaultModel, progress: Progress) -> Outcome:
    settings, title, main = run.settings, MODELS.title(part), part == run.settings.main_part
    plan = replace(run.plan, effort=BY_LOAN) if main else run.plan

    def compute() -> Outcome:
        engine, why = run.engine(run.book, model, plan, progress.part(0.0, 0.5))
        losses, tails = engine.losses, np.geomspace(0.1, min((1.0 - run.level) / 2.0, 0.01), 60)
        sample = engine.losses if isinstance(engine, Simulated) else None
        estimates = running_estimates(sample, run.level) if sample else []
        estimates = engine.convergence() if isinstance(engine, Conditional) else estimates
        converging = f"Convergence under {title}", estimates, settings.interval_level, settings.loss_label
        poisson = isinstance(model, CreditRiskPlus)
        return Outcome(
            engine.title,
            why,
            engine.risks,
            [engine.interval(each, normal_point(settings.interval_level)) for each in engine.risks],
            engine.deviation(run.book.expected_loss),
            sample.effective_beyond(run.level) if sample else np.inf,
            [sample.step(each) if sample else None for each in run.levels],
            tail_curve(losses, run.levels),
            (1.0 / tails, losses.upper_quantile(tails)),
            loss_histogram(f"Loss under {title}", losses, engine.risks[-1], settings.loss_label),
            convergence_chart(*converging) if estimates else None,
            losses.tabulated(engine.risks),
            engine.allocate(run.steps.loan if main else None, progress.part(0.5, 1.0)),
            model.default_correlation(run.book)
            if isinstance(model, CreditRiskPlus)
            else run.pairs.default_correlation(model),
            np.nan if poisson else run.pairs.tau(model),
            engine if main else None,
        )

    progress.check()
    key = run.book.fingerprint, model.identity, plan, settings.interval_level, title, settings.currency
    found = run.context.remember(("credit losses", *key), compute)
    if found.why and main and settings.method == "conditional":
        text = f"The conditional method does not serve {title} here. {found.why}"
        raise Refusal(text, Remedy("Simulate where it does not", {"method": "auto"}))
    return found
