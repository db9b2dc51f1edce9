"""Vines, moving correlation and short records through the script interface, on every page that takes them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import cotail
from core.analyses.copula_fit.through_time import path_chart
from core.base.progress import Progress
from core.copulas.dcc import DCC
from core.data.sample import Sample
from core.dependence.ranks import pseudo_observations
from core.fitting.goodness import KENDALL_GRID, kendall_distances
from tests.core.analyses.scenario_loss.support import COVARIANCE, NAMES, RHO, evaluated, linear_study, rows, said, typed
from tests.core.copulas.test_vines import edge
from tests.core.fitting.test_moving import TRUE, series, written_out
from tests.support import analyse

STANDARD = {"family": "normal", "mu": 0, "sigma": 1}
PARTIAL = (RHO[1, 2] - RHO[0, 1] * RHO[0, 2]) / np.sqrt((1 - RHO[0, 1] ** 2) * (1 - RHO[0, 2] ** 2))
PAIRS = [("A", "B", RHO[0, 1]), ("A", "C", RHO[0, 2]), ("B", "C", "A", PARTIAL)]
GAUSSIAN_VINE = {
    "family": "vine",
    "edges": [edge(*pair[:-1], family="gaussian", rho=float(pair[-1])) for pair in PAIRS],
}


def dated(values):
    dates = pd.bdate_range("2020-01-01", periods=len(values), name="Date")
    return pd.DataFrame(values, dates, list("ABCDEFGH"[: values.shape[1]]))


def test_the_table_of_correlations_follows_the_formulas_and_the_break_is_dated():
    rng = np.random.default_rng(1)
    parts = [rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 200) for rho in (-0.3, 0.8)]
    frame = dated(np.vstack(parts))
    result = analyse("copula_fit", frame, copulas=[{"family": "dcc", **TRUE}, "student"])
    table, path = result.tables["correlations"], written_out(stats.rankdata(frame, axis=0) / 401, **TRUE)[0]
    assert table["rho"].tolist() == approx(path[:-1, 0, 1]) and table["row"].tolist() == list(range(1, 401))
    assert table.iloc[0][["model", "date", "first", "second"]].tolist() == ["dcc", "2020-01-01", "A", "B"]
    found = result.tables["breaks"].iloc[0]
    assert found["row"] == approx(201, abs=8) and found["date"] == str(frame.index[int(found["row"]) - 1].date())
    assert f"The likeliest break is at {found['date']}" in result.tables["verdict"]["text"][1]
    fits = result.tables["fits"].set_index("model")
    assert fits["cv_loglik"]["dcc"] > fits["cv_loglik"]["student"] + 20 and "last 200 rows" in said(result)


def test_out_of_sample_a_vine_does_not_win_by_its_size():
    draws = cotail.copula({"family": "clayton", "theta": 1}, "ABCD").sample(120, np.random.default_rng(1))
    vine = {"family": "vine", "criterion": "loglik", "families": ["gaussian", "clayton", "gumbel"]}
    result = analyse("copula_fit", dated(stats.norm.ppf(draws)), copulas=[vine, "clayton"], rank_by="cv_loglik")
    fits, pairs = result.tables["fits"].set_index("model"), result.tables["vine"]
    assert fits.index[0] == "clayton" and fits["loglik"].idxmax() == "vine"
    assert pairs["tree"].tolist() == [1, 1, 1, 2, 2, 3] and pairs["given"].str.len().tolist() == [0, 0, 0, 1, 1, 4]


def test_more_variables_than_rows_are_fitted_and_simulated():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.standard_normal((60, 80)) + rng.standard_normal((60, 1))).add_prefix("S")
    held = {"positions": dict.fromkeys(frame, 1), "margin": STANDARD, "levels": [0.95], "scenarios": 20_000}
    copulas = [{"family": "gaussian", "factors": 1}, {"family": "gaussian", "name": "shrunk", "shrinkage": "auto"}]
    risk = analyse("market_risk", frame, copulas=copulas, **held).tables["risk"]
    x = stats.norm.ppf((stats.rankdata(frame, axis=0) - 0.5) / 60)
    # The sum's variance is that of one common correlation: the likeliest for the factor, and the mean when shrunk.
    grid = np.linspace(0.3, 0.7, 41)
    heights = [stats.multivariate_normal(cov=rho + (1 - rho) * np.eye(80)).logpdf(x).sum() for rho in grid]
    variances = np.array([80 + 80 * 79 * grid[np.argmax(heights)], np.corrcoef(x.T).sum()])
    assert risk["var"].tolist() == approx(stats.norm.ppf(0.95) * np.sqrt(variances), rel=0.03)


def test_the_distances_between_kendall_functions():
    found = kendall_distances(KENDALL_GRID**2, KENDALL_GRID)
    # ∫ (t − t²)² = 1/30, the widest gap is ¼, and ∫ √(2t) = 2√2/3.
    assert found == approx((1 / 30, 0.25, np.sqrt(1 - 2 * np.sqrt(2) / 3)), rel=0.02)


def test_market_risk_under_a_vine_of_gaussian_pairs_is_normal():
    held = np.array([1.0, -2.0, 1.5])
    settings = {"variables": NAMES, "positions": dict(zip(NAMES, held, strict=True)), "levels": [0.99]}
    risk = analyse("market_risk", copulas=[GAUSSIAN_VINE], margin=STANDARD, **settings).tables["risk"].iloc[0]
    assert risk["var"] == approx(stats.norm.ppf(0.99) * np.sqrt(held @ RHO @ held), abs=4 * risk["var_se"])


def test_todays_var_and_every_day_of_a_backtest_use_that_days_correlation():
    frame, held = dated(series(330)), {"positions": {"A": 1, "B": -1}, "levels": [0.95], "scenarios": 40_000}
    held |= {"copulas": [{"family": "dcc", **TRUE}], "margin": {"family": "student", "mu": 0, "sigma": 1, "nu": 6}}

    def wanted(rows):
        rho = written_out(stats.rankdata(rows, axis=0) / (len(rows) + 1), **TRUE)[0][-1, 0, 1]
        return stats.t(6).ppf(0.95) * np.sqrt(2 - 2 * rho)

    risk = analyse("market_risk", frame, **held).tables["risk"].iloc[0]
    assert risk["var"] == approx(wanted(frame), abs=4 * risk["var_se"])
    days = analyse("backtest", frame, window=300, refit=30, **held).tables["forecasts"]["var"]
    exact = [wanted(frame[: 300 + day]) for day in (0, 9, 19, 29)]
    assert days[[0, 9, 19, 29]].tolist() == approx(exact, rel=0.03) and np.ptp(exact) > 0.1 * exact[0]


def test_a_scenario_is_filled_in_from_a_vine_and_an_area_says_what_it_lacks():
    area = {"variables": ["B", "C"], "corners": [[-1, -1], [-5, -1], [-5, -3]]}
    study = linear_study(s={"moves": {"B": -4.0, "C": 0.5}}, area={"area": area})
    result = evaluated(study, **typed() | {"copula": GAUSSIAN_VINE, "scenarios": 20_000})
    median = COVARIANCE[0, 1:] @ np.linalg.solve(COVARIANCE[1:, 1:], [-4.0, 0.5])
    assert rows(result, "moves", "s")["move"].iloc[0] == approx(median, abs=0.04)
    assert "filled-in moves are simulated" in said(result) and "only if its first tree joins them" in said(result)


@pytest.mark.parametrize(
    ("kind", "copula", "words"),
    [("stress", "vine", "can only simulate"), ("basket", "dcc", "day to day"), ("operational", "dcc", "day to day")],
)
def test_a_page_that_cannot_use_one_says_so(kind, copula, words):
    with pytest.raises(cotail.InputError, match=words):
        analyse(kind, copula=copula)


@pytest.mark.parametrize("copula", ["vine", "dcc"])
def test_copies_and_constants_are_named(copula):
    frame = dated(series(150))
    with pytest.raises(cotail.InputError, match="A and C rank their rows alike"):
        analyse("copula_fit", frame.assign(C=2 * frame["A"]), copulas=[copula])
    with pytest.raises(cotail.InputError, match=r"C.* constant"):
        analyse("copula_fit", frame.assign(C=0.5), copulas=[copula])


def test_the_conditional_mean_given_two_variables_is_that_of_the_lognormal():
    lognormal, given = {"family": "lognormal", "mu": 0, "sigma": 1}, {"A": -2.0, "B": 1.0}
    model = {"copula": {"family": "gaussian", "rho": RHO.tolist()}, "margin": STANDARD, "margins": {"C": lognormal}}
    table = analyse("stress", variables=NAMES, given=given, **model).tables["conditional"]
    gain = np.linalg.solve(RHO[:2, :2], RHO[2, :2])
    assert table["mean"][0] == approx(np.exp(gain @ [-2, 1] + (1 - gain @ RHO[2, :2]) / 2), rel=1e-3)


def test_order_statistics_are_those_of_sorted_draws_from_the_fitted_tail():
    rng = np.random.default_rng(1)
    result = analyse("tail_fit", dated(rng.standard_t(4, (2000, 1))), side="upper", threshold=1.5, span=100)
    table, values = result.tables["order_statistics"], result.tables["parameters"].set_index("name")["estimate"]
    share = result.tables["fits"].set_index("side")["count"]["upper"] / 2000
    chances = np.sort(rng.random((20_000, 100)), axis=1)[:, :3]
    drawn = 1.5 + stats.genpareto(values["xi"], scale=values["sigma"]).isf(np.minimum(chances / share, 1))
    wanted = np.quantile(drawn, [0.5, 0.025, 0.975], axis=0).T
    assert table[["median", "low", "high"]][:3].to_numpy() == approx(wanted, rel=0.03)
    assert np.isnan(table["low"][9])


SHRUNK = {"family": "gaussian", "name": "Shrunk", "shrinkage": "auto"}
QUICK = {"margin": STANDARD, "levels": [0.99], "scenarios": 10_000}


def normal_rows(rho, count):
    return np.random.default_rng(1).multivariate_normal(np.zeros(len(rho)), rho, count)


def test_a_shrunk_copula_wins_or_loses_the_headline_on_held_out_rows():
    rho = 0.3 + np.kron(np.eye(2), np.full((4, 4), 0.3)) + 0.4 * np.eye(8)
    frame, held = dated(normal_rows(rho, 250)), np.repeat([1.0, -1.0], 4)
    settings = QUICK | {"positions": dict(zip(frame, held, strict=True))}
    for loser, winner in (("clayton", SHRUNK), (SHRUNK | {"shrinkage": 1}, "gaussian")):
        tables = analyse("market_risk", frame, copulas=[loser, winner], **settings).tables
        assert tables["risk"]["standing"].tolist() == ["rejected", "plausible"]
        assert tables["model_risk"]["var"][0] == approx(stats.norm.ppf(0.99) * np.sqrt(held @ rho @ held), rel=0.1)
    short = analyse("market_risk", frame[:22], copulas=["clayton", SHRUNK], **settings)
    assert "Shrunk could not be judged against the other copulas" in said(short)


def test_a_hedge_that_shrinkage_has_loosened_is_named():
    x = normal_rows(0.36 + 0.64 * np.eye(8), 250)
    x[:, 1] = 0.98 * x[:, 0] + 0.2 * np.random.default_rng(2).standard_normal(250)
    hedged, other = (
        said(analyse("market_risk", dated(x), variables=list("ABCDEFGH"), copulas=[SHRUNK], positions=held, **QUICK))
        for held in ({"A": 1, "B": -1}, {"A": 1, "C": -1})
    )
    assert "moved the correlation of A and B from 0.97" in hedged and "shrinkage has moved" not in other


def test_the_mean_correlation_does_not_cancel_and_a_still_one_looks_flat():
    signs = np.array([1, 1, 1, -1])
    rho = (0.6 + 0.4 * np.eye(4)) * np.outer(signs, signs)
    x, still = normal_rows(rho, 60), {"a": 0.001, "b": 0.5, "nu": 8, "rho": rho.tolist()}
    result = analyse("copula_fit", dated(x), copulas=[{"family": "dcc", **still}])
    assert "mean correlation at 0.60, against 0.60" in " ".join(result.tables["verdict"]["text"])
    sample = Sample(tuple("ABCD"), x, None, ("none",) * 4)
    chart = path_chart(DCC(4, **still), sample, pseudo_observations(x), None, Progress())
    assert chart.layers[0].y == approx(0.6, abs=0.01) and chart.y.range == approx((0.5, 0.7), abs=0.01)


def test_the_tail_score_is_the_same_with_a_variable_turned_round():
    x = normal_rows(0.7 + 0.3 * np.eye(3), 200)
    plain, turned = (
        analyse("copula_fit", dated(x * [1, sign, 1]), copulas=["gaussian"]).tables["fits"]["cv_tail"][0]
        for sign in (1, -1)
    )
    assert turned == approx(plain, rel=1e-4) and plain > 5


def test_a_moving_correlation_is_held_to_its_record_day_by_day():
    x = np.vstack([normal_rows([[1, rho], [rho, 1]], count) for rho, count in ((0.0, 400), (0.95, 100))])
    held = QUICK | {"copulas": [{"family": "dcc", "a": 0.05, "b": 0.94, "nu": 30}], "positions": {"A": 1, "B": -1}}
    result = analyse("market_risk", dated(x), **held)
    assert (x[:, 1] - x[:, 0] > result.tables["risk"]["var"][0]).sum() > 30
    assert "does not fit its own data" not in said(result)
    assert "does not fit its own data" in said(analyse("market_risk", dated(2 * x), **held))


def test_a_vine_doubts_the_signs_that_its_gaussian_twin_does_and_says_when_its_draws_run_out():
    sigma = np.sqrt(np.diag(COVARIANCE))
    moves = {"odd": [-3.2, 3.2], "usual": [-3.2, -3.2], "far": [-6.0, -6.0, 6.0]}
    study = linear_study(
        **{key: {"moves": dict(zip(NAMES, z * sigma[: len(z)], strict=False))} for key, z in moves.items()}
    )
    vine, twin = (
        evaluated(study, **typed() | more | {"scenarios": 20_000}) for more in ({"copula": GAUSSIAN_VINE}, {})
    )
    doubts = [[each["text"] for each in result.notices if "Check the signs" in each["text"]] for result in (vine, twin)]
    assert doubts[0] == doubts[1] and len(doubts[0]) == 1 and doubts[0][0].startswith('"odd"')
    assert np.isinf(rows(vine, "losses", "far")["years"].iloc[0])
    assert "The draws ran out before the loss of" in said(vine) and "draws ran out" not in said(twin)


def test_factor_and_shrunk_fits_of_21_variables_are_cross_validated():
    frame = pd.DataFrame(normal_rows(0.4 + 0.6 * np.eye(21), 40)).add_prefix("S")
    fits = analyse("copula_fit", frame, copulas=[{"family": "gaussian", "factors": 1}, SHRUNK]).tables["fits"]
    assert (fits["cv_loglik"] > 0).all()


def test_no_copula_is_best_when_its_only_rival_was_not_scored():
    frame, vine = dated(normal_rows([[1, 0.7], [0.7, 1]], 35)), {"family": "vine", "families": ["frank"]}
    alone, among = (
        analyse("copula_fit", frame, copulas=[vine, *others], rank_by="cv_loglik").tables["verdict"]["text"][0]
        for others in (["gaussian"], ["gaussian", "clayton"])
    )
    assert alone.startswith("No ranking") and among.endswith("That leaves out Vine, which could not be scored.")


def test_market_risk_names_copies_and_the_pair_that_stopped_at_a_limit():
    frame, held = dated(normal_rows([[1, 0.7], [0.7, 1]], 120)), QUICK | {"positions": {"A": 1, "B": 1}}
    copied = frame.assign(B=frame["A"])
    words = said(analyse("market_risk", copied, copulas=["vine", "dcc", SHRUNK], **held))
    assert words.count("could not be fitted. A and B rank their rows alike") == 2
    vine = {"family": "vine", "edges": [edge("A", "B", family="clayton", rotation=90)]}
    assert "its family's parameters: (A, B)." in said(analyse("market_risk", frame, copulas=[vine], **held))
