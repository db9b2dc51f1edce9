"""A dataset: raw tables that never change, and a recipe that prepares them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from core.arrays import digest
from core.data.source import Loaded, Source
from core.data.table import DataTable
from core.errors import InputError, located, unknown
from core.settings import Setting, Settings, fields

TRANSFORMS = (
    ("none", "Values as they are"),
    ("log_return", "Log returns"),
    ("simple_return", "Simple returns"),
    ("difference", "Differences"),
)


class Recipe(Settings, frozen=True):
    transform: Annotated[
        str | dict[str, str],
        Setting("Transform", "What analyses see. Model returns or differences, not price levels.", choices=TRANSFORMS),
    ] = "none"
    start: Annotated[datetime.date | None, Setting("From", "The first date used, before the transform.")] = None
    end: Annotated[datetime.date | None, Setting("To", "The last date used, before the transform.")] = None

    def check(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"start ({self.start}) is after end ({self.end}).")

    def transform_of(self, variable: str) -> str:
        return self.transform if isinstance(self.transform, str) else self.transform.get(variable, "none")


@dataclass(frozen=True, eq=False)
class Dataset:
    """`table` and `fingerprint` are worked out once, on first use, so a job should be the first to ask."""

    files: tuple[Loaded, ...]
    recipe: Recipe

    def changed(self, **changes: Any) -> "Dataset":
        return replace(self, recipe=self.recipe.changed(**changes))

    def variables(self) -> tuple[str, ...]:
        """The names of the number columns. Cheap: it touches no values."""
        return tuple(name for file in self.files for name in _chosen(file).names("number"))

    @cached_property
    def fingerprint(self) -> str:
        chosen = {field.key: value for field, value in self.recipe.choices_made("fit")}
        return digest([(file.table.digest, list(file.source.columns.items())) for file in self.files], chosen)

    @cached_property
    def table(self) -> DataTable:
        """The chosen columns in the date range, oldest first, before the transform."""
        if len(self.files) > 1:
            raise InputError("A dataset takes one file.")
        table = _chosen(self.files[0])
        if isinstance(self.recipe.transform, dict):
            for name in set(self.recipe.transform) - set(table.names("number")):
                with located("transform"):
                    raise unknown("variable", name, table.names("number"))
        dates, start, end = table.dates, self.recipe.start, self.recipe.end
        if dates is None:
            if start or end:
                raise InputError("start and end need a date column, and this data has none.")
            return table
        order = np.argsort(dates, kind="stable")
        days = dates[order].astype("datetime64[D]")
        return table.take(order[~(days < np.datetime64(start or "NaT")) & ~(days > np.datetime64(end or "NaT"))])

    def written(self) -> dict[str, Any]:
        sources = [file.source.written() for file in self.files]
        return {**(sources[0] if len(sources) == 1 else {"files": sources}), **self.recipe.written()}


def read_description(written: Mapping[str, Any]) -> tuple[list[Source], Recipe]:
    """The sources and recipe of a `[data.NAME]` table."""
    known = [*fields(Source), *fields(Recipe), "files"]
    for key in written:
        if key not in known:
            raise unknown("setting", key, known)
    common = {key: value for key, value in written.items() if key in fields(Source)}
    listed = written.get("files", [{}])
    if not (isinstance(listed, list) and listed and all(isinstance(entry, dict) for entry in listed)):
        raise InputError('files must be a list like [{ file = "a.csv" }, { file = "b.csv" }].')
    if "files" in written and "file" in written:
        raise InputError("Give either file or files, not both.")
    sources = [Source.read({**common, **entry}) for entry in listed]
    return sources, Recipe.read({key: value for key, value in written.items() if key in fields(Recipe)})


def _chosen(file: Loaded) -> DataTable:
    if not file.source.columns:
        return file.table
    kept = [replace(file.table[old], name=new) for new, old in file.source.columns.items()]
    dates = [] if any(column.kind == "date" for column in kept) else file.table.names("date")[:1]
    return DataTable((*(file.table[name] for name in dates), *kept))
