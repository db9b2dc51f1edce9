"""Estimators that match dependence measures: inversion, weighted moments and minimum distance.

Each minimises the weighted squared gap between the measures of the pairs and those of the model (Durrleman, Nikeghbali
and Roncalli 2000, equations 34 and 62). Parameters that the measures leave open are fitted by likelihood.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeVar

import numpy as np
from scipy.optimize import least_squares

from core.base.arrays import Array, digest
from core.base.errors import InputError
from core.base.notices import Notice, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.copulas.elliptical import NU
from core.dependence.ranks import kendall_matrix, kendall_tau
from core.fitting.elliptical_fit import STRONGEST
from core.fitting.fitted import CopulaFit, finished, total_log_likelihood
from core.fitting.measures import LATTICE, Matching, Measures
from core.fitting.newton import climb
from core.fitting.optimise import Coordinates, Optimum, maximise
from core.fitting.search_space import cell_values, has_free_matrix, search_space, typical
from core.numerics.arithmetic import Prob, quiet
from core.numerics.correlation import nearest_correlation

T = TypeVar("T")
Pair = tuple[int, int]

_GMM_LEVELS = (0.05, 0.1, 0.25, 0.75, 0.9, 0.95)
_RANK_NAMES = {"tau": "Kendall's tau", "spearman": "Spearman's rho"}
# Smaller eigenvalues leave a matrix that can be simulated but has no useful density.
_LEAST_EIGENVALUE = 1e-4


def by_pair(copula: Copula, pairs: Sequence[Pair], measure: Callable[[Copula], T], progress: Progress) -> Iterator[T]:
    """A measure of each pair of a model, worked out once for the pairs that are alike."""
    known: dict[str, T] = {}
    for indices in pairs:
        progress.check()
        pair = copula if copula.dimension == 2 else copula.subset(indices)
        key = digest(pair.part()) if len(pairs) > 1 else ""
        if key not in known:
            known[key] = measure(pair)
        yield known[key]


class Moments:
    """The gaps between a part's measures and those of the data, over all pairs, as a function of its free numbers."""

    def __init__(self, part: Part, u: Prob, matching: Matching, progress: Progress) -> None:
        dimension = u.p.shape[1]
        self.u, self.progress = u, progress
        self.space = search_space(part, dimension)
        self.coordinates = Coordinates(self.space.parameters)
        self.pairs = list(combinations(range(dimension), 2))
        self.measures = self._choose(matching)
        self.observed = np.array([self.measures.observed(pair) for pair in self._each()])
        self._weights = [self._whitening(pair) for pair in self._each()] if matching.method == "gmm" else None

    def _each(self) -> Iterator[Prob]:
        for pair in self.pairs:
            self.progress.check()
            yield self.u[:, pair]

    def _choose(self, matching: Matching) -> Measures:
        if matching.method in _RANK_NAMES:
            return Measures(matching.method)
        if matching.method == "distance":
            return Measures.lattice(LATTICE if len(self.pairs) == 1 else 10)
        negative = len(self.pairs) == 1 and kendall_tau(*self.u.p.T) < 0
        if matching.method == "gmm":
            cells = tuple((i, len(_GMM_LEVELS) - 1 - i if negative else i) for i in range(len(_GMM_LEVELS)))
            return Measures("tau", _GMM_LEVELS, cells)
        if len(self.u) * matching.level < 5:
            raise InputError(f"{len(self.u):,} rows leave fewer than 5 in the tail. Widen it (tail_level).")
        model = self.space.build(typical(self.space)).subset((0, 1))
        corners = ((0, 1), (1, 0)) if negative else ((0, 0), (1, 1))
        sizes = [model.tail_coefficient((bool(i), bool(j))) for i, j in corners]
        chosen = tuple(corner for corner, size in zip(corners, sizes, strict=True) if size > 0) or corners
        # Two equal tails say only one thing, so a second parameter needs tau.
        distinct = len(chosen) == 2 and abs(sizes[0] - sizes[1]) > 1e-9
        rank = "tau" if len(self.space.parameters) > 1 + distinct and len(self.pairs) == 1 else ""
        return Measures(rank, (matching.level, 1.0 - matching.level), chosen, 1.0 / matching.level)

    def _whitening(self, u: Prob) -> Array:
        """A with AᵀA the inverse of the measures' covariance, which is the best weight (Hansen 1982)."""
        sizes, axes = np.linalg.eigh(np.cov(self.measures.influence(u, np.eye(len(self.measures))).T))
        return np.asarray((axes / np.sqrt(np.maximum(sizes, 1.0 / len(u)))).T)

    def gaps(self, z: Array) -> Array:
        copula = self.space.build(self.coordinates.outward(z))
        with quiet():
            gaps = np.array(list(by_pair(copula, self.pairs, self.measures.implied, self.progress))) - self.observed
        return np.asarray(gaps if self._weights is None else np.einsum("pij,pj->pi", self._weights, gaps)).ravel()

    def jacobian(self, z: Array, columns: Sequence[int]) -> Array:
        here, slopes = self.gaps(z), []
        for column in columns:
            moved, step = z.copy(), 1e-5 if z[column] + 1e-5 < self.coordinates.limits[column, 1] else -1e-5
            moved[column] += step
            slopes.append((self.gaps(moved) - here) / step)
        return np.column_stack(slopes)

    def determined(self) -> list[int]:
        """The free numbers that the measures pin down, the earlier ones first."""
        every = range(len(self.space.parameters))
        if len(every) == 1 or self.observed.size == 1:
            return [0]
        # Away from the typical values, at which twin parameters are equal and would look like one.
        start, low = self.coordinates.inward(typical(self.space)), self.coordinates.limits[:, 0]
        slopes = self.jacobian(start - np.minimum(start - low, 1.0) * np.linspace(0.0, 0.4, len(every)), every)
        chosen: list[int] = []
        for column in every:
            if np.linalg.matrix_rank(slopes[:, [*chosen, column]], rtol=1e-4) > len(chosen):
                chosen.append(column)
        return chosen

    def match(self, start: Array, columns: Sequence[int]) -> tuple[Array, float, bool]:
        """The nearest point that differs from `start` in these columns only, its squared gap, and if it converged."""
        z, (low, high) = start.copy(), self.coordinates.limits[columns].T

        def gaps(chosen: Array) -> Array:
            z[columns] = chosen
            return self.gaps(z)

        first = np.clip(start[columns], low + 1e-3, high - 1e-3)
        found = least_squares(gaps, first, bounds=(low, high), xtol=1e-9, ftol=1e-10, gtol=1e-14, max_nfev=100)
        z[columns] = np.where(found.x - low < 1e-5, low, np.where(high - found.x < 1e-5, high, found.x))
        return z, 2.0 * float(found.cost), bool(found.success)

    def influence(self, weights: Array) -> Array:
        """What each row adds to the noise in −`gaps` @ `weights`, times n."""
        by_pairs = weights.reshape(len(self.pairs), len(self.measures), -1)
        total = np.zeros((len(self.u), weights.shape[1]))
        for index, pair in enumerate(self._each()):
            own = by_pairs[index] if self._weights is None else self._weights[index].T @ by_pairs[index]
            total += self.measures.influence(pair, own)
        return total


