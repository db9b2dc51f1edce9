"""The forecasts of Cotail's own models, replayed through history."""

from collections.abc import Iterator

import numpy as np

from core.analyses.backtest.record import Record
from core.analyses.backtest.settings import BacktestSettings
from core.analyses.shared.basis import Basis, basis_of
from core.analyses.shared.books import checked_window
from core.analyses.shared.causes import cause_rows, main_causes
from core.analyses.shared.positions import SIMPLE_RETURNS, book_of, staleness, unit_notices, unit_prices
from core.base.arrays import Array
from core.base.errors import InputError, unknown
from core.base.formatting import counted, level, listed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.books.paths import under
from core.copulas import COPULAS
from core.copulas.build import by_position
from core.data.table import date_text
from core.joint.fitting import check_names
from core.market.references import REFERENCES
from core.market.replay import EWMA, FILTERED, HISTORICAL, NORMAL, Plan, replay
from core.market.windows import dated_rows
from core.risk.positions import Portfolios
from core.study.context import Context

_MOST_VALUES = 50_000_000


def _plan(settings: BacktestSettings, basis: Basis) -> Plan:
    sample, estimation = basis.history, settings.estimation
    variables, window = sample.variables, estimation.rows or settings.window
    # With a book, or by name, so that adding a method does not change the ranks of the others.
    wanted = [
        key for key in (HISTORICAL, NORMAL, FILTERED) if settings.tries(key) and (key != FILTERED or settings.filter)
    ]
    wanted += [EWMA] * (settings.detail == EWMA or (settings.references and basis.book is not None))
    if settings.detail in ("gev", "gpd") or (settings.detail == FILTERED and not settings.filter):
        raise InputError(
            f"{REFERENCES[settings.detail]} cannot be replayed{' with no filter' * (settings.detail == FILTERED)}."
        )
    if not (settings.copulas or wanted):
        raise InputError("Choose at least one copula.")
    earliest = 0 if estimation.is_fixed or not estimation.start else basis.rows.start
    ready = 0 if estimation.is_fixed else earliest + window
    if ready >= len(sample):
        half = (len(sample) - earliest) // 2
        shorter = [Remedy(f"Use {half:,} rows", {"window": half, "estimation": {}})] if half >= 50 else []
        raise Refusal(f"The window of {window:,} rows leaves nothing to test: the data has {len(sample):,}.", *shorter)
    if settings.scenarios * len(variables) * len(settings.copulas) > _MOST_VALUES:
        raise InputError(f"Scenarios × variables × copulas may be at most {_MOST_VALUES:,} in a backtest.")
    check_names("margins", settings.margins, variables)
    dated = settings.start or settings.end
    tested = dated_rows(sample, settings.start, settings.end, "start and end") if dated else slice(0, len(sample))
    first = max(ready, tested.start, tested.stop - (settings.days or tested.stop))
    if first > tested.stop - 2:
        raise InputError(f"Too few rows up to the last day tested follow the first window of {window:,}.")
    return Plan(
        variables, sample.values[: max(tested.stop, basis.rows.stop * estimation.is_fixed)], _held(settings, basis),
        None if basis.book else unit_prices(settings, sample), first, tested.stop,
        None if settings.expanding or estimation.start else window, settings.refit, settings.ordered_levels,
        settings.filter, [settings.margins.get(name, settings.margin) for name in variables],
        {part.label: by_position(part, variables) for part in settings.copulas_for(variables)},
        tuple(wanted), settings.scenarios, settings.seed, np.array(sample.transforms) == "simple_return",
        settings.decay, basis.rows if estimation.is_fixed else None, earliest,
    )  # fmt: skip


def _held(settings: BacktestSettings, basis: Basis) -> Portfolios:
    if basis.book is None:
        return book_of(settings, basis.history.variables, basis.history)
    book = basis.book.valued
    if settings.desk is not None and settings.desk not in book.desks.names:
        raise unknown("desk", settings.desk, book.desks.names)
    return book if settings.desk is None else book.only(under(book.rows["desk"], settings.desk))


