import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from core.base.errors import InputError
from core.base.progress import Progress
from core.extremes.periods import cluster_peaks, how_often, how_often_between
from core.extremes.profile import return_level_intervals
from core.extremes.tails import BlockTail, ThresholdTail, fit_exceedances, fit_maxima, stability
from core.extremes.units import Unit
from core.fitting.margin_fit import MarginFit
from core.margins.extreme import GEV, GPD
from tests.core.results import row, said
from tests.core.stress.studies import PUBLISHED, index_returns, reference, run, simulated
from tests.support import shared


@pytest.mark.parametrize("name", ["DAX", "SMI", "CAC", "FTSE"])
def test_gev_matches_r(name):
    known = reference(f"eu_gev_{name.lower()}")["values"]
    result = run("tail_fit", index_returns(), variables=[name], block=22)
    table, fit = result.tables["parameters"], row(result, "fits", side="lower")
    assert table["estimate"] == pytest.approx([known["mu"], known["sigma"], known["xi"]], abs=5e-4)
    assert table["std_error"] == pytest.approx(known["se"], rel=0.02)
    assert (fit["count"], fit["loglik"]) == (84, pytest.approx(known["loglik"], abs=0.002))


def test_gpd_matches_r():
    case = reference("danish_gpd_10")
    known, losses = case["values"], pd.read_csv(shared("data/danish.csv"))[["Total"]]
    result = run("tail_fit", losses, side="upper", threshold=10.0, levels=case["levels"])
    assert result.tables["parameters"]["estimate"] == pytest.approx([known["beta"], known["xi"]], rel=1e-3)
    assert result.tables["parameters"]["std_error"] == pytest.approx(known["se"], rel=0.02)
    assert result.tables["risk"]["var"] == pytest.approx(known["var"], rel=0.003)
    assert result.tables["risk"]["es"] == pytest.approx(known["es"], rel=0.005)
    assert set(result.tables["risk_scales"]["position"]) == {"short"}


@pytest.mark.parametrize("name", [name for name in PUBLISHED if name.startswith("gev-risk-scales")])
def test_published_risk_scales(name):
    given = PUBLISHED[name]["inputs"]
    distributions = [GEV(mu=m, sigma=s, xi=x) for m, s, x in zip(given["mu"], given["sigma"], given["xi"], strict=True)]
    levels = [
        BlockTail(MarginFit(distribution), np.empty(0), 250 / 44, 44).return_level(np.array(given["years"]))
        for distribution in distributions
    ]
    assert 100 * given["sign"] * np.array(levels).T == pytest.approx(np.array(PUBLISHED[name]["recomputed"]), rel=1e-6)


def test_a_return_level_needs_the_rate_of_events():
    tail = ThresholdTail(MarginFit(GPD(sigma=2.0, xi=0.2)), np.ones(50), 5.0, 10.0, 0.02)
    assert tail.return_level(np.array([100.0])) == pytest.approx(34.657, abs=1e-3)
    assert np.isnan([(risk := tail.losses.risk(0.95)).var, risk.es]).all()


@pytest.mark.parametrize("xi", [-0.2, 0.0, 0.3])
def test_var_and_es_of_one_row_follow_from_the_gev(xi):
    tail = BlockTail(MarginFit(GEV(mu=1.0, sigma=0.5, xi=xi)), np.empty(0), 12.0, 22)

    def quantile(p):
        return stats.genextreme.ppf(p**22, -xi, 1.0, 0.5)

    risk = tail.losses.risk(0.99)
    assert (risk.var, risk.es) == pytest.approx((quantile(0.99), integrate.quad(quantile, 0.99, 1)[0] / 0.01), rel=1e-6)


