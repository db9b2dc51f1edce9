"""The settings of a backtest."""

import datetime
from typing import Annotated, Literal

from core.analyses.shared.holdings import Holdings
from core.base.errors import InputError
from core.base.settings import Setting
from core.study.settings import Levels, Scenarios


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
        int,
        Setting(
            "Estimation window",
            "The rows that each fit uses. An expanding window starts at this size.",
            50,
            1e7,
            unit="rows",
        ),
    ] = 500
    expanding: Annotated[bool, Setting("Expanding window", "Use every earlier row.")] = False
    refit: Annotated[
        int,
        Setting(
            "Refit every",
            "The rows between two fits of the model. Volatility is still updated on every row.",
            1,
            1e7,
            unit="rows",
        ),
    ] = 20
    days: Annotated[
        int | None,
        Setting(
            "Test the last",
            "The number of rows to test. Left out, all those after the first window.",
            1,
            1e7,
            unit="rows",
        ),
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

    start: Annotated[datetime.date | None, Setting("From", "The first day tested.")] = None
    end: Annotated[datetime.date | None, Setting("To", "The last day tested.")] = None
    desk: Annotated[str | None, Setting("Desk", "The part of the book that is tested.")] = None
    risk_theoretical: Annotated[
        str | None, Setting("Model's P&L", "The column of risk-theoretical P&L, for the P&L attribution test.")
    ] = None
    hypothetical: Annotated[
        str | None, Setting("Hypothetical P&L", "What the model's P&L is compared with. If left out, the P&L.")
    ] = None

    def check(self) -> None:
        super().check()
        if self.start and self.end and self.start > self.end:
            raise InputError(f"start ({self.start}) is after end ({self.end}).")
        if self.book is None and self.desk is not None:
            raise InputError("desk needs a book.")
        if self.book is not None and self.source == "columns":
            raise InputError("Imported forecasts are columns of a dataset (data), not of a book.")
        if self.scenarios > 1_000_000:
            raise InputError("scenarios may be at most 1,000,000 in a backtest, which draws them at every refit.")
