"""The settings of a backtest."""

from typing import Annotated, Literal

from core.analyses.base import Levels, Scenarios
from core.analyses.market.settings import Holdings
from core.errors import InputError
from core.settings import Setting


class BacktestSettings(Holdings, frozen=True):
    levels: Levels = (0.99,)
    scenarios: Scenarios = 20_000
    source: Annotated[
        Literal["models", "columns"],
        Setting(
            "Forecasts",
            "Replay Cotail's models, or test another system's figures.",
            choices=(("models", "Replay models"), ("columns", "Imported columns")),
        ),
    ] = "models"
    window: Annotated[
        int, Setting("Window", "Rows that each fit uses; the least, if expanding.", 50, 1e7, unit="rows")
    ] = 500
    expanding: Annotated[bool, Setting("Expanding window", "Use every earlier row.")] = False
    refit: Annotated[int, Setting("Refit every", "Volatility is still updated on every row.", 1, 1e7, unit="rows")] = 20
    days: Annotated[
        int | None, Setting("Test the last", "Left out, all rows after the first window.", 1, 1e7, unit="rows")
    ] = None
    pnl: Annotated[str | None, Setting("P&L", "The column of profit and loss: a loss is negative.")] = None
    var: Annotated[tuple[str, ...], Setting("VaR", "One column of forecasts for each model.")] = ()
    es: Annotated[dict[str, str], Setting("ES", "The column of ES forecasts that goes with a VaR column.")] = {}
    negative_var: Annotated[
        bool, Setting("VaR is written negative", "The file gives VaR and ES the sign of a loss.")
    ] = False
    day_ahead: Annotated[
        bool, Setting("VaR is for the next row", "Each row's VaR was computed at its close, for the P&L of the next.")
    ] = False

    def check(self) -> None:
        super().check()
        if self.scenarios > 1_000_000:
            raise InputError("scenarios may be at most 1,000,000 in a backtest, which draws them at every refit.")