def fit_moments(
    part: Part, u: Prob, matching: Matching, progress: Progress, start: CopulaFit | None = None
) -> CopulaFit:
    """For pseudo-observations `u`, and a part that leaves something to fit."""
    count, dimension = u.p.shape
    repairs: list[Notice] = []
    if has_free_matrix(part) and (dimension > 2 or matching.method in _RANK_NAMES):
        best = _match_matrix(part, u, matching, progress, repairs)
    else:
        best = _match_numbers(Moments(part, u, matching, progress), start.numbers if start else None)
    height = total_log_likelihood(search_space(part, dimension).build(best.values), u)
    fit = finished(part, dimension, replace(best, height=height), count, matching.method)
    return replace(fit, notices=(*repairs, *fit.notices))


def _match_numbers(moments: Moments, near: Mapping[str, float] | None) -> Optimum:
    space, coordinates = moments.space, moments.coordinates
    first, columns = coordinates.inward(near or typical(space)), moments.determined()
    others = [index for index in range(len(first)) if index not in columns]
    # Parameters that neither the measures nor a likelihood can find would only repeat their starting values.
    if others and not space.build(typical(space)).has_density:
        left = " and ".join(coordinates.keys[index] for index in others)
        raise InputError(f"These measures do not determine {left}. Type it in, or fit by minimum distance.")

    def matched(numbers: Mapping[str, float]) -> tuple[Array, float, bool]:
        found = moments.match(coordinates.inward({**coordinates.outward(first), **numbers}), columns)
        first[columns] = found[0][columns]
        return found

    def log_likelihood(numbers: dict[str, float]) -> float:
        z, gap, _ = matched(numbers)
        # The penalty leads the search back to where the measures can be matched.
        missed = 1e3 * len(moments.u) * gap if (coordinates.room(z)[columns] == 0).any() else 0.0
        return total_log_likelihood(space.build(coordinates.outward(z)), moments.u) - missed

    rest = Optimum({}, 0.0)
    if others:
        left_open = [space.parameters[index] for index in others]
        rest = climb(log_likelihood, Coordinates(left_open), coordinates.outward(first), step=2e-3)
        if not rest.converged and len(others) == 1:
            rest = maximise(log_likelihood, left_open, rest.values)
    z, gap, converged = matched(rest.values)
    if not moments.measures.cells and moments.observed.size == 1 and gap > 1e-6:
        seen = float(moments.observed[0, 0])
        raise InputError(
            f"It cannot reach the observed {_RANK_NAMES[moments.measures.rank]} of {seen:.3f}; "
            f"the nearest is {seen + moments.gaps(z)[0]:.3f}."
        )
    return coordinates.optimum(z, 0.0, converged and rest.converged)


