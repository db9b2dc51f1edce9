"""The double knock-out call on X(t) = spot·exp((drift − σ²/2)t + σM(t)), where M is Brownian or Student Brownian."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from core.base.arrays import Array
from core.base.progress import Progress
from core.numerics.arithmetic import gauss_legendre, quiet
from core.processes.motions import student_motion, student_score

# Paths beyond this normal score have a chance below 1e-16 and are left out, so smaller chances have no digits.
_REACH, _RESOLUTION = 8.3, 1e-15
_BINS = 40


@dataclass(frozen=True)
class KnockOut:
    """It pays (X(T) − strike)⁺ if X was between the barriers on each of `dates` equally spaced dates, T the last."""

    spot: float
    strike: float
    lower: float
    upper: float
    maturity: float
    dates: int
    volatility: float
    drift: float

    @property
    def times(self) -> Array:
        return self.maturity * np.arange(1, self.dates + 1) / self.dates

    def level(self, motion: Array, t: Array | float) -> Array:
        return np.asarray(self.spot * np.exp((self.drift - self.volatility**2 / 2.0) * t + self.volatility * motion))

    def brownian(self, level: Array | float, t: Array | float, nu: float) -> Array:
        """The value of the driving Brownian motion at which X(t) is at this level."""
        with quiet():
            motion = (
                np.log(level / np.float64(self.spot)) - (self.drift - self.volatility**2 / 2.0) * t
            ) / self.volatility
            return np.asarray(np.sqrt(t) * np.clip(student_score(motion, t, nu), -_REACH, _REACH))


@dataclass(frozen=True)
class Outcome:
    """`survival` has a value for each date, and `chances` one for each stretch between the payoffs `edges`."""

    mean_payoff: float
    survival: Array
    edges: Array
    chances: Array


def knock_out_outcome(option: KnockOut, nu: float, progress: Progress) -> Outcome:
    """By quadrature, date by date. Either motion is a Brownian one between barriers that move with time."""
    times = option.times
    step = np.sqrt(times[0])
    lows, highs = (option.brownian(barrier, times, nu) for barrier in (option.lower, option.upper))
    places, masses, survival = np.zeros(1), np.ones(1), []

    def advanced(low: float, high: float, panels: int) -> tuple[Array, Array]:
        nodes, weights = gauss_legendre(10)
        width = (high - low) / panels
        reached = low + width * (np.arange(panels)[:, None] + nodes).ravel()
        kernel = np.exp(-0.5 * np.minimum(np.square((reached[:, None] - places) / step), 200.0))
        return reached, kernel @ masses * np.tile(weights, panels) * (width / (step * np.sqrt(2.0 * np.pi)))

    def below(ends: Array) -> Array:
        return np.asarray(ndtr((ends[:, None] - places) / step) @ masses)

    for date, _ in progress.each(range(option.dates - 1)):
        places, masses = advanced(lows[date], highs[date], int((highs[date] - lows[date]) / (4.0 * step)) + 1)
        survival.append(masses.sum())
    survival.append(np.diff(below(np.array([lows[-1], highs[-1]])))[0])

    def payoff(brownian: Array) -> Array:
        motion = student_motion(brownian / np.sqrt(option.maturity), option.maturity, nu)
        return np.asarray(option.level(motion, option.maturity) - option.strike)

    least = max(option.strike, option.lower)
    ends, weights = advanced(float(option.brownian(least, option.maturity, nu)), highs[-1], 200)
    # A barrier that is all but out of reach would leave one bar, so the last takes in whatever lies beyond.
    likely = max(float(option.level(np.array(5.0 * np.sqrt(option.maturity)), option.maturity)), 1.5 * least)
    edges = np.linspace(least, min(option.upper, likely), _BINS + 1)
    chances = np.diff(below(option.brownian(np.append(edges[:-1], option.upper), option.maturity, nu)))
    mean = float(payoff(ends) @ weights) if chances.sum() > _RESOLUTION else 0.0
    return Outcome(mean, _resolved(np.array(survival)), edges - option.strike, _resolved(chances))


def _resolved(chances: Array) -> Array:
    return np.where(chances > _RESOLUTION, chances, 0.0)
