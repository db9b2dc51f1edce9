"""The forecasts that a backtest examines: replayed from the models, or read from another system's columns."""

import re
from dataclasses import dataclass

import numpy as np

from core.analyses.base import Context
from core.analyses.market.backtest_settings import BacktestSettings
from core.analyses.market.holdings import SIMPLE_RETURNS, book_of, market_moves, staleness, unit_notices, unit_prices
from core.analyses.market.measuring import REFERENCES
from core.analyses.modelling import check_names
from core.arrays import Array
from core.copulas import COPULAS
from core.copulas.build import by_position
from core.data.table import DataTable
from core.errors import InputError
from core.formatting import counted, level, listed
from core.market.replay import Plan, replay
from core.notices import Notice, Refusal, Remedy, info, warning

_MOST_VALUES = 50_000_000


@dataclass(frozen=True, eq=False)
class Record:
    """Losses, and for each model's label its figures of shape (days, levels, VaR and ES). ES may be NaN."""

    losses: Array
    dates: Array | None
    titles: dict[str, str]
    figures: dict[str, Array]
    notices: list[Notice]


def replayed(settings: BacktestSettings, context: Context) -> Record:
    dataset = context.dataset(settings.data)
    sample = market_moves(settings, dataset)
    variables, count = sample.variables, len(sample)
    if len(variables) < 2:
        raise InputError("Choose at least two variables.")
    if not (settings.copulas or settings.references):
        raise InputError("Choose at least one copula.")
    if settings.window >= count:
        shorter = [Remedy(f"Use {count // 2:,} rows", {"window": count // 2})] if count >= 100 else []
        raise Refusal(
            f"The window of {settings.window:,} rows leaves nothing to test: the data has {count:,}.", *shorter
        )
    if settings.scenarios * len(variables) * len(settings.copulas) > _MOST_VALUES:
        raise InputError(f"Scenarios × variables × copulas may be at most {_MOST_VALUES:,} in a backtest.")
    check_names("margins", settings.margins, variables)
    first = max(settings.window, count - (settings.days or count))
    plan = Plan(
        variables, sample.values, book_of(settings, variables, sample), unit_prices(settings, sample), first,
        None if settings.expanding else settings.window, settings.refit, settings.ordered_levels, settings.filter,
        [settings.margins.get(name, settings.margin) for name in variables],
        {part.label: by_position(part, variables) for part in settings.copulas},
        settings.references, settings.scenarios, settings.seed,
    )  # fmt: skip
    titles = REFERENCES | {part.label: COPULAS.title(part) for part in settings.copulas}
    notices = [*unit_notices(settings, sample, plan.book, dataset), *staleness(sample, dataset), *sample.notices]
    figures = {}
    if settings.days and count - first < settings.days:
        notices.append(
            info(f"Only {count - first:,} rows follow the first window, not the {settings.days:,} asked for.")
        )
    without_es: list[str] = []
    for label, found in replay(plan, context.progress).items():
        title = titles[label]
        if found.error:
            notices.append(warning(f"{title} could not be fitted to the first window. {found.error}"))
            continue
        figures[label] = np.array(found.figures)
        if found.failed_refits:
            failed = counted(len(found.failed_refits), "refit")
            notices.append(
                warning(f"{title}: {failed} failed, and the fit before stayed in use. {found.failed_refits[0]}")
            )
        if found.without_mean:
            figures[label][..., 1] = np.nan
            without_es.append(title)
        if found.doubtful_refits:
            notices.append(warning(f"{title}: {counted(found.doubtful_refits, 'refit')} did not converge."))
        if unreached := [
            level(x) for x, var in zip(plan.levels, figures[label][0, :, 0], strict=True) if np.isnan(var)
        ]:
            notices.append(
                info(f"{title} is not tested at {listed(unreached)}: it has too few values to show that level.")
            )
    if not figures:
        raise InputError(notices[-1].text)
    if without_es:
        text = f"ES is not tested for {listed(without_es)}: under the margins of some windows the loss has no mean."
        notices.append(warning(text, *[SIMPLE_RETURNS] * bool(plan.book.exact.any())))
    if typed := [titles[part.label] for part in settings.copulas if part.values.keys() - {"rotation"}]:
        notices.append(info(f"{listed(typed)}: typed parameters hold in every window, even if fitted to later data."))
    if settings.copulas and settings.margin.family == "empirical" and settings.window * (1 - plan.levels[-1]) < 2:
        notices.append(warning("The level is beyond the reach of the window's empirical margins, so VaR is too low."))
    return Record(plan.losses(), None if sample.dates is None else sample.dates[first:], titles, figures, notices)


def level_in(name: str) -> float | None:
    """The level that a column's name states, as in "VaR 97.5%", "VaR_975" or "VaR(0.99)"."""
    found = re.search(r"(?<!\d)(9[0579])(?:[.,_]?(\d{1,2})(?![dD]))?(?!\d)", name)
    return float(f"0.{found[1]}{found[2] or ''}") if found else None


def imported(settings: BacktestSettings, context: Context) -> Record:
    """The columns as the file has them: the dataset's transform does not apply."""
    table = context.dataset(settings.data).table
    if settings.pnl is None or not settings.var:
        raise InputError("Choose the column of profit and loss (pnl) and at least one of VaR (var).")
    if len(settings.ordered_levels) > 1:
        top = settings.ordered_levels[-1]
        raise Refusal("Imported forecasts have one level.", Remedy(f"Use {level(top)}", {"levels": [top]}))
    if settings.pnl in settings.var:
        raise InputError(f"{settings.pnl} cannot be both the P&L and a VaR.")
    check_names("es", settings.es, settings.var)
    lag, sign = int(settings.day_ahead), -1.0 if settings.negative_var else 1.0
    losses = -table.numbers(settings.pnl)[lag:]
    used = {name: sign * table.numbers(name)[: len(losses)] for name in (*settings.var, *settings.es.values())}
    complete = np.isfinite([losses, *used.values()]).all(axis=0)
    rows = np.flatnonzero(complete)[-(settings.days or len(losses)) :]
    if len(rows) < 2:
        raise InputError(f"{listed([settings.pnl, *used])} have fewer than two complete rows.")
    notices = []
    if not complete.all():
        place = table.place(int(complete.argmin()) + lag)
        notices.append(info(f"Left out {counted(int((~complete).sum()), 'row')} with a gap, the first {place}."))
    for name in settings.var:
        if (named := level_in(name)) and named != settings.levels[0]:
            text = f"{name} is named as a {level(named)} VaR, but is tested at {level(settings.levels[0])}."
            notices.append(warning(text, Remedy(f"Use {level(named)}", {"levels": [named]})))
    figures = {}
    for name in settings.var:
        var, es = used[name][rows], used[settings.es[name]][rows] if name in settings.es else np.full(len(rows), np.nan)
        notices += _checked(name, var, es, table, rows, settings)
        figures[name] = np.stack([var, es], axis=-1)[:, None]
    dates = None if table.dates is None else table.dates[lag:][rows]
    return Record(losses[rows], dates, {name: name for name in figures}, figures, notices)


def _checked(
    name: str, var: Array, es: Array, table: DataTable, rows: Array, settings: BacktestSettings
) -> list[Notice]:
    if np.median(var) < 0:
        sign = "positive" if settings.negative_var else "negative"
        turn = Remedy(f"VaR is written {sign}", {"negative_var": not settings.negative_var})
        raise Refusal(f"{name} is mostly {sign}, which would make its VaR a gain. Set negative_var to match.", turn)
    if (es < var).any():
        raise InputError(f"{settings.es[name]} is below {name} {table.place(rows[(es < var).argmax()])}. ES cannot be.")
    if (var <= 0).any():
        first = table.place(rows[(var <= 0).argmax()])
        return [warning(f"{name} forecasts no loss in {counted(int((var <= 0).sum()), 'row')}, the first {first}.")]
    return []
