"""Build the Windows program and try it: natively on Windows, and under Wine on Debian. `./start windows` runs this.

windows                    build the installer and the zip in dist/windows, and try the installed program
windows try                try those that were built before
windows check              the short check: the installer's logic, and the tests that bear on Windows
windows test [OPTION ...]  the whole test suite, with pytest's options
"""

import shutil
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

import desktop
import licences
from contents import ROOT
from sandbox import Failure, require

from core import VERSION
from windows import installer, wine

HERE, DIST = Path(__file__).resolve().parents[1], ROOT / "dist" / "windows"
NATIVE = sys.platform == "win32"
_EVERY_KIND = ROOT / "tests" / "studies" / "format_1.cotail"
_SHORT_TESTS = ("tests/app/test_windows.py", "tests/core/base", "tests/core/data/test_reader.py")


def windows_python(*arguments: str | Path) -> None:
    if NATIVE:
        status = subprocess.call([sys.executable, *map(str, arguments)], cwd=ROOT)
    else:
        status = wine.python(*arguments, COTAIL_LICENCES=licences.FOLDER)
    require(status == 0, f"{' '.join(map(str, arguments))} ended with status {status}")


def cotail(*arguments: str | Path) -> str:
    """From the source, on this system."""
    done = subprocess.run([sys.executable, "-m", "app", *arguments], cwd=ROOT, capture_output=True, encoding="utf-8")
    require(done.returncode == 0, f"cotail {arguments[0]}: {done.stdout[-3000:]}{done.stderr[-1000:]}")
    return done.stdout


def build(scratch: Path) -> None:
    licences.gather()
    windows_python(HERE / "bundle.py", "--no-archive")
    desktop.write_icons(scratch)
    for path in installer.pack(DIST / "Cotail", scratch / "cotail.ico"):
        print(f"{path.stat().st_size / 1e6:5.0f} MB  {path}", flush=True)


def older_installer(scratch: Path, version: str) -> Path:
    """Of a stand-in for the program, with a library that the real one lacks."""
    folder = scratch / version
    (folder / "_internal").mkdir(parents=True)
    (folder / "_internal" / f"only in {version}.dll").write_bytes(b"")
    for name in ("cotail.exe", "cotail-cli.exe", "third-party-notices.txt"):
        (folder / name).write_bytes(b"")
    desktop.write_icons(scratch)
    return installer.make_installer(folder, scratch / "cotail.ico", scratch / f"{version}.exe", version)


def try_installed(scratch: Path) -> None:
    here, there, setup = scratch / "here.cotail", scratch / "there.cotail", DIST / f"{installer.NAME}-setup.exe"
    require(setup.exists(), f"There is no {setup}. Build it with: ./start windows")
    cotail("run", _EVERY_KIND, "--save", here)
    windows_python("-m", "windows.trial", older_installer(scratch, "0.0.1"), setup, here, there)
    print(f"Saved by the installed program, verified on {sys.platform}: {cotail('verify', there).splitlines()[-1]}")


def check(scratch: Path) -> None:
    windows_python("-m", "windows.trial", older_installer(scratch, "0.0.1"), older_installer(scratch, VERSION))
    windows_python("-m", "pytest", "--quiet", *_SHORT_TESTS)


def main(arguments: list[str]) -> None:
    task = arguments[0] if arguments else ""
    if task not in ("", "try", "check", "test"):
        sys.exit(__doc__)
    if not (NATIVE or shutil.which("wine")):
        sys.exit("Install Wine, NSIS and binutils. On Debian 12, ./start does that itself.")
    with nullcontext() if NATIVE else wine.running(), tempfile.TemporaryDirectory() as name:
        if task == "test":
            windows_python("-m", "pytest", "-m", "slow or not slow", *arguments[1:])
        elif task == "check":
            check(Path(name))
        else:
            if not task:
                build(Path(name))
            try_installed(Path(name))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except Failure as failure:
        sys.exit(f"FAILED: {failure}")
