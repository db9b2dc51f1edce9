"""The loss distribution, as the mean over the factors of its transform given them.

Given the factors, the small obligors' loss is a gamma plus a normal variable with their first three cumulants, and the
large ones multiply its transform exactly. The transform is damped, so that losses past the lattice do not wrap round.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from core.base.arrays import Array
from core.base.formatting import level as level_text
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.conditional import kernels
from core.credit.conditional.factors import Factors
from core.credit.conditional.split import Chances, Prepared, Split, Unserved, conditions_of, split
from core.credit.lgd_nodes import lgd_scatter
from core.credit.models.base import DefaultModel
from core.risk.distribution import Risk, tail_of
from core.risk.lattice import Lattice, PiecewiseLoss, replicated_risk
from core.simulation.blocks import in_threads

DAMPING = 7.0
"""Over the whole lattice."""
SMOOTHING = 2.0
"""In steps: the deviation of a normal loss that is added, so that the transform dies out before the lattice aliases."""
_BLOCK, _MOST_ATOMS, _LGD_NODES = 256, 8192, 24


@dataclass(frozen=True)
class Effort:
    """Points of each replicate at first and as a rule, the relative error to aim at, and the most products to spend.

    `size` is the lattice's. There are `steady` points if they can be afforded, or 256 with few factors.
    """

    first: int
    most: int
    goal: float
    work: float
    size: int
    steady: int = 0


FULL = Effort(64, 1024, 4e-4, 6e8, 1024, 256)
BY_LOAN = replace(FULL, work=1.2e9, steady=1024)
BRIEF = Effort(32, 256, 2e-3, 2e7, 512)
SKETCH = Effort(16, 64, 1e-2, 5e6, 512)


@dataclass(frozen=True, eq=False)
class Block:
    """Some scenarios of one replicate. `means` and `variances` are those of the loss given each.

    On the lattice the loss is higher by `lifts`.
    """

    replicate: int
    factors: Array
    weights: Array
    means: Array
    lifts: Array
    variances: Array
    flat: Array
    starts: Array


class Mixture:
    """The lattice spans at least `reach`."""

    lattice: Lattice
    blocks: list[Block]
    losses: PiecewiseLoss
    sampled: list[Risk]

    def __init__(
        self, prepared: Prepared, model: DefaultModel, levels: Sequence[float], seed: int, effort: Effort,
        progress: Progress, reach: float = 0.0,
    ) -> None:  # fmt: skip
        if not (prepared.loans.reach > 0).any():
            raise Unserved("No loss is uncertain.")
        self.prepared, self.model, self.levels = prepared, model, tuple(levels)
        self.split: Split = split(prepared, model, levels, progress)
        pool, large = self.split.pool, self.split.large
        self.of_pool, self.of_large = Chances.of_pool(model, pool), Chances(model, large.pds, large.sectors)
        self.factors, self._tail = Factors(self.split.direction, levels, seed), tail_of(max(levels))
        self._find_lattice(effort, reach, progress.part(0.0, 0.05))
        count = effort.first
        self._run(count, progress.part(0.05, 0.1))
        if self._too_coarse(effort):
            low, step, size = self.lattice.low, self.lattice.step, self.lattice.size
            self.lattice = Lattice(low + 12 * step, step / 4, 4 * size)
            self._run(count, progress.part(0.1, 0.2))
        fewest = effort.steady if self.factors.size > 3 else min(effort.steady, 256)
        for most, goal, part in (
            (effort.most, 1.0, progress.part(0.2, 0.6)),
            (4 * effort.most, 2.5, progress.part(0.6, 1.0)),
        ):
            error = self._sampling_error() / (goal * effort.goal)
            affordable = count * effort.work / self._products() * (4.0 if error > 10 else 1.0)
            wanted = min(max(count * error**1.4, fewest), most, max(affordable / 2, 1.0))
            if (wanted := 2 ** math.ceil(math.log2(wanted + 1e-9) - 0.3)) > count and self.factors.size:
                self._run(count := wanted, part)

    def _products(self) -> float:
        """The cost of the last run."""
        return (1 + sum(len(each.flat) for each in self.blocks)) * (len(self.split.large.pds) + 20)

    def _sampling_error(self) -> float:
        return max(max(r.var_se, r.es_se / 2) / max(abs(r.var), abs(r.es) / 2, 1e-300) for r in self.sampled)

    def _too_coarse(self, effort: Effort) -> bool:
        """A finer lattice takes the time of more scenarios, so the smoothing must be the larger error."""
        blur = max(max(pair) / max(abs(r.var), 1e-300) for pair, r in zip(self._blurs(), self.sampled, strict=True))
        allowed = effort.goal / 8 if 4 * self._products() < effort.work else 8 * effort.goal
        return len(self.split.large.pds) > 0 and blur > max(allowed, self._sampling_error() / 3)

    def _shapes(self, given: Array) -> tuple[Array, Array, Array, Array]:
        """The small obligors' cumulants, the chance of each large one's states, and the whole mean and variance."""
        large = self.split.large
        cumulants = self.split.pool.cumulants(self.of_pool.given(given))
        chances = large.state_chances(self.of_large.given(given))
        if not len(large.pds):
            return cumulants, chances, cumulants[:, 0].copy(), cumulants[:, 1]
        means = np.add.reduceat(chances * large.losses, large.first[:-1], axis=1)
        scatter = np.bincount(large.state, large.loans.variance, len(large.pds))
        squares = chances @ (np.square(large.losses) + kernels.running_sums(scatter, large.owner))
        variances = cumulants[:, 1] + squares - np.square(means).sum(axis=1)
        return cumulants, chances, cumulants[:, 0] + means.sum(axis=1), np.maximum(variances, 0.0)

    def _least(self, cumulants: Array, deviations: float) -> Array:
        """A loss that each scenario hardly ever falls below."""
        skew = np.clip(cumulants[:, 2] / np.maximum(cumulants[:, 1], 1e-300), -self.split.pool.reach, 0.0)
        return np.asarray(
            self.split.large.lowest + cumulants[:, 0] + deviations * (1.7 * skew - np.sqrt(cumulants[:, 1]))
        )

    def _find_lattice(self, effort: Effort, reach: float, progress: Progress) -> None:
        """From a few scenarios on a coarse one: it ends where a loss is thirty times rarer than the highest level."""
        unit = self.prepared.unit
        factors, weights = self.factors.draw(8)
        cumulants, _, means, variances = self._shapes(conditions_of(self.model, factors))
        low = float(self._least(cumulants, 7.0).min())
        far = means + 4.0 * np.sqrt(variances)
        order = np.argsort(-far)
        top = far[order][np.searchsorted(np.cumsum(weights[order])[:-1], self._tail / 30 * len(far))]
        width = 1.3 * max(top - low, 1e-6 * float(self.prepared.loans.reach.max()))
        for _ in range(30):
            progress.check()
            self._set(Lattice(low - 16 * width / 256, width / 256, 288), factors, weights, 1, progress)
            end = float(self.losses.crossing(self._tail / 30))
            if not end - low < 0.9 * width:
                width *= 2.0
            elif end - low < 0.15 * width and self.losses.crossing(self._tail) - low > 0:
                width /= 3.0
            else:
                break
        else:
            raise Unserved(f"Next to nothing is lost at the {level_text(max(self.levels))} level.")
        var = float(self.losses.crossing(self._tail))
        # One giant and very safe obligor would leave the VaR no resolution. The mean accounts for it.
        width = max(1.15 * (min(end, low + 6.0 * (var - low)) - low), 1.15 * (reach - low))
        if unit and not self.split.pool.reach and width / unit < _MOST_ATOMS:
            lattice = Lattice(self.prepared.least, unit, 2 * fft.next_fast_len(int(width / unit / 2) + 2), atoms=True)
        else:
            lattice = Lattice(low - 16 * width / (effort.size - 16), width / (effort.size - 16), effort.size)
        self.lattice = lattice

    def _run(self, count: int, progress: Progress) -> None:
        self._set(self.lattice, *self.factors.draw(count), self.factors.replicates, progress)

    def _set(self, lattice: Lattice, factors: Array, weights: Array, replicates: int, progress: Progress) -> None:
        if getattr(self, "_made_for", None) != lattice:
            self.s = (DAMPING + 2j * np.pi * np.arange(lattice.size // 2 + 1)) / lattice.size
            self.states, self.ratios = self.split.large.transforms(lattice.step, self.s)
        self.lattice = self._made_for = lattice
        each = len(factors) // replicates

        def group(rows: slice) -> list[Block]:
            own, shares = factors[rows], weights[rows]
            cumulants, chances, means, variances = self._shapes(conditions_of(self.model, own))
            # A loss below the lattice would wrap round, magnified. So the very best years are made less good.
            lifts = np.maximum(lattice.low + 14 * lattice.step - self._least(cumulants, 6.0), 0.0) * (not lattice.atoms)
            cumulants[:, 0] += lifts
            least = np.minimum(1e-6 * self._tail / shares, 1e-3) * (1e-6 if lattice.atoms else 1.0)
            flat, counts = kernels.transforms(
                self._gamma(cumulants), self.states, chances, self.s[0].real, self.s[1].imag, least
            )
            starts, size = np.append(0, np.cumsum(counts)), min(each, len(own))
            return [
                Block((rows.start + at) // each, own[cut], shares[cut] / each, means[cut], lifts[cut],
                      variances[cut], flat, starts[at : at + size + 1])
                for at in range(0, len(own), size)
                for cut in [slice(at, at + size)]
            ]  # fmt: skip

        cuts = [slice(start, start + _BLOCK) for start in range(0, len(factors), _BLOCK)]
        self.blocks = [block for found in in_threads(group, cuts, progress) for block in found]
        self.masses = self.mixture([block.weights for block in self.blocks])
        self.totals = self.by_replicate(
            [[each.weights.sum(), each.weights @ (each.means + each.lifts)] for each in self.blocks]
        )
        self.losses = self.loss_of(self.masses.mean(axis=0), *self.totals.mean(axis=0))
        self.replicated = [self.loss_of(own, *total) for own, total in zip(self.masses, self.totals, strict=True)]
        self.sampled = [replicated_risk(self.losses, self.replicated, level) for level in self.levels]

    def _gamma(self, cumulants: Array) -> Array:
        """For the kernel. The smoothing comes out of the small obligors' variance, as far as that has room for it."""
        lattice, most = self.lattice, self.split.pool.reach / self.lattice.step
        mean = (cumulants[:, 0] + self.split.large.lowest - lattice.low) / lattice.step
        variance, third = cumulants[:, 1] / lattice.step**2, cumulants[:, 2] / lattice.step**3
        normal = np.maximum(0.2 * variance, 0.0 if lattice.atoms else SMOOTHING**2)
        gamma = np.maximum(variance - normal, 0.5 * variance)
        scale = np.clip(third / np.maximum(2.0 * gamma, 1e-300), -min(most, 0.03 * lattice.size), 2.0 * most)
        return np.column_stack([mean, normal, gamma, scale])

    def by_replicate(self, values: Sequence[object]) -> Array:
        """Sums of a value for each block."""
        found, count = np.array(values), self.blocks[-1].replicate + 1
        return np.asarray(found.reshape(count, len(found) // count, *found.shape[1:]).sum(axis=1))

    def mixture(self, weights: Sequence[Array]) -> Array:
        """The masses on the lattice under these weights for each block's scenarios, a row for each replicate."""
        sums = [
            kernels.weighted_sum(block.flat, block.starts, own, len(self.s))
            for block, own in zip(self.blocks, weights, strict=True)
        ]
        return self._inverted(self.by_replicate(sums))

    def _inverted(self, transform: Array) -> Array:
        size = self.lattice.size
        return np.asarray(fft.irfft(transform, size) * np.exp(DAMPING / size * np.arange(size)))

    def loss_of(self, masses: Array, weight: float, mean: float) -> PiecewiseLoss:
        return self.lattice.loss(masses, weight, mean, self.prepared.least, self.prepared.unit)

    def _effects(self, factor: Array) -> list[tuple[float, float]]:
        """How far each VaR and ES moves when the transform is multiplied by this."""
        size, tails = self.lattice.size, [tail_of(level) for level in self.levels]
        damped = fft.rfft(self.masses.mean(axis=0) * np.exp(-DAMPING / size * np.arange(size)))
        other = self.loss_of(self._inverted(damped * factor), *self.totals.mean(axis=0))
        moves = np.abs(other.crossing(tails) - self.losses.crossing(tails)).tolist()
        return [(move, abs(other.risk(r.level).es - r.es)) for move, r in zip(moves, self.sampled, strict=True)]

    def _blurs(self) -> list[tuple[float, float]]:
        """What the smoothing does to each VaR and ES, judged by smoothing once more."""
        if self.lattice.atoms:
            return [(0.0, 0.0)] * len(self.levels)
        share = 0.25 if self.split.deviation > 2.0 * SMOOTHING * self.lattice.step else 2.5
        return [(share * var, share * es) for var, es in self._effects(np.exp(0.5 * np.square(SMOOTHING * self.s)))]

    def _pool_error(self) -> float:
        """Its bound takes the large obligors' loss to be all lumps. Hundreds of them give a smooth one, on which the
        fourth cumulant that was left out can be tried."""
        if not self.split.fourth:
            return self.split.error
        effects = self._effects(1.0 + self.split.fourth / 24.0 * (self.s / self.lattice.step) ** 4)
        return float(np.fmin(self.split.error, 3.0 * np.max(effects) + 0.02 * self.split.error))

    @cached_property
    def risks(self) -> list[Risk]:
        """Each error joins that of the sampling, that of the small obligors, and that of the smoothing."""
        rounding, error = 0.0 if self.lattice.atoms else self.prepared.unit / 4.0, self._pool_error()
        return [
            replace(r, var_se=math.hypot(r.var_se, error, var, rounding), es_se=math.hypot(r.es_se, error, es))
            for r, (var, es) in zip(self.sampled, self._blurs(), strict=True)
        ]

    def deviation(self, mean: float) -> tuple[float, float]:
        """The standard deviation of the loss about its known mean, and its standard error."""
        squares = self.by_replicate(
            [each.weights @ (each.variances + np.square(each.means - mean)) for each in self.blocks]
        )
        deviation = math.sqrt(squares.mean())
        error = squares.std(ddof=1) / math.sqrt(len(squares)) if len(squares) > 1 else 0.0
        return deviation, error / (2.0 * deviation)

    def with_steps(self, steps: Book) -> list[PiecewiseLoss]:
        """The loss with one more obligor: over all the replicates, and then in each."""
        steps = steps.take(np.argsort(-steps.pd, kind="stable"))
        ends, (scatter, weights) = np.diff(steps.pd, append=-1.0) < 0, lgd_scatter(steps, _LGD_NODES)
        pds, means = steps.pd[ends], np.cumsum(steps.amount)[ends]
        joints, chances = (
            np.zeros((len(self.masses), len(pds), self.lattice.size)),
            np.zeros((len(self.masses), len(pds))),
        )
        if len(pds):
            own = Chances(self.model, pds, np.full(len(pds), steps.sector[0]))
            given = [each.weights * own.given(conditions_of(self.model, each.factors)).T for each in self.blocks]
            chances = self.by_replicate([each.sum(axis=1) for each in given])
            for at in range(len(pds)):
                joints[:, at] = self.mixture([np.ascontiguousarray(each[at]) for each in given])
        cases = zip(
            [self.losses, *self.replicated],
            [joints.mean(axis=0), *joints],
            [chances.mean(axis=0), *chances],
            strict=True,
        )
        found, giant = [], means > max(self.sampled[-1].var, 0.0)
        for before, joint, chance in cases:
            # A loss beyond the VaR counts in every scenario, so its known PD is better than the sample's.
            scale = np.where(giant, pds / np.maximum(chance, 1e-300), 1.0)
            in_state, share = (-np.diff(each, axis=0, append=0.0) for each in (joint * scale[:, None], chance * scale))
            found.append(
                self.lattice.with_states(before, in_state, share, means[:, None] + scatter[ends], weights[ends])
            )
        return found
