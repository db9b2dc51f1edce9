"""From a book's settings and datasets to its valued positions. No position is dropped or valued at 0 in silence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.base.errors import InputError
from core.base.formatting import listed
from core.base.notices import Notice
from core.books.history import as_dataset, date_notices, factor_table
from core.books.market import Market
from core.books.matching import Matched, Variables, match
from core.books.quoting import check_transforms, scales_of
from core.books.reading import file_rows, typed_rows
from core.books.revaluation import ValuedBook
from core.books.rows import Findings, Rows
from core.books.settings import BookSettings, Position
from core.books.tidying import tidied
from core.books.valuing import valued_in
from core.data.dataset import Dataset
from core.data.sample import take_sample
from core.data.table import date_text


@dataclass(frozen=True, eq=False)
class OpenBook:
    """`factors` is the market data of the book's own factors, up to the valuation date, and `dataset` all of it."""

    valued: ValuedBook
    matched: Matched
    settings: BookSettings
    dataset: Dataset
    factors: Dataset
    notices: tuple[Notice, ...]

    @property
    def date(self) -> str:
        return "" if self.valued.market.date is None else date_text(self.valued.market.date)


def read_rows(dataset: Dataset | None, typed: Sequence[Position], findings: Findings, trades: bool = False) -> Rows:
    parts = [*([file_rows(dataset, findings)] if dataset else []), *([typed_rows(typed, findings)] if typed else [])]
    if not sum(map(len, parts)):
        raise InputError("Choose the positions' dataset (data), or type some positions.")
    findings.notices += [notice.about("Positions: ") for notice in dataset.notices] if dataset and not trades else []
    rows = Rows.joined(parts)
    return tidied(rows.changed(trade=np.full(len(rows), trades)), findings)


def open_book(rows: Rows, dataset: Dataset, findings: Findings, keep_expired: bool = False) -> OpenBook:
    """With `keep_expired`, a position that has matured is worth nothing, as for an old book on a later date."""
    settings = findings.settings
    dates = dataset.table.dates
    if settings.as_of and dates is not None and np.nanmin(dates) >= np.datetime64(settings.as_of) + 1:
        raise InputError(f"The market data starts on {date_text(np.nanmin(dates))}, after {settings.as_of}.")
    variables = Variables(dataset.table, np.datetime64(settings.as_of) if settings.as_of else None)
    matched = match(rows, variables, findings)
    findings.stop_at_faults()
    needed = matched.factors()
    factors = [name for name in variables.names if name in needed]
    if not factors:
        raise InputError("The book holds nothing that moves with the market.")
    empty = [name for name in factors if not len(variables.known(name))]
    text = f"There is no value of {listed(empty)} up to the valuation date, for {{rows}}."
    findings.refuse_rows(matched.rows, matched.needing(empty), text)
    findings.stop_at_faults()
    volatilities = (*matched.rows.distinct("volatility_factor"), *map(variables.find, settings.units))
    check_transforms(matched, factors, dataset, variables, findings)
    scales = scales_of(matched, factors, variables, findings)
    findings.stop_at_faults()
    table = factor_table(dataset, factors, variables, findings)
    own = as_dataset(table, dataset.recipe)
    history = take_sample(own, factors, checked=False)
    if not len(history):
        raise InputError(f"{listed(factors)} have no two rows in common up to the valuation date.")
    last = int(np.flatnonzero(~np.any([table[name].missing for name in factors], axis=0))[-1])
    date = None if table.dates is None or np.isnat(table.dates[last]) else table.dates[last].astype("datetime64[D]")
    levels = np.where(np.array(history.transforms) == "none", 1.0, [table[name].values[last] for name in factors])
    market = Market(history, levels, date, scales, matched.curves, tuple(dict.fromkeys(volatilities)))
    valued = valued_in(market, matched, findings, keep_expired)
    notices = (*date_notices(table, matched, dataset, settings), *findings.notices, *dataset.notices)
    return OpenBook(valued, matched, settings, dataset, own, notices)
