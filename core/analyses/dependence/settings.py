"""The settings of a `dependence` analysis."""

from typing import Annotated

from core.base.errors import InputError
from core.base.settings import Setting
from core.dependence.measures import MEASURES
from core.study.settings import USUAL_INTERVAL, AnalysisSettings, IntervalLevel, Seed, Variables, check_distinct


class DependenceSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()
    measure: Annotated[
        str,
        Setting(
            "Heat map",
            "The measure of dependence that the heat map shows.",
            choices=tuple((m.key, m.label) for m in MEASURES),
            stage="display",
        ),
    ] = "kendall"
    pair: Annotated[
        tuple[str, ...], Setting("Pair", "The pair studied in depth. Empty takes the most dependent.", stage="evaluate")
    ] = ()
    tail: Annotated[
        float | None,
        Setting(
            "Tail", "Where tail dependence is read. Automatic is the √n most extreme rows.", 1e-6, 0.5, percent=True
        ),
    ] = None
    window: Annotated[
        int | None,
        Setting(
            "Rolling window", "The rows in each rolling τ. Automatic is 250, or a quarter of all.", 10, stage="evaluate"
        ),
    ] = None
    bootstrap: Annotated[
        int,
        Setting(
            "Resamples",
            "The number of resamples for the intervals and the tests by shuffling; 0 for none.",
            0,
            100_000,
            stage="evaluate",
        ),
    ] = 199
    block: Annotated[
        int | None,
        Setting("Block", "Rows resampled together. Automatic is ∛n for a series, else 1.", 1, stage="evaluate"),
    ] = None
    seed: Seed = 1
    interval_level: IntervalLevel = USUAL_INTERVAL

    def check(self) -> None:
        check_distinct(self.variables)
        if self.pair and (len(self.pair) != 2 or self.pair[0] == self.pair[1]):
            raise InputError("pair must name two different variables.")
        if 0 < self.bootstrap < 39:
            raise InputError("bootstrap must be 0, or at least 39 for an interval.")

    def with_variables(self, variables: tuple[str, ...]) -> "DependenceSettings":
        return self.changed(variables=variables, pair=self.pair if set(self.pair) <= set(variables) else ())
