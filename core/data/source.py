"""One file of a dataset: where it is, how it is read, and what came of reading it."""

from dataclasses import dataclass
from pathlib import PurePath
from typing import Annotated

from core.base.errors import InputError
from core.base.formatting import listed
from core.base.notices import Notice
from core.base.settings import Setting, Settings
from core.data.table import DataTable

BACKSLASHES = (
    "Between double quotes a backslash starts an escape, such as \\n for a new line. Write a path with forward "
    'slashes, as in "C:/data/prices.csv", or between single quotes.'
)
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip", ".gz")
ENCODINGS = (
    ("utf-8", "UTF-8"),
    ("utf-16", "UTF-16"),
    ("windows-1252", "Windows-1252"),
    ("windows-1250", "Windows-1250"),
    ("windows-1251", "Windows-1251"),
    ("shift_jis", "Shift JIS"),
    ("gb18030", "GB 18030"),
)
SEPARATORS = ((",", "Comma"), (";", "Semicolon"), ("\t", "Tab"), ("|", "Bar"), (" ", "Spaces"))
DECIMAL_MARKS = ((".", "Point"), (",", "Comma"))
DATE_ORDERS = (("dmy", "Day first"), ("mdy", "Month first"), ("ymd", "Year first"))
COLUMN_TYPES = (("number", "Numbers"), ("date", "Dates"), ("text", "Text"))


class Source(Settings, frozen=True):
    """An option left out is detected. The reader returns the source with what it detected filled in.

    Rows are numbered as a spreadsheet shows them: from 1, counting titles, headers and blank rows.
    """

    file: Annotated[str, Setting("File", "The path, relative to the study file.", stage="display")] = ""
    columns: Annotated[
        dict[str, str], Setting("Columns", "The columns to keep, as new name = name in the file. Empty keeps all.")
    ] = {}
    sheet: Annotated[str | None, Setting("Sheet", "The sheet of a workbook, or the file inside a zip.")] = None
    encoding: Annotated[str | None, Setting("Encoding", "How the file writes accented letters and signs.")] = None
    separator: Annotated[str | None, Setting("Separator", "What stands between the cells of a row.")] = None
    decimal: Annotated[
        str | None, Setting("Decimal mark", "The other mark may group thousands.", choices=DECIMAL_MARKS)
    ] = None
    date_order: Annotated[str | None, Setting("Date order", "How to read 01/02/2024.", choices=DATE_ORDERS)] = None
    header_row: Annotated[int | None, Setting("Header row", "The row of column names; 0 for none.", 0)] = None
    first_row: Annotated[int | None, Setting("First row", "The first row of data.", 1)] = None
    last_row: Annotated[int | None, Setting("Last row", "The last row of data.", 1)] = None
    skip_rows: Annotated[
        tuple[int, ...], Setting("Rows left out", "Rows that are not data, such as subtotals.", 1)
    ] = ()
    types: Annotated[dict[str, str], Setting("Column types", "What each column holds.", choices=COLUMN_TYPES)] = {}
    missing: Annotated[
        tuple[str, ...], Setting("Gap marks", "What else stands for a missing value, besides N/A, a dash and so on.")
    ] = ()
    series_column: Annotated[
        str | None,
        Setting("Tickers in", "For a long table: the column of tickers, each of which becomes a column."),
    ] = None
    value_column: Annotated[str | None, Setting("Values in", "For a long table: the column of prices or returns.")] = (
        None
    )

    def check(self) -> None:
        if (self.series_column is None) != (self.value_column is None):
            raise InputError("Give both Tickers in (series_column) and Values in (value_column), or neither.")
        mark = self.separator
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n'):
            raise InputError('separator must be one sign, such as ",", ";", "|", " " or "\\t".')
        if self.first_row and self.first_row <= (self.header_row or 0):
            raise InputError(
                f"First row (first_row) is {self.first_row}, and must come after "
                f"Header row (header_row), which is {self.header_row}."
            )
        if self.first_row and self.last_row and self.last_row < self.first_row:
            raise InputError(
                f"Last row (last_row) is {self.last_row}, and comes before "
                f"First row (first_row), which is {self.first_row}."
            )

    @property
    def title(self) -> str:
        return PurePath(self.file).name or "the table"

    def described(self) -> str:
        """How the file was read, in a line."""
        parts = (
            self.sheet,
            dict(ENCODINGS).get(self.encoding or "", self.encoding),
            dict(SEPARATORS).get(self.separator or "", self.separator),
            self.decimal and f"Decimal {'point' if self.decimal == '.' else 'comma'}",
            dict(DATE_ORDERS).get(self.date_order or ""),
            (self.header_row or 0) > 1 and f"Header in row {self.header_row}",
            self.series_column and f"{self.value_column} by {self.series_column}",
            self.columns and f"Keeps {listed(list(self.columns.values()), 2)}",
        )
        return " · ".join(str(part) for part in parts if part)


@dataclass(frozen=True, eq=False)
class Loaded:
    """`table` has every column of the file, in the file's order."""

    source: Source
    table: DataTable
    notices: tuple[Notice, ...] = ()
