"""From settings and data to a book of positions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.analyses.shared.holdings import Holdings
from core.base.arrays import Array, frozen
from core.base.errors import InputError
from core.base.formatting import listed, number
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.data.calendar import LONG_GAP, row_name
from core.data.dataset import Dataset
from core.data.sample import Sample, looks_like_prices, take_sample
from core.data.table import date_text
from core.data.units import SHARES, unit_of
from core.joint.fitting import check_names
from core.risk.positions import MAIN, Positions

SIMPLE_RETURNS = Remedy("Model simple returns", {"simple_returns": True})


def market_moves(settings: Holdings, dataset: Dataset) -> Sample:
    """The rows that positions are multiplied by."""
    sample = take_sample(dataset, settings.variables, with_levels=True)
    logs, columns = np.array(sample.transforms) == "log_return", zip(sample.variables, sample.values.T, strict=True)
    if prices := [name for name, x in columns if dataset.recipe.transform_of(name) == "none" and looks_like_prices(x)]:
        text = f"The values of {listed(prices)} are price levels. Risk is measured on their moves: set a transform."
        own = {name: dataset.recipe.transform_of(name) for name in dataset.variables()}
        transform = own | dict.fromkeys(prices, "log_return") if set(own.values()) != {"none"} else "log_return"
        raise Refusal(text, Remedy("Use log returns", {"transform": transform}, "dataset"))
    if not (settings.simple_returns and logs.any()):
        return sample
    values = sample.values.copy()
    values[:, logs] = np.expm1(values[:, logs])
    transforms = tuple("simple_return" if each == "log_return" else each for each in sample.transforms)
    return replace(sample, values=frozen(values), transforms=transforms)


def unit_notices(settings: Holdings, sample: Sample, book: Positions, dataset: Dataset) -> Iterator[Notice]:
    """An amount times a move is a loss only if the move is a return, written as a fraction."""
    columns = zip(sample.variables, sample.transforms, sample.values.T, np.asarray(book.held.any(axis=0)), strict=True)
    held = [(name, transform, x) for name, transform, x, is_held in columns if is_held]
    plain = {name: x for name, transform, x in held if transform == "none"}
    large = {name: x for name, x in plain.items() if x.min() < 0 and (x.min() < -1 or x.std() > 0.3)}
    offer = [Remedy("They are in percent", {"percent": True}, "dataset")] * (not dataset.recipe.percent)
    unread = [name for name in plain if name not in large and _has_unread_unit(dataset, name)]
    if unread:
        text = f"The file gives {listed(unread, 3)} a unit such as %, but the values are read as fractions."
        yield warning(
            "moves_in_percent", f"{text} If they are in percent, every figure is 100 times too large.", *offer
        )
    if gross := [name for name, x in plain.items() if x.min() > 0 and abs(np.median(x) - 1) < 0.05]:
        text = f"The values of {listed(gross, 3)} lie around 1, like gross returns, yet each is read as a gain of"
        yield warning("gross_returns", f"{text} about 100%. Subtract 1 in the file, or import the prices.")
    if large:
        worst = number(min(x.min() for x in large.values()), 3)
        text = (
            f"Moves of {listed(list(large), 3)} fall to {worst}, where −1 loses the whole amount. "
            "If they are returns in percent, every figure is 100 times too large."
        )
        yield warning("moves_in_percent", text, *offer)
    if settings.exact_revaluation and plain:
        text = (
            f"Exact revaluation (exact_revaluation) is ignored for {listed(list(plain), 3)}: with no transform, "
            "nothing says that the values are log returns. The loss is the amount times the value."
        )
        yield warning("ignored_setting", text, Remedy("Turn it off", {"exact_revaluation": False}))
    if settings.units == "amounts" and (steps := [name for name, transform, _ in held if transform == "difference"]):
        yield info(
            "differences_as_moves",
            f"A position in {listed(steps, 3)} is the gain from a rise of 1, since the data has differences.",
        )


def _has_unread_unit(dataset: Dataset, name: str) -> bool:
    unit = unit_of(dataset.table[name], SHARES)
    return bool(unit and unit.size != (0.01 if dataset.recipe.percent else 1.0) and not dataset.table[name].scaled)


def staleness(sample: Sample, dataset: Dataset) -> Iterator[Notice]:
    """One series that has ended ends the sample, and with it the last price and the volatility."""
    dates = dataset.table.dates
    if sample.dates is None or dates is None or len(sample) < 2 or np.isnat(sample.dates).any():
        return
    end = sample.dates[-1]
    if np.nanmax(dates) - end > LONG_GAP * np.median(np.diff(sample.dates)):
        ended = [name for name in sample.variables if dataset.table[name].missing[dates > end].mean() > 0.5]
        cause = f", where {listed(ended, 3)} {'stops' if len(ended) == 1 else 'stop'}" if ended else ""
        yield warning(
            "earlier_window",
            f"The figures are those of {date_text(end)}{cause}. The data runs to {date_text(np.nanmax(dates))}.",
        )


def valuation_date(settings: Holdings, sample: Sample | None) -> str:
    """The day whose prices value the quantities; empty for amounts, or where the rows have no dates."""
    if settings.units == "amounts" or sample is None or sample.dates is None or not len(sample):
        return ""
    return date_text(sample.dates[-1])


def valuation_notices(settings: Holdings, sample: Sample, dataset: Dataset) -> Iterator[Notice]:
    """The dataset's `end` chooses the period of the moves, and with it the prices."""
    day, end = valuation_date(settings, sample), dataset.recipe.end
    ends = [np.nanmax(table.dates) for table in dataset.prepared.raw if table.dates is not None]
    if day and end and min(ends) >= np.datetime64(end) + 1:
        yield warning(
            "valuation_date",
            f"The valuation date is {day}, where the dataset ends, though the prices go on to {date_text(min(ends))}. "
            "Quantities are valued at the prices of that day. "
            "To measure today's book under those moves, clear that date and set the window (estimation).",
        )


