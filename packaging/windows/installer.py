"""Sign the built program, and pack it as an installer and as a zip. It runs on Windows and on Linux."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from core import VERSION

SCRIPT = Path(__file__).with_name("cotail.nsi")
NAME = f"Cotail-{VERSION}-windows-amd64"


def sign(path: Path) -> None:
    """`COTAIL_SIGN` is a command that signs, in place, the file that is named after it."""
    if command := os.environ.get("COTAIL_SIGN"):
        subprocess.run(f'{command} "{path}"', shell=True, check=True)


def _makensis() -> str:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", "")) / "NSIS"
    found = shutil.which("makensis") or shutil.which("makensis", path=usual)
    if found is None:
        raise SystemExit("Install NSIS 3.08 or later, which makes the installer: winget install NSIS.NSIS")
    return found


def make_installer(folder: Path, icon: Path, output: Path, version: str = VERSION) -> Path:
    defined = {
        # NSIS for Windows makes only 32-bit installers, and Wine here runs only 64-bit ones.
        "TARGET": "x86-unicode" if sys.platform == "win32" else "amd64-unicode",
        "VERSION": version,
        "FILES": folder / "*",
        "ICON": icon,
        "OUTPUT": output,
        "KILOBYTES": sum(path.stat().st_size for path in folder.rglob("*")) // 1024,
    }
    # NSIS runs this on the uninstaller, which exists only inside it.
    defined |= {"SIGN": os.environ["COTAIL_SIGN"]} if os.environ.get("COTAIL_SIGN") else {}
    options = ["-V2", "-WX", *(f"-D{name}={value}" for name, value in defined.items())]
    subprocess.run([_makensis(), *options, str(SCRIPT)], check=True)
    sign(output)
    return output


def pack(folder: Path, icon: Path) -> list[Path]:
    for program in folder.glob("*.exe"):
        sign(program)
    archive = shutil.make_archive(str(folder.parent / NAME), "zip", folder.parent, folder.name)
    return [make_installer(folder, icon, folder.parent / f"{NAME}-setup.exe"), Path(archive)]
