"""The audit itself, the keys that every window has, and what the examples do not put on screen."""

import pandas as pd
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QGridLayout, QLineEdit, QPushButton, QToolTip, QWidget

from core.analyses.known_answers.kind import KnownAnswersSettings
from core.base.progress import Progress
from core.base.settings import fields
from core.copulas import COPULAS
from core.data.dataset import Recipe
from core.data.source import Source
from core.margins import MARGINS
from core.study.files import open_study
from core.study.kinds import KINDS, kind
from resources import examples
from tests.driver import paste, pause, wait_until
from tests.widgets.accessibility import faults, faults_of_every_tab
from tests.widgets.panels.test_validation import STUDY
from widgets.controls.basics import Overflow, column, holding, label
from widgets.controls.fields import TextField
from widgets.controls.form import Rows

SHIFT = Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def book(user, prices):
    prices.with_name("study.toml").write_text(STUDY)
    user.drop(prices.with_name("study.toml"))
    return user


def faults_of_the_dialog(user):
    (dialog,) = [each for each in user.window.findChildren(QDialog) if each.isVisible()]
    found = faults(dialog)
    dialog.reject()
    return found


def test_the_audit_finds_each_sort_of_fault(user, qtbot):
    rows, narrow, mouse_only = Rows(), label("Too long for its room"), QPushButton("Mouse")
    rows.add_row("Bare", TextField(), print)
    narrow.setFixedWidth(30)
    mouse_only.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    backwards = QWidget(layoutDirection=Qt.LayoutDirection.RightToLeft)
    grid = QGridLayout(backwards)
    grid.addWidget(QPushButton("One"), 0, 0)
    grid.addWidget(QPushButton("Two"), 0, 1)
    page = holding(column(rows, narrow, mouse_only, backwards, QLineEdit(), spacing=24))
    qtbot.addWidget(page)
    page.show()
    assert faults(page) == [
        "QLineEdit '' in  has no accessible name",
        "TextField 'Bare' in Rows has no help",
        "QLabel 'Too long for its room' in  is clipped",
        "QPushButton 'Mouse' in  cannot be reached by Tab",
        "QPushButton 'Two' in  follows QPushButton 'One' in  out of reading order",
    ]


def test_every_setting_and_parameter_has_help():
    declared = [Recipe, Source, *(kind(key).settings for key in KINDS)]
    bare = [f"{each.__name__}.{key}" for each in declared for key, f in fields(each).items() if not f.setting.help]
    bare += [f"{family.key}.{p.key}" for family in (*COPULAS, *MARGINS) for p in family.parameters if not p.help]
    assert not bare


def test_the_welcome_page_and_the_empty_study(user):
    assert not faults(user.window)
    user.press("Start without data")
    QApplication.activePopupWidget().close()
    assert not faults(user.window)


def test_the_dialogs(book):
    book.menu("Report")
    assert not faults_of_the_dialog(book)
    book.menu("Verify the stored")
    assert not faults_of_the_dialog(book)
    book.go_to("prices")
    book.press("Options…")
    assert not faults_of_the_dialog(book)


def test_the_kinds_that_no_example_holds(book, tmp_path):
    found, seen = [], set()

    def audit():
        assert book.result is not None
        seen.add(book.panel.entry.kind)
        found.extend(faults_of_every_tab(book))

    book.menu("Validate the study")
    audit()
    book.go_to("book")
    book.menu("Duplicate")
    paste(book.field("positions").table, "A\t200\nB\t100")
    book.menu("Side by side")
    book.press("Compare")
    audit()
    pd.DataFrame({"Level": [0.99], "VaR": [3.0]}).to_csv(tmp_path / "vendor.csv", index=False)
    book.drop(tmp_path / "vendor.csv")
    book.menu("Reconciliation")
    book.press("Reconcile")
    audit()
    counts = {"Year": range(2000, 2010), "Aobligors": 1000, "Adefaults": 10}
    pd.DataFrame(counts).to_csv(tmp_path / "counts.csv", index=False)
    book.drop(tmp_path / "counts.csv")
    book.menu("PD backtest")
    paste(book.field("pds"), "A\t1")
    book.settle()
    audit()
    book.document.add_analysis("known_answers", None, KnownAnswersSettings(cases=("dependogram",)))
    book.menu("Check the known answers")
    audit()
    in_examples = {each.kind for example in examples() for each in open_study(example.path, Progress()).analyses}
    assert seen | in_examples == set(KINDS)
    assert not found, "\n".join(found)


def test_tab_scrolls_a_setting_into_view_and_shift_f1_reads_its_help(book):
    book.field("seed")
    pause(20)
    book.panel.run_button.setFocus()
    for _ in range(30):
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Backtab, SHIFT)
        if book.field("seed").hasFocus():
            break
    seed = QApplication.focusWidget()
    assert seed.objectName() == "seed" and seed.visibleRegion().boundingRect() == seed.rect()
    QTest.keyClick(seed, Qt.Key.Key_F1, SHIFT)
    assert fields(type(book.panel.settings))["seed"].setting.help in QToolTip.text()


def test_a_table_is_sorted_from_the_keyboard(book):
    book.tab("Parameters")
    table = book.panel.parameters
    table.setFocus()
    table.setCurrentIndex(table.model().index(0, 0))
    QTest.keyClick(table, Qt.Key.Key_F10, SHIFT)
    menu = QApplication.activePopupWidget()
    next(action for action in menu.actions() if action.text().endswith("descending")).trigger()
    menu.close()
    names = [table.model().index(row, 0).data().lower() for row in range(table.model().rowCount())]
    assert len(set(names)) > 1 and names == sorted(names, reverse=True)


def test_enter_presses_the_focused_button(book):
    more = book.panel.findChild(QWidget, "more")
    more.setFocus()
    QTest.keyClick(more, Qt.Key.Key_Return)
    wait_until(more.isChecked, 5)
    assert book.panel.findChild(QWidget, "seed").isVisible()


def test_on_a_small_screen_the_results_scroll_and_the_primary_button_stays(book):
    book.window.resize(960, 500)
    pause(50)
    run = book.panel.run_button
    assert book.window.size().toTuple() == (960, 500) and run.visibleRegion().boundingRect() == run.rect()
    assert book.panel.findChild(Overflow).verticalScrollBar().maximum() > 0
