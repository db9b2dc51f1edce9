"""The settings of a `market_risk` analysis."""

from collections.abc import Mapping
from typing import Annotated

from core.analyses.shared.holdings import Holdings, Portfolio
from core.base.errors import InputError
from core.base.parts import Part, check_labels
from core.base.settings import Setting
from core.books.settings import Position
from core.joint.fitting import check_parts
from core.risk.positions import MAIN
from core.study.settings import IntervalLevel

MOST_PORTFOLIOS = 20
MOST_LOSSES = 100_000_000


class MarketRiskSettings(Holdings, frozen=True):
    portfolios: Annotated[
        dict[str, Portfolio],
        Setting("Portfolios", "More portfolios, each with positions and gamma.", stage="evaluate", ordered=True),
    ] = {}
    other_margins: Annotated[
        tuple[Part, ...], Setting("Other margins", "Each is tried for all variables, under every copula.")
    ] = ()
    horizon: Annotated[
        int,
        Setting(
            "Horizon",
            "The holding period, in rows of the data. Beyond one, whole paths are simulated.",
            1,
            1000,
            unit="rows",
            stage="evaluate",
        ),
    ] = 1
    block: Annotated[
        int, Setting("GEV block", "Periods in each block of the GEV method.", 2, 1000, stage="evaluate")
    ] = 22
    uncertainty: Annotated[
        bool, Setting("Parameter uncertainty", "Refit the model to resampled data, for an interval.", stage="evaluate")
    ] = False
    replicates: Annotated[
        int,
        Setting(
            "Resamples",
            "The number of refits behind the interval for parameter uncertainty.",
            40,
            10_000,
            stage="evaluate",
        ),
    ] = 200
    interval_level: IntervalLevel = 0.9
    trades: Annotated[
        str | None,
        Setting("Trades", "A dataset of positions to add, with the book's columns.", stage="evaluate", role="dataset"),
    ] = None
    typed_trades: Annotated[
        tuple[Position, ...], Setting("Typed trades", "More positions to add.", stage="evaluate")
    ] = ()
    overlapping: Annotated[
        bool,
        Setting(
            "Overlapping periods", "Methods with no copula take a past move that ends on every row.", stage="evaluate"
        ),
    ] = False
    previous: Annotated[
        str | None,
        Setting(
            "Earlier book",
            "An earlier book of the study. The change in VaR and ES since then is split by its causes.",
            stage="evaluate",
            role="book",
        ),
    ] = None

    def check(self) -> None:
        super().check()
        if self.book is None and (self.trades or self.typed_trades or self.previous):
            raise InputError(
                "Trades (trades) and an earlier book (previous) need a book. Turn the typed positions into one."
            )
        check_parts((), self.other_margins)
        check_labels(self.other_margins)
        if MAIN in self.portfolios and (self.positions or self.gamma):
            raise InputError(f'portfolios cannot hold one called "{MAIN}": that is the name of positions.')
        if len(self.books()) > MOST_PORTFOLIOS:
            raise InputError(f"One analysis takes at most {MOST_PORTFOLIOS} portfolios.")
        if len(self.books()) * self.scenarios > MOST_LOSSES:
            raise InputError(f"Portfolios × scenarios may be at most {MOST_LOSSES:,}.")

    def books(self) -> dict[str, Portfolio]:
        main = super().books() if self.positions or self.gamma or not self.portfolios else {}
        return {**main, **self.portfolios}

    def with_books(self, books: Mapping[str, Portfolio]) -> dict[str, object]:
        main = books.get(MAIN, Portfolio())
        others = {name: book for name, book in books.items() if name != MAIN}
        return {"positions": main.positions, "gamma": main.gamma, "portfolios": others}
