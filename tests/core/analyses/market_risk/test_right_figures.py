"""Market figures that are known by hand, in set-ups that could mislead."""

import numpy as np
import pytest
from scipy import stats

from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.shared.holdings import with_variables
from core.analyses.stress import edits
from core.analyses.stress.settings import StressSettings
from tests.support import analyse, price_frame, warnings

LOGS, QUICK = {"transform": "log_return"}, {"copulas": ["gaussian"], "levels": [0.99], "scenarios": 20_000}
NORMAL = {"family": "normal", "mu": 0.0, "sigma": 0.01}


def test_one_series_has_a_var_and_a_backtest():
    frame = price_frame(names="A")
    risk = analyse("market_risk", frame, LOGS, positions={"A": 1e6}, margin=NORMAL, **QUICK).tables["risk"].iloc[0]
    assert (
        risk["var"] == pytest.approx(1e4 * stats.norm.ppf(0.99), abs=4 * risk["var_se"])
        and risk["standing"] == "plausible"
    )
    assert (
        analyse("backtest", frame, LOGS, positions={"A": 1e6}, window=300, refit=300).tables["tests"]["days"][0] == 299
    )


def test_the_gev_blocks_end_with_the_data():
    frame = price_frame(608)
    frame.iloc[-2:, 0] *= 0.92
    risk = analyse("market_risk", frame, LOGS, positions={"A": 1}, references=True, block=10, **QUICK).tables["risk"]
    maxima = -np.diff(np.log(frame["A"]))[7:].reshape(-1, 10).min(axis=1)
    distribution = stats.genextreme(*stats.genextreme.fit(100 * maxima))
    assert risk.set_index("model")["var"]["gev"] == pytest.approx(distribution.ppf(0.99**10) / 100, rel=1e-3)


@pytest.mark.parametrize("horizon", [1, 30])
def test_a_long_position_loses_no_more_than_it_is_worth(horizon):
    heavy = {"family": "student", "mu": 0.0, "sigma": 0.4, "nu": 2.0}
    result = analyse(
        "market_risk",
        price_frame(),
        {"transform": "simple_return"},
        positions={"A": 1e6},
        margin=heavy,
        horizon=horizon,
        **QUICK,
    )
    assert result.tables["risk"][["var", "es"]].iloc[0].tolist() == pytest.approx([1e6, 1e6])
    assert result.tables["contributions"]["stand_alone_var"][0] == pytest.approx(1e6)


def test_a_model_that_its_own_record_belies_is_named():
    held = {"positions": {"A": 1, "B": 1}, "levels": [0.975]}
    apart = [{"family": "gaussian", "rho": -0.5}]
    assert "own data" in warnings(analyse("market_risk", price_frame(), LOGS, copulas=apart, **held))
    assert "own data" not in warnings(analyse("market_risk", price_frame(), LOGS, **held))
    assert "not fit the data" in warnings(analyse("stress", price_frame(), LOGS, margin=NORMAL | {"sigma": 0.004}))


@pytest.mark.parametrize(
    "reading", [{"shift": {"A": 2}}, {"shift": {"B": -1}}, {"shift": {"A": 1}, "sampling": "weekly"}]
)
def test_quantities_are_valued_at_the_last_price_whatever_the_shift(reading):
    frame = price_frame()
    result = analyse("market_risk", frame, LOGS | reading, positions={"A": 10, "B": 10}, units="quantities", **QUICK)
    np.testing.assert_allclose(result.tables["contributions"]["amount"], 10 * frame.iloc[-1])


def test_an_old_valuation_date_is_named():
    held = {"positions": {"A": 10}, "units": "quantities", **QUICK}
    assert "valuation date is 2011-06-30" in warnings(
        analyse("market_risk", price_frame(), LOGS | {"end": "2011-06-30"}, **held)
    )
    assert "valuation" not in warnings(analyse("market_risk", price_frame(), LOGS, **held))


def test_returns_with_no_transform_are_neither_revalued_nor_compounded_in_silence():
    returns = np.log(price_frame()).diff()[1:]
    text = warnings(analyse("market_risk", returns, positions={"A": 1}, exact_revaluation=True, horizon=10, **QUICK))
    assert "exact_revaluation" in text and "compound" in text
    assert "exact_revaluation" in warnings(analyse("stress", returns, positions={"A": 1}, exact_revaluation=True))


RHO = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
MIXTURE = {"family": "mixture", "components": [{"family": "gaussian", "rho": RHO, "weight": 0.5}, "clayton"]}


@pytest.mark.parametrize(
    ("typed", "key", "kept"),
    [
        ({"family": "student", "rho": RHO}, "rho", [[1, 0.3], [0.3, 1]]),
        ({"family": "mm1", "delta": [1.1, 1.2, 1.3]}, "delta", [1.3]),
        ({"family": "mm1", "p": [0.1, 0.2, 0.3]}, "p", [0.3, 0.2]),
        (
            MIXTURE,
            "components",
            [{"family": "gaussian", "rho": [[1, 0.3], [0.3, 1]], "weight": 0.5}, {"family": "clayton"}],
        ),
    ],
)
def test_typed_values_stay_with_their_variables(typed, key, kept):
    common = {"data": "d", "variables": ["A", "B", "C"]}
    market, stress = (
        MarketRiskSettings.read({**common, "copulas": [typed]}),
        StressSettings.read({**common, "copula": typed}),
    )
    assert with_variables(market, ("C", "B")).copulas[0].values[key] == kept
    assert edits.with_variables(stress, ("C", "B")).copula.values[key] == kept
    for part in (
        with_variables(market, ("A", "C", "D")).copulas[0],
        edits.with_variables(stress, ("A", "C", "D")).copula,
    ):
        assert "0.3" not in str(part.values) and "1.3" not in str(part.values)


def test_a_group_loses_the_variables_that_go():
    groups = [{"members": [0, 1], "theta": 2}, {"members": ["C", "D"], "theta": 3}]
    stress = StressSettings.read(
        {"data": "d", "variables": [*"ABCD"], "copula": {"family": "nested_gumbel", "groups": groups}}
    )
    assert edits.with_variables(stress, ("B", "C", "D")).copula.values["groups"] == groups[1:]
