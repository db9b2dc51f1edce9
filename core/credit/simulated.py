"""The simulation as an engine: it draws every obligor's own risk, and so serves any copula."""

from functools import cached_property

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit import kernels
from core.credit.book import Book
from core.credit.engine import Allocation, Engine, Pairs, summed
from core.credit.lgd_nodes import lgd_scatter
from core.credit.models.base import DefaultModel
from core.credit.simulation import Sampling, Simulation
from core.risk.contributions import Contributions, Localisation, localise
from core.risk.distribution import Risk
from core.risk.samples import WeightedLosses

# Beyond this many groups, their losses in each scenario cost more than a replay for each level.
_MOST_DENSE = 2000
_BATCHES, _LGD_NODES = 10, 8


class Simulated(Engine):
    title = "Simulation"
    losses: WeightedLosses

    def __init__(
        self, book: Book, model: DefaultModel, sampling: Sampling, levels: tuple[float, ...], window: float,
        progress: Progress,
    ) -> None:  # fmt: skip
        self.book, self._model, self._tie, self._window = book, model, sampling.tie, window
        self._simulation = Simulation(book, model, sampling, progress)
        self.losses = self._simulation.losses(progress)
        self.risks = [self.losses.risk(level) for level in levels]

    @cached_property
    def _near(self) -> list[Localisation]:
        return [localise(self.losses, risk.level, self._window) for risk in self.risks]

    def deviation(self, mean: float) -> tuple[float, float]:
        return self.losses.standard_deviation(mean)

    def interval(self, risk: Risk, z: float) -> tuple[float, float]:
        return self.losses.var_interval(risk.level, z)

    def allocate(self, loan: Array | None, progress: Progress) -> Allocation:
        found = self._simulation.allocate(self._near, loan is not None, progress)
        loans = found.loans if loan is None or found.loans is None else summed(found.loans, loan, int(loan[-1]) + 1)
        return Allocation(found.cells, found.sectors, found.ratings, loans)

    def by_group(self, group: Array, count: int, progress: Progress, last: bool = False) -> list[Contributions]:
        levels = self._near[-1:] if last else self._near
        if count <= _MOST_DENSE:
            found = self._simulation.allocate(levels, False, progress, group).cells
            return [summed(each, np.arange(len(each.var)), count) for each in found]
        by_loan = (self._simulation.allocate([near], True, step).loans for near, step in progress.each(levels))
        return [summed(each, group, count) for each in by_loan if each]

    def with_obligor(self, before: Book, after: Book, progress: Progress) -> Pairs:
        """Its own risk is not drawn: each scenario is split among its states, by their chances given the factors."""
        sector, losses = int(after.sector[0]), self.losses
        own = [
            (slopes[:, sector].copy(), shifts[:, sector].copy())
            for slopes, shifts in self._simulation.conditions(progress)
        ]
        # The scenarios far below the lowest VaR cannot reach it.
        reach = max(float(np.abs(each.exposure).sum()) for each in (before, after))
        start = int(
            np.searchsorted(losses.ordered, losses.upper_quantile(min(5 * (1 - self.risks[0].level), 1)) - 2 * reach)
        )
        scenarios = losses.scenarios[start:]
        slopes, shifts = (np.concatenate(each)[scenarios, None] for each in zip(*own, strict=True))

        def chances(pd: Array) -> Array:
            arguments = slopes * self._model.threshold(pd) + shifts
            return kernels.link_values(self._model.link, arguments.ravel()).reshape(arguments.shape)

        def mixed(steps: Book) -> list[WeightedLosses]:
            progress.check()
            steps = steps.take(np.argsort(-steps.pd, kind="stable"))
            reached, lgd = chances(steps.pd), steps.lgd
            if self._tie:
                lgd = lgd + self._tie * (chances(steps.pd * lgd) / np.maximum(reached, 1e-300) - lgd)
            states = -np.diff(reached, axis=1, prepend=1.0, append=0.0)
            lost = np.zeros(states.shape)
            lost[:, 1:] = np.cumsum(steps.exposure * lgd * np.ones_like(reached), axis=1)
            scatter, shares = lgd_scatter(steps, _LGD_NODES)
            lost = np.hstack([lost[:, :1], (lost[:, 1:, None] + scatter).reshape(len(lost), -1)])
            states = np.hstack([states[:, :1], (states[:, 1:, None] * shares).reshape(len(lost), -1)])
            row, state = np.nonzero(states > 0)
            whole = WeightedLosses.of(
                losses.ordered[start:][row] + lost[row, state], losses.weights[start:][row] * states[row, state]
            )
            batch = scenarios[row][whole.scenarios] % _BATCHES
            parts = [
                (slice(None), len(losses)),
                *((batch == each, len(losses) // _BATCHES) for each in range(_BATCHES)),
            ]
            return [WeightedLosses(whole.ordered[at], whole.weights[at], whole.scenarios[at], n) for at, n in parts]

        return list(zip(mixed(before), mixed(after), strict=True))
