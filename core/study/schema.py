"""`study.toml`: the description of a study, without its data and results."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from core import VERSION
from core.base.errors import InputError, located, unknown
from core.books.settings import BookSettings
from core.data.dataset import Dataset, read_description
from core.data.source import BACKSLASHES, Loaded, Source
from core.study.kinds import kind
from core.study.migrations import latest_format, migrated_description, release
from core.study.presentation import Period, Presentation
from core.study.scenario import ScenarioSettings
from core.study.study import Analysis, Book, Data, Entry, Scenario, Study

_KEYS = (
    "format", "version", "description", "data", "book", "scenario", "analysis", "presentation", "history", "shared",
)  # fmt: skip

Load = Callable[[str, int, Source], Loaded]
"""Gives the table of a dataset's n-th source."""


def parse(text: bytes, folder: Path, load: Load) -> Study:
    """Paths in the file are relative to `folder`; in the study they are absolute."""
    try:
        decoded = text.decode("utf-16" if text[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        written = tomllib.loads(decoded)
    except UnicodeDecodeError:
        raise InputError("This is not a study: it is not text in UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}.{_backslash_hint(decoded, str(error))}") from None
    number = written.get("format")
    if isinstance(number, int) and number > latest_format():
        raise InputError(
            f"This study has format {number}, and Cotail {VERSION} reads {latest_format()}. Upgrade Cotail."
        )
    if not isinstance(number, int | float) or number not in range(1, latest_format() + 1):
        raise InputError(f"A study must start with the line: format = {latest_format()}")
    try:
        return _study(migrated_description(written, int(number)), folder, load)
    except InputError as error:
        version = str(written.get("version", VERSION))
        if release(version) > release(VERSION):
            error.args = (f"{error} Cotail {version} wrote this study and this is {VERSION}. Upgrade Cotail.",)
        raise


def _backslash_hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    return f" {BACKSLASHES}" if place and re.search(r'"[^"]*\\', text.split("\n")[int(place[1]) - 1]) else ""


def _placed(file: str, folder: Path) -> str:
    """A path that was written on Windows serves on other systems too."""
    return os.path.normpath(folder / (file if os.path.exists(folder / file) else file.replace("\\", "/")))  # noqa: PTH110


def _study(written: Mapping[str, Any], folder: Path, load: Load) -> Study:
    for key in written:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    # Settings are checked before any file is read: a slip should not wait for a large import.
    described, others = {}, list[Entry]()
    for name, table in _tables(written, "data").items():
        with located(f"data.{name}"):
            described[name] = read_description(table)
    for name, table in _tables(written, "book").items():
        with located(f"book.{name}"):
            others.append(Book(name, BookSettings.read(table)))
    for name, table in _tables(written, "scenario").items():
        with located(f"scenario.{name}"):
            others.append(Scenario(name, ScenarioSettings.from_file(table)))
    for name, table in _tables(written, "analysis").items():
        with located(f"analysis.{name}"):
            others.append(read_analysis(name, table))
    shown, history = written.get("presentation", {}), written.get("history", [])
    if not (isinstance(shown, dict) and isinstance(history, list) and all(isinstance(x, dict) for x in history)):
        raise InputError("Write [presentation] once, and [[history]] once for each earlier period.")
    with located("presentation"):
        presentation = Presentation.read(shown)
    with located("history"):
        study = Study((), str(written.get("description", "")), presentation, tuple(map(Period.read, history)))
    for name, (sources, recipe) in described.items():
        with located(f"data.{name}"):
            placed = [s.changed(file=_placed(s.file, folder)) if s.file else s for s in sources]
            files = tuple(load(name, index, source) for index, source in enumerate(placed))
            study = study.put(Data(name, Dataset(files, recipe)))
    for entry in others:
        study = study.put(entry)
    return replace(study, shared=written.get("shared") is True)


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


def write(study: Study, folder: Path) -> bytes:
    """Every default and every detected option is written, so that a later default cannot change the study."""
    data = {entry.name: entry.dataset.written() for entry in study.data}
    for table in data.values():
        for source in table.get("files", [table]):
            source["file"] = _relative(source["file"], folder)
    added = {
        "book": {name: book.settings.written() for name, book in study.books.items()},
        "scenario": {name: scenario.settings.for_file() for name, scenario in study.scenarios.items()},
        "presentation": study.presentation.written() if study.presentation != Presentation() else {},
        "history": [period.written() for period in study.history],
    }
    written = {
        "format": latest_format(),
        "version": VERSION,
        "description": study.description,
        **({"shared": True} if study.shared else {}),
        "data": data,
        **{key: tables for key, tables in added.items() if tables},
        "analysis": {entry.name: {"kind": entry.kind, **entry.settings.written()} for entry in study.analyses},
    }
    return tomli_w.dumps(written).encode()


def _relative(file: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix() if file else ""
    except ValueError:  # on another drive
        return file
