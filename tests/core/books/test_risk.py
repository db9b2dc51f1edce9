import datetime
from functools import cache
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import cotail
from core.analyses.shared.conversion import as_book
from core.market import attribution, scenarios
from core.market.uncertainty import quantile_interval
from tests.core.books.support import HISTORICAL, POSITIONS, SETTINGS, market, quantlib_losses, run, study_of, var_and_es
from tests.support import warnings

LAST = {"estimation": {"rows": 200}, **HISTORICAL}
DESKS = {"Total": slice(6), "Equities": slice(2), "Equities / Two": slice(1, 2), "Options": slice(2, 4)}
TYPED = {"margin": {"family": "normal", "mu": 0, "sigma": 0.01}, "copulas": [{"family": "gaussian", "rho": 0.5}]}
FILTERED = {"detail": "filtered_historical", "filter": "garch"}


@cache
def past(rows=699):
    return quantlib_losses(POSITIONS, rows)


def test_desks_positions_and_dates_agree_with_a_quantlib_loop():
    result, losses = run(study_of(limits={"Options": 1000}), **LAST), past()[:, -200:]
    whole, desks = losses.sum(axis=0), result.tables["desks"].set_index("desk")
    worst = np.argsort(-whole)
    for desk, rows in DESKS.items():
        own, row = losses[rows].sum(axis=0), desks.loc[desk]
        assert row[["stand_alone_var", "stand_alone_es"]].tolist() == approx(var_and_es(own))
        assert (row["var"], row["es"]) == approx((own[worst[5]], own[worst[:5]].mean()))
        assert row["marginal_var"] == approx(var_and_es(whole)[0] - var_and_es(whole - own)[0])
    assert result.tables["positions"]["es"].to_numpy() == approx(losses[:, worst[:5]].mean(axis=1))
    assert result.tables["contributions"][["var", "es"]].sum().tolist() == approx(var_and_es(whole))
    assert desks["limit_use"]["Options"] == approx(desks["stand_alone_var"]["Options"] / 1000)
    assert "over its limit for Options" in warnings(result)
    days = market().index[-200:].strftime("%Y-%m-%d")
    assert result.tables["dates"]["date"].tolist() == days[worst[:6]].tolist()
    assert result.tables["window"].iloc[0].tolist() == [days[0], "2022-11-30", 200]


def test_a_window_never_moves_the_valuation_date():
    whole, days = past().sum(axis=0), market().index[1:]
    dated = run(study_of(), estimation={"start": "2021-01-01", "end": "2021-06-30"}, **HISTORICAL).tables["risk"]
    assert dated[["var", "es"]].iloc[0].tolist() == approx(var_and_es(whole[(days >= "2021") & (days <= "2021-06-30")]))
    shortfalls = np.array([var_and_es(whole[start : start + 120])[1] for start in range(len(whole) - 119)])
    latest = np.flatnonzero(shortfalls > shortfalls.max() * (1 - 1e-9))[-1]
    worst = run(study_of(), estimation={"worst": 120}, **HISTORICAL).tables
    assert worst["risk"]["es"][0] == approx(shortfalls.max())
    assert worst["window"]["first_date"][0] == days[latest].strftime("%Y-%m-%d")


def test_ten_days_of_one_year_need_overlapping_periods():
    study, ten = study_of([{"factor": "A", "amount": 1e6}]), {"estimation": {"rows": 250}, "horizon": 10, **HISTORICAL}
    with pytest.raises(cotail.InputError, match="25 periods cannot show") as refusal:
        run(study, **ten)
    tables, losses = (
        run(study, **ten, **refusal.value.remedies[0].changes).tables,
        -1e6 * market()["A"].pct_change(10)[-241:],
    )
    assert tables["risk"][["var", "es"]].iloc[0].tolist() == approx(var_and_es(losses))
    assert tables["dates"]["date"][0] == losses.idxmax().strftime("%Y-%m-%d")


