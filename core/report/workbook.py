"""A report as an XLSX workbook: real numbers with formats, and text that is never a formula."""

import io
import math
import re
from typing import Any

import xlsxwriter
from msgspec.structs import replace

from core.base.formatting import beyond_evidence, column_decimals, over_text
from core.base.notices import Notice
from core.base.progress import Progress
from core.base.result import Column, Table
from core.report.blocks import Figures, Heading, Paragraph, Report
from core.report.tables import printed_columns

# A longer table would bury whatever follows it, so it gets sheets of its own.
_MOST_INLINE = 300
_SHEET_ROWS = 1_000_000


def workbook(report: Report, progress: Progress) -> bytes:
    content = io.BytesIO()
    book = _Book(content)
    if not (report.blocks and isinstance(report.blocks[0], Heading) and report.blocks[0].level == 1):
        book.start_sheet("Summary", f"{report.title}. {report.byline}")
    for block, part in progress.part(0.0, 0.8).each(report.blocks):
        if isinstance(block, Heading):
            if block.level == 1:
                book.start_sheet(block.text, f"{report.title}. {report.byline}")
            else:
                book.line("")
                book.line(block.text, bold=True)
        elif isinstance(block, Paragraph):
            book.line(block.text, bold=block.lead)
        elif isinstance(block, Notice):
            book.line(f"{block.severity.capitalize()}: {block.text}")
        elif isinstance(block, Figures):
            for figure in block.figures:
                book.line(f"{figure.label}: {figure.value}" + (f" ({figure.detail})" if figure.detail else ""))
        elif isinstance(block, Table):
            book.table(block, part)
    book.close()
    return content.getvalue()


def _with_numbers(table: Table) -> Table:
    """Where moves are given in words, the numbers behind them get columns too."""
    worded = {c.key.removesuffix("_shown") for c in table.columns if c.key.endswith("_shown") and c.format == "text"}
    return replace(table, columns=tuple(replace(c, hidden=False) if c.key in worded else c for c in table.columns))


def _number_format(table: Table, column: Column) -> str:
    if column.format == "level":
        return "0.0###%"
    if column.format == "p_value":
        return "0.0000"
    decimals = column_decimals(table, column, 100.0 if column.format == "percent" else 1.0)
    if decimals is None:
        return "General"
    return "#,##0" + ("." + "0" * decimals if decimals > 0 else "") + ("%" if column.format == "percent" else "")


class _Book:
    def __init__(self, content: io.BytesIO) -> None:
        # Rows go to disk as they are written, so a million of them need no memory.
        self._book = xlsxwriter.Workbook(content, {"constant_memory": True})
        self._formats: dict[str, Any] = {}
        self._sheet: Any = None
        self._row = 0

    def close(self) -> None:
        self._book.close()

    def _format(self, **properties: Any) -> Any:
        key = repr(properties)
        if key not in self._formats:
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]

    def _new_sheet(self, wanted: str) -> Any:
        """Excel's names are short, lack some signs, and differ by more than case."""
        plain = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted).strip()
        # Excel counts in UTF-16, where an emoji takes two places.
        stem = plain.encode("utf-16-le", "ignore")[: 2 * 27].decode("utf-16-le", "ignore").strip() or "Sheet"
        taken = {"history", *(sheet.name.lower() for sheet in self._book.worksheets())}
        names = [stem, *(f"{stem} {number}" for number in range(2, len(taken) + 2))]
        sheet = self._book.add_worksheet(next(name for name in names if name.lower() not in taken))
        sheet.set_column(0, 0, 28)
        sheet.set_column(1, 60, 16)
        return sheet

    def start_sheet(self, title: str, byline: str) -> None:
        self._sheet, self._row = self._new_sheet(title), 2
        self._sheet.write_string(0, 0, title, self._format(bold=True, font_size=14))
        self._sheet.write_string(1, 0, byline, self._format(font_color="#556070"))
        self.line("")

    def line(self, text: str, bold: bool = False) -> None:
        if text:
            self._sheet.write_string(self._row, 0, text, self._format(bold=bold))
        self._row += 1

    def table(self, table: Table, progress: Progress) -> None:
        table = _with_numbers(table)
        if table.title:
            self.line("")
            self.line(table.title, bold=True)
        if len(table) <= _MOST_INLINE:
            self._rows(self._sheet, self._row, table, range(len(table)), progress)
            self._row += len(table) + 1
            return
        for start, part in progress.each(range(0, len(table), _SHEET_ROWS)):
            sheet = self._new_sheet(f"{table.title[:14]}, {self._sheet.name}")
            sheet.freeze_panes(1, 0)
            self.line(f'{len(table):,} rows: see the sheet "{sheet.name}".')
            self._rows(sheet, 0, table, range(start, min(start + _SHEET_ROWS, len(table))), part)

    def _rows(self, sheet: Any, top: int, table: Table, rows: range, progress: Progress) -> None:
        columns = printed_columns(table)
        for index, column in enumerate(columns):
            head = self._format(bold=True, bottom=1, align="left" if column.format == "text" else "right")
            sheet.write_string(top, index, column.label.replace("\n", " "), head)
        formats = [None if c.format == "text" else self._format(num_format=_number_format(table, c)) for c in columns]
        far = {key: each for column in columns for key, each in beyond_evidence(table, column).items()}
        for line, row in enumerate(rows, 1):
            if line % 200 == 0:
                progress(line / len(rows))
            for index, (column, style) in enumerate(zip(columns, formats, strict=True)):
                value = table[column.key][row].item()
                if style is None:
                    sheet.write_string(top + line, index, value)
                elif column.key in far and far[column.key][row]:
                    sheet.write_string(top + line, index, over_text(column), self._format(align="right"))
                elif math.isinf(value):
                    sheet.write_string(top + line, index, "∞" if value > 0 else "−∞", self._format(align="right"))
                elif not math.isnan(value):
                    sheet.write_number(top + line, index, value, style)
