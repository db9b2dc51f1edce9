"""The headline model's figures for other books: with trades added, and against an earlier book."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from core.analyses.market_risk.evaluate import Run, headline_model
from core.analyses.market_risk.fit import Cell, Grid, Model, fit_models
from core.analyses.shared.books import book_rows, gap_notices, opened, past_losses, window_rows
from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.formatting import listed
from core.base.notices import Notice, Refusal, info, warning
from core.base.result import Column, Result, Table
from core.books.matching import Variables, match
from core.books.opening import OpenBook, open_book, read_rows
from core.books.revaluation import ValuedBook
from core.books.rows import Findings, Rows
from core.books.valuing import valued_in
from core.copulas.following import following_variables
from core.data.sample import Sample
from core.market.windows import cut, dated_rows
from core.study.context import Context

CAUSES = {"positions": "Positions", "market": "Market", "window": "Estimation window"}
_LEVEL = Column("level", "Level", "level")
WHAT_IF = (
    _LEVEL,
    *(
        Column(
            f"{key}_{when}",
            f"{name} {when}",
            "amount",
            f"The {name} of the book without the trades and with them, and the difference.",
        )
        for key, name in (("var", "VaR"), ("es", "ES"))
        for when in ("before", "after", "change")
    ),
)
CHANGE = (
    _LEVEL,
    Column("cause", "Cause", "text", hidden=True),
    Column(
        "title",
        "Cause",
        "text",
        "What changed: the positions, the market levels on the valuation date, or the past moves that are used.",
    ),
    Column("var", "Change of VaR", "amount", "The part of the change in VaR that is due to this cause."),
    Column("es", "Change of ES", "amount", "The part of the change in ES that is due to this cause."),
    Column("var_before", "Earlier VaR", "amount", hidden=True),
    Column("es_before", "Earlier ES", "amount", hidden=True),
)


def answers(run: Run, today: Result, context: Context) -> tuple[dict[str, Table], list[Notice]]:
    settings, model, tables = run.settings, headline_model(run), {}
    now, notices = np.column_stack([today.tables["model_risk"][key] for key in ("var", "es")]), list[Notice]()
    if settings.trades or settings.typed_trades:
        with located("Trades"):
            after = _with_trades(run, model, notices, context.part(0.0, 0.3))
        rows = np.column_stack([settings.ordered_levels, *np.stack([now, after, after - now], axis=-1).swapaxes(0, 1)])
        tables["what_if"] = Table.of("What if", WHAT_IF, dict(zip((c.key for c in WHAT_IF), rows.T, strict=True)))
    if settings.previous is not None:
        try:
            tables["change"] = _change(run, model, now, notices, context.part(0.3, 1.0))
        except Refusal as error:  # its remedies would edit today's book
            raise InputError(f"The change from the earlier book cannot be explained. {error}") from None
    return tables, notices


def _figures(run: Run, model: Model, books: Sequence[ValuedBook], window: Sample, context: Context) -> Array:
    """VaR and ES at each level, of books in one market taken together, with the model fitted to `window`."""
    grid = run.grid
    assert grid.sample is not None
    if window.variables != grid.variables or not np.array_equal(window.values, grid.sample.values):
        grid = _refitted(run, model, window, context.part(0.0, 0.3))
        model = grid.cells[0] if isinstance(model, Cell) else model
    runs = [Run(run.settings, grid, book) for book in books]
    losses = np.sum([each.losses(model, context.part(0.3, 1.0))[0] for each in runs], axis=0)
    risks = runs[0].risks(model, runs[0].distribution(model, losses, context.progress))
    return np.array([(risk.var, risk.es if math.isfinite(risk.es) else math.nan) for risk in risks])


def _refitted(run: Run, model: Model, window: Sample, context: Context) -> Grid:
    settings, before = run.settings.changed(other_margins=()), run.grid.variables
    if not isinstance(model, Cell):
        filtered = settings.filter if model.key == "filtered_historical" else None
        return fit_models(settings.changed(copulas=(), filter=filtered), window, context)
    part = next((each for each in settings.copulas if each.label == model.label), settings.copulas[0])
    first = model.margins is run.grid.margin_sets[0]
    alone = settings.changed(
        copulas=[following_variables(part, before, window.variables)],
        margin=settings.margin if first else model.margins.parts[0],
        margins={name: each for name, each in settings.margins.items() if first and name in window.variables},
    )
    return fit_models(alone, window, context)


def _window(run: Run, book: OpenBook, books: Sequence[ValuedBook], context: Context) -> Sample:
    history, settings = books[0].market.history, run.settings

    def losses() -> Array:
        return np.asarray(np.sum([past_losses(each, history.values, context) for each in books], axis=0))

    return cut(history, window_rows(settings.estimation, book, losses, settings.ordered_levels[-1]))


def _own_book(run: Run) -> OpenBook:
    assert run.grid.basis and run.grid.basis.book
    return run.grid.basis.book


def _in_held_currencies(trades: Rows, book: OpenBook, findings: Findings) -> Rows:
    """A trade with no currency takes that in which the book holds its ticker."""
    held, currencies = book.valued.rows, trades["currency"].astype(object)
    variables, series = Variables(book.dataset.table), book.settings.series
    for ticker in trades.take(~trades.given("currency")).distinct("factor"):
        codes = np.unique(held["currency"][held["factor"] == variables.find(series.get(ticker, ticker))])
        currencies[(trades["factor"] == ticker) & ~trades.given("currency")] = codes[0] if len(codes) == 1 else ""
    if (blank := currencies == "").any() and set(held.distinct("currency")) - {book.valued.currency}:
        text = f"No currency is given in {trades.cite(blank)}, so it is {book.valued.currency}."
        findings.notices.append(warning("no_currency", text))
    return trades.changed(currency=np.where(blank, book.valued.currency, currencies).astype(str))


def _with_trades(run: Run, model: Model, notices: list[Notice], context: Context) -> Array:
    """The figures that the book would have with the trades in it."""
    settings, book = run.settings, _own_book(run)
    dataset = None if settings.trades is None else context.dataset(settings.trades)
    # A file of trades need not have the columns of instruments that it does not hold.
    columns = {
        role: name for role, name in book.settings.columns.items() if dataset and (not name or name in dataset.table)
    }
    findings = Findings(book.settings.changed(columns=columns, currency=book.valued.currency))
    rows = read_rows(dataset, settings.typed_trades, findings, trades=True)
    rows = _in_held_currencies(rows, book, findings)
    matched = match(rows, Variables(book.dataset.table), findings)
    findings.stop_at_faults()
    market = book.valued.market
    if added := sorted(matched.factors() - set(market.factors)):
        whole = Findings(findings.settings)
        both = Rows.joined([book_rows(book.settings, context, Findings(book.settings)), rows])
        joined = open_book(both, book.dataset, whole)
        books, said = [joined.valued], {notice.text for notice in book.notices}
        findings.notices += [
            notice for notice in joined.notices if notice.text not in said and notice.severity != "info"
        ]
        said, book = {notice.text for notice in gap_notices(book)}, joined
        findings.notices += [notice for notice in gap_notices(book) if notice.text not in said]
        notices.append(
            info("new_factors", f"The trades bring in {listed(added, 3)}, so the model is fitted again with that.")
        )
    else:
        books = [book.valued, valued_in(market, matched, findings)]
    notices += [notice.about("Trades: ") for notice in findings.notices]
    window = _window(run, book, books, context)
    assert run.grid.sample is not None
    if len(window) < 0.95 * len(run.grid.sample):
        notices.append(warning("short_window", f"With the trades, the window has only {len(window):,} moves."))
    return _figures(run, model, books, window, context)


def _change(run: Run, model: Model, now: Array, notices: list[Notice], context: Context) -> Table:
    """Shapley's rule: each cause's effect, averaged over the six orders in which the three can change."""
    today = _own_book(run)
    earlier = opened(context.book(run.settings.previous).settings, context)
    if earlier.dataset.fingerprint != today.dataset.fingerprint or earlier.valued.currency != today.valued.currency:
        raise InputError("The earlier book (previous) must have the same market data and currency.")
    if earlier.date > today.date:
        notices.append(warning("later_book", f"The earlier book is valued on {earlier.date}, after {today.date}."))
    said = {notice.text for notice in today.notices}
    notices += [n.about("Earlier book: ") for n in earlier.notices if n.severity != "info" and n.text not in said]
    books, figures, moved = (earlier, today), {(1, 1, 1): now}, earlier.date != today.date

    def dated(positions: int, date: int) -> ValuedBook:
        if positions == date or not moved:
            return books[positions].valued
        return opened(books[positions].settings.changed(as_of=books[date].date[:10]), context, True).valued

    windows = [_window(run, book, [book.valued], context) for book in books]
    for (positions, market, window), progress in context.progress.each(list(product((0, 1), repeat=3))[:-1]):
        moves = windows[positions]
        if (
            positions != window
            and (span := windows[window].dates) is not None
            and (moved or run.settings.estimation.worst)
        ):
            history = dated(positions, window).market.history
            first, last = span[[0, -1]].astype("datetime64[D]")
            moves = cut(history, dated_rows(history, first, last, "the window"))
        figures[positions, market, window] = _figures(
            run, model, [dated(positions, market)], moves, replace(context, progress=progress)
        )
    effects = np.zeros((len(CAUSES), *now.shape))
    for order in permutations(range(len(CAUSES))):
        state = [0, 0, 0]
        for cause in order:
            before, state[cause] = figures[state[0], state[1], state[2]], 1
            effects[cause] += (figures[state[0], state[1], state[2]] - before) / 6.0
    start = figures[0, 0, 0]
    effects[np.abs(effects) < 1e-12 * np.abs(now)] = 0.0
    named = zip((*CAUSES.items(), ("Total", "Total")), (*effects, now - start), strict=True)
    rows = [
        {"level": level, "cause": cause, "title": title, "var": effect[place, 0], "es": effect[place, 1]}
        | ({"var_before": start[place, 0], "es_before": start[place, 1]} if cause == "Total" else {})
        for (cause, title), effect in named
        for place, level in enumerate(run.settings.ordered_levels)
    ]
    return Table.from_rows("Why it moved", CHANGE, sorted(rows, key=lambda row: row["level"]))
