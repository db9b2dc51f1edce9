"""Read a file, pasted text or a data frame into a table. One reader serves prices, loan books and loss events."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from core.base.errors import InputError, located
from core.base.formatting import listed
from core.base.notices import Notice, info, warning
from core.base.progress import Progress
from core.data.content import Content, file_content, pasted_content
from core.data.frames import read_frame, table_from_frame
from core.data.grid import detect_separator, split
from core.data.layout import find_layout
from core.data.long_form import proposed_spread, spread_out
from core.data.parsing import Parser
from core.data.source import SUFFIXES, Loaded, Source
from core.data.spelling import tidy

__all__ = ["SUFFIXES", "Preview", "preview", "read_frame", "read_source", "read_text", "table_from_frame"]

PREVIEW_ROWS = 100
_PREVIEW_COLUMNS = 200


@dataclass
class Preview:
    """As far as reading got: what was detected, the first rows as written, and the table or the reason for none."""

    source: Source
    sheets: tuple[str, ...] = ()
    from_workbook: bool = False
    rows: list[list[str]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    data_rows: tuple[int, int] | None = None
    loaded: Loaded | None = None
    problem: InputError | None = None
    spread: tuple[str, str] | None = None
    """For what looks like a long table, its columns of names and of values."""


def read_source(source: Source, progress: Progress) -> Loaded:
    with located(source.title):
        return _read(file_content(source, progress.part(0.0, 0.15)), Preview(source), progress.part(0.15, 1.0))


def read_text(text: str, source: Source, progress: Progress) -> Loaded:
    """A table from the clipboard."""
    return _read(pasted_content(text), Preview(source), progress)


def preview(source: Source, progress: Progress, pasted: str | None = None) -> Preview:
    """Read the whole file, or the `pasted` text, without raising on bad input."""
    found = Preview(source)
    try:
        content = file_content(source, progress.part(0.0, 0.15)) if pasted is None else pasted_content(pasted)
        found.loaded = _read(content, found, progress.part(0.15, 1.0))
        found.spread = proposed_spread(found.loaded.table)
    except InputError as error:
        found.problem = error.with_traceback(None)
    return found


def warm_up() -> None:
    """Load or compile the reader's kernels before the first file comes."""
    with suppress(InputError):
        read_text("Date,Name,Value\n2020-01-01,a,1.5\n", Source(), Progress())


def _read(content: Content, found: Preview, progress: Progress) -> Loaded:
    asked = found.source
    found.sheets, found.from_workbook = content.sheets, content.from_workbook
    separator = None if content.from_workbook else asked.separator or detect_separator(content.text)
    found.source = asked.changed(sheet=content.sheet, encoding=content.encoding, separator=separator)
    grid = split(content.text, separator or ",", progress.part(0.0, 0.2))
    shown = np.arange(len(np.trim_zeros(grid.filled[:PREVIEW_ROWS], "b")))
    width = min(int(grid.filled[shown].max(initial=0)), _PREVIEW_COLUMNS)
    found.rows = [[tidy(cell[:200]) for cell in row] for row in grid.strings(shown, width)]
    progress.check()
    layout = find_layout(grid, found.source, progress)
    found.data_rows = int(layout.rows[0]) + 1, int(layout.rows[-1]) + 1
    parser = Parser(grid, layout, found.source.changed(header_row=layout.header_row), progress.part(0.2, 1.0))
    found.names = parser.names
    try:
        table = parser.table()
    finally:
        found.source = parser.source
    notices: list[Notice] = [*layout.notices, *parser.notices]
    if content.has_errors and (gaps := [column.name for column in table.columns if column.missing.any()]):
        notices.append(
            warning(
                "spreadsheet_errors",
                f"The workbook has errors such as #N/A or #DIV/0!. They are gaps: check {listed(gaps)}.",
            )
        )
    if asked.sheet is None and len(content.sheets) > 1:
        others = listed([f'"{name}"' for name in content.sheets if name != content.sheet])
        notices.insert(0, info("other_sheets", f'The sheet "{content.sheet}" was read, not {others}.'))
    if asked.series_column and asked.value_column:
        table = spread_out(table, asked.series_column, asked.value_column, progress.part(1.0, 1.0))
    return Loaded(parser.source, table, tuple(notices))
