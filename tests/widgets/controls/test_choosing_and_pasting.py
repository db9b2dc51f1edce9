"""None in a list of variables, and what every paste has in common."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from models.grids import GridModel
from tests.driver import CONTROL, click_cell, paste, press
from widgets.controls.fields import NamesField, NumberListField
from widgets.controls.table_view import InputGrid, ResultView


def ticks(picker):
    items = map(picker.list.item, range(picker.list.count()))
    return [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]


def test_none_clears_the_ticks_and_the_next_ones_are_the_choice(user, tmp_path):
    rows = np.random.default_rng(1).normal(size=(60, 4))
    np.savetxt(tmp_path / "moves.csv", rows, "%.4f", ",", header="A,B,C,D", comments="")
    user.drop(tmp_path / "moves.csv")
    user.menu("Dependence")
    picker, before = user.field("variables"), user.panel.settings
    press(picker, "None")
    assert ticks(picker) == [] and user.panel.settings == before and "last choice holds" in user.words()
    user.tick("D", "B")
    assert user.panel.settings.variables == ("D", "B") and "last choice holds" not in user.words()
    paste(picker.list, "a\nZ\n")
    assert "The list has no Z" in user.words() and ticks(picker) == ["B", "D"]
    paste(picker.list, "c\tA")
    assert user.panel.settings.variables == ("C", "A")


def test_a_paste_starts_at_the_top_of_the_selection_and_says_why_it_did_nothing(gui, qtbot):
    model = GridModel()
    model.set_grid(["a", "b"], ["x", "y"], np.zeros((2, 2)))
    grid, results = InputGrid(model, 50), ResultView()
    for table in (grid, results):
        qtbot.addWidget(table)
        table.show()
    click_cell(grid, 0, 0)
    QTest.keyClick(grid, Qt.Key.Key_Down, Qt.KeyboardModifier.ShiftModifier)
    paste(grid, "1;2,5\n3;4\n")
    assert model.values.tolist() == [[1, 2.5], [3, 4]]
    paste(results, "1")
    assert "cannot be edited" in QToolTip.text()
    paste(grid, " ")
    assert "holds no text" in QToolTip.text()
    QToolTip.hideText()


def test_a_list_in_a_field_takes_a_pasted_column(gui, qtbot):
    for field, text, value in ((NamesField(), "A\r\nB\r\n", ("A", "B")), (NumberListField(), "1\n2\t3\n", (1, 2, 3))):
        qtbot.addWidget(field)
        paste(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        assert field.value == value


def test_a_table_pasted_on_the_welcome_page_becomes_a_dataset(user):
    QApplication.clipboard().setText("A\tB\n1\t2\n3\t5\n")
    QTest.keyClick(user.window.welcome, Qt.Key.Key_V, CONTROL)
    user.settle()
    user.press("Import")
    assert user.document.study.datasets["Pasted data"].variables() == ("A", "B")
