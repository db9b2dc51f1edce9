"""Orthants of extreme value copulas in many dimensions, by inclusion and exclusion in as many digits as it takes."""

import decimal
from collections.abc import Callable
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas.base import Corner
from core.copulas.extreme_value import ExtremeValue
from core.numerics.arithmetic import TINY, Prob, quiet

MOST_UPPER_SIDES = 20
MOST_EXACT_SIDES = 14


class MaxStable(ExtremeValue):
    def exponent(self, x: list[Array], number: Callable[[float], Any]) -> Array:
        """ℓ = −ln C. The xⱼ = −ln uⱼ broadcast, and may be floats or decimals: `number` converts to their type."""
        raise NotImplementedError

    def cdf(self, u: Prob) -> Array:
        x = -u.log_p
        top = x.max(axis=1)
        return np.asarray(np.exp(-top * self.exponent(list(x.T / top), float)))

    def many_orthant(self, u: Prob, corner: Corner, tolerance: float, progress: Progress) -> tuple[float, float]:
        if sum(corner) > MOST_UPPER_SIDES:
            raise InputError(f"The {self.title} copula gives probabilities of up to {MOST_UPPER_SIDES} upper sides.")
        x = -u.log_p
        signs = np.ones(())
        for _ in range(sum(corner)):
            signs = np.multiply.outer(signs, [1.0, -1.0])
        with quiet():
            exponents = x.max() * self.exponent(_subsets(x / x.max(), corner), float)
        # The signs sum to zero, so the first term may be taken from all.
        terms = np.expm1(exponents.flat[0] - exponents)
        total, error = float((signs * terms).sum()), 1e-15 * float((exponents * (1.0 + terms) - terms).sum())
        if total * min(tolerance, 1e-6) > error:
            return float(np.exp(-exponents.flat[0]) * total), 0.0
        if sum(corner) > MOST_EXACT_SIDES:
            return float(np.exp(-exponents.flat[0]) * max(total, 0.0)), float(np.exp(-exponents.flat[0]) * error)
        return self._exact(x, corner, signs, progress), 0.0

    def _exact(self, x: Array, corner: Corner, signs: Array, progress: Progress) -> float:
        decimals = np.array([decimal.Decimal(value) for value in x.tolist()])
        for digits in (36, 72, 150, 330):
            with decimal.localcontext(prec=digits):
                exponents = self.exponent(_subsets(decimals, corner), decimal.Decimal)
                total = decimal.Decimal(0)
                for sign, exponent in zip(signs.flat, exponents.flat, strict=True):
                    progress.check()
                    total += int(sign) * (-exponent).exp()
                if total > signs.size * (-exponents.flat[0]).exp().scaleb(12 - digits):
                    break
        return float(total) if total > TINY else 0.0


def _subsets(x: Array, corner: Corner) -> list[Array]:
    """Each upper side gets an axis of its own, along which it is absent and present."""
    axes = np.cumsum(corner)
    return [
        np.array([0 * value, value] if upper else [value]).reshape(-1, *[1] * (axes[-1] - axis if upper else 0))
        for value, upper, axis in zip(x, corner, axes, strict=True)
    ]


def norm(terms: list[Array], power: Any) -> Array:
    """(Σ termᵖ)^(1/p), which neither overflows nor underflows for floats."""
    if terms[0].dtype != object:
        with quiet():
            logs = power * np.log(terms[0])
            for term in terms[1:]:
                logs = np.logaddexp(logs, power * np.log(term))
        return np.asarray(np.exp(logs / power))
    return raised(np.asarray(sum(raised(term, power) for term in terms)), 1 / power)


def raised(x: Array, power: Any) -> Array:
    """Powers of decimals, in a Python loop: they are slow, and NumPy's loop would hold the GIL throughout."""
    return np.array([value**power for value in x.flat], dtype=object).reshape(x.shape)
