"""A Windows Python under Wine, for building and trying the Windows program on Debian 12. None of this is shipped."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path
from sandbox import virtual_screen

ROOT = Path(__file__).resolve().parents[2]
# Outside the checkout: a prefix holds a link to /, which every tool that walks the tree would follow.
HOME = Path(os.environ.get("COTAIL_WINE") or user_cache_path("cotail-wine"))
PYTHON, PREFIX = HOME / "python", HOME / "prefix"
_SYSTEM = PREFIX / "drive_c" / "windows" / "system32"
_ICU = 78
_REQUIREMENTS = (ROOT / "pyproject.toml", ROOT / "packaging" / "constraints.txt")


def windows_path(path: Path) -> str:
    return "Z:" + str(path.absolute()).replace("/", "\\")


def _environment() -> dict[str, str]:
    own = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_", "XDG_"))}
    return own | {
        "WINEPREFIX": str(PREFIX),
        "WINEDEBUG": os.environ.get("WINEDEBUG", "-all"),
        "WINEPATH": ";".join(map(windows_path, (PYTHON, PYTHON / "Library" / "bin"))),
        # With a debugger, a crash would wait for a click. The menu builder would edit the Linux desktop.
        "WINEDLLOVERRIDES": "ucrtbase,mscms=n,b;mscoree,mshtml,winemenubuilder.exe,winedbg.exe=d",
        "LANG": "C.UTF-8",
    }


def _quietly(*command: object) -> None:
    """Wine's services outlive the command that starts them, and would hold a pipe open."""
    nowhere = subprocess.DEVNULL
    subprocess.run(list(map(str, command)), env=_environment(), stdin=nowhere, stdout=nowhere, stderr=nowhere)


def _from_conda_forge(folder: Path, package: str) -> None:
    if not shutil.which("micromamba"):
        raise SystemExit("Install micromamba and put it on the PATH. It fetches the Windows Python from conda-forge.")
    channel = ["--override-channels", "--channel", "conda-forge", "--platform", "win-64"]
    command = ["micromamba", "create", "--quiet", "--yes", "--root-prefix", str(HOME / "conda"), *channel]
    environment = os.environ | {"CONDA_OVERRIDE_WIN": "10"}
    subprocess.run([*command, "--prefix", str(folder), package], env=environment, check=True)


def _install_python() -> None:
    _from_conda_forge(PYTHON, "python=3.11")
    # These are laid out for Linux, and to Windows "lib" is the same name as "Lib".
    for name in ("lib", "bin"):
        shutil.rmtree(PYTHON / name, ignore_errors=True)
    packages, (project, constraints) = PYTHON / "Lib" / "site-packages", _REQUIREMENTS
    target = ["--python-platform", "windows", "--python-version", "3.11", "--target", packages]
    wanted = ["--constraint", constraints, "--requirement", project, "--extra", "bundle", "--extra", "test"]
    subprocess.run([sys.executable, "-m", "uv", "pip", "install", "--quiet", *map(str, target + wanted)], check=True)


def _stand_in(name: str, exports: Mapping[str, str]) -> None:
    """A DLL with no code, which passes each call on to another."""
    definition, library = HOME / f"{name}.def", _SYSTEM / f"{name}.dll"
    lines = (f"{export} = {target}\n" for export, target in exports.items())
    definition.write_text("".join([f"LIBRARY {library.name}\nEXPORTS\n", *lines]))
    library.unlink(missing_ok=True)
    subprocess.run(["ld", "-m", "i386pep", "--shared", "--entry", "0", "-o", library, definition], check=True)


def _make_prefix() -> None:
    """Windows 10, with what that has and Wine 8 lacks."""
    for command in (("wineboot", "--init"), ("wine", "winecfg", "-v", "win10"), ("wineserver", "--wait")):
        _quietly(*command)
    for font in Path("/usr/share/fonts").rglob("DejaVuSans*.ttf"):  # for the tests, which draw off screen
        shutil.copy(font, _SYSTEM.with_name("Fonts"))
    # ICU goes into a folder of its own, where PyInstaller does not look.
    _from_conda_forge(HOME / "icu", f"icu={_ICU}")
    unicode = [HOME / "icu" / "Library" / "bin" / f"icu{part}{_ICU}.dll" for part in ("uc", "dt")]
    for library in (PYTHON / "ucrtbase.dll", *unicode):  # NumPy calls complex functions that Wine's runtime lacks
        (_SYSTEM / library.name).unlink(missing_ok=True)
        shutil.copy(library, _SYSTEM)
    listing = subprocess.run(["objdump", "-p", unicode[0]], capture_output=True, text=True, check=True).stdout
    converters = re.findall(rf"\] ((?:ucnv|UCNV)_\w+)_{_ICU}$", listing, re.MULTILINE)
    _stand_in("icuuc", {name: f"icuuc{_ICU}.{name}_{_ICU}" for name in converters})
    _stand_in("bcryptprimitives", {"ProcessPrng": "advapi32.SystemFunction036"})
    # A function that returns 0 tells Qt that the screen has no colour profile.
    profiles = ("OpenColorProfileW", "CloseColorProfile", "GetColorProfileFromHandle", "WcsCreateIccProfile")
    _stand_in("mscms", dict.fromkeys(profiles, "kernel32.IsDebuggerPresent"))


def set_up() -> None:
    """Does nothing when it was done for the same requirements before."""
    stamp = HOME / "ready"
    wanted = hashlib.sha256(b"".join(path.read_bytes() for path in (*_REQUIREMENTS, Path(__file__)))).hexdigest()
    if not (stamp.exists() and stamp.read_text() == wanted):
        print(f"Setting up Wine and a Windows Python in {HOME}.", file=sys.stderr, flush=True)
        for folder in (PYTHON, PREFIX, HOME / "icu"):
            shutil.rmtree(folder, ignore_errors=True)
        HOME.mkdir(parents=True, exist_ok=True)
        _install_python()
        _make_prefix()
        stamp.write_text(wanted)
    (PYTHON / "Lib" / "site-packages" / "cotail.pth").write_text(
        "\n".join(map(windows_path, (ROOT, ROOT / "packaging"))), encoding="utf-8"
    )


@contextmanager
def running() -> Iterator[None]:
    """Wine on a virtual screen. All its programs end with the block."""
    with virtual_screen() as display:
        os.environ["DISPLAY"] = display
        set_up()
        _quietly("wineserver", "--persistent")
        _quietly("wine", "cmd", "/c", "exit")
        try:
            yield
        finally:
            _quietly("wineserver", "--kill")


def python(*arguments: str | Path, **variables: Path) -> int:
    """The exit status of the Windows Python. Under Wine 8 it can write to a pipe, but not to a file of Linux."""
    words = [windows_path(word) if isinstance(word, Path) else word for word in arguments]
    environment = _environment() | {name: windows_path(path) for name, path in variables.items()}
    with subprocess.Popen(
        ["wine", PYTHON / "python.exe", "-u", *words],
        cwd=ROOT,
        env=environment | {"PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as program:
        assert program.stdin and program.stdout
        program.stdin.close()
        while chunk := os.read(program.stdout.fileno(), 65536):
            sys.stdout.buffer.write(chunk)
            sys.stdout.buffer.flush()
    return program.returncode