def test_the_worst_window_follows_typed_positions_though_the_fit_is_cached():
    study, found = study_of(), []
    for amount in (1, -1):
        study.add_analysis(
            "a",
            "market_risk",
            data="market",
            variables=["A"],
            positions={"A": amount},
            estimation={"worst": 40},
            **HISTORICAL,
        )
        found.append(study.run()["a"].tables["risk"]["es"][0])
    moves = np.log(market()["A"]).diff()
    assert found == approx([-moves.min(), moves.max()])


@pytest.mark.parametrize("method", ["ewma", "normal"])
def test_normal_methods_share_out_by_covariance(method):
    losses, z = past()[:, -200:], stats.norm.ppf(0.975)
    weights = 0.9 ** np.arange(200)[::-1]
    moments = (losses * weights) @ losses.T / weights.sum() if method == "ewma" else np.cov(losses)
    means = losses.mean(axis=1) * (method == "normal")
    tables = run(study_of(), **LAST | {"detail": method, "decay": 0.9}).tables
    var = means.sum() + z * np.sqrt(moments.sum())
    assert tables["model_risk"]["var"][0] == approx(var)
    assert tables["positions"]["var"].to_numpy() == approx(means + z * moments.sum(axis=1) / np.sqrt(moments.sum()))
    assert tables["positions"]["stand_alone_var"].to_numpy() == approx(means + z * np.sqrt(np.diag(moments)))
    assert tables["positions"]["marginal_var"][0] == approx(var - means[1:].sum() - z * np.sqrt(moments[1:, 1:].sum()))


@pytest.mark.parametrize(
    "model",
    [
        {"detail": "gpd"},
        FILTERED,
        FILTERED | {"horizon": 3},
        {"copulas": ["student"], "margin": "student", "detail": None},
    ],
)
def test_contributions_add_up_under_every_sort_of_model(model):
    tables = run(study_of(), **HISTORICAL | model, scenarios=5000).tables
    whole = tables["model_risk"][["var", "es"]].iloc[0].tolist()
    top = tables["desks"].set_index("desk").loc[["Equities", "Options", "Rates"]]
    for parts in (top, tables["positions"], tables["contributions"]):
        assert np.isfinite(whole).all() and parts[["var", "es"]].sum().tolist() == approx(whole)


def test_simulated_figures_match_the_normal_formulas_whatever_is_kept_and_however_many_threads(monkeypatch):
    study = study_of(
        [{"name": name, "desk": name, "factor": name, "delta": delta} for name, delta in (("A", 300), ("B", 100))]
    )
    desks = run(study, **TYPED, levels=[0.99], scenarios=100_000).tables["desks"].set_index("desk")
    z, sd = stats.norm.ppf(0.99), np.sqrt(13)
    assert abs(desks["var"]["A"] - z * 10.5 / sd) < 4 * desks["var_se"]["A"]
    assert desks.loc["A", ["stand_alone_var", "marginal_var"]].tolist() == approx([3 * z, z * (sd - 1)], rel=0.02)
    monkeypatch.setattr(scenarios, "_MOST_KEPT", 0)
    monkeypatch.setattr(attribution, "MOST_TAIL_VALUES", 6000)
    again = study.run(threads=2)["a"]
    pd.testing.assert_frame_equal(again.tables["desks"].set_index("desk"), desks, check_exact=True)
    assert again.tables["positions"]["stand_alone_var"].isna().all() and "too many positions" in str(again.notices)


def test_model_risk_takes_in_the_methods_in_new_columns_only():
    tables = run(study_of(), copulas=["gaussian", "student"], references=True, levels=[0.975], scenarios=5000).tables
    risk, row = tables["risk"].set_index("model"), tables["model_risk"].iloc[0]
    copulas = risk[risk["standing"] == "plausible"]
    wider = pd.concat([copulas, risk.loc[["historical", "ewma"]]])
    assert (row["low"], row["high"], row["es_high"]) == (
        copulas["var"].min(),
        copulas["var"].max(),
        copulas["es"].max(),
    )
    assert (row["all_low"], row["all_es_high"], row["methods"]) == (wider["var"].min(), wider["es"].max(), len(wider))


