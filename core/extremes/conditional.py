"""Conditional stress: the law of the other variables when some make exactly the moves given."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Array
from core.errors import InputError
from core.extremes.law import Law
from core.extremes.readings import Shock
from core.numerics import Prob
from core.progress import Progress

LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])


@dataclass(frozen=True, eq=False)
class Outlook:
    """One variable's moves at the `LEVELS`, in rising order: `given` the fixed moves, and `usual` with none fixed.

    Where each side has its own model, `direction` says which side's extreme this is; otherwise it is 0.
    """

    index: int
    direction: int
    given: Array
    usual: Array


def outlooks(fixed: Shock, progress: Progress) -> list[Outlook]:
    model = fixed.model
    model.law(fixed.sides, progress)
    if (place := fixed.beyond_end()) is not None:
        raise InputError(f"The move of {model.variables[fixed.sides[place][0]]} is beyond the end of its tail.")
    others = [index for index in range(len(model.variables)) if index not in dict(fixed.sides)]
    wanted = [(index, direction) for index in others for direction in ((1,) if model.one_law else (-1, 1))]
    found = []
    for (index, direction), part in progress.each(wanted):
        law = model.law((*fixed.sides, (index, direction)), part)
        reach, levels = law.reaches[-1], Prob.of(LEVELS).flip(direction > 0)
        known = law.tails(np.append(fixed.sizes, 0.0)[None, :])[0, :-1]
        moves = [direction * reach.size(tails) for tails in (_quantiles(law, known, levels), levels)]
        found.append(Outlook(index, 0 if model.one_law else direction, *moves))
    return found


def _quantiles(law: Law, known: Prob, levels: Prob) -> Prob:
    """The last variable's tails at which its conditional tail is at the `levels`."""
    if len(known) == 1:
        at = known[np.zeros(len(levels), dtype=int)].inside().flip(law.corner[0])
        return law.copula.inverse_conditional(at, levels.flip(law.corner[1])).flip(law.corner[1])
    # The conditional density is the copula's up to a constant. A second pass closes in on where the first found it.
    reach = 30.0 + float(np.abs(known.inside().logit).max())
    logits = np.linspace(-reach, reach, 2001)
    for _ in range(2):
        grid, last = logits, Prob.from_logit(logits)
        columns = [*(known[np.array([place])] for place in range(len(known))), last]
        log_density = law.log_copula_density(Prob.columns(columns)) + last.log_p + last.log_q
        if not np.isfinite(log_density.max()):
            raise InputError("The model gives these moves no chance of coming together.")
        density = np.exp(log_density - log_density.max())
        mass = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
        inside = np.flatnonzero(density > 1e-10)
        logits = np.linspace(grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, len(grid) - 1)], 2001)
    return Prob.from_logit(np.interp(levels.p, mass / mass[-1], grid))
