"""Between data values and positions along an axis, with ticks and their labels."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core.base.arrays import Array
from core.base.charts import Axis
from core.base.formatting import SIZES, fixed, number, percent

_DAY = 86_400
_DATE_STEPS = (("D", _DAY, (1, 2, 7, 14)), ("M", 30.44 * _DAY, (1, 3, 6)), ("Y", 365.25 * _DAY, (1, 2, 5, 10, 25, 100)))


@dataclass(frozen=True)
class Scale:
    """Every layer passes through here, so a log axis moves markers, bars and points alike."""

    axis: Axis
    log: bool = False

    def position(self, values: ArrayLike) -> Array:
        """On a log axis, values of 0 or less have no place and become NaN."""
        x = np.asarray(values, dtype=float)
        return np.log10(np.where(x > 0, x, np.nan)) if self.log else x

    def value(self, position: float) -> float:
        return float(10.0 ** min(position, 300.0)) if self.log else position

    def text(self, value: float) -> str:
        """For hovering."""
        if self.axis.categories:
            index = round(value)
            return self.axis.categories[index] if 0 <= index < len(self.axis.categories) else ""
        if self.axis.format == "date":
            return str(np.datetime64(int(np.clip(value, -6e10, 2e11)), "s").astype("datetime64[D]"))
        if self.axis.format == "log_return":
            return percent(math.expm1(min(value, 50.0)))
        if self.axis.format == "basis_points":
            return f"{number(100 * value, 3)} bp"
        return percent(value) if self.axis.format == "percent" else number(value)

    def ticks(self, low: float, high: float, most: int) -> list[tuple[float, str]]:
        """Positions and labels of about `most` ticks at most."""
        if not (math.isfinite(high - low) and high > low):
            return []
        if self.axis.categories:
            names = self.axis.categories
            shown = range(max(math.ceil(low), 0), min(math.floor(high) + 1, len(names)))
            return [(float(i), names[i]) for i in shown[:: max(1, math.ceil(len(shown) / most))]]
        if self.axis.format == "date":
            return _date_ticks(max(low, -6e10), min(high, 2e11), most)
        if self.axis.format == "log_return" and not self.log:
            return _price_ticks(max(low, -20.0), min(high, 20.0), most)
        if self.log and high - low >= 0.7:
            powers = range(math.floor(max(low, -300)), math.ceil(min(high, 300)) + 1)
            factors = (1, 2, 5) if 3 * (high - low) <= most else (1,)
            stride = max(1, math.ceil((high - low) / most))
            values = [f * 10.0**power for power in powers if power % stride == 0 for f in factors]
            return [(math.log10(v), self._label(v, v, v)) for v in values if low <= math.log10(v) <= high]
        first, last = self.value(low), self.value(high)
        rough = (last - first) / most
        if rough < 1e-300:
            return []
        size = 10.0 ** math.floor(math.log10(rough))
        steps = [f * size for f in (1, 2, 5, 10)]
        step = next(step for step in steps if step >= rough)
        if math.floor(last / step) <= math.ceil(first / step):  # one tick alone gives no scale
            step = steps[max(steps.index(step) - 1, 0)]
        values = [index * step for index in range(math.ceil(first / step), math.floor(last / step) + 1)]
        return [(float(self.position(v)), self._label(v, step, max(abs(first), abs(last)))) for v in values]

    def _label(self, value: float, step: float, largest: float) -> str:
        if self.axis.format == "log_return":
            return percent(math.expm1(min(value, 50.0)), 2)
        scale, suffix = {"percent": (100.0, "%"), "basis_points": (100.0, " bp")}.get(self.axis.format, (1.0, ""))
        for size, name in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
            if not suffix and value and largest >= max(size, 1e4) and step >= size / 100:
                scale, suffix = 1.0 / size, name
        if value and self.axis.suffix and step >= SIZES[self.axis.suffix] / 100:
            scale, suffix = 1.0 / SIZES[self.axis.suffix], self.axis.suffix
        decimals = max(0, -math.floor(math.log10(step * scale) + 1e-9))
        return (fixed(value * scale, decimals) if decimals <= 6 else f"{value * scale:.3g}".replace("-", "−")) + suffix


def _price_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Round price changes, placed at their log returns."""
    if high - low < 0.7:
        even = Scale(Axis(format="percent")).ticks(math.expm1(low), math.expm1(high), most)
        return [(math.log1p(change), text) for change, text in even]
    ticks: list[tuple[float, str]] = []
    for change in (0, -50, 100, -75, 300, -90, 900, -25, 50, 25, 200, -60, -40, -10, 10, -99, 9900):
        at = math.log1p(change / 100)
        if low <= at <= high and all(abs(at - other) * most >= high - low for other, _ in ticks):
            ticks.append((at, fixed(change, 0) + "%"))
    return ticks


def _date_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    for unit, seconds, steps in _DATE_STEPS:
        for step in steps:
            if (high - low) / (seconds * step) <= (most if unit == "Y" else most * 0.8):
                kind = f"datetime64[{unit}]"
                first, last = (int(np.datetime64(int(end), "s").astype(kind).astype(int)) for end in (low, high))
                dates = np.arange(first - first % step, last + 1, step).astype(kind)
                places = dates.astype("datetime64[s]").astype(float)
                return [(float(at), str(date)) for at, date in zip(places, dates, strict=True) if low <= at <= high]
    return []
