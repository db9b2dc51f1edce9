"""A fitted copula, whichever estimator found it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from core.base.errors import InputError
from core.base.notices import Notice, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.fitting.likelihood import Uniforms, log_likelihoods
from core.fitting.optimise import Optimum
from core.fitting.search_space import built, search_space
from core.numerics.arithmetic import quiet


@dataclass(frozen=True)
class CopulaFit:
    """`part` is what was asked for and `numbers` what was found for it, by the estimator `method`.

    Where the data chose the part's structure too, `chosen_from` is the part before that. `counted_size` is for a fit
    whose `numbers` are not all that it found.
    """

    part: Part
    copula: Copula
    log_likelihood: float
    count: int
    numbers: Mapping[str, float] = field(default_factory=dict)
    method: str = "cml"
    converged: bool = True
    at_bound: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    chosen_from: Part | None = None
    counted_size: float | None = None

    @property
    def size(self) -> float:
        """How many numbers were fitted. It is NaN for a non-parametric or shrunk copula, as are AIC and BIC."""
        if self.counted_size is not None:
            return self.counted_size
        return math.nan if COPULAS[self.part.family].nonparametric else len(self.numbers)

    @property
    def aic(self) -> float:
        return 2.0 * self.size - 2.0 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.size * math.log(self.count) - 2.0 * self.log_likelihood


def pair_text(first: int, second: int, names: Sequence[str]) -> str:
    """To start a sentence. Variables with no names are counted from one."""
    first, second = sorted((first, second))
    return f"{names[first]} and {names[second]}" if names else f"Variables {first + 1} and {second + 1}"


def total_log_likelihood(copula: Copula, u: Uniforms, progress: Progress | None = None) -> float:
    """NaN for a copula with no density, which can still be simulated."""
    try:
        with quiet():
            return float(log_likelihoods(copula, u, progress).sum())
    except InputError:
        return math.nan


def finished(part: Part, dimension: int, best: Optimum, count: int, method: str) -> CopulaFit:
    """The fit at an optimum whose height is the log-likelihood, with what the user should know about it."""
    copula, title = built(search_space(part, dimension), best.values), COPULAS.title(part)
    notices = best.notices(title)
    if best.at_bound and abs(best.height) < 0.01 and len(COPULAS[part.family].rotations) > 1:
        advice = " Rotate it for the opposite sign of dependence." if dimension == 2 else ""
        notices = (
            warning(
                "fell_to_independence", f"{title} cannot describe this dependence and fell to independence.{advice}"
            ),
        )
    elif part.family == "student" and best.at_bound == ("nu",) and best.values["nu"] > 1:
        notices = (warning("gaussian_limit", f"{notices[0].text} The Gaussian copula fits as well."), *notices[1:])
    return CopulaFit(part, copula, best.height, count, best.values, method, best.converged, best.at_bound, notices)
