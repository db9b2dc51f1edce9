"""Conditional stress: the distribution of the other variables when some make exactly the moves given."""

import math
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.joint.tails import conditional_quantiles
from core.numerics.arithmetic import Prob
from core.numerics.special import normal_cdf
from core.stress.return_periods import Shock

LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
# The mean is the integral of the quantiles, over equal steps in the normal score so as to reach the tails.
_SCORES = np.linspace(-5.5, 5.5, 441)
_WEIGHTS = np.exp(-np.square(_SCORES) / 2.0)


@dataclass(frozen=True, eq=False)
class ConditionalMoves:
    """One variable's moves at the `LEVELS`, in rising order: `given` the fixed moves, and `usual` with none fixed.

    Where each side has its own model, `direction` says which side's extreme this is; otherwise it is 0.
    `mean` is given the fixed moves too, and is NaN if the variable's own distribution has none.
    """

    index: int
    direction: int
    given: Array
    usual: Array
    mean: float


def conditional_moves(fixed: Shock, progress: Progress) -> list[ConditionalMoves]:
    model = fixed.model
    model.joint_tail(fixed.sides, progress)
    if (place := fixed.beyond_end()) is not None:
        raise InputError(f"The move of {model.variables[fixed.sides[place][0]]} is beyond the end of its tail.")
    others = [index for index in range(len(model.variables)) if index not in dict(fixed.sides)]
    wanted = [(index, direction) for index in others for direction in ((1,) if model.one_distribution else (-1, 1))]
    found = []
    for (index, direction), part in progress.each(wanted):
        joint = model.joint_tail((*fixed.sides, (index, direction)), part)
        reach, levels = joint.margin_tails[-1], Prob.of(LEVELS).flip(direction > 0)
        known = joint.tails(np.append(fixed.sizes, 0.0)[None, :])[0, :-1]
        moves = [direction * reach.size(tails) for tails in (conditional_quantiles(joint, known, levels), levels)]
        mean = math.nan
        if min(map(reach.margin.tail_index, (False, True))) > 1:
            sizes = reach.size(conditional_quantiles(joint, known, normal_cdf(_SCORES)))
            mean = direction * float(np.average(sizes, weights=_WEIGHTS))
        found.append(ConditionalMoves(index, 0 if model.one_distribution else direction, moves[0], moves[1], mean))
    return found
