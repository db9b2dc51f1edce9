"""Every form of a loss distribution against SciPy, and the form in which a result keeps it."""

import numpy as np
import pytest
from scipy import integrate, stats

import cotail
from core.base.errors import InputError
from core.risk.closed_forms import GevLoss, GpdLoss, NormalLoss
from core.risk.distribution import TabulatedLoss
from core.risk.samples import LossSample, WeightedLosses

PARETO = stats.genpareto(0.4)
SLICES = (np.arange(1_000_000) + 0.5) / 1_000_000


def tilted():
    """Tails spread evenly in logs, as importance sampling might draw them."""
    tails = 1e-14 ** SLICES[5::10]
    return WeightedLosses.of(PARETO.isf(tails), tails * np.log(1e14))


def shortfall(isf, level):
    return integrate.quad(isf, 0, 1 - level)[0] / (1 - level)


@pytest.mark.parametrize(
    ("make", "isf", "tolerance"),
    [
        (lambda: NormalLoss(1, 2), stats.norm(1, 2).isf, 1e-7),
        (lambda: GevLoss(1, 2, 0.3, 1), stats.genextreme(-0.3, 1, 2).isf, 1e-7),
        (lambda: GevLoss(1, 2, 0, 20), stats.gumbel_r(1 - 2 * np.log(20), 2).isf, 1e-5),
        (lambda: GpdLoss(3, 1, 0.4, 0.2), lambda t: 3 + PARETO.isf(t / 0.2), 1e-7),
        (lambda: LossSample(stats.expon.ppf(SLICES)), stats.expon.isf, 1e-3),
        (tilted, PARETO.isf, 1e-3),
    ],
)
def test_var_es_and_the_tabulated_form(make, isf, tolerance):
    losses = make()
    risk = losses.risk(0.99)
    assert (risk.var, risk.es) == pytest.approx((isf(0.01), shortfall(isf, 0.99)), rel=tolerance)
    assert losses.exceedance(np.array([isf(0.003)])) == pytest.approx([0.003], rel=1e-3)
    kept = losses.tabulated([risk])
    assert kept.risk(0.99) == risk
    for level in (0.9, 0.9995):
        other = kept.risk(level)
        assert (other.var, other.es) == pytest.approx((isf(1 - level), shortfall(isf, level)), rel=3e-3)
    with pytest.raises(InputError, match="does not reach"):
        kept.risk(1 - 1e-9)


def test_a_saved_study_keeps_the_distributions_of_all_three_risks(tmp_path):
    loans = tmp_path / "loans.csv"
    loans.write_text("Exposure,PD,LGD\n" + "1,0.02,1\n" * 200)
    normal = {"family": "normal", "mu": 0, "sigma": 0.01}
    cell = {"frequency": {"family": "poisson", "mean": 5}, "severity": {"family": "exponential", "mean": 1}}
    study = cotail.Study()
    study.add_data("loans", loans)
    study.add_analysis("credit", "credit", data="loans", copulas=["independence"], levels=[0.99])
    study.add_analysis("operational", "operational", cells={"A": cell}, levels=[0.99])
    study.add_analysis(
        "market", "market_risk", variables=["A", "B"], positions={"A": 300, "B": 400}, margin=normal,
        copulas=["independence"], levels=[0.99], scenarios=400_000,
    )  # fmt: skip
    study.run()
    study.save(tmp_path / "s.cotail")
    opened = cotail.open_study(tmp_path / "s.cotail")._study
    kept = {each.name: TabulatedLoss.stored(each.result, *each.result.losses) for each in opened.analyses}
    assert kept["market"].risk(0.95).es == pytest.approx(5 * 2.0627, rel=0.01)
    assert kept["credit"].upper_quantile(0.1) == stats.binom(200, 0.02).isf(0.1)
    counts, far = np.arange(1, 80), kept["operational"].upper_quantile(2e-5)
    assert stats.poisson(5).pmf(counts) @ stats.gamma(counts).sf(far) == pytest.approx(2e-5, rel=0.02)


def test_the_es_is_never_below_the_var_beside_a_jump():
    losses = LossSample(np.repeat([0.0, 100.0], [99_800, 200]))
    kept = losses.tabulated([losses.risk(0.999)])
    assert all(kept.risk(level).es >= kept.risk(level).var for level in np.linspace(0.9975, 0.9985, 41))
