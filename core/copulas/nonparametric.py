"""Copulas drawn from the data's ranks alone: C = (1/n)·Σᵢ Πⱼ Kᵢⱼ(uⱼ), with a small distribution Kᵢⱼ around each rank.

Those of one variable average to the uniform distribution exactly, ties included, so each of these is a true copula.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from scipy import sparse, special, stats
from scipy.interpolate import CubicHermiteSpline

from core.base.arrays import Array, frozen
from core.base.errors import InputError
from core.base.parts import Parameter
from core.copulas.base import COPULAS, Copula, Corner, FreeNumbers, uniforms
from core.numerics.arithmetic import Prob, log_sum_exp, quiet
from core.numerics.special import normal_cdf, normal_quantile

Side = Literal["below", "above", "at"]
RANKS = Parameter("ranks", "Ranks", "One row for each observation.", shape="structure")
ORDER = Parameter("order", "Order", "The number of cells along each axis.", 2, 500, "[]", default="automatic")
_LATTICE = 256


class Ranked(Copula):
    max_dimension = None
    nonparametric = tail_blind = True
    parameters: ClassVar[tuple[Parameter, ...]] = (RANKS,)
    ranks: Array

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        try:
            table = np.array(values["ranks"], dtype=float)
        except (TypeError, ValueError):
            table = np.empty(0)
        if table.ndim != 2 or table.shape[1] != dimension or len(table) < 2 or not np.isfinite(table).all():
            raise InputError(f"ranks must be rows of {dimension} numbers. Leave them out to take them from the data.")
        # Each observation, with those it ties with, holds the stretch from `_low` to `_high` of n places.
        self._low, self._high = stats.rankdata(table, "min", axis=0) - 1.0, stats.rankdata(table, "max", axis=0)
        self.count = len(table)
        super().__init__(dimension, **{**values, "ranks": frozen((self._low + self._high + 1.0) / 2.0)})

    @classmethod
    def from_ranks(cls, u: Prob, given: Mapping[str, Any]) -> Copula:
        return cls(u.p.shape[1], **{"ranks": u.p, **given})

    @classmethod
    def require_all(cls, values: Mapping[str, Any]) -> None:
        if "ranks" not in values:
            raise InputError(f"The {cls.title} copula needs data. Choose data, or a family with typed parameters.")

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        """There are none. Until there are data, two rows stand in, so that what is given can be checked."""
        return FreeNumbers((), lambda _: cls(dimension, **{"ranks": [[1] * dimension, [2] * dimension], **given}))

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        raise InputError(f"The {cls.title} copula takes its tau from the data.")

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        return {key: float(value) for key, value in self.values().items() if key != "ranks"}

    def subset(self, indices: Sequence[int]) -> Copula:
        return type(self)(len(indices), **{**self.values(), "ranks": self.ranks[:, list(indices)]})

    def kernels(self, u: Prob, variable: int, side: Side) -> Array:
        """For a vector u, each observation's probability below or above it, or its density there: shape (len(u), n)."""
        raise NotImplementedError

    def _mean(self, u: Prob, sides: Sequence[Side]) -> Array:
        value, step = np.empty(len(u)), max(1, 50_000 // self.count)
        for start in range(0, len(u), step):
            rows = slice(start, start + step)
            value[rows] = np.mean(math.prod(self.kernels(u[rows, j], j, side) for j, side in enumerate(sides)), axis=1)
        return value

    def cdf(self, u: Prob) -> Array:
        return self._mean(u, ["below"] * self.dimension)

    def orthant(self, u: Prob, corner: Corner) -> Array:
        return self._mean(u, ["above" if upper else "below" for upper in corner])

    def log_density(self, u: Prob) -> Array:
        if not self.has_density:
            return super().log_density(u)
        with quiet():
            return np.asarray(np.log(self._mean(u, ["at"] * self.dimension)))

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        both = Prob.columns([v, u] if given else [u, v])
        points = Prob(both.p.reshape(-1, 2), both.q.reshape(-1, 2))
        sides: tuple[Side, ...] = ("below", "above")
        p, q = (
            self._mean(points, (side, "at") if given else ("at", side)).reshape(both.p.shape[:-1]) for side in sides
        )
        return Prob(p / (p + q), q / (p + q))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        """A random observation, and a uniform place within its stretch."""
        rows, within = rng.integers(self.count, size=count), uniforms((count, self.dimension), rng)
        low, high = self._low[rows], self._high[rows]
        return Prob(
            (low + (high - low) * within.p) / self.count, (self.count - high + (high - low) * within.q) / self.count
        )

    def cdf_on_grid(self, ticks: Array) -> Array:
        """For a pair, C at every crossing of equal steps from 0 to 1."""
        raise NotImplementedError

    @cached_property
    def _lattice(self) -> tuple[Array, Array, Array]:
        """For a pair: C and C − uv at the centres of a fine grid of cells, and the cells' probabilities."""
        ticks = np.linspace(0.0, 1.0, 2 * _LATTICE + 1)
        values = self.cdf_on_grid(ticks)
        centres = values[1::2, 1::2]
        return centres, centres - np.outer(ticks[1::2], ticks[1::2]), np.diff(np.diff(values[::2, ::2], axis=0), axis=1)

    def schweizer_wolff_sigma(self) -> float:
        return float(12.0 * np.abs(self._lattice[1]).mean())

    def hoeffding_phi2(self) -> float:
        return float(90.0 * np.square(self._lattice[1]).mean())

    def gini_gamma(self) -> float:
        return float(4.0 * (np.trace(self._lattice[0]) + np.trace(self._lattice[0][::-1])) / _LATTICE - 2.0)

    def spearman_rho(self) -> float:
        return float(12.0 * self._lattice[1].mean())

    def kendall_tau(self) -> float:
        return float(4.0 * (self._lattice[0] * self._lattice[2]).sum() - 1.0)

    def kendall_function(self, t: Array) -> Array:
        centres, _, masses = (each.ravel() for each in self._lattice)
        order = np.argsort(centres)
        return np.asarray(np.interp(t, centres[order], np.cumsum(masses[order])))


def _uniform_kernels(u: Prob, low: Array, high: Array, places: int, side: Side) -> Array:
    """Uniform distributions from low/places to high/places."""
    if side == "at":
        place = np.clip(np.ceil(u.p * places), 1, places)[:, None]
        return np.asarray(((low < place) & (place <= high)) * (places / (high - low)))
    reach = u.p[:, None] * places - low if side == "below" else u.q[:, None] * places - (places - high)
    return np.asarray(np.clip(reach / (high - low), 0.0, 1.0))


@COPULAS.register
class Empirical(Ranked):
    """Deheuvels' copula, which counts the observations below each point k/n, joined multilinearly in between."""

    key = "empirical"
    title = "Empirical"
    summary = "The observed ranks themselves. With empirical margins it replays history."
    has_density = False

    def kernels(self, u: Prob, variable: int, side: Side) -> Array:
        return _uniform_kernels(u, self._low[:, variable], self._high[:, variable], self.count, side)

    def cdf_on_grid(self, ticks: Array) -> Array:
        return Checkerboard(ranks=self.ranks, order=len(ticks) - 1).cdf_on_grid(ticks)


@COPULAS.register
class Checkerboard(Ranked):
    """The empirical copula's probability in each of orderᵈ cells, spread evenly over the cell."""

    key = "checkerboard"
    title = "Checkerboard"
    summary = "A histogram of the ranks. It has no tail dependence."
    parameters = (RANKS, ORDER)
    order: int
    order_power = 1.0 / 3.0

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        super().__init__(dimension, **values)
        order = values.get("order", min(max(4, round(self.count**self.order_power)), 100))
        if order != int(order):
            raise InputError(f"order must be a whole number, not {order:g}.")
        self.order = int(order)

    @cached_property
    def _shares(self) -> list[Any]:
        """For each variable, the share of each observation's stretch that lies in each cell."""
        matrices = []
        for low, high in zip(
            self._low.T * self.order / self.count, self._high.T * self.order / self.count, strict=True
        ):
            spans = (np.ceil(high) - np.floor(low)).astype(np.intp)
            rows = np.repeat(np.arange(self.count), spans)
            cells = (np.floor(low)[rows] + np.arange(len(rows)) - (np.cumsum(spans) - spans)[rows]).astype(np.intp)
            inside = (np.minimum(high[rows], cells + 1) - np.maximum(low[rows], cells)) / (high - low)[rows]
            matrices.append(sparse.csr_array((inside, (rows, cells)), shape=(self.count, self.order)))
        return matrices

    @cached_property
    def _masses(self) -> Array:
        return np.asarray((self._shares[0].T @ self._shares[1]).toarray() / self.count)

    def cell_kernels(self, u: Prob, side: Side) -> Array:
        cells = np.arange(self.order)
        return _uniform_kernels(u, cells, cells + 1, self.order, side)

    def kernels(self, u: Prob, variable: int, side: Side) -> Array:
        return np.asarray((self._shares[variable] @ self.cell_kernels(u, side).T).T)

    def _mean(self, u: Prob, sides: Sequence[Side]) -> Array:
        if self.dimension > 2:
            return super()._mean(u, sides)
        value = np.empty(len(u))
        for start in range(0, len(u), 1000):
            first, second = (self.cell_kernels(u[start : start + 1000, j], sides[j]) for j in (0, 1))
            value[start : start + 1000] = (first @ self._masses * second).sum(axis=1)
        return value

    def cdf_on_grid(self, ticks: Array) -> Array:
        below = self.cell_kernels(Prob.of(ticks).inside(), "below")
        return np.asarray(below @ self._masses @ below.T)

    def _cells(self, count: int, rng: np.random.Generator) -> Array:
        return np.asarray(np.minimum(np.floor(Ranked.sample(self, count, rng).p * self.order), self.order - 1))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        cells, within = self._cells(count, rng), uniforms((count, self.dimension), rng)
        return Prob((cells + within.p) / self.order, (self.order - 1 - cells + within.q) / self.order)


@COPULAS.register
class Bernstein(Checkerboard):
    """The Bernstein polynomial of the empirical copula: cell k has the distribution Beta(k + 1, order − k)."""

    key = "bernstein"
    title = "Bernstein"
    summary = "The ranks smoothed by polynomials. It has no tail dependence."
    parameters = (RANKS, replace(ORDER, help="The degree of the polynomials."))
    order_power = 0.5

    def cell_kernels(self, u: Prob, side: Side) -> Array:
        trials = self.order - (side == "at")
        k = np.arange(trials + 1)
        log_ways = -np.log(trials + 1) - special.betaln(k + 1, trials - k + 1)
        binomial = np.exp(log_ways + k * u.log_p[:, None] + (trials - k) * u.log_q[:, None])
        if side == "at":
            return np.asarray(self.order * binomial)
        return (
            np.cumsum(binomial, axis=1)[:, :-1] if side == "above" else np.cumsum(binomial[:, ::-1], axis=1)[:, -2::-1]
        )

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        cells = self._cells(count, rng)
        below, above = rng.gamma(cells + 1.0), rng.gamma(self.order - cells)
        return Prob(below / (below + above), above / (below + above)).inside()


@COPULAS.register
class Kernel(Ranked):
    """The copula of a Gaussian kernel estimate on normal scores."""

    key = "kernel"
    title = "Kernel"
    summary = "The ranks smoothed by a bell curve around each. It has no tail dependence."
    parameters = (
        RANKS,
        Parameter("bandwidth", "Bandwidth", "In units of normal scores.", 0.05, 2.0, "[]", default="automatic"),
    )
    bandwidth: float

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        super().__init__(dimension, **values)
        self._scores = special.ndtri(self.ranks / (self.count + 1.0))
        if "bandwidth" not in values:
            # What would be best if the scores were jointly normal.
            spectrum = np.maximum(np.linalg.eigvalsh(self._scores.T @ self._scores / self.count), 1e-6)
            rough = 2.0 * np.sum(spectrum**-2.0) + np.sum(1.0 / spectrum) ** 2
            log_power = np.log(4.0 * dimension / (self.count * rough)) + np.log(spectrum).sum() / 2.0
            self.bandwidth = float(np.clip(np.exp(log_power / (dimension + 4.0)), 0.05, 2.0))

    def _pooled(self, scores: Array, fineness: float) -> tuple[Array, Array, Array]:
        """Scores closer than bandwidth/fineness act as one: the pools' means and sizes, and each score's pool."""
        places = np.round(scores * fineness / self.bandwidth)
        _, pools, counts = np.unique(places, return_inverse=True, return_counts=True)
        return np.bincount(pools, scores) / counts, counts, pools

    def cdf_on_grid(self, ticks: Array) -> Array:
        z, pooled = normal_quantile(Prob.of(ticks).inside()), [self._pooled(each, 10.0) for each in self._scores.T]
        first, second = (
            special.ndtr((self._margins[j][1](z)[:, None] - pooled[j][0]) / self.bandwidth) for j in (0, 1)
        )
        masses = sparse.coo_array((np.full(self.count, 1.0 / self.count), (pooled[0][2], pooled[1][2])))
        return np.asarray(first @ (masses @ second.T))

    @cached_property
    def _margins(self) -> list[tuple[Any, Any]]:
        """For each variable, the normal score of the smoothed distribution as a function of x, and the inverse."""
        splines = []
        for scores in self._scores.T:
            centres, counts, _ = self._pooled(scores, 50.0)
            h, log_share = self.bandwidth, np.log(counts / self.count)
            x = np.arange(centres[0] - 10.0 * h, centres[-1] + 10.1 * h, h / 6.0)
            x = np.concatenate([x[0] - h * np.arange(30.0, 0.0, -1), x, x[-1] + h * np.arange(1.0, 31.0)])
            z, slope = np.empty((2, len(x)))
            for index, at in enumerate(x):
                distance = (at - centres) / h
                sign = 1.0 if at > 0 else -1.0
                z[index] = -sign * special.ndtri_exp(log_sum_exp(log_share + special.log_ndtr(-sign * distance)))
                slope[index] = np.exp(log_sum_exp(log_share - distance**2 / 2.0) + z[index] ** 2 / 2.0) / h
            # Between far-apart ties the distribution is flat to rounding, and cannot be inverted.
            keep = slope > 1e-7
            x, z, slope = x[keep], z[keep], slope[keep]
            splines.append((CubicHermiteSpline(x, z, slope), CubicHermiteSpline(z, x, 1.0 / slope)))
        return splines

    def kernels(self, u: Prob, variable: int, side: Side) -> Array:
        x = self._margins[variable][1](normal_quantile(u))
        distance = (x[:, None] - self._scores[:, variable]) / self.bandwidth
        if side != "at":
            return np.asarray(special.ndtr(distance if side == "below" else -distance))
        square = np.square(distance)
        bells = np.exp(np.maximum((square.min(axis=1, keepdims=True) - square) / 2.0, -700.0))
        return np.asarray(bells / bells.mean(axis=1, keepdims=True))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        x = self._scores[rng.integers(self.count, size=count)]
        x = x + self.bandwidth * rng.standard_normal(x.shape)
        return normal_cdf(np.column_stack([forward(x[:, j]) for j, (forward, _) in enumerate(self._margins)])).inside()
