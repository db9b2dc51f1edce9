"""Replay history: each day's VaR and ES from the rows before it, and from nothing later."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from core.arrays import Array
from core.dependence.ranks import pseudo_observations
from core.errors import InputError
from core.fitting.copula_fit import CopulaFit, fit_copula
from core.market import references
from core.market.book import Book
from core.market.estimation import Filtered, filtered, fitted_margins
from core.market.model import Dynamics, copula_draw
from core.parts import Part
from core.progress import Progress
from core.simulation.blocks import block_rng, block_size
from core.simulation.risk import Risk, quantile_rank, sample_risk

HISTORICAL, NORMAL, FILTERED = "historical", "normal", "filtered_historical"


@dataclass(frozen=True, eq=False)
class Plan:
    """Rows from `first` on are forecast. `prices` holds the level before each row, where positions are quantities."""

    variables: tuple[str, ...]
    rows: Array
    book: Book
    prices: Array | None
    first: int
    window: int | None
    refit: int
    levels: tuple[float, ...]
    filter: Part | None
    margins: Sequence[Part]
    copulas: Mapping[str, Part]
    references: bool
    scenarios: int
    seed: int

    def book_on(self, day: int) -> Book:
        return self.book if self.prices is None else self.book.at_prices(self.prices[day])

    def before(self, day: int) -> Array:
        return self.rows[max(day - self.window, 0) if self.window else 0 : day]

    def losses(self) -> Array:
        days = range(self.first, len(self.rows))
        return np.array([self.book_on(day).losses(self.rows[day : day + 1])[0, 0] for day in days])


@dataclass
class Forecasts:
    """`figures` has shape (days, levels, VaR and ES). Where a refit failed, the fit before it stayed in use."""

    figures: list[Array] = field(default_factory=list)
    failed_refits: list[str] = field(default_factory=list)
    doubtful_refits: int = 0
    without_mean: int = 0
    error: str = ""


def replay(plan: Plan, progress: Progress) -> dict[str, Forecasts]:
    found = {label: Forecasts() for label in plan.copulas}
    fits: dict[str, CopulaFit] = {}
    innovations: dict[str, Array] = {}
    state: Filtered | None = None
    dynamics = Dynamics(np.zeros(len(plan.variables), bool))
    if plan.references:
        found |= {key: Forecasts() for key in (HISTORICAL, NORMAL, *([FILTERED] if plan.filter else []))}
    for start, _ in progress.each(range(plan.first, len(plan.rows), plan.refit)):
        try:
            state = filtered(plan.filter, plan.before(start), plan.variables, progress)
            dynamics = state.applied_to(dynamics)
            innovations |= _refit(plan, state, start, fits, found, progress)
        except InputError as error:
            if state is None:
                raise InputError(f"The first window cannot be fitted. {error}") from None
            for label in innovations:
                found[label].failed_refits.append(str(error))
        for day in range(start, min(start + plan.refit, len(plan.rows))):
            progress.check()
            book = plan.book_on(day)
            unchanged = day > start and not plan.filter and plan.prices is None
            for label, z in innovations.items():
                figures = found[label].figures
                if unchanged:
                    figures.append(figures[-1])
                else:
                    figures.append(_tail_figures(book.losses(dynamics.first_moves(z))[:, 0], plan.levels))
            if plan.references:
                # These need no fit, so their window moves every day, as it does in practice.
                past = book.losses(plan.before(day))[:, 0]
                found[HISTORICAL].figures.append(_tail_figures(past, plan.levels))
                found[NORMAL].figures.append(_pairs(references.normal(past), plan.levels))
            dynamics = _next_day(dynamics, plan.rows[day])
    return found


def _refit(
    plan: Plan, state: Filtered, start: int, fits: dict[str, CopulaFit], found: dict[str, Forecasts], progress: Progress
) -> dict[str, Array]:
    """Fresh innovations for each model that can be fitted. Their seed is the row's number."""
    fresh = {FILTERED: state.innovations} if FILTERED in found else {}
    living = {label: part for label, part in plan.copulas.items() if not found[label].error}
    margins, failure = [], ""
    try:
        margins = fitted_margins(plan.margins, state.innovations, plan.variables, progress) if living else []
    except InputError as error:
        failure = str(error)
    u = pseudo_observations(state.innovations)
    for label, part in living.items():
        try:
            if failure:
                raise InputError(failure)
            fits[label] = fit = fit_copula(part, u, progress, fits.get(label))
        except InputError as error:
            if label in fits:
                found[label].failed_refits.append(str(error))
            else:
                found[label].error = str(error)
            continue
        found[label].doubtful_refits += not fit.converged
        scales = np.array([each.forecast for each in state.fits] or [1.0] * len(margins))
        found[label].without_mean += min(plan.book.tail_indices(0, margins, scales)) <= 1
        draw, rng = copula_draw(fit.copula, margins, progress), block_rng(plan.seed, start)
        fresh[label] = np.vstack([draw(count, rng) for count in _counts(plan, progress)])
    return fresh


def _counts(plan: Plan, progress: Progress) -> Iterator[int]:
    size = block_size(len(plan.variables))
    for done in range(0, plan.scenarios, size):
        progress.check()
        yield min(size, plan.scenarios - done)


def _next_day(dynamics: Dynamics, move: Array) -> Dynamics:
    if not dynamics.filters:
        return dynamics
    own = zip(dynamics.filters, dynamics.scales, move, strict=True)
    return replace(dynamics, forecasts=np.sqrt([each.next_variance(s * s, x) for each, s, x in own]))


def _pairs(at: Callable[[float], Risk], levels: Sequence[float]) -> Array:
    return np.array([(risk.var, risk.es) for risk in map(at, levels)])


def _tail_figures(losses: Array, levels: Sequence[float]) -> Array:
    """NaN at a level that the sample cannot show."""
    ordered = np.sort(losses)
    figures = _pairs(partial(sample_risk, ordered), levels)
    figures[[quantile_rank(len(ordered), level) >= len(ordered) for level in levels]] = np.nan
    return figures
