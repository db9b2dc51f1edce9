"""From a position file, or typed positions, to rows. Nothing here needs market data."""

import re
from collections.abc import Sequence
from contextlib import suppress
from unicodedata import normalize

import numpy as np
from msgspec import structs

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.formatting import counted, listed, parse_number, rows_text
from core.base.notices import Remedy, info, warning
from core.books.roles import ROLES, TEXT, columns_of
from core.books.rows import Findings, Rows, each_cell
from core.books.settings import Position
from core.data.dataset import Dataset
from core.data.roles import Role, categories
from core.data.spelling import CURRENCY
from core.data.table import DataColumn, DataTable
from core.data.units import names_currency, term_in_years, unit_of

MOST_POSITIONS = 1_000_000
_SCALES = {
    r"(?<![\d,.])['’]?000['’]?s?\b|\b(thousands?|tsd)\b|[(\[ ] *k *[)\]]": ("thousands", 1e3),
    r"\b(millions?|mn|mm|mio)\b|[(\[ ] *m *[)\]]": ("millions", 1e6),
}
_FREQUENCY_WORDS = {
    "annual(ly)?|yearly|a": 1, r"(semi|half)[ -]?(annual(ly)?|yearly)?|s|sa|s/a": 2, "quarterly|q": 4, "monthly|m": 12,
}  # fmt: skip


def file_rows(dataset: Dataset, findings: Findings) -> Rows:
    table, settings = dataset.table, findings.settings
    if len(table) > MOST_POSITIONS:
        raise InputError(f"A book holds at most {MOST_POSITIONS:,} positions, and the file has {len(table):,}.")
    if lost := len(dataset.files[0].table) - len(table):
        text = f"The settings of the positions' dataset, such as its dates, leave out {counted(lost, 'row')}."
        findings.notices.append(warning("positions_left_out", text))
    columns = columns_of(dataset, settings.columns)
    if not columns.keys() & {"quantity", "face", "amount", "delta", "gamma"}:
        raise InputError("No column of the positions is a quantity, an amount or a delta. Choose one (columns).")
    with located("columns"):
        used = {table[name].name for name in columns.values()}
    if unused := [column.name for column in table.columns if column.name not in used and not column.missing.all()]:
        findings.notices.append(
            info("unused_columns", f"These columns of the positions are not used: {listed(unused, 8)}.")
        )
    cells = _cells(table, columns, findings)
    rows = Rows(cells | {"row": table.row_numbers, "typed": np.zeros(len(table), bool)})
    named = _currency_of(table[columns["amount"]]) if "amount" in columns else ""
    return rows.changed(amount_in=np.full(len(table), named)).take(np.argsort(table.row_numbers, kind="stable"))


def _currency_of(amounts: DataColumn) -> str:
    """That which its heading or its cells name; "base" for the book's; empty if they name none, or several."""
    words = f"{amounts.name} {amounts.heading}".replace("_", " ")
    signs = amounts.signs or CURRENCY.findall(words.upper())
    return signs[0] if len(signs) == 1 else "base" * names_currency(words) * (not signs)


def typed_rows(positions: Sequence[Position], findings: Findings) -> Rows:
    def column(key: str) -> DataColumn:
        cells = [getattr(position, key) for position in positions]
        if key not in (*TEXT, "maturity"):
            return DataColumn(key, "number", np.array(cells, dtype=float))
        labels, codes = np.unique(["" if cell is None else str(cell) for cell in cells], return_inverse=True)
        return DataColumn(
            key, "text", np.where(labels[codes] == "", -1, codes).astype(np.int32), tuple(labels.tolist())
        )

    keys, plain = Position.__struct_fields__, Findings(findings.settings.changed(column_units={}), [], findings.faults)
    table, count = DataTable(tuple(map(column, keys))), len(positions)
    marks = {"row": table.row_numbers, "typed": np.ones(count, bool), "amount_in": np.full(count, "")}
    return Rows(_cells(table, dict(zip(keys, keys, strict=True)), plain) | marks)


