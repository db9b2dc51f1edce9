"""The defaults and losses of single scenarios, at a cost that follows the number of defaults and not of loans.

Given the factors, an obligor defaults with probability link(slope × threshold + shift), where slope and shift belong to
its sector. Obligors stand in buckets of one sector and similar PD, the highest first. The kernel skips geometrically
through a bucket at its highest probability, and keeps each obligor that it lands on with the ratio of its own to that.
A table brackets the link, so the link itself is rarely evaluated, yet every decision is exact.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from core.base.arrays import Array
from core.numerics.arithmetic import quiet
from core.numerics.kernels import inlined, kernel
from core.risk.contributions import LINEAR
from core.simulation.random_kernels import State, beta, exponential, uniform

NORMAL, LOG_LOG, COMPLEMENTARY_LOG_LOG = 0, 1, 2
# Beyond these arguments each link is within 1e-16 of 0 or 1.
_SPANS = {NORMAL: (-8.5, 8.5), LOG_LOG: (-4.0, 38.0), COMPLEMENTARY_LOG_LOG: (-38.0, 4.0)}
STEPS = 256.0
"""Entries of a link's table for each unit of its argument."""
# Above this probability it is quicker to try every obligor than to skip.
_DENSE = 0.4
TILE = 4096
"""The most obligors in a bucket, and in a run of buckets that is worked on at a time."""


class LinkTable(NamedTuple):
    """In cell k the link lies from `chance[k]` to `chance[k + 1]`. `hazard` is −ln(1 − chance)."""

    link: int
    origin: float
    chance: Array
    hazard: Array
    inverse_hazard: Array


class Obligors(NamedTuple):
    """Bucket b holds the obligors from `bucket_start[b]`, and obligor i the loans from `first_loan[i]`."""

    bucket_start: Array
    bucket_sector: Array
    threshold: Array
    first_loan: Array


class Loans(NamedTuple):
    """`concentration` is a + b of the beta distribution, or 0 for a fixed LGD. `loss_threshold` is that of PD × LGD.

    `plain` says that each obligor has one loan with a fixed LGD, and so loses `amount`.
    """

    plain: bool
    tie: float
    amount: Array
    exposure: Array
    lgd: Array
    concentration: Array
    threshold: Array
    loss_threshold: Array


class Tally(NamedTuple):
    """What a replay adds to: the losses by scenario and group, and each loan's sums. Either may have no rows."""

    group: Array
    by_group: Array
    multipliers: Array
    by_loan: Array


@kernel
def link_value(link: int, x: float) -> float:
    if link == NORMAL:
        return 0.5 * math.erfc(-x * math.sqrt(0.5))
    return math.exp(-math.exp(-x)) if link == LOG_LOG else -math.expm1(-math.exp(x))


@kernel
def link_values(link: int, x: Array) -> Array:
    return np.array([link_value(link, each) for each in x])


@cache
def link_table(link: int) -> LinkTable:
    low, high = _SPANS[link]
    chance = link_values(link, low + np.arange(round((high - low) * STEPS) + 1) / STEPS)
    chance[0], chance[-1] = 0.0, 1.0
    with quiet():
        hazard = -np.log1p(-chance)
        return LinkTable(link, low, chance, hazard, 1.0 / hazard)


@kernel
def _cell(x: float, origin: float, last: float) -> np.uint64:
    """Unsigned, like the other indices of the inner loop, so that no test for a negative index is compiled."""
    return np.uint64(np.int64(min(max((x - origin) * STEPS, 0.0), last)))


@kernel
def bucket_starts(sector: Array, pd: Array, waste: float, ratio: float) -> Array:
    """A bucket ends where it would waste this many landings in an average scenario, or span this ratio of PDs."""
    starts = np.empty(len(pd) + 1, np.int64)
    count, top, wasted = 0, 0, 0.0
    for i in range(len(pd)):
        wasted += pd[top] - pd[i]
        if i == 0 or sector[i] != sector[top] or wasted > waste or pd[top] > ratio * pd[i] or i - top == TILE:
            starts[count], top, wasted = i, i, 0.0
            count += 1
    starts[count] = len(pd)
    return starts[: count + 1].copy()


