"""The operational risk page, worked through its controls."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from tests.core.operational.support import estimate, write_events
from tests.core.results import row, said
from tests.driver import cells, choose, click_cell, type_into
from tests.widgets.accessibility import faults_of_every_tab


def capital(user, cell="Total"):
    return row(user.result, "risk", cell=cell)["var"]


def part_field(user, part, key):
    return user.field(part).findChild(QLineEdit, key)


@pytest.fixture
def workshop(user):
    user.document.add_analysis("operational", None)
    user.settle()
    return user


def test_from_a_file_of_events_to_a_chosen_severity_and_diversified_capital(user, tmp_path):
    user.drop(
        write_events(tmp_path / "losses.csv", {"Retail": 300, "Trading": 120, "Wealth": 3}, ["2017-05-05,Retail,-4"])
    )
    user.press("Operational risk")
    assert "3 cells with no diversification" in user.words() and "zero or negative amount: row 2" in user.words()
    user.press("Pool with all losses")
    assert "Too few losses" not in user.words() and estimate(user.result, "Wealth", "mean") == 0.6
    user.type("threshold", "2k")
    assert 0.03 < estimate(user.result, "Retail", "unrecorded_share") < 0.2

    click_cell(user.panel.risk, 2)
    assert user.panel.distribution.chart.title == "Annual loss: Trading" and user.field("cell").value == "Trading"
    user.tab("Fit")
    page, before = user.panel.fit_page, capital(user, "Trading")
    ranked = [each["Severity"] for each in cells(page.tables["severity"])]
    assert ranked.index("Lognormal") < ranked.index("Pareto") and page.quantiles.chart.layers
    click_cell(page.tables["severity"], ranked.index("Log-logistic"))
    promised = page.tables["severity"].table["var"][ranked.index("Log-logistic")]
    user.settle()
    user.press("Use the selected")
    assert before < capital(user, "Trading") == pytest.approx(promised, rel=1e-4)
    user.choose("fit_sort", "Frequency")
    assert page.counts.chart.x.categories == ("2015", "2016", "2017", "2018", "2019")

    added = capital(user)
    user.type("scenarios", "100k")
    user.choose("dependence", "Copula on totals")
    assert capital(user) < added and row(user.result, "parameters", name="rho[Retail,Trading]")["source"] == "history"
    user.tab("Allocation")
    shares = [float(each["Share"].rstrip("%")) for each in cells(user.panel.allocation.shares.view)]
    assert sum(shares) == pytest.approx(100, abs=0.15)

    user.type("bootstrap", "40")
    user.press("Run")
    user.tab("Uncertainty")
    assert "95% interval" in user.words() and cells(user.panel.tables["intervals"].view)[0]["Refits"] == "40"
    assert not faults_of_every_tab(user)


def test_a_workshop_types_answers_and_insurance_and_is_told_of_a_contradiction(workshop):
    user = workshop
    user.type("cell_name", "Cyber")
    first = capital(user, "Cyber")
    user.type("years_2", "10")
    assert "Cell Cyber" in user.words() and "a larger loss must be rarer" in user.words()
    user.type("years_2", "200")
    assert capital(user, "Cyber") < first
    user.type("amount_3", "100m")
    assert "both an amount and years" in user.words()
    user.type("years_3", "600")
    assert len(user.panel.settings.cells["Cyber"].answers) == 3
    user.press("Cap, insurance and threshold")
    user.type("deductible", "1m")
    assert capital(user, "Cyber") < 5e6
    for _ in range(5):
        user.menu("Undo")
    assert capital(user, "Cell 1") == first and user.field("years_2").text() == "100"


def test_cells_are_added_switched_to_answers_and_removed(workshop):
    user = workshop
    user.press("Add a cell")
    type_into(part_field(user, "frequency", "mean"), "2")
    user.type("amount_1", "1m")
    user.type("years_1", "10")
    assert "needs 2 answers" in user.words()
    type_into(part_field(user, "severity", "sigma"), "2")
    user.settle()
    assert estimate(user.result, "Cell 3", "mu") == pytest.approx(13.815511 - 2 * 1.644854, abs=1e-5)
    choose(user.field("frequency").family, "Negative binomial")
    user.settle()
    assert (estimate(user.result, "Cell 3", "mean"), estimate(user.result, "Cell 3", "size")) == (2, 3)
    user.type("cell_name", "Cell 1")
    assert 'already a cell called "Cell 1"' in user.words()
    user.press("Remove")
    assert list(user.result.tables["risk"]["cell"]) == ["Total", "Cell 1", "Cell 2"]


def test_a_typed_cell_never_takes_over_the_events_of_a_file_with_one_cell(user, tmp_path):
    user.drop(write_events(tmp_path / "losses.csv", {"Retail": 100}))
    user.press("Operational risk")
    user.press("Add a cell")
    user.press("Choose columns")
    user.choose("column_cell", "None")
    assert list(user.result.tables["risk"]["cell"]) == ["Total", "All losses", "Cell 2"]
    assert (estimate(user.result, "All losses", "mean"), estimate(user.result, "Cell 2", "mean")) == (20, 50)
    user.choose("column_cell", "Line")
    assert list(user.result.tables["risk"]["cell"]) == ["Total", "Retail", "Cell 2"]


def test_counts_are_linked_by_a_wanted_correlation(workshop):
    user = workshop
    user.type("scenarios", "50k")
    for way in ("Copula on counts", "Common shocks"):
        user.choose("dependence", way)
        user.type("count_correlation", "0.3")
        user.tab("Pairs")
        assert cells(user.panel.tables["pairs"].view)[0]["Counts,\nmodel"] == "0.300"
    user.choose("pair_1", "Cell 2")
    assert "Cell 2 down, Cell 1 across" in user.words()
    user.type("count_correlation", "0.8")
    assert "reaches from 0.000 to 0.490 only" in user.words()
    user.type("shocks", "6")
    assert user.field("count_correlation").text() == "" and "common shocks, 6 a year" in user.words()
    assert not faults_of_every_tab(user)


def test_the_long_steps_run_on_request(workshop):
    user = workshop
    user.type("scenarios", "20k")
    user.tab("Checks")
    user.press("Cross-check")
    assert abs(row(user.result, "cross_checks", cell="Cell 1", method="panjer")["gap"]) < 1e-4
    assert "Single-loss approximation" in [each["Method"] for each in cells(user.panel.tables["cross_checks"].view)]
    user.tab("Dependence")
    user.press("Compare dependence")
    assert user.panel.sweep.chart.x.label == "Kendall's τ" and len(cells(user.panel.tables["copulas"].view)) == 8


def test_answers_join_the_events_by_a_slider_and_insurance_is_capped(user, tmp_path):
    user.drop(write_events(tmp_path / "losses.csv", {"Retail": 150}))
    user.press("Operational risk")
    events_alone = capital(user)
    user.type("amount_1", "1m")
    user.type("years_1", "20")
    user.tab("Blend")
    page, blended = user.panel.blend_page, capital(user)
    assert blended > events_alone and page.chart.chart.title == "Retail: expert estimates worth 10 years"
    page.weight.slider.setSliderDown(True)
    QTest.keyClick(page.weight.slider, Qt.Key.Key_End)
    user.settle()
    assert page.chart.chart.title.endswith("1000 years") and capital(user) == blended
    page.weight.slider.setSliderDown(False)
    user.settle()
    assert capital(user) > blended and user.field("answer_weight").value == 1000

    gross = capital(user)
    user.press("Cap, insurance and threshold")
    user.type("annual_limit", "5m")
    user.type("haircut", "10")
    assert capital(user) == pytest.approx(gross - 4.5e6, rel=1e-4)
    QTest.keyClick(user.field("cap_relief"), Qt.Key.Key_Space)
    user.settle()
    user.tab("Insurance")
    assert cells(user.panel.tables["insurance"].view)[0]["Share\nof gross"] == "20.0%"
    user.type("business_indicator", "500m")
    assert "Standardised\n60m" in user.words()
    user.type("inflation", "3")
    assert "indexed at 3.00% a year" in said(user.result) and not faults_of_every_tab(user)
