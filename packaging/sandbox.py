"""The built program as an analyst has it: unpacked in a read-only folder, with no Python and an empty home."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

WIDTH, HEIGHT = 1280, 720
_NOBODY = 65534
_KEPT = ("SYSTEMROOT", "WINDIR", "WINEDLLOVERRIDES", "WINEDEBUG", "DISPLAY", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


class Failure(Exception):
    pass


def require(holds: object, fault: str) -> None:
    if not holds:
        raise Failure(fault)


def _unpacked(archive: Path, place: Path) -> Path:
    place.mkdir()
    if sys.platform == "darwin":
        subprocess.run(["ditto", "-x", "-k", archive, place], check=True)
    else:
        shutil.unpack_archive(archive, place)
    return next(place.iterdir())


class Sandbox:
    def __init__(self, program: Path, scratch: Path) -> None:
        """`program` is an archive, or the folder in which it is installed."""
        self.home = scratch / "home"
        self.home.mkdir()
        self.folder = program if program.is_dir() else _unpacked(program, scratch / "Program files é")
        # Root writes anywhere, so it hands the program to a user who cannot.
        self._user: dict[str, Any] = {}
        if sys.platform != "win32" and os.geteuid() == 0:
            self._user = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []}
            scratch.chmod(0o755)
            os.chown(self.home, _NOBODY, _NOBODY)
        self.set_writable(False)
        homes = ("HOME", "USERPROFILE", "TMPDIR", "TEMP", "WIN_PD_OVERRIDE_LOCAL_APPDATA")
        self.environment = {name: os.environ[name] for name in _KEPT if name in os.environ}
        self.environment |= {
            "PATH": str(scratch / "nothing"),
            "LANG": "C.UTF-8",
            **dict.fromkeys(homes, str(self.home)),
        }

    def set_writable(self, writable: bool) -> None:
        for path in (self.folder, *self.folder.rglob("*")):
            if not path.is_symlink():
                mode = path.stat().st_mode
                path.chmod(mode | 0o200 if writable else mode & ~0o222)

    def shipped(self, pattern: str) -> list[Path]:
        return sorted((self.folder / ("Contents/Resources" if sys.platform == "darwin" else "_internal")).glob(pattern))

    def files(self) -> dict[Path, int]:
        return {path: path.lstat().st_size for path in self.folder.rglob("*") if path.is_file()}

    def take(self, source: Path) -> Path:
        """A copy in the home folder, which the program may change."""
        copy = Path(shutil.copyfile(source, self.home / source.name))
        copy.chmod(0o666)
        return copy

    def start(self, *arguments: object, window: bool = False, **options: Any) -> "subprocess.Popen[str]":
        names = {"darwin": "Contents/MacOS/cotail", "win32": "cotail.exe" if window else "cotail-cli.exe"}
        command = [str(word) for word in (self.folder / names.get(sys.platform, "cotail"), *arguments)]
        return subprocess.Popen(
            command, cwd=self.home, env=self.environment, encoding="utf-8", errors="replace", **self._user, **options
        )

    def run(self, *arguments: object, status: int = 0) -> str:
        with self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as program:
            try:
                out, errors = program.communicate(timeout=900)
            finally:
                program.kill()
        said = f"{errors[-2000:]}{out[-500:]}"
        require(program.returncode == status and "Traceback" not in errors, f"exit {program.returncode}: {said}")
        return errors if status == 2 else out

    def log(self) -> str:
        return "".join(path.read_text(encoding="utf-8") for path in self.home.rglob("cotail.log"))

    def clear_log(self) -> None:
        for path in self.home.rglob("cotail.log"):
            path.unlink()

    def wait_for(self, program: "subprocess.Popen[str]", words: str, since: int = 0, seconds: float = 240) -> None:
        deadline = time.monotonic() + seconds
        while words not in self.log()[since:]:
            alive = program.poll() is None or words in self.log()[since:]
            require(alive and time.monotonic() < deadline, f'the log never said "{words}": {self.log()[-2000:]}')
            time.sleep(0.1)


@contextmanager
def virtual_screen(*options: str) -> Iterator[str]:
    """Gives the display's name."""
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        f"{WIDTH}x{HEIGHT}x24",
        "-nolisten",
        "tcp",
        "-noreset",
        *options,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()
