"""Which engine serves, and CreditRisk+ against its manual and the negative binomial."""

import numpy as np
import pytest
from scipy import stats

from core.analyses.credit.settings import CreditSettings
from core.base.errors import InputError
from core.base.notices import Refusal
from tests.core.credit.support import analysed, dataset, said, top, var_and_es

LOANS = dataset(exposure=np.arange(100.0, 400.0), pd=0.02, lgd=0.5)
PLUS = {"copulas": ["creditrisk_plus"], "lgd": 1.0}
# Example 1A of the CreditRisk+ manual.
EXPOSURES = [
    358475, 1089819, 1799710, 1933116, 2317327, 2410929, 2652184, 2957685, 3137989, 3204044, 4727724, 4830517, 4912097,
    4928989, 5042312, 5320364, 5435457, 5517586, 5764596, 5847845, 6466533, 6480322, 7727651, 15410906, 20238895,
]  # fmt: skip
RATES = dict(zip("ABCDEFGH", (0.015, 0.016, 0.03, 0.05, 0.075, 0.1, 0.15, 0.3), strict=True))
PDS = np.array([RATES[grade] for grade in "HHFGGGHGDDADDHFEDCECHHBFE"])


@pytest.mark.parametrize(
    ("written", "method"),
    [
        ({}, "auto"),
        ({"scenarios": 50_000}, "simulation"),
        ({"window": 0.5}, "simulation"),
        ({"window": 0.5, "method": "auto"}, "auto"),
    ],
)
def test_a_study_that_names_the_simulation_keeps_it(written, method):
    settings = CreditSettings.read(written)
    assert settings.method == method and CreditSettings.read(settings.written()) == settings


def test_what_the_conditional_method_cannot_serve_is_simulated_or_refused():
    result = analysed(LOANS, copulas=["gaussian", "comonotone", "creditrisk_plus"])
    assert result.tables["models"]["method"].tolist() == ["Conditional", "Exact", "Exact"]
    assert top(result, model="comonotone")["var"] == pytest.approx(0.5 * np.arange(100, 400).sum())
    tied = {"recovery_tie": 0.5, "scenarios": 2000}
    assert "Gaussian is simulated. LGDs are tied" in said(analysed(LOANS, method="auto", **tied).notices)
    with pytest.raises(Refusal, match="does not serve Gaussian") as caught:
        analysed(LOANS, method="conditional", **tied)
    assert caught.value.remedies[0].changes == {"method": "auto"}


@pytest.mark.parametrize("pd", [0.0, 1.0, 1e-7])
def test_a_book_with_no_risk_at_the_level_has_no_capital(pd):
    result = analysed(
        dataset(exposure=[1.0, 2.5], pd=pd, lgd=1.0), copulas=["gaussian", "comonotone", "creditrisk_plus"]
    )
    assert result.tables["risk"]["var"] == pytest.approx(3.5 * (pd == 1), abs=1e-9)


def test_creditrisk_plus_gives_the_manuals_percentiles():
    result = analysed(dataset(exposure=EXPOSURES, pd=PDS, pd_sd=PDS / 2), levels=[0.95, 0.99, 0.999], **PLUS)
    risk = result.tables["risk"]
    assert risk["expected_loss"][0] == pytest.approx(14_221_863, abs=1)
    # The manual rounds exposures up to multiples of 202,389.
    assert risk["var"] == pytest.approx([38_908_486, 55_311_503, 77_133_478], rel=3e-3)
    assert result.tables["loans"]["var"].sum() == pytest.approx(risk["var"][-1])


def test_two_sectors_and_specific_risk_are_negative_binomials_and_a_poisson():
    loans = dataset(exposure=1.0, pd=np.full(400, 0.02), a=[0.8, 0.0] * 200, b=[0.0, 0.5] * 200, half=["x", "y"] * 200)
    columns = {"exposure": "exposure", "pd": "pd", "weights": {"A": "a", "B": "b"}}
    deal = {"name": "new", "exposure": 3.0, "pd": 0.05, "sector": "B"}
    result = analysed(
        loans, columns=columns, sector_variance={"A": 0.5, "B": 2.0}, group_by=["half"], deals=[deal], **PLUS
    )
    n = np.arange(300)

    def sector(mean, variance, more=0):
        return stats.nbinom.pmf(n, 1 / variance + more, 1 / (1 + mean * variance))

    def whole(a, b):
        return np.convolve(np.convolve(a, b), stats.poisson.pmf(n, 2.8))[:300]

    masses = whole(sector(3.2, 0.5), sector(2.0, 2.0))
    var, es = var_and_es(masses, 0.999)
    assert (top(result)["var"], top(result)["es"]) == pytest.approx((var, es), rel=1e-6)
    given_a_default = 3.2 * whole(sector(3.2, 0.5, 1), sector(2.0, 2.0)) + 0.8 * masses
    assert top(result, "groups", value="x")["var"] == pytest.approx(given_a_default[var - 1] / masses[var], rel=1e-5)
    # Given their number, each default in B is the deal's with one chance in 41.
    with_deal = np.zeros(900)
    for count, chance in enumerate(sector(2.05, 2.0)):
        with_deal[count + 2 * np.arange(count + 1)] += chance * stats.binom.pmf(
            np.arange(count + 1), count, 0.05 / 2.05
        )
    after = var_and_es(whole(sector(3.2, 0.5), with_deal), 0.999)[1]
    assert top(result, "deals")["es_added"] == pytest.approx(after - es, rel=1e-4)


def test_with_nothing_given_creditrisk_plus_has_the_gaussians_default_correlation():
    own, gaussian = analysed(LOANS, copulas=["creditrisk_plus", "gaussian"]).tables["models"]["default_correlation"]
    assert own == pytest.approx(gaussian)


def test_an_obligors_loans_and_beta_lgds_widen_creditrisk_plus_as_they_should():
    loans = dataset(
        exposure=10.0, pd=[0.02, 0.01] * 50, lgd=0.4, lgd_sd=0.2, obligor=[f"o{n // 2}" for n in range(100)]
    )
    risk = top(analysed(loans, copulas=["creditrisk_plus"], sector_variance={"All": 0.0}, levels=[0.5]))
    assert risk["deviation"] ** 2 == pytest.approx(50 * (0.01 * (16 + 4) + 0.01 * (64 + 8)))


def test_weights_over_one_are_named_with_a_fix():
    loans = dataset(exposure=1.0, pd=0.02, pd_sd=0.01, a=[0.5, 0.9, 0.2], b=0.5)
    settings = {
        "columns": {"exposure": "exposure", "pd": "pd", "pd_sd": "pd_sd", "weights": {"A": "a", "B": "b"}},
        **PLUS,
    }
    with pytest.raises(Refusal, match=r"more than 1 in row 3 \(1.4\)") as caught:
        analysed(loans, **settings)
    result = analysed(loans, **settings, **caught.value.remedies[0].changes)
    assert result.tables["sector_variances"]["variance"] == pytest.approx(0.25)
    with pytest.raises(InputError, match="sector_variance"):
        analysed(loans, **settings, **caught.value.remedies[0].changes, sector_variance={"C": 1.0})
