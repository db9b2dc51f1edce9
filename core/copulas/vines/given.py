"""Draws from a vine when some of its variables are known."""

from collections.abc import Sequence

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas.base import uniforms
from core.copulas.vines.joined import Joined
from core.copulas.vines.recursion import Conditionals, stacked
from core.copulas.vines.structure import as_set
from core.numerics.arithmetic import Prob, quiet

FEWEST_EFFECTIVE = 200
_MOST_TRIED = 2**18


def sample_given(
    whole: Joined, places: Sequence[int], known: Prob, count: int, rng: np.random.Generator, progress: Progress
) -> tuple[Prob, float]:
    """Draws of all the variables when those at `places` have the `known` values, and how many independent draws they
    are worth.

    They are exact where the known variables can be drawn first. Otherwise the variables between them are drawn in
    turn, weighted by the density of the known values, and resampled (Rubin 1988). The rest then follow exactly.
    """
    values = {place: known[index : index + 1] for index, place in enumerate(places)}
    # The rarest value leads, so that the variables drawn after it are already as extreme as they need to be.
    wanted = [places[index] for index in np.argsort(known.tail, kind="stable")]
    order, lead = whole.structure.order(wanted), whole.structure.leading(wanted)
    if len(lead) == len(places):
        start, effective = Prob.columns([values[place] for place in lead])[np.zeros(count, dtype=int)], float(count)
    else:
        start, effective = _resampled(whole, lead, values, count, rng, progress)
    pieces = []
    for rows in whole.pieces(count):
        progress.check()
        state, size = Conditionals(whole.pairs), len(start[rows])
        for index, variable in enumerate(order):
            if index < len(lead):
                state.place(variable, start[rows, index])
            else:
                state.draw(whole.structure, variable, as_set(order[:index]), uniforms(size, rng))
        pieces.append(Prob.columns([state.at(variable) for variable in range(whole.dimension)]))
    return stacked(pieces), effective


def _resampled(
    whole: Joined, lead: list[int], values: dict[int, Prob], count: int, rng: np.random.Generator, progress: Progress
) -> tuple[Prob, float]:
    pieces: list[Prob] = []
    heights: list[Array] = []
    effective, weights = 0.0, np.empty(0)
    while effective < count and len(pieces) * whole.rows < max(_MOST_TRIED, count):
        progress.check()
        state, height = Conditionals(whole.pairs), np.zeros(whole.rows)
        for index, variable in enumerate(lead):
            before = as_set(lead[:index])
            if variable in values:
                state.place(variable, values[variable][np.zeros(whole.rows, dtype=int)])
                with quiet():
                    height += state.log_density(whole.structure.column(variable, before))
            else:
                state.draw(whole.structure, variable, before, uniforms(whole.rows, rng))
        pieces.append(Prob.columns([state.at(variable) for variable in lead]))
        heights.append(np.nan_to_num(height, nan=-1e300, neginf=-1e300))
        every = np.concatenate(heights)
        weights = np.exp(every - every.max())
        effective = float(weights.sum() ** 2 / (weights @ weights)) if every.max() > -1e299 else 0.0
    if effective < min(FEWEST_EFFECTIVE, count):
        raise InputError(
            "The vine makes these moves so unlikely together that the other variables cannot be simulated given them. "
            "Give fewer moves, or use the Student copula."
        )
    # One draw in each of `count` equal slices of the weight (systematic resampling), and then in no order.
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count * weights.sum())
    return stacked(pieces)[rng.permutation(np.minimum(chosen, len(weights) - 1))], 1.0 / (1.0 / effective + 1.0 / count)
