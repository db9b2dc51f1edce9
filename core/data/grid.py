"""Delimited text as rows and cells, and finding out what separates them."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.data import limits
from core.data.cell_kernels import find_distinct, split_rows
from core.data.spelling import cell_kind

_ROWS_AT_ONCE = 20_000
_NO_BOUNDS = np.zeros((0, 0, 2), np.int64)


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of one column: `bounds` has the start and end of each in `text`."""

    text: Array
    bounds: Array

    def __len__(self) -> int:
        return len(self.bounds)

    def take(self, rows: Array) -> "Cells":
        return Cells(self.text, self.bounds[rows])

    def strings(self) -> list[str]:
        view = self.text.data
        return [str(view[start:end], "utf-8").replace('""', '"') for start, end in self.bounds.tolist()]

    def distinct(self) -> tuple[Array, list[str]]:
        """Codes, and the distinct strings to which they point."""
        slots = np.full(2 << len(self).bit_length(), -1, np.int64)
        codes, firsts = np.empty((2, len(self)), np.int64)
        count = find_distinct(self.text, self.bounds, slots, codes, firsts)
        return codes, self.take(firsts[:count]).strings()


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows count from 0 here. `sizes` is the number of cells in each, and `filled` that up to the last filled one."""

    text: Array
    separator: str
    offsets: Array
    sizes: Array
    filled: Array

    def __len__(self) -> int:
        return len(self.offsets)

    def columns(self, rows: Array, width: int) -> list[Cells]:
        bounds = np.zeros((width, len(rows), 2), np.int64)
        shapes = np.empty((len(rows), 2), np.int32)
        split_rows(self.text, self.offsets[rows], len(rows), ord(self.separator), shapes, bounds)
        return [Cells(self.text, column) for column in bounds]

    def strings(self, rows: Array, width: int) -> list[list[str]]:
        """Row by row, each padded or cut to `width` cells."""
        return [list(row) for row in zip(*(cells.strings() for cells in self.columns(rows, width)), strict=True)]


def split(text: Array, separator: str, progress: Progress) -> Grid:
    offsets, shapes = [], []
    at = rows = 0
    while at < len(text):
        progress(at / len(text))
        found, shape, at = _split_from(text, at, separator, _ROWS_AT_ONCE)
        offsets.append(found)
        shapes.append(shape)
        rows += len(found)
        if shape[-1, 0] < 0:
            raise InputError(f'Row {rows} opens a quotation mark (") that is not closed at the end of its cell.')
        limits.check_shape(rows - _ROWS_AT_ONCE, int(shape[:, 1].max()))  # titles and blank rows are not counted
    sizes, filled = np.concatenate(shapes).T
    return Grid(text, separator, np.concatenate(offsets), sizes, filled)


def _split_from(text: Array, at: int, separator: str, most: int) -> tuple[Array, Array, int]:
    offsets, shapes = np.full(most + 1, -1, np.int64), np.empty((most, 2), np.int32)
    offsets[0] = at
    count = split_rows(text, offsets, most, ord(separator), shapes, _NO_BOUNDS)
    return offsets[:count], shapes[:count], int(offsets[most]) if offsets[most] >= 0 else len(text)


def detect_separator(text: Array) -> str:
    """The sign that cuts most rows into the same number of cells. A comma yields to the others: it may be a decimal."""
    head = text[: 2**16].tobytes().decode(errors="ignore")
    if declared := re.match(r'"?sep=([^\w"\r\n])"?\s*[\r\n]', head, re.IGNORECASE | re.ASCII):
        return declared[1] if declared[1].isascii() else ","
    shares = {separator: _share_split_alike(text, separator) for separator in "\t;|,"}
    best = next(separator for separator, share in shares.items() if share >= 0.8 * max(shares.values()))
    lines = [line.strip() for line in head.splitlines()[:200] if line.strip()]
    values = [line for line in lines[1:] if cell_kind(line.strip('"')) != "text"]
    if lines and len(values) >= 0.8 * (len(lines) - 1) and (best not in lines[0] or not shares[best]):
        return ";"  # one column, whose commas and spaces belong to its values
    if shares[","] == 1 and best not in lines[0] and _share_typed(lines, ",") > _share_typed(lines, best):
        return ","  # the other sign is inside the labels
    return " " if shares[best] < 0.3 and _share_split_alike(text, " ") > 0.8 else best


def _share_typed(lines: list[str], separator: str) -> float:
    cells = [cell for line in lines[:20] for cell in line.split(separator)]
    return sum(cell_kind(cell.strip('" ')) in ("number", "date") for cell in cells) / len(cells)


def _share_split_alike(text: Array, separator: str) -> float:
    _, shapes, _ = _split_from(text, 0, separator, 200)
    sizes = shapes[shapes[:, 1] != 0, 0]
    counts = Counter(sizes[sizes > 1].tolist())
    # Half for being split at all, since some programs leave off a row's empty last cells.
    return (max(counts.values()) + counts.total()) / (2 * len(sizes)) if counts else 0.0
