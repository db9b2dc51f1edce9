"""Each loan's Euler contributions, from the same conditional distributions as the risk.

A contribution is E(X·g(L)) for the loan's loss X, where g marks the losses near the VaR, or beyond it. A large obligor
is divided out of the transform. For a small one, E(X·g(L)) = Σ κ(X, L, …, L)·E(g⁽ⁿ⁾(L))/n!, taken to n = 2.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit.conditional import kernels
from core.credit.conditional.mixture import DAMPING, Block, Mixture
from core.credit.conditional.obligors import Obligors
from core.credit.conditional.split import conditions_of
from core.risk.contributions import Contributions
from core.risk.distribution import Risk, tail_of
from core.simulation.blocks import in_threads

_ORDERS = 3
# By this share the smallest loans' contributions are seen to miss their total.
_EXPANSION = 3e-4


@dataclass(frozen=True, eq=False)
class Shares:
    """One value for each loan of the book. In replicate r its contribution strays by `scale` × strays[r, `key`].
    `doubt` is the relative error of the approximations."""

    var: Array
    es: Array
    key: Array
    scale: Array
    var_strays: Array
    es_strays: Array
    doubt: Array

    def by(self, group: Array, count: int, progress: Progress) -> Contributions:
        members = sparse.csr_array((self.scale, (group, self.key)), shape=(count, self.var_strays.shape[1]))
        found, replicates = [], len(self.var_strays)
        for values, strays in ((self.var, self.var_strays), (self.es, self.es_strays)):
            squares = np.zeros(count)
            for rows in np.array_split(strays - strays.mean(axis=0), replicates if count > 100_000 else 1):
                progress.check()
                squares += np.square(members @ rows.T).sum(axis=1)
            doubts = np.square(np.bincount(group, values * self.doubt, count))
            found.append(
                (np.bincount(group, values, count), np.sqrt(squares / max(replicates**2 - replicates, 1) + doubts))
            )
        return Contributions(found[0][0], found[1][0], found[0][1], found[1][1])


def _marks(mixture: Mixture, level: float) -> Array:
    """Three functions on the lattice: near the VaR for the small and for the large obligors, and not beyond it."""
    lattice, masses, tail = mixture.lattice, np.maximum(mixture.masses.mean(axis=0), 0.0), tail_of(level)
    gaps = (lattice.points - float(mixture.losses.crossing(tail))) / lattice.step
    if lattice.atoms:
        on, below = np.abs(gaps) < 0.5, gaps < -0.5
        inside = (mixture.totals[:, 0].mean() - tail - mixture.masses.mean(axis=0)[below].sum()) / masses[on].sum()
        return np.array([on, on, below + on * inside], dtype=float)

    def near(width: float) -> Array:
        """Tilted until the mean loss under it is the VaR, so the slope of the density causes no bias."""
        x, tilt = gaps / max(width, 1.0), 0.0
        for _ in range(8):
            bump = np.exp(np.where(np.abs(x) < 7, x * (tilt - 0.5 * x), -np.inf))
            mean, square = (bump * masses @ x**power / (bump @ masses) for power in (1, 2))
            tilt = np.clip(tilt - mean / max(square - mean * mean, 0.05), -2.0, 2.0)
        return np.asarray(bump)

    width = 0.6 * mixture.split.scale / lattice.step
    return np.array([near(width), near(width / 2.5), np.clip(0.5 - gaps, 0.0, 1.0)])


def _duals(mixture: Mixture, marks: Array) -> Array:
    """Rows d with E(g(L)) = Re(d · transform)."""
    size = mixture.lattice.size
    duals = 2.0 / size * fft.rfft(marks * np.exp(DAMPING / size * np.arange(size))).conj()
    duals[..., [0, -1]] /= 2.0
    return np.asarray(duals)


def _of_small(loans: Obligors, keys: Array, weights: Array, tables: Array, typical: Array) -> Array:
    """`tables[n]` is E(conditional PD × g⁽ⁿ⁾(L)) at the nodes. The products of moments, which are small, are expanded
    about the `typical` conditional PDs near the VaR, where the derivatives of g lie."""
    amount = loans.amount
    plain, once, twice, typical = (np.einsum("kl,kl->l", table[keys], weights) for table in (*tables, typical))
    running, reached = loans.so_far(amount) - loans.centre, loans.so_far(loans.gains[1]) + np.square(loans.centre)
    mean = loans.sums(amount * typical) - loans.centre
    square = loans.sums(loans.gains[1] * typical) + np.square(loans.centre)
    with_mean = once * mean + typical * (loans.sums(amount * once) - (loans.centre + mean) * tables[1, -1])

    def with_obligor(p: Array) -> Array:
        return np.asarray(p * (amount * running + loans.variance) + amount * loans.later(p * amount))

    second = twice * (amount * reached + 2.0 * loans.variance * running + loans.third)
    second += amount * loans.later(twice * loans.gains[1]) + 2.0 * loans.variance * loans.later(twice * amount)
    second += amount * twice * (2.0 * mean * mean - square) - 2.0 * mean * with_obligor(twice)
    return np.asarray(amount * (plain - with_mean) + with_obligor(once) + 0.5 * second)


def shares(mixture: Mixture, progress: Progress) -> list[Shares]:
    """For each level."""
    large, levels = mixture.split.large, mixture.levels
    duals = _duals(mixture, np.array([_marks(mixture, level) for level in levels]))
    slopes = (-mixture.s / mixture.lattice.step) ** np.arange(_ORDERS)[:, None]
    of_small = (duals[:, ::2, None] * slopes).reshape(-1, len(mixture.s)).T
    parts, of_large = (of_small.real.copy(), of_small.imag.copy()), duals[:, 1:].reshape(-1, len(mixture.s)).T
    own = mixture.states.real + 1j * mixture.states.imag
    certain = large.state == large.first[large.owner[large.state]]

    def sums(block: Block) -> tuple[Array, Array, Array]:
        given = conditions_of(mixture.model, block.factors)
        values = kernels.expectations(block.flat, block.starts, *parts).reshape(-1, len(levels), 2, _ORDERS)
        values[:, :, 1] = np.eye(_ORDERS)[0] - values[:, :, 1]
        weighted = block.weights[:, None] * values.reshape(len(values), -1)
        lost = np.zeros((len(large.loans), len(levels), 2))
        if len(lost):
            pds = mixture.of_large.given(given)
            means = (block.weights @ pds)[large.state] * large.loans.amount
            real, imag = kernels.without_each(
                block.flat, block.starts, block.weights, mixture.states, large.state_chances(pds)
            )
            joint = large.from_state((real + 1j * imag) * own)[large.state]
            joint[certain] = kernels.weighted_sum(block.flat, block.starts, block.weights, len(mixture.s))
            lost = ((joint * mixture.ratios) @ of_large).real.reshape(lost.shape)
            lost[:, :, 1] = means[:, None] - lost[:, :, 1]
        return weighted.T @ mixture.of_pool.given(given), weighted.sum(axis=0), lost

    found = zip(*in_threads(sums, mixture.blocks, progress.part(0.0, 0.7)), strict=True)
    tables, masses, lost = map(mixture.by_replicate, found)
    tables = tables.reshape(len(tables), len(levels), 2, _ORDERS, -1)
    masses = masses.reshape(len(masses), len(levels), 2, _ORDERS)[..., 0]
    return [
        _joined(mixture, mixture.risks[at], tables[:, at], masses[:, at], lost[:, :, at], step)
        for at, step in progress.part(0.7, 1.0).each(range(len(levels)))
    ]


def _joined(mixture: Mixture, risk: Risk, tables: Array, masses: Array, lost: Array, progress: Progress) -> Shares:
    """What the approximations leave over goes to the loans as they are in doubt, so that the contributions add up."""
    pool, large, tail = mixture.split.pool, mixture.split.large, tail_of(risk.level)
    near = np.column_stack([masses[:, 0], mixture.masses @ _marks(mixture, risk.level)[1]])
    count, size = len(mixture.prepared.book), tables.shape[-1]
    var, es, key = np.zeros(count), np.zeros(count), np.zeros(count, np.int32)
    scale, doubt = np.zeros(count), np.zeros(count, np.float32)
    means, big, nodes = tables.mean(axis=0), large.loans.place, len(pool.nodes.pds)
    for loans in mixture.prepared.loans.chunks(progress):
        places, weights = pool.nodes.weights(loans.pd)
        keys, typical = loans.sector * nodes + places, means[0, 0] / near[:, 0].mean()
        for values, own, mass in zip((var, es), means, (near[:, 0].mean(), tail), strict=True):
            values[loans.place] = _of_small(loans, keys, weights, own, typical) / mass
        key[loans.place] = nearest = keys[np.abs(weights).argmax(axis=0), np.arange(len(loans))]
        scale[loans.place] = loans.amount * loans.pd / pool.nodes.pds[nearest % nodes]
        doubt[loans.place] = np.minimum(loans.reach / (mixture.split.scale or 1.0), 1.0) ** 3 / 12.0 + _EXPANSION
    var[big], es[big] = lost.mean(axis=0).T / np.array([[near[:, 1].mean()], [tail]])
    key[big], scale[big], doubt[big] = size + np.arange(len(big)), 1.0, 0.0
    sampled = mixture.sampled[mixture.levels.index(risk.level)]
    unsampled = max(risk.var_se**2 - sampled.var_se**2, risk.es_se**2 - sampled.es_se**2, 0.0)
    doubt += np.sqrt(unsampled) / (abs(risk.es) or 1.0) + 1e-9
    for values, total in ((var, risk.var), (es, risk.es)):
        # Rounding leaves a trace where a loan cannot have defaulted.
        values[big] *= np.abs(values[big]) > 1e-7 * np.abs(large.loans.amount) * large.loans.pd
        values += (total - values.sum()) * np.abs(values) * doubt / (np.abs(values) @ doubt or 1.0)
    at_var, beyond = (np.hstack([tables[:, which, 0], lost[:, :, which]]) for which in (0, 1))
    widths = np.repeat(near, [size, len(big)], axis=1)
    rates = at_var.mean(axis=0) / widths.mean(axis=0)
    # A replicate with more weight beyond the VaR would have had a higher one.
    moved = (masses[:, 1:] - tail) / (masses[:, 1].std() or 1.0) * sampled.var_se * np.sqrt(len(masses) - 1.0)
    var_strays = (at_var - rates * widths) / widths.mean(axis=0) + rates * moved / (abs(risk.es) or 1.0)
    return Shares(var, es, key, scale, var_strays, (beyond - rates * masses[:, 1:]) / tail, doubt)
