"""Drilling down: from a book to its desks and positions, and from a historical figure to its dates."""

import numpy as np

from core.analyses.market_risk.detail import LEVEL, PORTFOLIO, Detail
from core.analyses.market_risk.evaluate import Run
from core.analyses.market_risk.fit import Model
from core.analyses.shared.books import limit_notices
from core.analyses.shared.causes import CAUSES, cause_rows, main_causes
from core.base.formatting import level as level_text
from core.base.formatting import listed, percent
from core.base.notices import info, warning
from core.base.result import Column, Table
from core.books.revaluation import ValuedBook
from core.extremes.periods import row_labels
from core.risk.distribution import SIMULATION_ERROR
from core.risk.samples import quantile_rank
from core.study.context import Context

_MOST_DATES = 250
_FIGURES = (
    Column("stand_alone_var", "Stand-alone VaR", "amount", "The VaR that it would have if nothing else were held."),
    Column("stand_alone_es", "Stand-alone ES", "amount", "The ES that it would have if nothing else were held."),
    Column(
        "var", "Contribution to VaR", "amount", "Its loss when the book loses its VaR. These add up.", error="var_se"
    ),
    Column("var_se", "±", "amount", SIMULATION_ERROR, hidden=True),
    Column("es", "Contribution to ES", "amount", "Its mean loss beyond the book's VaR. These add up.", error="es_se"),
    Column("es_se", "±", "amount", SIMULATION_ERROR, hidden=True),
    Column("marginal_var", "Marginal VaR", "amount", "How much the book's VaR would fall without it."),
)
DESKS = (
    Column("desk", "Desk", "text"),
    Column("level", "Level", "level"),
    *_FIGURES,
    Column("limit", "Limit", "amount", "The limit on the stand-alone VaR at the highest level."),
    Column("limit_use", "Limit used", "percent", "The stand-alone VaR over the limit.", decimals=0),
)
POSITIONS = (
    Column("name", "Position", "text"),
    Column("desk", "Desk", "text"),
    LEVEL,
    Column("value", "Value", "amount", "The market value on the valuation date, in the book's currency."),
    *_FIGURES,
)
DATES = (
    PORTFOLIO,
    Column("rank", "Rank", "count"),
    Column("date", "Date", "text", "The last day of the move."),
    Column("loss", "Loss", "amount", "What today's positions would lose under the moves of that date."),
    Column("gives", "Sets the VaR at", "text", "The confidence level whose VaR is this date's loss."),
    Column("cause", "Mostly from", "text"),
)


def book_tables(run: Run, detail: Detail, context: Context) -> dict[str, Table]:
    book, levels, shares = run.book, run.settings.ordered_levels, detail.shares[0]
    if not isinstance(book, ValuedBook):
        return {}
    names, settings = book.desks.names, context.book(run.settings.book).settings
    first, last = len(run.grid.variables), len(run.grid.variables) + len(names)
    limits = np.full((len(levels), len(names)), np.nan)
    limits[-1] = [settings.limits.get(name, np.nan) for name in names]
    use = shares["stand_alone_var"][:, first:last] / limits
    desks = {key: values[:, first:last].ravel() for key, values in shares.items()}
    desks |= {"desk": np.tile(names, len(levels)), "level": np.repeat(levels, len(names))}
    positions = {key: values[:, last:].ravel() for key, values in shares.items()}
    own = {"name": book.rows["name"], "desk": book.rows["desk"], "value": book.values}
    positions |= {key: np.tile(values, len(levels)) for key, values in own.items()}
    run.notices += limit_notices(settings, names)
    if over := [f"{name} ({percent(share)})" for name, share in zip(names, use[-1].tolist(), strict=True) if share > 1]:
        run.notices.append(
            warning("over_limit", f"The {level_text(levels[-1])} VaR is over its limit for {listed(over)}.")
        )
    if np.isnan(shares["stand_alone_var"][0, -1]) and not np.isnan(shares["stand_alone_var"][0, 0]):
        text = "There are too many positions and scenarios to give each position its stand-alone and marginal VaR."
        run.notices.append(info("no_stand_alone", f"{text} Use fewer scenarios, or only the higher levels."))
    return {
        "desks": Table.of("Desks", DESKS, desks | {"limit": limits.ravel(), "limit_use": use.ravel()}).compact(),
        "positions": Table.of(
            "Positions", POSITIONS, positions | {"level": np.repeat(levels, len(book.rows))}
        ).compact(),
    }


def date_tables(run: Run, model: Model, context: Context) -> dict[str, Table]:
    """The worst periods of the window, down to the one that gives the lowest VaR."""
    moves, sample, levels = run.past_moves(model), run.grid.sample, run.settings.ordered_levels
    if moves is None or sample is None or not model.key.endswith("historical"):
        return {}
    step = 1 if run.settings.overlapping else run.settings.horizon
    labels = row_labels(sample)[::-step][: len(moves)][::-1]
    ranks = {level: len(moves) - quantile_rank(len(moves), level) + 1 for level in levels}
    shown = np.union1d(np.arange(1, min(max(ranks.values()), _MOST_DATES) + 1), list(ranks.values())).tolist()
    dates, causes = [], []
    for portfolio, (name, losses) in enumerate(zip(run.book.names, run.losses(model, context), strict=True)):
        rows = np.argsort(losses, kind="stable")[np.negative(shown)]
        for rank, row, own in zip(shown, rows, cause_rows(run.book, portfolio, moves[rows], sample), strict=True):
            gives = listed([level_text(level) for level in levels if ranks[level] == rank])
            dates.append(
                {
                    "portfolio": name,
                    "rank": rank,
                    "date": labels[row],
                    "loss": losses[row],
                    "gives": gives,
                    "cause": main_causes(own),
                }
            )
            causes += [{"portfolio": name, "date": labels[row], **each} for each in own]
    return {
        "dates": Table.from_rows("The dates behind the figures", DATES, dates),
        "causes": Table.from_rows(
            "What lost on each date", (PORTFOLIO, Column("date", "Date", "text"), *CAUSES), causes
        ),
    }
