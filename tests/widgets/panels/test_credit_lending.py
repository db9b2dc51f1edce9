"""From a bank's three files to capital, limits and a price, through the real controls."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from tests.core.analyses.credit.test_migration import CURVES, MATRIX
from tests.driver import cells, press, type_cell, type_into, words
from tests.widgets.accessibility import faults_of_every_tab
from tests.widgets.panels.test_credit import dialog, finish

TAPE = "Loan,Line,Sector,Rating,Ccy,Drawn,Undrawn,PD,LGD,Coupon,Maturity date\n" + "".join(
    f"L{n},{'Large' if n < 4 else 'Small'},{('Oil', 'Retail')[n % 2]},{('BBB', 'BB')[n % 3 == 0]},"
    f"{('EUR', 'USD')[n % 4 == 0]},{900 + n if n < 4 else 100 + n},100,0.01,0.5,0.06,20{28 + n % 4}-06-30\n"
    for n in range(24)
)


@pytest.fixture
def bank(user, tmp_path):
    (tmp_path / "tape.csv").write_text(TAPE)
    user.drop(tmp_path / "tape.csv")
    user.press("Credit risk", settle=False)
    user.document.change(user.panel.entry_id, "set up", copulas=["gaussian"], levels=[0.99])
    user.settle()
    user.type("reporting_date", "2026-06-30")
    user.type("ccf", "40")
    user.press("Exchange rates (none)…")
    type_into(dialog(user).currency, "EUR")
    type_cell(dialog(user).table, 1, 0, "0.5")
    finish(user, "Use these rates")
    return user


def test_a_tape_leads_to_pillar_1_limits_and_a_price(bank):
    user, page = bank, bank.panel
    assert not [notice.text for notice in user.result.notices if notice.severity != "info"]
    user.tab("Pillar 1")
    assert page.pillar_1.loans.table["exposure"][:2] == pytest.approx([470, 941])
    user.choose("floors", "Basel II")
    assert "Basel II floors" in user.words()

    user.tab("Contributions")
    user.tab("Groups and limits")
    user.choose("group_by_1", "Line")
    user.choose("group_by_2", "Sector")
    QTest.keyClick(page.groups.tree, Qt.Key.Key_Down)
    assert page.groups.scope.currentText() == "Line Large"
    type_into(page.groups.amount, "100")
    user.press("Set limit")
    assert "1 limit is exceeded: Line: Large" in user.words() and cells(page.groups.limits)[0]["Status"] == "over"
    assert not faults_of_every_tab(user)
    user.tab("Contributions")
    user.tab("Groups and limits")
    user.press("Remove limit")
    assert not page.settings.limits and not page.groups.limits.isVisible()

    user.tab("New deal")
    for key, text in (("exposure", "500"), ("lgd", "50"), ("pd", "2"), ("spread", "1.1")):
        user.type(f"deal_{key}", text)
    assert "Give the sector or an obligor" in user.words()
    user.choose("deal_sector", "Oil")
    capital, margin, earned = *page.deal.lead.figures, *page.deal.figures.figures
    assert capital.label == "Added capital" and earned.detail == "misses the hurdle of 10%"
    user.type("hurdle", "20")
    assert page.deal.figures.figures[0].value > margin.value
    press(page.deal, "Add deal")
    for key, text in (("exposure", "500"), ("lgd", "50"), ("obligor", "L1"), ("pd", "2")):
        user.type(f"deal_{key}", text)
    alone, same_name = page.deal.table.table["capital"]
    assert same_name > alone
    press(page.deal, "Remove")
    user.settle()
    assert [deal.name for deal in page.settings.deals] == ["New loan"] and "Return on capital" in words(page.deal)


def test_two_more_files_add_migration(bank, tmp_path):
    user = bank
    for name, text in (("matrix", MATRIX), ("curves", CURVES)):
        (tmp_path / f"{name}.csv").write_text(text)
        user.drop(tmp_path / f"{name}.csv")
    user.go_to("Credit risk")
    user.choose("mode", "Rating migration")
    assert "Are they in percent" in user.words()
    user.press("Read as percent")
    assert "with migration" in user.panel.headline.text()
    user.tab("Migration")
    assert [row["Source"] for row in cells(user.panel.migration.sources)] == ["default", "downgrade"]
    assert cells(user.panel.migration.matrix)[3]["BB"] == "5.30%"
    user.tab("Checks")
    user.press("Check by simulation")
    assert "Simulated at 99%: VaR" in user.words()
    user.choose("mode", "Defaults only")
    assert not [notice.text for notice in user.result.notices if notice.severity != "info"]


def test_creditrisk_plus_gets_its_variances_and_a_downturn_its_lgds(bank):
    user = bank
    user.document.change(user.panel.entry_id, "add", copulas=["gaussian", "creditrisk_plus"])
    user.settle()
    user.press("Sectors of CreditRisk+…")
    for row in range(2):
        type_cell(dialog(user).table, row, 0, "1.5")
    finish(user, "Use these sectors")
    assert user.result.tables["sector_variances"]["variance"].tolist() == [1.5, 1.5]
    user.tab("Stress")
    user.press("Add stress…")
    type_into(dialog(user).lgd, "1.5")
    finish(user, "Use this stress")
    assert user.panel.stress.table.table["irb_change"][1] == pytest.approx(0.5)
