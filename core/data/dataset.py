"""A dataset: raw tables that never change, and a recipe that prepares them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from core.arrays import digest
from core.data.preparing import Prepared, named_tables, prepare
from core.data.recipe import TRANSFORMS, Edit, Recipe
from core.data.source import Loaded, Source
from core.data.table import DataTable
from core.errors import InputError, unknown
from core.notices import Notice
from core.settings import fields

__all__ = ["TRANSFORMS", "Dataset", "Recipe", "read_description"]


@dataclass(frozen=True, eq=False)
class Dataset:
    """`table` and `fingerprint` are worked out once, on first use, so a job should be the first to ask."""

    files: tuple[Loaded, ...]
    recipe: Recipe

    def changed(self, **changes: Any) -> "Dataset":
        return replace(self, recipe=self.recipe.changed(**changes))

    def variables(self) -> tuple[str, ...]:
        """The names of the number columns. Cheap: it touches no values."""
        return tuple(name for table in named_tables(self.files) for name in table.names("number"))

    @cached_property
    def fingerprint(self) -> str:
        chosen = {field.key: value for field, value in self.recipe.choices_made("fit")}
        tables = [(file.table.digest, list(file.source.columns.items())) for file in self.files]
        # Edits name rows, and columns that clash in a join are named after their files.
        rows = [file.table.row_numbers for file in self.files if self.recipe.edits]
        return digest(tables, chosen, *rows, *(self.variables() if len(self.files) > 1 else ()))

    @cached_property
    def prepared(self) -> Prepared:
        return prepare(self.files, self.recipe)

    @property
    def table(self) -> DataTable:
        """The chosen columns, edited and joined, in the date range, oldest first, before sampling and transform."""
        return self.prepared.table

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What reading and preparing had to say. Every analysis of this data carries them."""
        return self.prepared.notices

    def with_cell(self, position: int, column: str, value: float | str) -> "Dataset":
        """With a new value in `table`'s row at this position. "" is a gap, and a date is written YYYY-MM-DD."""
        edit = self.prepared.edit(position, column, value)
        others = [old for old in self.recipe.edits if (old.row, old.column) != (edit.row, edit.column)]
        return self.changed(edits=others if edit.value == edit.was else [*others, edit])

    def edit_at(self, position: int, column: str) -> Edit | None:
        """The edit that gave this cell of `table` its value, if any."""
        row = self.prepared.file_row(position, column) if self.recipe.edits else None
        return next((edit for edit in self.recipe.edits if (edit.row, edit.column) == (row, column)), None)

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
