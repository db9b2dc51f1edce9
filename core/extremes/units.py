"""Moves are held in the variable's own units, and typed and shown as price changes or basis points."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.base.arrays import Array
from core.base.charts import Axis
from core.base.errors import InputError
from core.base.formatting import MISSING, decimals_for, entry_text, number, parse_number
from core.numerics.arithmetic import quiet

UNITS = (
    ("log_return", "Log return, as price"),
    ("percent", "Simple return, as price"),
    ("basis_points", "Basis points"),
    ("number", "Plain number"),
)
_BY_TRANSFORM = {"log_return": "log_return", "simple_return": "percent"}


@dataclass(frozen=True)
class Unit:
    key: Any = "number"

    @property
    def is_price(self) -> bool:
        return self.key in ("log_return", "percent")

    def shown(self, move: ArrayLike) -> Array:
        """A fraction of the price, basis points, or the value itself."""
        x = np.asarray(move, dtype=float)
        with quiet():
            return np.asarray(np.expm1(x) if self.key == "log_return" else x * 100 if self.key == "basis_points" else x)

    def held(self, shown: float) -> float:
        if self.key != "log_return":
            return shown / 100 if self.key == "basis_points" else shown
        if shown <= -1:
            raise InputError("A price cannot fall by 100% or more.")
        return math.log1p(shown)

    def size(self, move: float) -> str:
        """Without its sign."""
        shown = abs(float(self.shown(move)))
        if math.isnan(shown):
            return MISSING
        digits = re.sub(r"\.0*$|(\.\d*[1-9])0+$", r"\1", number(100 * shown if self.is_price else shown, 3))
        return digits + ("%" if self.is_price else " bp" if self.key == "basis_points" else "")

    def text(self, move: float) -> str:
        return ("−" if move < 0 else "+" if move > 0 else "") + self.size(move)

    def entry(self, move: float) -> str:
        """As a field shows it for editing."""
        shown = float(f"{float(self.shown(move)):.6g}")
        return entry_text(shown, in_percent=self.is_price) + (" bp" if self.key == "basis_points" else "")

    def read(self, text: str) -> float:
        """A bare number is a percentage of a price, or basis points of a rate."""
        if self.key != "basis_points":
            return self.held(parse_number(text, in_percent=self.is_price))
        return parse_number(text.lower().replace("pp", "%")) * 100 if shows_unit(text) else parse_number(text) / 100

    def rounded(self, move: float, step: float) -> float:
        """The nearest move that is a round number as shown, to about `step`: a drag should not give −4.9873%."""
        decimals = decimals_for(float(self.shown(move + step) - self.shown(move)) * 2, 1)
        shown = round(float(self.shown(move)), decimals)
        return self.held(shown) if shown > -1 or self.key != "log_return" else move

    def round_moves(self, far: float) -> Array:
        """Round moves from −`far` to `far`, for the stops of a slider."""
        low, high = self.shown([-far, far]).tolist()
        rough = (high - low) / 300
        size = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * size for factor in (1, 2, 5, 10) if factor * size >= rough)
        counts = range(math.floor(low / step) + 1, math.ceil(high / step))
        return np.array([self.held(float(f"{count * step:.6g}")) for count in counts])

    def axis(self, label: str, reach: tuple[float, float] | None = None) -> Axis:
        return Axis(label, self.key, range=reach)


def shows_unit(text: str) -> bool:
    return bool(re.search(r"(?i)(%|bps?|pp)[\s)]*$", text))


def units_of(variables: Sequence[str], transforms: Sequence[str] | None, chosen: Mapping[str, str]) -> tuple[Unit, ...]:
    """What the user has `chosen`, or else what the transform implies. With no data, moves are fractions of a price."""
    usual = [_BY_TRANSFORM.get(each, "number") for each in transforms or ["simple_return"] * len(variables)]
    return tuple(Unit(chosen.get(name, key)) for name, key in zip(variables, usual, strict=True))
