"""A dataset: raw tables that never change, and a recipe that prepares them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from core.base.arrays import digest
from core.base.errors import InputError, unknown
from core.base.notices import Notice
from core.base.settings import fields
from core.data.preparing import Prepared, named_tables, prepare
from core.data.recipe import TRANSFORMS, Edit, Recipe
from core.data.source import Loaded, Source
from core.data.table import DataTable, match_name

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

    def with_files(self, files: tuple[Loaded, ...]) -> "Dataset":
        """Settings by column follow a column that is renamed, and go with one that is dropped."""
        now = {origin: name for name, origin in _origins(files).items()}
        before = _origins(self.files)
        recipe, names = self.recipe, set(now.values())

        def renamed(name: str) -> str:
            old = match_name(name, before) or name
            return now.get(before.get(old, ("", "")), old if old in names else "")

        def rekeyed(table: Mapping[str, Any]) -> dict[str, Any]:
            return {renamed(name): value for name, value in table.items() if renamed(name)}

        recipe = recipe.changed(
            transform=recipe.transform if isinstance(recipe.transform, str) else rekeyed(recipe.transform),
            invert=list(rekeyed(dict.fromkeys(recipe.invert))),
            shift=rekeyed(recipe.shift),
            edits=[Edit(e.row, renamed(e.column), e.value, e.was) for e in recipe.edits if renamed(e.column)],
        )
        return Dataset(files, recipe)

    def with_cell(self, position: int, column: str, value: float | str) -> "Dataset":
        """With a new value in `table`'s row at this position. "" is a gap, and a date is written YYYY-MM-DD."""
        edit = self.prepared.edit(position, column, value)
        others = [old for old in self.recipe.edits if (old.row, old.column) != (edit.row, edit.column)]
        return self.changed(edits=others if edit.value == edit.was else [*others, edit])

    def edit_at(self, position: int, column: str) -> Edit | None:
        """The edit of this cell of `table`, if there is one."""
        row = self.prepared.file_row(position, column) if self.recipe.edits else None
        return next((edit for edit in self.recipe.edits if (edit.row, edit.column) == (row, column)), None)

    def written(self) -> dict[str, Any]:
        sources = [file.source.written() for file in self.files]
        return {**(sources[0] if len(sources) == 1 else {"files": sources}), **self.recipe.written()}


def _origins(files: tuple[Loaded, ...]) -> dict[str, tuple[str, str]]:
    """For each column, its file and its name there."""
    origins: dict[str, tuple[str, str]] = {}
    for file, table in zip(files, named_tables(files), strict=True):
        written = {id(column.values): column.name for column in file.table.columns}
        place = f"{file.source.file} {file.source.sheet}"
        origins |= {column.name: (place, written[id(column.values)]) for column in table.columns}
    return origins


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
