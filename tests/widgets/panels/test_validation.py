import pandas as pd
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from tests.driver import cells, choose, click_cell, paste, pick_file, press, words
from tests.widgets.accessibility import faults, faults_of_every_tab
from widgets.panels.review.verifying import VerificationDialog
from widgets.report.dialog import ReportDialog

STUDY = """
format = 1
[data.prices]
file = "prices.csv"
transform = "log_return"
[analysis.book]
kind = "market_risk"
data = "prices"
variables = ["A", "B"]
positions = { A = 100, B = 50 }
margin = "normal"
copulas = ["gaussian"]
scenarios = 5000
levels = [0.99]
"""


@pytest.fixture
def validator(user, prices):
    prices.with_name("study.toml").write_text(STUDY)
    user.drop(prices.with_name("study.toml"))
    return user


def select(user, check):
    rows = cells(user.panel.findings)
    index = [row["Finding"] for row in rows].index(check)
    click_cell(user.panel.findings, index)
    return rows[index]


def report(user, path):
    user.press("Report…")
    dialog = user.window.findChild(ReportDialog)
    choose(dialog.which, "Validation file")
    choose(dialog.format, "Web page (HTML)")
    pick_file(path)
    press(dialog, "Save the report…")
    user.settle()
    return path.read_text(encoding="utf-8")


def test_validate_comment_change_a_threshold_report_and_void(validator, tmp_path):
    user, shown = validator, set()
    user.menu("Validate the study", settle=False)
    table = user.panel.findings.model()
    table.modelReset.connect(lambda: shown.add(table.rowCount()))
    user.settle()
    assert len(shown) > 3, "findings appear as they finish"
    assert (
        select(user, "Fit of the margins")["Grade"] in ("fail", "caution")
        and user.panel.finding.evidence.chart.isVisible()
    )
    user.choose("severity", "High")
    user.tab("Action")
    user.type("owner", "Risk desk")
    user.tab("Finding")
    keys = user.panel.findings.table["key"].tolist()
    QTest.keyClick(user.panel.findings, Qt.Key.Key_Down)
    assert user.panel.findings.chosen() == [keys[keys.index("book/margins") + 1]], "the keyboard keeps its place"
    rated = select(user, "Fit of the margins")
    assert (rated["Severity"], rated["Owner"]) == ("high", "Risk desk")
    assert not user.panel.findings.horizontalScrollBar().maximum()
    for key in ("comment", "conclusion"):
        assert user.field(key).visibleRegion().boundingRect().height() > 80
    QTest.keyClicks(user.field("conclusion"), "Not fit for use.")
    user.field("conclusion").commit()

    assert select(user, "Simulation error")["Grade"] != "pass"
    user.tab("Threshold")
    user.type("caution", "20")
    user.type("fail", "30")
    user.press("Change threshold")
    assert "needs a reason" in user.words()
    user.type("reason", "A draft run")
    user.press("Change threshold")
    assert user.panel.findings.chosen() == ["book/simulation"]
    assert select(user, "Simulation error")["Grade"] == "pass" and "void" not in user.words()
    page = report(user, tmp_path / "a.html")
    assert (
        all(text in page for text in ("Not fit for use.", "Risk desk", "A draft run", "≥ 1% / 3%"))
        and "VOID" not in page
    )

    user.press("Open the analysis")
    user.type("levels", "95")
    user.go_to("Review")
    assert "This review is void" in user.words() and "VOID" in report(user, tmp_path / "b.html")
    user.press("Validate")
    user.press("Confirm that it still holds")
    assert "void" not in user.words() and not faults_of_every_tab(user)


def test_the_button_verifies_the_stored_results(validator):
    validator.menu("Verify the stored")
    dialog = validator.window.findChild(VerificationDialog)
    text = dialog.lines.toPlainText()
    assert (
        "all agree" in words(dialog)
        and validator.document.study.data[0].dataset.fingerprint in text
        and "0.03% of a figure" in text
    )
    assert not faults(dialog)


def test_a_copy_with_other_positions_side_by_side(validator):
    validator.menu("Duplicate")
    paste(validator.field("positions").table, "A\t200\nB\t100")
    validator.menu("Side by side")
    validator.press("Compare")
    assert cells(validator.panel.changed_settings) == [
        {"Setting": "Positions", "First": "A 100; B 50", "Second": "A 200; B 100"}
    ]
    assert {row["Change"] for row in cells(validator.panel.changed_figures) if row["Figure"] == "VaR"} == {"100.0%"}
    assert " VaR goes from " in validator.panel.headline.text() and "(+100.0%)" in validator.panel.headline.text()
    assert not faults_of_every_tab(validator)


def test_another_systems_figures_are_reconciled(validator, tmp_path):
    ours = validator.result.tables["risk"]["var"][0]
    pd.DataFrame({"Level": [0.99], "VaR": [1.5 * ours]}).to_csv(tmp_path / "vendor.csv", index=False)
    validator.drop(tmp_path / "vendor.csv")
    validator.menu("Reconciliation")
    validator.press("Reconcile")
    (row,) = cells(validator.panel.table)
    assert (row["Difference"], row["Verdict"]) == ("50.00%", "differs")
    assert not faults_of_every_tab(validator)


def test_pds_are_pasted_and_backtested(user, tmp_path):
    counts = {"Year": range(2000, 2010), "Aobligors": 1000, "Adefaults": 10, "Bobligors": 500, "Bdefaults": 50}
    pd.DataFrame(counts).to_csv(tmp_path / "counts.csv", index=False)
    user.drop(tmp_path / "counts.csv")
    user.menu("PD backtest")
    paste(user.field("pds"), "A\t1\nB\t2%")
    user.settle()
    assert [row["Verdict"] for row in cells(user.panel.grades)] == [
        "holds",
        "too low",
    ] and "too low for B" in user.words()
    assert not faults_of_every_tab(user)


def test_a_validator_raises_a_finding_pins_evidence_and_signs_off(validator, tmp_path):
    user = validator
    user.go_to("book")
    user.menu("Validate the study")
    user.press("Add a finding")
    user.type("title", "<b>Stale</b> prices")
    user.choose("severity", "High")
    user.press("Pin evidence")
    view = user.panel.finding.evidence
    offered = {action.text(): action for action in view.menu.actions()[0].menu().actions()}
    title = user.document.results.result(user.document.study.analysis("book").id).tables["risk"].title
    offered[f"Table: {title}"].trigger()
    view.menu.close()
    assert view.choice.currentText() == f"Table: {title} (pinned from book)" and cells(view.table)
    user.tab("Action")
    user.type("due", "2001-02-03")
    QTest.keyClicks(user.field("recommendation"), "Reload them.")
    user.press("Sign off")
    assert "Type the validator's name" in user.words()
    grades = [row["Grade"] for row in cells(user.panel.findings)]
    assert grades[: grades.index("raised")] == ["fail"] * grades.count("fail") and "1 overdue" in user.words()
    user.type("validator", "Model validation")
    user.choose("rating", "Not fit for use")
    user.press("Sign off")
    user.choose("status", "In progress")
    page = report(user, tmp_path / "a.html")
    assert all(text in page for text in ("Signed off by Model validation", "&lt;b&gt;Stale", "Reload them."))
    user.press("Unpin")
    assert "has lapsed: the findings" in user.words() and not faults_of_every_tab(user)
    user.menu("Undo")
    assert "Sign-off\nSigned" in user.words() and "lapsed" not in user.words()
    user.press("Delete")
    assert "raised" not in [row["Grade"] for row in cells(user.panel.findings)]
