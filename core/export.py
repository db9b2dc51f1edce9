"""Tables as files for other programs."""

import csv
import io
from pathlib import Path

from core.atomic import replacing
from core.progress import Progress
from core.result import Table

_CELLS = 10_000


def inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(table: Table, path: Path, progress: Progress) -> None:
    """UTF-8 with commas, labels on top, numbers unrounded and gaps empty. The file is written whole or not at all."""
    step = max(_CELLS // len(table.columns), 1)
    with replacing(path) as file:
        for start, _ in progress.each(range(0, max(len(table), 1), step)):
            text = io.StringIO()
            writer = csv.writer(text, lineterminator="\n")
            if not start:
                writer.writerow(inert(column.label) for column in table.columns)
            piece = Table(table.title, table.columns, {k: v[start : start + step] for k, v in table.values.items()})
            writer.writerows([inert(v) if isinstance(v, str) else v for v in row.values()] for row in piece.rows())
            file.write(text.getvalue().encode())
