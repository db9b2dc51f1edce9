"""The boundary of a failure area: the points of a quadrant at which "both at least this bad" has one probability."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from core.base.arrays import Array
from core.joint.tails import JointTail
from core.numerics.arithmetic import Prob, quiet

# A curve is solved at a few places and filled in between. They crowd at the diagonal and the ends, where it bends.
_SOLVED, _FILLED = 41, 401


@dataclass(frozen=True, eq=False)
class Boundary:
    """`sizes` runs from the first variable's axis to the second's, and keeps to an axis outside the quadrant.

    `area` is the probability of landing anywhere beyond it in the quadrant, and `either` that of at least one variable
    passing its own level of the boundary's probability.
    """

    sizes: Array
    area: float
    either: float


def _tails(ratio: Array, larger: Prob) -> Prob:
    """From ln(b/a) and the larger of the two tails a and b."""
    return Prob.columns([Prob.from_log(larger.log_p - np.maximum(sign * ratio, 0.0)) for sign in (1.0, -1.0)])


def _ratios(probability: float, count: int) -> Array:
    steps = np.linspace(-1.0, 1.0, count)
    return np.asarray(-math.log(probability) * (1.0 - 1e-6) * np.sin(np.pi / 2.0 * steps * (0.1 + 0.9 * np.abs(steps))))


def _solved(joint: JointTail, probability: float, ratio: Array) -> Array:
    """ln of the larger tail, by Newton's method inside a bracket. In logs the equation is nearly straight."""
    low, high = math.log(probability) + np.abs(ratio), np.zeros(len(ratio))
    at, rows = low * 0.75, np.arange(len(ratio))
    for _ in range(40):
        tails = _tails(ratio[rows], Prob.from_log(at[rows]))
        a, b, both = tails[:, 0], tails[:, 1], joint.all_beyond(tails)
        with quiet():
            miss = np.log(both / probability)
            step = -miss * both / (a.p * joint.other_beyond(a, b).p + b.p * joint.other_beyond(b, a, 1).p)
            # Near a tail of 1 the equation is straighter in the log of this log, and that step cannot overshoot.
            ahead = np.where(step > -0.1 * at[rows], at[rows] * np.exp(step / at[rows]), at[rows] + step)
        low[rows], high[rows] = np.where(miss < 0, [at[rows], high[rows]], [low[rows], at[rows]])
        ahead = np.maximum(ahead, low[rows])
        newton = np.isfinite(step) & (ahead < high[rows])
        close = np.abs(miss) < np.where(newton, 3e-3, 3e-4)
        at[rows] = np.where(newton, ahead, np.where(close, at[rows], (low[rows] + high[rows]) / 2.0))
        # The step after a miss of 0.3% leaves about a millionth.
        rows = rows[~close & (high[rows] - low[rows] > 1e-7)]
        if not rows.size:
            break
    return np.asarray(at)


def boundary_tails(joint: JointTail, probability: float) -> Prob:
    """Pairs of tails along the curve. The mean of their logs is smooth along it, even across the diagonal."""
    kinked = not (joint.copula.has_density or joint.copula.nonparametric)
    few, ratio = _ratios(probability, _FILLED if kinked else _SOLVED), _ratios(probability, _FILLED)
    mean = CubicSpline(few, _solved(joint, probability, few) - np.abs(few) / 2.0)(ratio)
    larger = np.clip(mean + np.abs(ratio) / 2.0, math.log(probability) + np.abs(ratio), -1e-12)
    return _tails(ratio, Prob.from_log(larger))[::-1]


def reference_tails(probability: float, comonotone: bool) -> Prob:
    """The curve under independence, or for variables that move in step."""
    ratio = _ratios(probability, 121)
    larger = math.log(probability) + np.abs(ratio)
    return _tails(ratio, Prob.from_log(larger if comonotone else larger / 2.0))[::-1]


def sizes_of(joint: JointTail, tails: Prob) -> Array:
    return np.column_stack([np.maximum(reach.size(tails[:, i]), 0.0) for i, reach in enumerate(joint.margin_tails)])


def boundary(joint: JointTail, probability: float, tails: Prob | None = None) -> Boundary:
    """`tails` may be those of an earlier call for the same copula and corner."""
    tails = boundary_tails(joint, probability) if tails is None else tails
    axes = joint.tails(np.zeros((1, 2)))
    within = Prob(np.minimum(tails.p, axes.p), np.maximum(tails.q, axes.q))
    a, b = within[:, 0], within[:, 1]
    # Up to the curve's first point the whole height of the quadrant counts, and from there on what lies above it.
    middle = Prob.of(np.sqrt(within.p[1:] * within.p[:-1]))
    above = np.diff(a.p) @ joint.other_beyond(middle[:, 0], middle[:, 1]).p
    corner, both = joint.all_beyond(Prob.of([[a.p[0], b.p[0]], [probability, probability]]))
    # A margin may start above 0, and the curve then runs straight on to the axis.
    sizes = sizes_of(joint, tails)
    sizes = np.vstack([sizes[0] * [1, 0], sizes, sizes[-1] * [0, 1]])
    return Boundary(sizes, float(corner + above), float(2.0 * probability - both))