@kernel
def conditional_moments(
    table: LinkTable, sector: Array, threshold: Array, sizes: Array, slopes: Array, shifts: Array
) -> tuple[Array, Array]:
    """The rough mean and deviation of each scenario's loss, from each bucket's typical threshold and `sizes`: the sums
    of its obligors' mean losses on default, of their squares, and of their variances."""
    chance, last = table.chance, len(table.chance) - 2.0
    mean, variance = np.zeros(len(slopes)), np.zeros(len(slopes))
    for row in range(len(slopes)):
        for b in range(len(sector)):
            p = chance[_cell(slopes[row, sector[b]] * threshold[b] + shifts[row, sector[b]], table.origin, last)]
            mean[row] += p * sizes[b, 0]
            variance[row] += p * ((1.0 - p) * sizes[b, 1] + sizes[b, 2])
    return mean, np.sqrt(variance)


@inlined
def _landings(
    state: State,
    table: LinkTable,
    obligors: Obligors,
    first: int,
    beyond: int,
    slopes: Array,
    shifts: Array,
    found: Array,
    work: Array,
) -> tuple[State, int]:
    """Fills `found` with the obligors landed on in these buckets, and `work` with their bound and link's argument."""
    _, origin, chance, hazard, inverse_hazard = table
    starts, sectors, threshold, _ = obligors
    last, one, count = len(chance) - 2.0, np.uint64(1), np.uint64(0)
    # The exponential is memoryless, so what is left of a skip carries over to the next bucket.
    state, gap = exponential(state)
    for bucket in range(np.uint64(first), np.uint64(beyond)):
        i, end = starts[bucket], starts[bucket + one]
        slope, shift = slopes[np.uint64(sectors[bucket])], shifts[np.uint64(sectors[bucket])]
        top = _cell(slope * threshold[np.uint64(i)] + shift, origin, last) + one
        bound, rate, stride = chance[top], hazard[top], inverse_hazard[top]
        if bound > _DENSE:
            for at in range(np.uint64(i), np.uint64(end)):
                found[count], work[count, 0], work[count, 1] = at, 1.0, slope * threshold[at] + shift
                count += one
            continue
        while gap < (end - i) * rate:
            i = min(i + int(gap * stride), end - 1)
            found[count], work[count, 0], work[count, 1] = i, bound, slope * threshold[np.uint64(i)] + shift
            count += one
            i += 1
            state, gap = exponential(state)
        gap -= (end - i) * rate
    return state, int(count)


@inlined
def _thinned(state: State, table: LinkTable, found: Array, work: Array, landings: int) -> tuple[State, int]:
    """Leaves in `found` those who default, and in `work` the depth of each: the uniform that fell below its PD.

    Deciding and closing up are two loops, so that neither has a branch to mispredict or a store to wait for.
    """
    link, origin, chance, _, _ = table
    last, one, count = len(chance) - 2.0, np.uint64(1), np.uint64(0)
    for place in range(landings):
        state, depth = uniform(state)
        depth *= work[place, 0]
        cell = _cell(work[place, 1], origin, last)
        limit = chance[cell]
        if (depth - limit) * (depth - chance[cell + one]) <= 0.0:
            limit = link_value(link, work[place, 1])
        work[place, 0], work[place, 1] = depth, limit
    for place in range(landings):
        obligor, depth, limit = found[place], work[place, 0], work[place, 1]
        found[count], work[count, 0] = obligor, depth
        count += np.uint64(depth < limit)
    return state, int(count)