@pytest.mark.parametrize("blocks", [True, False])
def test_interval_ends_lie_where_scipys_profile_likelihood_drops_by_half_chi_square(blocks):
    x = stats.genextreme.rvs(-0.25, 2.0, 1.0, 60 if blocks else 400, random_state=3)
    tail = fit_maxima(x, 12.0, 21, "X", Progress()) if blocks else fit_exceedances(x, 4.0, 0, 40.0, "X", Progress())

    def depth(free, level):
        if blocks:
            mu = level - stats.genextreme.ppf(1 - 1 / 600, -free[1], 0.0, np.exp(free[0]))
            return -stats.genextreme.logpdf(x, -free[1], mu, np.exp(free[0])).sum()
        count = len(tail.peaks) * np.exp(free[0])
        sigma = (level - 4.0) / stats.genpareto.isf(1 / (5 * count), free[1])
        return -stats.genpareto.logpdf(tail.peaks - 4.0, free[1], 0, sigma).sum() - stats.poisson.logpmf(
            len(tail.peaks), count
        )

    def profile(level):
        return optimize.minimize(depth, [0.01, 0.3], (level,), "Nelder-Mead", options={"xatol": 1e-3}).fun

    years = np.array([50.0])
    best = profile(tail.return_level(years)[0])
    for end in return_level_intervals(tail, years, 0.95, Progress()):
        assert profile(end[0]) - best == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=0.01)


def test_the_stability_plot_holds_the_fits_at_each_threshold():
    x = stats.t.rvs(3, size=1500, random_state=1)
    curves = stability(x, 0, Progress())
    excess = x[x > curves.thresholds[12]] - curves.thresholds[12]
    assert curves.xi[12, 0] == pytest.approx(stats.genpareto.fit(excess, floc=0)[0], abs=2e-3)
    assert curves.mean_excess[12, 0] == pytest.approx(excess.mean())


def test_declustering_keeps_the_peak_of_each_run():
    x = np.array([5, 0, 7, 0, 0, 6, 8, 0, 0, 0, 2.0])
    assert [cluster_peaks(x, 1.0, run).tolist() for run in (0, 1, 2, 3)] == [
        [5, 7, 6, 8, 2],
        [5, 7, 8, 2],
        [7, 8, 2],
        [8, 2],
    ]


@pytest.mark.parametrize(("block", "period"), [("month", "M"), ("quarter", "Q"), ("year", "Y")])
def test_calendar_blocks_leave_out_the_broken_ends(block, period):
    frame = simulated(3510, "A")
    maxima = (-frame["A"]).groupby(frame.index.to_period(period)).max()[1:-1]
    result = run("tail_fit", frame, block=block)
    xi, mu, sigma = result.tables["parameters"]["estimate"][[2, 0, 1]]
    fit = row(result, "fits", side="lower")
    assert (fit["count"], fit["per_year"]) == (len(maxima), {"M": 12, "Q": 4, "Y": 1}[period])
    assert fit["loglik"] == pytest.approx(stats.genextreme.logpdf(maxima, -xi, mu, sigma).sum())
    assert {"GEV", "Gaussian returns", "Student returns"} <= {layer.name for layer in result.charts["density:A"].layers}


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ({"block": 100}, "5 whole blocks"),
        ({"threshold": 0.5}, "leaves 0 exceedances"),
        ({"block": 22, "threshold": 0.01}, "not both"),
        ({"block": "week"}, '"month", "quarter" or "year"'),
    ],
)
def test_bad_input_is_named(written, words):
    with pytest.raises(InputError, match=words):
        run("tail_fit", simulated(500, "A"), **written)


def test_a_likelihood_with_no_maximum_is_said():
    result = run("tail_fit", pd.DataFrame({"X": [0.0] * 90 + list(range(1, 11))}), side="upper", threshold=0.0)
    assert "no maximum" in said(result) and np.isnan(result.tables["risk_scales"]["low"]).all()


def test_words_and_units():
    assert [how_often(y) for y in (0.25, 1.0, 3.14, 37.4, 2149, 2.78e6, np.inf)] == [
        "4 times a year", "once a year", "once in 3.1 years", "once in 37 years", "once in 2,100 years",
        "once in 2.8 million years", "never",
    ]  # fmt: skip
    assert how_often_between(21, 80) == "once in 21 to 80 years"
    price, rate = Unit("log_return"), Unit("basis_points")
    assert price.read("-20") == price.read("−20%") == pytest.approx(np.log(0.8)) and price.text(np.log(0.8)) == "−20%"
    assert [rate.read(text) for text in ("150", "150 bp", "1.5%")] == pytest.approx([1.5] * 3)
    with pytest.raises(InputError, match="cannot fall by 100%"):
        price.read("-100%")
