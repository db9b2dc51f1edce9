"""Backtest statistics against values worked out independently, and the replay against look-ahead."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cotail
from core.market import backtests
from tests.core.analyses.market_risk.test_kind import moves, run
from tests.core.results import said


def hits(days, *places):
    return np.isin(np.arange(days), places)


def test_no_exceptions_is_a_valid_outcome():
    outcome = backtests.kupiec(hits(250), 0.99)
    assert (outcome.statistic, outcome.p_value) == pytest.approx((5.0252, 0.0250), abs=1e-4)
    assert backtests.independence(hits(250)).p_value == 1.0
    assert backtests.acerbi_szekely(np.zeros(250), np.ones(250), np.full(250, 1.2), 0.99, 1) == backtests.Outcome(
        1.0, 1.0
    )


def test_kupiec_and_christoffersen_are_g_tests():
    exceptions = hits(500, 3, 4, 5, 90, 200, 201, 340, 410, 499)
    count = stats.power_divergence([9, 491], [5, 495], lambda_="log-likelihood")
    pairs = stats.chi2_contingency([[485, 6], [5, 3]], correction=False, lambda_="log-likelihood")
    assert backtests.kupiec(exceptions, 0.99).p_value == pytest.approx(count.pvalue)
    assert backtests.independence(exceptions).statistic == pytest.approx(pairs.statistic)
    both = backtests.conditional_coverage(exceptions, 0.99)
    assert both.p_value == pytest.approx(stats.chi2.sf(count.statistic + pairs.statistic, 2))


def test_the_basel_table():
    assert [backtests.traffic_light(count, 250, 0.99) for count in range(12)] == ["green"] * 5 + ["yellow"] * 5 + [
        "red"
    ] * 2
    assert backtests.worst_year(hits(1000, 0, 100, 300, 349, 350)) == 3


def test_the_es_test_has_the_published_threshold():
    """Acerbi and Székely (2014): for 250 days at 97.5%, Z₂ = −0.70 is the 5% point."""
    var, es = np.full(250, 1.96), np.full(250, 2.3378)
    losses = np.where(np.arange(250) < 10, 1.7 * 6.25 * 2.3378 / 10, 0.0)
    outcome = backtests.acerbi_szekely(losses, var, es, 0.975, 1)
    assert outcome.statistic == pytest.approx(-0.70) and outcome.p_value == pytest.approx(0.05, abs=0.01)


def test_quantile_loss_by_hand():
    assert backtests.quantile_loss(np.array([3.0, 0.0]), np.array([2.0, 2.0]), 0.9) == pytest.approx((0.9 + 0.2) / 2)


@pytest.mark.parametrize(
    "settings", [{}, {"expanding": True, "units": "quantities"}, {"filter": "garch", "margin": "student", "refit": 60}]
)
def test_a_later_return_leaves_earlier_forecasts_as_they_were(settings):
    def forecasts(returns):
        usual = {"positions": {"A": 1, "B": -0.5}, "window": 200, "refit": 25, "scenarios": 2000, "references": True}
        table = run(100 * (1 + returns).cumprod(), "simple_return", "backtest", **usual | settings).tables["forecasts"]
        return table.pivot(index="day", columns="model", values=["var", "es"])

    returns = moves(321)
    before = forecasts(returns)
    returns.loc[240, "A"] = -0.2  # the return of the 40th day tested
    after = forecasts(returns)
    pd.testing.assert_frame_equal(before.loc[:40], after.loc[:40], check_exact=True)
    assert (before.loc[61:] != after.loc[61:]).any().all()


def test_historical_forecasts_are_rolling_quantiles():
    data = moves(400)
    table = run(data, kind="backtest", positions={"A": 1}, window=250, copulas=[], references=True).tables["forecasts"]
    wanted = (-data["A"]).rolling(250).apply(lambda x: np.quantile(x, 0.99, method="inverted_cdf")).shift()[250:]
    own = table[table["model"] == "historical"]
    assert own["var"].tolist() == wanted.tolist() and own["loss"].tolist() == (-data["A"][250:]).tolist()


def test_the_true_model_holds_and_a_wrong_one_fails():
    settings = {"positions": {"A": 1, "B": 1}, "margin": "student", "copulas": ["student", "countermonotone"]}
    tests = run(moves(2500), kind="backtest", refit=500, **settings).tables["tests"].set_index("model")
    assert tests.loc["student", ["rank", "verdict"]].tolist() == [1, "holds"]
    assert tests.loc["countermonotone", "zone"] == "red" and "too many" in tests.loc["countermonotone", "verdict"]


@pytest.fixture
def state():
    volatility = np.exp(np.sin(np.arange(1000) / 40))
    pnl = volatility * np.random.default_rng(2).standard_normal(1000)
    return pd.DataFrame(
        {"PnL": pnl, "Good": 2.3263 * volatility, "Good ES": 2.6652 * volatility, "Low": 1.5 * volatility}
    )


def columns(data, **settings):
    return run(data, kind="backtest", source="columns", pnl="PnL", **settings)


def test_another_systems_columns(state):
    tests = columns(state, var=["Low", "Good"], es={"Good": "Good ES"}).tables["tests"].set_index("model")
    assert tests["exceptions"].to_dict() == {name: (-state["PnL"] > state[name]).sum() for name in ("Good", "Low")}
    assert tests["verdict"].to_dict() == {"Good": "holds", "Low": "too many"}
    assert tests.loc["Good", "es_p"] > 0.05 and np.isnan(tests.loc["Low", "es_p"])


def test_signs_and_timing_of_imported_columns_are_settings_not_guesses(state):
    wanted = columns(state[1:], var=["Good"]).tables["tests"]
    other = state.assign(Good=-state["Good"].shift(-1))
    with pytest.raises(cotail.InputError, match="negative_var"):
        columns(other, var=["Good"])
    pd.testing.assert_frame_equal(
        columns(other, var=["Good"], negative_var=True, day_ahead=True).tables["tests"], wanted
    )


def test_a_window_longer_than_the_data_and_a_level_beyond_it():
    with pytest.raises(cotail.InputError, match="window of 500 rows leaves nothing to test: the data has 300"):
        run(moves(300), kind="backtest", positions={"A": 1})
    result = run(
        moves(300), kind="backtest", positions={"A": 1}, window=200, levels=[0.999], margin="normal", references=True
    )
    assert "historical" not in set(result.tables["tests"]["model"]) and "Historical is not tested at 99.9%" in said(
        result
    )
