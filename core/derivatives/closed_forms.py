"""Mean payoffs on two lognormal underlyings whose logarithms have correlation ρ. Nothing is discounted."""

import math

import numpy as np
from scipy.special import ndtr

from core.copulas.elliptical import Gaussian
from core.numerics.special import normal_cdf

Pair = tuple[float, float]


def black(forward: float, strike: float, deviation: float) -> float:
    """E(X − K)⁺, where `deviation` is that of ln X."""
    if deviation < 1e-12 or strike <= 0:
        return max(forward - strike, 0.0)
    d = math.log(forward / strike) / deviation + deviation / 2.0
    return float(forward * ndtr(d) - strike * ndtr(d - deviation))


def margrabe(forwards: Pair, deviations: Pair, rho: float) -> float:
    """E(X₁ − X₂)⁺ (Margrabe 1978)."""
    return black(*forwards, _ratio_sd(deviations, rho))


def stulz(forwards: Pair, deviations: Pair, rho: float, strike: float, best: bool, call: bool) -> float:
    """A call or put on the larger (`best`) or the smaller of the two (Stulz 1982)."""
    on_worst = _call_on_worst(forwards, deviations, rho, strike)
    singles = sum(black(forward, strike, s) for forward, s in zip(forwards, deviations, strict=True))
    price = singles - on_worst if best else on_worst
    exchange = margrabe(forwards, deviations, rho)
    return price if call else price + strike - (forwards[1] + exchange if best else forwards[0] - exchange)


def _ratio_sd(deviations: Pair, rho: float) -> float:
    first, second = deviations
    return math.sqrt((first - second) ** 2 + 2.0 * (1.0 - rho) * first * second)


def _call_on_worst(forwards: Pair, deviations: Pair, rho: float, strike: float) -> float:
    spread = _ratio_sd(deviations, rho)
    if spread < 1e-12:
        return black(min(forwards), strike, deviations[0])
    if strike <= 0:
        return forwards[0] - margrabe(forwards, deviations, rho) - strike
    above = [math.log(f / strike) / s - s / 2.0 for f, s in zip(forwards, deviations, strict=True)]
    price = -strike * _both_below(above[0], above[1], rho)
    for own, other in ((0, 1), (1, 0)):
        smaller = math.log(forwards[other] / forwards[own]) / spread - spread / 2.0
        link = (rho * deviations[other] - deviations[own]) / spread
        price += forwards[own] * _both_below(above[own] + deviations[own], smaller, link)
    return price


def _both_below(x: float, y: float, rho: float) -> float:
    return float(Gaussian(2, rho=min(max(rho, -1.0), 1.0)).cdf(normal_cdf(np.array([[x, y]])).inside())[0])
