"""Three other ways to a cell's VaR, to set beside the FFT's. Each gives a figure and its error."""

import math

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.operational.cell import Cell
from core.operational.frequencies import contagion, draw_counts, log_generating
from core.risk.distribution import tail_of
from core.risk.samples import LossSample
from core.simulation.blocks import simulate

MOST_EVENTS = 20_000_000
_STEPS = 8192


def panjer_var(cell: Cell, level: float, near: float, progress: Progress) -> tuple[float, float]:
    """Panjer's recursion up to somewhat beyond `near`. The error is the change from a step twice as long."""
    _require_compound(cell)
    if not near > 0:
        return 0.0, 0.0
    if contagion(cell.frequency) * cell.frequency.mean < -0.5:
        raise InputError("The recursion is unstable for a binomial with a chance above ½.")
    found = []
    for steps in (_STEPS // 2, _STEPS):
        step = 1.25 * near / steps
        reached = np.cumsum(_panjer(cell, step, steps, progress))
        found.append(float(np.interp(level, reached, step * (np.arange(steps) + 0.5), right=math.nan)))
    return found[1], abs(found[1] - found[0])


def _require_compound(cell: Cell) -> None:
    if not cell.is_compound:
        raise InputError("The method cannot allow for a yearly limit on the insurance.")


def _panjer(cell: Cell, step: float, steps: int, progress: Progress) -> Array:
    """p(k) = Σ (a + b·j/k)·f(j)·p(k − j) / (1 − a·f(0)). p(0) underflows for large means, so a scale is carried."""
    beyond = cell.layers(step * np.arange(steps + 1)) / step
    mean, c = cell.frequency.mean, contagion(cell.frequency)
    a, b = np.array([c * mean, (1.0 - c) * mean]) / (1.0 + c * mean * beyond[0])
    sizes = -np.diff(beyond)
    terms = np.ascontiguousarray(np.stack([a * sizes, b * sizes * np.arange(1, steps)])[:, ::-1])
    masses, log_scale = np.zeros(steps), float(log_generating(cell.frequency, beyond[:1])[0])
    masses[0] = 1.0
    for k in range(1, steps):
        progress.check()
        plain, weighted = terms[:, -k:] @ masses[:k]
        masses[k] = plain + weighted / k
        if masses[k] > 1e100:
            log_scale += math.log(masses[k])
            masses[: k + 1] /= masses[k]
            masses[:k][masses[:k] < 1e-200] = 0.0  # subnormal numbers are slow
    return masses * math.exp(log_scale)


def simulated_var(cell: Cell, level: float, years: int, seed: int, progress: Progress) -> tuple[float, float]:
    """Every loss of every year is drawn, so nothing is shared with the grid."""
    years = min(years, 2_000_000, int(MOST_EVENTS / cell.frequency.mean))
    if years * tail_of(level) < 10:
        raise InputError("Too few years can be simulated loss by loss to reach this level.")

    def work(count: int, rng: np.random.Generator) -> Array:
        return cell.annual_losses(draw_counts(cell.frequency, count, rng), rng)

    size = int(np.clip(30_000 / cell.frequency.mean, 1, 16_384))
    risk = LossSample(np.sort(simulate(work, years, seed, size, progress))).risk(level)
    return risk.var, risk.var_se


def single_loss_var(cell: Cell, level: float) -> tuple[float, float]:
    """The one loss that comes with probability 1 − level, plus the mean of the others where it is finite.

    It is the limit for heavy tails and high levels (Böcker and Klüppelberg 2005; Böcker and Sprittulla 2006).
    """
    _require_compound(cell)
    distribution, tail = cell.frequency, tail_of(level)
    if tail >= distribution.mean:
        return 0.0, math.nan
    others = (1.0 + contagion(distribution)) * cell.mean if math.isfinite(cell.mean) else 0.0
    return float(cell.size(np.array([tail / distribution.mean]))[0]) + others, math.nan
