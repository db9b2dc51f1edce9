"""What every margin can do."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from core.arrays import Array
from core.errors import InputError, located
from core.numerics import Prob
from core.parts import Family, Part, Registry


class Margin(Family):
    has_density: ClassVar[bool] = True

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
    def start(cls, x: Array, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        """First values for a fit, and whether those not `given` are already the estimates."""
        raise NotImplementedError

    def whole(self) -> dict[str, Any]:
        """As a result stores it: `Part.read` and `build_margin` give the margin back."""
        return {"family": self.key, **self.values()}


MARGINS: Registry[Margin] = Registry("margin")


def check_margin(part: Part) -> None:
    family = MARGINS[part.family]
    with located(f"Margin {family.title}"):
        family.given(part)


def build_margin(part: Part) -> Margin:
    """The margin of a part that leaves nothing to fit."""
    family = MARGINS[part.family]
    values = family.given(part)
    family.require_all(values)
    return family(**values)
