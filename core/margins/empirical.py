"""The observed values as a distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.base.arrays import Array, frozen
from core.base.errors import InputError
from core.base.parts import Parameter
from core.margins.base import MARGINS, Margin
from core.numerics.arithmetic import Prob


@MARGINS.register
class Empirical(Margin):
    """Each observation has probability 1/n, so no simulated value exceeds the most extreme one seen."""

    key = "empirical"
    title = "Empirical"
    summary = "The observed values themselves. It never goes beyond the worst one seen."
    parameters = (Parameter("observations", "Observations", "The sample.", shape="structure"),)
    has_density = False
    observations: Array

    def __init__(self, observations: Any) -> None:
        try:
            values = np.sort(np.asarray(observations, dtype=float).ravel())
        except (TypeError, ValueError):
            values = np.empty(0)
        if not values.size or not np.isfinite(values).all():
            raise InputError("observations must be a list of finite numbers.")
        super().__init__(observations=frozen(values))

    def cdf(self, x: Array) -> Prob:
        """Average rank / (n + 1), which stays strictly inside (0, 1)."""
        count = len(self.observations)
        rank = (np.searchsorted(self.observations, x, "left") + np.searchsorted(self.observations, x, "right") + 1) / 2
        return Prob(rank / (count + 1), (count + 1 - rank) / (count + 1))

    def quantile(self, u: Prob) -> Array:
        count = len(self.observations)
        return np.asarray(self.observations[np.clip(np.ceil(u.p * count).astype(np.intp) - 1, 0, count - 1)])

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        return {"observations": x}, True

    @classmethod
    def require_all(cls, values: Mapping[str, Any]) -> None:
        if "observations" not in values:
            raise InputError("An empirical margin needs data. Choose data, or another margin with typed parameters.")
