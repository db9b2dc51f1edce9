"""The yearly limit and the haircut, against counting every case and against a plain simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from core.base.errors import InputError
from core.margins.counts import NegativeBinomial, Poisson
from core.operational.annual_limit import insured
from core.operational.cell import Cell
from core.operational.compound import Compound
from core.operational.frequencies import Binomial
from core.operational.grids import grid_risk
from core.operational.severities import Empirical, Lognormal
from tests.core.operational.support import QUIET, run, typed
from tests.core.results import row


def net_years(counts, sizes, deductible, limit, haircut, annual_limit):
    year = np.repeat(np.arange(len(counts)), counts)
    claims = np.bincount(year, np.clip(sizes - deductible, 0, limit), len(counts))
    return np.bincount(year, sizes, len(counts)) - (1 - haircut) * np.minimum(claims, annual_limit)


def within_sampling_error(var, years, level):
    return abs(np.mean(years > var) - (1 - level)) < 4 * math.sqrt(level * (1 - level) / len(years))


@pytest.mark.parametrize("terms", [(1.0, 5.0, 0.25, 8.0), (0.0, math.inf, 0.0, 12.0), (2.0, 4.0, 0.0, 4.0)])
def test_a_cell_with_three_sizes_matches_every_year_written_out(terms):
    sizes, outcomes = (1.0, 4.0, 10.0), []
    for count in range(5):
        for losses in itertools.product(sizes, repeat=count):
            net = net_years([count], np.array(losses), *terms)[0]
            outcomes.append((net, stats.binom.pmf(count, 4, 0.5) / 3**count))
    values, chances = np.array(sorted(outcomes)).T
    var = values[np.searchsorted(np.cumsum(chances), 0.98)]
    cell = insured(Cell(Binomial(2.0, 4.0), Empirical(np.array(sizes))), *terms)
    risk = grid_risk(Compound((cell,)), 0.98, QUIET, 2e-4)
    assert cell.mean == pytest.approx(values @ chances, rel=1e-4)
    assert cell.positive == pytest.approx(chances[values > 0].sum(), abs=1e-3)
    assert (risk.var, risk.es) == pytest.approx((var, var + np.maximum(values - var, 0) @ chances / 0.02), rel=1e-3)


@pytest.mark.parametrize(
    ("size", "terms"),
    [(None, (5.0, 30.0, 0.0, 40.0)), (2.0, (5.0, 20.0, 0.2, 40.0)), (2.0, (0.0, 20.0, 0.1, 50.0)),
     (None, (5.0, 30.0, 0.4, math.inf))],
)  # fmt: skip
def test_lognormal_cells_match_a_plain_simulation(size, terms):
    rng, count = np.random.default_rng(5), 400_000
    counts = rng.negative_binomial(size, size / (size + 4.0), count) if size else rng.poisson(4.0, count)
    years = net_years(counts, rng.lognormal(1.0, 1.2, counts.sum()), *terms)
    frequency = NegativeBinomial(mean=4.0, size=size) if size else Poisson(mean=4.0)
    cell = insured(Cell(frequency, Lognormal(mu=1.0, sigma=1.2)), *terms)
    assert cell.mean == pytest.approx(years.mean(), abs=4 * years.std() / math.sqrt(count))
    for level in (0.7, 0.99):
        assert within_sampling_error(grid_risk(Compound((cell,)), level, QUIET).var, years, level)


@pytest.mark.parametrize("joined", ["independent", "common_shock", "frequencies"])
def test_a_yearly_limit_holds_however_the_cells_are_joined(joined):
    rng, count = np.random.default_rng(6), 400_000
    shared = rng.poisson(1.5 * (joined == "common_shock"), count)
    first, second = (shared + rng.poisson(mean - 1.5 * (joined == "common_shock"), count) for mean in (3.0, 2.0))
    if joined == "frequencies":
        u = stats.norm.cdf(rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], count))
        first, second = (np.searchsorted(stats.poisson.cdf(range(40), m), u[:, i]) for i, m in enumerate((3.0, 2.0)))
    years = net_years(first, rng.lognormal(1.0, 1.0, first.sum()), 1.0, 10.0, 0.0, 12.0)
    years += net_years(second, rng.lognormal(1.0, 1.0, second.sum()), 0.0, 0.0, 0.0, 0.0)
    cells = {"A": typed(3.0, deductible=1.0, limit=10.0, annual_limit=12.0), "B": typed(2.0)}
    more = {"common_shock": {"shocks": 1.5}, "frequencies": {"copula": {"family": "gaussian", "rho": 0.7}}}
    result = run(cells=cells, dependence=joined, levels=[0.99], scenarios=400_000, **more.get(joined, {}))
    total, var = row(result, "risk", cell="Total"), np.quantile(years, 0.99)
    error = np.diff(np.quantile(years, 0.99 + np.array([-1, 1]) * math.sqrt(0.0099 / count)))[0] / 2
    assert total["var"] == pytest.approx(var, abs=4 * math.hypot(error, total["var_se"]))
    assert total["es"] == pytest.approx(years[years > var].mean(), rel=0.02)
    assert result.tables["allocation"]["es"].sum() == pytest.approx(total["es"])


def test_too_many_claims_are_refused_with_the_cell_named():
    with pytest.raises(InputError, match=r"Cell Cards.*insurance claims a year"):
        run(cells={"Cards": typed(5000.0, deductible=1.0, limit=5.0, annual_limit=100.0)})
