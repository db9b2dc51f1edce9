"""Reconciling with another system, backtesting PDs, and explaining a change."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import cotail
from core.validation.default_counts import count_test

Z = stats.norm.ppf
SIGMA = np.sqrt(100**2 + 50**2 + 100 * 50)
MARKET = {
    "variables": ["A", "B"],
    "positions": {"A": 100, "B": 50},
    "margin": {"family": "normal", "mu": 0, "sigma": 1},
    "copulas": [{"family": "gaussian", "rho": 0.5}],
    "levels": [0.99],
}


def reconciled(frame, **settings):
    study = cotail.Study()
    study.add_data("theirs", pd.DataFrame(frame))
    study.add_analysis("ours", "market_risk", **MARKET)
    study.add_analysis("check", "reconciliation", data="theirs", analysis="ours", **settings)
    result = study.run()["check"]
    return dict(result.tables["reconciliation"][["figure", "verdict"]].to_numpy()), " ".join(
        n["text"] for n in result.notices
    )


def test_capital_figures_at_levels_that_the_analysis_did_not_have():
    verdicts, said = reconciled({"Confidence": [95, 97.5, 99], "VaR": SIGMA * Z([0.95, 0.975, 0.99]) * [1, 1.2, 1.05]})
    assert verdicts == {"95% VaR": "agrees", "97.5% VaR": "differs", "99% VaR": "unclear"} and "percentage" in said


def test_a_loss_sample_and_its_sign():
    gains = -SIGMA * Z((np.arange(100_000) + 0.5) / 100_000)
    assert reconciled({"Loss": gains}, imported="losses", gains=True)[0] == {"99% VaR": "agrees", "99% ES": "agrees"}
    with pytest.raises(cotail.InputError, match="Losses are written negative"):
        reconciled({"Level": [0.99], "VaR": [-307.0]})


def test_contributions_by_name():
    verdicts, said = reconciled(
        {"Name": ["a", "B", "C"], "Contribution": [219.8, 120.0, 1.0]}, imported="contributions"
    )
    assert verdicts == {"a": "agrees", "B": "differs"} and "not compared: C" in said


def test_one_year_of_defaults_against_quadrature():
    def tail(z):
        return stats.binom.sf(24, 1000, stats.norm.cdf((Z(0.01) + np.sqrt(0.2) * z) / np.sqrt(0.8))) * stats.norm.pdf(z)

    row = count_test(np.array([1000.0]), np.array([25.0]), 0.01, 0.2, 1)
    assert row["p_value"] == pytest.approx(integrate.quad(tail, -8, 8)[0], abs=4 * row["p_value_se"])
    assert row["p_independent"] == pytest.approx(stats.binom.sf(24, 1000, 0.01)) and row["verdict"] == "holds"


def test_a_pd_that_is_too_low_is_found():
    rng = np.random.default_rng(1)
    defaults = rng.binomial(
        1000, stats.norm.cdf((Z(0.02) + np.sqrt(0.1) * rng.standard_normal((20, 2))) / np.sqrt(0.9))
    )
    counts = {
        "Year": np.arange(2000, 2020),
        "Aobligors": 1000,
        "Adefaults": defaults[:, 0],
        "Bobligors": 1000,
        "Bdefaults": defaults[:, 1],
    }
    study = cotail.Study()
    study.add_data("counts", pd.DataFrame(counts))
    study.add_analysis("test", "pd_backtest", data="counts", pds={"A": 0.02, "B": 0.008}, correlation=0.1)
    assert study.run()["test"].tables["grades"]["verdict"].tolist() == ["holds", "too low"]


def compared(second, **settings):
    study = cotail.Study()
    usual = {"levels": [0.99], "scenarios": 5000, "correlation": 0.2}
    for name, book, own in (("old", BOOK, {}), ("new", second, settings)):
        study.add_data(name, book)
        study.add_analysis(name, "credit", data=name, **usual | own)
    study.add_analysis("change", "side_by_side", first="old", second="new")
    return study.run()["change"].tables


BOOK = pd.DataFrame({"Name": [f"L{i}" for i in range(200)], "Exposure": 100.0, "PD": 0.02, "LGD": 0.5})


def test_the_causes_of_a_change_add_up_and_match_the_expected_loss_by_hand():
    tables = compared(BOOK.assign(Exposure=120.0, PD=0.03).iloc[::-1], correlation=0.3)
    causes = tables["attribution"].set_index("cause")
    # The Shapley share of one factor of a product is its change times the mean of the other.
    wanted = {"Exposure": 200 * 0.5 * 20 * 0.025, "PD": 200 * 0.5 * 0.01 * 110, "LGD": 0, "Correlation": 0}
    assert causes["expected_loss"][1:5].to_dict() == pytest.approx(wanted)
    assert causes["var"][:5].sum() == pytest.approx(causes.loc["Second", "var"])
    assert causes.loc["LGD", "var"] == 0 < causes.loc["Correlation", "var"]
    assert "Asset correlation" in set(tables["settings"]["setting"]) and "VaR" in set(tables["figures"]["figure"])


def test_a_new_loan_counts_as_exposure():
    more = pd.concat([BOOK, pd.DataFrame({"Name": ["X"], "Exposure": [1000.0], "PD": [0.1], "LGD": [0.9]})])
    causes = compared(more)["attribution"].set_index("cause")
    assert causes["expected_loss"][1:5].tolist() == pytest.approx([90, 0, 0, 0])


def test_contributions_that_leave_a_part_out_are_not_taken_for_the_whole():
    verdicts, said = reconciled({"Name": ["A"], "Contribution": [219.8]}, imported="contributions")
    assert verdicts == {"A": "agrees"} and "leaves some out" in said


def test_side_by_side_sets_another_copula_against_the_first_and_names_the_entry_that_changed():
    study, wide = cotail.Study(), {"family": "normal", "mu": 0, "sigma": 1.5}
    usual = {**MARKET, "levels": [0.99, 0.995]}
    study.add_analysis("a", "market_risk", **usual, margins={"A": MARKET["margin"], "B": MARKET["margin"]})
    other = {**usual, "copulas": [{"family": "clayton", "theta": 1}]}
    study.add_analysis("b", "market_risk", **other, margins={"A": MARKET["margin"], "B": wide})
    study.add_analysis("both", "side_by_side", first="a", second="b")
    tables = study.run()["both"].tables
    assert tables["settings"]["setting"].str.endswith(", B").sum() == 1
    row = tables["figures"].query("figure == 'VaR'").iloc[0]
    assert "→" in row["row"] and row["first"] == pytest.approx(SIGMA * Z(0.99), rel=0.02)


def test_a_single_variable_is_reconciled_though_it_needs_no_copula():
    study = cotail.Study()
    study.add_data("theirs", pd.DataFrame({"Level": [0.99], "VaR": [100 * Z(0.99)]}))
    study.add_analysis("ours", "market_risk", **MARKET | {"variables": ["A"], "positions": {"A": 100}})
    study.add_analysis("check", "reconciliation", data="theirs", analysis="ours")
    assert list(study.run()["check"].tables["reconciliation"]["verdict"]) == ["agrees"]
