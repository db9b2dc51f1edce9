"""Laws that every registered margin obeys, and each family against SciPy's."""

import numpy as np
import pytest
from scipy import integrate, stats

from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.fitting.margin_fit import fit_margin
from core.margins import MARGINS, build_margin
from core.numerics.arithmetic import Prob

SAMPLE = stats.t.ppf((np.arange(1000) + 0.5) / 1000, 4)
LOGITS = np.linspace(-25, 25, 41)
PARAMETRIC = [family for family in MARGINS if family.has_density]
ROOT = np.sqrt(1 - 0.3**2)
PEERS = [
    (Part("normal", mu=1, sigma=2), stats.norm(1, 2)),
    (Part("student", mu=1, sigma=2, nu=3.5), stats.t(3.5, 1, 2)),
    (Part("skewed_student", mu=1, sigma=2, nu=3.5, skew=0), stats.t(3.5, 1, 2)),
    (Part("nig", mu=1, delta=2, zeta=0.8, skew=0.3), stats.norminvgauss(0.8 / ROOT, 0.24 / ROOT, 1, 2)),
    (
        Part("generalised_hyperbolic", mu=1, delta=2, zeta=0.8, skew=-0.3, **{"lambda": 1.7}),
        stats.genhyperbolic(1.7, 0.8 / ROOT, -0.24 / ROOT, 1, 2),
    ),
    (Part("johnson_su", mu=1, sigma=2, gamma=0.4, delta=1.3), stats.johnsonsu(0.4, 1.3, 1, 2)),
    (Part("gev", mu=1, sigma=2, xi=0.2), stats.genextreme(-0.2, 1, 2)),
    (Part("gev", mu=1, sigma=2, xi=0), stats.gumbel_r(1, 2)),
    (Part("gev", mu=1, sigma=2, xi=-0.3), stats.genextreme(0.3, 1, 2)),
    (Part("gpd", sigma=2, xi=0.4), stats.genpareto(0.4, 0, 2)),
    (Part("lognormal", mu=8, sigma=2), stats.lognorm(2, 0, np.exp(8))),
    (Part("gamma", shape=0.7, scale=3), stats.gamma(0.7, 0, 3)),
    (Part("exponential", mean=3), stats.expon(0, 3)),
    (Part("weibull", shape=0.7, scale=3), stats.weibull_min(0.7, 0, 3)),
    (Part("inverse_gaussian", mean=2, shape=5), stats.invgauss(2 / 5, 0, 5)),
    (Part("beta", alpha=2, beta=5), stats.beta(2, 5)),
    (Part("poisson", mean=1000), stats.poisson(1000)),
    (Part("negative_binomial", mean=6, size=2), stats.nbinom(2, 0.25)),
    (Part("negative_binomial", mean=3e5, size=1), stats.nbinom(1, 1 / 300_001)),
]


def typical(family):
    if family.has_density:
        return family(**{parameter.key: parameter.typical for parameter in family.parameters})
    return fit_margin(Part(family.key), SAMPLE, "x", Progress()).margin


@pytest.mark.parametrize(("part", "peer"), PEERS, ids=[part.family for part, _ in PEERS])
def test_agrees_with_scipy(part, peer):
    margin, levels = build_margin(part), np.array([1e-4, 0.03, 0.41, 0.8, 0.9999])
    x = margin.quantile(Prob.of(levels))
    if margin.discrete:
        assert x.tolist() == peer.ppf(levels).tolist()
    else:
        assert peer.cdf(x) == pytest.approx(levels, rel=1e-6)
    assert margin.cdf(x).q == pytest.approx(peer.sf(x), rel=1e-6)
    assert margin.log_density(x) == pytest.approx((peer.logpmf if margin.discrete else peer.logpdf)(x), rel=1e-9)


@pytest.mark.parametrize("family", list(MARGINS), ids=lambda family: family.key)
def test_quantile_inverts_the_cdf_in_both_tails_and_survives_saving(family):
    margin, u = typical(family), Prob.from_logit(LOGITS)
    x = margin.quantile(u)
    assert (np.diff(x) >= 0).all()
    assert build_margin(Part.read(margin.part().written())).quantile(u).tolist() == x.tolist()
    if margin.discrete:
        assert (margin.cdf(x - 1).logit < LOGITS).all()
        assert (margin.cdf(x).logit >= LOGITS).all()
    elif family.key != "empirical":
        assert margin.cdf(x).logit == pytest.approx(LOGITS, abs=1e-8)


@pytest.mark.parametrize("family", [f for f in PARAMETRIC if not f.discrete], ids=lambda family: family.key)
def test_density_integrates_to_the_cdf_far_in_the_tail(family):
    margin = typical(family)
    low, high = margin.quantile(Prob.of([1e-12, 1e-14]).flip())
    mass = integrate.quad(lambda x: np.exp(margin.log_density(np.array(x))), low, high, epsabs=0)[0]
    assert mass == pytest.approx(0.99e-12, rel=1e-7, abs=0)


@pytest.mark.parametrize("family", PARAMETRIC, ids=lambda family: family.key)
def test_a_fit_beats_the_true_parameters_and_comes_near_them(family):
    true = typical(family)
    x = true.quantile(Prob.of((np.arange(600) + 0.5) / 600))
    fit = fit_margin(Part(family.key), x, "x", Progress())
    assert not fit.notices
    assert 0 <= fit.log_likelihood - true.log_density(x).sum() + 1e-9 < 0.1


def test_skewed_student_puts_its_share_below_the_mode():
    margin = build_margin(Part("skewed_student", mu=1, sigma=2, nu=5, skew=-0.4))
    assert margin.cdf(np.array([1.0, -3.0])).p == pytest.approx([0.7, 1.4 * stats.t.cdf(-4 / 2.8, 5)])


def test_gpd_tails_go_beyond_the_sample_and_keep_its_body():
    margin = typical(MARGINS["gpd_tails"])
    assert margin.quantile(Prob.of([1e-5]))[0] < SAMPLE[0]
    levels = np.array([0.005, 0.1, 0.3, 0.9, 0.995])
    assert margin.quantile(Prob.of(levels)) == pytest.approx(stats.t.ppf(levels, 4), rel=0.02)
    assert margin.tail_index(True) == pytest.approx(margin.tail_index(False), rel=1e-4)


def test_gpd_tails_can_leave_one_side_as_observed():
    losses = np.maximum(SAMPLE, 0)
    with pytest.raises(InputError, match=r"lower tail has 0 values.*lower_share"):
        fit_margin(Part("gpd_tails"), losses, "x", Progress())
    margin = fit_margin(Part("gpd_tails", lower_share=0), losses, "x", Progress()).margin
    assert margin.quantile(Prob.of([1e-9, 0.4])).tolist() == [0, 0]
    assert margin.cdf(np.zeros(1)).p == pytest.approx(0.25, abs=1e-3)
    assert "lower_xi" not in build_margin(margin.part()).values()
