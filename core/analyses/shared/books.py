"""The books of a study, opened once for all the analyses that rest on them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from core.base.arrays import Array
from core.base.cache import Work
from core.base.errors import InputError
from core.base.formatting import counted, listed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.books.history import as_dataset, gaps, late_starters, proxy_offer
from core.books.opening import OpenBook, open_book, read_rows
from core.books.revaluation import ValuedBook
from core.books.rows import Findings, Rows
from core.books.settings import BookSettings
from core.data.sample import Sample, take_sample
from core.data.table import date_text
from core.market.scenarios import Scenarios, sweep
from core.market.windows import Estimation, cut
from core.study.context import Context
from core.study.study import Book


def book_rows(settings: BookSettings, context: Context, findings: Findings) -> Rows:
    return read_rows(None if settings.data is None else context.dataset(settings.data), settings.positions, findings)


def opened(settings: BookSettings, context: Context, keep_expired: bool = False) -> OpenBook:
    def work() -> OpenBook:
        if settings.market is None:
            raise InputError("Choose the book's market data (market).")
        findings = Findings(settings)
        return open_book(
            book_rows(settings, context, findings), context.dataset(settings.market), findings, keep_expired
        )

    return context.remember(("book", context.study.fingerprint(Book("", settings), "fit"), keep_expired), work)


def past_losses(book: ValuedBook, moves: Array, context: Work) -> Array:
    """Of today's positions under each of these moves."""

    def work() -> Array:
        return np.asarray(sweep(Scenarios.listed(moves), book.losses, book.batch, context.progress).losses[0])

    return context.remember(("past losses", *book.key, moves), work)


def checked_window(book: OpenBook, rows: slice) -> Sample:
    """With the notices about its own rows of the market data, and none about those that it does not use."""
    history, table = book.valued.market.history, book.factors.table
    window = cut(history, rows)
    if history.dates is not None and table.dates is not None:
        first = history.dates[rows.start - 1] if rows.start else table.dates[0]
        complete = ~np.any([table[name].missing for name in history.variables], axis=0)
        table = table.take(
            (table.dates >= max(first, table.dates[complete][0])) & (table.dates <= history.dates[rows][-1])
        )
    return replace(window, notices=take_sample(as_dataset(table, book.factors.recipe), history.variables).notices)


def short_history(book: OpenBook, wanted: bool) -> Iterator[Notice]:
    """`wanted` says that the analysis asked for moves from before the start."""
    late, lost = late_starters(book.factors.table)
    if len(lost) > 20:
        history = book.valued.market.history
        assert history.dates is not None
        text = (
            f"The history of {listed(late, 3)} starts late, so that of the whole book starts on "
            f"{date_text(history.dates[0])}, with {counted(len(history), 'move')}. The other factors go back to "
            f"{date_text(lost[0])}."
        )
        offer = proxy_offer(late, lost[0], book.dataset, book.settings)
        yield (warning if wanted or len(history) < min(len(lost), 1000) else info)("short_history", text, *offer)


def gap_notices(book: OpenBook, start: object = None, end: object = None) -> Iterator[Notice]:
    """Of the gaps between these dates. A gap may hide the very days that a stressed VaR is looking for."""
    first, last = np.datetime64(str(start or "0001-01-01")[:10]), np.datetime64(str(end or "9999-01-01")[:10])
    found = [gap for gap in gaps(book.factors.table) if gap[2] >= first and gap[1] <= last]
    if found:
        names, since, until = max(found, key=lambda gap: gap[2] - gap[1])
        more = f" There {'is' if len(found) == 2 else 'are'} {counted(len(found) - 1, 'shorter gap')}." * (
            len(found) > 1
        )
        text = f"There is no value of {listed(names, 3)} from {date_text(since)} to {date_text(until)}"
        offer = proxy_offer(names, since, book.dataset, book.settings)
        yield warning("gap_in_history", f"{text}, so the whole book has no daily moves then.{more}", *offer)


def window_rows(estimation: Estimation, book: OpenBook, losses: Callable[[], Array], level: float) -> slice:
    """A refusal names any short history that is behind it."""
    try:
        return estimation.rows_of(book.valued.market.history, losses, level)
    except InputError as error:
        for notice in short_history(book, True):
            raise Refusal(f"{error} {notice.text}", *notice.remedies) from None
        raise


def limit_notices(settings: BookSettings, desks: tuple[str, ...]) -> list[Notice]:
    if not (lost := [name for name in settings.limits if name not in desks]):
        return []
    kept = {name: limit for name, limit in settings.limits.items() if name in desks}
    text = f"There is a limit on {listed(lost)}, but the book has no such desk."
    return [warning("unknown_desk", text, Remedy("Remove it", {"limits": kept}, "book"))]
