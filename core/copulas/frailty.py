"""Orthants of Archimedean copulas in many dimensions, as means over the frailty V.

Given V the variables are independent, so P = E[e^(−V·s)·Π (1 − e^(−V·tⱼ))], where tⱼ = ψ⁻¹(uⱼ) for the upper sides and
s sums the others. Every term is positive, so nothing cancels. Frailties are carried as y = ln V.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.numerics.arithmetic import Prob, integrate, quiet

_AROUND = np.array([-40.0, -15, -5, -2, 0, 1, 2, 3, 4, 5, 7])


@dataclass(frozen=True)
class Event:
    """One orthant: ln s, and ln tⱼ for each upper side."""

    log_s: float
    log_t: Array

    def given(self, y: Array) -> Array:
        """Its probability when V = eʸ."""
        with quiet():
            value = np.exp(-np.exp(y + self.log_s))
            for log_t in self.log_t:
                value *= -np.expm1(-np.exp(y + log_t))
        return np.asarray(value)

    @property
    def landmarks(self) -> Array:
        """The values of y around which that probability rises and falls."""
        turns = np.array([-self.log_t.min(), -self.log_s])
        return np.asarray((turns[np.isfinite(turns), None] + _AROUND).ravel())


def _integral(function: Callable[[Array], Array], edges: Array, low: float, high: float) -> float:
    panels = np.unique(np.clip(np.append(edges, [low, high]), low, high))
    return float(integrate(lambda _, x: function(x), panels[None, :], 1e-10)[0])


def gamma_mean(event: Event, shape: float) -> float:
    """The factor e^(−V·s) only rescales a gamma variable, so it is taken out exactly."""
    log_rate = float(np.logaddexp(0.0, event.log_s))
    rest = Event(-np.inf, event.log_t - log_rate + np.log(shape))
    # Stirling's series: for a huge shape the exact constant is a small difference of large numbers.
    stirling = 0.5 * np.log(shape / (2.0 * np.pi)) - 1.0 / (12.0 * shape)
    constant = stirling if shape > 1e3 else shape * (np.log(shape) - 1.0) - special.gammaln(shape)
    width = min(1.0, shape**-0.5)
    peaks = np.log1p(np.array([[0.0], [len(event.log_t) / shape]])) + width * np.arange(-12, 13, 3)
    low = min(float(rest.landmarks.min()), -40.0)

    def integrand(y: Array) -> Array:
        return np.asarray(np.exp(constant - shape * (np.expm1(y) - y)) * rest.given(y))

    mean = _integral(integrand, np.append(rest.landmarks, peaks), low, float(np.log1p(1000.0 / shape) + 1.0))
    return float(np.exp(-shape * log_rate) * mean)


def count_mean(event: Event, log_mass: Callable[[Array], Array], last: float) -> float:
    """For V on 1, 2, …, with ln P(V = eʸ) smooth in y and nothing to speak of beyond y = `last`.

    A smooth step hands over from the sum to an integral, which Poisson's summation formula makes equal to rounding.
    """
    counts = np.arange(1.0, 97.0)
    y = np.log(counts)
    head = float((np.exp(log_mass(y)) * event.given(y)) @ special.ndtr((48.0 - counts) / 4.0))

    def integrand(y: Array) -> Array:
        step = special.ndtr((np.exp(np.minimum(y, 10.0)) - 48.0) / 4.0)
        return np.asarray(np.exp(log_mass(y) + y) * event.given(y) * step)

    last = max(last, 6.0)
    edges = np.concatenate([event.landmarks, np.linspace(3.0, 5.0, 5), np.geomspace(5.0, last, 12), last - _AROUND[4:]])
    return head + _integral(integrand, edges, np.log(8.0), last)


def stable_mean(event: Event, theta: float) -> float:
    """For the positive stable V of index 1/θ, which is a function of an angle and an exponential E (Kanter 1975)."""
    alpha, power = 1.0 / theta, theta - 1.0
    if power == 0:
        return float(event.given(np.zeros(1))[0])
    reach = min(30.0 + max(-event.log_t.min(), 0.0) / theta, 700.0)
    log_e_edges = np.array([-reach, -25, -12, -5, -2, 0, 1, 2, 3, 4, 5, 5.5, 6, 6.6])

    def over_exponential(logit: Array) -> Array:
        share = Prob.from_logit(logit.ravel())
        rest = power / theta * share.p
        first, second = np.log(np.sin(np.pi * np.array([np.minimum(alpha * share.p, share.q + rest), share.tail])))
        base = first - theta * second + power * np.log(np.sin(np.pi * rest))
        marks = np.clip((base[:, None] - event.landmarks[::2]) / power, -reach, log_e_edges[-1])
        edges = np.sort(np.hstack([marks, np.tile(log_e_edges, (len(base), 1))]), axis=1)

        def integrand(rows: Array, log_e: Array) -> Array:
            return np.asarray(np.exp(log_e - np.exp(log_e)) * event.given(base[rows, None] - power * log_e))

        return np.asarray((integrate(integrand, edges, 1e-7) * share.p * share.q).reshape(logit.shape))

    edges = np.append([-24.0, -8.0, -3.0, 0.0], np.linspace(3.0, reach, 5))
    return float(integrate(lambda _, logit: over_exponential(logit), edges[None, :], 1e-7)[0])
