"""The first code that the standalone program runs."""

import os
import sys


def supply_streams() -> None:
    """A windowed Windows program has none, and a library that prints would raise."""
    if sys.stdout is None or sys.stderr is None:
        from app.log import open_crash_file

        stream = open_crash_file()
        sys.stdout, sys.stderr = sys.stdout or stream, sys.stderr or stream


def restore_environment() -> None:
    """A PDF viewer that Cotail starts must not load the bundle's libraries. This process has its own already."""
    if sys.platform == "linux":
        original = os.environ.pop("LD_LIBRARY_PATH_ORIG", None)
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({"LD_LIBRARY_PATH": original} if original else {})
        # The bundle has no other plug-in for a screen; a Wayland desktop serves this one through XWayland.
        if os.environ.get("QT_QPA_PLATFORM") != "offscreen":
            os.environ["QT_QPA_PLATFORM"] = "xcb"
    for name in ("QT_PLUGIN_PATH", "QML2_IMPORT_PATH"):
        os.environ.pop(name, None)
    # Our own helper process then sets itself up afresh.
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"


if __name__ == "__main__":
    supply_streams()
    restore_environment()
    from core.base.platform import portable_processor
    from core.base.process import SERVE_FLAG, serve

    # The kernels that come with the program were compiled so.
    os.environ.update(portable_processor())
    if sys.argv[1:] == [SERVE_FLAG]:
        serve()
    else:
        from app.cli import main

        sys.exit(main())
