"""Build the standalone program in dist/, pack it, and print what it holds. `./start bundle` runs this.

With --no-archive it is not packed: `./start windows` signs it first.
"""

import platform
import shutil
import subprocess
import sys
import tarfile
from collections import Counter
from pathlib import Path

import licences
from contents import ROOT

from core import VERSION
from resources import ICON, NOTICES

HERE = ROOT / "packaging"
# One checkout may build for Linux and, under Wine, for Windows.
DIST, WORK = (ROOT / name / ("windows" * (sys.platform == "win32")) for name in ("dist", "build"))
FOLDER = DIST / ("Cotail.app" if sys.platform == "darwin" else "Cotail")
# The first word that a file's path holds decides.
_GROUPS = {
    "llvmlite": "LLVM, which compiles the kernels",
    "openblas": "OpenBLAS, once each for NumPy and SciPy",
    "libicu": "ICU, which Qt needs",
    "pyside6": "Qt and PySide6",
    "shiboken": "Qt and PySide6",
    "scipy": "SciPy",
    "numpy": "NumPy",
    "pandas": "pandas",
    "resources": "Examples, manual and notices",
    "docs": "Examples, manual and notices",
    "python3": "Python",
    "base_library": "Python",
    "cotail": "The program, with every library's Python code",
    "_internal/lib": "X11 and other system libraries",
}


def freeze() -> None:
    options = ["--noconfirm", "--clean", "--log-level", "WARN", "--distpath", str(DIST), "--workpath", str(WORK)]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, str(HERE / "cotail.spec")], check=True)
    if sys.platform != "darwin":  # a signed app takes no more files
        shutil.copy(WORK / "cotail" / NOTICES.name, FOLDER)
    if sys.platform == "linux":
        shutil.copytree(HERE / "linux", FOLDER, dirs_exist_ok=True)
        shutil.copy(ICON, FOLDER)
    if sys.platform == "win32":
        from windows.libraries import faults

        if found := faults(FOLDER):
            sys.exit("\n".join(["The bundle would not run on a bare Windows:", *found]))


def pack() -> list[Path]:
    system = {"darwin": "macos", "win32": "windows"}.get(sys.platform, sys.platform)
    name = f"Cotail-{VERSION}-{system}-{platform.machine().lower()}"
    if sys.platform == "darwin":  # unlike Python's zipfile, ditto keeps links and signatures
        subprocess.run(["ditto", "-c", "-k", "--keepParent", FOLDER, DIST / f"{name}.zip"], check=True)
        return [DIST / f"{name}.zip"]
    if sys.platform == "win32":
        return [Path(shutil.make_archive(str(DIST / name), "zip", DIST, FOLDER.name))]
    with tarfile.open(DIST / f"{name}.tar.gz", "w:gz", compresslevel=6) as archive:
        archive.add(FOLDER, FOLDER.name, filter=_ownerless)
    return [DIST / f"{name}.tar.gz"]


def _ownerless(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


def sizes() -> Counter[str]:
    found: Counter[str] = Counter()
    for path in FOLDER.rglob("*"):
        if path.is_file() and not path.is_symlink():
            inside = path.relative_to(FOLDER).as_posix().lower()
            found[next((group for word, group in _GROUPS.items() if word in inside), "Other")] += path.stat().st_size
    return found


def main() -> None:
    licences.gather()
    freeze()
    held = sizes()
    for title, size in [*held.most_common(), (f"In all: {FOLDER}", held.total())]:
        print(f"{size / 1e6:5.0f} MB  {title}")
    for path in [] if "--no-archive" in sys.argv else pack():
        print(f"{path.stat().st_size / 1e6:5.0f} MB  {path}")


if __name__ == "__main__":
    main()
