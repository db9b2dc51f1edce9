"""Arithmetic that keeps its relative accuracy in both tails."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.base.arrays import Array

TINY = 1e-300
LOG_TINY = float(np.log(TINY))


def quiet() -> np.errstate:
    """For formulas that pass through infinities on purpose, or evaluate both branches of a `where`."""
    return np.errstate(all="ignore")


@dataclass(frozen=True, eq=False)
class Prob:
    """Probabilities `p` carried with their complements `q` = 1 − p, each to full relative accuracy."""

    p: Array
    q: Array

    @staticmethod
    def of(p: ArrayLike) -> "Prob":
        values = np.asarray(p, dtype=float)
        return Prob(values, 1.0 - values)

    @staticmethod
    def from_log(log_p: Array) -> "Prob":
        return Prob(np.exp(log_p), -np.expm1(log_p))

    @staticmethod
    def from_logit(logit: Array) -> "Prob":
        with quiet():
            return Prob(1.0 / (1.0 + np.exp(-logit)), 1.0 / (1.0 + np.exp(logit)))

    @staticmethod
    def from_tail(tail: Array, upper: Array) -> "Prob":
        """From the smaller of p and q; `upper` is true where that is q."""
        return Prob(tail, 1.0 - tail).flip(upper)

    @staticmethod
    def columns(columns: Sequence["Prob"]) -> "Prob":
        return Prob(
            np.stack(np.broadcast_arrays(*(column.p for column in columns)), axis=-1),
            np.stack(np.broadcast_arrays(*(column.q for column in columns)), axis=-1),
        )

    def __getitem__(self, index: Any) -> "Prob":
        return Prob(self.p[index], self.q[index])

    def __len__(self) -> int:
        return len(self.p)

    def flip(self, where: ArrayLike = True) -> "Prob":
        """Swap p and q, everywhere or `where` says (it broadcasts, so one flag for each column works)."""
        mask = np.asarray(where, dtype=bool)
        if mask.all():
            return Prob(self.q, self.p)
        return Prob(np.where(mask, self.q, self.p), np.where(mask, self.p, self.q)) if mask.any() else self

    def mesh(self) -> "Prob":
        """Every pair of these values, shape (n², 2), with the second changing fastest."""
        both = Prob.columns([self[:, None], self[None, :]])
        return Prob(both.p.reshape(-1, 2), both.q.reshape(-1, 2))

    def inside(self) -> "Prob":
        """Strictly inside (0, 1): an exact 0 or 1 makes a likelihood infinite."""
        return Prob(np.maximum(self.p, TINY), np.maximum(self.q, TINY))

    @cached_property
    def log_p(self) -> Array:
        with quiet():
            return np.where(self.p < 0.5, np.log(self.p), np.log1p(-self.q))

    @cached_property
    def log_q(self) -> Array:
        with quiet():
            return np.where(self.q < 0.5, np.log(self.q), np.log1p(-self.p))

    @property
    def logit(self) -> Array:
        return np.asarray(self.log_p - self.log_q)

    @property
    def tail(self) -> Array:
        return np.asarray(np.minimum(self.p, self.q))


def log1mexp(a: ArrayLike) -> Array:
    """ln(1 − e^(−a)) for a ≥ 0, switching form at ln 2 (Mächler 2012)."""
    x = np.asarray(a, dtype=float)
    with quiet():
        return np.asarray(np.where(x < np.log(2.0), np.log(-np.expm1(-x)), np.log1p(-np.exp(-x))))


def log_expm1(a: ArrayLike) -> Array:
    """ln(e^a − 1) for a ≥ 0, without overflow."""
    return np.asarray(np.asarray(a) + log1mexp(a))


def log1pexp(a: ArrayLike) -> Array:
    """ln(1 + e^a). Several times faster than `logaddexp`, which has no vector loop."""
    a = np.asarray(a, dtype=float)
    return np.asarray(np.maximum(a, 0.0) + np.log1p(np.exp(-np.abs(a))))


def log_sum_exp(a: Array, axis: int = -1) -> Array:
    top = np.max(a, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with quiet():
        return np.asarray(np.log(np.exp(a - top).sum(axis=axis)) + np.squeeze(top, axis))


@cache
def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1.0) / 2.0, weights / 2.0


@cache
def tanh_sinh(step: float = 0.1) -> tuple[Prob, Array]:
    """Nodes and weights on (0, 1) for integrands that are steep or singular at the ends."""
    t = np.arange(-round(3.2 / step), round(3.2 / step) + 1) * step
    nodes = Prob.from_logit(np.pi * np.sinh(t))
    return nodes, step * np.pi * np.cosh(t) * nodes.p * nodes.q


def integrate(
    integrand: Callable[[Array, Array], Array], edges: Array, tolerance: float = 1e-11, order: int = 10
) -> Array:
    """Many integrals of non-negative functions at once, each to a relative `tolerance`.

    Row i of `edges` cuts integral i into its first panels, which are halved until Gauss–Legendre agrees with itself.
    `integrand(rows, x)` gets the row number of each panel, shape (m,), and its nodes, shape (m, k).
    """
    nodes, weights = gauss_legendre(order)

    def rule(rows: Array, low: Array, width: Array) -> Array:
        return np.asarray(integrand(rows, low[:, None] + width[:, None] * nodes) @ weights * width)

    def rules(rows: Array, *panels: tuple[Array, Array]) -> list[Array]:
        """A few panels go in one call, whose overhead is then most of their cost."""
        if rows.size > 100:
            return [rule(rows, *each) for each in panels]
        lows, widths = (np.concatenate(each) for each in zip(*panels, strict=True))
        return list(rule(np.tile(rows, len(panels)), lows, widths).reshape(len(panels), -1))

    count = len(edges)
    rows = np.repeat(np.arange(count), edges.shape[1] - 1)
    low, width = edges[:, :-1].ravel(), np.diff(edges, axis=1).ravel()
    rows, low, width = rows[width > 0], low[width > 0], width[width > 0]
    whole, total = np.zeros(len(rows)), np.zeros(count)
    for depth in range(45):
        if not rows.size:
            break
        width = width / 2.0
        if depth:
            left, right = rules(rows, (low, width), (low + width, width))
        else:
            left, right, whole = rules(rows, (low, width), (low + width, width), (low, 2.0 * width))
        halves = left + right
        estimate = total + np.bincount(rows, halves, count)
        rough = np.abs(halves - whole) > tolerance * estimate[rows] + 1e-320
        # Rounding noise in the integrand would otherwise double the panels for ever.
        rough &= np.bincount(rows, minlength=count)[rows] < 512
        total += np.bincount(rows[~rough], halves[~rough], count)
        rows, width = np.tile(rows[rough], 2), width[rough]
        low, width = np.concatenate([low[rough], low[rough] + width]), np.tile(width, 2)
        whole = np.concatenate([left[rough], right[rough]])
    return np.asarray(total + np.bincount(rows, whole, count))
