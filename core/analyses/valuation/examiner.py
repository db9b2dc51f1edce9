"""How a review examines the valuation of a book."""

import numpy as np

from core.analyses.shared.books import opened
from core.analyses.valuation.kind import ValuationSettings
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Line, Points
from core.base.errors import InputError
from core.base.formatting import counted, percent
from core.base.result import Column, Table
from core.books.revaluation import ValuedBook
from core.validation.checks import Measure
from core.validation.examiner import Examiner

RECENT, FEWEST = 250, 20
_STILL = (
    Column("variable", "Factor", "text"),
    Column(
        "share",
        "Moves of exactly 0",
        "percent",
        "The share of the recent moves in which the price did not change.",
        decimals=1,
    ),
)


class ValuationExaminer(Examiner[ValuationSettings]):
    """It examines the prices behind the values, and whether the sensitivities describe the book."""

    checks = ("warnings", "stale_prices", "sensitivities")

    def _recent(self) -> tuple[ValuedBook, Array]:
        book = opened(self.context.book(self.settings.book).settings, self.context).valued
        moves = book.market.history.values[-RECENT:]
        if len(moves) < FEWEST or not moves.size:
            raise InputError(f"The book's factors have fewer than {FEWEST} past moves.")
        return book, moves

    def check_stale_prices(self) -> Measure:
        book, moves = self._recent()
        shares = np.mean(moves == 0, axis=0)
        order = np.argsort(-shares, kind="stable")
        names, worst = np.array(book.market.factors)[order], float(shares[order[0]])
        table = Table.of("Unchanged prices", _STILL, {"variable": names, "share": shares[order]})
        span = f"the last {counted(len(moves), 'move')}"
        detail = (
            f"The price of {names[0]} did not change in {percent(worst)} of {span}."
            if worst
            else f"Every factor changed in each of {span}."
        )
        return Measure(worst, detail, table)

    def check_sensitivities(self) -> Measure:
        """The root mean square of what the exposures leave unexplained, over that of the loss."""
        book, moves = self._recent()
        full, linear = book.losses(moves)[:, 0], -moves @ book.exposures[0]
        if not (size := float(np.linalg.norm(full))):
            raise InputError("The book's value does not move.")
        share, ends = float(np.linalg.norm(full - linear)) / size, np.array([linear.min(), linear.max()])
        layers = (Line(ends, ends, colour="muted", dash="dashed", width=1.0), Points(linear, full))
        chart = Chart("Loss in each past move", Axis("From the exposures"), Axis("By full revaluation"), layers)
        span = f"the last {counted(len(moves), 'move')}"
        detail = f"The first-order sensitivities miss {percent(share, 2)} of the losses in {span}."
        return Measure(share, detail, chart=chart)


EXAMINER = ValuationExaminer
