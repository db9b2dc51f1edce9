import numpy as np
import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtTest import QTest

from core.base.result import Column, Table
from core.base.settings import Setting
from tests.driver import CONTROL, LEFT, cells, choose, click_cell, click_item, paste, press, type_cell, type_into, words
from tests.widgets.accessibility import faults
from widgets.controls.columns import Need, fit
from widgets.controls.correlation_editor import CorrelationDialog
from widgets.controls.fields import NumberField, NumberListField
from widgets.controls.table_view import ResultView


@pytest.fixture
def german():
    QLocale.setDefault(QLocale("de_DE"))
    yield
    QLocale.setDefault(QLocale.system())


@pytest.mark.parametrize(
    ("text", "value"), [("0.999", 0.999), ("0,999", 0.999), ("1e6", 1e6), ("2.5m", 2.5e6), ("5%", 0.05)]
)
def test_a_number_field_reads_the_same_under_a_german_locale(gui, german, text, value):
    field = NumberField()
    type_into(field, text)
    assert field.value == value


@pytest.mark.parametrize("text", ["97.5, 99", "97,5; 99", "97.5%,99%", "97.5 % 99 %"])
def test_lists_of_levels(gui, text):
    field = NumberListField(Setting("", "", percent=True))
    type_into(field, text)
    assert field.value == (0.975, 0.99)


@pytest.fixture
def table(gui, qtbot):
    view = ResultView("name")
    qtbot.addWidget(view)
    columns = [Column("name", "Name", "text"), Column("loss", "Loss", decimals=0)]
    view.show_table(Table.of("", columns, {"name": ["=1+1", "b", "c", "d"], "loss": [1000.25, np.nan, 9, -20]}))
    view.show()
    return view


def test_sorting_is_by_value_with_gaps_last_and_keeps_the_selection(table):
    header = table.horizontalHeader()
    middle = header.rect().center()
    middle.setX(header.sectionViewportPosition(1) + 15)
    for order in (["−20", "9", "1,000", "–"], ["1,000", "9", "−20", "–"]):
        QTest.mouseClick(header.viewport(), LEFT, pos=middle)
        assert [row["Loss"] for row in cells(table)] == order and table.chosen() == ["=1+1"]


def test_copying_gives_raw_numbers_and_no_formulas(gui, table, german):
    table.selectAll()
    QTest.keyClick(table, Qt.Key.Key_C, CONTROL)
    assert gui.clipboard().text() == "Name\tLoss\n'=1+1\t1000,25\nb\t\nc\t9\nd\t-20\n"


@pytest.fixture
def typed(user):
    """Market risk of three variables with no data, with the Gaussian copula's editor open."""
    user.menu("Market risk")
    type_into(user.field("variables").typed, "X, Y, Z")
    user.settle()
    click_item(user.field("copulas").list, "Gaussian")
    return user


@pytest.mark.parametrize(
    ("text", "positions"),
    [("1\n2,5\n(3)\n", (1, 2.5, -3)), ("Name\tAmount\r\nz\t-5m\r\nX\t1,000,000.5\r\n", (1_000_000.5, 0, -5e6))],
)
def test_pasting_positions_is_one_edit(typed, text, positions):
    steps = typed.document.history.count()
    click_cell(typed.field("positions").table, 0)
    paste(typed.field("positions").table, text)
    assert tuple(typed.panel.settings.positions.values()) == positions and typed.document.history.count() == steps + 1


@pytest.mark.parametrize(
    ("text", "message"), [("n/a\n2\n3", '"n/a" is not a number'), ("1\n2\n3\n4", "do not fit"), ("X\t1\nQ\t2", '"Q"')]
)
def test_a_bad_paste_changes_nothing(typed, text, message):
    before = typed.panel.settings
    click_cell(typed.field("positions").table, 0)
    paste(typed.field("positions").table, text)
    assert message in typed.words() and typed.panel.settings == before


