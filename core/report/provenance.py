"""Where the figures came from: data, settings and versions."""

import platform
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import PurePath
from typing import Any

import numpy as np

from core import VERSION
from core.data.table import date_text
from core.errors import InputError
from core.formatting import level
from core.notices import Notice
from core.report.blocks import Block, Heading, text_table
from core.result import Table
from core.settings import Setting, Settings, fields
from core.study.study import Data

_LONGEST = 900


def value_text(value: Any, setting: Setting | None = None) -> str:
    """A setting as a study file holds it, in words."""
    if isinstance(value, Mapping):
        rest = "; ".join(f"{key} {_inner(each, setting)}" for key, each in value.items() if key != "family")
        return (f"{value['family']} ({rest})" if rest else value["family"]) if "family" in value else rest
    if isinstance(value, list):
        return ", ".join(_inner(each, setting) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if setting and value in dict(setting.choices):
        return dict(setting.choices)[value]
    if isinstance(value, int | float):
        return level(value) if setting and setting.percent else f"{value:,.12g}".replace(",", "\u202f")
    return {"\t": "tab", " ": "space"}.get(value, str(value))


def _inner(value: Any, setting: Setting | None) -> str:
    nested = isinstance(value, list) or (isinstance(value, Mapping) and "family" not in value)
    return f"[{value_text(value, setting) or 'none'}]" if nested else value_text(value, setting)


def setting_rows(settings: Settings, skip: tuple[str, ...] = ()) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for key, value in settings.written().items():
        setting = fields(type(settings))[key].setting
        if key not in skip and (text := value_text(value, setting)):
            cut = text if len(text) <= _LONGEST else f"{text[:_LONGEST]}… (the study file has the rest)"
            rows.append((setting.label + (f" ({setting.unit})" if setting.unit else ""), cut))
    return rows


def data_blocks(data: Data) -> Iterator[Block]:
    dataset = data.dataset
    yield Heading(data.name)
    rows: list[tuple[str, ...]] = []
    for file in dataset.files:
        rows.append(
            ("File", f"{PurePath(file.source.file).name or 'pasted or from a script'}, {len(file.table):,} rows")
        )
        if read := setting_rows(file.source, skip=("file",)):
            rows.append(("Read as", "; ".join(": ".join(row) for row in read)))
    try:
        table, notices = dataset.table, dataset.notices
    except InputError as error:
        notices = (Notice("error", str(error)),)
    else:
        dates = np.empty(0) if table.dates is None else table.dates[~np.isnat(table.dates)]
        span = f", from {date_text(dates.min())} to {date_text(dates.max())}" if dates.size else ""
        rows.append(("Used", f"{len(table):,} rows{span}"))
    yield text_table(
        "", ("Item", "Value"), [*rows, *setting_rows(dataset.recipe), ("Fingerprint", dataset.fingerprint)]
    )
    yield from notices


def versions() -> Table:
    libraries = [(name, import_module(name.lower()).__version__) for name in ("NumPy", "SciPy", "pandas", "Numba")]
    rows = [("Cotail", VERSION), ("Python", platform.python_version()), *libraries, ("System", platform.system())]
    return text_table("", ("Program", "Version"), list(rows))
