"""Sobol points for the factors, drawn more often where the losses are large."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from core.base.arrays import Array

REPLICATES = 16
_BITS = 30
_GRID = np.linspace(-7.0, 9.0, 3201)


@lru_cache(maxsize=8)
def _net(dimension: int, count: int) -> Array:
    """Sobol points whose digits are mixed by one fixed triangular matrix in each dimension (Matoušek, 1998)."""
    plain = (qmc.Sobol(dimension, scramble=False, bits=_BITS).random(count) * 2**_BITS).astype(np.int64)
    mixed, rng = np.zeros_like(plain), np.random.default_rng(1)
    for bit in range(_BITS - 1, _BITS - 1 - count.bit_length(), -1):
        mixed ^= (plain >> bit & 1) * (2**bit + rng.integers(2**bit, size=dimension))
    return np.asarray(mixed)


def worst_direction(mean_loss: Callable[[Array], Array], guesses: Array, radius: float) -> Array:
    """The unit vector along which the conditional mean loss is largest at this distance."""
    size = guesses.shape[1]
    lengths = np.linalg.norm(guesses, axis=1, keepdims=True)
    direction = (guesses / np.where(lengths > 0, lengths, 1.0)).sum(axis=0)
    direction = direction if direction.any() else np.ones(size)
    for _ in range(3 * (size > 1)):
        direction = direction / np.linalg.norm(direction)
        heights = mean_loss(radius * direction + 0.2 * np.vstack([np.eye(size), -np.eye(size)]))
        if (slope := heights[:size] - heights[size:]).any():
            direction = 0.3 * direction + slope / np.linalg.norm(slope)
    return np.asarray(direction / (np.linalg.norm(direction) or 1.0))


class Factors:
    """The first coordinate runs along `direction`, with a density that covers the body and each level. The others are
    widened a little, for losses that come another way. Each replicate is the same net under a digital shift."""

    def __init__(self, direction: Array, levels: Sequence[float], seed: int) -> None:
        self.size = len(direction)
        self.replicates = REPLICATES if self.size else 1
        basis = np.linalg.qr(np.column_stack([direction, np.eye(self.size)]))[0]
        self._basis = basis.T * (np.sign(basis[:, 0] @ direction) if self.size else 1.0)
        self._shifts = np.random.default_rng(seed).integers(2**_BITS, size=(self.replicates, 1, self.size))
        self._width = 1.0 + 0.6 / max(self.size - 1, 1)
        aims = special.ndtri(np.array(sorted(levels))) - 0.1
        shares = np.append(np.ones(len(aims) - 1), 2.5)
        density = 0.16 / 1.3 * np.exp(-0.5 * np.square(_GRID / 1.3))
        density += 0.84 / 0.8 * (shares / shares.sum()) @ np.exp(-0.5 * np.square((_GRID - aims[:, None]) / 0.8))
        self._cdf = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
        self._density = 2.0 * density / (self._cdf[-1] * (_GRID[1] - _GRID[0]))
        self._cdf /= self._cdf[-1]

    def draw(self, count: int) -> tuple[Array, Array]:
        """`count` points of each replicate, one replicate after another, and their likelihood ratios."""
        if not self.size:
            return np.zeros((1, 0)), np.ones(1)
        u = (((_net(self.size, count) ^ self._shifts) + 0.5) / 2**_BITS).reshape(-1, self.size)
        x = special.ndtri(u)
        squares = np.square(x[:, 1:]).sum(axis=1)
        x[:, 0], x[:, 1:] = np.interp(u[:, 0], self._cdf, _GRID), self._width * x[:, 1:]
        log = (self.size - 1) * np.log(self._width) - 0.5 * (np.square(x[:, 0]) + (self._width**2 - 1.0) * squares)
        return x @ self._basis, np.exp(log) / (np.sqrt(2.0 * np.pi) * np.interp(x[:, 0], _GRID, self._density))
