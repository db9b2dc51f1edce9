"""Old losses in the prices of the end of the observation period."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, listed, number, percent, rows_text
from core.base.notices import Notice, info, warning
from core.data.table import DataTable
from core.operational.events import Events, Losses, Period

_DAYS_A_YEAR = 365.25
# Within a year, consumer prices seldom fall by a tenth or rise by a half. A rebased index, or a column of rates, does.
_FALL, _RISE = 0.9, 1.5


@dataclass(frozen=True, eq=False)
class Prices:
    """`factors` gives, for each day, the prices at the end of the period over that day's."""

    factors: Callable[[Array], Array]
    source: str
    notices: tuple[Notice, ...] = ()


def steady_prices(rate: float, period: Period) -> Prices:
    def factors(days: Array) -> Array:
        return np.asarray((1.0 + rate) ** ((np.datetime64(period.end) - days).astype(float) / _DAYS_A_YEAR))

    return Prices(factors, f"at {percent(rate)} a year")


def _months(days: Array) -> Array:
    return np.asarray(days.astype("datetime64[M]").astype(np.int64))


def _series(table: DataTable) -> tuple[Array, Array, str]:
    """The month of each row, its value, and the name of the values' column."""
    names = list(table.names("number"))
    if (dates := table.dates) is not None:
        months, unknown = _months(dates), np.isnat(dates)
    else:
        of_years = [n for n in names if np.isin(np.nan_to_num(table.numbers(n), nan=2000), np.arange(1900, 2200)).all()]
        if not of_years:
            raise InputError("A price index needs a column of dates or of years, and one of values.")
        years, names = table.numbers(of_years[0]), [name for name in names if name != of_years[0]]
        months, unknown = 12 * (np.nan_to_num(years).astype(np.int64) - 1970), np.isnan(years)
    if len(names) != 1:
        found = f"{len(names)}: {listed(names)}" if names else "none"
        raise InputError(f"A price index needs one column of values, and there are {found}.")
    values = table.numbers(names[0])
    if len(rows := table.row_numbers[unknown & ~np.isnan(values)]):
        raise InputError(f"There is no date in {rows_text(rows)}.")
    if len(rows := table.row_numbers[values <= 0]):
        raise InputError(f"{names[0]} is not above 0 in {rows_text(rows)}. Give price levels, not rates of inflation.")
    known = ~np.isnan(values)
    order = np.argsort(months[known], kind="stable")
    return months[known][order], values[known][order], names[0]


def index_prices(table: DataTable, period: Period) -> Prices:
    """Each value holds for the calendar month, quarter or year of its date, whichever the dates are apart."""
    months, values, name = _series(table)
    if len(months) < 2:
        raise InputError("A price index needs at least two values.")
    apart = float(np.median(np.diff(months)))
    span, noun = (12, "year") if apart >= 12 else (3, "quarter") if apart >= 3 else (1, "month")

    def called(place: int) -> str:
        year, month = divmod(place * span, 12)
        return f"{1970 + year}{ {'year': '', 'quarter': f' Q{month // 3 + 1}', 'month': f'-{month + 1:02}'}[noun] }"

    places = months // span
    if len(twice := places[1:][np.diff(places) == 0]):
        raise InputError(f"{name} has more than one value for {called(twice[0])}. Give one for each {noun}.")
    first, last = (_months(np.array([period.start, period.end], "datetime64[D]")) // span).tolist()
    # An index is published late, so its newest value may stand for up to a year more.
    newest = int(places[-1]) if 0 < (last - places[-1]) * span <= 12 and places[-1] >= first else last
    if len(missing := np.setdiff1d(np.arange(first, newest + 1), places)):
        raise InputError(
            f"{name} has no value for {listed([called(each) for each in missing.tolist()], 3)}. It must cover the "
            f"observation period, from {period.start} to {period.end}."
        )
    used, notices = values[(places >= first) & (places <= newest)], []
    if newest < last:
        text = f"{name} ends in {called(newest)}, so prices are taken as unchanged from then to {period.end}."
        notices.append(info("index_ends_early", text))
    steps = used[1:] / used[:-1]
    if len(odd := np.flatnonzero((steps < _FALL) | (steps > _RISE))):
        at = int(odd[0])
        text = (
            f"{name} goes from {number(used[at])} to {number(used[at + 1])} in {called(first + at + 1)}. Check that it "
            "holds price levels with one base, and not rates of inflation."
        )
        notices.append(warning("index_jump", text))

    def factors(days: Array) -> Array:
        return np.asarray(used[-1] / used[np.minimum(_months(days) // span, newest) - first])

    return Prices(factors, f"by {name}", tuple(notices))


def indexed(events: Events, prices: Prices, threshold_of: Callable[[str], float]) -> Events:
    """A threshold that stood still was highest, in today's prices, when prices were lowest.

    Only above that is every year's record complete, so it becomes the threshold. Keeping the smaller losses of the
    later years would understate the frequency and bend the severity.
    """
    period = events.period
    daily = prices.factors(np.arange(np.datetime64(period.start), np.datetime64(period.end) + 1))
    uplift, cells, dropped, undated = float(daily.max()), dict[str, Losses](), 0, 0
    for name, losses in events.cells.items():
        dated = ~np.isnat(losses.days)
        factors = np.full(len(dated), float(daily.mean()))
        factors[dated] = prices.factors(losses.days[dated])
        amounts = losses.amounts * factors
        kept = amounts >= threshold_of(name) * uplift
        share = float(kept[~dated].mean()) if not dated.all() else 0.0
        cells[name] = replace(losses, amounts=amounts[kept], days=losses.days[kept], undated=losses.undated * share)
        dropped, undated = dropped + int(np.sum(~kept)), undated + int(np.sum(~dated))
    text = f"The losses are indexed {prices.source} to the prices of {period.end}, which multiplies the oldest by "
    text += f"{number(float(daily[0]), 4)}."
    text += f" For {counted(undated, 'event')} with no date, the period's mean factor is used." if undated else ""
    notices = [*prices.notices, info("indexed", text)]
    if uplift > 1.0 and (lowest := min(filter(None, map(threshold_of, cells)), default=0.0)):
        text = (
            f"After indexing, the data is complete only from {number(uplift, 4)} times the collection threshold: "
            f"{number(lowest)} becomes {number(lowest * uplift)}. That leaves out {counted(dropped, 'event')}, "
            "and the frequency counts only the losses above the new threshold."
        )
        notices.append(info("indexed_threshold", text))
    return replace(events, cells=cells, notices=(*notices, *events.notices), uplift=uplift)
