"""Lattices that choose and check themselves: VaR and ES with the grid's error, and whole quantile functions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core.base.arrays import Array, frozen
from core.base.errors import InputError
from core.base.progress import Progress
from core.numerics.arithmetic import Prob
from core.operational.compound import Compound, Lattice
from core.operational.loss_kernels import KNOTS, read_table
from core.risk.distribution import LossDistribution, Risk, tail_of

PROMISED = 1e-4
"""The relative error of a VaR or ES beyond which the user is told."""
TOLERANCE = 2e-5
_FEWEST, _MOST, _MOST_FOR_TABLES = 2**11, 2**21, 2**17
# A lattice serves the quantiles in all but this first part of it. Smaller ones get a finer lattice of their own.
_FIRST_PART = 1 / 16
_TOO_LARGE = "The annual loss is too large, or too small, to compute. Check the severity's parameters, or set a cap."


@dataclass(frozen=True)
class GridRisk(Risk):
    """The errors are the change when the step was last halved, which is about three times the error left."""

    step: float = math.nan
    points: int = 0
    top: float = 0.0


def _covering(compound: Compound, tail: float, top: float, points: int, progress: Progress) -> Lattice:
    """A lattice that ends somewhat above the quantile of this tail."""
    for _ in range(200):
        if not 1e-120 < top < 1e120:
            break
        lattice = Lattice(compound, top, points, progress)
        x = float(lattice.quantile(np.array([tail]))[0])
        if math.isinf(x):
            top += 1.2 * (top - lattice.low)
        elif x - lattice.low > 0.3 * (top - lattice.low):
            return lattice
        else:
            top = _just_above(x, lattice)
    raise InputError(_TOO_LARGE)


def _just_above(x: float, lattice: Lattice) -> float:
    return x + 0.15 * (x - lattice.low) + 4.0 * lattice.step


def _halvings(compound: Compound, tail: float, top: float, most: int, progress: Progress) -> Iterator[Lattice]:
    points = _FEWEST
    while points <= most:
        lattice = _covering(compound, tail, top, points, progress)
        yield lattice
        top, points = lattice.top, 2 * points


def grid_risk(compound: Compound, level: float, progress: Progress, tolerance: float = TOLERANCE) -> GridRisk:
    """VaR = inf{x : F(x) ≥ level} and ES = VaR + E(S − VaR)⁺/(1 − level). ES is infinite where the mean is."""
    tail, finite = tail_of(level), math.isfinite(compound.mean)
    if tail >= compound.positive:
        return GridRisk(level, 0.0, compound.mean / tail, 0.0, 0.0 if finite else math.nan)
    lumpy, before = any(cell.has_atoms for cell in compound.cells), np.full(2, math.inf)
    for lattice in _halvings(compound, tail, 1.3 * compound.guess(tail), _MOST, progress):
        var = lattice.quantile(np.array([tail]))
        now = np.append(var, var + lattice.excess(var) / tail if finite else 0.0)
        errors, before = np.abs(now - before), now
        jump = lumpy and lattice.at_jump(var)[0]
        settled = (errors <= tolerance * now).all() and not (jump and lattice.step > tolerance * now[0])
        if jump:  # an atom of several losses is smeared over a few steps
            errors[0] = max(errors[0], 4.0 * lattice.step)
        if settled:
            break
    es, es_se = (float(now[1]), float(errors[1])) if finite else (math.inf, math.nan)
    return GridRisk(level, float(now[0]), es, float(errors[0]), es_se, 0, lattice.step, lattice.points, lattice.top)


def grid_shares(compound: Compound, risk: GridRisk, progress: Progress) -> tuple[Array, Array]:
    """Euler contributions to VaR and ES. Those to ES are scaled, by about the grid's error, to add up exactly."""
    at, beyond = np.zeros(len(compound.cells)), np.array([cell.mean for cell in compound.cells])
    if risk.points:
        at, beyond = Lattice(compound, risk.top, risk.points, progress).shares(risk.var, tail_of(risk.level))
    if math.isinf(risk.es):
        return at, np.where(np.isinf(beyond), math.inf, beyond / tail_of(risk.level))
    return at, beyond * risk.es / (beyond.sum() or 1.0)


def expected_excess(compound: Compound, x: float, allowed: float, progress: Progress) -> float:
    """E(S − x)⁺, to an `allowed` absolute error."""
    if x <= 0 or math.isinf(compound.mean) or not compound.positive:
        return compound.mean
    points, before = _FEWEST, math.inf
    while True:
        now = float(Lattice(compound, 1.1 * x, points, progress).excess(np.array([x]))[0])
        if abs(now - before) <= allowed or points >= _MOST:
            return now
        points, before = 2 * points, now


def grid_quantiles(compound: Compound, tails: Array, progress: Progress, tolerance: float = 1e-4) -> Array:
    """For rising tail probabilities, from a ladder of lattices, each for its own range of sizes."""
    found = np.zeros(len(tails))
    start, end = 0, int(np.searchsorted(tails, compound.positive))
    top, ordinary = 1.3 * compound.guess(float(tails[0])), 0.0
    while start < end:
        left = tails[start:end]
        # Rounding grows, and matters less, in the farthest tails.
        allowed = tolerance * (1.0 + 1e-7 / np.minimum(left, 1.0 - left))
        before = None
        for lattice in _halvings(compound, float(left[0]), top, _MOST_FOR_TABLES, progress):
            x = lattice.quantile(left)
            served = int(np.count_nonzero(x - lattice.low >= _FIRST_PART * (lattice.top - lattice.low)))
            middle = int(np.searchsorted(left, compound.positive / 2.0))
            usual = ordinary or (float(x[middle]) if middle < served else 0.0)
            if before is not None:
                misses = (np.abs(x - before) > allowed * np.maximum(x, usual))[:served]
                if misses.mean() < 0.02:  # a few quantiles sit on jumps, and settle only slowly
                    break
            before = x
        ordinary = usual
        # Losses far below the ordinary year's need no digits of their own.
        served = len(left) if lattice.top - lattice.low < ordinary / 2.0 else served
        found[start : start + served] = x[:served]
        start += served
        if start < end:
            top = _just_above(float(x[served]), lattice)
    return np.asarray(np.minimum.accumulate(found))


class CompoundLoss(LossDistribution):
    """A quantile function, linear between the `KNOTS` of each tail. It serves wherever a margin's quantile does."""

    def __init__(self, compound: Compound, progress: Progress, tolerance: float = 1e-4) -> None:
        self._compound = compound
        found = grid_quantiles(compound, np.concatenate([KNOTS, 1.0 - KNOTS[::-1]]), progress, tolerance)
        self.values = frozen(np.stack([found[: len(KNOTS) - 1 : -1], found[: len(KNOTS)]]))
        """The lower side, then the upper."""

    def quantile(self, u: Prob) -> Array:
        return read_table(self.values, np.ravel(u.p), np.ravel(u.q)).reshape(np.shape(u.p))

    def upper_quantile(self, tails: ArrayLike) -> Array:
        return self.quantile(Prob.of(tails).flip())

    def risk(self, level: float) -> Risk:
        return grid_risk(self._compound, level, Progress())
