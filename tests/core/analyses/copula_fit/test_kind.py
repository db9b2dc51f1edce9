"""The `copula_fit` kind on simulated data, where the right verdict is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from core.analyses.copula_fit import evaluate
from core.analyses.copula_fit.charts import VIEWS, Pictures, simulated_sample
from core.analyses.copula_fit.copying import into_existing, into_new
from core.analyses.copula_fit.kind import with_variables
from core.analyses.copula_fit.settings import CopulaFitSettings
from core.analyses.market_risk.kind import MarketRiskSettings
from core.base.cache import Cache
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.data.dataset import Dataset, read_description
from core.data.reader import table_from_frame
from core.data.source import Loaded
from core.study.running import run_analysis
from core.study.schema import read_analysis
from core.study.study import Data, Study

QUIET = Progress(threads=1)
CLAYTON = Part("clayton", theta=2.0)


def scores(part, count=600, dimension=2, seed=1):
    return stats.norm.ppf(build_copula(part, dimension).sample(count, np.random.default_rng(seed)).p)


class Run:
    def __init__(self, values, cache=None, transform="none", **settings):
        (described,), recipe = read_description({"transform": transform})
        frame = pd.DataFrame(values, columns=list("ABCD"[: values.shape[1]]))
        self.dataset = Dataset((Loaded(described, table_from_frame(frame)),), recipe)
        analysis = read_analysis("it", {"kind": "copula_fit", "data": "data", "variables": list(frame), **settings})
        self.settings, self.published = analysis.settings, []
        study = Study().put(Data("data", self.dataset)).put(analysis)
        self.result = run_analysis(study, analysis, QUIET, cache, self.published.append)
        self.fits = {row["model"]: row for row in self.result.tables["fits"].rows()}
        self.finding = self.result.tables["verdict"]["finding"][0]

    def notice(self, words):
        return next((notice for notice in self.result.notices if words in notice.text), None)

    def pictures(self, view, *labels):
        return VIEWS[view](Pictures(self.result.parts, self.dataset, labels, (0, 1), QUIET))


def test_a_clear_winner_is_named_and_the_others_faults_too():
    run = Run(scores(CLAYTON, 2000), copulas=["gaussian", "clayton", "gumbel", "bb1"])
    assert run.result.headline.startswith("Clayton fits A and B best, clearly ahead of Gaussian.")
    assert run.fits["bb1"]["standing"] == "no gain"
    assert run.fits["gumbel"]["note"] == "Too few joint falls, too many joint rises"
    assert run.fits["clayton"]["note"] is None and run.fits["clayton"]["p_value"] is None


def test_joint_crashes_are_counted_and_predicted():
    x = scores(CLAYTON, 1000)
    run = Run(x, copulas=[CLAYTON.written()])
    (seen,) = run.result.tables["observed"].rows()
    assert seen["lower_joint"] == (stats.rankdata(x, axis=0) <= 50).all(axis=1).sum()
    assert run.fits["clayton"]["lower_joint"] == pytest.approx(1000 * (2 * 0.05**-2 - 1) ** -0.5)
    assert run.fits["clayton"]["far_lower"] == pytest.approx(2**-0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("values", "settings", "finding"),
    [
        (scores(Part("frank", theta=2.0), 200), {"copulas": ["frank", "plackett"]}, "too_close"),
        (scores(CLAYTON), {"copulas": ["gumbel", "frank"], "bootstrap": 20}, "none_fits"),
        (scores(Part("independence")), {"copulas": ["gaussian", "frank"]}, "independent"),
        (scores(CLAYTON), {"copulas": ["comonotone", "marshall_olkin"]}, "unranked"),
        (scores(CLAYTON), {"copulas": ["clayton"], "bootstrap": 20}, "single"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_verdicts(values, settings, finding):
    assert Run(values, **settings).finding == finding


def test_rotations_follow_the_sign_of_the_dependence():
    run = Run(scores(CLAYTON.with_values(rotation=270)), copulas=["frank", "clayton"], rotations=True)
    assert list(run.fits) == ["clayton_270", "frank", "clayton_90"]
    assert run.fits["clayton_270"]["lower_tail"] == pytest.approx(2**-0.5, abs=0.04)
    assert "A falls with B rises" in " ".join(run.result.tables["verdict"]["text"])


def test_a_failing_family_is_a_row_with_its_reason():
    run = Run(scores(CLAYTON), copulas=["fgm", "clayton"], method="tau")
    assert list(run.fits) == ["clayton", "fgm"]
    assert "cannot reach" in run.fits["fgm"]["note"] and run.fits["fgm"]["bic"] is None
    with pytest.raises(InputError, match="could not be fitted"):
        Run(scores(CLAYTON), copulas=["fgm"], method="tau")


def test_the_ranking_comes_first_and_p_values_are_never_redone(monkeypatch):
    x, cache, settings = scores(CLAYTON, 200), Cache(), {"copulas": ["frank", "clayton"], "bootstrap": 20}
    run = Run(x, cache, **settings)
    assert [np.isfinite(each.tables["fits"]["p_value"]).sum() for each in (*run.published, run.result)] == [0, 0, 1, 2]
    assert run.published[0].tables["fits"]["model"].tolist() == ["clayton", "frank"]
    monkeypatch.setattr(evaluate, "bootstrap_test", None)
    again = Run(x, cache, **settings, rank_by="distance", method="tau")
    assert again.fits["frank"]["p_value"] == run.fits["frank"]["p_value"]


@pytest.mark.parametrize("criterion", ["aic", "loglik", "cv_loglik", "distance", "kendall_distance"])
def test_every_criterion_puts_the_true_family_first(criterion):
    run = Run(scores(CLAYTON), copulas=["gumbel", "gaussian", "clayton"], rank_by=criterion)
    assert list(run.fits) == ["clayton", "gaussian", "gumbel"]


def test_a_smoothed_copula_is_judged_by_cross_validation():
    run = Run(scores(CLAYTON, 300), copulas=["kernel", "clayton"])
    assert run.fits["kernel"]["bic"] is None and run.fits["kernel"]["cv_loglik"] < run.fits["clayton"]["cv_loglik"]
    assert run.notice("only cross-validation").remedies[0].changes == {"rank_by": "cv_loglik"}


@pytest.mark.parametrize("method", ["cml", "ifm", "ml"])
def test_wrong_margins_are_suspected_and_right_ones_are_not(method):
    x, settings = scores(Part("gaussian", rho=0.6)), {"copulas": ["gaussian"], "margin": "normal", "method": method}
    assert Run(np.exp(2 * x), **settings).notice("margins are suspect")
    assert not Run(x, **settings).notice("margins are suspect")


def test_values_that_a_typed_margin_rules_out_are_reported():
    margin = {"family": "lognormal", "mu": 0.0, "sigma": 1.0}
    x = np.exp(scores(CLAYTON, 100))
    x[:3, 1] = -1.0
    assert Run(x, copulas=["frank"], method="ifm", margin=margin).notice("margin of B gives no chance to 3 values")


def test_full_likelihood_refuses_empirical_margins_with_a_remedy():
    with pytest.raises(InputError, match="parametric margin for A") as refusal:
        Run(scores(CLAYTON), method="ml")
    assert refusal.value.remedies[0].changes["margin"] == "student"


def test_counts_are_recognised_and_get_the_discrete_likelihood():
    x = stats.poisson.ppf(stats.norm.cdf(scores(CLAYTON, 1500)), [1, 2])
    changes = Run(x, copulas=["clayton"]).notice("are tied").remedies[0].changes
    run = Run(x, copulas=["clayton"], rank_margins=True, **changes)
    theta = run.result.tables["parameters"].rows()[0]
    assert abs(theta["estimate"] - 2) < 3 * theta["std_error"] and not run.notice("are tied")
    assert run.result.tables["margins"]["model"].tolist() == ["poisson", "negative_binomial"] * 2


def test_the_filter_takes_out_the_tail_dependence_of_stormy_spells():
    shocks, variance, moves = scores(Part("gaussian", rho=0.5), 2000), np.ones(2), []
    for shock in shocks:
        moves.append(shock * np.sqrt(variance))
        variance = 0.02 + 0.15 * moves[-1] ** 2 + 0.83 * variance
    prices = 100 * np.exp(np.cumsum(np.insert(moves, np.arange(1, 2000, 50), 0.0, axis=0), axis=0) / 100)
    settings = {"copulas": ["gaussian", "student"], "transform": "log_return"}
    raw = Run(prices, **settings)
    changes = raw.notice("Volatility clusters").remedies[0].changes | raw.notice("Nothing moved").remedies[0].changes
    run = Run(prices, **settings, **changes)
    assert (next(iter(raw.fits)), next(iter(run.fits))) == ("student", "gaussian")
    assert run.fits["gaussian"]["count"] == 1999 and not run.notice("clusters")
    assert run.result.tables["filters"].rows()[2]["estimate"] == pytest.approx(0.15, abs=0.04)
    residuals = run.pictures("conditional", "gaussian")[0].layers[0].x
    assert np.corrcoef(residuals, shocks[1:, 0])[0, 1] > 0.99


def test_conditional_curves_of_a_normal_pair_are_its_regression():
    margins = {"A": {"family": "normal", "mu": 0, "sigma": 1}, "B": {"family": "normal", "mu": 5, "sigma": 2}}
    x = scores(CLAYTON, 200) * [1, 2] + [0, 5]
    run = Run(x, copulas=[{"family": "gaussian", "rho": 0.6}], margins=margins)
    quantiles, means = run.pictures("conditional", "gaussian")
    low, mean = quantiles.layers[1], means.layers[1]
    assert mean.y == pytest.approx(5 + 1.2 * mean.x, abs=1e-3)
    assert low.y == pytest.approx(5 + 1.2 * low.x + 1.6 * stats.norm.ppf(0.05), abs=1e-3)
    contours = run.pictures("density", "gaussian")[0].layers[1]
    squares = (contours.x**2 - 1.2 * contours.x * contours.y + contours.y**2) / 0.64
    assert [np.nanmin(squares), np.nanmax(squares)] == pytest.approx(stats.chi2.ppf([0.5, 0.999], 2), rel=0.03)
    sample = simulated_sample(run.result.parts, "gaussian", 20_000, 1, True, QUIET)
    assert [sample["B"].mean(), np.cov(sample["A"], sample["B"])[0, 1]] == pytest.approx([5, 1.2], abs=0.05)


def test_groups_are_stored_by_name_and_drawn_again():
    truth = Part("nested_gumbel", theta=1.3, groups=[{"members": [1, 2], "theta": 3.0}])
    run = Run(scores(truth, 300, 3), copulas=["nested_gumbel", "gumbel", "bb1"])
    assert run.result.parts["copulas"]["nested_gumbel"]["groups"][0]["members"] == ["B", "C"]
    assert "at most 2 variables" in run.fits["bb1"]["note"]
    assert all(run.pictures(view, "nested_gumbel", "gumbel")[0].layers for view in VIEWS)


def test_a_copula_is_handed_over_with_its_numbers_only_where_a_refit_would_differ():
    x = scores(CLAYTON, 200)
    on_ranks, by_tau = (Run(x, copulas=["clayton"], method=method) for method in ("cml", "tau"))
    theta = by_tau.result.tables["parameters"]["estimate"][0]
    for run, expected in ((on_ranks, Part("clayton")), (by_tau, Part("clayton", theta=theta))):
        assert into_new(run.settings, run.result.parts, "clayton", "market_risk", run.dataset).copulas[0] == expected
    other = MarketRiskSettings(data="data", variables=("B", "C"))
    assert into_existing(by_tau.settings, by_tau.result.parts, "clayton", "market_risk", other).copulas[0] == Part(
        "clayton"
    )
    filtered = Run(x, copulas=["clayton"], filter="garch", margin="normal")
    new = into_new(filtered.settings, filtered.result.parts, "clayton", "market_risk", filtered.dataset)
    assert (new.copulas[0], new.filter, new.margin) == (Part("clayton"), Part("garch"), Part("normal"))


def test_one_series_taken_twice_is_pointed_out():
    run = Run(scores(CLAYTON, 100)[:, [0, 0]], copulas=["gaussian", "gumbel", "clayton", "frank"])
    assert run.notice("copies of one series") and run.notice("have warnings too")


def test_a_typed_matrix_does_not_pass_to_other_variables():
    rho = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    settings = CopulaFitSettings(variables=("A", "B", "C"), copulas=(Part("gaussian", rho=rho),))
    assert "rho" not in with_variables(settings, ("A", "B", "D")).copulas[0].values


def test_credit_takes_a_family_and_its_nu_but_not_its_strength():
    run = Run(scores(CLAYTON, 200), copulas=["clayton", "student", "frank"])
    source = run.settings, run.result.parts
    new = into_new(*source, "student", "credit", run.dataset)
    assert new.data is None and len(new.copulas) == 7
    assert new.main_part.values == {"nu": pytest.approx(run.result.parts["copulas"]["student"]["nu"], abs=0.005)}
    again = into_existing(*source, "clayton", "credit", new)
    assert (again.main_part, again.copulas) == (Part("clayton"), new.copulas)
    with pytest.raises(InputError, match="takes only the Gaussian, Student, Clayton and Gumbel"):
        into_existing(*source, "frank", "credit", new)
