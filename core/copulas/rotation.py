"""Rotations: 90° flips the first variable, 270° the second and 180° all. Parameters keep their values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas.base import Copula, Corner
from core.numerics.arithmetic import Prob


def rotation_flips(rotation: int, dimension: int) -> Corner:
    if rotation in (90, 270):
        if dimension != 2:
            raise InputError(f"A rotation by {rotation}° needs exactly two variables. Use 0 or 180.")
        return (rotation == 90, rotation == 270)
    return (rotation == 180,) * dimension


def rotated(base: Copula, rotation: int) -> Copula:
    return Rotated(base, rotation) if rotation else base


class Rotated(Copula):
    def __init__(self, base: Copula, rotation: int) -> None:
        super().__init__(base.dimension)
        self.base = base
        self.rotation = rotation
        self.flips = rotation_flips(rotation, base.dimension)
        self._sign = 1.0 if rotation == 180 else -1.0
        # What a family declares on its class belongs to the base here.
        declared = ("key", "title", "parameters", "has_density", "nonparametric", "tail_blind")
        vars(self).update({key: getattr(base, key) for key in declared})

    def _turned(self, corner: Corner) -> Corner:
        return tuple(side != flip for side, flip in zip(corner, self.flips, strict=True))

    def values(self) -> dict[str, Any]:
        return self.base.values()

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        return self.base.numbers(variables)

    def part(self) -> Part:
        return self.base.part().with_values(rotation=self.rotation)

    def subset(self, indices: Sequence[int]) -> Copula:
        swapped = self.rotation != 180 and list(indices) == [1, 0]
        return Rotated(self.base.subset(indices), 360 - self.rotation if swapped else self.rotation)

    def log_density(self, u: Prob) -> Array:
        return self.base.log_density(u.flip(self.flips))

    def cdf(self, u: Prob) -> Array:
        return self.base.orthant(u.flip(self.flips), self.flips)

    def orthant(self, u: Prob, corner: Corner) -> Array:
        return self.base.orthant(u.flip(self.flips), self._turned(corner))

    def orthant_within(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[Array, Array]:
        return self.base.orthant_within(u.flip(self.flips), self._turned(corner), tolerance, progress)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        other = self.flips[1 - given]
        return self.base.conditional(u.flip(self.flips[given]), v.flip(other), given).flip(other)

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        other = self.flips[1 - given]
        return self.base.inverse_conditional(u.flip(self.flips[given]), level.flip(other), given).flip(other)

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        return self.base.sample(count, rng).flip(self.flips)

    def tail_coefficient(self, corner: Corner) -> float:
        return self.base.tail_coefficient(self._turned(corner))

    def kendall_tau(self) -> float:
        return self._sign * self.base.kendall_tau()

    def spearman_rho(self) -> float:
        return self._sign * self.base.spearman_rho()

    def gini_gamma(self) -> float:
        return self._sign * self.base.gini_gamma()

    def schweizer_wolff_sigma(self) -> float:
        return self.base.schweizer_wolff_sigma()

    def hoeffding_phi2(self) -> float:
        return self.base.hoeffding_phi2()
