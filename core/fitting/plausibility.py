"""Which models the data rules out, so that they do not inflate the stated model risk."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from scipy import special

from core.base.arrays import Array
from core.fitting.copula_fit import CopulaFit
from core.fitting.likelihood import log_likelihoods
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
