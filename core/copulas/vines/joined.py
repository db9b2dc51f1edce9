"""The distribution of a vine: its density, draws from it, and the copula of some of its variables."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from core.base.arrays import Array, digest
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas.base import Copula, Corner, uniforms
from core.copulas.bounds import Independence
from core.copulas.tilting import sobol_mean, sobol_points
from core.copulas.vines.recursion import Conditionals, stacked
from core.copulas.vines.structure import Edge, Structure, as_set
from core.dependence.ranks import kendall_tau
from core.numerics.arithmetic import Prob

# A share of the reference sample is trusted from this many hits. Rarer events are simulated on their own.
_FEWEST_HITS = 400
_MOST_GIVEN = 100
_NO_FORMULA = "A vine has no formula for a pair that its first tree does not join. Use the Student copula for this."


class Joined:
    """The `copulas` on their edges, and independence on the rest. The density is the product of the pairs'."""

    def __init__(self, copulas: Mapping[Edge, Copula], dimension: int) -> None:
        self.copulas, self.dimension = copulas, dimension
        self.structure = Structure(list(copulas), dimension)
        nothing = Independence()
        self.pairs = {union: (edge, copulas.get(edge, nothing)) for union, edge in self.structure.edges.items()}
        self.active = [edge for edge, copula in copulas.items() if copula.key != "independence"]
        # A pass holds two conditionals for each edge, and these rows keep it near 60 MB.
        self.rows = min(8192, 2 ** int(math.log2(1e6 / (len(self.active) + dimension))))

    @cached_property
    def key(self) -> str:
        return digest([(edge[:2], str(edge.given), copula.part()) for edge, copula in self.copulas.items()])

    def pieces(self, count: int) -> list[slice]:
        return [slice(start, start + self.rows) for start in range(0, max(count, 1), self.rows)]

    def from_levels(self, levels: Prob, order: Sequence[int], wanted: Sequence[int]) -> Prob:
        """The inverse Rosenblatt transform. Independent uniforms, a column for each of the `order`, become a draw."""
        pieces = []
        for rows in self.pieces(len(levels)):
            state = Conditionals(self.pairs)
            for place, variable in enumerate(order):
                state.draw(self.structure, variable, as_set(order[:place]), levels[rows, place])
            pieces.append(Prob.columns([state.at(variable) for variable in wanted]))
        return stacked(pieces)

    def sample(self, count: int, rng: np.random.Generator, wanted: Sequence[int]) -> Prob:
        order = self.structure.leading(wanted)
        return self.from_levels(uniforms((count, len(order)), rng), order, wanted)

    def net(self, count: int) -> Prob:
        return Prob.of(sobol_points(self.dimension, 0, count, 1).T)

    @cached_property
    def reference(self) -> Array:
        """A fixed quasi-random sample, from which the measures that have no formula are read."""
        levels = self.net(2**16 if len(self.active) <= 30 else 2**15)
        return self.from_levels(levels, self.structure.order(), range(self.dimension)).p

    def orthant_weights(self, levels: Array, order: Sequence[int], limits: Mapping[int, tuple[Prob, bool]]) -> Array:
        """Each variable with a limit is drawn beyond it, and the weight is the product of the chances of that.

        Their mean is the probability that all are beyond. `levels` has a row for each of the `order`, and a limit
        comes with whether its upper side is meant.
        """
        state, weights = Conditionals(self.pairs), np.ones(levels.shape[1])
        for place, variable in enumerate(order):
            before, level = as_set(order[:place]), Prob.of(levels[place])
            if variable in limits:
                limit, upper = limits[variable]
                state.place(variable, limit)
                chance = state.at(variable, before).flip(upper)
                weights = weights * chance.p
                level = Prob(chance.p * level.p, chance.q + chance.p * level.q).inside().flip(upper)
            if place < len(order) - 1:
                state.draw(self.structure, variable, before, level)
        return weights

    def margin(self, indices: Sequence[int]) -> Copula:
        """The copula of these variables. It is exact for a pair that the first tree joins."""
        if len(indices) == 2 and as_set(indices) in self.pairs:
            edge, copula = self.pairs[as_set(indices)]
            return copula if edge.first == indices[0] else copula.subset((1, 0))
        return VineMargin(self, indices)


