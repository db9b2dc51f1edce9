"""One model in detail: contributions, diversification and parameter uncertainty."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from core.analyses.market_risk.evaluate import PortfolioRisk, Run, measured, measured_key
from core.analyses.market_risk.fit import Cell, Model, Reference
from core.base.arrays import Array, ordered_digest
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.formatting import level as level_text
from core.base.notices import Refusal, Remedy, info, warning
from core.base.progress import Progress
from core.base.result import Column, Table
from core.books.revaluation import ValuedBook
from core.market import attribution
from core.market.attribution import Parts, Shares
from core.market.references import decaying_weights
from core.market.scenarios import sweep
from core.market.uncertainty import BEYOND_RECORD, Estimate, bootstrap_shifts, interval_ends, quantile_interval
from core.risk.distribution import SIMULATION_ERROR, tail_of
from core.risk.positions import Positions
from core.study.context import Context

PORTFOLIO = Column("portfolio", "Portfolio", "text", hidden=True)
LEVEL = Column("level", "Level", "level", hidden=True)
CONTRIBUTIONS = (
    PORTFOLIO,
    LEVEL,
    Column("variable", "Variable", "text"),
    Column("amount", "Amount", "amount", hidden=True),
    Column("stand_alone_var", "Stand-alone VaR", "amount", "The VaR of this variable's own part of the loss."),
    Column("var", "VaR", "amount", "Its mean loss when the portfolio loses its VaR. These add up.", error="var_se"),
    Column("var_se", "±", "amount", SIMULATION_ERROR),
    Column("share", "Share", "percent", "Its share of the portfolio's VaR. A hedge has a negative share.", decimals=1),
    Column("es", "ES", "amount", "Its mean loss beyond the portfolio's VaR. These add up.", error="es_se"),
    Column("es_se", "±", "amount", SIMULATION_ERROR),
)
UNCERTAINTY = (
    PORTFOLIO,
    LEVEL,
    *(
        Column(
            f"{key}_{end}",
            f"{key.upper()} {end}",
            "amount",
            "An end of the {level} interval for parameter uncertainty.",
        )
        for key in ("var", "es")
        for end in ("low", "high")
    ),
)


@dataclass(frozen=True, eq=False)
class Detail:
    """For each portfolio, its figures and those of its parts: the variables, and then a book's desks and positions."""

    risks: list[PortfolioRisk]
    shares: list[Shares]


def in_detail(run: Run, model: Model, context: Context) -> Detail:
    """Simulated scenarios are drawn once, for the figures and the contributions together."""

    def work() -> Detail:
        progress = context.progress
        if isinstance(model, Cell) and isinstance(run.book, Positions):
            losses, shares = _of_typed_positions(run, model, run.book, progress)
        else:
            losses, shares = _of_parts(run, model, context)
        found = Detail(measured(run, model, losses, progress), shares)
        for each, own in zip(found.risks, shares, strict=True):
            for row, risk in enumerate(each.risks):
                own["es"][row] *= 1.0 if math.isfinite(risk.es) else math.nan
                own["stand_alone_es"][row] *= 1.0 if math.isfinite(risk.es) else math.nan
                own["es_se"][row] *= 1.0 if math.isfinite(risk.es_se) else math.nan
        context.cache.put(ordered_digest(*measured_key(run, model)), found.risks)
        return found

    if isinstance(model, Cell):
        return context.remember(("in detail", *measured_key(run, model)), work)
    try:
        return context.remember(("in detail", *measured_key(run, model)), work)
    except InputError as error:
        apart = run.settings.horizon > 1 and not run.settings.overlapping
        offer = [Remedy("Use overlapping periods", {"overlapping": True})] * apart
        raise Refusal(f"{run.grid.name(model)} gives no figure. {error}", *offer) from None


def _of_typed_positions(run: Run, cell: Cell, book: Positions, progress: Progress) -> tuple[Array, list[Shares]]:
    settings, levels = run.settings, run.settings.ordered_levels
    swept = sweep(run.scenarios(cell, progress), book.losses, book.batch, progress.part(0.0, 0.85), tail_of(levels[0]))
    found = []
    for portfolio, part in progress.part(0.85, 1.0).each(range(len(book.names))):
        run.refuse_overflow(swept.losses[portfolio])
        own = attribution.euler_contributions(
            swept,
            portfolio,
            partial(book.variable_losses, portfolio=portfolio),
            book.batch,
            levels,
            part.part(0.0, 0.5),
        )
        shares = {key: np.array([getattr(each, key) for each in own]) for key in ("var", "es", "var_se", "es_se")}
        alone = [
            attribution.stand_alone_var(
                cell.margins.margins[variable], run.dynamics.only(variable), book.only(portfolio, variable), levels,
                settings.scenarios, settings.seed, step,
            )
            for variable, step in part.part(0.5, 1.0).each(range(len(run.grid.variables)))
        ]  # fmt: skip
        found.append(shares | {"stand_alone_var": np.array(alone).T, "stand_alone_es": np.nan * shares["es"]})
    return swept.losses, found


