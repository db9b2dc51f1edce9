"""The folder of autosaved copies. A copy whose lock no living program holds was left by a crash."""

import json
import secrets
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from platformdirs import user_state_path

from core.base.progress import Progress
from core.study.study import Study
from models.locks import lock_on
from models.storage import Origin, load_engine

# Inside the copy, so that it can never describe another study than the one beside it.
_ORIGIN = "origin.json"


def recovery_folder() -> Path:
    return user_state_path("cotail", appauthor=False) / "recovery"


class Slot:
    """The place of one copy."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or recovery_folder() / f"{secrets.token_hex(8)}.cotail"
        self._lock = lock_on(self.path)

    def claim(self) -> bool:
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        return self._lock.isLocked() or self._lock.tryLock(0)

    def release(self) -> None:
        self._lock.unlock()

    def write(self, study: Study, origin: Origin, progress: Progress) -> None:
        """Safe on a worker."""
        load_engine()
        from core.study.files import save_study

        about = {"name": origin.name, "path": str(origin.path or ""), "digest": origin.digest}
        save_study(study, self.path, progress, {_ORIGIN: json.dumps(about).encode()})

    def empty(self) -> None:
        for path in (self.path, *self.path.parent.glob(f".{self.path.name}.*.tmp")):
            with suppress(OSError):
                path.unlink()
        self.release()


@dataclass(frozen=True)
class Leftover:
    path: Path
    origin: Origin
    written: datetime


def leftovers() -> list[Leftover]:
    """The newest first. A program that died before its first copy was whole leaves scraps, which are removed."""
    folder, found = recovery_folder(), []
    names = {path.name.lstrip(".").split(".")[0] for path in folder.glob("*.cotail*")}
    for slot in (Slot(folder / f"{name}.cotail") for name in names):
        if slot.claim():
            try:
                written = datetime.fromtimestamp(slot.path.stat().st_mtime)
            except FileNotFoundError:
                slot.empty()
            else:
                found.append(Leftover(slot.path, _origin(slot.path), written))
                slot.release()
    return sorted(found, key=lambda leftover: leftover.written, reverse=True)


def _origin(path: Path) -> Origin:
    """A copy that cannot be read is still offered: opening it then names the fault."""
    try:
        with zipfile.ZipFile(path) as archive:
            about = json.loads(archive.read(_ORIGIN))
        return Origin(str(about["name"]), Path(about["path"]) if about["path"] else None, str(about["digest"]))
    except Exception:
        return Origin()
