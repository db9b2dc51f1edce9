"""Full maximum likelihood: the margins and the copula at once."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas import COPULAS
from core.fitting.fitted import CopulaFit, finished
from core.fitting.likelihood import Uniforms, ends, joined, log_likelihoods
from core.fitting.margin_fit import MarginFit
from core.fitting.newton import climb
from core.fitting.optimise import Coordinates, maximise
from core.fitting.search_space import built, require_plain, search_space
from core.margins import Margin

MOST_NUMBERS = 40


def is_parametric(margin: Margin) -> bool:
    """False for a margin that holds the observations themselves."""
    return all(parameter.shape == "number" for parameter in margin.parameters)


class JointModel:
    """The free numbers of the parametric margins, named like `nu[DAX]`, followed by those of the copula."""

    def __init__(self, fit: CopulaFit, margins: Mapping[str, MarginFit], values: Array, progress: Progress) -> None:
        self.values, self.progress = values, progress
        self._margins = [each.margin for each in margins.values()]
        self.keys = [
            {key: f"{key}[{name}]" for key in each.free if is_parametric(each.margin)} for name, each in margins.items()
        ]
        self.space = search_space(fit.part, len(margins))
        self.start, parameters = dict(fit.numbers), []
        self.scales: dict[str, float] = {}
        for margin, keys, x in zip(self._margins, self.keys, values.T, strict=True):
            for parameter in (p for p in margin.parameters if p.key in keys):
                key = keys[parameter.key]
                parameters.append(replace(parameter, key=key))
                self.start[key] = getattr(margin, parameter.key)
                self.scales[key] = float(np.subtract(*np.quantile(x, [0.75, 0.25])) or x.std())
        self.parameters = (*parameters, *self.space.parameters)
        self.coordinates = Coordinates(self.parameters, self.scales)
        # A finite difference leaves most margins as they were, and some have slow distribution functions.
        self._ends = lru_cache(4 * len(margins))(lambda i, own: ends(self._margin(i, own), values[:, i]))
        self._rows = lru_cache(4 * len(margins))(lambda i, own: self._margin(i, own).log_density(values[:, i]))

    def _margin(self, index: int, own: tuple[float, ...]) -> Margin:
        old = self._margins[index]
        return type(old)(**{**old.values(), **dict(zip(self.keys[index], own, strict=True))}) if own else old

    def _own(self, index: int, numbers: Mapping[str, float]) -> tuple[float, ...]:
        return tuple(numbers[key] for key in self.keys[index].values())

    def margins(self, numbers: Mapping[str, float]) -> list[Margin]:
        return [self._margin(index, self._own(index, numbers)) for index in range(len(self.keys))]

    def uniforms(self, numbers: Mapping[str, float]) -> Uniforms:
        return joined([self._ends(index, self._own(index, numbers)) for index in range(len(self.keys))])

    def margin_rows(self, index: int, numbers: Mapping[str, float]) -> Array:
        return self._rows(index, self._own(index, numbers))

    def copula_rows(self, numbers: Mapping[str, float]) -> Array:
        self.progress.check()
        copula = built(self.space, numbers)
        return log_likelihoods(copula, self.uniforms(numbers))

    def rows(self, numbers: Mapping[str, float]) -> Array:
        return np.asarray(self.copula_rows(numbers) + sum(self.margin_rows(i, numbers) for i in range(len(self.keys))))


def fit_jointly(
    start: CopulaFit, margins: Mapping[str, MarginFit], values: Array, progress: Progress
) -> tuple[CopulaFit, dict[str, MarginFit]]:
    """From the two-step estimates. The fit's log-likelihood is the joint one, and its numbers include the margins'."""
    if COPULAS[start.part.family].nonparametric or not math.isfinite(start.log_likelihood):
        raise InputError("Full maximum likelihood needs a parametric copula with a density.")
    require_plain(start.part, "full maximum likelihood")
    model = JointModel(start, margins, values, progress)
    if len(model.parameters) > MOST_NUMBERS:
        raise InputError(
            f"Full maximum likelihood takes {MOST_NUMBERS} parameters at most, not {len(model.parameters):,}. Use IFM."
        )

    def log_likelihood(numbers: dict[str, float]) -> float:
        try:
            return float(model.rows(numbers).sum())
        except InputError:  # correlations that contradict each other
            return -math.inf

    if not model.parameters:
        return replace(start, log_likelihood=log_likelihood({}), method="ml"), dict(margins)
    best = climb(log_likelihood, model.coordinates, model.start)
    if not best.converged:
        best = maximise(log_likelihood, model.parameters, best.values, model.scales)
    fitted = zip(margins.items(), model.margins(best.values), strict=True)
    return (
        finished(start.part, len(margins), best, len(values), "ml"),
        {name: MarginFit(margin, old.free) for (name, old), margin in fitted},
    )
