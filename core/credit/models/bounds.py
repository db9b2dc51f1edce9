"""Independent and comonotone defaults."""

import numpy as np

from core.base.arrays import Array
from core.credit.models.base import LEAST_OWN, MODELS, DefaultModel


@MODELS.register
class Independence(DefaultModel):
    key = "independence"
    title = "Independence"
    summary = "Obligors default independently."
    tail = "Neither"
    is_bound = True

    def conditions(self, factors: Array) -> tuple[Array, Array]:
        return np.ones((1, 1)), np.zeros((1, 1))

    def directions(self, stakes: Array) -> Array:
        return np.zeros((1, 0))


@MODELS.register
class Comonotone(DefaultModel):
    key = "comonotone"
    title = "Comonotone"
    summary = "One variable decides every default, the weakest first. It bounds the ES, but not the VaR."
    tail = "Both, perfectly"
    is_bound = True

    def conditions(self, factors: Array) -> tuple[Array, Array]:
        return np.full((1, 1), 1.0 / LEAST_OWN), -factors / LEAST_OWN

    def directions(self, stakes: Array) -> Array:
        return np.array([[-1.0]])
