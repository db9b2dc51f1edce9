"""One business line and event type: a count of losses a year, each of a random size, after cap and insurance."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.margins.counts import Count
from core.numerics.arithmetic import Prob
from core.operational.severities import Severity


@dataclass(frozen=True, eq=False)
class Cell:
    """`frequency` counts the losses of at least `floor`, and the severity is taken given that.

    A loss X is first cut to `cap`. Insurance then pays what lies above `deductible`, up to `limit`, and all of that
    but the `haircut` is counted. The methods all describe what is left to bear.
    """

    frequency: Count
    severity: Severity
    floor: float = 0.0
    cap: float = math.inf
    deductible: float = 0.0
    limit: float = 0.0
    haircut: float = 0.0

    is_compound: ClassVar[bool] = True
    """Whether the annual loss is the plain sum of what each loss leaves."""

    @property
    def gross(self) -> "Cell":
        """Without its insurance."""
        return Cell(self.frequency, self.severity, self.floor, self.cap) if self.limit else self

    @property
    def terms(self) -> Count:
        """How many independent amounts, each with the distribution of `survival`, add up to the annual loss."""
        return self.frequency

    def survival(self, step: float, points: int, progress: Progress) -> Array:
        """P(amount > t), averaged over each step of a lattice."""
        edges, pieces = step * np.arange(points + 1), []
        for start in range(0, points, 2**15):
            progress.check()
            pieces.append(self.layers(edges[start : start + 2**15 + 1]))
        return np.asarray(np.concatenate(pieces) / step)

    def annual_losses(self, counts: Array, rng: np.random.Generator) -> Array:
        """Of years with these numbers of losses, each of which is drawn."""
        year = np.repeat(np.arange(len(counts)), counts)
        return np.bincount(year, self.size(1.0 - rng.random(len(year))), len(counts))

    @cached_property
    def _reach(self) -> float:
        return self.severity.reach(self.floor)

    def net(self, gross: Array) -> Array:
        capped = np.minimum(gross, self.cap)
        kept = np.minimum(
            capped, self.deductible if math.isinf(self.limit) else np.maximum(self.deductible, capped - self.limit)
        )
        return np.asarray(kept + self.haircut * (capped - kept) if self.haircut else kept)

    def size(self, tail: Array) -> Array:
        """The loss that one event exceeds with this probability."""
        return self.net(self.severity.quantile(Prob.of(tail * self._reach).flip().inside()))

    def layers(self, edges: Array) -> Array:
        """∫ P(loss > t) dt between consecutive edges."""
        if not self.limit:
            return self._gross_layers(edges)
        kept = self._gross_layers(np.minimum(edges, self.deductible))
        above, uncounted = np.maximum(edges, self.deductible), 0.0
        if self.haircut:
            claims = np.minimum((above - self.deductible) / self.haircut, self.limit)
            kept = kept + self.haircut * self._gross_layers(self.deductible + claims)
            uncounted = self.haircut * self.limit
        if math.isinf(self.limit):
            return kept
        return np.asarray(kept + self._gross_layers(np.maximum(edges - uncounted, self.deductible) + self.limit))

    def _gross_layers(self, edges: Array) -> Array:
        # Edges beyond the cap bound nothing, and the severity is not asked about them.
        used = np.minimum(edges[: max(int(np.searchsorted(edges, self.cap)), 1) + 1], self.cap)
        areas = np.zeros(len(edges) - 1)
        areas[: len(used) - 1] = self.severity.layers(np.maximum(used, self.floor)) / self._reach
        if self.floor:
            areas[: len(used) - 1] += np.diff(np.minimum(used, self.floor))
        return areas

    @cached_property
    def positive(self) -> float:
        """The chance that an event leaves anything to bear."""
        if self.deductible or self.haircut or not self.limit:
            return 1.0
        if self.limit >= self.cap:
            return 0.0
        return min(float(self.severity.cdf(np.array([self.limit])).q[0]) / self._reach, 1.0)

    @cached_property
    def mean_size(self) -> float:
        return float(self.layers(np.array([0.0, math.inf]))[0])

    @property
    def mean(self) -> float:
        """The expected annual loss, exactly."""
        return self.frequency.mean * self.mean_size

    @property
    def has_atoms(self) -> bool:
        return self.severity.has_atoms or math.isfinite(self.cap) or self.limit > 0

    def written(self) -> dict[str, Any]:
        """Plain data that tells this cell from any other."""
        terms = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        return {
            "frequency": self.frequency.whole(),
            "severity": self.severity.whole(),
            **{key: value for key, value in terms.items() if value != getattr(type(self), key)},
        }
