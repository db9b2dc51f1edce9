"""Turn a sheet of a workbook into comma-separated text. This runs in the other process: see `core.base.process`."""

import io
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from core.base.errors import InputError, unknown
from core.data import limits
from core.data.packing import repacked
from core.data.spelling import native_row, native_text

DAMAGED = "The workbook is damaged, or is not one that can be read. Save it again as XLSX or CSV."
TOO_LARGE = "A sheet spans more than the limit of 100,000,000 cells. Delete any stray cell far from the table."
_MOST_MEMORY = 8 * 2**30
_FAULTS = (CalamineError, OSError, ValueError, OverflowError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error)


def sheet_text(path: str, wanted: str | None) -> tuple[bytes, str, tuple[str, ...]]:
    """The text, the name of its sheet, and the names of all sheets.

    With none `wanted`, the first visible sheet is taken that is not a mere cover beside a much larger one.
    """
    try:
        with _bounded_memory():
            try:
                # Opened as a stream, so that the content decides the format and not the suffix.
                with Path(path).open("rb") as file:
                    return _text(file, wanted)
            except CalamineError as error:
                if isinstance(error, PasswordError) or "limit exceeded" in str(error) or not zipfile.is_zipfile(path):
                    raise
                return _text(repacked(path), wanted)
    except PasswordError:
        raise InputError("The workbook has a password. Save a copy without one.") from None
    except InputError:
        raise
    except _FAULTS as error:
        if "limit exceeded" in str(error):
            raise InputError(TOO_LARGE) from None
        raise InputError(DAMAGED) from None


def _text(file: BinaryIO, wanted: str | None) -> tuple[bytes, str, tuple[str, ...]]:
    with CalamineWorkbook.from_filelike(file) as book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = tuple(sheet.name for sheet in sheets)
        if not names:
            raise CalamineError("no worksheet")
        if wanted is None:
            visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
            found = [book.get_sheet_by_name(name) for name in visible or names]
            largest = max(sheet.height * sheet.width for sheet in found)
            sheet = next(sheet for sheet in found if 5 * sheet.height * sheet.width >= largest)
        else:
            alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
            if not alike:
                raise unknown("sheet", wanted, names)
            sheet = book.get_sheet_by_name(alike[0])
        limits.check_shape(sheet.height, sheet.width)
        text = io.BytesIO()
        for row in sheet.iter_rows() if sheet.height else ():
            limits.check_bytes(text.tell(), "unpacks to over")
            text.write(native_row([native_text(cell) for cell in row]))
        return text.getvalue(), sheet.name, names


@contextmanager
def _bounded_memory() -> Iterator[None]:
    """A tiny file with one cell in the far corner asks for the whole grid. Fail at once rather than swap."""
    if sys.platform != "linux":
        yield
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if soft == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