def _match_matrix(part: Part, u: Prob, matching: Matching, progress: Progress, repairs: list[Notice]) -> Optimum:
    """Each correlation from its own pair, and then ν by likelihood. Only tau gives correlations without knowing ν."""
    dimension = u.p.shape[1]
    space = search_space(part, dimension)

    def with_nu(matrix: Array) -> Optimum:
        repairs.clear()
        matrix = np.where(np.eye(dimension, dtype=bool), 1.0, np.clip(matrix, -STRONGEST, STRONGEST))
        if np.linalg.eigvalsh(matrix)[0] < 0.99 * _LEAST_EIGENVALUE:
            valid = nearest_correlation(matrix, progress, _LEAST_EIGENVALUE)
            text = f"{COPULAS.title(part)}: the pairs' correlations contradict each other. The nearest valid matrix"
            repairs.append(
                warning(
                    "repaired_matrix",
                    f"{text} was taken, which moves none by more than {abs(valid - matrix).max():.2g}.",
                )
            )
            matrix = valid
        cells = cell_values(matrix)

        def log_likelihood(shape: dict[str, float]) -> float:
            progress.check()
            return total_log_likelihood(space.build({**cells, **shape}), u)

        best = maximise(log_likelihood, [NU], {}) if NU in space.parameters else Optimum({}, 0.0)
        hit = tuple(key for key, value in cells.items() if abs(value) >= STRONGEST)
        return replace(best, values={**cells, **best.values}, at_bound=(*hit, *best.at_bound))

    turn = -1.0 if part.rotation in (90, 270) else 1.0
    matrix = turn * np.sin(np.pi / 2.0 * kendall_matrix(u.p, progress.part(0.0, 0.0)))
    best = with_nu(matrix)
    if matching.method == "tau":
        return best
    held = part.with_values(nu=best.values["nu"]) if "nu" in best.values else part
    for i, j in combinations(range(dimension), 2):
        alone = _match_numbers(Moments(held, u[:, (i, j)], matching, progress), {"rho": matrix[i, j]})
        matrix[i, j] = matrix[j, i] = alone.values["rho"]
    return with_nu(matrix)
