"""Stationary Markov chains in which each value and the next have a given copula."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.base import uniforms
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import ROUGH, CopulaFit, fit_copula
from core.numerics.arithmetic import Prob

NAMES = ("now", "next")
CELLS = 200
TAIL = 0.05


def chain_paths(copula: Copula, steps: int, count: int, rng: np.random.Generator, progress: Progress) -> Prob:
    """A row for each of the times 0 to `steps`, started in the stationary distribution."""
    draws = uniforms((steps + 1, count), rng)
    states = [draws[0]]
    for step, _ in progress.each(range(1, steps + 1)):
        states.append(copula.inverse_conditional(states[-1], draws[step]).inside())
    return Prob(np.array([state.p for state in states]), np.array([state.q for state in states]))


@dataclass(frozen=True)
class Memory:
    """By number of steps: Spearman's rho, and the chance of being in a `TAIL` again that much later."""

    spearman: Array
    lower: Array
    upper: Array


def chain_memory(copula: Copula, steps: int, progress: Progress) -> Memory:
    """Powers of the Markov product, as powers of the transition matrix between `CELLS` equally likely cells."""
    inner = np.arange(1, CELLS) / CELLS
    cumulative = np.zeros((CELLS + 1, CELLS + 1))
    cumulative[-1] = cumulative[:, -1] = np.arange(CELLS + 1) / CELLS
    for rows, _ in progress.each(np.array_split(np.arange(CELLS - 1), 50)):
        points = np.stack(np.meshgrid(inner[rows], inner, indexing="ij"), axis=-1).reshape(-1, 2)
        cumulative[rows + 1, 1:-1] = copula.cdf(Prob.of(points)).reshape(len(rows), -1)
    transition = CELLS * np.diff(np.diff(cumulative, axis=0), axis=1)
    middles = (np.arange(CELLS) + 0.5) / CELLS
    probes = np.column_stack([middles - 0.5, middles < TAIL, middles > 1.0 - TAIL])
    later, found = probes, []
    for _ in range(steps):
        later = transition @ later
        found.append((probes * later).sum(axis=0) / np.square(probes).sum(axis=0))
    return Memory(*np.array(found).T)


def lagged_ranks(x: Array, lag: int) -> Prob:
    """Each value beside the one `lag` rows later. The series is ranked once, since both have one margin."""
    u = pseudo_observations(x[:, None])[:, 0]
    return Prob.columns([u[:-lag], u[lag:]])


def series_memory(x: Array, lag: int, steps: int) -> Memory:
    """What the data show. It is NaN where fewer than ten pairs are left."""
    u = pseudo_observations(x[:, None]).p[:, 0]
    found = np.full((steps, 3), np.nan)
    for step in range(min(steps, (len(x) - 10) // lag)):
        now, later = u[: -(step + 1) * lag], u[(step + 1) * lag :]
        if np.ptp(now) and np.ptp(later):
            found[step, 0] = np.corrcoef(now, later)[0, 1]
        for column, (before, after) in enumerate(((now, later), (1.0 - now, 1.0 - later)), 1):
            if (before < TAIL).any():
                found[step, column] = np.mean(after[before < TAIL] < TAIL)
    return Memory(*found.T)


def block_errors(fit: CopulaFit, u: Prob, replicates: int, seed: int, progress: Progress) -> dict[str, float]:
    """Standard errors from a circular bootstrap of runs of √n pairs, since neighbouring pairs are not independent."""
    rng, count = np.random.default_rng([seed, 2**32]), len(u)
    length, found = int(np.sqrt(count)), []
    for _ in progress.each(range(replicates if fit.numbers else 0)):
        rows = (rng.integers(count, size=(count // length + 1, 1)) + np.arange(length)).ravel()[:count] % count
        try:
            again = fit_copula(fit.part, pseudo_observations(u.p[rows]), progress.part(0.0, 0.0), fit, ROUGH / 10)
        except InputError:
            return {}
        found.append(again.copula.numbers(NAMES))
    errors = {key: float(np.std([each[key] for each in found], ddof=1)) for key in (found[0] if found[1:] else ())}
    return {key: error for key, error in errors.items() if error > 1e-12}