@kernel
def _loan_losses(
    state: State,
    table: LinkTable,
    obligors: Obligors,
    bucket: int,
    loans: Loans,
    slopes: Array,
    shifts: Array,
    found: Array,
    work: Array,
    lost: Array,
    losses: Array,
) -> tuple[State, int]:
    """Fills `lost` and `losses` with the loans of these obligors that default, and what each loses.

    A loan that matures early has a lower PD than its obligor, and defaults only if the depth is below that too.
    """
    starts, sectors, tops, first_loan = obligors
    _, tie, _, exposure, lgds, concentration, threshold, loss_threshold = loans
    link, origin, chance, _, _ = table
    count, last = 0, len(chance) - 2.0
    for place in range(len(found)):
        obligor, depth = found[place], work[place, 0]
        for loan in range(np.uint64(first_loan[obligor]), np.uint64(first_loan[obligor + np.uint32(1)])):
            lgd = lgds[loan]
            if tie > 0.0 or threshold[loan] != tops[obligor]:
                while starts[bucket + 1] <= obligor:
                    bucket += 1
                slope, shift = slopes[sectors[bucket]], shifts[sectors[bucket]]
                cell = _cell(slope * threshold[loan] + shift, origin, last)
                p = chance[cell]
                if tie > 0.0 or p <= depth <= chance[cell + np.uint64(1)]:
                    p = link_value(link, slope * threshold[loan] + shift)
                if depth >= p:
                    continue
                if tie > 0.0:
                    lgd += tie * (link_value(link, slope * loss_threshold[loan] + shift) / p - lgd)
            if concentration[loan] > 0.0 and 1e-12 < lgd < 1.0 - 1e-12:
                state, lgd = beta(state, concentration[loan] * lgd, concentration[loan] * (1.0 - lgd))
            lost[count], losses[count] = loan, exposure[loan] * lgd
            count += 1
    return state, count


@kernel
def _add_to_tally(tally: Tally, row: int, lost: Array, losses: Array) -> None:
    group, by_group, multipliers, by_loan = tally
    if len(by_group) and len(lost):
        # Neighbours mostly share a group, and a running sum need not wait for memory.
        current, run = group[lost[0]], 0.0
        for place in range(len(lost)):
            if group[lost[place]] != current:
                by_group[row, current] += run
                current, run = group[lost[place]], 0.0
            run += losses[place]
        by_group[row, current] += run
    if len(by_loan) and multipliers[row, 0] + multipliers[row, 3] > 0.0:
        near, near_square, square_gap, beyond, beyond_square, near_gap = multipliers[row, :LINEAR]
        for place in range(len(lost)):
            loan, loss = lost[place], losses[place]
            if near > 0.0:
                by_loan[loan, 0] += near * loss
                by_loan[loan, 1] += near_square * loss
                by_loan[loan, 2] += square_gap * loss
                by_loan[loan, 5] += near_gap * loss
                by_loan[loan, 6] += near_square * loss * loss
            if beyond > 0.0:
                by_loan[loan, 3] += beyond * loss
                by_loan[loan, 4] += beyond_square * loss
                by_loan[loan, 7] += beyond_square * loss * loss


@kernel
def scenario_losses(
    table: LinkTable, obligors: Obligors, loans: Loans, seeds: Array, slopes: Array, shifts: Array, tally: Tally
) -> Array:
    """The loss in each scenario. The same seed and factors give the same defaults, whatever the exposures.

    All the scenarios pass over one tile of the book before the next, so that its loans stay in the cache.
    """
    totals, states = np.zeros(len(seeds)), seeds.copy()
    starts, amount = obligors.bucket_start, loans.amount
    replaying = len(tally.by_group) > 0 or len(tally.by_loan) > 0
    first = 0
    while first < len(starts) - 1:
        end = np.searchsorted(starts, starts[first] + TILE, side="right") - 1
        size, loan_count = (
            starts[end] - starts[first],
            obligors.first_loan[starts[end]] - obligors.first_loan[starts[first]],
        )
        found, work, losses = np.empty(size, np.uint32), np.empty((size, 2)), np.empty(loan_count)
        lost = found if loans.plain else np.empty(loan_count, np.uint32)
        for row in range(len(seeds)):
            state, count = _landings(states[row], table, obligors, first, end, slopes[row], shifts[row], found, work)
            state, count = _thinned(state, table, found, work, count)
            total = 0.0
            if loans.plain:
                for place in range(count):
                    losses[place] = loss = amount[found[place]]
                    total += loss
            else:
                state, count = _loan_losses(
                    state,
                    table,
                    obligors,
                    first,
                    loans,
                    slopes[row],
                    shifts[row],
                    found[:count],
                    work,
                    lost,
                    losses,
                )
                for place in range(count):
                    total += losses[place]
            totals[row] += total
            states[row] = state
            if replaying:
                _add_to_tally(tally, row, lost[:count], losses)
        first = end
    return totals
