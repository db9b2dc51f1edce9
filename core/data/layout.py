"""Find the table inside a grid: titles and header above it, totals and notes below."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, rows_text
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.progress import Progress
from core.data import limits
from core.data.grid import Grid
from core.data.source import Source
from core.data.spelling import CellKind, cell_kind, is_currency, names_dates, read_number, tidy
from core.data.units import names_unit

TOTAL = re.compile(
    r"(?:grand |sub-? ?|portfolio )?(?:totals?|sum|summe|gesamt|gesamtsumme|somme|totale|totaal|average|mean|count)\b",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[].*[)\]]|-|%|units?:?|in .*|[ymd]{1,4}([-/.][ymd]{1,4}){2}|text|number", re.IGNORECASE)
_MOST_BREAKS = 50
_A_SERIES = 5
_LOOKED_AT = 20_000
"""About how many cells are looked at to tell what a table is like."""


@dataclass(frozen=True, eq=False)
class Layout:
    """`rows` are the grid's rows of data, and `header_row` counts from 1. `names` may be empty or repeated.

    `headings` has, by column, the unit that another row of the header gives.
    """

    header_row: int
    names: list[str]
    rows: Array
    notices: list[Notice]
    headings: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Row:
    index: int
    cells: list[str]
    kinds: list[CellKind]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(cell for cell, kind in zip(self.cells, self.kinds, strict=True) if kind == "text")

    @property
    def quoted(self) -> str:
        text = " ".join(filter(None, self.cells))
        return f'"{text[:60]}…"' if len(text) > 60 else f'"{text}"'


class _Body:
    """What the rows of data are like, so that others can be told from them."""

    def __init__(self, rows: list[_Row]) -> None:
        self.kinds: list[CellKind] = []
        for kinds in zip(*(row.kinds for row in rows), strict=True):
            counts = Counter(kind for kind in kinds if kind != "gap")
            self.kinds.append(max(counts, key=lambda kind: (counts[kind], kind != "text")) if counts else "gap")
        self.typed = [index for index, kind in enumerate(self.kinds) if kind in ("number", "date")]
        self.filled = float(np.median([row.filled for row in rows]))
        self.width = sum(kind != "gap" for kind in self.kinds)
        self.date = self.kinds.index("date") if "date" in self.kinds else None

    def fitting(self, row: _Row) -> int:
        return sum(row.kinds[index] == self.kinds[index] for index in self.typed)

    def words(self, row: _Row) -> int:
        return sum(row.kinds[index] == "text" for index in self.typed)

    def is_wordy(self, row: _Row) -> bool:
        """Words where the data has numbers or dates, as in a header."""
        return self.words(row) > self.fitting(row) and (self.date is None or self.is_undated(row))

    def has_labels(self, row: _Row) -> bool:
        """Whether it fills a column of text with something other than a unit."""
        return ("text", "text") in zip(row.kinds, self.kinds, strict=True) and not _is_units(row)

    def names_its_dates(self, row: _Row) -> bool:
        return self.date is not None and names_dates(row.cells[self.date])

    def is_undated(self, row: _Row) -> bool:
        return self.date is not None and row.kinds[self.date] != "date"

    def is_data(self, row: _Row) -> bool:
        return self.fitting(row) > 0 and not self.is_wordy(row) and not self.is_undated(row)


def find_layout(grid: Grid, source: Source, progress: Progress) -> Layout:
    return _layout(grid, np.flatnonzero(grid.filled > 0), source, progress)


def _layout(grid: Grid, used: Array, source: Source, progress: Progress) -> Layout:
    if source.skip_rows or source.last_row:
        used = used[~np.isin(used + 1, source.skip_rows) & (used < (source.last_row or len(grid)))]
    progress.check()
    if not len(used):
        raise InputError("There is no table here: it is empty.")
    width = int(grid.filled[used].max())
    limits.check_shape(len(used) - 100, width)

    def look_at(rows: Array) -> list[_Row]:
        found = []
        for index, cells in zip(rows.tolist(), grid.strings(rows, width), strict=True):
            progress.check()
            found.append(_Row(index, [tidy(cell) for cell in cells], [cell_kind(cell) for cell in cells]))
        return found

    count = int(np.clip(_LOOKED_AT // width, 20, 100))
    head = look_at(used[:count])
    later = used[max(len(used) // 4, min(1, len(used) - 1)) :]
    body = _Body(look_at(spread(later, count // 2)))
    header = _find_header(head, body) if source.header_row is None else None
    if source.header_row:
        if source.header_row - 1 not in used:
            raise InputError(f"Header row (header_row) is {source.header_row}, but that row is empty.")
        (header,) = look_at(np.array([source.header_row - 1]))
    block: list[_Row] = []
    if header is not None:
        below = _rows_below(look_at(used[used > header.index][:10]), body)
        block = [*_rows_above(head, header, body), header, *below]
    first = block[-1].index + 1 if block else next((row.index for row in head if body.fitting(row)), 0)
    rows = used[used >= (source.first_row - 1 if source.first_row else first)]
    if not source.last_row and (other := _next_table(rows, grid, header, look_at)):
        layout = _layout(grid, used[used < other.index], source, progress)
        text = (
            f"Row {other.index + 1} starts another table, which is not read: {other.quoted}. "
            "To read that one instead, set Header row (header_row). "
            "To confirm where this one ends, set Last row (last_row)."
        )
        return replace(layout, notices=[*layout.notices, warning("second_table", text)])
    block = [row for row in block if not len(rows) or row.index < rows[0]]
    notices = []
    above = [row for row in head if len(rows) and row.index < rows[0] and row != header]
    if above:
        notices.append(
            info("title_rows", f"{_rows_text(above)} above the data, so not read as data: {above[0].quoted}.")
        )
    if not source.last_row and len(rows) > 1:
        footer = _footer(look_at(rows[1:][-count:]), body, grid.sizes)
        rows = rows[: len(rows) - len(footer)]
        if footer:
            notices.append(
                info("footer_rows", f"{_rows_text(footer)} a total or note, and left out: {footer[0].quoted}.")
            )
    if source.skip_rows:
        notices.append(info("skipped_rows", f"Left out as set: {rows_text(np.array(source.skip_rows))}."))
    if not len(rows):
        raise InputError("There are no rows of data below the header.")
    if header is None and source.header_row is None:
        notices.append(
            warning(
                "no_header",
                "No row of names was found, so the columns are numbered. If there is one, set Header row (header_row).",
            )
        )
    progress.check()
    width = int(grid.filled[rows].max())
    names = [""] * width
    if header is not None and _with_row_names(grid, header, rows):
        names = ["", *header.cells][: grid.sizes[rows[0]]]
    elif header is not None:
        notices += _check_widths(grid, rows, header, source)
        width = max(width, int(grid.filled[header.index]))
        names = _names(header, block, body)[:width]
    limits.check_shape(len(rows), width)
    beside = [row for row in block if header and row is not header and (row.index > header.index or _is_units(row))]
    headings = {at: cell for row in beside for at, cell in enumerate(row.cells) if names_unit(cell)}
    return Layout(0 if header is None else header.index + 1, names, rows, notices, headings)


def spread(rows: Array, count: int) -> Array:
    """At most `count` rows, evenly spaced."""
    return rows if len(rows) <= count else rows[np.linspace(0, len(rows) - 1, count).astype(int)]


def _rows_text(rows: list[_Row]) -> str:
    return rows_text(np.array([row.index + 1 for row in rows])).capitalize() + (" are" if len(rows) > 1 else " is")


def _find_header(head: list[_Row], body: _Body) -> _Row | None:
    """The row of names. Of the rows of a header, it is the one that best tells the columns apart."""
    if not body.typed:
        return next((row for row in head if row.filled >= body.filled), head[0])
    before = head[: _anchor(head, body)]
    # A column of dates may go unnamed, which leaves few names indeed.
    above = [row for row in before if 2 * (row.filled + (not row.cells[0])) > body.filled]
    # Maturities or years can be names: such a row differs from the data only in having no date.
    undated = [row for row in above[-1:] if body.is_undated(row)]
    wordy = [row for row in above if body.is_wordy(row)]
    if undated and (not wordy or body.names_its_dates(undated[0])):
        wordy.append(undated[0])
    if not wordy:
        return next((row for row in head[: len(before) + 1] if _names_periods(row, body)), None)
    block = [*_rows_above(head, wordy[-1], body), wordy[-1]]
    # Below a row that names every column, one with labels of its own is data with a stray word, to be reported.
    while len(block) > 1 and body.has_labels(block[-1]) and len(set(block[-2].cells) - {""}) >= body.width:
        block.pop()

    def merit(row: _Row) -> tuple[bool, int, bool, int]:
        return not _is_units(row), len(set(row.cells) - {""}), body.names_its_dates(row), row.index

    return max(block, key=merit)


def _names_periods(row: _Row, body: _Body) -> bool:
    """Whether the columns of numbers are headed by dates, or by years in turn."""
    cells = [cell for cell, kind in zip(row.cells, body.kinds, strict=True) if kind == "number"]
    if all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells):
        return len(cells) > 1 and set(np.diff(list(map(int, cells))).tolist()) in ({1}, {-1})
    return all(cell_kind(cell) == "date" for cell in cells)


def _anchor(head: list[_Row], body: _Body) -> int:
    """The first full row of data with no header just after it. Export details like "Rows, 500" come before one."""

    def is_header(row: _Row) -> bool:
        return body.is_wordy(row) and row.filled >= body.filled

    fitting = [at for at, row in enumerate(head) if body.is_data(row)]
    for at in (at for at in fitting if 2 * head[at].filled > body.filled):
        before = [row.cells for row in head[:at] if is_header(row)]
        after = [row for row in head[at + 1 : at + 6] if is_header(row) and row.cells not in before]
        if not after or (before and not any(body.names_its_dates(row) for row in after)):
            return at
    return fitting[0] if fitting else 1


def _rows_below(following: list[_Row], body: _Body) -> list[_Row]:
    """The rows of a header that follow its names, such as units."""

    def belongs(row: _Row) -> bool:
        unlike_data = body.words(row) > 0 or len(body.typed) < body.width or body.is_undated(row)
        return bool(body.typed) and unlike_data and not (body.fitting(row) or body.has_labels(row))

    return list(takewhile(belongs, following))


def _rows_above(head: list[_Row], header: _Row, body: _Body) -> list[_Row]:
    """The rows of a header that stand right above this one. A title has only its first cell."""
    by_index = {row.index: row for row in head}
    block: list[_Row] = []
    while (row := by_index.get(header.index - len(block) - 1)) and any(row.cells[1:]) and not body.fitting(row):
        block.insert(0, row)
    return block


def _is_units(row: _Row) -> bool:
    """Currency codes count only beside other units: on their own they may be the names of exchange rates."""
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in row.cells)
    return units > 0 and 2 * (units + sum(map(is_currency, row.cells))) > row.filled


def _names(header: _Row, block: list[_Row], body: _Body) -> list[str]:
    """The other rows of a header are used only to fill in a missing name and to tell equal names apart."""
    names = list(header.cells)
    for row in sorted(block, key=lambda row: abs(row.index - header.index))[1:]:
        if _is_units(row):
            continue
        counts, group = Counter(names), ""
        for index, cell in enumerate(row.cells):
            group = cell or group  # a merged cell holds its text only once
            if not names[index] or (index == body.date and names_dates(cell) and not names_dates(names[index])):
                names[index] = cell
            elif counts[names[index]] > 1 and group:
                names[index] = f"{group} {names[index]}" if row.index < header.index else f"{names[index]} {group}"
    return names


def _next_table(rows: Array, grid: Grid, header: _Row | None, look_at: Callable[[Array], list[_Row]]) -> _Row | None:
    """The first row after a blank one from which titles, names and then data follow.

    The same names again, with no title, only head a new page of this table.
    """
    breaks = np.flatnonzero(np.diff(rows) > 1) + 1
    breaks = breaks[(breaks > 2) & (grid.filled[rows[breaks] - 1] == 0)]
    for at in breaks[:_MOST_BREAKS].tolist():
        body, following = _Body(look_at(rows[max(at - 10, 0) : at])), look_at(rows[at : at + 6])
        heads = list(takewhile(lambda row: not body.is_data(row), following))  # noqa: B023
        names = next((row for row in heads if row.filled > 1 and body.is_wordy(row)), None)
        if names is None or (names is heads[0] and header is not None and names.cells == header.cells):
            continue
        below = [row for row in following if row.index > names.index][:2]
        if len(below) > 1 and all({"number", "date"} & set(row.kinds) for row in below):
            return following[0]
    return None


def _footer(tail: list[_Row], body: _Body, grid_sizes: Array) -> list[_Row]:
    """A borrower may be called Total, and a last row may have a stray word: neither makes a footer.

    Nor does a word that labels row after row of figures, as on the daily rows of a desk called Total.
    """
    labels = Counter(row.words for row in tail if body.fitting(row) == len(body.typed))

    def is_footer(row: _Row, set_apart: bool) -> bool:
        words = list(row.words)
        if labels[row.words] >= _A_SERIES and body.fitting(row) == len(body.typed):
            return False
        if not words or (body.date is not None and not body.is_undated(row)):
            return False
        if len(words) == 1 and (TOTAL.fullmatch(words[0].rstrip(": ")) or (TOTAL.match(words[0]) and body.words(row))):
            return True
        if not row.cells[0] and _are_remarks(row, words, body):
            return True
        if row.filled == 1:
            # In a column of names, one that stands alone may be a loan with no figures.
            is_prose = set_apart or ":" in words[0] or words[0].count(" ") > 3 or grid_sizes[row.index] < len(row.cells)
            in_figures = 0 in body.typed and (body.filled > 1 or " " in words[0])
            return body.is_undated(row) or (bool(row.cells[0]) and (is_prose or in_figures))
        is_detail = words[0].endswith(":") or (0 in body.typed and not body.fitting(row) and row.filled < body.filled)
        return row.cells[0] == words[0] and (is_detail or (set_apart and body.is_undated(row)))

    after_blank = [row.index for before, row in pairwise(tail) if row.index > before.index + 1]
    start = len(tail)
    while start and is_footer(tail[start - 1], bool(after_blank) and tail[start - 1].index >= after_blank[0]):
        start -= 1
    return tail[start:]


def _are_remarks(row: _Row, words: list[str], body: _Body) -> bool:
    """Only words, under columns of numbers. With no date to be missed, they must be phrases."""
    is_prose = body.date is not None or all(" " in word for word in words)
    return len(words) == row.filled == body.words(row) and is_prose


def _with_row_names(grid: Grid, header: _Row, rows: Array) -> bool:
    """R quotes its row names and gives them no cell in the header."""
    quoted = (grid.text[grid.offsets[[header.index, rows[0]]]] == ord('"')).all()
    return bool(quoted and (grid.sizes[rows] == grid.sizes[header.index] + 1).all())


def _check_widths(grid: Grid, rows: Array, header: _Row, source: Source) -> list[Notice]:
    size = int(grid.sizes[header.index])
    usual = int(np.median(grid.sizes[spread(rows, 1001)]))
    long = rows[grid.filled[rows] > size]
    if len(long):
        row = int(long[0]) + 1
        cells = grid.strings(long[:1], int(grid.filled[long[0]]))[0]
        numeric = grid.separator == "," and any(read_number(f"{a},{b}", ".") for a, b in pairwise(cells))
        cause = "a thousands comma needs quotation marks" if numeric else "check the separator and the header row"
        raise Refusal(
            f"Row {row} has {len(cells)} cells, but the header (row {header.index + 1}) has {size}: {cause}.",
            *([Remedy(f"Leave out row {row}", {"skip_rows": [*source.skip_rows, row]})] if len(long) < 20 else []),
        )
    notices = []
    short = rows[grid.sizes[rows] < grid.filled[header.index]]
    if len(short):
        notices.append(
            warning(
                "short_rows", f"Cells are missing from {rows_text(short + 1)}. They are read as gaps at the row's end."
            )
        )
    odd = rows[grid.sizes[rows] > max(size, usual)]
    if len(odd):
        text = f"There are more than {counted(size, 'cell')} in {rows_text(odd + 1)}. Check that no value has moved."
        notices.append(warning("long_rows", text))
    return notices
