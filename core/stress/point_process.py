"""Extreme value copulas from threshold exceedances, which uses every large move and not just one for each block."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.notices import Notice
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.copulas.build import with_structure
from core.copulas.extreme_value import ExtremeValue
from core.fitting.optimise import maximise
from core.fitting.search_space import search_space, typical
from core.margins import Margin
from core.numerics.arithmetic import Prob, quiet

# So near the corner, a copula's density is the intensity of its point process to ten digits.
_NEAR = 1e-12


class BlockOf(Margin):
    """The largest of `rows` independent values: Fⁿ. Beyond the threshold of a GPD tail this is a GEV."""

    has_density = False

    def __init__(self, row: Margin, rows: float) -> None:
        self.row, self._rows = row, rows

    def cdf(self, x: Array) -> Prob:
        return Prob.from_log(self._rows * self.row.cdf(x).log_p)

    def quantile(self, u: Prob) -> Array:
        return self.row.quantile(Prob.from_log(u.log_p / self._rows))


@dataclass(frozen=True, eq=False)
class Exceedances:
    """Pseudo-observations of every row, of which `share` exceed the threshold in each variable."""

    u: Prob
    share: float

    def log_likelihoods(self, copula: Copula) -> Array:
        """Each row's term of the point-process likelihood; for more than two variables, summed over the pairs."""
        if copula.dimension == 2:
            return self._of_pair(copula, self.u)
        pairs = map(list, combinations(range(copula.dimension), 2))
        return np.asarray(sum(self._of_pair(copula.subset(pair), self.u[:, pair]) for pair in pairs))

    def _of_pair(self, copula: Copula, u: Prob) -> Array:
        """With x = −ln u and C = exp(−ℓ): −ℓ(x₀, x₀) for every row, plus ln(−∂²ℓ) where both exceed, or ln ∂ℓ at the
        other's threshold x₀ where one does (Coles and Tawn 1991, with the value below its threshold censored).
        """
        start = -math.log1p(-self.share)
        x = -u.log_p
        over = x < start
        near = Prob.from_log(-_NEAR * np.minimum(x, start))
        terms = np.full(len(x), float(np.log(copula.cdf(Prob.of([[1.0 - self.share] * 2]))[0])))
        both = over.all(axis=1)
        with quiet():
            terms[both] += copula.log_density(near[both]) + math.log(_NEAR)
            for given in (0, 1):
                alone = over[:, given] & ~both
                terms[alone] += copula.conditional(near[alone, given], near[alone, 1 - given], given).log_p
        return terms


def fit_point_process(part: Part, rows: Exceedances, progress: Progress) -> tuple[Copula, tuple[Notice, ...]]:
    family = COPULAS[part.family]
    if not issubclass(family, ExtremeValue) or part.rotation or not family.has_density:
        raise InputError(
            f"Threshold exceedances need an extreme value copula with a density, not {COPULAS.title(part)}."
        )
    space = search_space(with_structure(part, rows.u), rows.u.p.shape[1])
    if not space.parameters:
        return space.build({}), ()

    def log_likelihood(numbers: dict[str, float]) -> float:
        progress(0.0)
        return float(rows.log_likelihoods(space.build(numbers)).sum())

    best = maximise(log_likelihood, space.parameters, typical(space))
    return space.build(best.values), best.notices(COPULAS.title(part))