def _cells(table: DataTable, columns: dict[str, str], findings: Findings) -> dict[str, Array]:
    count = len(table)
    cells: dict[str, Array] = {"trade": np.zeros(count, bool), "term": np.full(count, np.nan)}
    for role in ROLES:
        column = table[columns[role.key]] if role.key in columns else None
        blank = column is None or column.missing.all()
        if role.key in TEXT:
            cells[role.key] = np.full(count, "") if column is None or blank else _labels(column)
        elif role.key in ("maturity", "date"):
            cells[role.key] = np.full(count, "NaT", "datetime64[D]")
            if column and column.kind == "date":
                cells[role.key] = column.values.astype("datetime64[D]")
            elif column and not blank and role.key == "maturity":
                cells["maturity"], cells["term"] = _maturities(table, column, role, findings)
        else:
            cells[role.key] = (
                np.full(count, np.nan) if column is None or blank else _numbers(table, column, role, findings)
            )
    return cells


def _labels(column: DataColumn) -> Array:
    codes, labels = categories(column)
    return np.asarray(np.array([*map(" ".join, map(str.split, labels)), ""])[codes])


def _numbers(table: DataTable, column: DataColumn, role: Role, findings: Findings) -> Array:
    if role.key == "frequency" and column.kind == "text":
        return each_cell(_labels(column), _frequency, float)
    values, notices = role.numbers(table, column.name, findings.settings.column_units)
    if column.scaled or unit_of(column, role.units):
        findings.with_unit.add(role.key)
    if role.key in ("quantity", "face", "amount", "delta", "gamma") and (scale := _scale_of(column)):
        findings.notices.append(info("unit_from_name", f"{column.name} is read in {scale[0]}, as its name says."))
        values = values * scale[1]
    for notice in notices:
        offers = (Remedy(each.label, {"column_units": each.changes["units"]}, "book") for each in notice.remedies)
        findings.notices.append(structs.replace(notice, remedies=tuple(offers)))
    return values


def _scale_of(column: DataColumn) -> tuple[str, float] | None:
    words = CURRENCY.sub(" ", f"{column.name} {column.heading}".replace("_", " ").upper()).casefold()
    return next((scale for pattern, scale in _SCALES.items() if re.search(pattern, normalize("NFKC", words))), None)


def _frequency(text: str) -> float:
    """−1 for words that name none."""
    named = (count for words, count in _FREQUENCY_WORDS.items() if re.fullmatch(words, text.casefold()))
    term = term_in_years(text)
    return float(text) if text.isdecimal() else next(named, round(1 / term, 6) if term else -1) if text else np.nan


def _maturities(table: DataTable, column: DataColumn, role: Role, findings: Findings) -> tuple[Array, Array]:
    dates = np.full(len(table), "NaT", "datetime64[D]")
    if column.kind == "number" and 36_525 < np.nanmin(column.values) <= np.nanmax(column.values) < 90_000:
        findings.notices.append(info("serial_dates", f"{column.name} is read as a spreadsheet's numbers of days."))
        return np.datetime64("1899-12-30") + column.values.astype("timedelta64[D]"), np.full(len(table), np.nan)
    if column.kind == "number" and not np.nanmax(column.values) > 19_000_000:
        return dates, _numbers(table, column, role, findings)

    def date(text: str) -> np.datetime64:
        with suppress(ValueError):
            parts = re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)", text)
            return np.datetime64("-".join(parts.groups()) if parts else "NaT", "D")
        return np.datetime64("NaT", "D")

    def term(text: str) -> float:
        with suppress(InputError):
            return term_in_years(text) or parse_number(text)
        return np.nan

    labels = _labels(column)
    dates = each_cell(labels, date, "datetime64[D]")
    terms = np.where(np.isnat(dates), each_cell(labels, term, float), np.nan)
    if (unread := np.isnat(dates) & np.isnan(terms) & (labels != "")).any():
        place = f'"{labels[unread][0]}" in {rows_text(table.row_numbers[unread])}'
        findings.refuse(f"{column.name} has {place}, which is neither a date nor a term such as 5Y.")
    return dates, terms
