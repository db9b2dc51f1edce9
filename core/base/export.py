"""Tables as files for other programs."""

import codecs
import csv
import io
from pathlib import Path
from typing import NamedTuple

from core.base.atomic import replacing
from core.base.progress import Progress
from core.base.result import Table

_CELLS = 10_000


def inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


class Marks(NamedTuple):
    separator: str
    decimal: str


COMMAS = Marks(",", ".")


def _headings(table: Table) -> list[str]:
    """The labels, made distinct: an error is named after its figure, and a hidden twin by its key."""
    errors = {column.error: f"{column.label} ±" for column in reversed(table.columns) if column.error}
    labels = [errors.get(column.key, "±") if column.label == "±" else column.label for column in table.columns]
    own = zip(table.columns, labels, strict=True)
    return [column.key if column.hidden and labels.count(label) > 1 else label for column, label in own]


def write_csv(table: Table, path: Path, progress: Progress, marks: Marks = COMMAS) -> None:
    """Labels on top, numbers unrounded and gaps empty. Excel takes it for UTF-8 only by its byte-order mark."""

    def written(cell: object) -> object:
        if isinstance(cell, float):
            return repr(cell).replace(".", marks.decimal)
        return inert(cell) if isinstance(cell, str) else cell

    step = max(_CELLS // len(table.columns), 1)
    with replacing(path) as file:
        file.write(codecs.BOM_UTF8)
        for start, _ in progress.each(range(0, max(len(table), 1), step)):
            text = io.StringIO()
            writer = csv.writer(text, delimiter=marks.separator, lineterminator="\n")
            if not start:
                writer.writerow(map(inert, _headings(table)))
            piece = Table(table.title, table.columns, {k: v[start : start + step] for k, v in table.values.items()})
            writer.writerows(map(written, row.values()) for row in piece.rows())
            file.write(text.getvalue().encode())
