"""The settings of a `tail_fit` analysis."""

from typing import Annotated

from core.analyses.shared.tails import SIDES, DaysPerYear, Units, Years
from core.base.errors import InputError
from core.base.settings import Setting
from core.extremes import periods
from core.study.settings import USUAL_INTERVAL, AnalysisSettings, IntervalLevel, Levels, Variables, check_distinct


class TailFitSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()
    side: Annotated[str, Setting("Side", "Falls hurt a long position, and rises a short one.", choices=SIDES)] = "lower"
    block: Annotated[
        int | str | None, Setting("Block", "Fit a GEV to the extreme of each block of rows, or calendar period.")
    ] = None
    threshold: Annotated[
        float | None, Setting("Threshold", "Fit a GPD to the magnitudes above this. If left out, to the worst 5%.")
    ] = None
    thresholds: Annotated[
        dict[str, float], Setting("Threshold by variable", "Thresholds that replace the common one.")
    ] = {}
    decluster: Annotated[
        int,
        Setting(
            "Decluster", "A cluster ends after so many quiet rows, and only its peak counts.", 0, 10_000, unit="rows"
        ),
    ] = 0
    days_per_year: DaysPerYear = None
    levels: Levels = (0.99, 0.999)
    years: Years = (5.0, 10.0, 25.0, 50.0, 75.0, 100.0)
    span: Annotated[
        int | None,
        Setting(
            "Largest moves of", "Give the distribution of the ten largest moves in so many rows.", 1, 100_000,
            unit="rows", stage="evaluate",
        ),
    ] = None  # fmt: skip
    units: Units = {}
    interval_level: IntervalLevel = USUAL_INTERVAL

    def check(self) -> None:
        check_distinct(self.variables)
        periods.check_block(self.block)
        if self.block is not None and (self.threshold is not None or self.thresholds or self.decluster):
            raise InputError("Give either block, or threshold and decluster, not both.")
        if not self.years:
            raise InputError("years needs at least one return period.")
