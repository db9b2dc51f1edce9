import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from statsmodels.regression.linear_model import OLS

import cotail
from core.market import backtests


def imported(frame, **columns):
    study = cotail.Study()
    study.add_data("d", frame)
    study.add_analysis("a", "backtest", data="d", source="columns", **columns)
    return study.run()["a"]


def hits_on(days, count=500):
    return np.isin(np.arange(1, count + 1), days)


def test_the_duration_test_agrees_with_a_censored_weibull_fit():
    days = [12, 13, 15, 90, 91, 200, 340, 342, 343, 470]
    whole, censored = np.diff(days), [12, 30]
    fitted = stats.weibull_min(*stats.weibull_min.fit(stats.CensoredData(whole, right=censored), floc=0))
    exponential = stats.expon(scale=500 / 9)
    ratio = 2 * np.subtract(*(each.logpdf(whole).sum() + each.logsf(censored).sum() for each in (fitted, exponential)))
    outcome = backtests.duration_test(hits_on(days))
    assert outcome.statistic == approx(ratio, rel=1e-6) and outcome.p_value == approx(0.0107, abs=5e-5)
    assert np.isnan(backtests.duration_test(hits_on([7])).p_value)


@pytest.mark.parametrize(("var", "rank"), [(np.linspace(1e6, 2e6, 500), 6), (np.full(500, 1e6), 5)])
def test_the_dynamic_quantile_test_agrees_with_a_regression(var, rank):
    exceptions = hits_on([40, 43, 170, 300, 302, 450])
    y = pd.Series(exceptions - 0.01)
    x = pd.DataFrame({"one": 1.0, **{lag: y.shift(lag) for lag in range(1, 5)}, "var": var / 1e6}).iloc[4:, :rank]
    statistic = np.square(OLS(y[4:], x).fit().fittedvalues).sum() / (0.01 * 0.99)
    outcome = backtests.dynamic_quantile(exceptions, var, 0.99)
    assert (outcome.statistic, outcome.p_value) == approx((statistic, stats.chi2.sf(statistic, rank)))


def test_exceptions_that_bunch_fail_in_the_new_verdict_and_leave_the_released_one():
    frame = pd.DataFrame({"pnl": np.where(hits_on(range(400, 418, 3)), -2.0, 0.1), "var": 1.0})
    row = imported(frame, pnl="pnl", var=["var"]).tables["tests"].iloc[0]
    assert (row["verdict"], row["overall"], row["plus_factor"]) == ("holds", "clustered, predictable", 0.5)


def test_the_plus_factor_is_basels_and_only_for_a_year_at_99_percent():
    assert [backtests.plus_factor(hits, 250, 0.99) for hits in (4, 5, 7, 9, 10, 30)] == [0, 0.4, 0.65, 0.85, 1, 1]
    assert np.isnan([backtests.plus_factor(5, 200, 0.99), backtests.plus_factor(5, 250, 0.975)]).all()


@pytest.mark.parametrize(("noise", "scale", "zone"), [(0.2, 1, "green"), (0.85, 0.8, "amber"), (0.1, 0.4, "red")])
def test_the_attribution_test_agrees_with_scipy(noise, scale, zone):
    actual, other = np.random.default_rng(2).standard_normal((2, 300)).round(1)
    frame = pd.DataFrame({"HPL": actual, "RTPL": scale * (actual + noise * other)})
    row = imported(frame, hypothetical="HPL", risk_theoretical="RTPL").tables["attribution"]
    last = frame[-250:].T.to_numpy()
    assert row.iloc[0].tolist() == [250, approx(stats.spearmanr(*last)[0]), approx(stats.ks_2samp(*last)[0]), zone]


def test_one_close_pair_of_exceptions_does_not_fail_a_model():
    frame = pd.DataFrame({"pnl": np.where(hits_on([50, 53, 200], 250), -2.0, 0.1), "var": 1.0})
    row = imported(frame, pnl="pnl", var=["var"]).tables["tests"].iloc[0]
    assert row["dq_p"] < 0.001 < 0.02 < row["dq_simulated_p"] and row["overall"] == "holds"


def test_evenly_spaced_exceptions_are_not_called_clustered():
    frame = pd.DataFrame({"pnl": np.where(hits_on(range(100, 1001, 100), 1000), -2.0, 0.1), "var": 1.0})
    assert imported(frame, pnl="pnl", var=["var"]).tables["tests"].iloc[0]["overall"] == "too regular"
