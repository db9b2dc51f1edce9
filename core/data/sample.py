"""The numbers that an analysis sees: chosen variables, complete rows, shift and sampling, then the transform."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array, frozen
from core.base.errors import InputError, unknown
from core.base.formatting import counted, listed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.data.calendar import LONG_GAP, frequency_notices, periods_of, usual_steps
from core.data.checks import LEAST_ROWS, levels_notice, looks_like_levels, looks_like_prices, series_notices
from core.data.dataset import Dataset
from core.data.joining import KEEP_ONE, repeated_date
from core.data.long_form import proposed_spread
from core.data.recipe import Recipe
from core.data.records import currency_notices
from core.data.table import DataTable, date_text

__all__ = ["LEAST_ROWS", "Sample", "looks_like_prices", "take_sample"]


@dataclass(frozen=True, eq=False)
class Sample:
    """`values` has one column for each variable. A return is dated by its last day.

    `levels`, where asked for and transformed, has the value at the start of each row, and last the newest value,
    which no shift delays.
    """

    variables: tuple[str, ...]
    values: Array
    dates: Array | None
    transforms: tuple[str, ...]
    notices: tuple[Notice, ...] = ()
    levels: Array | None = None

    def __len__(self) -> int:
        return len(self.values)

    def require_variation(self) -> None:
        """Refuse a sample that says nothing about dependence."""
        if len(self) < LEAST_ROWS:
            raise InputError(
                f"{listed(self.variables)} have only {counted(len(self), 'usable row')} together. "
                f"At least {LEAST_ROWS} are needed."
            )
        for name, spread in zip(self.variables, np.ptp(self.values, axis=0), strict=True):
            if spread == 0:
                raise InputError(f"{name} is constant, so it has no dependence to measure. Leave it out.")


def take_sample(
    dataset: Dataset, variables: Sequence[str] = (), checked: bool = True, with_levels: bool = False
) -> Sample:
    """With no `variables`, every number column is taken that has any values. `checked` looks for faults in them."""
    table, recipe = dataset.table, dataset.recipe
    names = tuple(variables) or tuple(name for name in table.names("number") if not table[name].missing.all())
    if not names:
        raise InputError("The data has no column of numbers.")
    for name in names:
        if name not in table:
            raise unknown("variable", name, table.names("number"))
    columns_named = [table[name].name for name in names]
    if len(set(columns_named)) < len(names):
        raise InputError(f"variables names {max(columns_named, key=columns_named.count)} twice.")
    transforms = tuple(recipe.transform_of(name) for name in names)
    transformed = set(transforms) != {"none"}
    notices: list[Notice] = []
    rows = _complete_rows(table, names, transformed or recipe.sampling != "none", notices)
    untouched = [name for name, transform in zip(names, transforms, strict=True) if transform == "none"]
    levels = [name for name in untouched if looks_like_levels(table[name].values[rows])]
    if checked:
        if levels:
            notices.append(levels_notice(levels, any(table[name].values[rows].min() > 0 for name in levels)))
        notices += series_notices(table, {name: (rows, each) for name, each in zip(names, transforms, strict=True)})
        notices += [notice for name in untouched if name not in levels for notice in currency_notices(table, name)][:1]
        if recipe.percent and (scaled := [name for name in untouched if table[name].scaled]):
            notices.append(
                info("own_unit", f"The cells of {listed(scaled)} show their own unit, so they are not divided twice.")
            )
    if table.dates is not None and (repeated := repeated_date(table.dates[rows], table.row_numbers[rows])):
        if transformed and (spread := proposed_spread(table)):
            raise InputError(
                f"The table has a row for each date and {spread[0]}, so its series are mixed up. "
                "Give each a column: set Tickers in (series_column) and Values in (value_column), under Options."
            )
        if transformed:
            advice = "A price series needs one row for each date: set Repeated dates (repeated_dates)."
            raise Refusal(f"{repeated} {advice}", *KEEP_ONE)
        if levels:
            notices.append(warning("repeated_dates", repeated, *KEEP_ONE))
    # Each variable gets its own rows of the table, and `dating` those that date the sample.
    shifts = [recipe.shift_of(name) for name in names]
    steps = np.arange(max(*shifts, 0), len(rows) + min(*shifts, 0))
    if table.dates is not None and recipe.sampling != "none":
        steps = steps[_period_ends(table.dates[rows[steps]], recipe.sampling)]
        if not transformed and not levels:
            notices.append(
                warning(
                    "sampled_returns",
                    "Sampling keeps the last row of each period. It does not add up returns or losses.",
                )
            )
    dating, own = rows[steps], {shift: rows[steps - shift] for shift in set(shifts)}
    columns = [_series(table, name, own[shift], recipe, transformed) for name, shift in zip(names, shifts, strict=True)]
    values, dates = np.column_stack(columns), None if table.dates is None else table.dates[dating]
    kept = np.ones(len(values), bool)
    notices += [] if dates is None else frequency_notices(dates)
    if transformed and dates is not None:
        kept = np.all([usual_steps(table.dates[each]) for each in own.values()], axis=0)  # type: ignore[index]
        if not kept.all():
            notices.append(_gap_notice(names, dates, np.flatnonzero(~kept)))
            values = values[kept]
        dates = dates[1:][kept]
    starts = None
    if with_levels and transformed and len(values):
        each = zip(names, shifts, strict=True)
        starts = np.column_stack([table[name].values[own[shift][np.append(kept, True)]] for name, shift in each])
        if any(shifts):
            starts[-1] = [table[name].values[rows[-1]] for name in names]
    return Sample(names, frozen(values), dates, transforms, tuple(notices), starts)


def _complete_rows(table: DataTable, names: tuple[str, ...], need_dates: bool, notices: list[Notice]) -> Array:
    complete, gaps = np.ones(len(table), bool), []
    for name in names:
        present = np.isfinite(table.numbers(name))
        if not present.all():
            complete &= present
            gaps.append(name)
    if gaps:
        count, first = int((~complete).sum()), table.place(int(complete.argmin()))
        notices.append(
            info(
                "rows_left_out",
                f"Left out {counted(count, 'row')} with no value for {listed(gaps)}, the first {first}.",
            )
        )
    if need_dates and table.dates is not None and (undated := complete & np.isnat(table.dates)).any():
        first = table.place(int(undated.argmax()))
        notices.append(
            warning("undated_rows", f"Left out {counted(int(undated.sum()), 'row')} with no date, the first {first}.")
        )
        complete &= ~undated
    return np.flatnonzero(complete)


def _period_ends(dates: Array, sampling: str) -> Array:
    """The last row of each month, or of each week from Monday to Sunday."""
    periods = periods_of(dates, sampling.removesuffix("ly"))
    return np.flatnonzero(np.diff(periods, append=periods[-1:] + 1))


def _series(table: DataTable, name: str, rows: Array, recipe: Recipe, drop_first: bool) -> Array:
    x, transform = table[name].values[rows], recipe.transform_of(name)
    if transform == "none":
        return x[int(drop_first) :] / (100.0 if recipe.percent and not table[name].scaled else 1.0)
    if transform == "difference":
        return np.diff(x)
    if len(bad := np.flatnonzero(x <= 0)):
        own = {other: recipe.transform_of(other) for other in table.names("number")} | {table[name].name: "difference"}
        raise Refusal(
            f"{name} has a price of {x[bad[0]]:g} {table.place(rows[bad[0]])}, which has no return. Use differences.",
            Remedy(f"Use differences for {name}", {"transform": own}, "dataset"),
        )
    return np.diff(np.log(x)) if transform == "log_return" else np.diff(x) / x[:-1]


def _gap_notice(names: tuple[str, ...], dates: Array, gaps: Array) -> Notice:
    longest = gaps[np.argmax(dates[gaps + 1] - dates[gaps])]
    span = f"from {date_text(dates[longest])} to {date_text(dates[longest + 1])}"
    return warning(
        "long_gaps",
        f"Left out {counted(len(gaps), 'return')} of {listed(names, 3)} "
        f"over a gap of more than {LONG_GAP} times the usual spacing"
        f"{', the longest' if len(gaps) > 1 else ','} {span}.",
    )
