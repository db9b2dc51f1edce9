"""How far VaR and ES would move if the parameters had been fitted to another sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Array
from core.dependence.ranks import pseudo_observations
from core.errors import InputError
from core.fitting.copula_fit import CopulaFit, fit_copula
from core.margins import Margin
from core.market.book import Book
from core.market.estimation import filtered, fitted_margins
from core.market.model import Dynamics, Model, copula_draw
from core.parts import Part
from core.progress import Progress
from core.simulation.blocks import in_threads
from core.simulation.risk import sample_risk


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted model with all that it takes to fit it again."""

    variables: tuple[str, ...]
    rows: Array
    innovations: Array
    filter: Part | None
    margin_parts: Sequence[Part]
    margins: Sequence[Margin]
    copula: CopulaFit
    dynamics: Dynamics


def _resampled(estimate: Estimate, rng: np.random.Generator) -> Array:
    """Circular blocks of √n/2 rows keep calm and wild spells. With a filter, resampled residuals are run through it."""
    count = len(estimate.rows)
    if estimate.filter is None:
        length = max(round(np.sqrt(count) / 2), 1)
        starts = rng.integers(count, size=count // length + 1)
        return np.asarray(estimate.rows[(starts[:, None] + np.arange(length)).ravel()[:count] % count])
    residuals = estimate.innovations[rng.integers(count, size=count)]
    columns = zip(estimate.dynamics.filters, residuals.T, estimate.rows.var(axis=0), strict=True)
    return np.column_stack([each.simulate(z, variance) for each, z, variance in columns])


def bootstrap_shifts(
    estimate: Estimate,
    book: Book,
    levels: Sequence[float],
    replicates: int,
    scenarios: int,
    seed: int,
    progress: Progress,
) -> Array:
    """Each refit's figures less the estimate's, of shape (replicates, portfolios, levels, VaR and ES).

    All use the same random numbers, so little simulation error is left in the differences. A refitted filter forecasts
    from the real history (Christoffersen and Gonçalves 2005). A replicate that cannot be fitted is left out.
    """
    quiet = replace(progress, report=lambda _: None, threads=1)

    def figures(fit: CopulaFit, margins: Sequence[Margin], dynamics: Dynamics) -> Array:
        losses = Model(copula_draw(fit.copula, margins, quiet), dynamics).losses(book, scenarios, seed, quiet)
        risks = [[sample_risk(ordered, level) for level in levels] for ordered in np.sort(losses)]
        return np.array([[(risk.var, risk.es) for risk in each] for each in risks])

    def replicate(number: int) -> Array | None:
        rows = _resampled(estimate, np.random.default_rng([seed, number, 1]))
        try:
            again = filtered(estimate.filter, rows, estimate.variables, quiet)
            margins = fitted_margins(estimate.margin_parts, again.innovations, estimate.variables, quiet)
            fit = fit_copula(estimate.copula.part, pseudo_observations(again.innovations), quiet, estimate.copula)
        except InputError:
            return None
        dynamics = again.applied_to(estimate.dynamics)
        if again.fits:
            real = zip(dynamics.filters, estimate.rows.T, strict=True)
            dynamics = replace(dynamics, forecasts=np.array([each.volatility(x)[-1] for each, x in real]))
        return figures(fit, margins, dynamics)

    found = [each for each in in_threads(replicate, range(replicates), progress) if each is not None]
    if len(found) < replicates / 2:
        raise InputError("Most resamples could not be fitted, so there is no interval for parameter uncertainty.")
    return np.asarray(np.array(found) - figures(estimate.copula, estimate.margins, estimate.dynamics))