def test_a_value_out_of_range_is_explained_under_its_field_until_mended(typed):
    typed.type("levels", "120")
    assert "120% is out of range. It must be from 50% to 99.9999%." in typed.words()
    typed.type("rho", "1.5")
    assert "from −1 to 1, not 1.5" in typed.words() and typed.panel.settings.copulas[0].values["rho"] == 0.5
    typed.type("levels", "95")
    typed.type("rho", "0,3")
    assert "range" not in typed.words() and "−1 to 1" not in typed.words()


def test_a_copula_can_be_set_by_tau(typed):
    choose(typed.field("copulas").editor.family, "Gumbel")
    typed.type("tau", "0.75")
    assert typed.panel.settings.copulas[0].values == {"tau": 0.75}
    assert typed.result.parts["copulas"]["gumbel"]["theta"] == 4.0
    typed.type("theta", "3")
    assert typed.panel.settings.copulas[0].values == {"theta": 3.0}


def test_two_models_of_one_family_are_named_apart(typed):
    copulas = typed.field("copulas")
    press(copulas, "Add")
    next(action for action in copulas.menu.actions() if action.text() == "Gaussian").trigger()
    copulas.menu.close()
    typed.settle()
    assert [part.label for part in typed.panel.settings.copulas] == ["gaussian", "student", "gaussian 2"]


def test_an_invalid_matrix_is_repaired_only_on_request_and_the_result_says_so(typed):
    typed.press("Matrix…")
    dialog = typed.panel.findChild(CorrelationDialog)
    click_cell(dialog.editor.table, 0, 0)
    paste(dialog.editor.table, "1\t1\t0\n\t1\t0.9\n\t\t1")
    type_cell(dialog.editor.table, 2, 1, "1")
    typed.settle()
    assert "contradict each other" in words(dialog) and not dialog.use.isEnabled()
    assert cells(dialog.editor.table)[0] == {"X": "1.0000", "Y": "1.0000", "Z": "0.0000"}
    assert cells(dialog.editor.repair_table)[0] == {"X": "1.0000", "Y": "0.7607", "Z": "0.1573"}
    assert not faults(dialog)
    press(dialog, "Use the repair")
    typed.settle()
    press(dialog, "Use this matrix")
    typed.settle()
    assert typed.result.parts["copulas"]["gaussian"]["rho"][0][2] == pytest.approx(0.1573, abs=1e-4)
    assert "The largest change is 0.2393" in typed.words()


@pytest.mark.parametrize(
    ("room", "widths", "heading"),
    [
        (2000, [320, 400, 520], "Expected shortfall"),
        (900, [206, 286, 406], "Expected shortfall"),
        (625, [115, 195, 315], "Expected shortfall"),
        (560, [123, 113, 323], "Expected\nshortfall"),
        (400, [114, 104, 182], "Expected\nshortfall"),
        (200, [114, 104, 314], "Expected\nshortfall"),
    ],
)
def test_columns_give_up_padding_then_wrap_then_cut_text_and_never_a_number(room, widths, heading):
    needs = [Need("Name", 100, True), Need("Expected shortfall", 60, False), Need("Note", 300, True)]
    assert fit(needs, room, lambda text: 10 * len(text)) == (widths, ["Name", heading, "Note"])


def test_a_table_follows_its_width_until_a_column_is_dragged(table):
    sentence = "A remark that is far too long for so narrow a table as this one"
    columns = [Column("name", "Name", "text"), Column("note", "Note", "text")]
    table.show_table(Table.of("Remarks", columns, {"name": ["a"], "note": [sentence]}))
    table.resize(260, 200)
    table.setCurrentIndex(table.model().index(0, 1))
    assert table.horizontalHeader().length() <= table.viewport().width() and table.help_here() == sentence
    table.setColumnWidth(0, 150)
    table.resize(800, 200)
    assert table.columnWidth(0) == 150
