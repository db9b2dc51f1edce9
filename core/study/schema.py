"""`study.toml`: the description of a study, without its data and results."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from core import VERSION
from core.analyses import kind
from core.data.dataset import Dataset, read_description
from core.data.source import Loaded, Source
from core.errors import InputError, located, unknown
from core.study.study import Analysis, Data, Study

FORMAT = 1
_KEYS = ("format", "version", "description", "data", "analysis")

Load = Callable[[str, int, Source], Loaded]
"""Gives the table of a dataset's n-th source."""


def parse(text: bytes, folder: Path, load: Load) -> Study:
    """Paths in the file are relative to `folder`; in the study they are absolute."""
    try:
        written = tomllib.loads(text.decode("utf-16" if text[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("This is not a study: it is not text in UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}.") from None
    number = written.get("format")
    if isinstance(number, int) and number > FORMAT:
        raise InputError(f"This study has format {number}, and Cotail {VERSION} reads {FORMAT}. Upgrade Cotail.")
    if number != FORMAT:
        raise InputError(f"A study must start with the line: format = {FORMAT}")
    try:
        return _study(written, folder, load)
    except InputError as error:
        version = str(written.get("version", VERSION))
        if _release(version) > _release(VERSION):
            error.args = (f"{error} Cotail {version} wrote this study and this is {VERSION}. Upgrade Cotail.",)
        raise


def _study(written: Mapping[str, Any], folder: Path, load: Load) -> Study:
    for key in written:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    # Settings are checked before any file is read: a slip should not wait for a large import.
    described, analyses = {}, []
    for name, table in _tables(written, "data").items():
        with located(f"data.{name}"):
            described[name] = read_description(table)
    for name, table in _tables(written, "analysis").items():
        with located(f"analysis.{name}"):
            analyses.append(read_analysis(name, table))
    study = Study(description=str(written.get("description", "")))
    for name, (sources, recipe) in described.items():
        with located(f"data.{name}"):
            placed = [s.changed(file=os.path.normpath(folder / s.file)) if s.file else s for s in sources]
            files = tuple(load(name, index, source) for index, source in enumerate(placed))
            study = study.put(Data(name, Dataset(files, recipe)))
    for analysis in analyses:
        study = study.put(analysis)
    return study


def read_analysis(name: str, table: Mapping[str, Any]) -> Analysis:
    if not isinstance(table.get("kind"), str):
        raise InputError('kind is missing. Add a line like: kind = "copula_fit"')
    settings = kind(table["kind"]).settings.read({key: value for key, value in table.items() if key != "kind"})
    return Analysis(name, table["kind"], settings)


def _tables(written: Mapping[str, Any], key: str) -> dict[str, dict[str, Any]]:
    tables = written.get(key, {})
    if not (isinstance(tables, dict) and all(isinstance(table, dict) for table in tables.values())):
        raise InputError(f"Each {key} needs a name, as in [{key}.NAME].")
    return tables


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d{1,9}", version)]


def write(study: Study, folder: Path) -> bytes:
    """Every default and every detected option is written, so that a later default cannot change the study."""
    data = {entry.name: entry.dataset.written() for entry in study.data}
    for table in data.values():
        for source in table.get("files", [table]):
            source["file"] = _relative(source["file"], folder)
    written = {
        "format": FORMAT,
        "version": VERSION,
        "description": study.description,
        "data": data,
        "analysis": {entry.name: {"kind": entry.kind, **entry.settings.written()} for entry in study.analyses},
    }
    return tomli_w.dumps(written).encode()


def _relative(file: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix() if file else ""
    except ValueError:  # on another drive
        return file
