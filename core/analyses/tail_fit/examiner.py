"""How a review examines a tail fit."""

import math

from core.analyses.tail_fit.settings import TailFitSettings
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import level, number
from core.base.result import Result
from core.extremes.tails import Tail, threshold_at
from core.fitting.margin_fit import MarginFit
from core.market.backtests import kupiec
from core.validation.challengers import Challenger, Headline
from core.validation.checks import Measure
from core.validation.examiner import SeriesExaminer
from core.validation.subjects import Subject


class TailExaminer(SeriesExaminer[TailFitSettings]):
    """The headline is the first variable's VaR at the highest level."""

    checks = ("gaps", "warnings", "serial", "margins", "stable_scale", "sensitivity", "second_method", "backtest")

    def _magnitudes(self) -> Array:
        return self.observed.values[:, 0] * (-1.0 if self.settings.side == "lower" else 1.0)

    def _stand_alone(self) -> Subject[TailFitSettings]:
        return self.subject.changed(variables=self.observed.variables[:1], thresholds={})

    def margin_fits(self) -> list[tuple[str, MarginFit, Array]]:
        tails: dict[tuple[str, str], Tail] = self.fitted().tails
        own = [(name, tail) for (name, side), tail in tails.items() if side == self.settings.side]
        return [(name, tail.fit, tail.peaks - tail.threshold) for name, tail in own]

    def headline(self, result: Result) -> Headline:
        table = result.tables["risk"]
        row = max(table.where(table["variable"] == table["variable"][0]).rows(), key=lambda row: row["level"])
        return Headline(f"{level(row['level'])} VaR of {row['variable']}", row["var"] or math.nan)

    def challengers(self) -> list[Challenger]:
        alone, x = self._stand_alone(), self._magnitudes()
        if self.settings.block is not None:
            return [(f"Blocks of {rows}", self.variant(alone, block=rows)) for rows in (11, 22, 44, 66)]
        shares = (0.1, 0.05, 0.025, 0.01)
        return [
            (f"The worst {level(share)}", self.variant(alone, f"threshold = {number(at, 3)}", threshold=at))
            for share, at in ((share, threshold_at(x, share)) for share in shares)
        ]

    def check_second_method(self) -> Measure:
        by_blocks = self.settings.block is None
        other = self.variant(self._stand_alone(), block=22 if by_blocks else None, threshold=None, decluster=0)
        method = "block maxima" if by_blocks else "peaks over a threshold"
        return self.against(self.headline(self.result), method, other(self.context.progress))

    def check_backtest(self) -> Measure:
        figure, x, top = self.headline(self.result), self._magnitudes(), max(self.settings.levels)
        if math.isnan(figure.value):
            raise InputError("There is no VaR to test.")
        passed, expected = (x > figure.value).sum(), len(x) * (1.0 - top)
        detail = f"In the sample, {passed} values exceed the {figure.label}, with {expected:.1f} expected."
        return Measure(kupiec(x > figure.value, top).p_value, detail)


EXAMINER = TailExaminer
