"""The estimator study against asymptotic theory."""

import math

import numpy as np
import pytest
from scipy import stats

from core.analyses.estimator_study.evaluate import performance
from core.base.errors import InputError
from core.base.progress import Progress
from core.study.running import run_analysis
from core.study.schema import read_analysis
from core.study.study import Study

NORMAL = {"family": "normal", "mu": 0.0, "sigma": 1.0}


def run(threads=1, **written):
    usual = {"kind": "estimator_study", "sizes": [100], "replicates": 10, "margin": NORMAL, "wrong_margins": []}
    analysis = read_analysis("a", usual | written)
    return run_analysis(Study((analysis,)), analysis, Progress(threads=threads))


def by_estimator(result):
    return {row["estimator"]: row for row in result.tables["estimators"].rows()}


def test_with_right_margins_all_three_reach_the_variance_of_a_normal_correlation():
    """Var = (1 − ρ²)²/n, for CML too (Klaassen and Wellner 1997)."""
    result = run(sizes=[400], replicates=50)
    assert list(by_estimator(result)) == ["cml", "ml", "ifm"] and "no estimator" in result.headline
    for row in by_estimator(result).values():
        assert abs(row["bias"]) < 4 * row["bias_se"]
        assert row["spread"] == pytest.approx(0.75 / 20, abs=4 * row["spread_se"])
        assert row["std_error"] == pytest.approx(0.75 / 20, rel=0.04)
        assert row["coverage"] == pytest.approx(0.95, abs=3 * row["coverage_se"])


def test_normal_margins_on_lognormal_data_find_the_linear_correlation():
    margin = {"family": "lognormal", "mu": 0.0, "sigma": 0.7}
    result = run(margin=margin, wrong_margins=["normal"], right_margins=False, sizes=[2000], replicates=25)
    rows = by_estimator(result)
    for key in ("ml/normal", "ifm/normal"):
        assert rows[key]["mean"] == pytest.approx(math.expm1(0.245) / math.expm1(0.49), abs=4 * rows[key]["bias_se"])
    assert rows["ml/normal"]["coverage"] < 0.4 < 0.75 < rows["cml"]["coverage"]
    assert result.headline == "At 2,000 rows, ML and IFM with Normal margins are biased"


def test_the_simulation_errors_are_those_of_normal_estimates():
    estimates = 1.3 + 2.0 * stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    found = performance(estimates, np.full(10_000, 2.0), 1.0, 1.96)
    coverage = stats.norm.cdf(1.81) - stats.norm.cdf(-2.11)
    known = {"bias": 0.3, "bias_se": 0.02, "spread": 2, "spread_se": 2 / math.sqrt(20_000), "rmse": math.hypot(2, 0.3)}
    known |= {"coverage": coverage, "coverage_se": math.sqrt(coverage * (1 - coverage)) / 100}
    assert {key: found[key] for key in known} == pytest.approx(known, rel=3e-3)
    few = performance(np.array([1.0, 1.1, math.nan]), np.array([1.0, math.nan, math.nan]), 1.0, 1.96)
    assert (few["fits"], few["no_interval"], few["coverage"]) == (2, 1, 0.5)


def test_figures_depend_on_the_seed_and_not_on_threads_or_other_sizes():
    copula = {"family": "clayton", "tau": 0.5, "rotation": 180}
    rows = run(copula=copula).tables["estimators"].rows()
    assert rows[0]["true"] == pytest.approx(2) and rows[0]["mean"] == pytest.approx(2, abs=0.5)
    assert run(2, copula=copula, sizes=[100, 50]).tables["estimators"].rows()[3:] == rows
    assert run(copula=copula, seed=2, methods=["cml"]).tables["estimators"].rows()[0] != rows[0]


def test_a_known_parameter_is_held_and_a_failing_margin_is_reported():
    copula = {"family": "student", "rho": 0.5, "nu": 4}
    result = run(copula=copula, known=["nu", "mu[X]"], wrong_margins=["gamma"], methods=["ifm"])
    assert set(result.tables["estimators"]["parameter"]) == {"rho"}
    assert [row["fits"] for row in by_estimator(result).values()] == [10, 0]
    assert "10 of 10 fits failed" in result.notices[0].text


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ({"copula": "gaussian"}, "rho"),
        ({"copula": "independence"}, "cannot be used"),
        ({"margin": {"family": "poisson", "mean": 2}}, "cannot be used"),
        ({"known": ["rho"]}, "nothing to estimate"),
        ({"known": ["nu"]}, "known"),
        ({"methods": ["ml"], "right_margins": False}, "need margins"),
        ({"sizes": []}, "sample sizes"),
    ],
)
def test_bad_settings_are_refused_by_name(written, words):
    with pytest.raises(InputError, match=words):
        run(**written)
