"""Open `.toml` and `.cotail` studies, and save `.cotail` ones."""

import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError

from msgspec import Struct, structs

from core import VERSION
from core.base.arrays import Array
from core.base.atomic import replacing
from core.base.errors import InputError, located, unreadable
from core.base.notices import Notice
from core.base.progress import Progress
from core.base.result import Result
from core.data.reader import read_source
from core.data.source import Loaded, Source
from core.data.table import DataColumn, DataTable
from core.study import schema
from core.study.archive import LARGEST_TEXT, ArchiveReader, ArchiveWriter, check_text
from core.study.corrections import bearing_on
from core.study.migrations import migrated_result
from core.study.study import Study

_DAMAGE = (
    zipfile.BadZipFile, zlib.error, TokenError, EOFError, LookupError, ValueError, TypeError, RuntimeError, OSError,
)  # fmt: skip


class _StoredFile(Struct):
    columns: tuple[DataColumn, ...]
    notices: tuple[Notice, ...]
    file_rows: Array | None = None


def open_study(path: Path, progress: Progress) -> Study:
    folder = path.absolute().parent
    with located(path.name):
        try:
            with path.open("rb") as file:
                start = file.read(2)
                if not start:
                    raise InputError("The file is empty. Try an earlier copy.")
                if zipped := start == b"PK" or path.suffix.lower() == ".cotail":
                    text = b""
                else:
                    check_text("The file", os.fstat(file.fileno()).st_size)
                    text = start + file.read(LARGEST_TEXT)
        except OSError as error:
            raise unreadable(error) from None
        if not zipped:
            return schema.parse(text, folder, lambda _name, _index, source: _read(source, progress))
        try:
            # A zip starts with PK and ends with its list of members.
            if start == b"PK" and not zipfile.is_zipfile(path):
                raise InputError(
                    "The file is damaged: its end is missing, as after a copy that stopped. Copy it again."
                )
            with zipfile.ZipFile(path) as archive:
                return _unpack(ArchiveReader(archive, progress), folder)
        except _DAMAGE as error:
            raise InputError("The file is damaged, or is not a Cotail study. Try an earlier copy.") from error


def _read(source: Source, progress: Progress) -> Loaded:
    if not source.file:
        raise InputError('file is missing. Add a line like: file = "prices.csv"')
    return read_source(source, progress)


def _unpack(reader: ArchiveReader, folder: Path) -> Study:
    stored: dict[str, list[_StoredFile]] = {}

    def load(name: str, index: int, source: Source) -> Loaded:
        # Read late, so that a newer format is recognised before its other members are taken for damage.
        if not stored:
            stored.update(reader.json("data.json", dict[str, list[_StoredFile]]))
        file = stored[name][index]
        return Loaded(source, DataTable(file.columns, file.file_rows), file.notices)

    study = schema.parse(reader.text("study.toml"), folder, load)
    results = reader.json("results.json", dict[str, Result])
    for analysis in study.analyses:
        if analysis.name in results:
            study = study.put(replace(analysis, result=migrated_result(study, analysis, results[analysis.name])))
    for analysis in study.analyses:
        if analysis.result and analysis.result.version != VERSION and study.is_current(analysis):
            names = tuple(each.name for each in bearing_on(study, analysis) if each.announced)
            study = study.put(replace(analysis, result=structs.replace(analysis.result, corrections=names)))
    return study


def save_study(study: Study, path: Path, progress: Progress, extra: Mapping[str, bytes] | None = None) -> None:
    """A result that is out of date is saved as such; a partial one is not saved. Opening ignores `extra` members."""
    data = {
        entry.name: [
            _StoredFile(file.table.columns, file.notices, file.table.file_rows) for file in entry.dataset.files
        ]
        for entry in study.data
    }
    results = {entry.name: entry.result for entry in study.analyses if entry.result and entry.result.complete}
    with replacing(path) as file, ArchiveWriter(file, progress) as writer:
        writer.text("study.toml", schema.write(study, path.absolute().parent))
        writer.json("data.json", data)
        writer.json("results.json", results)
        for name, content in (extra or {}).items():
            writer.text(name, content)
