"""What market risk and its backtest rest on: the past moves, the window among them, and what is held."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.shared.books import checked_window, gap_notices, opened, past_losses, short_history, window_rows
from core.analyses.shared.holdings import Holdings
from core.analyses.shared.positions import book_of, market_moves, unit_prices
from core.base.arrays import Array
from core.base.formatting import counted
from core.base.notices import Notice, warning
from core.books.opening import OpenBook
from core.data.sample import Sample
from core.data.table import date_text
from core.market.windows import cut
from core.risk.positions import Portfolios
from core.study.context import Context


@dataclass(frozen=True, eq=False)
class Basis:
    """`history` has all the moves up to the valuation date, and `window` those at `rows`."""

    history: Sample
    rows: slice
    window: Sample
    book: OpenBook | None


def held_today(settings: Holdings, history: Sample | None, book: OpenBook | None) -> Portfolios:
    if book:
        return book.valued
    held = book_of(settings, settings.variables if history is None else history.variables, history)
    prices = unit_prices(settings, history)
    return held if prices is None else held.at_prices(prices[-1])


def basis_of(settings: Holdings, context: Context) -> Basis:
    book = opened(context.book(settings.book).settings, context) if settings.book is not None else None
    history = book.valued.market.history if book else market_moves(settings, context.dataset(settings.data))

    def losses() -> Array:
        if book:
            return past_losses(book.valued, history.values, context)
        return held_today(settings, history, None).losses(history.values)[:, 0]

    asked, level = settings.estimation, settings.ordered_levels[-1]
    rows = window_rows(asked, book, losses, level) if book else asked.rows_of(history, losses, level)
    window = checked_window(book, rows) if book else cut(history, rows)
    notices = (*window.notices, *_window_notices(settings, history, rows, book))
    return Basis(history, rows, replace(window, notices=notices), book)


def _window_notices(settings: Holdings, history: Sample, rows: slice, book: OpenBook | None) -> Iterator[Notice]:
    asked, dates = settings.estimation, history.dates
    early = bool(asked.start and dates is not None and dates[0] > np.datetime64(asked.start) + 7)
    late = bool(asked.end and dates is not None and dates[-1] < np.datetime64(asked.end) - 7)
    if short := (asked.rows or 0) > len(history):
        yield warning(
            "short_window", f"The window has {counted(len(history), 'move')}, not the {asked.rows:,} asked for."
        )
    if dates is not None and (early or late):
        span = f"from {date_text(dates[rows][0])} to {date_text(dates[rows][-1])}"
        yield warning(
            "short_window", f"The window runs only {span}: there are no other moves up to the valuation date."
        )
    if book and dates is not None:
        yield from gap_notices(book, dates[rows][0] if asked.rows else asked.start, asked.end)
    if book and (short or early or not (asked.rows or asked.start)):
        yield from short_history(book, short or early)
