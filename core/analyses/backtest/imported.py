"""Another system's forecasts and P&L, read from columns."""

import re

import numpy as np

from core.analyses.backtest.record import Record
from core.analyses.backtest.settings import BacktestSettings
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, level, listed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.data.records import gap_code_notices
from core.data.table import DataTable
from core.joint.fitting import check_names
from core.market.backtests import BASEL_DAYS
from core.study.context import Context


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
    rows = np.flatnonzero(complete & _within(settings, table)[lag:])[-(settings.days or len(losses)) :]
    if len(rows) < 2:
        raise InputError(f"{listed([settings.pnl, *used])} have fewer than two complete rows.")
    notices = gap_code_notices(table, [settings.pnl, *used])
    if not complete.all():
        place = table.place(int(complete.argmin()) + lag)
        notices.append(
            info("rows_left_out", f"Left out {counted(int((~complete).sum()), 'row')} with a gap, the first {place}.")
        )
    for name in settings.var:
        if (named := level_in(name)) and named != settings.levels[0]:
            text = f"{name} is named as a {level(named)} VaR, but is tested at {level(settings.levels[0])}."
            notices.append(warning("level_mismatch", text, Remedy(f"Use {level(named)}", {"levels": [named]})))
    figures = {}
    for name in settings.var:
        var, es = used[name][rows], used[settings.es[name]][rows] if name in settings.es else np.full(len(rows), np.nan)
        notices += _checked(name, var, es, table, rows, settings)
        figures[name] = np.stack([var, es], axis=-1)[:, None]
    dates = None if table.dates is None else table.dates[lag:][rows]
    return Record(losses[rows], dates, {name: name for name in figures}, figures, notices, settings.currency)


def _within(settings: BacktestSettings, table: DataTable) -> Array:
    kept = np.ones(len(table), bool)
    if settings.start or settings.end:
        if table.dates is None:
            raise InputError("start and end name dates, but the data has none.")
        kept &= table.dates >= np.datetime64(settings.start or "0001-01-01")
        kept &= table.dates < np.datetime64(settings.end or "9999-01-01") + 1
    return kept


def attribution(settings: BacktestSettings, context: Context) -> tuple[Array, list[Notice]]:
    """The last 250 pairs of hypothetical and risk-theoretical P&L, as two rows."""
    table, names = (
        context.dataset(settings.data).table,
        (settings.hypothetical or settings.pnl, settings.risk_theoretical),
    )
    if names[0] is None or names[1] is None or names[0] == names[1]:
        raise InputError(
            "The P&L attribution test needs two columns: the hypothetical P&L (hypothetical) or else "
            "the P&L (pnl), and the model's P&L (risk_theoretical)."
        )
    both = np.array([table.numbers(names[0]), table.numbers(names[1])])
    both = both[:, np.isfinite(both).all(axis=0) & _within(settings, table)][:, -BASEL_DAYS:]
    if both.shape[1] < 10 or not np.ptp(both, axis=1).all():
        raise InputError(f"{names[0]} and {names[1]} need at least ten complete rows, and cannot be constant.")
    text = f"The P&L attribution test has {both.shape[1]} days. Its thresholds are meant for {BASEL_DAYS}."
    return both, [
        *gap_code_notices(table, [names[0], names[1]]),
        *[warning("few_days", text)] * (both.shape[1] < BASEL_DAYS),
    ]


def _checked(
    name: str, var: Array, es: Array, table: DataTable, rows: Array, settings: BacktestSettings
) -> list[Notice]:
    if np.median(var) < 0:
        sign = "positive" if settings.negative_var else "negative"
        turn = Remedy(f"VaR is written {sign}", {"negative_var": not settings.negative_var})
        text = f"{name} is mostly {sign}, so this file seems to write a loss as a {sign} number."
        raise Refusal(f'{text} If so, change "VaR is written negative" (negative_var).', turn)
    if (es < var).any():
        raise InputError(f"{settings.es[name]} is below {name} {table.place(rows[(es < var).argmax()])}. ES cannot be.")
    if (var <= 0).any():
        first = table.place(rows[(var <= 0).argmax()])
        return [
            warning(
                "no_loss_forecast",
                f"{name} forecasts no loss in {counted(int((var <= 0).sum()), 'row')}, the first {first}.",
            )
        ]
    return []
