"""Find out, before Qt does, that no window can open: Qt would abort the process."""

import ctypes
import os
import sys
from importlib import import_module

from core.base.errors import InputError

# What Qt's X11 plug-in loads beyond the basics, with the Debian package of each.
X11_LIBRARIES = {
    "libxcb.so.1": "libxcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
}
GUI_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_WITHOUT_WINDOW = 'To run a study without a window, use "cotail run STUDY".'


def missing_packages(libraries: dict[str, str]) -> list[str]:
    missing = []
    for library, package in libraries.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    return missing


def check_display() -> None:
    if sys.platform == "linux":
        platform = os.environ.get("QT_QPA_PLATFORM") or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")
        if platform == "xcb" and not os.environ.get("DISPLAY"):
            raise InputError(f"There is no display. Start Cotail from a desktop, or use ssh -X. {_WITHOUT_WINDOW}")
        missing = missing_packages(GUI_LIBRARIES | (X11_LIBRARIES if platform == "xcb" else {}))
        if missing:
            command = f"sudo apt-get install {' '.join(missing)}"
            raise InputError(f"Qt needs system libraries that are missing. On Debian or Ubuntu, run: {command}")
        if platform == "xcb" and not _x_server_answers():
            raise InputError(f"The display {os.environ['DISPLAY']} does not answer. {_WITHOUT_WINDOW}")
    try:
        import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise InputError(f"Qt cannot be loaded ({error}). Reinstall Cotail. {_WITHOUT_WINDOW}") from None


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    if xcb.xcb_connection_has_error(connection):
        xcb.xcb_disconnect(connection)
        return False
    # The connection stays open: a bare X server resets when its last client leaves, just as Qt arrives.
    return True
