import datetime

import numpy as np
import pytest
from pytest import approx

import cotail
from tests.core.analyses.scenario_loss.support import evaluated, rows, said
from tests.core.books.support import POSITIONS, TENORS, market, quantlib_values, run, study_of

FIRST, LAST = datetime.date(2021, 3, 1), datetime.date(2021, 3, 15)
QUICK = {"copula": "gaussian", "margin": "normal", "scenarios": 10_000}


def replayed(start, end):
    today, ratio = market().iloc[-1], end / start
    moved = today * ratio
    moved[list(TENORS)] = (today + end - start)[list(TENORS)]
    return quantlib_values(POSITIONS, today) - quantlib_values(POSITIONS, moved)


def with_scenarios(prices=None, positions=POSITIONS, **scenarios):
    study = study_of(positions, prices)
    for name, settings in scenarios.items():
        study.add_scenario(name, **settings)
    return study


def test_a_replay_agrees_with_quantlib_and_its_parts_add_up():
    result = evaluated(with_scenarios(s={"from_": FIRST, "to": LAST}), **QUICK)
    true = replayed(market().loc[str(FIRST)], market().loc[str(LAST)])
    assert rows(result, "positions", "s")["loss"].tolist() == approx(true, rel=1e-7)
    assert rows(result, "desks", "s").set_index("desk")["loss"]["Options"] == approx(true[2:4].sum(), rel=1e-7)
    assert rows(result, "moves", "s")["loss"].sum() == approx(true.sum(), rel=1e-7)
    assert result.tables["losses"]["horizon"][0] == 10 and set(result.tables["moves"]["source"]) == {"history"}


def test_the_worst_episodes_share_no_move_and_count_as_seen():
    prices = market(160)
    shares = [{"factor": "B", "quantity": 1000, "currency": "EUR"}]
    losses = 40_000 * (1 - prices["B"].shift(-5) / prices["B"]).dropna()
    left, starts = losses.to_numpy().copy(), []
    for _ in range(3):
        starts.append(at := int(left.argmax()))
        left[max(at - 4, 0) : at + 5] = -np.inf
    dates = {"from_": prices.index[starts[0]].date(), "to": prices.index[starts[0] + 5].date()}
    result = evaluated(with_scenarios(prices, shares, s=dates), **QUICK, episodes={"horizon": 5, "count": 3})
    assert result.tables["episodes"]["from"].tolist() == [str(each.date()) for each in losses.index[starts]]
    assert result.tables["episodes"]["loss"].tolist() == approx(losses.iloc[starts].tolist())
    assert result.tables["losses"]["seen"][0] == 1


def test_a_factor_with_no_history_takes_its_proxy_or_is_named():
    prices = market()
    prices.loc[:"2021-06-01", "B"] = np.nan
    dates = {"from_": FIRST, "to": LAST}
    result = evaluated(with_scenarios(prices, bare=dates, proxied=dates | {"proxies": {"B": "A"}}), **QUICK)
    bare, proxied = (rows(result, "moves", name).set_index("variable") for name in ("bare", "proxied"))
    assert (bare["source"]["B"], proxied["source"]["B"]) == ("conditional", "proxy")
    assert proxied["move"]["B"] == approx(np.log(prices["A"][str(LAST)] / prices["A"][str(FIRST)]))
    assert '"bare": There is no history then and no proxy for B' in said(result)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"from_": datetime.date(1990, 1, 1), "to": LAST}, "1990"),
        ({"from_": FIRST, "to": datetime.date(2030, 1, 1)}, "2030"),
        ({"from_": LAST, "to": FIRST}, "2021-03"),
        ({"from_": FIRST}, "last date"),
        ({"moves": {"Z": 0.1}}, "Z"),
        ({"moves": {"A": 0.1, "a": -0.1}}, "contradict"),
        ({"area": {"variables": ["A", "B"], "corners": [[0, 0], [1, 1], [2, 2]]}}, "area"),
    ],
)
def test_a_fault_stays_beside_its_scenario(bad, cause):
    losses = evaluated(with_scenarios(bad=bad, good={"moves": {"A": -0.02}}), **QUICK).tables["losses"]
    assert np.isnan(losses["loss"][0]) and cause in losses["problem"][0] and losses["loss"][1] > 0


def test_a_sold_straddle_loses_in_two_opposite_ways():
    straddle = [
        POSITIONS[3] | {"type": kind, "strike": 103, "quantity": -9000, "currency": "EUR"} for kind in ("call", "put")
    ]
    tables = evaluated(with_scenarios(None, straddle), **QUICK | {"scenarios": 50_000}, reverse={"loss": 1500.0}).tables
    ways = tables["way_moves"].query("variable == 'A' and way != 'Typical'")["move"]
    assert len(ways) == 2 and ways.min() < -0.02 and ways.max() > 0.02


def test_a_dated_scenario_of_a_stress_test_follows_the_horizon():
    study, prices = study_of(), market()
    for horizon in (1, 10):
        asked = {"horizon": horizon, "shocks": {"s": {}}, "shock_dates": {"s": str(LAST)}, "variables": ["A", "B"]}
        found = run(study, "stress", copula="gaussian", margin="normal", **asked).tables["shocks"]
        true = replayed(prices.shift(horizon).loc[str(LAST)], prices.loc[str(LAST)])
        assert found["book_loss"][0] == approx(true.sum(), rel=1e-7)


def test_words_outdate_nothing_and_moves_do(tmp_path):
    asked = {"moves": {"A": -0.02}, "credit": {"pd_multiplier": 2.0}, "operational": {"loss": 5e6}}
    study = with_scenarios(s=asked)
    evaluated(study, **QUICK)
    study.add_scenario("s", **asked, decision="Hedge", actions=[{"text": "Sell", "owner": "Desk", "due": LAST}])
    study.save(tmp_path / "s.cotail")
    again = cotail.open_study(tmp_path / "s.cotail")
    assert again.results["a"].current
    again.add_scenario("another", moves={"B": 0.02})
    assert not again.results["a"].current
