"""The third-party notices of the standalone program, gathered from the licence files of what it holds."""

import json
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata
from pathlib import Path

from contents import libraries
from licences import COMMON, FOLDER, INSIDE_QT

_NEEDED = ("LGPL-3", "GPL-3", "Apache-2.0")
_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_PREFACE = """\
Cotail's standalone program holds the software below, each under its own licence.

Qt and Qt for Python (PySide6, Shiboken) are copyright The Qt Company Ltd. and other contributors, and are used
unchanged under the GNU Lesser General Public License, version 3. They are separate shared libraries in the folders
PySide6 and shiboken6, which you may replace with your own build. Their source is at https://code.qt.io. Qt holds code
by others. Their terms are given below under "Inside Qt", as Debian records them for its own build of Qt 6; the list for
the latest version is at https://doc.qt.io/qt-6/licenses-used-in-qt.html. Portions of this software are copyright The
FreeType Project (www.freetype.org).

The icons are Material Design Icons by Pictogrammers, under the Apache License 2.0.

The example rates are the European Central Bank's euro reference rates, available free of charge from the ECB.
"""
_ON_WINDOWS = """\
The files vcruntime140*.dll and msvcp140*.dll are Microsoft's Visual C++ runtime, copyright Microsoft Corporation. They
are passed on unchanged, as Microsoft's terms for its distributable code allow, for use with this program on Windows.

The Windows installer and uninstall.exe are made with NSIS, copyright its contributors, under the zlib licence.
The files libcrypto*.dll are OpenSSL, copyright The OpenSSL Project Authors, under the Apache License 2.0.
"""


_FORMATTED = (".rtf", ".docx", ".doc", ".pdf")


def notices(sources: Sequence[str]) -> str:
    """`sources` are the files of the bundle, where they lie on this machine."""
    parts = [*_python(), *_wheels(), *_conda(sources), *_system(sources)]
    parts += [(f"Inside Qt: {title}", _read(FOLDER / title)) for title in INSIDE_QT]
    # Debian's copyright files cite the common texts by name.
    cited = re.findall(r"common-licenses/([\w.-]*\w)", "".join(text for _, text in parts))
    parts += [(name, _read(COMMON / name)) for name in sorted({*_NEEDED, *cited}) if (COMMON / name).exists()]
    listing = "\n".join(f"  {title}" for title, _ in parts)
    return "\n".join(
        [
            _PREFACE,
            _ON_WINDOWS * (sys.platform == "win32"),
            listing,
            *(f"\n{'=' * 78}\n{title}\n{'=' * 78}\n{text}" for title, text in parts),
        ]
    )


def _read(path: object) -> str:
    return Path(str(path)).read_text(encoding="utf-8", errors="replace").strip()


def _python() -> Iterator[tuple[str, str]]:
    places = (Path(sysconfig.get_path(name)) / "LICENSE.txt" for name in ("stdlib", "data"))
    others = (Path(sys.base_prefix) / name for name in ("LICENSE.txt", "LICENSE_PYTHON.txt"))
    yield f"Python {platform.python_version()}", _read(next(path for path in (*places, *others) if path.exists()))


def _wheels() -> Iterator[tuple[str, str]]:
    for library in (*libraries().values(), metadata.distribution("pyinstaller")):
        about = library.metadata
        files = [file for file in library.files or () if _LICENCE_FILE.search(str(file)) and ".py" not in file.suffix]
        stated = about.get_all("License-Expression") or about.get_all("License") or []
        texts = list(dict.fromkeys(_read(file.locate()) for file in files)) or stated
        if not texts:
            raise SystemExit(f"{library.name} states no licence, so it cannot be shipped.")
        yield f"{library.name} {library.version}", "\n\n".join(texts)


def _conda(sources: Iterable[str]) -> Iterator[tuple[str, str]]:
    """A Python from conda takes OpenSSL, Microsoft's runtime and the like from packages of their own."""
    base, shipped = Path(sys.base_prefix), set(map(Path, sources))
    for record in sorted(base.glob("conda-meta/*.json")):
        package = json.loads(record.read_text(encoding="utf-8"))
        if package["name"] != "python" and any(base / file in shipped for file in package["files"]):
            files = (Path(package["extracted_package_dir"]) / "info" / "licenses").rglob("*")
            texts = [_read(file) for file in sorted(files) if file.is_file() and file.suffix.lower() not in _FORMATTED]
            yield f"{package['name']} {package['version']}", "\n\n".join(texts) or package["license"]


def _system(sources: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The libraries that came from Debian's packages, such as those of X11."""
    names = sorted({Path(source).resolve().name for source in sources if source.startswith(("/lib", "/usr/lib"))})
    if names and not shutil.which("dpkg-query"):
        raise SystemExit("Build on Debian or Ubuntu: the system libraries' licences are read from their packages.")
    shared = [f"*/{name}" for name in names if ".so" in name]
    if shared:
        found = subprocess.run(["dpkg-query", "--search", *shared], capture_output=True, text=True, check=True).stdout
        for package in sorted({re.split("[:,]", line)[0] for line in found.splitlines() if " by " not in line}):
            yield package, _read(f"/usr/share/doc/{package}/copyright")