def _parts(run: Run, portfolio: int) -> Parts:
    book, count = run.book, len(run.grid.variables)
    if not isinstance(book, ValuedBook):

        def by_variable(moves: Array, _: int) -> tuple[Array, Array]:
            return book.losses(moves)[:, portfolio], book.variable_losses(moves, portfolio).T

        return Parts(count, count, max(200_000 // count, 8), by_variable)
    essential = count + len(book.desks.names)

    def split(moves: Array, wanted: int) -> tuple[Array, Array]:
        factors, desks, positions = book.split_losses(moves, wanted > essential)
        return desks[0], np.vstack([factors, desks, positions])

    total = essential + len(book.rows)
    return Parts(total, essential, max(min(book.batch, 1_000_000 // total), 8), split)


def _of_parts(run: Run, model: Model, context: Context) -> tuple[Array, list[Shares]]:
    levels, moves, progress = run.settings.ordered_levels, run.past_moves(model), context.progress
    losses, found = [], []
    for portfolio, part in progress.each(range(len(run.book.names))):
        parts = _parts(run, portfolio)
        if moves is None or model.key.endswith("historical"):
            if moves is not None:  # refuses a level that the window cannot show
                run.risks(model, run.distribution(model, np.arange(float(len(moves))), part))
            own, shares = attribution.sample_shares(run.scenarios(model, part), parts, levels, part)
        else:
            own = run.losses(model, context)[portfolio]
            risks = run.risks(model, run.distribution(model, own, part))
            if model.key in ("normal", "ewma"):
                weights = decaying_weights(len(own), run.settings.decay) if model.key == "ewma" else None
                shares = attribution.normal_shares(moves, weights, parts, levels, part)
            else:
                shares = attribution.scaled_shares(moves, parts, risks, part)
        losses.append(own)
        found.append(shares)
    context.cache.put(ordered_digest("market losses", *run.key(model)), np.array(losses))
    return np.array(losses), found


def contribution_table(run: Run, detail: Detail) -> Table:
    book, rows = run.book.linear, []
    for portfolio, (name, each, shares) in enumerate(zip(book.names, detail.risks, detail.shares, strict=True)):
        for place, total in enumerate(each.risks):
            for variable in np.flatnonzero(book.held[portfolio] | run.book.bounded).tolist():
                own = {key: values[place, variable] for key, values in shares.items()}
                rows.append({
                    "portfolio": name, "level": total.level, "variable": run.grid.variables[variable], **own,
                    "amount": book.amounts[portfolio, variable],
                    "share": own["var"] / total.var if total.var else math.nan,
                })  # fmt: skip
    return Table.from_rows("Contributions", CONTRIBUTIONS, rows)


def sampling_table(run: Run, model: Reference, context: Context) -> Table | None:
    """How far a historical VaR could be from the true one."""
    settings = run.settings
    dependent = settings.overlapping and settings.horizon > 1
    if not model.key.endswith("historical") or run.past_moves(model) is None or dependent:
        run.notices.append(info("no_interval", f"{run.grid.name(model)} has no interval for parameter uncertainty."))
        return None
    rows = [
        {"portfolio": name, "level": level}
        | dict(zip(("var_low", "var_high"), quantile_interval(losses, level, settings.interval_level), strict=True))
        for name, losses in zip(run.book.names, np.sort(run.losses(model, context)), strict=True)
        for level in settings.ordered_levels
    ]
    return Table.from_rows("Parameter uncertainty", UNCERTAINTY, rows).at_level(settings.interval_level).compact()


def uncertainty_table(run: Run, cell: Cell, risks: list[PortfolioRisk], progress: Progress) -> Table | None:
    settings, grid, levels = run.settings, run.grid, run.settings.ordered_levels
    if grid.sample is None or grid.filtered is None or cell.fit is None:
        run.notices.append(info("nothing_fitted", "Nothing is fitted, so there is no parameter uncertainty to show."))
        return None
    estimate = Estimate(
        grid.variables, grid.sample.values, grid.filtered.innovations, settings.filter,
        cell.margins.parts, cell.margins.margins, cell.fit, run.dynamics,
    )  # fmt: skip
    # A thousand scenarios beyond the highest VaR leave little noise in a difference on common random numbers.
    scenarios = min(settings.scenarios, round(1000 / (1.0 - levels[-1])))
    try:
        shifts = bootstrap_shifts(estimate, run.book, levels, settings.replicates, scenarios, settings.seed, progress)
    except InputError as error:
        run.notices.append(warning("no_interval", str(error)))
        return None
    if len(shifts) < settings.replicates:
        lost = counted(settings.replicates - len(shifts), "resample")
        run.notices.append(
            warning(
                "refit_failed", f"The interval for parameter uncertainty leaves out {lost} that could not be fitted."
            )
        )
    figures = np.array([[(risk.var, risk.es) for risk in each.risks] for each in risks])
    ends = dict(
        zip(("low", "high"), interval_ends(figures, shifts, estimate, levels, settings.interval_level), strict=True)
    )
    if len(grid.sample) * (1.0 - levels[-1]) < 1:
        text = f"{level_text(levels[-1])} lies beyond the data, where the interval rests on the shape of the margins."
        run.notices.append(info("beyond_record", f"{text} {BEYOND_RECORD}"))
    rows = [
        {"portfolio": name, "level": risk.level}
        | {f"var_{end}": values[portfolio, place, 0] for end, values in ends.items()}
        | {f"es_{end}": values[portfolio, place, 1] for end, values in ends.items()}
        for portfolio, name in enumerate(run.book.names)
        for place, risk in enumerate(risks[portfolio].risks)
    ]
    return Table.from_rows("Parameter uncertainty", UNCERTAINTY, rows).at_level(settings.interval_level)
