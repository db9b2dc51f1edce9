"""What every margin can do."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Family, Parameter, Registry
from core.numerics.arithmetic import Prob, quiet


@dataclass(frozen=True)
class Support:
    """The values that a family can take, whatever its parameters."""

    words: str
    holds: Callable[[Array], Array]


ANY_NUMBER = Support("finite", np.isfinite)
POSITIVE = Support("above 0", lambda x: x > 0)
NOT_NEGATIVE = Support("0 or more", lambda x: x >= 0)


def positive(key: str, label: str, help: str, typical: float = 1.0) -> Parameter:
    return Parameter(key, label, help, 0.0, log_scale=True, typical=typical)


class Margin(Family):
    """For a `discrete` margin the density is the probability of a count, and `cdf(x − 1)` is the left limit."""

    has_density: ClassVar[bool] = True
    discrete: ClassVar[bool] = False
    support: ClassVar[Support] = ANY_NUMBER

    def __init__(self, **values: Any) -> None:
        for key, value in values.items():
            setattr(self, key, value)

    def cdf(self, x: Array) -> Prob:
        raise NotImplementedError

    def quantile(self, u: Prob) -> Array:
        """inf{x : F(x) ≥ u}."""
        raise NotImplementedError

    def log_density(self, x: Array) -> Array:
        raise InputError(f"The {self.title} margin has no density.")

    def tail_index(self, upper: bool) -> float:
        """Moments of this side exist below this order. It is infinite for a light tail."""
        return math.inf

    def exponential_index(self, upper: bool) -> float:
        """E exp(s·|X|) on this side exists below this s. A log return needs s > 1 for its price to have a mean."""
        return math.inf if math.isinf(self.tail_index(upper)) else 0.0

    @classmethod
    def check_sample(cls, x: Array) -> None:
        outside = x[~cls.support.holds(x)]
        if outside.size:
            raise InputError(
                f"The {cls.title} margin needs values that are {cls.support.words}, "
                f"but {outside.size:,} of {x.size:,} are not; the first is {outside[0]:g}."
            )

    @classmethod
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        """First values for a fit, and whether those not `given` are already the estimates."""
        raise NotImplementedError

    def whole(self) -> dict[str, Any]:
        """As a result stores it: `Part.read` and `build_margin` give the margin back."""
        return {"family": self.key, **self.values()}


class HasQuantile(Protocol):
    def quantile(self, u: Prob) -> Array: ...


def quantiles_of(margins: Sequence[HasQuantile], u: Prob) -> Array:
    """A column of values for each column of uniforms."""
    with quiet():
        return np.column_stack([margin.quantile(u[:, index]) for index, margin in enumerate(margins)])


MARGINS: Registry[Margin] = Registry("margin")
check_margin, build_margin = MARGINS.check, MARGINS.build