class VineMargin(Copula):
    """Some or all of a vine's variables. Draws are exact. Probabilities and measures are simulated with fixed points.

    There is a density only if the variables make up a smaller vine, and tail dependence is a limit that no simulation
    reaches, so it is NaN.
    """

    key = "vine"
    title = "Vine"
    max_dimension = None

    def __init__(self, whole: Joined, indices: Sequence[int]) -> None:
        super().__init__(len(indices))
        self._whole, self._indices = whole, list(indices)
        vars(self)["has_density"] = as_set(indices) in whole.pairs

    def part(self) -> Part:
        """It tells margins apart, but builds none."""
        return Part(self.key, margin=self._indices, of=self._whole.key)

    def subset(self, indices: Sequence[int]) -> Copula:
        return self._whole.margin([self._indices[index] for index in indices])

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        return self._whole.sample(count, rng, self._indices)

    def log_density(self, u: Prob) -> Array:
        whole = self._whole
        if not self.has_density:
            raise InputError("A vine has no formula for the density of these variables without those between them.")
        own = [edge for edge in whole.active if not edge.union & ~as_set(self._indices)]
        heights = np.empty(len(u))
        for rows in whole.pieces(len(u)):
            state = Conditionals(whole.pairs)
            for place, variable in enumerate(self._indices):
                state.place(variable, u[rows, place])
            heights[rows] = state.log_density(own)
        return heights

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False,) * self.dimension)

    def orthant(self, u: Prob, corner: Corner) -> Array:
        if self.dimension > 2:
            return self._checked_orthants(u, corner)
        sides = u.flip(corner).p
        pieces = [self._hits(sides[start : start + 1000], corner) for start in range(0, max(len(u), 1), 1000)]
        hits = np.concatenate(pieces)
        value = np.minimum(hits / len(self._whole.reference), sides.min(axis=1))
        for rarer in (0, 1):
            rows = np.flatnonzero((hits < _FEWEST_HITS) & (np.argmin(sides, axis=1) == rarer))
            if rows.size:
                value[rows] = self._rare(u[rows], corner, rarer)
        return np.asarray(value)

    def _hits(self, sides: Array, corner: Corner) -> Array:
        """How many rows of the reference sample lie within each row of `sides` of the corner."""
        seen = np.where(corner, 1.0 - self._seen, self._seen)
        (across, at_x), (up, at_y) = (np.unique(column, return_inverse=True) for column in sides.T)
        cells = np.searchsorted(across, seen[:, 0]) * (len(up) + 1) + np.searchsorted(up, seen[:, 1])
        counts = np.bincount(cells, minlength=(len(across) + 1) * (len(up) + 1)).reshape(len(across) + 1, -1)
        return np.asarray(counts.cumsum(axis=0).cumsum(axis=1)[at_x, at_y])

    def _rare(self, u: Prob, corner: Corner, rarer: int) -> Array:
        whole = self._whole
        order = whole.structure.leading([self._indices[rarer], self._indices[1 - rarer]])
        draws = min(4096 if len(whole.active) <= 30 and len(u) <= 200 else 1024, whole.rows)
        levels, step, found = sobol_points(whole.dimension, 0, draws, 1), whole.rows // draws, []
        for start in range(0, len(u), step):
            rows = np.repeat(np.arange(start, min(start + step, len(u))), draws)
            limits = {variable: (u[rows, j], corner[j]) for j, variable in enumerate(self._indices)}
            weights = whole.orthant_weights(np.tile(levels[: len(order)], len(rows) // draws), order, limits)
            found.append(weights.reshape(-1, draws).mean(axis=1))
        return np.concatenate(found)

    def many_orthant(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[float, float]:
        whole = self._whole
        order = whole.structure.leading([self._indices[j] for j in np.argsort(u.flip(corner).p)])

        def weights(levels: Array) -> Array:
            every = np.zeros(levels.shape[1], dtype=int)
            limits = {variable: (u[every + j], corner[j]) for j, variable in enumerate(self._indices)}
            return whole.orthant_weights(levels, order, limits)

        return sobol_mean(weights, whole.dimension, tolerance, progress, most=2**13)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        """The share of 4,096 draws, for each value that is given."""
        both = Prob.columns([u, v])
        known, places = np.unique(both[..., 0].logit, return_inverse=True)
        if len(known) > _MOST_GIVEN:
            raise InputError(_NO_FORMULA)
        wanted = [self._indices[given], self._indices[1 - given]]
        order, levels = self._whole.structure.leading(wanted), self._whole.net(4096)
        shares, places = np.empty(both.p.shape[:-1]), places.reshape(both.p.shape[:-1])
        for index, logit in enumerate(known):
            at = Prob.from_logit(logit)
            levels.p[:, 0], levels.q[:, 0] = at.p, at.q
            drawn = np.sort(self._whole.from_levels(levels, order, wanted[1:]).p[:, 0])
            shares[places == index] = np.searchsorted(drawn, both.p[..., 1][places == index], "right") / len(drawn)
        return Prob.of(shares)

    def inverse_conditional(self, u: Prob, level: Prob, given: int = 0) -> Prob:
        raise InputError(_NO_FORMULA)

    @cached_property
    def _seen(self) -> Array:
        return self._whole.reference[:, self._indices]

    def tail_coefficient(self, corner: Corner) -> float:
        return math.nan

    def kendall_tau(self) -> float:
        return kendall_tau(*self._seen.T)

    def spearman_rho(self) -> float:
        return float(np.corrcoef(self._seen.T)[0, 1])

    def gini_gamma(self) -> float:
        first, second = self._seen.T
        return float(2.0 * np.mean(np.abs(first + second - 1.0) - np.abs(first - second)))
