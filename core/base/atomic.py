"""Write a file whole or not at all."""

import errno
import glob
import os
import secrets
import shutil
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from core.base.errors import InputError

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EACCES: "the folder or file is read-only, or open in another program",
    errno.EPERM: "the folder or file is read-only",
    errno.EROFS: "the disk is read-only",
    errno.EISDIR: "a folder has that name",
    errno.ENOTDIR: "the folder does not exist",
    errno.EPIPE: "the program that was reading it has stopped",
    errno.ENOENT: "the folder does not exist",
}
# A file that is being written is touched far more often than this.
_ABANDONED_SECONDS = 3600
PATIENCE_SECONDS = 8.0
"""How long a save waits for a virus scanner or a sync client to let go of the file."""
_turns: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)


def turn_at(path: Path) -> threading.Lock:
    """Windows cannot replace a file that is open, so this program's own long reads and its saves take turns."""
    return _turns[path.resolve()]


def _temporary(target: Path) -> Path:
    """Not from `tempfile`, which on Windows tries for ever in a folder whose access list denies writing."""
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")


def check_writable(path: Path) -> None:
    """Refuse before a long computation what could not be saved after it."""
    target = path.resolve()
    try:
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, "")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EPERM, "")
        trial = _temporary(target)
        trial.open("xb").close()
        with suppress(OSError):
            trial.unlink()
    except OSError as error:
        raise InputError(f"{path.name} cannot be saved in {path.parent}: {cause_of(error)}.") from None


def cause_of(error: OSError) -> str:
    return _CAUSES.get(error.errno or 0) or (error.strerror or str(error)).lower()


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A temporary file beside `path` that takes its place once the block has ended well."""
    target = path.resolve()
    temporary = _temporary(target)
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EPERM, "read-only")
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        with turn_at(target):
            _move(temporary, target)
        _tidy(target)
    except OSError as error:
        if error.filename and Path(error.filename) not in (temporary, target):
            raise  # about another file, which the block reads
        raise InputError(f"{path.name} could not be saved: {cause_of(error)}. Nothing on disk has changed.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _move(temporary: Path, target: Path) -> None:
    """A target that stays open in another program is left alone, and the work is kept beside it."""
    deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.02
    while True:
        try:
            temporary.replace(target)
            return
        except PermissionError:
            if time.monotonic() > deadline:
                break
        time.sleep(pause)
        pause = min(2 * pause, 0.5)
    spare = target.with_stem(f"{target.stem[:100]} (saved {time.strftime('%Y-%m-%d %H.%M.%S')})")
    try:
        shutil.copyfile(temporary, spare)  # a copy, since the scanner may be holding the temporary file instead
    except OSError as error:
        with suppress(OSError):
            spare.unlink()
        raise OSError(error.errno, error.strerror) from error
    raise InputError(
        f"{target.name} could not be replaced, probably because another program has it open. It is unchanged, and "
        f'the new version is beside it as "{spare.name}".'
    )


def _tidy(target: Path) -> None:
    """Make the new name outlast a power cut, and remove what a killed save has left."""
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    with suppress(OSError):
        for old in target.parent.glob(f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 8}.tmp"):
            if time.time() - old.stat().st_mtime > _ABANDONED_SECONDS:
                old.unlink()
