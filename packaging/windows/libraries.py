"""The DLLs of a Windows bundle: it must hold all that Windows 10 lacks, and nothing of the builder's own system."""

import os
import re
from pathlib import Path

from PyInstaller.depend.bindepend import get_imports

_OF_WINDOWS = re.compile(
    r"(api-ms-win-.*|ucrtbase|advapi32|authz|bcrypt|bcryptprimitives|comctl32|comdlg32|crypt32|d2d1|d3d9|d3d11|d3d12"
    r"|dbghelp|dwmapi|dwrite|dxgi|gdi32|icuuc|imm32|iphlpapi|kernel32|mpr|mscms|msvcrt|netapi32|ntdll|ole32|oleaut32"
    r"|opengl32|propsys|psapi|rpcrt4|setupapi|shcore|shell32|shlwapi|uiautomationcore|user32|userenv|uxtheme|version"
    r"|winmm|ws2_32|wtsapi32)\.dll",
    re.IGNORECASE,
)
_OF_WINE = re.compile(rb"Wine (builtin|placeholder) DLL")


def settle(binaries: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """Without the files of the system's folder, which under Wine are stand-ins, and those that Windows has itself."""
    system = Path(os.environ["SYSTEMROOT"])
    return [
        entry
        for entry in binaries
        if not (Path(entry[1]).is_relative_to(system) or _OF_WINDOWS.fullmatch(Path(entry[0]).name))
    ]


def faults(folder: Path) -> list[str]:
    """Wine has a copy of many a DLL that Windows lacks, so a run under it would not show one to be missing."""
    files = [path for path in folder.rglob("*") if path.suffix.lower() in (".dll", ".pyd", ".exe")]
    shipped, found = {path.name.lower() for path in files}, []
    for path in files:
        with path.open("rb") as file:
            if _OF_WINE.search(file.read(1024)) or _OF_WINDOWS.fullmatch(path.name):
                found.append(f"{path.name} belongs to the system")
        needed = {name.lower() for name, _ in get_imports(str(path))} - shipped
        found += [f"{path.name} needs {name}" for name in sorted(needed) if not _OF_WINDOWS.fullmatch(name)]
    return found
