"""The manual: F1, its links and pictures, and its search."""

import re

import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtTest import QTest

from core.study.kinds import KINDS
from resources import MANUAL, manual
from tests import manual_reference
from tests.driver import LEFT, type_into, wait_until
from tests.support import ROOT
from tests.widgets.accessibility import faults
from widgets.panels import PAGES, loaded_panel


def is_a_section(address):
    page, _, anchor = address.partition("#")
    return page in manual.EVERY_PAGE and (not anchor or address in [each.address for each in manual.sections(page)])


def top_line(view):
    return view.cursorForPosition(QPoint(30, 20)).block().text()


def test_the_contents_and_the_readme_list_every_page():
    assert sorted(manual.PAGES) == sorted(path.name for path in MANUAL.glob("*.md"))
    assert re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", (ROOT / "README.md").read_text(encoding="utf-8"), re.M) == list(
        manual.PAGES
    )


@pytest.mark.parametrize("page", manual.EVERY_PAGE)
def test_every_link_and_picture_leads_somewhere_offline(page):
    for picture, target in re.findall(r"(!?)\[[^\]]*\]\(([^)]*)\)", manual.text_of(page)):
        path, _, anchor = target.partition("#")
        linked = manual.linked_page(page, path)
        assert (MANUAL / linked).exists() if picture else is_a_section(f"{linked}#{anchor}"), target


def test_every_panel_has_its_place_in_the_manual():
    assert [key for key in PAGES if not is_a_section(loaded_panel(key).manual_page)] == []


def test_f1_opens_the_section_of_the_page_on_screen(user):
    QTest.keyClick(user.window, Qt.Key.Key_F1)
    guide = user.window.help.manual
    assert guide.isVisible() and top_line(guide.view) == "A ten-minute tour"
    wait_until(guide.isActiveWindow)
    QTest.keyClick(guide.view, Qt.Key.Key_Escape)
    assert guide.isHidden()
    user.document.add_analysis("default_times", None)
    user.menu("Help on this page")
    assert top_line(guide.view) == "Default times" and guide.contents.currentItem().text().startswith("Derivatives")
    assert faults(guide) == []


def test_a_link_is_followed_and_back_returns(user):
    user.window.help.open_at("left-out.md")
    guide = user.window.help.manual
    wait_until(guide.isActiveWindow)
    assert guide.view.find("Processes")
    QTest.mouseClick(guide.view.viewport(), LEFT, pos=guide.view.cursorRect().center() - QPoint(10, 0))
    assert guide.view.page == "derivatives.md" and top_line(guide.view) == "Processes"
    QTest.keyClick(guide.view, Qt.Key.Key_Left, Qt.KeyboardModifier.AltModifier)
    assert guide.view.page == "left-out.md"


def test_f1_on_a_tooltip_opens_the_glossary_at_its_term(user):
    user.document.add_analysis("credit", None)
    user.settle()
    levels = user.field("levels")
    levels.setFocus()
    QTest.keyClick(levels, Qt.Key.Key_F1, Qt.KeyboardModifier.ShiftModifier)
    QTest.keyClick(levels, Qt.Key.Key_F1)
    view = user.window.help.manual.view
    assert (view.page, view.textCursor().block().text()) == ("glossary.md", "Value at risk (VaR)")


def test_the_reference_has_every_kind_and_every_setting_as_it_is_declared():
    assert set(KINDS) <= {key for keys in manual_reference.PAGES.values() for key in keys}
    for page, keys in manual_reference.PAGES.items():
        text = manual.text_of(f"reference/{page}")
        assert all(manual_reference.settings_text(key) in text for key in keys), "run ./start reference"
        assert f"(reference/{page}" in manual.text_of("study-format.md")


def test_a_link_leads_into_the_reference_and_out_again(user):
    user.window.help.open_at("study-format.md")
    guide = user.window.help.manual
    guide.view.anchorClicked.emit(QUrl("reference/credit.md#settings-of-credit"))
    assert top_line(guide.view) == "Settings of credit"
    guide.view.anchorClicked.emit(QUrl("../study-format.md#model-parts"))
    assert guide.view.page == "study-format.md" and top_line(guide.view) == "Model parts"


def test_search_goes_to_the_word(user):
    user.menu("Keys")
    guide = user.window.help.manual
    type_into(guide.search, "higham")
    assert guide.view.page == "window.md" and guide.view.textCursor().selectedText() == "Higham"
    type_into(guide.search, "no such wordzz")
    assert guide.contents.count() == 0
