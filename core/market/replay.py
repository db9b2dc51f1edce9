"""Replay history: each day's VaR and ES from the rows before it, and from nothing later."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from core.base.arrays import Array
from core.base.cache import Work
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas.dcc import DCC
from core.copulas.elliptical import Student
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import CopulaFit, fit_afresh, fit_copula
from core.joint.fitting import Filtered, fit_filters, refit_margins
from core.joint.model import Dynamics, tail_indices
from core.joint.sampling import copula_draw, from_latent, within_bounds
from core.market import references
from core.market.moving import MovingInnovations
from core.risk.distribution import LossDistribution
from core.risk.positions import Portfolios
from core.risk.samples import LossSample
from core.simulation.blocks import block_rng, block_size

HISTORICAL, NORMAL, FILTERED, EWMA = "historical", "normal", "filtered_historical", "ewma"


@dataclass(frozen=True, eq=False)
class Plan:
    """Rows from `first` to before `stop` are forecast.

    `prices` holds the level before each row, where positions are quantities.
    `methods` are those with no copula. With `fixed`, every forecast rests on those rows, as a stressed VaR does.
    """

    variables: tuple[str, ...]
    rows: Array
    book: Portfolios
    prices: Array | None
    first: int
    stop: int
    window: int | None
    refit: int
    levels: tuple[float, ...]
    filter: Part | None
    margins: Sequence[Part]
    copulas: Mapping[str, Part]
    methods: tuple[str, ...]
    scenarios: int
    seed: int
    compounding: Array
    decay: float = 0.94
    fixed: slice | None = None
    earliest: int = 0

    def book_on(self, day: int) -> Portfolios:
        return self.book if self.prices is None else self.book.linear.at_prices(self.prices[day])

    def rows_for(self, day: int) -> slice:
        return self.fixed or slice(max(day - self.window, 0) if self.window else self.earliest, day)

    def before(self, day: int) -> Array:
        return self.rows[self.rows_for(day)]

    @cached_property
    def _steady_losses(self) -> Array:
        return self.book.losses(self.rows)[:, 0]

    def losses_at(self, day: int, rows: slice) -> Array:
        """Of the positions as they stand on `day`."""
        return self._steady_losses[rows] if self.prices is None else self.book_on(day).losses(self.rows[rows])[:, 0]

    def losses(self) -> Array:
        days = range(self.first, self.stop)
        return np.array([self.losses_at(day, slice(day, day + 1))[0] for day in days])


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
    innovations: dict[str, Array | MovingInnovations] = {}
    state: Filtered | None = None
    dynamics = Dynamics(plan.compounding)
    found |= {key: Forecasts() for key in plan.methods}
    unfitted: dict[str, Callable[[Array], LossDistribution]] = {
        HISTORICAL: lambda past: LossSample(np.sort(past)),
        NORMAL: references.normal,
        EWMA: partial(references.ewma, decay=plan.decay),
    }
    every = len(plan.rows) if plan.fixed else plan.refit
    for start, step in progress.each(range(plan.first, plan.stop, every)):
        try:
            if plan.copulas or FILTERED in found:
                state = fit_filters(plan.filter, plan.before(start), plan.variables, Work(step.part(0.0, 0.0)))
                dynamics = state.applied_to(dynamics)
                innovations |= _refit(plan, state, start, fits, found, progress)
        except InputError as error:
            if state is None:
                raise InputError(f"The first window cannot be fitted. {error}") from None
            for label in innovations:
                found[label].failed_refits.append(str(error))
        for day in range(start, min(start + every, plan.stop)):
            progress.check()
            book = plan.book_on(day)
            unchanged = day > start and bool(plan.fixed or not plan.filter) and plan.prices is None
            for label, z in innovations.items():
                figures = found[label].figures
                moving = z if isinstance(z, MovingInnovations) and not plan.fixed else None
                if unchanged and not moving:
                    figures.append(figures[-1])
                    continue
                moves = dynamics.first_moves(z.today() if isinstance(z, MovingInnovations) else z)
                figures.append(_figures(LossSample(np.sort(book.losses(moves)[:, 0])), plan.levels))
                if moving:
                    moving.observe(_innovation(dynamics, plan.rows[day]))
            # These need no fit, so their window moves every day, as it does in practice.
            for key in unfitted.keys() & found.keys() - plan.copulas.keys():
                found[key].figures.append(_figures(unfitted[key](plan.losses_at(day, plan.rows_for(day))), plan.levels))
            dynamics = dynamics if plan.fixed else _next_day(dynamics, plan.rows[day])
    return found


def _refit(
    plan: Plan, state: Filtered, start: int, fits: dict[str, CopulaFit], found: dict[str, Forecasts], progress: Progress
) -> dict[str, Array | MovingInnovations]:
    """Fresh innovations for each model that can be fitted. Their seed is the row's number."""
    fresh: dict[str, Array | MovingInnovations] = {FILTERED: state.innovations} if FILTERED in found else {}
    living = {label: part for label, part in plan.copulas.items() if not found[label].error}
    margins, failure = [], ""
    try:
        margins = refit_margins(plan.margins, state.innovations, plan.variables, progress) if living else []
    except InputError as error:
        failure = str(error)
    u = pseudo_observations(state.innovations)
    for label, part in living.items():
        try:
            if failure:
                raise InputError(failure)
            fits[label] = fit = (
                fit_afresh(fits[label], u, progress, names=plan.variables)
                if label in fits
                else fit_copula(part, u, progress, names=plan.variables)
            )
        except InputError as error:
            if label in fits:
                found[label].failed_refits.append(str(error))
            else:
                found[label].error = str(error)
            continue
        found[label].doubtful_refits += not fit.converged
        scales = np.array([each.forecast for each in state.fits] or [1.0] * len(margins))
        found[label].without_mean += min(tail_indices(plan.book.linear, 0, margins, scales)) <= 1
        rng = block_rng(plan.seed, start)
        if isinstance(fit.copula, DCC):
            spherical = Student(len(margins), rho=0.0, nu=fit.copula.nu)
            draws = np.vstack([spherical.latent_sample(count, rng) for count in _counts(plan, progress)])
            own = from_latent(spherical, margins, progress, plan.book.bounded)
            fresh[label] = MovingInnovations(fit.copula, state.innovations, draws, own)
            continue
        draw = copula_draw(fit.copula, margins, progress)
        draw = within_bounds(draw, margins) if plan.book.bounded else draw
        fresh[label] = np.vstack([draw(count, rng) for count in _counts(plan, progress)])
    return fresh


def _counts(plan: Plan, progress: Progress) -> Iterator[int]:
    size = block_size(len(plan.variables))
    for done in range(0, plan.scenarios, size):
        progress.check()
        yield min(size, plan.scenarios - done)


def _innovation(dynamics: Dynamics, move: Array) -> Array:
    return np.asarray((move - [each.mu for each in dynamics.filters]) / dynamics.scales if dynamics.filters else move)


def _next_day(dynamics: Dynamics, move: Array) -> Dynamics:
    if not dynamics.filters:
        return dynamics
    own = zip(dynamics.filters, dynamics.scales, move, strict=True)
    return replace(dynamics, forecasts=np.sqrt([each.next_variance(s * s, x) for each, s, x in own]))


def _figures(losses: LossDistribution, levels: Sequence[float]) -> Array:
    """NaN at a level that a sample cannot show."""
    figures = np.array([(risk.var, risk.es) for risk in map(losses.risk, levels)])
    return np.where(np.isnan(figures[:, 1:]), np.nan, figures)
