import os
import sys
import tempfile

# Before Qt loads: no window on the user's screen, and none of the user's settings.
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_STATE_HOME"] = tempfile.mkdtemp(prefix="cotail-tests-")
if sys.platform == "win32":
    # Off screen, Qt does not look for the system's fonts.
    os.environ.setdefault("QT_QPA_FONTDIR", os.environ["SYSTEMROOT"] + r"\Fonts")

pytest_plugins = ["tests.fixtures"]
