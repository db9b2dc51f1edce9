"""Get the text of a table, as UTF-8, out of a plain file, an archive or a workbook."""

import codecs
import gzip
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, unknown, unreadable
from core.base.process import ProcessDied, in_process
from core.base.progress import Progress
from core.data import limits
from core.data.packing import sheet_parts, workbook_part
from core.data.sheets import DAMAGED, sheet_text
from core.data.source import BACKSLASHES, Source
from core.data.table import match_name

_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_A_TABLE = "This is not a table. Cotail reads CSV, TSV, TXT, XLSX, XLS and ODS files."

Opener = Callable[[], AbstractContextManager[Any]]


@dataclass(frozen=True, eq=False)
class Content:
    """`text` is bytes that end with a line feed. A workbook's has no `encoding` and is separated by commas."""

    text: Array
    encoding: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    from_workbook: bool = False
    has_errors: bool = False


def pasted_content(text: str) -> Content:
    limits.check_bytes(len(text))
    return Content(_ended(bytearray(text.lstrip("\ufeff").encode(errors="replace"))))


def file_content(source: Source, progress: Progress) -> Content:
    path = Path(source.file)
    try:
        if path.exists() and not path.is_file():
            raise InputError("This is a folder or a device, not a file.")
        size = path.stat().st_size
        limits.check_bytes(size)
        with path.open("rb") as file:
            magic = file.read(4)
            file.seek(max(size - 4, 0))
            ending = file.read(4)
        if magic == b"\xd0\xcf\x11\xe0":
            return _workbook(source, progress)
        if magic == b"PK\x03\x04":
            return _zipped(source, progress)
        if magic[:2] == b"\x1f\x8b":
            unpacked = int.from_bytes(ending, "little")
            if unpacked < 1100 * size:  # deflate packs no tighter: beyond that, the end is damaged
                limits.check_bytes(unpacked, "unpacks to")
            return Content(*_decoded(lambda: gzip.open(path), unpacked, source.encoding, progress))
        return Content(*_decoded(lambda: path.open("rb"), size, source.encoding, progress))
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError):
        raise InputError("The file is damaged or cut short. Export or download it again.") from None
    except OSError as error:
        if re.search(r"[\a\b\t\n\v\f\r]", source.file):
            raise InputError(f"The path holds a control character. {BACKSLASHES}") from None
        raise unreadable(error) from None


def _zipped(source: Source, progress: Progress) -> Content:
    with zipfile.ZipFile(source.file) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), "unpacks to")
        names = archive.namelist()
        if "content.xml" in names or workbook_part(names) or any(name.startswith("xl/") for name in names):
            content = _workbook(source, progress)
            return replace(content, has_errors=_has_error_cells(archive, content.sheet or "", progress))
        tables = tuple(n for n in names if n.lower().endswith((".csv", ".tsv", ".txt")) and "__MACOSX" not in n)
        if not tables:
            raise InputError("The archive holds no CSV, TSV or TXT file.")
        largest = max(tables, key=lambda name: archive.getinfo(name).file_size)
        name = match_name(source.sheet or largest, tables)
        if name is None:
            raise unknown("sheet", source.sheet or "", tables)
        member = archive.getinfo(name)
        if member.flag_bits & 1:
            raise InputError("The archive has a password. Unpack it first.")
        text, encoding = _decoded(lambda: archive.open(member), member.file_size, source.encoding, progress)
        return Content(text, encoding, name, tables)


def _has_error_cells(archive: zipfile.ZipFile, title: str, progress: Progress) -> bool:
    """The workbook library gives #DIV/0! and its kin as empty cells, so the XLSX itself is searched for them."""
    for name in sheet_parts(archive, title):
        with archive.open(name) as sheet:
            chunk = b""
            while piece := sheet.read(_CHUNK):
                progress.check()
                if b' t="e"' in (chunk := chunk[-5:] + piece):
                    return True
    return False


def _workbook(source: Source, progress: Progress) -> Content:
    try:
        path = str(Path(source.file).absolute())
        text, sheet, sheets = in_process(sheet_text, path, source.sheet, progress=progress)
    except ProcessDied:
        raise InputError(f"{DAMAGED} It may also be too large for the memory.") from None
    return Content(_ended(bytearray(text)), None, sheet, sheets, from_workbook=True)


def _decoded(opener: Opener, size: int, encoding: str | None, progress: Progress) -> tuple[Array, str]:
    with opener() as file:
        head = file.read(4096)
    for candidate in [encoding] if encoding else _likely_encodings(head):
        try:
            b"\n\n\n\n".decode(candidate, "ignore")
            text = bytearray()
            for piece in _pieces(opener, candidate):
                limits.check_bytes(len(text) + len(piece), "unpacks to over")
                if b"\0" in piece:
                    row = text.count(b"\n") + piece[: piece.index(0)].count(b"\n") + 1
                    raise InputError(f"{_NOT_A_TABLE} Row {row} holds binary data (a zero byte), read as {candidate}.")
                text += piece
                progress(min(len(text) / (size + 1), 1.0))
        except UnicodeError:
            continue
        except LookupError:
            raise unknown("encoding", candidate, ["utf-8", "utf-16", "windows-1252", "windows-1250"]) from None
        if text.startswith(codecs.BOM_UTF8):
            del text[:3]
        if re.match(rb"\s*(<[!?a-zA-Z][^\n]*>\s*[<\r\n]|%PDF|\{\s*\"|\[\s*[{\[])", text[:4096]):
            raise InputError(f"{_NOT_A_TABLE} It holds HTML, XML, JSON or PDF: open it and save it as XLSX or CSV.")
        return _ended(text), candidate
    raise InputError(f"The text is not in {encoding}. Choose another encoding." if encoding else _NOT_A_TABLE)


def _likely_encodings(head: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return [encoding]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return [encoding]
    return ["utf-8", "windows-1252", "latin-1"]


def _pieces(opener: Opener, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    with opener() as file:
        while chunk := file.read(_CHUNK):
            plain = encoding == "utf-8" and chunk.isascii() and not decoder.getstate()[0]
            yield chunk if plain else decoder.decode(chunk).encode()
    yield decoder.decode(b"", final=True).encode()


def _ended(text: bytearray) -> Array:
    if text.endswith(b"\x1a"):  # the end mark of old DOS programs
        del text[-1]
    text += b"\n"
    return np.frombuffer(text, np.uint8)
