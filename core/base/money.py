"""One way to show a study's amounts. It changes only how a result is written, and never its values."""

import math
import re
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from core.base.charts import Axis, Bars, Chart
from core.base.formatting import SIZES, decimals_for, fixed, number, short_amount
from core.base.result import Column, Figure, Result, Table

UNITS = (("", "In full"), ("k", "Thousands"), ("m", "Millions"), ("bn", "Billions"))
_LONG_TABLE = 30
_COUNTED = "scenario|loan|row|day|year|loss|position|period|move|path|draw|point|obligor|time|event|refit|pair"
# A number is taken for an amount only after words that introduce one, so that "Rates 6m" stays a name.
_AMOUNT = re.compile(
    r"((?:^|[(+−]|[:·] |\b(?:is|of|to|from|and|by|at|up|down|loses|gains|VaR|ES|[A-Z]{3}) )|± )"
    r"(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:\.\d+)?(?=m\b|bn\b)|(?<=± )\d+(?:\.\d+)?)(m\b|bn\b)?"
    rf"(?![\w%]|[.,]\d| (?:\w+ )?(?:{_COUNTED}))"
)
_MONEY_AXIS = re.compile(r"\b(?:loss|capital|VaR|ES|exposure)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Money:
    """`suffix` is a key of `UNITS`. A `rough` result rests on estimates whose uncertainty allows three digits at most.

    A scaled amount always keeps its suffix, so it stays true wherever it is shown.
    """

    currency: str = ""
    suffix: str = ""
    rough: bool = False

    @property
    def unit(self) -> str:
        """Such as "EUR m"."""
        return f"{self.currency} {self.suffix}".strip()

    def label(self, what: str) -> str:
        """For an axis, whose ticks carry the suffix."""
        return f"{what} in {self.currency}" if self.currency else what

    def _suffix_for(self, size: float) -> str:
        """An amount under a hundredth of the unit is written in full, and not as 0.0003m."""
        suffix = self.suffix or ("m" if self.rough and size >= 1e7 else "")
        return suffix if size >= SIZES[suffix] / 100 else ""

    def short(self, value: float, digits: int = 3) -> str:
        """Such as "468m"."""
        if not (self.suffix and math.isfinite(value)):
            return short_amount(value, digits)
        suffix = self._suffix_for(abs(value))
        return number(float(f"{value:.{digits}g}") / SIZES[suffix], digits) + suffix if value else "0"

    def amount(self, value: float) -> str:
        """Such as "EUR 468m"."""
        return f"{self.currency} {self.short(value)}".strip()

    def change(self, value: float, largest: float) -> str:
        """One of several steps, all to the decimals that give the `largest` three digits."""
        suffix = self._suffix_for(largest) if self.suffix else "m" * (largest >= 1e6)
        return "+" * (value > 0) + fixed(value / SIZES[suffix], decimals_for(largest / SIZES[suffix], 3)) + suffix

    def in_text(self, text: str) -> str:
        """The amounts of a headline in this unit, to three digits at most. What stands in quotes is a name."""

        def rewritten(found: re.Match[str]) -> str:
            before, written, suffix = found.groups()
            value = float(written.replace(",", "")) * SIZES[suffix or ""]
            if not (self._suffix_for(value) if self.suffix else value >= 1000):
                return found[0]
            digits = re.sub(r"\D", "", written).lstrip("0")
            return before + self.short(value, 3 if len(digits if suffix else digits.rstrip("0")) > 2 else 2)

        if not (self.suffix or self.rough):
            return text
        return '"'.join(each if at % 2 else _AMOUNT.sub(rewritten, each) for at, each in enumerate(text.split('"')))

    def figures(self, figures: tuple[Figure, ...]) -> tuple[Figure, ...]:
        return tuple(Figure(each.label, self.in_text(each.value), self.in_text(each.detail)) for each in figures)

    def table(self, table: Table) -> Table:
        """Amounts share their decimals where that leaves each column two digits, and an error has its figure's."""
        if "detail" in table.values and self.suffix:  # the findings of a review
            table = replace(
                table, values=table.values | {"detail": np.array([*map(self.in_text, table["detail"].tolist())], str)}
            )
        errors = {column.error: column.key for column in reversed(table.columns) if column.error}
        sizes = {c.key: _sizes(table, c) for c in table.columns if _is_money(c) and c.key not in errors}
        sizes = {key: own for key, own in sizes.items() if own[0]}
        if not sizes or not (self.suffix or self.rough):
            return table
        usual, rounding = float(np.median([largest for largest, _ in sizes.values()])), {}
        for key, (largest, middle) in sizes.items():
            suffix = self._suffix_for(usual) if self._suffix_for(max(largest, usual / 100)) or not self.suffix else ""
            if suffix or self.rough:
                wanted = [
                    (usual, 3 if self.rough or usual < SIZES[suffix] else 4),
                    (largest, 2),
                    *[(middle, 2)] * (len(table) > _LONG_TABLE),
                ]
                decimals = max(decimals_for(size / SIZES[suffix], digits) for size, digits in wanted)
                most = decimals_for(usual / SIZES[suffix], 6)
                rounding[key] = suffix, max(min(decimals, most), 0) if suffix else min(decimals, most), self.currency
        rounding |= {error: rounding[key] for error, key in errors.items() if key in rounding}
        return replace(table, columns=tuple(replace(c, rounding=rounding.get(c.key)) for c in table.columns))

    def chart(self, chart: Chart) -> Chart:
        def axis(own: Axis) -> Axis:
            is_money = own.format == "number" and not own.categories and _MONEY_AXIS.search(own.label)
            return replace(own, suffix=self.suffix) if is_money else own

        layers = (
            replace(x, texts=tuple(map(self.in_text, x.texts))) if isinstance(x, Bars) else x for x in chart.layers
        )
        return replace(chart, x=axis(chart.x), y=axis(chart.y), layers=tuple(layers))

    def result(self, result: Result) -> Result:
        if not (self.suffix or self.rough):
            return result
        return replace(
            result,
            headline=self.in_text(result.headline),
            figures=self.figures(result.figures),
            tables={key: self.table(table) for key, table in result.tables.items()},
            charts={key: self.chart(chart) for key, chart in result.charts.items()},
        )


def _is_money(column: Column) -> bool:
    return column.format == "amount" and column.key != "quantity"


def _sizes(table: Table, column: Column) -> tuple[float, float]:
    """The largest and the median. A long table is judged by a sample."""
    values = np.abs(table[column.key][:: len(table) // 2000 + 1])
    values = values[np.isfinite(values) & (values > 0)]
    return (float(values.max()), float(np.median(values))) if len(values) else (0.0, 0.0)
