"""How far VaR and ES would move if the parameters had been fitted to another sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.cache import Work
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas.dcc import DCC
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import CopulaFit, fit_copula
from core.fitting.joint_fit import is_parametric
from core.joint.fitting import fit_filters, refit_margins
from core.joint.model import Dynamics, JointModel
from core.margins import Margin
from core.risk.positions import Portfolios
from core.risk.samples import LossSample
from core.simulation.blocks import in_threads
from core.simulation.intervals import circular_blocks, normal_point, widening

BEYOND_RECORD = "In trials with GPD tails, 90% intervals there held the true VaR 84% of the time, and missed low."
# Chosen by simulation, and checked by the benchmark `coverage`: what the bootstrap's spread lacks, and c for VaR and
# ES, by whether the margins are parametric.
_SHORTFALL = 1.04
_ARMS = {True: (0.15, 0.2), False: (0.4, 1.6)}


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


def _block_length(count: int) -> int:
    return max(round(math.sqrt(count) / 2), 1)


def _resampled(estimate: Estimate, rng: np.random.Generator) -> Array:
    """Circular blocks of √n/2 rows keep calm and wild spells. With a filter, resampled residuals are run through it."""
    count = len(estimate.rows)
    if estimate.filter is None:
        return np.asarray(estimate.rows[circular_blocks(count, _block_length(count), rng)])
    residuals = estimate.innovations[rng.integers(count, size=count)]
    columns = zip(estimate.dynamics.filters, residuals.T, estimate.rows.var(axis=0), strict=True)
    return np.column_stack([each.simulate(z, variance) for each, z, variance in columns])


def _refitted(estimate: Estimate, innovations: Array, rng: np.random.Generator, progress: Progress) -> CopulaFit:
    """Resampling would break up a moving correlation, so that is refitted to a series drawn from itself.

    Like a filter, it then forecasts from the real history.
    """
    old = estimate.copula
    if not isinstance(old.copula, DCC):
        return fit_copula(old.part, pseudo_observations(innovations), progress, old)
    series = np.vstack(list(islice(old.copula.latent_paths(1, rng), len(innovations))))
    fit = fit_copula(old.part, pseudo_observations(series), progress, old)
    assert isinstance(fit.copula, DCC)
    return replace(fit, copula=fit.copula.after(pseudo_observations(estimate.innovations), progress))


def bootstrap_shifts(
    estimate: Estimate,
    book: Portfolios,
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
        losses = JointModel.of(fit.copula, margins, dynamics, quiet, book.bounded).losses(book, scenarios, seed, quiet)
        risks = [[LossSample(ordered).risk(level) for level in levels] for ordered in np.sort(losses)]
        return np.array([[(risk.var, risk.es) for risk in each] for each in risks])

    def replicate(number: int) -> Array | None:
        rng = np.random.default_rng([seed, number, 1])
        rows = _resampled(estimate, rng)
        try:
            again = fit_filters(estimate.filter, rows, estimate.variables, Work(quiet))
            margins = refit_margins(
                estimate.margin_parts, again.innovations, estimate.variables, quiet, estimate.margins
            )
            fit = _refitted(estimate, again.innovations, rng, quiet)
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


def interval_ends(
    figures: Array, shifts: Array, estimate: Estimate, levels: Sequence[float], confidence: float
) -> tuple[Array, Array]:
    """Around `figures` of shape (portfolios, levels, VaR and ES), from the spread of their `bootstrap_shifts`.

    The percentiles of the shifts cover only 76% to 86% of the time, for two reasons. The spread is itself estimated,
    which Student's t allows for. And a sample that lacks large losses gives both a low figure and a narrow spread, so
    the upper arm is longer by c/√m, with m rows beyond the level. Losses are taken in logs where they stay positive.
    """
    count = len(estimate.rows)
    pieces = 1.0 / (1.0 / (count / _block_length(count)) + 1.0 / len(shifts))
    z = normal_point(confidence) * widening(confidence, pieces) * _SHORTFALL
    beyond = np.maximum(count * (1.0 - np.array(levels)), 2.0)[:, None]
    upper = z * (1.0 + np.array(_ARMS[all(map(is_parametric, estimate.margins))]) / np.sqrt(beyond))
    with np.errstate(all="ignore"):
        in_logs = (figures > 0) & (figures + shifts > 0).all(axis=0) & np.isfinite(figures)
        share, spread = np.log1p(shifts / figures).std(axis=0, ddof=1), shifts.std(axis=0, ddof=1)
        low, high = (np.where(in_logs, figures * np.exp(arm * share), figures + arm * spread) for arm in (-z, upper))
    return low, high


def quantile_interval(ordered: Array, level: float, confidence: float) -> tuple[float, float]:
    """The order statistics that hold the true VaR with at least this confidence, if the losses are independent.

    The number of losses below the VaR is binomial. An end is NaN where the sample does not reach it.
    """
    below, outside = special.bdtr(np.arange(len(ordered)), len(ordered), level), (1.0 - confidence) / 2.0
    low, high = int((below <= outside).sum()) - 1, int((below < 1.0 - outside).sum())
    return float(ordered[low]) if low >= 0 else math.nan, float(ordered[high]) if high < len(ordered) else math.nan