def transforms_of(variables: Sequence[str], sample: Sample | None) -> Array:
    """Typed variables are taken for log returns."""
    return np.array(["log_return"] * len(variables) if sample is None else sample.transforms)


def book_of(settings: Holdings, variables: Sequence[str], sample: Sample | None) -> Positions:
    """In the settings' units: see `unit_prices`."""
    books = settings.books()
    for title, book in books.items():
        place = "" if title == MAIN else f"portfolios.{title}."
        check_names(f"{place}positions", book.positions, variables)
        check_names(f"{place}gamma", book.gamma, variables)
    held = {title: book for title, book in books.items() if any(book.positions.values()) or any(book.gamma.values())}
    if not held:
        raise InputError("Enter at least one position that is not zero.")
    return Positions(
        np.array([[book.positions.get(name, 0.0) for name in variables] for book in held.values()]),
        np.array([[book.gamma.get(name, 0.0) for name in variables] for book in held.values()]),
        (transforms_of(variables, sample) == "log_return") & settings.exact_revaluation,
        transforms_of(variables, sample) == "simple_return",
        tuple(held),
    )


def unit_prices(settings: Holdings, sample: Sample | None) -> Array | None:
    """What a quantity is multiplied by, before each row and after the last: its price, or 1 for differences."""
    if settings.units == "amounts":
        return None
    if sample is None or sample.levels is None or "none" in sample.transforms:
        text = "Quantities need prices: a dataset of prices, turned into returns or differences."
        raise Refusal(text, Remedy("Use amounts", {"units": "amounts"}))
    return np.where(np.array(sample.transforms) == "difference", 1.0, sample.levels)


def period_name(sample: Sample | None, rows: int = 1) -> str:
    """Such as "one-day" or "10-week"."""
    return f"{'one' if rows == 1 else rows}-{row_name(None if sample is None else sample.dates)}"