def test_the_interval_of_a_historical_var_has_the_binomial_ranks():
    low, high = quantile_interval(np.arange(1.0, 501), 0.975, 0.9)
    below = stats.binom(500, 0.975)
    assert below.cdf(low - 1) <= 0.05 < below.cdf(low) and below.sf(high - 1) <= 0.05 < below.sf(high - 2)
    assert np.isnan(quantile_interval(np.arange(100.0), 0.99, 0.9)[1])
    row = run(study_of(), **LAST, uncertainty=True).tables["uncertainty"].iloc[0]
    assert row["var_low"] < var_and_es(past()[:, -200:].sum(axis=0))[0] < row["var_high"]


@pytest.mark.parametrize(
    "model", [LAST, HISTORICAL | {"estimation": {"worst": 120}}, {"copulas": ["gaussian"], "scenarios": 2000}]
)
@pytest.mark.parametrize(
    "trade", [{"factor": "A", "quantity": -30_000}, {"factor": "JPY", "quantity": 9000, "currency": "EUR"}]
)
def test_a_what_if_gives_the_figures_of_the_book_with_the_trades_in_it(model, trade):
    result = run(study_of(), **model, typed_trades=[trade])
    booked = run(study_of([*POSITIONS, {"currency": "USD"} | trade]), **model).tables["model_risk"]
    what_if = result.tables["what_if"]
    assert what_if[["var_after", "es_after"]].to_numpy() == approx(booked[["var", "es"]].to_numpy())
    assert what_if["es_before"].tolist() == result.tables["model_risk"]["es"].tolist()
    assert len(result.tables["positions"]) == len(POSITIONS) * len(what_if)


def test_the_change_is_split_by_shapleys_rule():
    earlier = [each | {"quantity": each["quantity"] * (1 + n % 3)} for n, each in enumerate(POSITIONS)]
    study, dates = study_of(), ("2022-06-30", "2022-11-30")
    study.add_book("before", positions=earlier, as_of=dates[0], **SETTINGS)
    change = run(study, **HISTORICAL, estimation={"rows": 120}, previous="before").tables["change"].set_index("cause")

    @cache
    def figures(new):
        positions = POSITIONS if "positions" in new else earlier
        return var_and_es(quantlib_losses(positions, 120, dates["market" in new], dates["window" in new]).sum(axis=0))

    causes = ("positions", "market", "window")
    for cause in causes:
        firsts = [frozenset(order[: order.index(cause)]) for order in permutations(causes)]
        expected = np.mean([figures(each | {cause}) - figures(each) for each in firsts], axis=0)
        assert change.loc[cause, ["var", "es"]].tolist() == approx(expected)
    assert change.loc["Total", "es"] == approx(change.loc[list(causes), "es"].sum())


def test_an_option_that_has_expired_since_does_not_stop_the_explanation():
    study = study_of(POSITIONS[:2])
    expired = POSITIONS[2] | {"maturity": datetime.date(2022, 11, 18)}
    study.add_book("before", positions=[*POSITIONS[:2], expired], as_of="2022-10-31", **SETTINGS)
    change = run(study, **LAST, previous="before").tables["change"]
    before = quantlib_losses([*POSITIONS[:2], expired], 200, "2022-10-31", "2022-10-31").sum(axis=0)
    assert change["es"].iloc[-1] == approx(var_and_es(past()[:2, -200:].sum(axis=0))[1] - var_and_es(before)[1])


@pytest.mark.parametrize(
    "typed", [{"gamma": {"A": -4e6}}, {"exact_revaluation": True}, {"units": "quantities", "simple_returns": True}]
)
def test_typed_positions_keep_their_figures_as_a_book(typed):
    study = study_of()
    study.add_analysis(
        "t",
        "market_risk",
        data="market",
        variables=["A", "Y5"],
        positions={"A": 1e4, "Y5": -3e3},
        **HISTORICAL,
        **typed,
    )
    book = as_book(study._study.analysis("t").settings, "Portfolio", study._study.datasets["market"])
    study.add_book("b", **book.written())
    assert run(study, **HISTORICAL).tables["risk"]["es"][0] == approx(study.results["t"].tables["risk"]["es"][0])


