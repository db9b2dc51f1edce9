"""Tell whether a file still holds what it held."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from core.base.atomic import turn_at


class Stamp(NamedTuple):
    """Only the digest decides: a backup or sync program may touch a file without changing it."""

    modified: int
    size: int
    digest: str


def stamp_of(path: Path, known: Stamp | None = None) -> Stamp | None:
    """None where the file cannot be read. It is not read again while its time and size are those of `known`."""
    try:
        status = path.stat()
        if known and (status.st_mtime_ns, status.st_size) == known[:2]:
            return known
        with turn_at(path), path.open("rb") as file:
            return Stamp(status.st_mtime_ns, status.st_size, hashlib.file_digest(file, "sha256").hexdigest())
    except OSError:
        return None
