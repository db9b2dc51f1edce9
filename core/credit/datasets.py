"""Loan books that the program makes: from a table of counts, and from a point of the frontier."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.data.dataset import Dataset, Recipe
from core.data.source import Loaded, Source
from core.data.table import DataColumn, DataTable

MOST_BUILT = 5_000_000


def _dataset(table: DataTable) -> Dataset:
    dataset = Dataset((Loaded(Source(), table),), Recipe())
    dataset.fingerprint, dataset.table  # noqa: B018  (slow the first time, so the job asks and not the window)
    return dataset


def check_counts(counts: Array) -> None:
    if ((counts < 0) | (counts % 1 > 0)).any():
        raise InputError("A number of loans must be a whole number, 0 or more.")
    if not 0 < counts.sum() <= MOST_BUILT:
        raise InputError(f"The table must hold from 1 to {MOST_BUILT:,} loans, not {counts.sum():,.0f}.")


def book_from_counts(
    ratings: Sequence[str],
    sectors: Sequence[str],
    counts: Array,
    exposure: float,
    maturity: float | None,
    spreads: Array | None,
) -> Dataset:
    """`counts` has a row for each rating and a column for each sector; `spreads` a value for each rating."""
    check_counts(counts)
    rating, sector = np.divmod(np.repeat(np.arange(counts.size), counts.ravel().astype(int)), len(sectors))
    columns = [
        DataColumn("rating", "text", rating.astype(np.int32), tuple(ratings)),
        DataColumn("sector", "text", sector.astype(np.int32), tuple(sectors)),
        DataColumn("exposure", "number", np.full(len(rating), float(exposure))),
    ]
    if maturity is not None:
        columns.append(DataColumn("maturity", "number", np.full(len(rating), float(maturity))))
    if spreads is not None:
        columns.append(DataColumn("spread", "number", spreads[rating].astype(float)))
    return _dataset(DataTable(tuple(columns)))


def with_exposures(table: DataTable, column: str, positions: Array, exposure: Array) -> Dataset:
    """The loans at these positions with new exposures, and the old ones beside them."""
    taken = table.take(positions)
    old = taken[column]
    before = f"{old.name} before"
    columns = [replace(each, values=exposure) if each is old else each for each in taken.columns if each.name != before]
    return _dataset(DataTable((*columns, replace(old, name=before))))
