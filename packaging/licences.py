"""Gather from Debian's packages the licence texts that Qt's wheels lack. `./start licences` runs this.

On Windows and macOS, copy the folder that this makes, and name it in COTAIL_LICENCES.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from contents import ROOT

FOLDER = Path(os.environ.get("COTAIL_LICENCES") or ROOT / "build" / "licences")
COMMON = FOLDER / "common"
# Qt's own list of the code by others that it holds; and the libraries that its wheels build in, where Debian does not.
INSIDE_QT = {
    "Qt Base": "libqt6core6",
    "Qt SVG": "libqt6svg6",
    "FreeType": "libfreetype6",
    "HarfBuzz": "libharfbuzz0b",
    "libpng": "libpng16-16",
    "PCRE2": "libpcre2-16-0",
    "zlib": "zlib1g",
    "double-conversion": "libdouble-conversion3",
    "MD4C": "libmd4c0",
    "BLAKE2": "libb2-1",
    "ICU": "icu-devtools",
}


def gather() -> None:
    """Does nothing when they are all there."""
    if COMMON.is_dir() and all((FOLDER / title).exists() for title in INSIDE_QT):
        return
    if not shutil.which("apt-get"):
        raise SystemExit("Run ./start licences on Debian or Ubuntu, and name a copy of that folder in COTAIL_LICENCES.")
    shutil.copytree("/usr/share/common-licenses", COMMON, dirs_exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        # With lists of its own, apt needs no administrator and is never out of date.
        (Path(name) / "lists" / "partial").mkdir(parents=True)
        apt = ["apt-get", "-qq", "-o", f"Dir::State::Lists={name}/lists", "-o", f"Dir::Cache={name}"]
        for command in (["update"], ["download", *INSIDE_QT.values()]):
            subprocess.run([*apt, "-o", "APT::Sandbox::User=", *command], cwd=name, check=True)
        for title, package in INSIDE_QT.items():
            subprocess.run(["dpkg-deb", "--extract", next(Path(name).glob(f"{package}_*.deb")), name], check=True)
            shutil.copyfile(Path(name) / "usr" / "share" / "doc" / package / "copyright", FOLDER / title)


if __name__ == "__main__":
    gather()
    print(FOLDER)
