"""Whether a table is plausible as a whole: codes that stand for gaps, rows that come twice, and mixed currencies."""

import re
from collections.abc import Sequence

import numpy as np

from core.base.arrays import Array
from core.base.formatting import counted, listed, rows_text
from core.base.notices import Notice, warning
from core.data.spelling import is_currency, names_codes
from core.data.table import DataColumn, DataTable, folded, match_name
from core.data.units import named_currencies, names_currency

_GAP_CODE = re.compile(r"-9{2,}(?:\.9+)?|9{3,}(?:\.9+)?|99\.9+|-8{3,}|-7{3,}")
_CURRENCY_NAME = re.compile(r"\b(?:currency|ccy|curr?|crncy|währung|devise)\b")
_MARK_NAME = re.compile(r"\b(?:source|batch|file|extract|upload|import)\b")
# A dollar or a yen sign could be any of several currencies.
_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD"}
_PASTED_RUN = 5
_PRIME = np.uint64(0x9E3779B97F4A7C15)


def gap_code_notices(table: DataTable, names: Sequence[str]) -> list[Notice]:
    """A row of nines at one end of a column, far from all its other values. Only the columns in use matter."""
    found: dict[str, list[str]] = {}
    for column in (table[name] for name in names if table[name].kind == "number" and len(table) > 9):
        x = column.values
        for end in (np.fmin.reduce(x), np.fmax.reduce(x)):
            if _GAP_CODE.fullmatch(code := f"{end:.15g}") and _stands_apart(end, x[x != end]):
                found.setdefault(code, []).append(f"{column.name} ({rows_text(table.row_numbers[x == end])})")
    return [
        warning(
            "gap_code",
            f"{code} looks like a code for a missing value, yet it is read as a number in {listed(places, 2)}. "
            "If it is a code, add it to the gap marks (missing).",
        )
        for code, places in found.items()
    ]


def _stands_apart(code: float, others: Array) -> bool:
    low, high = np.fmin.reduce(others, initial=np.nan), np.fmax.reduce(others, initial=np.nan)
    distance = low - code if code < low else code - high
    return bool(code < 0 <= low or distance > (0.5 if code < 0 else 3) * (high - low) > 0)


def _row_keys(columns: list[DataColumn]) -> Array:
    keys = np.zeros(len(columns[0].values), np.uint64)
    for column in columns:
        values = column.values.astype(np.int64) if column.kind == "text" else column.values
        keys = (keys ^ np.ascontiguousarray(values).view(np.uint64)) * _PRIME
        keys ^= keys >> np.uint64(29)
    return keys


def _chance_alike(values: Array) -> float:
    """That two rows have the same value."""
    counts = np.unique(values, return_counts=True)[1]
    return float(counts @ (counts - 1.0)) / (len(values) * (len(values) - 1.0))


def repeated_row_notices(table: DataTable) -> list[Notice]:
    """Rows that equal an earlier one in every column, where that is no coincidence: they carry an identifier, or come
    as a run, or are one row in fifty. A book that is built of a few kinds of loan repeats each kind many times."""
    dates = table.dates
    if len(table) < 4 or (dates is not None and ((dates[1:] > dates[:-1]).all() or (dates[1:] < dates[:-1]).all())):
        return []
    if notices := _copies(table, list(table.columns), ""):
        return notices
    # A running number or a mark of the source, added after the pasting, hides the copies.
    marks = [c for c in table.columns if _MARK_NAME.search(folded(c.name)) or _counts_rows(c)]
    rest = [column for column in table.columns if column not in marks]
    return _copies(table, rest, f" but for {listed([c.name for c in marks])}") if marks and len(rest) > 1 else []


def _counts_rows(column: DataColumn) -> bool:
    if column.kind == "text":
        return names_codes(column.name) and len(column.labels) >= len(column.values)
    return column.kind == "number" and bool((np.abs(np.diff(np.sort(column.values))) == 1).all())


