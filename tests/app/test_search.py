"""Finding one's way: the search, the navigator's headings and the Add menu."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from core.study.kinds import KINDS
from tests.driver import CONTROL, click_item, pause, wait_until
from tests.widgets.accessibility import faults


def ask(user, text):
    user.window.activateWindow()
    wait_until(user.window.isActiveWindow, 5)
    QTest.keyClick(user.window, Qt.Key.Key_K, CONTROL)
    dialog = QApplication.activeModalWidget()
    QTest.keyClicks(dialog.field, text)
    return dialog


def go(user, text):
    QTest.keyClick(ask(user, text).field, Qt.Key.Key_Return)
    pause(5)
    user.settle()


@pytest.fixture
def analyst(user, prices):
    user.drop(prices)
    user.menu("Copula explorer")
    user.menu("Backtest")
    user.go_to("prices")
    return user


def test_a_setting_is_unfolded_and_focused_on_its_page_and_one_that_does_not_apply_says_so(analyst):
    go(analyst, "seed backtest")
    assert analyst.panel.entry.name == "Backtest"
    assert QApplication.focusWidget().objectName() == "seed" and QApplication.focusWidget().isVisible()
    go(analyst, "day_ahead")
    assert "has no field on this page just now" in analyst.window.messages.text
    go(analyst, "margin variable explorer")
    assert analyst.field("margin").isAncestorOf(QApplication.focusWidget())
    go(analyst, "copula explorer")
    assert analyst.panel.entry.name == "Copula explorer" and not analyst.window.messages.text


def test_commands_are_found_only_while_they_can_be_used(user):
    dialog = ask(user, "add tail fit")
    assert not dialog.list.count() and not faults(dialog)
    QTest.keyClick(dialog.field, Qt.Key.Key_Return)
    assert dialog.isVisible()
    QTest.keyClick(dialog.field, Qt.Key.Key_Escape)
    dialog = ask(user, "job size")
    QTest.keyClick(dialog.field, Qt.Key.Key_Down)
    QTest.keyClick(dialog.field, Qt.Key.Key_Return)
    wait_until(lambda: user.window.tasks.page, 5)
    assert user.window.tasks.page.task.key == "operational"


def test_a_heading_folds_until_one_of_its_pages_is_wanted(analyst):
    navigator = analyst.window.workspace.navigator
    row = [each.text for each in navigator.outline.rows].index("Backtest")
    click_item(navigator.list, "Market risk")
    assert navigator.list.isRowHidden(row) and analyst.panel.entry.name == "prices"
    analyst.menu("Previous page")
    assert not navigator.list.isRowHidden(row) and analyst.panel.entry.name == "Backtest"


def test_a_page_that_is_left_or_deleted_while_it_opens_leaves_the_right_one_on_screen(user, tmp_path):
    study = tmp_path / "three.toml"
    study.write_text("format = 1\n" + "".join(f'[analysis.{name}]\nkind = "known_answers"\n' for name in "ABC"))
    user.drop(study)
    workspace = user.window.workspace
    for turns, name in enumerate("BBBBBBBC"):
        click_item(workspace.navigator.list, name)
        for _ in range(turns % 5 + 1):
            workspace._step()
        if name == "C":
            user.menu("Delete")
            user.menu("Undo")
        user.go_to("A")
        assert user.panel.isVisible() and user.panel.updatesEnabled()
    user.go_to("B")
    assert user.panel.entry.name == "B" and user.panel.isVisible()


def test_the_add_menu_is_short_and_still_has_every_kind(user):
    menu = user.window.workspace.navigator.add_menu
    offered = {action.text() for each in (menu, *menu.findChildren(QMenu)) for action in each.actions()}
    assert {name.title for name in KINDS.values()} <= offered
    assert sum(not action.isSeparator() for action in menu.actions()) <= 16
