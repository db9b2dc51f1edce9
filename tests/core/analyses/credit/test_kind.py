"""A whole credit analysis: its edge cases, cross-checks, stresses and frontier."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from core.analyses.credit.frontier import proposed_dataset
from core.analyses.credit.kind import PROPOSED_COPULAS
from core.credit.programs import Limits, least_shortfall
from tests.core.credit.support import dataset, run, said
from tests.core.results import row


@pytest.mark.parametrize(
    ("columns", "var"),
    [
        ({"exposure": 100, "pd": 0.05, "lgd": 0.4}, 40),
        ({"exposure": [100, 50], "pd": [0, 1], "lgd": 0.4}, 20),
        ({"exposure": [100, 50], "pd": 0, "lgd": 0.4}, 0),
        ({"exposure": [0, 0], "pd": 0.1, "lgd": 0.4}, 0),
        ({"exposure": [0, 10, 7], "pd": [0.5, 0.5, 1e-15], "lgd": 1}, 10),
    ],
)
def test_degenerate_books_are_valid_under_every_copula(columns, var):
    result = run(
        dataset(**columns), copulas=PROPOSED_COPULAS, levels=[0.99], stresses={"Slump": {"factors": {"All": -2}}}
    )
    for key in ("var", "es"):
        assert result.tables["risk"][key] == pytest.approx([var] * 6)
        assert result.tables["loans"][key].sum() == pytest.approx(var)
    assert "nan" not in (result.headline + said(result.notices) + str(result.figures)).lower()


@pytest.mark.parametrize(("correlation", "twin"), [(0.0, "independence"), (1.0, "comonotone")])
def test_the_ends_of_the_correlation_meet_the_bounds(correlation, twin):
    loans = dataset(exposure=1, pd=np.linspace(0.001, 0.1, 40), lgd=1)
    result = run(loans, correlation=correlation, copulas=["gaussian", "clayton", twin], levels=[0.99], scenarios=20_000)
    gaussian, bound = (row(result, "risk", model=model) for model in ("gaussian", twin))
    assert gaussian["es"] == pytest.approx(bound["es"], abs=4 * np.hypot(gaussian["es_se"], bound["es_se"]))
    assert ("It is left out" in said(result.notices)) == (correlation == 1)


def test_contributions_add_up_in_every_table():
    rng = np.random.default_rng(1)
    loans = dataset(
        exposure=rng.lognormal(0, 1, 60),
        pd=np.repeat(rng.uniform(0, 0.1, 30), 2),
        lgd=0.5,
        lgd_sd=0.2,
        maturity=rng.uniform(0.5, 4, 60),
        sector=np.repeat(list("XYZ"), 20),
        obligor=np.arange(60) // 2,
    )
    result = run(loans, copulas=["clayton", "student"], main="student", horizon=2, recovery_tie=0.5)
    for total in result.tables["risk"].rows():
        for name in ("sectors", "ratings", "cells"):
            table = result.tables[name]
            own = table.where((table["model"] == total["model"]) & (table["level"] == total["level"]))
            for key in ("var", "es", "capital", "expected_loss"):
                assert own[key].sum() == pytest.approx(total[key], rel=1e-10)
    listed = result.tables["loans"]
    assert listed["derivative"] @ listed["exposure"] == pytest.approx(
        row(result, "risk", model="student", level=0.999)["var"]
    )
    whole = row(result, "concentration", sector="Whole book")
    shares = np.array(loans.table.numbers("exposure")).reshape(30, 2).sum(axis=1) / whole["exposure"]
    assert (whole["obligors"], whole["effective_obligors"]) == pytest.approx((30, 1 / (shares @ shares)))


def test_vasicek_and_basel_stand_beside_the_simulation():
    result = run(dataset(exposure=[0.001] * 1000, pd=0.01, lgd=1), scenarios=8000)
    found = {each["method"]: each for each in result.tables["cross_check"].rows()}
    assert found["vasicek"]["var"] == pytest.approx(0.14553, abs=5e-6)
    # The Basel Committee's illustrative risk weight at PD 1%, LGD 45% and 2.5 years is 92.32%.
    assert 12.5 * 0.45 * found["irb_total"]["capital"] == pytest.approx(0.9232, abs=5e-5)
    for simulated, ideal in (("simulated", "vasicek"), ("simulated_basel", "irb")):
        assert found[simulated]["capital"] == pytest.approx(found[ideal]["capital"], rel=0.04)
    assert (np.diff(result.tables["by_correlation"]["var"]) > 0).all()


def test_stresses_have_exact_expected_losses_and_simulated_tails():
    loans = dataset(exposure=1, lgd=1, rating=["Good", "Bad"] * 100, sector=np.repeat(["X", "Y"], 100))
    stresses = {
        "Double": {"pd_multiplier": 2, "sectors": ["X"]},
        "Down": {"downgrade": 1},
        "X": {"factors": {"X": -2}},
        "Both": {"factors": {"X": -2, "Y": -1}, "downgrade": 1},
    }
    result = run(
        loans,
        ratings=[{"name": "Good", "pd": [0.01]}, {"name": "Bad", "pd": [0.05]}],
        sectors=["X", "Y"],
        correlation=[[0.25, 0.1], [0.1, 0.16]],
        stresses=stresses,
        levels=[0.99],
        scenarios=20_000,
    )
    expected = dict(zip(result.tables["stresses"]["name"], result.tables["stresses"]["expected_loss"], strict=True))
    c = special.ndtri([0.01, 0.05])
    # Y's factor has correlation 0.5 with X's, so it has mean −1 and variance 0.75.
    shocked = 50 * (special.ndtr((c + 1.0) / 0.75**0.5) + special.ndtr((c + 0.4) / (0.84 + 0.12) ** 0.5)).sum()
    assert [expected[name] for name in ("Base", "Double", "Down", "X")] == pytest.approx([6, 9, 10, shocked])
    x, y = (
        stats.binom.pmf(range(101), 100, special.ndtr(z)) for z in ((c[1] + 1) / 0.75**0.5, (c[1] + 0.4) / 0.84**0.5)
    )
    both = row(result, "stresses", name="Both")
    assert both["var"] == pytest.approx(np.searchsorted(np.cumsum(np.convolve(x, y)), 0.99), abs=1)
    assert "100 loans can go no further" in both["what"]


def test_a_student_shock_integrates_the_mixing_variable():
    loans = dataset(exposure=1, pd=0.01, lgd=1)
    result = run(loans, copulas=[{"family": "student", "nu": 4}], stresses={"Slump": {"factors": {"All": -2}}})
    exact = stats.nct.cdf(stats.t.ppf(0.01, 4) / 0.8**0.5, 4, -2 * 0.2**0.5 / 0.8**0.5)
    assert row(result, "stresses", name="Slump", level=0.99)["expected_loss"] == pytest.approx(exact, rel=1e-7)


def test_a_stress_that_cannot_be_is_left_out_by_name():
    loans = dataset(exposure=1, pd=0.01, lgd=1, sector=["X", "Y"])
    for stress, copula, words in (
        ({"factors": {"X": -2, "Y": 1}}, "gaussian", "perfectly correlated"),
        ({"factors": {"X": -2}}, "clayton", "no sector factors"),
        ({"sectors": ["Z"], "pd_multiplier": 2}, "gaussian", 'Unknown sector "Z"'),
        ({"downgrade": 1}, "gaussian", "needs the loans' ratings"),
    ):
        result = run(loans, copulas=[copula], stresses={"Bad": stress, "Good": {"pd_multiplier": 2}}, levels=[0.9])
        assert "Stress Bad is left out" in said(result.notices) and words in said(result.notices)
        assert result.tables["stresses"]["name"].tolist() == ["Base", "Good"]


def test_the_shortfall_program_finds_the_optimum_of_the_textbook_form():
    rng = np.random.default_rng(1)
    losses, base, caps = rng.gamma(0.3, size=(300, 6)), rng.random(300), rng.uniform(0.5, 1.5, 300) / 15
    limits = Limits(np.array([np.ones(6), -np.ones(6)]), np.array([2.0, -2.0])).and_at_least(np.arange(6.0), 6.0)
    theta = least_shortfall(base, losses, caps, limits, np.eye(6)[0])
    primal = optimize.linprog(
        np.hstack([np.zeros(6), 1.0, caps]),
        np.block([[losses, -np.ones((300, 1)), -np.eye(300)], [limits.rows, np.zeros((3, 301))]]),
        np.hstack([-base, limits.most]),
        bounds=[(0, 1)] * 6 + [(None, None)] + [(0, None)] * 300,
    )
    total = base + losses @ theta
    assert min(v + caps @ np.maximum(total - v, 0) for v in total) == pytest.approx(primal.fun, rel=1e-7)
    assert (limits.rows @ theta <= limits.most + 1e-8).all()


@pytest.mark.parametrize("distinct", [False, True])
def test_the_frontier_keeps_its_bounds_and_beats_the_book(distinct):
    rng = np.random.default_rng(1)
    pd, exposure = np.tile([0.005, 0.02, 0.05, 0.01], 50), rng.lognormal(0, 0.5 * distinct, 200)
    frozen = [exposure[0], *[None] * 199]
    loans = dataset(
        exposure=exposure,
        pd=pd,
        lgd=0.5,
        spread=0.01 + 0.6 * pd,
        sector=np.repeat(["X", "Y"], 100),
        lowest=frozen,
        highest=frozen,
    )
    settings = {"sectors": ["X", "Y"], "correlation": [[0.4, 0.1], [0.1, 0.1]], "levels": [0.99], "scenarios": 10_000}
    result = run(loans, frontier=True, frontier_points=3, sector_bounds={"X": [0.35, 0.6]}, **settings)
    assert ("pools" in said(result.notices)) == distinct
    table, now = result.tables["frontier"], row(result, "frontier", name="Now")
    for method, key in (("localised", "var"), ("shortfall", "es")):
        own = table.where(table["method"] == method)
        assert np.interp(now["expected_return"], own["expected_return"], own[key]) < 0.95 * now[key]
    for name in table["name"][1:]:
        held = proposed_dataset(loans, result, name).table.numbers("exposure")
        assert held.sum() == pytest.approx(exposure.sum()) and held[0] == pytest.approx(exposure[0])
        assert (np.abs(held / exposure - 1) <= 0.5 + 1e-9).all() and held[:100].sum() / held.sum() >= 0.35 - 1e-7
    again = run(proposed_dataset(loans, result, "Least ES 2"), **settings)
    assert row(again, "risk")["es"] == pytest.approx(row(result, "frontier", name="Least ES 2")["es"])


def test_a_frontier_that_cannot_be_found_leaves_the_rest_standing():
    loans = {"exposure": [1, 2], "pd": 0.02, "lgd": 1, "sector": ["X", "Y"]}
    assert "Choose the column of the spread" in said(run(dataset(**loans), frontier=True).notices)
    result = run(dataset(**loans, spread=0.03), frontier=True, sector_bounds={"X": [0.9, 1.0]})
    assert "No portfolio" in said(result.notices) and "risk" in result.tables


@pytest.mark.parametrize(
    ("exposure", "pd", "jump", "lump"),
    [(1000, 0.001, True, None), (1000, 0.0002, False, True), (1, 0.01, False, False)],
)
def test_a_var_that_hangs_on_one_large_loan_says_so(exposure, pd, jump, lump):
    loans = dataset(exposure=[exposure, *np.linspace(1, 2, 100)], pd=[pd, *[0.01] * 100], lgd=1)
    for seed in range(3):
        text = said(run(loans, scenarios=50_000, seed=seed, levels=[0.999]).notices)
        assert ("99.9% VaR under Gaussian lies near a jump" in text) == jump
        assert lump is None or ("the obligor of row 2 would lose 1,000" in text) == lump


def test_vasicek_is_no_check_of_several_factors():
    loans = dataset(exposure=1, pd=0.01, lgd=1, sector=list("XYXY"))
    for between, title in ((0.2, "Vasicek, your correlations"), (0.1, "Vasicek, sectors merged")):
        result = run(loans, sectors=["X", "Y"], correlation=[[0.2, between], [between, 0.2]])
        assert row(result, "cross_check", method="vasicek")["title"] == title


def test_investment_grades_give_away_pds_in_percent():
    for pds, doubted in (([0.02, 0.06, 0.2], True), ([0.0002, 0.0006, 0.002], False)):
        result = run(dataset(exposure=1, pd=pds, lgd=1, rating=["AA", "A", "BBB-"]))
        assert ("written in percent?" in said(result.notices)) == doubted
