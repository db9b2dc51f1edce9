"""One business line and event type: a count of losses a year, each of a random size, after cap and insurance."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.margins.counts import Count
from core.numerics.arithmetic import Prob
from core.operational.severities import Severity


@dataclass(frozen=True, eq=False)
class Cell:
    """`frequency` counts the losses of at least `floor`, and the severity is taken given that.

    A loss X is first cut to `cap`. Insurance then pays what lies above `deductible`, up to `limit`. The methods all
    describe what is left to bear.
    """

    frequency: Count
    severity: Severity
    floor: float = 0.0
    cap: float = math.inf
    deductible: float = 0.0
    limit: float = 0.0

    @cached_property
    def _reach(self) -> float:
        return self.severity.reach(self.floor)

    def net(self, gross: Array) -> Array:
        capped = np.minimum(gross, self.cap)
        if math.isinf(self.limit):
            return np.asarray(np.minimum(capped, self.deductible))
        return np.asarray(np.minimum(capped, np.maximum(self.deductible, capped - self.limit)))

    def size(self, tail: Array) -> Array:
        """The loss that one event exceeds with this probability."""
        return self.net(self.severity.quantile(Prob.of(tail * self._reach).flip().inside()))

    def layers(self, edges: Array) -> Array:
        """∫ P(loss > t) dt between consecutive edges."""
        if not self.limit:
            return self._gross_layers(edges)
        kept = self._gross_layers(np.minimum(edges, self.deductible))
        if math.isinf(self.limit):
            return kept
        return np.asarray(kept + self._gross_layers(np.maximum(edges, self.deductible) + self.limit))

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
        if self.deductible or not self.limit:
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
        terms = {"floor": self.floor, "cap": self.cap, "deductible": self.deductible, "limit": self.limit}
        return {
            "frequency": self.frequency.whole(),
            "severity": self.severity.whole(),
            **{key: value for key, value in terms.items() if value != getattr(Cell, key)},
        }
