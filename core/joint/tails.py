"""The joint distribution of some variables, each seen from one of its tails."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.notices import Notice
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.base import Corner
from core.margins import Margin
from core.numerics.arithmetic import Prob, quiet

QUICK, FINE = 0.005, 3e-4
"""The relative errors that will do for a joint probability of many variables: during a drag, and in a result."""


@dataclass(frozen=True, eq=False)
class MarginTail:
    """How far one variable goes in one direction. A size is the move times the direction.

    The margin is that of the move itself or, if it is `mirrored`, of its negative.
    """

    margin: Margin
    direction: int
    mirrored: bool = False

    @property
    def upper(self) -> bool:
        """Whether this is the margin's upper side."""
        return (self.direction > 0) != self.mirrored

    def tail(self, size: ArrayLike) -> Prob:
        """The probability of going at least this far."""
        x = np.asarray(size, dtype=float)
        with quiet():
            return self.margin.cdf(np.clip(x if self.upper else -x, -1e150, 1e150)).flip(self.upper)

    def size(self, tail: Prob) -> Array:
        with quiet():
            x = self.margin.quantile(tail.flip(self.upper))
        return x if self.upper else -x

    @cached_property
    def end(self) -> float:
        """The largest size that the margin allows, to all intents."""
        return float(self.size(Prob.of([1e-290]))[0])

    def log_density(self, size: Array) -> Array:
        return self.margin.log_density(size if self.upper else -size)


@dataclass(frozen=True, eq=False)
class JointTail:
    """`corner` is where the copula has all the variables far out. Probabilities are those of tails: small is rare."""

    margin_tails: tuple[MarginTail, ...]
    copula: Copula
    corner: Corner
    notices: tuple[Notice, ...] = ()

    def tails(self, sizes: Array) -> Prob:
        return Prob.columns([reach.tail(sizes[..., index]) for index, reach in enumerate(self.margin_tails)])

    def all_beyond(self, tails: Prob, tolerance: float = FINE, progress: Progress | None = None) -> Array:
        """The probability that every variable is at least so far out, for tails of shape (n, d)."""
        return self.all_beyond_within(tails, tolerance, progress)[0]

    def all_beyond_within(self, tails: Prob, tolerance: float, progress: Progress | None) -> tuple[Array, Array]:
        """With its numerical error."""
        least = tails.p.min(axis=1)
        value, error = np.where(least > 1e-280, least, 0.0), np.zeros(len(least))
        rows = np.flatnonzero(value)
        if len(self.margin_tails) > 1 and rows.size:
            u = tails[rows].inside().flip(self.corner)
            with quiet():
                value[rows], error[rows] = self.copula.orthant_within(u, self.corner, tolerance, progress or Progress())
        return np.clip(value, 0.0, least), error

    def other_beyond(self, known: Prob, other: Prob, given: int = 0) -> Prob:
        """For a pair: P(the other is at least so far out | variable number `given` is exactly so far out)."""
        own, far = self.corner[given], self.corner[1 - given]
        with quiet():
            return self.copula.conditional(known.inside().flip(own), other.inside().flip(far), given).flip(far)

    def log_copula_density(self, tails: Prob) -> Array:
        if len(self.margin_tails) == 1:
            return np.zeros(len(tails))
        with quiet():
            return self.copula.log_density(tails.inside().flip(self.corner))

    def subset(self, places: list[int]) -> "JointTail":
        copula = self.copula.subset(places) if len(places) > 1 else self.copula
        return JointTail(tuple(self.margin_tails[i] for i in places), copula, tuple(self.corner[i] for i in places))

    def joined_by(self, copula: Copula, upper: bool = False) -> "JointTail":
        """The same margins under another copula, whose lower or `upper` corner is meant."""
        return JointTail(self.margin_tails, copula, (upper,) * len(self.margin_tails))


def conditional_quantiles(joint: JointTail, known: Prob, levels: Prob) -> Prob:
    """The last variable's tails at which its conditional tail is at the `levels`."""
    if len(known) == 1:
        at = known[np.zeros(len(levels), dtype=int)].inside().flip(joint.corner[0])
        return joint.copula.inverse_conditional(at, levels.flip(joint.corner[1])).flip(joint.corner[1])
    # The conditional density is the copula's up to a constant. A second pass closes in on where the first found it.
    reach = 30.0 + float(np.abs(known.inside().logit).max())
    logits = np.linspace(-reach, reach, 2001)
    for _ in range(2):
        grid, last = logits, Prob.from_logit(logits)
        columns = [*(known[np.array([place])] for place in range(len(known))), last]
        log_density = joint.log_copula_density(Prob.columns(columns)) + last.log_p + last.log_q
        if not np.isfinite(log_density.max()):
            raise InputError("The model gives these moves no chance of coming together.")
        density = np.exp(log_density - log_density.max())
        mass = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
        inside = np.flatnonzero(density > 1e-10)
        logits = np.linspace(grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, len(grid) - 1)], 2001)
    return Prob.from_logit(np.interp(levels.p, mass / mass[-1], grid))
