"""Write a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from core.errors import InputError

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EACCES: "the folder or file is read-only, or open in another program",
    errno.EPERM: "the folder or file is read-only",
    errno.EROFS: "the disk is read-only",
    errno.ENOENT: "the folder does not exist",
}


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A temporary file beside `path` that takes its place once the block has ended well."""
    target = path.resolve()
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EPERM, "read-only")
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0) or (error.strerror or str(error)).lower()
        raise InputError(f"{path.name} could not be saved: {cause}. Nothing on disk has changed.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
