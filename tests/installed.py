"""The main job on an installed Cotail. .ci/run starts this outside the checkout; it imports nothing from it."""

import subprocess
import sys
from pathlib import Path

import cotail
import resources
from app.menus import main_window
from app.start import create_application
from resources import manual

assert Path(resources.__file__).is_relative_to(sys.prefix), resources.__file__
command = Path(sys.executable).with_name("cotail")
for arguments in (
    ["run", resources.EXAMPLES / "1_currencies.toml", "--save", "book.cotail"],
    ["verify", "book.cotail"],
    ["report", "book.cotail", "-o", "book.pdf"],
):
    subprocess.run([command, *arguments], check=True, stdout=subprocess.PIPE)
risk = cotail.open_study("book.cotail").results["Currency book"].tables["risk"]
assert (risk["es"] >= risk["var"]).all() and Path("book.pdf").stat().st_size > 20_000

application = create_application()
window = main_window()
window.show()
window.files.take([Path("book.cotail")])
while window.workspace.panel is None:
    assert not window.messages.text, window.messages.text
    application.processEvents()
assert "VaR" in window.workspace.panel.headline.text() and not window.windowIcon().pixmap(32).isNull()
assert all(manual.sections(page) for page in manual.PAGES) and list(resources.MANUAL.glob("images/*.png"))
window.close()