def test_a_book_is_saved_and_its_edits_outdate_what_rests_on_it(tmp_path):
    study = study_of(pd.DataFrame(POSITIONS))
    first = run(study, **LAST).tables["desks"]
    study.save(tmp_path / "s.cotail")
    again = cotail.open_study(tmp_path / "s.cotail")
    assert again.results["a"].current
    pd.testing.assert_frame_equal(again.run()["a"].tables["desks"], first)
    again.add_book("b", data="positions", limits={"Rates": 1.0}, **SETTINGS)
    assert not again.results["a"].current and again.run()["a"].tables["desks"]["limit"].max() == 1
    again.add_data("positions", pd.DataFrame(POSITIONS[:2]))
    assert not again.results["a"].current


def test_a_desk_is_backtested_between_dates_with_the_causes_of_its_exceptions():
    own, days = past()[2:4].sum(axis=0), market().index[1:]
    dates = {"start": "2021-06-01", "end": "2022-06-30"}
    tables = run(study_of(), "backtest", **HISTORICAL, window=200, desk="Options", **dates).tables
    rows = np.flatnonzero((days >= dates["start"]) & (days <= dates["end"]))
    var = np.array([var_and_es(own[row - 200 : row])[0] for row in rows])
    assert tables["forecasts"][["loss", "var"]].to_numpy() == approx(np.column_stack([own[rows], var]))
    assert tables["exceptions"]["date"].tolist() == days[rows[own[rows] > var]].strftime("%Y-%m-%d").tolist()
    assert len(tables["exceptions"]) and tables["exceptions"]["cause"].str.match(r"(A −|VOL \+).*in Options").all()


@pytest.mark.parametrize(
    "model",
    [{"detail": "ewma", "estimation": {"rows": 200}}, {"estimation": {"start": "2020-06-01", "end": "2021-05-31"}}],
)
def test_a_backtests_last_forecast_is_the_var_of_the_day_before(model):
    held = [{"factor": name, "amount": 1e6} for name in "AB"]
    forecasts = run(study_of(held), "backtest", **HISTORICAL | model, days=50).tables["forecasts"]
    risk = run(study_of(held, as_of="2022-11-29"), **HISTORICAL | model).tables["model_risk"]
    assert forecasts["var"].iloc[-1] == approx(risk["var"][0])


def test_a_stress_test_of_a_linear_book_agrees_with_typed_positions():
    asked = {"shocks": {"Fall": {"A": -0.05, "B": 0.02}}, "loss_regions": {"Bad": 4e4}, "loss": 6e4, "worst_period": 5}
    study = study_of([{"factor": "A", "amount": 1e6}, {"factor": "B", "amount": -4e5}])
    study.add_analysis(
        "t",
        "stress",
        data="market",
        variables=["A", "B"],
        positions={"A": 1e6, "B": -4e5},
        exact_revaluation=True,
        **asked,
    )
    book, typed = run(study, "stress", **asked).tables, study.results["t"].tables
    for key, column in (("shocks", "loss"), ("regions", "years"), ("reverse", "move"), ("worst", "move")):
        assert book[key][column].tolist() == approx(typed[key][column].tolist(), rel=1e-3), key


def test_a_loss_region_may_lie_on_both_sides():
    held = [{"factor": name, "gamma": -2e8} for name in "AB"]
    model = {"margin": TYPED["margin"], "copula": {"family": "gaussian", "rho": 0.0}}
    tables = run(study_of(held), "stress", **model, loss_regions={"Far": 1e5}, loss=1e5).tables
    assert tables["regions"]["probability"][0] == approx(stats.chi2.sf(10, 2), rel=0.01)
    assert np.square(tables["reverse"]["move"]).sum() == approx(1e-3)


@pytest.mark.parametrize("model", [LAST, {"copulas": ["gaussian"], "scenarios": 2000, "levels": [0.975]}])
def test_a_review_examines_an_analysis_of_a_book(model):
    study = study_of(POSITIONS[:3])
    run(study, **model)
    study.add_analysis("review", "review")
    findings = study.run(threads=1)["review"].tables["findings"].set_index("check")
    assert "not run" not in findings.loc[["gaps", "sensitivity", "backtest", "serial"], "grade"].tolist()
