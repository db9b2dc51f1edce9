"""Parameters that the data allow as well as the estimates: a multiplier bootstrap with one Newton step.

The record is cut into stretches. Each draw weights the scores of every stretch by one normal number, which all parts of
the model share. The draws therefore allow for volatility clustering, for overlapping windows, and for the way that
margins and copula err together, with no refit.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.base.parts import Parameter, Part
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.build import free_numbers
from core.fitting.joint_fit import is_parametric
from core.fitting.margin_fit import MarginFit
from core.fitting.measures import rank_effect
from core.fitting.newton import derivatives
from core.fitting.optimise import Coordinates
from core.fitting.standard_errors import density_slopes
from core.joint.tails import JointTail
from core.margins import Margin
from core.margins.extreme import GPD
from core.margins.gpd_tails import SIDES, USUAL_SHARE, GPDTails, split_tail
from core.numerics.arithmetic import Prob, quiet
from core.simulation.intervals import percentile_interval, widening

DRAWS = 201
PAST_RECORD = "beyond the data, 90% intervals held the true value in 87% to 91% of trials"
"""From the benchmark `coverage`, at ten times the length of the record."""
_STEP = 1e-3
# One step is no guide along a direction in which the likelihood is flat, so its length is capped.
_LONGEST = 2.0
# The estimate of a tail's shape is biased low, and when it is low so is its standard error. These constants were
# chosen by simulation so that an interval misses 5% of the time on each side; the benchmark `coverage` checks them.
_TAILS = {"gpd": (7.0, 14.0), "gev": (2.5, 0.0)}


@dataclass(frozen=True, eq=False)
class Multipliers:
    """A row for each draw and a column for each stretch. The first row is all zeros, and the others come in mirrored
    pairs."""

    normals: Array

    @staticmethod
    def of(count: int, overlap: int = 1) -> "Multipliers":
        stretches = max(int(min(2.0 * math.sqrt(count), count / (2 * overlap - 1), DRAWS // 2)), 2)
        normals = np.random.default_rng(1).standard_normal((DRAWS // 2, stretches))
        # With exactly the variance in every direction, the few draws add little error of their own.
        root = np.linalg.cholesky(normals.T @ normals / len(normals))
        normals = np.linalg.solve(root, normals.T).T * widening(0.9, stretches)
        return Multipliers(np.vstack([np.zeros(stretches), normals, -normals]))

    def totals(self, scores: Array, times: Array | None = None) -> Array:
        """Draws of the sum of centred scores. `times` places each row from 0 to 1, if they are not evenly spread."""
        stretches = self.normals.shape[1]
        at = np.arange(len(scores)) / len(scores) if times is None else times
        sums = np.zeros((stretches, scores.shape[1]))
        np.add.at(sums, (at * stretches).astype(int), scores - scores.mean(axis=0))
        return np.asarray(self.normals @ sums)

    def around(
        self, coordinates: Coordinates, numbers: Mapping[str, float], rows: Callable[[dict[str, float]], Array],
        times: Array | None = None, more: Callable[[dict[str, float]], Array] | None = None,
        tail: tuple[float, float] | None = None,
    ) -> list[dict[str, float]]:  # fmt: skip
        """Draws of the `numbers`. `rows` gives each row's log-likelihood; the slope of `more` is added to its score.

        With `tail` = (a, b), the draws of the shape are raised by a/√n standard errors and spread by 1 + b/n. The other
        numbers move with it.
        """
        z, steps = coordinates.inward(numbers), np.full(len(coordinates.keys), _STEP)
        inside = np.clip(z, *(coordinates.limits + np.array([3, -3]) * _STEP).T)
        with quiet():
            scores, hessian = derivatives(lambda at: rows(coordinates.outward(at)), inside, steps)
            # At the very end of a bounded tail a row has no finite score.
            scores = np.where(np.isfinite(scores), scores, 0.0)
            peaked = np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[-1] < 0
            information = -hessian if peaked else scores.T @ scores
            if more:
                scores = scores + derivatives(lambda at: more(coordinates.outward(at)), inside, steps)[0]
        inverse = np.linalg.pinv(information)
        moves = self.totals(scores, times) @ inverse
        # A sample that happens to lack a large value has small scores just when its tail is underrated, so the spread
        # is never let below that of the observed information.
        moves *= np.maximum(np.sqrt(np.abs(np.diag(inverse)) / np.maximum(moves.var(axis=0), 1e-300)), 1.0)
        if tail and "xi" in coordinates.keys and inverse[at := coordinates.keys.index("xi"), at] > 0:
            error, (lean, stretch) = math.sqrt(inverse[at, at]), tail
            steps = lean / math.sqrt(len(scores)) + moves[:, at] / error * stretch / len(scores)
            moves += np.outer(steps, inverse[at] / error)
        return [coordinates.outward(z + move) for move in np.clip(moves, -_LONGEST, _LONGEST)]


class _Tilted(Margin):
    """A margin whose logit is shifted by the `tilts` at some rising `logits`, and by the outermost beyond them."""

    has_density = False

    def __init__(self, base: Margin, logits: Array, tilts: Array) -> None:
        self._base = base
        self._old = np.concatenate([[-800.0], logits, [800.0]])
        shifted = self._old + np.concatenate([tilts[:1], tilts, tilts[-1:]])
        self._new = np.maximum.accumulate(shifted) + 1e-6 * np.arange(len(shifted))

    def cdf(self, x: Array) -> Prob:
        u = self._base.cdf(x)
        return Prob.from_logit(np.interp(u.logit, self._old, self._new))

    def quantile(self, u: Prob) -> Array:
        return self._base.quantile(Prob.from_logit(np.interp(u.logit, self._new, self._old)))


def margin_draws(fit: MarginFit, x: Array, upper: bool, multipliers: Multipliers) -> list[Margin]:
    """For use on one side of a margin fitted to `x`. Empty if nothing about it was estimated."""
    margin = fit.margin
    if is_parametric(margin):
        free = [parameter for parameter in margin.parameters if parameter.key in fit.free]
        return _parametric(margin, free, x, multipliers) if free else []
    side = SIDES[upper]
    share = getattr(margin, f"{side}_share", 0.0) or USUAL_SHARE
    threshold = split_tail(np.sort(x), side, share)[0]
    excess = x - threshold if upper else threshold - x
    # The observed shares below a few quantiles, from the median out to the threshold, are estimates too.
    levels = Prob.of([0.5, (0.5 + share) / 2.0, share]).flip(upper)[:: 1 if upper else -1]
    tilts = multipliers.totals((x[:, None] <= np.quantile(x, levels.p)) / (len(x) * levels.p * levels.q))
    bases = [margin] * DRAWS
    if isinstance(margin, GPDTails) and (free := [p for p in GPD.parameters if f"{side}_{p.key}" in fit.free]):
        joint = GPD(**{p.key: getattr(margin, f"{side}_{p.key}") for p in GPD.parameters})
        joints = _parametric(joint, free, excess[excess > 0], multipliers, np.flatnonzero(excess > 0) / len(x))
        bases = [margin.with_tail(side, each.values()) for each in joints]
    return [_Tilted(base, levels.logit, own) for base, own in zip(bases, tilts, strict=True)]


def _parametric(
    margin: Margin, free: Sequence[Parameter], x: Array, multipliers: Multipliers, times: Array | None = None
) -> list[Margin]:
    def built(numbers: Mapping[str, float]) -> Margin:
        return type(margin)(**{**margin.values(), **numbers})

    coordinates = Coordinates(free, dict.fromkeys((p.key for p in free), float(x.std())))
    return list(
        map(
            built,
            multipliers.around(
                coordinates, margin.values(), lambda n: built(n).log_density(x), times, tail=_TAILS.get(margin.key)
            ),
        )
    )


def copula_draws(
    copula: Copula, typed: Part, u: Prob, multipliers: Multipliers, progress: Progress,
    rows: Callable[[Copula], Array] | None = None,
) -> list[Copula]:  # fmt: skip
    """For a pair fitted on `u` by likelihood, or by the likelihood whose terms `rows` gives.

    Empty if its numbers are typed, or are not plain ones (a mixture's, say).
    """
    numbers, keys = copula.numbers(("first", "second")), [parameter.key for parameter in copula.parameters]
    if not (copula.has_density and keys and set(keys) == set(numbers)):
        return []
    held = {key: numbers[key] for key in keys if key in typed.values or (key == keys[0] and "tau" in typed.values)}
    space = free_numbers(Part(copula.key, "", rotation=copula.part().rotation, **held), 2)
    if not space.parameters:
        return []

    def terms(values: dict[str, float]) -> Array:
        progress(0.0)
        return rows(space.build(values)) if rows else space.build(values).log_density(u)

    def through_ranks(values: dict[str, float]) -> Array:
        progress(0.0)
        slopes = density_slopes(space.build(values), u, progress)
        return np.asarray(sum(rank_effect(slopes[:, [j]], u.p[:, j])[:, 0] for j in (0, 1)))

    drawn = multipliers.around(Coordinates(space.parameters), numbers, terms, more=None if rows else through_ranks)
    return list(map(space.build, drawn))


def drawn_joint_tails(
    joint: JointTail, margins: Sequence[Sequence[Margin]], copulas: Sequence[Copula]
) -> list[JointTail]:
    """The distribution with each draw of its parts. A part with no draws stays as it is."""
    if not (copulas or any(margins)):
        return []
    margin_tails = [
        [replace(reach, margin=margin) for margin in drawn] or [reach] * DRAWS
        for reach, drawn in zip(joint.margin_tails, margins, strict=True)
    ]
    return [
        JointTail(tuple(own), copula, joint.corner)
        for copula, *own in zip(copulas or [joint.copula] * DRAWS, *margin_tails, strict=True)
    ]


def interval(probabilities: Sequence[float], confidence: float) -> tuple[float, float]:
    """The highest and the lowest probability of the interval, from those of the draws; NaN if there are none."""
    if not len(probabilities):
        return math.nan, math.nan
    low, high = percentile_interval(np.array(probabilities[1:]), np.array(probabilities[0]), confidence)
    return float(high), float(low)
