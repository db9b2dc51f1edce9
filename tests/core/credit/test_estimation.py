"""Correlations from default counts, against a likelihood that SciPy integrates."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from core.base.errors import InputError
from core.base.notices import Refusal
from core.credit.counts import read_counts
from core.credit.estimation import estimate, factor_correlation
from core.data.dataset import Dataset, Recipe
from core.data.reader import read_source
from core.data.source import Source
from tests.core.credit.support import ONE_THREAD, dataset, run, said
from tests.core.results import row
from tests.support import shared

ESTIMATED = {"correlation": "estimated", "default_counts": "counts", "scenarios": 1000}


def simulated(years, obligors, rho=(0.1, 0.25), between=0.6):
    rng, rho = np.random.default_rng(3), np.array(rho)
    z = rng.multivariate_normal([0, 0], [[1, between], [between, 1]], years)
    return rng.binomial(obligors, special.ndtr((special.ndtri(0.02) + np.sqrt(rho) * z) / np.sqrt(1 - rho))), z


def profile(defaults, obligors, rho):
    z = np.linspace(-8, 8, 1601)

    def loss(threshold):
        chance = stats.binom.pmf(
            defaults[:, None], obligors, special.ndtr((threshold + rho**0.5 * z) / (1 - rho) ** 0.5)
        )
        return -np.log(integrate.simpson(chance * stats.norm.pdf(z), x=z)).sum()

    return -optimize.minimize_scalar(loss, bounds=(-3, -1), method="bounded").fun


def test_the_estimate_is_the_maximum_and_the_interval_its_profile():
    defaults = simulated(15, 300)[0][:, 1]
    found = estimate(np.full((15, 1), 300.0), defaults[:, None] + 0.0, 0.95, ONE_THREAD)
    top = profile(defaults, 300, found.rho)
    assert top > max(profile(defaults, 300, found.rho + step) for step in (-0.003, 0.003))
    for end in (found.low, found.high):
        assert 2 * (top - profile(defaults, 300, end)) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)


def test_large_cohorts_reveal_the_factors():
    defaults, z = simulated(60, 1_000_000)
    found = [estimate(np.full((60, 1), 1e6), defaults[:, [g]] + 0.0, 0.95, ONE_THREAD) for g in (0, 1)]
    odds = np.array([0.1 / 0.9, 0.25 / 0.75]) * z.var(axis=0)
    assert [each.rho for each in found] == pytest.approx(odds / (1 + odds), rel=0.02)
    assert factor_correlation(found, ONE_THREAD)[0][0, 1] == pytest.approx(np.corrcoef(z.T)[0, 1], abs=0.01)


def test_counts_by_sector_carry_their_intervals_to_capital():
    defaults, _ = simulated(12, 400)
    counts = dataset(
        year=np.repeat(range(2000, 2012), 2), sector=["Oil", "Retail"] * 12, obligors=400, defaults=defaults.ravel()
    )
    result = run(dataset(exposure=1, pd=0.02, lgd=1, sector=["Retail", "Oil"] * 100), counts, **ESTIMATED)
    within = [row(result, "estimates", group=name)["rho"] for name in result.parts["sectors"]]
    assert np.diag(result.parts["correlation"]) == pytest.approx(within)
    low, middle, high = result.tables["uncertainty"]["capital"]
    assert low < middle == row(result, "risk", level=0.999)["capital"] < high
    assert "borrowed" not in said(result.notices) and "capital runs from" in said(result.notices)


def test_grades_are_never_taken_for_sectors_unasked():
    counts = Dataset((read_source(Source(file=str(shared("data/sp_defaults.csv"))), ONE_THREAD),), Recipe())
    loans = dataset(exposure=1, pd=0.02, lgd=1, sector=["A", "B"] * 20)
    with pytest.raises(Refusal, match="for the rating grades A, BBB, BB, B and CCC, not for the sectors") as refusal:
        run(loans, counts, **ESTIMATED)
    result = run(loans, counts, **ESTIMATED, **refusal.value.remedies[0].changes)
    assert "Rating grades are not sectors" in said(result.notices)
    assert result.parts["correlation"] == pytest.approx(row(result, "estimates", group="Pooled")["rho"])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"year": [1, 2], "price": [3, 4]}, "need the columns"),
        ({"year": [1, 2], "obligors": [3, 4], "defaults": [1, 5]}, "Row 3 has 5 defaults of 4"),
        ({"year": [1, 1], "sector": "Oil", "obligors": [3, 4], "defaults": 1}, "Row 3 repeats"),
    ],
)
def test_bad_counts_are_refused(columns, words):
    with pytest.raises(InputError, match=words):
        read_counts(dataset(**columns).table)
