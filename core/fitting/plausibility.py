"""Which models the data rules out, so that they do not inflate the stated model risk."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.cache import Work
from core.base.errors import InputError
from core.base.progress import Progress
from core.fitting.copula_fit import CopulaFit
from core.fitting.likelihood import log_likelihoods
from core.fitting.out_of_sample import held_out
from core.fitting.search_space import is_shrunk
from core.fitting.selection import contest
from core.margins import Margin
from core.numerics.arithmetic import Prob

SIZE = 0.01
BOUNDS = ("independence", "comonotone", "countermonotone")


def best_copula(fits: Mapping[str, CopulaFit]) -> str | None:
    """The lowest BIC among those with a likelihood that can be compared."""
    ranked = {label: fit.bic for label, fit in fits.items() if _comparable(fit)}
    return min(ranked, key=ranked.__getitem__, default=None)


def _comparable(fit: CopulaFit) -> bool:
    return math.isfinite(fit.bic) and fit.copula.key not in BOUNDS


def rejected_copulas(fits: Mapping[str, CopulaFit], u: Prob) -> set[str]:
    """Those that Vuong's test, with Schwarz's penalty and allowing for serial dependence, finds worse than the best."""
    label = best_copula(fits)
    if label is None:
        return set()
    best, rejected = fits[label], set()
    heights = log_likelihoods(best.copula, u)
    for other, fit in fits.items():
        if other != label and _comparable(fit):
            outcome = contest(heights - log_likelihoods(fit.copula, u), (best.size - fit.size) * math.log(len(u)) / 2.0)
            if outcome.robust_p < SIZE:
                rejected.add(other)
    return rejected


@dataclass(frozen=True)
class Judgement:
    """Which copula is best, and which are significantly worse. `unjudged` ones took no part, each for its reason."""

    best: str | None
    rejected: set[str]
    held_out: bool = False
    unjudged: dict[str, str] = field(default_factory=dict)


def judge_copulas(fits: Mapping[str, CopulaFit], u: Prob, work: Work) -> Judgement:
    """By BIC. A shrunk copula has none, so where one takes part all are judged on rows that their fits did not see."""
    shrunk = [label for label, fit in fits.items() if is_shrunk(fit.part)]
    rivals = {label: fit for label, fit in fits.items() if label in shrunk or _comparable(fit)}
    if not shrunk:
        return Judgement(best_copula(fits), rejected_copulas(fits, u))
    if len(rivals) == 1:
        return Judgement(shrunk[0], set())
    forward = any(fit.copula.moving for fit in rivals.values())
    found = {
        label: work.remember(
            ("held-out rows", fit.chosen_from or fit.part, u.p, forward), partial(_unseen, fit, u, forward, progress)
        )
        for (label, fit), progress in work.progress.each(list(rivals.items()))
    }
    scores = {label: rows for label, rows in found.items() if not isinstance(rows, str)}
    unjudged = {label: reason for label, reason in found.items() if isinstance(reason, str)}
    if not scores.keys() & set(shrunk):
        # Nothing sets a shrunk copula against the others, which BIC can still rank among themselves.
        best = best_copula(fits) or shrunk[0]
        left = {label: unjudged[label] for label in shrunk if label != best}
        return Judgement(best, rejected_copulas(fits, u), unjudged=left)
    best = max(scores, key=lambda label: scores[label].sum())
    rejected = {label for label, rows in scores.items() if contest(scores[best] - rows, 0.0).robust_p < SIZE}
    return Judgement(best, rejected, len(scores) > 1, unjudged)


def _unseen(fit: CopulaFit, u: Prob, forward: bool, progress: Progress) -> Array | str:
    """The log-likelihood of each held-out row, or the reason for none."""
    try:
        rows = held_out(fit, u, progress, forward=forward).log_likelihoods
    except InputError as error:
        return str(error)
    return rows if np.isfinite(rows).all() else "Some held-out rows have no likelihood."


@dataclass(frozen=True)
class TailTest:
    variable: str
    side: str
    observed: int
    expected: float
    p_value: float

    def __str__(self) -> str:
        return f"{self.variable} has {self.observed} very {self.side} values where {self.expected:.0f} are expected"


def tail_tests(margin: Margin, x: Array, variable: str) -> Iterator[TailTest]:
    """Two-sided binomial tests of the counts beyond the 0.5% quantiles, or further in to expect at least ten."""
    count = len(x)
    tail = min(max(0.005, 10.0 / count), 0.25)
    low, high = margin.quantile(Prob.of([tail, 1.0 - tail]))
    for side, beyond, reached in (("low", x < low, x <= low), ("high", x > high, x >= high)):
        chance = binomial_p_value(int(beyond.sum()), int(reached.sum()), count, tail)
        yield TailTest(variable, side, int(beyond.sum()), count * tail, chance)


def binomial_p_value(beyond: int, reached: int, count: int, tail: float) -> float:
    """Two-sided. A value on the quantile, which has `reached` it, counts whichever way favours the model."""
    return min(
        2.0 * float(special.bdtrc(beyond - 1, count, tail)), 2.0 * float(special.bdtr(reached, count, tail)), 1.0
    )


def tail_misfit(margins: Sequence[Margin], values: Array, variables: Sequence[str]) -> str:
    """Why these margins are rejected, at `SIZE` for all their tails together; or nothing."""
    tests = [test for each in zip(margins, values.T, variables, strict=True) for test in tail_tests(*each)]
    worst = min(tests, key=lambda test: test.p_value)
    return str(worst) if worst.p_value * len(tests) < SIZE else ""