def _replay_notices(settings: BacktestSettings, basis: Basis, plan: Plan, context: Context) -> Iterator[Notice]:
    sample, tested = basis.history, plan.stop - plan.first
    if basis.book:
        used = slice(min(plan.rows_for(plan.first).start, plan.first), len(plan.rows))
        yield from (*basis.book.notices, *checked_window(basis.book, used).notices)
    else:
        dataset = context.dataset(settings.data)
        yield from (
            *unit_notices(settings, sample, plan.book.linear, dataset),
            *staleness(sample, dataset),
            *sample.notices,
        )
    if settings.days and tested < settings.days:
        yield info(
            "short_history", f"Only {tested:,} rows follow the first window, not the {settings.days:,} asked for."
        )
    elif settings.start and sample.dates is not None and sample.dates[plan.first] > np.datetime64(settings.start) + 7:
        yield warning(
            "short_history", f"The test starts on {date_text(sample.dates[plan.first])}, not on {settings.start}."
        )
    if plan.fixed and plan.fixed.stop > plan.first:
        yield warning("in_sample", "The window is fixed, and holds moves that were not yet known on some days tested.")


def replayed(settings: BacktestSettings, context: Context) -> Record:
    basis = basis_of(settings, context)
    plan, sample = _plan(settings, basis), basis.history
    copulas = settings.copulas_for(sample.variables)
    titles = REFERENCES | {part.label: COPULAS.title(part) for part in copulas}
    notices, figures = list(_replay_notices(settings, basis, plan, context)), {}
    without_es: list[str] = []
    for label, found in replay(plan, context.progress).items():
        title = titles[label]
        if found.error:
            notices.append(warning("not_fitted", f"{title} could not be fitted to the first window. {found.error}"))
            continue
        figures[label] = np.array(found.figures)
        if found.failed_refits:
            failed = counted(len(found.failed_refits), "refit")
            notices.append(
                warning(
                    "refit_failed",
                    f"{title}: {failed} failed, and the fit before stayed in use. {found.failed_refits[0]}",
                )
            )
        if found.without_mean:
            figures[label][..., 1] = np.nan
            without_es.append(title)
        if found.doubtful_refits:
            notices.append(
                warning("not_converged", f"{title}: {counted(found.doubtful_refits, 'refit')} did not converge.")
            )
        if unreached := [
            level(x) for x, var in zip(plan.levels, figures[label][0, :, 0], strict=True) if np.isnan(var)
        ]:
            notices.append(
                info(
                    "level_untested",
                    f"{title} is not tested at {listed(unreached)}: it has too few values to show that level.",
                )
            )
    if not figures:
        raise InputError(notices[-1].text)
    if without_es:
        text = f"ES is not tested for {listed(without_es)}: under the margins of some windows the loss has no mean."
        notices.append(warning("es_untested", text, *[SIMPLE_RETURNS] * bool(plan.book.linear.exact.any())))
    untyped = {"rotation", *(option.key for family in COPULAS for option in family.options)}
    if typed := [titles[part.label] for part in copulas if part.values.keys() - untyped]:
        notices.append(
            info(
                "typed_parameters",
                f"{listed(typed)}: typed parameters hold in every window, even if fitted to later data.",
            )
        )
    if (
        settings.copulas
        and settings.margin.family == "empirical"
        and (settings.estimation.rows or settings.window) * (1 - plan.levels[-1]) < 2
    ):
        notices.append(
            warning(
                "beyond_empirical_margins",
                "The level is beyond the reach of the window's empirical margins, so VaR is too low.",
            )
        )

    def causes(days: Array) -> list[str]:
        rows = plan.first + days
        groups = [rows] if plan.prices is None else np.split(rows, len(rows) or 1)
        found = (cause_rows(plan.book_on(int(each[0])), 0, plan.rows[each], sample) for each in groups if len(each))
        return [main_causes(own) for each in found for own in each]

    parts = {"desks": list(basis.book.valued.desks.names), "factors": list(sample.variables)} if basis.book else {}
    dates = None if sample.dates is None else sample.dates[plan.first : plan.stop]
    currency = basis.book.valued.currency if basis.book else settings.currency
    return Record(plan.losses(), dates, titles, figures, notices, currency, causes, parts)
