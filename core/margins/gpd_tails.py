"""The observed values in the middle, and generalised Pareto distributions beyond a threshold on either side."""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Parameter
from core.margins.base import MARGINS, Margin
from core.margins.empirical import Empirical
from core.margins.extreme import GPD, SIGMA, XI
from core.numerics.arithmetic import Prob

SIDES = ("lower", "upper")
USUAL_SHARE = 0.1


def _side(side: str) -> tuple[Parameter, ...]:
    help = "The share of the observations in this tail. With 0, this side stays as observed."
    return (
        Parameter(f"{side}_share", f"{side.title()} tail's share", help, 0.0, 0.4, "[]", default=str(USUAL_SHARE)),
        replace(SIGMA, key=f"{side}_sigma", label=f"{side.title()} scale σ"),
        replace(XI, key=f"{side}_xi", label=f"{side.title()} shape ξ"),
    )


def split_tail(ordered: Array, side: str, share: float) -> tuple[float, Array]:
    """A side's threshold, which is an observation, and the distances of those strictly beyond it."""
    count = int(share * len(ordered) + 1e-9)
    threshold = float(ordered[count if side == "lower" else -1 - count])
    distances = threshold - ordered if side == "lower" else ordered - threshold
    return threshold, distances[distances > 0]


@MARGINS.register
class GPDTails(Margin):
    """A tail with k of the n observations has probability k/n. The body joins the others by straight lines."""

    key = "gpd_tails"
    title = "Empirical with GPD tails"
    summary = "The observed values in the middle, and fitted tails that go beyond the worst one seen."
    parameters = (*Empirical.parameters, *_side("lower"), *_side("upper"))
    has_density = False
    observations: Array

    def __init__(self, observations: Any, **values: float) -> None:
        ordered = Empirical(observations).observations
        super().__init__(observations=ordered)
        self._tails: dict[str, tuple[float, float, GPD]] = {}
        counts = []
        for side in SIDES:
            share = vars(self)[f"{side}_share"] = values.get(f"{side}_share", USUAL_SHARE)
            threshold, excesses = split_tail(ordered, side, share)
            counts.append(len(excesses))
            if excesses.size:
                if f"{side}_sigma" not in values or f"{side}_xi" not in values:
                    raise InputError(f"Give {side}_sigma and {side}_xi, or choose data to fit to.")
                distribution = GPD(sigma=values[f"{side}_sigma"], xi=values[f"{side}_xi"])
                vars(self).update({f"{side}_{key}": value for key, value in distribution.values().items()})
                self._tails[side] = threshold, len(excesses) / len(ordered), distribution
        self._body = ordered[counts[0] : len(ordered) - counts[1]]
        # Where there is no tail, half a step is kept back so that the outermost observation is not at 0 or 1.
        first, last = (max(count, 0.5) / len(ordered) for count in counts)
        self._levels = np.linspace(first, 1.0 - last, len(self._body))

    def with_tail(self, side: str, values: Mapping[str, float]) -> "GPDTails":
        """A copy with another σ and ξ on one side. It shares the sorted observations."""
        changed = copy(self)
        changed._tails = {**self._tails, side: (*self._tails[side][:2], GPD(**values))}
        vars(changed).update({f"{side}_{key}": value for key, value in values.items()})
        return changed

    def values(self) -> dict[str, Any]:
        return {p.key: getattr(self, p.key) for p in self.parameters if hasattr(self, p.key)}

    def cdf(self, x: Array) -> Prob:
        """Tied observations get the middle of their step."""
        body, levels = self._body, self._levels
        p = (np.interp(x, body, levels) + np.interp(-x, -body[::-1], levels[::-1])) / 2.0
        q = 1.0 - p
        for side, (threshold, share, distribution) in self._tails.items():
            excess = threshold - x if side == "lower" else x - threshold
            beyond = Prob.from_tail(share * distribution.cdf(excess).q, np.asarray(side == "upper"))
            p, q = np.where(excess > 0, beyond.p, p), np.where(excess > 0, beyond.q, q)
        return Prob(p, q)

    def quantile(self, u: Prob) -> Array:
        steps = len(self._body) - 1
        place = np.clip((u.p - self._levels[0]) / ((self._levels[-1] - self._levels[0]) or 1.0), 0.0, 1.0) * steps
        below = place.astype(np.intp)
        low = self._body[below]
        x = np.asarray(low + (place - below) * (self._body[np.minimum(below + 1, steps)] - low))
        for side, (threshold, share, distribution) in self._tails.items():
            tail, sign = (u.p, -1.0) if side == "lower" else (u.q, 1.0)
            beyond = tail < share
            x[beyond] = threshold + sign * distribution.quantile(Prob.of(tail[beyond] / share).flip())
        return x

    def tail_index(self, upper: bool) -> float:
        return self._tails[SIDES[upper]][2].tail_index(True) if SIDES[upper] in self._tails else math.inf

    def exponential_index(self, upper: bool) -> float:
        return self._tails[SIDES[upper]][2].exponential_index(True) if SIDES[upper] in self._tails else math.inf

    @classmethod
    def require_all(cls, values: Mapping[str, Any]) -> None:
        Empirical.require_all(values)
