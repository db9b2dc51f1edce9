"""Choose the engine that serves a book and a model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.base.parts import Part
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.comonotone import ExactComonotone
from core.credit.conditional.method import Conditional
from core.credit.conditional.mixture import BRIEF, FULL, Effort
from core.credit.conditional.split import Prepared, Unserved
from core.credit.engine import Engine
from core.credit.models.base import DefaultModel
from core.credit.models.bounds import Comonotone
from core.credit.models.creditrisk_plus import CreditRiskPlus
from core.credit.models.elliptical import Gaussian
from core.credit.poisson import Poisson
from core.credit.simulated import Simulated
from core.credit.simulation import Sampling
from core.risk.contributions import WINDOW


@dataclass(frozen=True)
class Plan:
    """`sampling` and `window` are the simulation's, and `effort` is the conditional method's."""

    simulate: bool
    levels: tuple[float, ...]
    sampling: Sampling
    effort: Effort = FULL
    window: float = WINDOW


def solve(
    steps: Book, model: DefaultModel, plan: Plan, progress: Progress, prepared: Callable[[], Prepared] | None = None
) -> tuple[Engine, str]:
    """The engine, and why it is a simulation if that was not asked for. `prepared` may have the book ready."""
    if isinstance(model, CreditRiskPlus):
        return Poisson(steps, model, plan.levels, progress), ""
    why = ""
    if plan.simulate:
        pass
    elif plan.sampling.tie:
        why = "LGDs are tied to the factors."
    elif isinstance(model, Comonotone):
        if not steps.lgd_sd.any():
            return ExactComonotone(steps, plan.levels), ""
        why = "Given its one variable, only the LGDs are left to chance."
    else:
        try:
            ready = prepared() if prepared else Prepared(steps, progress)
            return Conditional(ready, model, plan.levels, plan.sampling.seed, plan.effort, progress), ""
        except Unserved as error:
            why = str(error)
    return Simulated(steps, model, plan.sampling, plan.levels, plan.window, progress), why


def warm_up() -> None:
    """Load the kernels now, since a job could not cancel that."""
    book, model = Book.of(np.arange(1.0, 4.0), np.full(3, 0.1), 0.5), Gaussian(Part("gaussian"), np.full((1, 1), 0.2))
    plan = Plan(False, (0.9,), Sampling(8, levels=(0.9,)), BRIEF)
    for each in (plan, replace(plan, simulate=True)):
        solve(book, model, each, Progress())[0].allocate(None, Progress())
