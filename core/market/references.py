"""VaR and ES from the portfolio's own past losses, with no copula."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from core.arrays import Array
from core.errors import InputError
from core.fitting.margin_fit import FEWEST_EXCESSES, fit_margin
from core.formatting import level as level_text
from core.margins.extreme import expanded
from core.margins.gpd_tails import USUAL_SHARE, split_tail
from core.market.model import Dynamics
from core.parts import Part
from core.progress import Progress
from core.simulation.risk import Risk, sample_risk

FEWEST_BLOCKS = 20
AtLevel = Callable[[float], Risk]
"""Raises `InputError` for a level that the method cannot reach. Nothing is simulated, so the errors are 0."""


def past_moves(rows: Array, dynamics: Dynamics) -> Array:
    """Moves over the horizon in periods that do not overlap, the last ending with the data."""
    periods = rows[len(rows) % dynamics.horizon :].reshape(-1, dynamics.horizon, rows.shape[1])
    return dynamics.total(iter(periods.swapaxes(0, 1)))


def _computed(level: float, var: float, es: float) -> Risk:
    return Risk(level, float(var), float(es), 0.0, 0.0, 0)


def historical(losses: Array) -> AtLevel:
    ordered = np.sort(losses)

    def at(level: float) -> Risk:
        risk = sample_risk(ordered, level) if len(ordered) else None
        if risk is None or not risk.beyond:
            raise InputError(f"{len(ordered):,} periods cannot show the {level_text(level)} level.")
        return replace(risk, var_se=0.0, es_se=0.0)

    return at


def normal(losses: Array) -> AtLevel:
    """VaR = μ + σz and ES = μ + σφ(z)/(1 − level), with the sample's mean and deviation."""
    if len(losses) < 2:
        raise InputError("There are too few periods.")
    mean, deviation = losses.mean(), losses.std(ddof=1)

    def at(level: float) -> Risk:
        z = float(special.ndtri(level))
        density = math.exp(-z * z / 2.0) / math.sqrt(2.0 * math.pi)
        return _computed(level, mean + deviation * z, mean + deviation * density / (1.0 - level))

    return at


def _regular(family: str, x: Array, progress: Progress) -> dict[str, float]:
    fit = fit_margin(Part(family), x, "the losses", progress)
    if not fit.regular:
        raise InputError(fit.notices[0].text)
    return fit.margin.values()


def block_maxima(losses: Array, block: int, progress: Progress) -> AtLevel:
    """One period's law is G^(1/n) for the GEV law G of the largest of n, so VaR = G⁻¹(levelⁿ).

    ES averages that over the levels above, through ∫ (−ln a)^(−ξ) da = γ(1 − ξ, −ln level).
    """
    count = len(losses) // block
    if count < FEWEST_BLOCKS:
        raise InputError(f"{count} blocks of {block} are too few; {FEWEST_BLOCKS} are needed.")
    law = _regular("gev", losses[: count * block].reshape(count, block).max(axis=1), progress)
    mu, sigma, xi = law["mu"], law["sigma"], math.copysign(max(abs(law["xi"]), 1e-6), law["xi"])

    def at(level: float) -> Risk:
        hazard = -math.log(level)
        var = mu + sigma * ((block * hazard) ** -xi - 1.0) / xi
        if xi >= 1:
            return _computed(level, var, math.inf)
        power = special.gammainc(1.0 - xi, hazard) * special.gamma(1.0 - xi) / (1.0 - level)
        return _computed(level, var, mu + sigma * (block**-xi * power - 1.0) / xi)

    return at


def peaks_over_threshold(losses: Array, progress: Progress) -> AtLevel:
    """A GPD on the worst tenth: VaR = u + σ((k/(n(1 − level)))^ξ − 1)/ξ, ES = (VaR + σ − ξu)/(1 − ξ)."""
    if len(losses) * USUAL_SHARE < 2 * FEWEST_EXCESSES:
        raise InputError(f"{len(losses):,} periods leave too few in the tail.")
    threshold, excesses = split_tail(np.sort(losses), "upper", USUAL_SHARE)
    law = _regular("gpd", excesses, progress)

    def at(level: float) -> Risk:
        depth = math.log(len(excesses) / len(losses) / (1.0 - level))
        if depth < 0:
            raise InputError(f"The {level_text(level)} level lies below its threshold, in the body.")
        var = threshold + law["sigma"] * float(expanded(np.array(depth), law["xi"]))
        es = (var + law["sigma"] - law["xi"] * threshold) / (1.0 - law["xi"]) if law["xi"] < 1 else math.inf
        return _computed(level, var, es)

    return at
