"""The settings of a `pd_backtest` analysis."""

from typing import Annotated

from core.base.settings import Setting
from core.study.settings import AnalysisSettings, Seed


class PdBacktestSettings(AnalysisSettings, frozen=True):
    pds: Annotated[
        dict[str, float],
        Setting("PDs", "The one-year PD of each grade; 0 leaves it out.", 0.0, 1.0, True, stage="evaluate"),
    ] = {}
    correlation: Annotated[
        float | None,
        Setting(
            "Asset correlation", "Left out, Basel's corporate value for each PD.", 0.0, 0.99, True, stage="evaluate"
        ),
    ] = None
    seed: Seed = 1