def _copies(table: DataTable, columns: list[DataColumn], apart_from: str) -> list[Notice]:
    keys = _row_keys(columns)
    ordered = np.sort(keys)
    if not (ordered[1:] == ordered[:-1]).any():
        return []
    _, firsts, codes, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    copies = np.flatnonzero(firsts[codes] != np.arange(len(table)))
    originals, some = firsts[codes[copies]], firsts[:: len(firsts) // 20_000 + 1]
    if len(firsts) < 10 or np.median(counts[counts > 1]) > 3:
        return []
    chances = {column.name: _chance_alike(column.values[some]) for column in columns}
    numbered = not apart_from and any(names_codes(name) and chance == 0 for name, chance in chances.items())
    by_chance = len(firsts) ** 2 / 2 * np.prod(list(chances.values()))
    in_step = np.flatnonzero(
        np.diff(copies - originals, prepend=0, append=0) | (np.diff(copies, prepend=-2, append=-2) != 1)
    )
    many = len(copies) >= max(3, len(table) / 50) and len(copies) > 10 * by_chance
    fine = {column.kind for column in columns if chances[column.name] < (0.01 if column.kind == "date" else 1e-3)}
    # With a time and an amount of its own, even a few copies are beyond chance.
    precise = len(copies) >= 3 and by_chance < 0.01 and {"date", "number"} <= fine
    if not (numbered or precise or (many and not apart_from) or np.diff(in_step).max() >= _PASTED_RUN):
        return []
    rows = table.row_numbers
    text = (
        f"{counted(len(copies), 'row')} {'is' if len(copies) == 1 else 'are'} identical to an earlier one{apart_from}, "
        f"as after pasting twice: {rows_text(rows[copies])}. Row {rows[copies[0]]} repeats row {rows[originals[0]]}. "
        "Each counts again. Remove any copies from the file, or set Rows left out (skip_rows)."
    )
    return [warning("identical_rows", text)]


def currency_notices(table: DataTable, amount: str, other_way: str = "") -> list[Notice]:
    """A column that gives each row's currency, unless the name of `amount` says that all are converted."""
    for column in table.columns if not names_currency(f"{amount} {table[amount].heading}") else ():
        if len(used := _currencies(column)) > 1:
            text = (
                f"{column.name} holds several currencies: {listed(sorted(used))}. Nothing is converted, so "
                f'{amount} must be in one. If it is, say so in its name, as in "{amount} (EUR)"{other_way}.'
            )
            return [warning("several_currencies", text)]
    return []


def stated_currency(tables: Sequence[DataTable], amount: str | None) -> str:
    """The code that the heading or the cells of `amount` give, or else a column with one currency throughout.

    Empty if the file does not say. Cheap: it reads no values.
    """
    for table in tables:
        if name := match_name(amount or "", table.names()):
            own = table[name]
            said = [_SIGNS.get(each, each) for each in (*named_currencies(f"{own.name} {own.heading}"), *own.signs)]
            if not (said or names_currency(f"{own.name} {own.heading}")):
                columns = (each for each in table.columns if _CURRENCY_NAME.search(folded(each.name)))
                said = [label.upper() for each in columns for label in each.labels[:2]]
            return said[0] if len(set(said)) == 1 and re.fullmatch("[A-Z]{3}", said[0]) else ""
    return ""


def _currencies(column: DataColumn) -> list[str]:
    """Those that it holds, as letters or as the numbers of ISO 4217."""
    name = folded(column.name)
    if column.kind == "number" and _CURRENCY_NAME.fullmatch(name):
        codes = np.unique(column.values[~column.missing])
        return [f"{code:g}" for code in codes] if np.isin(codes, np.arange(1000)).all() else []
    if 1 < len(column.labels) <= 200 and (_CURRENCY_NAME.search(name) or all(map(is_currency, column.labels))):
        return [column.labels[code] for code in np.flatnonzero(np.bincount(column.values + 1)[1:])]
    return []
