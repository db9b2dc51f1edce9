"""Make Cotail's own environment in .venv, install what is missing, and start it. Needs only Python 3.11.

bootstrap.py [ARGUMENT ...]          the `cotail` command with these arguments; with none, the window
bootstrap.py test [OPTION ...]       the tests, with pytest's options
bootstrap.py benchmark [NAME ...]    the benchmarks
bootstrap.py bundle                  build the standalone program in dist/
bootstrap.py smoke [ARCHIVE]         try the built program
bootstrap.py windows [TASK]          build and try the Windows installer; on Debian, under Wine
bootstrap.py licences                gather the licence texts that a build on Windows or macOS needs
bootstrap.py reference               write the manual's tables of settings and columns from their declarations
bootstrap.py screenshots             take the manual's pictures again
bootstrap.py install [EXTRA ...]     only install, with these extras of pyproject.toml
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
# A developer's commands: the extras that each needs, and Python's arguments.
TASKS = {
    "test": (["test"], ["-m", "pytest", "--numprocesses", "auto", "--maxprocesses", "4"]),
    "benchmark": (["test", "benchmark", "bundle"], ["-m", "tests.benchmarks"]),
    "bundle": (["bundle"], ["packaging/bundle.py"]),
    "smoke": ([], ["packaging/smoke.py"]),
    "windows": (["test", "bundle", "windows"], ["-m", "windows.build"]),
    "licences": (["bundle"], ["packaging/licences.py"]),
    "reference": (["test"], ["-m", "tests.manual_reference"]),
    "screenshots": (["test"], ["-m", "tests.screenshots"]),
}
# For those commands: a virtual screen, a keyboard for it, and what PyInstaller reads libraries with.
SYSTEM_TOOLS = {"xvfb-run": "xvfb", "xauth": "xauth", "xdotool": "xdotool", "objdump": "binutils"}
# Without its preloader, Wine now and then fails to start a program.
WINDOWS_TOOLS = {"wine": "wine wine64 wine64-preloader", "makensis": "nsis"}


def install_system_packages(wanted: list[str]) -> None:
    """Qt's libraries and a font. Without apt, `cotail` itself names what is missing."""
    if not shutil.which("apt-get"):
        return
    sys.path.insert(0, str(ROOT))
    from app.display import GUI_LIBRARIES, X11_LIBRARIES, missing_packages

    missing = [*missing_packages(GUI_LIBRARIES | X11_LIBRARIES), *wanted]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    if missing:
        print(f"Installing {' '.join(missing)}", file=sys.stderr)
        apt = [*([] if os.geteuid() == 0 else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
        subprocess.run([*apt, "update"], check=True, stdout=sys.stderr)
        subprocess.run([*apt, "install", "-y", "--no-install-recommends", *missing], check=True, stdout=sys.stderr)


def install(extras: list[str]) -> None:
    """Does nothing when these extras were installed from the same requirements before."""
    requirements = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()).hexdigest()
    stamps = [ENVIRONMENT / f"installed-{name}" for name in ("cotail", *extras)]
    if all(stamp.exists() and stamp.read_text() == requirements for stamp in stamps):
        return
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    print("Installing Cotail's libraries. This takes a few minutes, once.", file=sys.stderr)
    target = f".[{','.join(extras)}]" if extras else "."
    command = [PYTHON, "-m", "pip", "install", "--quiet", "--constraint", CONSTRAINTS, "--editable", target]
    subprocess.run([str(word) for word in command], cwd=ROOT, check=True, stdout=sys.stderr)
    for stamp in stamps:
        stamp.write_text(requirements)


def main(arguments: list[str]) -> int:
    command, rest = (arguments[0], arguments[1:]) if arguments else ("", [])
    if command not in ("run", "verify", "selftest"):
        needed = (SYSTEM_TOOLS if command in TASKS else {}) | (WINDOWS_TOOLS if command == "windows" else {})
        install_system_packages(" ".join(names for tool, names in needed.items() if not shutil.which(tool)).split())
    extras, task = TASKS.get(command, (rest if command == "install" else [], []))
    install(extras)
    if command == "install":
        return 0
    if task:
        paths = {"PYTHONPATH": str(ROOT / "packaging")} if command == "windows" else {}
        return subprocess.call([str(PYTHON), *task, *rest], cwd=ROOT, env=os.environ | paths)
    # -P: the user's folder may hold something called `app` too.
    return subprocess.call([str(PYTHON), "-P", "-m", "app", *arguments])


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything has checked)
        sys.exit("Cotail needs Python 3.11 or later.")
    try:
        sys.exit(main(sys.argv[1:]))
    except (subprocess.CalledProcessError, FileNotFoundError) as error:
        sys.exit(f"The set-up failed: {error}")
