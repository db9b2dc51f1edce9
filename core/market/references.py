"""Loss distributions from the portfolio's own past losses, with no copula. Nothing is simulated, so errors are 0."""

import math
from dataclasses import replace

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import level as level_text
from core.base.parts import Part
from core.base.progress import Progress
from core.fitting.margin_fit import FEWEST_EXCESSES, fit_margin
from core.joint.model import Dynamics
from core.margins.gpd_tails import USUAL_SHARE, split_tail
from core.risk.closed_forms import GevLoss, GpdLoss, NormalLoss
from core.risk.distribution import Risk
from core.risk.samples import LossSample

FEWEST_BLOCKS = 20


def past_moves(rows: Array, dynamics: Dynamics, overlapping: bool = False) -> Array:
    """Moves over the horizon, the last ending with the data. `overlapping` ones end on every row."""
    if overlapping:
        count = max(len(rows) - dynamics.horizon + 1, 0)
        return dynamics.total(rows[step : step + count] for step in range(dynamics.horizon))
    periods = rows[len(rows) % dynamics.horizon :].reshape(-1, dynamics.horizon, rows.shape[1])
    return dynamics.total(iter(periods.swapaxes(0, 1)))


class _Historical(LossSample):
    def risk(self, level: float) -> Risk:
        if not (self.count and (risk := super().risk(level)).beyond):
            raise InputError(f"{self.count:,} periods cannot show the {level_text(level)} level.")
        return replace(risk, var_se=0.0, es_se=0.0)


class _OverThreshold(GpdLoss):
    def risk(self, level: float) -> Risk:
        if math.isnan((risk := super().risk(level)).var):
            raise InputError(f"The {level_text(level)} level lies below its threshold, in the body.")
        return risk


def historical(losses: Array) -> LossSample:
    return _Historical(np.sort(losses))


def normal(losses: Array) -> NormalLoss:
    if len(losses) < 2:
        raise InputError("There are too few periods.")
    return NormalLoss(float(losses.mean()), float(losses.std(ddof=1)))


def decaying_weights(count: int, decay: float) -> Array:
    weights = decay ** np.arange(count - 1.0, -1.0, -1.0)
    return np.asarray(weights / weights.sum())


def ewma(losses: Array, decay: float) -> NormalLoss:
    """RiskMetrics: a mean of 0, and a variance in which the i-th newest loss has weight decayⁱ."""
    if len(losses) < 2:
        raise InputError("There are too few periods.")
    return NormalLoss(0.0, math.sqrt(decaying_weights(len(losses), decay) @ np.square(losses)))


def _regular(family: str, x: Array, progress: Progress) -> dict[str, float]:
    fit = fit_margin(Part(family), x, "the losses", progress)
    if not fit.regular:
        raise InputError(fit.notices[0].text)
    return fit.margin.values()


def block_maxima(losses: Array, block: int, progress: Progress) -> GevLoss:
    """The last block ends with the data."""
    count = len(losses) // block
    if count < FEWEST_BLOCKS:
        raise InputError(f"{count} blocks of {block} are too few; {FEWEST_BLOCKS} are needed.")
    maxima = losses[len(losses) % block :].reshape(count, block).max(axis=1)
    return GevLoss(**_regular("gev", maxima, progress), periods=block)


def peaks_over_threshold(losses: Array, progress: Progress) -> GpdLoss:
    """A GPD on the worst tenth."""
    if len(losses) * USUAL_SHARE < 2 * FEWEST_EXCESSES:
        raise InputError(f"{len(losses):,} periods leave too few in the tail.")
    threshold, excesses = split_tail(np.sort(losses), "upper", USUAL_SHARE)
    return _OverThreshold(float(threshold), share=len(excesses) / len(losses), **_regular("gpd", excesses, progress))


REFERENCES = {
    "historical": "Historical",
    "filtered_historical": "Filtered historical",
    "normal": "Normal losses",
    "gev": "GEV maxima",
    "gpd": "GPD tail",
    "ewma": "EWMA",
}
DESK_METHODS = ("historical", "filtered_historical", "ewma")
"""Those that desks report, which count towards the wider range of model risk."""
