"""Tables for paper: which columns are printed, their cells as text, and how they are fitted to a page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from core.base.formatting import column_texts
from core.base.money import UNITS
from core.base.result import Column, Table
from core.base.verdicts import verdict

# A table of more rows than this is data rather than an answer, and paper gets only its first few.
MOST_ROWS, FIRST_ROWS = 60, 12
_WRAPS_AT = 0.2
"""Text that is wider than this share of the page may be wrapped."""


def printed_columns(table: Table) -> list[Column]:
    """A page cannot filter by hidden columns, so it shows them, except a key that a visible column spells out."""
    head = table.where(np.arange(min(len(table), 2000)))
    named = [head[column.key] for column in table.columns if column.format == "text" and not column.hidden]

    def needed(column: Column) -> bool:
        values = head[column.key]
        if column.format != "text":
            return not (column.hidden and (np.isnan(values).all() or f"{column.key}_shown" in table.values))
        spelt_out = any(
            len(set(zip(names, values, strict=True))) == len(set(names)) == len(set(values)) for names in named
        )
        return bool((table[column.key] != "").any()) and not (column.hidden and spelt_out)

    return [column for column in table.columns if needed(column)]


def _paper_columns(table: Table) -> tuple[list[Column], list[str]]:
    """Paper leaves out what says nothing. A level that all rows share is told once, in the title."""
    errors, kept, told = {column.error for column in table.columns}, [], []
    named = any(column.format == "text" and not column.hidden for column in table.columns)
    for column in printed_columns(table):
        values = table[column.key]
        same = len(table) > 0 and bool((values == values[0]).all())
        if column.format == "level" and same and named:
            told.append(f"at {column_texts(table.where(np.arange(1)), column)[0]}")
        elif column.format == "text":
            kept += [] if column.hidden and (same or _is_spelt_out(table, column)) else [column]
        elif column.format == "level" or not column.hidden:
            empty = not np.nan_to_num(values).any() if column.key in errors else np.isnan(values).all()
            kept += [] if empty else [column]
    return kept or list(table.columns[:1]), [each for each in told if each[3:] not in table.title]


def _is_spelt_out(table: Table, key: Column) -> bool:
    """Whether its title follows it, or the visible text tells apart every two rows that this hidden key does."""
    if any(each.key.endswith("title") for each in table.columns[table.columns.index(key) + 1 :][:1]):
        return True
    head = table.where(np.arange(min(len(table), 2000)))
    words = [head[column.key] for column in table.columns if column.format == "text" and not column.hidden]
    rows = list(zip(*words, strict=True))
    return bool(words) and len(set(zip(rows, head[key.key], strict=True))) == len(set(rows))


@dataclass(frozen=True)
class Printed:
    """A table as text."""

    title: str
    heads: list[str]
    numeric: list[bool]
    tones: list[list[str]]
    """For each column, the colour of each verdict in it, or nothing."""
    rows: list[list[str]]
    note: str


def printed(table: Table) -> Printed:
    """Where all amounts are in one unit, the title gives it and the cells do not."""
    shown = table.where(np.arange(len(table) if len(table) <= MOST_ROWS else FIRST_ROWS))
    columns, told = _paper_columns(table)
    cells, title = [column_texts(shown, column) for column in columns], table.title
    units = {column.rounding and column.rounding[::2] for column in columns if column.format == "amount"}
    if title and len(units) == 1 and (unit := units.pop()):
        suffix, currency = unit
        cells = [
            [x.removesuffix(suffix) for x in own] if c.rounding else own for c, own in zip(columns, cells, strict=True)
        ]
        title = title.removesuffix(f" in {currency}").rstrip(",")
        told += [f"in {currency} {suffix}" if currency else f"in {dict(UNITS)[suffix].lower()}"] * bool(suffix) or [
            f"in {currency}"
        ] * bool(currency)
    note = f"The first {FIRST_ROWS} of {len(table):,} rows. The workbook has them all." * (len(table) > MOST_ROWS)
    return Printed(
        ", ".join([title, *told]) if title else "",
        [column.label.replace("-\n", "-").replace("\n", " ") for column in columns],
        [column.is_numeric for column in columns],
        [[verdict(key).tone for key in shown[c.key].tolist()] if c.graded else [] for c in columns],
        [list(row) for row in zip(*cells, strict=True)],
        note,
    )


@dataclass(frozen=True)
class Fitted:
    """One part of a table across a page: its columns, their widths, and its type as a share of the usual size."""

    columns: list[int]
    widths: list[float]
    indents: list[float]
    """They keep text off the numbers to its left."""
    size: float


def fitted(table: Printed, advance: Callable[[str], float], page: float, padding: float) -> list[Fitted]:
    """Type shrinks by a sixth before a table is split. Parts are about equally wide, and each names the rows."""
    cells = [[advance(row[at]) for row in table.rows] for at in range(len(table.heads))]
    heads = [max(*map(advance, head.split() or [""]), advance(head) / 2.6) for head in table.heads]
    natural = [max([head, *own]) + padding for head, own in zip(heads, cells, strict=True)]
    least = [x if numeric else min(x, _WRAPS_AT * page) for x, numeric in zip(natural, table.numeric, strict=True)]
    size = min(max(page / (sum(least) or 1.0), 5 / 6), 1.0)
    naming = 1
    while naming < min(len(natural), 3) and len({tuple(row[:naming]) for row in table.rows}) < len(table.rows):
        naming += 1
    groups = [list(range(len(least)))]
    if sum(least) * size > page + 1e-6:
        size, groups = 11 / 12, _split(least, naming, table.heads, page * 12 / 11)
    found = []
    for columns in groups:
        # Text that had to wrap shares whatever room is left, the narrowest first.
        widths, spare = {c: least[c] for c in columns}, page / size - sum(least[c] for c in columns)
        wrapped = sorted((c for c in columns if natural[c] > least[c]), key=natural.__getitem__)
        for place, column in enumerate(wrapped):
            extra = max(min(natural[column] - least[column], spare / (len(wrapped) - place)), 0.0)
            widths[column], spare = widths[column] + extra, spare - extra
        roomy = max(spare, 0.0) / len(columns)
        if not table.numeric[columns[-1]] and roomy > 3.0 * padding:  # closing text takes what is left
            widths[columns[-1]], roomy = widths[columns[-1]] + spare - 3.0 * padding * len(columns), 3.0 * padding
        after_number = (
            at > 0 and table.numeric[columns[at - 1]] and not table.numeric[c] for at, c in enumerate(columns)
        )
        indents = [size * min(roomy, 1.5 * padding) * each for each in after_number]
        found.append(Fitted(columns, [size * (width + roomy) for width in widths.values()], indents, size))
    return found


def _split(widths: Sequence[float], naming: int, heads: Sequence[str], page: float) -> list[list[int]]:
    """An error stays beside its figure."""
    pieces: list[list[int]] = []
    for at in range(naming, len(widths)):
        if pieces and heads[at].startswith("±"):
            pieces[-1].append(at)
        else:
            pieces.append([at])

    def packed(room: float) -> list[list[int]]:
        groups: list[list[int]] = [[]]
        for piece in pieces:
            if groups[-1] and sum(widths[at] for at in (*groups[-1], *piece)) > room:
                groups.append([])
            groups[-1] += piece
        return groups

    room = page - sum(widths[:naming])
    fewest = len(packed(room))
    even = next(groups for share in np.linspace(0.3, 1.0, 36) if len(groups := packed(share * room)) <= fewest)
    return [[*range(naming), *group] for group in even]
