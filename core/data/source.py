"""One file of a dataset: where it is, how it is read, and what came of reading it."""

from dataclasses import dataclass
from typing import Annotated

from core.data.table import DataTable
from core.notices import Notice
from core.settings import Setting, Settings


class Source(Settings, frozen=True):
    """An option left out is detected. The reader returns the source with what it detected filled in."""

    file: Annotated[str, Setting("File", "The path, relative to the study file.", stage="display")] = ""
    columns: Annotated[
        dict[str, str], Setting("Columns", "The columns to keep, as new name = name in the file. Empty keeps all.")
    ] = {}
    separator: Annotated[str | None, Setting("Separator", "What stands between the cells of a row.")] = None


@dataclass(frozen=True, eq=False)
class Loaded:
    """`table` has every column of the file, in the file's order."""

    source: Source
    table: DataTable
    notices: tuple[Notice, ...] = ()
