"""A copy to share, made and used in the window."""

import shutil

from core.base.progress import Progress
from core.report.chapters import Request
from tests.core.sharing.leaks import leaks
from tests.driver import cells, click_item, pick_file
from tests.support import SINCE_FORMAT_1
from tests.widgets.accessibility import faults
from widgets.report.writing import write_report


def test_a_copy_is_saved_opened_read_and_reported(user, tmp_path):
    user.drop(shutil.copy(next(path for path in SINCE_FORMAT_1 if path.stem == "books"), tmp_path))
    original = user.document.results.attached()
    pick_file(tmp_path / "copy.cotail")
    user.menu("Save a copy to share")
    assert "The copy is saved" in user.words() and not leaks(original, tmp_path / "copy.cotail")
    assert not user.window.isWindowModified() and user.window.storage.name == "books"

    user.drop(tmp_path / "copy.cotail")
    for entry in user.document.study.entries:
        user.window.workspace.navigator.select(entry.id)
        user.settle()
        assert "cannot be re-run" in user.words() and "Unexpected" not in user.words()
    user.go_to(original.analyses[0].name)
    click_item(user.panel.contents, "Desks")
    assert cells(user.panel.table)[0]["Desk"] == "Total" and not faults(user.window)
    user.menu("Validate the study")
    assert "review" not in user.document.study.kinds.values()
    write_report(user.document.results.attached(), Request("Copy"), tmp_path / "copy.html", Progress())
    page = (tmp_path / "copy.html").read_text(encoding="utf-8")
    assert "cannot be re-run" in page and "Alder shares" not in page and "OUT OF DATE" not in page
