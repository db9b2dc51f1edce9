"""Importing, preparing and looking at data, through the window's own controls."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QWidget

from core.data.table import DataColumn, DataTable
from models.tables import DataModel
from tests.core.data.test_forms import write_xlsx
from tests.driver import LEFT, cells, choose, click_cell, pause, pick_file, press, type_cell, type_into, words
from tests.support import write_prices
from widgets.panels.shared.import_dialog import ImportDialog


def dialog_of(user):
    user.settle()
    (dialog,) = [each for each in user.window.findChildren(ImportDialog) if each.isVisible()]
    return dialog


def push(user, dialog, text):
    press(dialog, text)
    user.settle()


def test_the_preview_asks_about_dates_and_a_stray_word_and_records_the_answers(user, tmp_path):
    (tmp_path / "de.csv").write_text("Kurse\nDatum;DAX\n01/02/2024;1.904,5\n01/03/2024;offen\n01/04/2024;7,5\n")
    user.drop(tmp_path / "de.csv")
    dialog = dialog_of(user)
    assert 'Row 4, column DAX: "offen"' in words(dialog) and not dialog.import_button.isEnabled()
    assert dialog.findChild(QWidget, "separator").currentText() == "Semicolon (detected)"
    push(user, dialog, 'Read "offen" as a gap')
    push(user, dialog, "It is 1 February 2024")
    assert cells(dialog.rows)[0] == {"Datum": "2024-02-01", "DAX": "1,904.5"}
    push(user, dialog, "Import")
    source = user.panel.entry.dataset.files[0].source
    assert (source.date_order, source.missing, source.header_row) == ("dmy", ("offen",), 2)
    assert "3 rows of 1 variable, from 2024-02-01 to 2024-04-01" in user.words()


def test_options_of_an_imported_file_can_be_overridden_and_undone(user, tmp_path):
    (tmp_path / "book.csv").write_text("Name,Band,EAD\na,1,10\nb,2,20\nc,2,30\n")
    user.drop(tmp_path / "book.csv")
    user.press("Options…")
    dialog = dialog_of(user)
    click_cell(dialog.columns, 1, 2)
    pause(1)
    choose(dialog.columns.findChild(QComboBox), "Text")
    user.settle()
    type_cell(dialog.columns, 2, 1, "Exposure")
    user.settle()
    type_into(dialog.findChild(QWidget, "last_row"), "3")
    user.settle()
    push(user, dialog, "Import")
    assert [(row["Variable"], row["Values"]) for row in cells(user.panel.summary.table)] == [("Exposure", "2")]
    user.menu("Undo")
    assert [row["Variable"] for row in cells(user.panel.summary.table)] == ["Band", "EAD"]


def test_a_workbook_offers_its_sheets_and_cancel_adds_nothing(user, tmp_path):
    path = write_xlsx(tmp_path / "book.xlsx", {"One": [["x"], [1], [2]], "Two": [["y"], [3], [4]]})
    user.drop(path)
    push(user, dialog_of(user), "Cancel")
    assert not user.document.study.entries
    user.drop(path)
    dialog = dialog_of(user)
    choose(dialog.findChild(QWidget, "sheet"), "Two")
    user.settle()
    push(user, dialog, "Import")
    assert user.panel.entry.dataset.variables() == ("y",)


def test_a_table_can_be_pasted(user):
    QApplication.clipboard().setText("")
    user.menu("Paste data")
    assert "clipboard holds no text" in user.words()
    QApplication.clipboard().setText("Name\tPD\r\na\t1,5%\r\nb\t2,5%\r\n")
    user.menu("Paste data")
    push(user, dialog_of(user), "Import")
    user.tab("Rows")
    assert [row["PD"] for row in cells(user.panel.rows)] == ["0.015", "0.025"]


def test_joining_proposes_the_adjusted_close_and_shows_what_each_file_loses(user, tmp_path):
    user.drop(write_prices(tmp_path / "ACME.csv", 60, ("Open", "High", "Low", "Close", "Adj Close")))
    pick_file(write_prices(tmp_path / "Oil.csv", 50, ("DCOIL",), seed=2))
    user.press("Join…")
    assert user.panel.entry.dataset.files[0].source.columns == {"ACME": "Adj Close"}
    assert [row["Variable"] for row in cells(user.panel.summary.table)] == ["ACME", "Oil"]
    assert [(row["File"], row["Lost"]) for row in cells(user.panel.join)] == [("ACME.csv", "10"), ("Oil.csv", "0")]
    user.press("Remove Oil.csv")
    assert not user.panel.join.isVisible() and "60 rows of 1 variable" in user.words()


def test_reload_follows_the_file_and_a_lost_file_loses_nothing(user, tmp_path):
    user.drop(path := write_prices(tmp_path / "p.csv", 30))
    user.press("Reload")
    assert "has not changed" in user.words() and user.document.history.count() == 1
    write_prices(path, 40)
    user.press("Reload")
    assert "40 rows" in user.words()
    path.rename(tmp_path / "moved.csv")
    user.press("Reload")
    assert "p.csv: The file cannot be read" in user.words() and "40 rows" in user.words()
    pick_file(tmp_path / "moved.csv")
    user.press("Use another file")
    assert user.panel.entry.dataset.files[0].source.title == "moved.csv"


def test_preparing_redraws_the_selected_series(user, tmp_path):
    user.drop(write_prices(tmp_path / "p.csv", 100))
    summary = user.panel.summary
    user.press("Use log returns")
    click_cell(summary.table, 1)
    user.settle()
    returns = summary.series.chart.layers[0].y
    assert summary.series.chart.y.label == "B, log returns"
    assert summary.histogram.chart.layers[0].height.sum() == pytest.approx(1)
    QTest.keyClick(user.field("own_invert"), Qt.Key.Key_Space)
    user.settle()
    assert summary.series.chart.layers[0].y == pytest.approx(-returns)
    user.choose("own_transform", "Differences")
    user.type("own_shift", "1")
    recipe = user.panel.entry.dataset.recipe
    assert (recipe.transform_of("A"), recipe.transform_of("B"), recipe.shift) == ("log_return", "difference", {"B": 1})
    user.choose("sampling", "Monthly")
    assert cells(summary.table)[0]["Values"] == "4"
    user.type("start", "2030-01-01")
    assert "No row falls between" in user.words() and not summary.isEnabled()
    user.press("Use all dates")
    assert summary.isEnabled() and "No row falls" not in user.words()


def test_a_cell_is_edited_where_it_is_shown_after_sorting(user, tmp_path):
    (tmp_path / "book.csv").write_text("Name,PD\na,0.3\nb,0.1\nc,0.2\n")
    user.drop(tmp_path / "book.csv")
    user.tab("Rows")
    rows = user.panel.rows
    rows.sortByColumn(1, Qt.SortOrder.AscendingOrder)
    type_cell(rows, 0, 1, "15%")
    user.settle()
    assert cells(rows)[0] == {"Name": "b", "PD": "0.15"}
    assert rows.model().index(0, 1).data(Qt.ItemDataRole.ToolTipRole) == "Edited. The file has 0.1."
    type_cell(rows, 1, 1, "high")
    assert '"high" is not a number' in user.words()
    user.press("Discard 1 edit")
    assert cells(rows)[0]["PD"] == "0.1"


def test_the_last_of_a_million_rows_is_shown_with_all_its_decimals(qapp):
    model = DataModel()
    model.set_table(DataTable((DataColumn("x", "number", np.append(np.full(999_999, 1.5), -1234.125)),)))
    assert [model.index(row, 0).data() for row in (0, 999_999)] == ["1.5", "−1,234.125"]


def test_a_click_on_the_heat_map_opens_that_pair_in_every_view(user, tmp_path):
    user.drop(write_prices(tmp_path / "p.csv", 200))
    user.press("Use log returns")
    user.press("Dependence")
    panel, plot = user.panel, user.panel.heat_map.plot
    at = QPointF(float(plot.frame().across(2)), float(plot.frame().down(0)))
    QTest.mouseClick(plot.viewport(), LEFT, pos=plot.mapFromScene(plot.box.mapToScene(at)))
    user.settle()
    assert "C and A: Kendall's τ" in user.words()
    user.choose("scale", "Ranks")
    assert (panel.scatter.chart.x.label, len(panel.scatter.chart.layers[0].x)) == ("C, rank", 199)
    user.choose("first", "A")
    assert panel.settings.pair == ("A", "C")
    result = user.result
    user.choose("measure", "Lower tail")
    assert panel.heat_map.chart.title == "Lower tail" and user.result is result
    user.tab("Measures")
    assert len(cells(panel.measures)) == 11 and cells(panel.tests)[2]["At 5%"] == "not rejected"
    user.tick("C")
    assert "A and B: Kendall's τ" in user.words()


def test_a_long_table_is_offered_a_column_for_each_ticker(user, prices, tmp_path):
    wide = pd.read_csv(prices)
    long = wide.melt("Date", var_name="Ticker", value_name="Quote").assign(Volume=np.arange(1200) % 7)
    long.drop(index=405).sample(frac=1, random_state=1).to_csv(tmp_path / "long.csv", index=False)
    user.drop(tmp_path / "long.csv")
    dialog = dialog_of(user)
    assert "a row for each date and Ticker" in words(dialog)
    push(user, dialog, "One column of Quote for each")
    assert dialog.findChild(QWidget, "value_column").currentText() == "Quote"
    push(user, dialog, "Import")
    table = user.panel.entry.dataset.table
    wide.loc[5, "B"] = np.nan
    for name in "ABC":
        np.testing.assert_array_equal(table[name].values, wide[name])
    user.press("Reload")
    assert "has not changed" in user.words()


def test_a_long_column_is_sorted_by_a_job(user):
    values = np.random.default_rng(1).standard_normal(20_000)
    model = DataModel(jobs=user.document.jobs)
    model.set_table(DataTable((DataColumn("x", "number", values),)))
    model.sort(0, Qt.SortOrder.DescendingOrder)
    assert model.source_row(0) == 0 and user.document.jobs.running
    user.settle()
    assert model.source_row(0) == values.argmax()
    model.sort(0)
    model.set_table(DataTable((DataColumn("y", "number", values[:10]),)))
    user.settle()
    assert model.source_row(0) == values[:10].argmin()
