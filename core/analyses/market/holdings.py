"""From settings and data to a book of positions."""

from collections.abc import Sequence

import numpy as np

from core.analyses.market.settings import MAIN, Holdings
from core.analyses.modelling import check_names
from core.arrays import Array
from core.data.sample import Sample
from core.errors import InputError
from core.market.book import Book
from core.notices import Refusal, Remedy


def transforms_of(variables: Sequence[str], sample: Sample | None) -> Array:
    """Typed variables are taken for log returns."""
    return np.array(["log_return"] * len(variables) if sample is None else sample.transforms)


def book_of(settings: Holdings, variables: Sequence[str], sample: Sample | None) -> Book:
    """In the settings' units: see `unit_prices`."""
    books = settings.books()
    for title, book in books.items():
        place = "" if title == MAIN else f"portfolios.{title}."
        check_names(f"{place}positions", book.positions, variables)
        check_names(f"{place}gamma", book.gamma, variables)
    held = {title: book for title, book in books.items() if any(book.positions.values()) or any(book.gamma.values())}
    if not held:
        raise InputError("Enter at least one position that is not zero.")
    return Book(
        tuple(held),
        np.array([[book.positions.get(name, 0.0) for name in variables] for book in held.values()]),
        np.array([[book.gamma.get(name, 0.0) for name in variables] for book in held.values()]),
        (transforms_of(variables, sample) == "log_return") & settings.exact_revaluation,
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
    """ "one-day", "10-day", or "one-period" where the rows have no dates."""
    unit = "period"
    if sample is not None and sample.dates is not None:
        days = float(np.median(np.diff(sample.dates) / np.timedelta64(1, "D")))
        spans = (("day", 1, 1), ("week", 7, 7), ("month", 28, 32), ("quarter", 89, 93), ("year", 364, 367))
        unit = next((name for name, least, most in spans if least <= days <= most), unit)
    return f"{'one' if rows == 1 else rows}-{unit}"
