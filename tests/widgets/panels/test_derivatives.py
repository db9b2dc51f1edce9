import numpy as np
import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from core.analyses.basket.settings import BasketSettings
from core.analyses.default_times.settings import DefaultTimesSettings
from core.base.parts import Part
from tests.driver import LEFT, cells, choose, click_cell, type_cell, type_into
from tests.widgets.accessibility import faults_of_every_tab

SMALL = {"scenarios": 5000, "points": 5}


def add(user, title, **changes):
    user.menu(title, settle=False)
    user.document.change(user.panel.entry_id, "shrink", **changes)
    user.settle()
    return user.panel


def pick(text):
    menu = QApplication.activePopupWidget()
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(next(a for a in menu.actions() if a.text() == text)).center())


def test_a_basket_says_which_end_is_conservative(user):
    panel = add(user, "Basket or tranche", **SMALL)
    assert "basket call struck at 100" in user.words() and "Pays max(0.5*A + 0.5*B - 100, 0)" in user.words()
    assert "rises with concordance" in user.words() and "high end is conservative for a seller" in user.words()
    user.choose("payoff", "Spread")
    assert "struck at 0" in user.words() and "low end is conservative for a seller" in user.words()
    user.choose("position", "Bought it")
    assert "high end is conservative for a buyer" in user.words()
    type_cell(panel.grid, 1, 2, "30")
    user.settle()
    assert panel.settings.volatilities["B"] == 0.3 and not panel.settings.weights
    user.tab("Families and bounds")
    assert cells(panel.prices)[0]["Formula"] == "10.5243"  # 100·(2Φ(√0.07/2) − 1)
    type_cell(panel.grid, 1, 1, "-5")
    assert "out of range" in user.words() and cells(panel.grid)[1]["Spot"] == "100"


def test_a_formula_is_typed_mended_and_refused_where_it_has_no_price(user):
    panel = add(user, "Basket or tranche", **SMALL)
    price = user.result.tables["prices"]["price"][0]
    user.choose("payoff", "Formula")
    user.choose("distribution", "Any margins")
    assert user.result.tables["prices"]["price"][0] == pytest.approx(price, rel=1e-5)
    user.type("formula", "max(A - Bee, 0)")
    assert "See character 9: max(A - ▸Bee, 0)" in user.words() and user.field("formula").text() == "max(A - Bee, 0)"
    user.type("formula", "exp(A) - B")
    assert "price does not exist for these margins: when A is very high" in user.words()
    user.type("formula", "min(max(A + B - 200, 0), 20)")
    assert "Not monotone in concordance" in user.words() and not panel.notices.notices


def test_a_third_name_brings_the_matrices_and_a_family_can_be_added(user):
    panel = add(user, "Basket or tranche", **SMALL, matrices=8)
    assert not panel.tabs.isTabVisible(3)
    type_into(panel.variables.typed, "A, B, C")
    user.settle()
    assert "Fallacy 1" in user.words() and "Fallacy 2" in user.words()
    user.tab("Random matrices")
    assert len(cells(panel.matrices)) == 8
    user.field("families")
    panel.families.add.click()
    pick("Joe")
    user.settle()
    joe = next(row for row in user.result.tables["prices"].rows() if row["model"] == "joe")
    assert joe["tau"] == pytest.approx(1 / 3)


def test_settings_follow_their_names():
    matrix = [[1.0, 0.2, 0.3], [0.2, 1.0, 0.4], [0.3, 0.4, 1.0]]
    settings = BasketSettings(variables=("A", "B", "C"), spots={"B": 7.0}, copula=Part("gaussian", rho=matrix))
    respelt = settings.with_variables(("A", "Bond", "C"))
    assert respelt.spots == {"Bond": 7.0} and respelt.copula == settings.copula
    fewer = settings.with_variables(("C", "A"))
    assert not fewer.spots and fewer.copula.values["rho"] == [[1.0, 0.3], [0.3, 1.0]]
    defaults = DefaultTimesSettings(knots=(2.0,), hazards={"A": (0.01, 0.03)})
    assert defaults.changed(**defaults.with_knots((1.0, 2.0, 4.0))).hazards == {"A": (0.01, 0.01, 0.03, 0.03)}


def test_default_times_take_a_hazard_curve_and_random_intensities(user):
    panel = add(user, "Default times", **SMALL, families=[])
    user.type("count", "3")
    user.type("knots", "2")
    type_cell(panel.hazards, 0, 1, "10")
    user.settle()
    assert panel.settings.variables == ("A", "B", "C") and panel.settings.hazards == {"A": (0.02, 0.1)}
    user.tab("Joint survival")
    assert cells(panel.tables["term"])[-1]["A\ndefaults"] == f"{-np.expm1(-0.34):.1%}"
    user.tab("Families and bounds")
    choose(panel.swap, "Tranche 0–10%")
    assert {row["Swap"] for row in cells(panel.spreads)} == {"Tranche 0–10%"}
    user.type("tranches", "10%; 3%")
    assert "rising order" in user.words()
    user.choose("intensity", "Quadratic, random")
    assert user.result.tables["term"]["first_pd"][-1] == pytest.approx(0.01954535)
    assert [row.text for row in user.window.workspace.navigator.outline.rows] == ["Derivatives", "Default times"]


def test_a_process_goes_through_its_topics(user):
    panel = add(user, "Process")
    assert "worth 1.191 under Brownian motion, and 1.328" in user.words()
    user.type("lower", "130")
    assert "barriers are in the wrong order" in user.words()
    user.choose("topic", "Diffusions")
    assert "Spearman's ρ is 0.431 for Brownian motion" in user.words()
    click_cell(panel.pages["motions"].table, 2)
    assert "Copula: Ornstein–Uhlenbeck, a = 1" in user.words()
    assert not faults_of_every_tab(user)
    user.choose("topic", "Markov product")
    assert [row["Copula"] for row in cells(panel.pages["product"].table)][2:] == ["A ∗ B", "B ∗ A"]
    assert not faults_of_every_tab(user)
    user.choose("topic", "Markov chain")
    assert "Under Clayton" in user.words() and "Paths under Clayton" in user.words()


def test_a_compared_copula_prices_a_basket_and_a_chain_is_fitted(user, prices):
    user.drop(prices)
    user.press("Use log returns")
    user.press("Compare copulas", settle=False)
    user.panel.change("keep it quick", {"copulas": ["student"], "bootstrap": 0, "margin": "normal"})
    user.settle()
    tau = user.result.tables["fits"]["tau"][0]
    for title in ("Default times", "Basket or tranche"):
        user.go_to("Copula comparison")
        user.press("Use this copula in…")
        pick(f"New: {title}")
        user.panel.change("keep it quick", SMALL)
        user.settle()
        table = user.result.tables["spreads" if title == "Default times" else "prices"]
        assert table["model"][0] == "student" and table["tau"][0] == pytest.approx(tau)
    assert "struck at 100" in user.words()

    panel = add(user, "Process", replicates=5)
    user.choose("series", "B")
    assert "B at lag 1" in user.words()
    user.tab("Parameters")
    rho = next(row for row in user.result.tables["parameters"].rows() if row["model"] == "gaussian")
    assert abs(rho["estimate"]) < 0.15 and 0.01 < rho["std_error"] < 0.15
    assert cells(panel.pages["chain"].table)[0]["AIC"] != "–"
    user.type("lag", "390")
    assert "A lag of 390 needs 420" in user.words()
