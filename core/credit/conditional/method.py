"""The conditional method as an engine."""

import math
from collections.abc import Sequence

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.conditional.mixture import Effort, Mixture
from core.credit.conditional.shares import Shares, shares
from core.credit.conditional.split import Prepared, Unserved
from core.credit.engine import Engine, Pairs
from core.credit.models.base import DefaultModel
from core.risk.contributions import Contributions
from core.risk.distribution import Risk, tail_of
from core.risk.lattice import replicated_risk

# Beyond this relative error a simulation does as well, and puts a VaR on its atom.
_WORST = 0.005


class Conditional(Engine):
    title, resolves_small_changes = "Conditional", True

    def __init__(
        self, prepared: Prepared, model: DefaultModel, levels: Sequence[float], seed: int, effort: Effort,
        progress: Progress,
    ) -> None:  # fmt: skip
        self.book, self._seed, self._effort = prepared.book, seed, effort
        self.mixture = Mixture(prepared, model, levels, seed, effort, progress)
        self.losses, self.risks = self.mixture.losses, self.mixture.risks
        for risk, sampled in zip(self.risks, self.mixture.sampled, strict=True):
            allowed = max(_WORST, 3 * effort.goal) * max(abs(risk.var), abs(risk.es) / 2)
            if not math.isfinite(risk.es + risk.var_se) or risk.var_se**2 - sampled.var_se**2 > allowed**2:
                raise Unserved("The conditional method's approximation would err by too much on this book.")
        self._shares: list[Shares] = []

    def deviation(self, mean: float) -> tuple[float, float]:
        return self.mixture.deviation(mean)

    def by_group(self, group: Array, count: int, progress: Progress, last: bool = False) -> list[Contributions]:
        self._shares = self._shares or shares(self.mixture, progress)
        return [each.by(group, count, progress) for each in self._shares[-1 if last else 0 :]]

    def with_obligor(self, before: Book, after: Book, progress: Progress) -> Pairs:
        own, tail = self.mixture, tail_of(self.risks[-1].level)
        second = own.with_steps(after)
        if not np.isfinite(second[0].crossing(tail / 2)):
            reach = self.risks[-1].es + float(np.abs(after.amount).sum())
            own = Mixture(own.prepared, own.model, own.levels, self._seed, self._effort, progress, reach)
            second = own.with_steps(after)
        return list(zip(own.with_steps(before), second, strict=True))

    def convergence(self) -> list[tuple[int, Risk]]:
        """The highest level's figures from the first few replicates, with the points that those hold."""
        own, found = self.mixture, []
        points = sum(len(block.weights) for block in own.blocks) // len(own.masses)
        for count in (each for each in (3, 4, 6, 8, 11, 16) if each <= len(own.masses)):
            whole = own.loss_of(own.masses[:count].mean(axis=0), *own.totals[:count].mean(axis=0))
            found.append((count * points, replicated_risk(whole, own.replicated[:count], own.levels[-1])))
        return found
