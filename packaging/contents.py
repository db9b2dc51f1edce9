"""What goes into the standalone program, and what stays out."""

import re
import tomllib
from functools import cache
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("app", "widgets", "models", "core", "resources")

# Reached by imports inside functions that Cotail never calls. The smoke script is the check on this list.
UNUSED_MODULES = [
    *("tkinter", "sqlite3", "curses", "readline", "ssl", "_ssl", "xmlrpc", "lib2to3", "pydoc_data", "distutils"),
    *(f"PySide6.Qt{name}" for name in ("Network", "DBus", "Qml", "Quick", "Sql", "UiTools", "PrintSupport", "Xml")),
    *(f"pyqtgraph.{name}" for name in ("opengl", "examples", "jupyter", "flowchart", "console", "canvas")),
    *(f"scipy.{name}" for name in ("io", "odr", "datasets")),
    *("numba.cuda", "numba.pycc", "numba.tests", "numba.np.ufunc.tbbpool", "numba.np.ufunc.omppool"),
    *("pandas.io.formats.style", "pandas.plotting._matplotlib"),
    # arch needs only the base of statsmodels.
    *(f"statsmodels.{name}" for name in ("api", "datasets", "discrete", "gam", "genmod", "nonparametric", "robust")),
    *(f"statsmodels.tsa.{name}" for name in ("stattools", "statespace", "arima_process", "vector_ar", "filters")),
    "statsmodels.sandbox",
]
# Imported from compiled code, where PyInstaller cannot see it.
HIDDEN_MODULES = ["numba._devicearray"]

_QT_PLUGINS = re.compile(
    r"platforms/(lib)?q(xcb|offscreen|windows|cocoa)\.|iconengines/|imageformats/(lib)?qsvg\.|styles/"
    r"|platformthemes/libqxdgdesktopportal|platforminputcontexts/lib(compose|ibus)"
)
_UNUSED_FILES = re.compile(
    r"PySide6/(Qt/)?translations/|opengl32sw\.dll|pyqtgraph/(colors/maps/(?!viridis|CC0)|icons/peegee/)|/tests/|\.(pyi|pxd|pyx|h|c|cpp)$"
    r"|qtawesome/fonts/(?!materialdesignicons6)|Qt6Network\.dll"
)


def is_wanted(name: str) -> bool:
    """Whether a file that PyInstaller found stays in. `name` is its path inside the bundle."""
    name = name.replace("\\", "/")
    if name.startswith("PySide6/") and "/plugins/" in name:
        return bool(_QT_PLUGINS.search(name))
    return not _UNUSED_FILES.search(name)


def own_modules() -> list[str]:
    """All of them, since kinds, panels and published cases are imported by name."""
    files = [path.relative_to(ROOT).with_suffix("") for name in PACKAGES for path in (ROOT / name).rglob("*.py")]
    return sorted(".".join(path.parts).removesuffix(".__init__") for path in files if path.name != "__main__")


def own_files() -> list[tuple[str, str]]:
    """Each data file with its folder in the bundle."""
    files = [path for name in ("resources", "docs") for path in (ROOT / name).rglob("*") if path.is_file()]
    files += (ROOT / "core").rglob("*.md")
    return [(str(path), str(path.parent.relative_to(ROOT))) for path in files if path.suffix not in (".py", ".pyc")]


def hidden_files() -> list[tuple[str, str]]:
    """PyInstaller misses this one, and without it SciPy gives wrong Sobol points instead of an error."""
    return [(str(libraries()["scipy"].locate_file("scipy/stats/_sobol_direction_numbers.npz")), "scipy/stats")]


@cache
def libraries() -> dict[str, metadata.Distribution]:
    """What pyproject.toml requires, and what that requires in turn."""
    waiting = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    found: dict[str, metadata.Distribution] = {}
    while waiting:
        needed = Requirement(waiting.pop())
        name = canonicalize_name(needed.name)
        if name not in found and (needed.marker is None or needed.marker.evaluate({"extra": ""})):
            found[name] = metadata.distribution(name)
            waiting.extend(found[name].requires or ())
    return dict(sorted(found.items()))


def foreign_modules() -> list[str]:
    """Whatever else is installed, such as Matplotlib, so that the bundle does not depend on the builder's tools."""
    kept = {*libraries(), "cotail", "pyinstaller"}
    owners = metadata.packages_distributions()
    return sorted(module for module, names in owners.items() if kept.isdisjoint(map(canonicalize_name, names)))
