"""A keyboard for another program's window, on X11 and on Windows. Keys are named as xdotool names them."""

import ctypes
import subprocess
import sys
import time

from sandbox import require

_PAUSE = 0.3

if sys.platform == "win32":
    _user = ctypes.windll.user32
    _CODES = {"ctrl": 0x11, "Next": 0x22, "Escape": 0x1B, "F1": 0x70}
    _EXTENDED, _RELEASED = 1, 2

    def _window(title: str) -> int:
        window, text = 0, ctypes.create_unicode_buffer(200)
        while window := _user.FindWindowExW(0, window, None, None):
            _user.GetWindowTextW(window, text, len(text))
            if _user.IsWindowVisible(window) and text.value.startswith(title):
                break
        return window

    def focus(title: str) -> None:
        deadline = time.monotonic() + 60
        while not (window := _window(title)):
            require(time.monotonic() < deadline, f"no window is called {title}")
            time.sleep(_PAUSE)
        _user.SetForegroundWindow(window)
        time.sleep(2 * _PAUSE)

    def press(keys: str, times: int = 1) -> None:
        names = keys.split("+")
        for _ in range(times):
            for name, flag in [*((name, 0) for name in names), *((name, _RELEASED) for name in reversed(names))]:
                code = _CODES.get(name) or ord(name.upper())
                _user.keybd_event(code, _user.MapVirtualKeyW(code, 0), flag | _EXTENDED * (name == "Next"), 0)
            time.sleep(_PAUSE)

else:

    def _xdotool(*words: str) -> None:
        require(subprocess.run(["xdotool", *words], timeout=60).returncode == 0, f"xdotool failed on {words}")

    def focus(title: str) -> None:
        _xdotool("search", "--sync", "--onlyvisible", "--name", f"^{title}", "windowfocus", "--sync")
        time.sleep(2 * _PAUSE)

    def press(keys: str, times: int = 1) -> None:
        _xdotool("key", "--repeat", str(times), "--repeat-delay", str(round(1000 * _PAUSE)), keys)
