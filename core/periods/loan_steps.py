"""From one loan tape to the next, a cause at a time. Each step is a tape that mixes cells of the two."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.base.arrays import Array
from core.credit.book import Book
from core.data.roles import categories
from core.data.table import DataColumn, DataTable

_AMOUNTS, _QUALITY = ("exposure", "undrawn", "ccf"), ("pd", "rating")


def _stacked(old: DataColumn, new: DataColumn) -> DataColumn:
    """The old cells and then the new, under one list of labels."""
    if new.kind != "text":
        return replace(new, values=np.concatenate([old.values, new.values]))
    labels = {label: code for code, label in enumerate(dict.fromkeys([*new.labels, *old.labels]))}
    codes = np.array([*(labels[label] for label in old.labels), -1], np.int32)
    return replace(new, values=np.concatenate([codes[old.values], new.values]), labels=tuple(labels))


def _identities(codes: Array) -> Array:
    """A name that several rows share tells them apart by their order."""
    order = np.argsort(codes, kind="stable")
    starts = np.searchsorted(codes[order], codes[order])
    counts = np.empty(len(codes), np.int64)
    counts[order] = np.arange(len(codes)) - starts
    return np.asarray(codes.astype(np.int64) * 2**31 + counts)


def loan_steps(
    old: DataTable, new: DataTable, columns: Mapping[str, str], books: Sequence[Book]
) -> Iterator[tuple[str, DataTable]]:
    """The tapes after each cause but the last, which is the new loans. There are none if loans cannot be matched.

    A loan is downgraded if its one-year PD has risen, so a new rating and a new PD count alike.
    """
    key, used = columns.get("name") or columns.get("obligor"), list(dict.fromkeys(columns.values()))
    if key is None or not all(name in old and name in new for name in used):
        return
    if any((old[name].kind, old[name].scaled) != (new[name].kind, new[name].scaled) for name in used):
        return
    alike = [c for c in new.columns if c.name in old and (old[c.name].kind, old[c.name].scaled) == (c.kind, c.scaled)]
    both = DataTable(tuple(_stacked(old[column.name], column) for column in alike))
    codes = categories(both[key])[0]
    _, then, now = np.intersect1d(_identities(codes[: len(old)]), _identities(codes[len(old) :]), return_indices=True)
    if 2 * len(then) < min(len(old), len(new)):
        return
    pds = [np.full(len(table), np.nan) for table in (old, new)]
    for own, book in zip(pds, books, strict=True):
        own[book.position] = book.one_year_pd
    worse, rows = pds[1][now] > pds[0][then], dict.fromkeys(both.names(), then)
    defaulted, now = worse & (pds[1][now] == 1), now + len(old)

    def renewed(roles: Sequence[str], where: Array | bool = True) -> DataTable:
        for name in (both[columns[role]].name for role in roles if role in columns):
            rows[name] = np.where(where, now, rows[name])
        return DataTable(tuple(column.take(rows[column.name]) for column in both.columns))

    yield "Loans repaid or sold", renewed(())
    yield "Changes in exposure", renewed(_AMOUNTS)
    yield "Defaults", renewed(_QUALITY, defaulted)
    yield "Downgrades", renewed(_QUALITY, worse)
    yield "Upgrades", renewed(_QUALITY)
    yield "Changes in recovery", renewed(("lgd", "recovery", "lgd_sd"))
    yield "Ageing and other terms", both.take(now)
