"""`valuation`: what a book is worth, and what it is exposed to."""

import numpy as np

from core.analyses.shared.books import gap_notices, limit_notices, opened, short_history
from core.base.formatting import counted, number
from core.base.result import Column, Figure, Result, Table
from core.books.opening import OpenBook
from core.books.settings import BookSettings
from core.data.dataset import Dataset
from core.study.context import Context
from core.study.kind import Kind
from core.study.settings import AnalysisSettings, BookName

_FIGURES = (
    Column("value", "Value", "amount", "The market value in the book's currency. A bond's includes accrued interest."),
    Column("dv01", "DV01", "amount", "The loss if every curve rises by one basis point."),
    Column("vega", "Vega", "amount", "The gain if every volatility rises by one point."),
)
_DESK, _VARIABLE = Column("desk", "Desk", "text"), Column("variable", "Factor", "text")
_EXPOSURE = Column(
    "exposure", "Exposure", "amount", "The first-order sensitivity: the change in value for a move of 1 in the factor."
)
_PER = Column("move", "Per", "text", "What a move of 1 is.")
POSITIONS = (
    Column("name", "Position", "text"),
    _DESK,
    Column("type", "Type", "text", "The kind of instrument."),
    Column("currency", "Held in", "text", "The currency in which the position is held."),
    Column("quantity", "Quantity", "amount", "The number of units that is held. A short position is negative."),
    *_FIGURES,
    Column("row", "Row", "count", "In the file, or among the typed positions.", hidden=True),
)
FACTORS = (
    _VARIABLE,
    Column("level", "Level", help="The factor's price, yield or volatility on the valuation date.", digits=6),
    _EXPOSURE,
    _PER,
)
_MOVES = dict.fromkeys(("log_return", "simple_return", "none"), "100%")


class ValuationSettings(AnalysisSettings, frozen=True):
    book: BookName = None

    def check(self) -> None:
        self.refuse_beside_book()


class Valuation(Kind[ValuationSettings, None]):
    settings = ValuationSettings
    fit_share = 0.0

    def propose(self, name: str | None, dataset: Dataset | None) -> ValuationSettings:
        return ValuationSettings()

    def revaluations(self, settings: ValuationSettings) -> int:
        return 10

    def fit(self, settings: ValuationSettings, context: Context) -> None:
        return None

    def evaluate(self, settings: ValuationSettings, fitted: None, context: Context) -> Result:
        return value_book(context.book(settings.book).settings, context)


def value_book(settings: BookSettings, context: Context) -> Result:
    book = opened(settings, context)
    valued, tables = book.valued, _tables(book)
    whole, rows, currency = tables["desks"].rows()[0], book.valued.rows, valued.currency
    headline = f"The book of {counted(len(rows), 'position')} is worth {currency} {number(whole['value'])}"
    long, short = (number(values.sum()) for values in (valued.values.clip(min=0), -valued.values.clip(max=0)))
    figures = (
        Figure(
            f"Value in {currency}" if currency else "Value", number(whole["value"]), f"{long} long and {short} short"
        ),
        Figure("DV01", number(whole["dv01"]), "loss if curves rise 1 bp"),
        Figure("Vega", number(whole["vega"]), "change if volatility rises 1 point"),
        Figure("Factors", f"{len(valued.market.factors):,}", f"{counted(len(valued.market.history), 'past move')}"),
    )
    notices = (
        *book.notices,
        *limit_notices(settings, valued.desks.names),
        *short_history(book, False),
        *gap_notices(book),
    )
    headline = headline.replace("  ", " ") + f" on {book.date}" * bool(book.date)
    return Result(headline, figures, tables, notices=notices, parts={"currency": currency, "date": book.date})


def _tables(book: OpenBook) -> dict[str, Table]:
    valued, market = book.valued, book.valued.market
    figures = {"value": valued.values + 0.0, "dv01": valued.dv01() + 0.0, "vega": valued.vega()}
    desks = {"desk": valued.desks.names} | {key: valued.desks.members @ each for key, each in figures.items()}
    steps = {1.0: "1", 0.01: "point", 1e-4: "bp"}
    factors = {
        "variable": market.factors,
        "level": np.where(market.transforms == "none", np.nan, market.levels),
        "move": [_MOVES.get(each, steps[scale]) for each, scale in zip(market.transforms, market.scales, strict=True)],
        "exposure": valued.exposures[0],
    }
    desk, factor = np.nonzero(valued.exposures)
    exposures = {
        "desk": np.array(valued.desks.names)[desk],
        "variable": np.array(market.factors)[factor],
        "move": np.array(factors["move"])[factor],
    }
    return {
        "desks": Table.of("Desks", (_DESK, *_FIGURES), desks),
        "positions": Table.of("Positions", POSITIONS, valued.rows.cells | figures),
        "factors": Table.of("Factors", FACTORS, factors),
        "exposures": Table.of(
            "Exposures by desk",
            (_DESK, _VARIABLE, _EXPOSURE, _PER),
            exposures | {"exposure": valued.exposures[desk, factor]},
        ),
    }


KIND = Valuation()
