"""Joining cells: copulas on totals and on counts, common shocks, allocation and the worst case."""

import math
import threading

import numpy as np
import pytest
from scipy import stats

from core.analyses.copula_fit.copying import into_existing, into_new
from core.analyses.copula_fit.settings import CopulaFitSettings
from core.analyses.operational.kind import KIND
from core.base.errors import Cancelled, InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, build_copula
from core.copulas.build import typed_part
from core.margins.counts import NegativeBinomial, Poisson
from core.operational import totals
from core.operational.bank import Bank, CellDependence
from core.operational.cell import Cell
from core.operational.counts import CountRule, count_correlation, joint_counts, joint_shock_counts
from core.operational.severities import GPD, Exponential
from core.operational.totals import total_capital
from core.risk.bounds import worst_var
from tests.core.analyses.operational.test_fit import BANK_FILE
from tests.core.operational.support import QUIET, cell, dataset, estimate, notice, run, typed
from tests.core.operational.test_compound import KNOWN
from tests.core.results import row

TWO = {"A": typed(10.0), "B": typed(12.0, 1.25, 0.5)}


def gaussian(rho, size=2):
    return build_copula(Part("gaussian", rho=rho), size)


@pytest.mark.parametrize("key", ["bivariate-poisson-pos", "bivariate-poisson-neg"])
def test_the_bivariate_poisson_tables_of_the_reading_guide(key):
    inputs, known = KNOWN[key]["inputs"], np.array(KNOWN[key]["recomputed"])
    cells = {"A": typed(float(inputs["lambda1"])), "B": typed(float(inputs["lambda2"]))}
    settings = {"dependence": "frequencies", "copula": {"family": "gaussian", "rho": inputs["rho"]}, "scenarios": 1000}
    for pair, expected in ((["A", "B"], known), (["B", "A"], known.T)):
        table = run(cells=cells, pair=pair, **settings).tables["joint_counts"]
        assert np.column_stack([table[str(j)][:6] for j in range(6)]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("index", range(3))
def test_the_two_cells_of_jouanin_riboulet_and_roncalli(index):
    case = KNOWN["two-cell-operational-risk"]
    rho, known = case["inputs"]["rho"][index], case["recomputed"]
    result = run(cells=TWO, copula={"family": "gaussian", "rho": rho}, levels=[0.99, 0.999])
    for at, level in enumerate((0.99, 0.999)):
        total, first, second = (row(result, "risk", cell=name, level=level) for name in ("Total", "A", "B"))
        assert (first["var"], second["var"]) == pytest.approx((known["cell1"][at], known["cell2"][at]), rel=2e-5)
        assert abs(total["var"] - known["total"][index][at]) < 3 * total["var_se"]
        assert (total["var_se"] < 1e-4 * total["var"]) == (rho != 0.5)
        assert total["expected_loss"] == pytest.approx(known["mean"], rel=1e-6)
        shares = [row(result, "allocation", cell=name, level=level) for name in TWO]
        for key in ("var", "es"):
            assert sum(share[key] for share in shares) == pytest.approx(total[key], rel=1e-10)


def test_comonotone_cells_add_exactly_however_far_apart_their_scales():
    result = run(cells={"Tiny": typed(100_000.0, -8.0, 0.5), "Huge": typed(0.01, 20.0, 2.5)})
    total, tiny, huge = (row(result, "risk", cell=name) for name in ("Total", "Tiny", "Huge"))
    assert total["var"] == tiny["var"] + huge["var"] and tiny["var_se"] < 1e-4 * tiny["var"]
    apart = run(cells={"Tiny": typed(100_000.0, -8.0, 0.5), "Huge": typed(0.01, 20.0, 2.5)}, dependence="independent")
    assert row(apart, "risk", cell="Total")["var"] == pytest.approx(huge["var"], rel=2e-5)
    assert row(apart, "allocation", cell="Tiny")["es"] == pytest.approx(tiny["expected_loss"], rel=1e-3)


def brute_force(counts, distributions, level):
    """VaR, and each cell's mean in the years beyond it, from every single loss."""
    rng, years = np.random.default_rng(5), np.arange(len(counts))
    losses = np.column_stack(
        [
            np.bincount(np.repeat(years, n), rng.lognormal(*distribution, n.sum()), len(n))
            for n, distribution in zip(counts.T, distributions, strict=True)
        ]
    )
    var = np.quantile(losses.sum(axis=1), level)
    return (
        var,
        losses[losses.sum(axis=1) > var].mean(axis=0),
        losses[abs(losses.sum(axis=1) / var - 1) < 0.02].mean(axis=0),
    )


def test_common_shocks_match_a_simulation_of_every_loss():
    rng, years = np.random.default_rng(2), 400_000
    shocks = rng.poisson(3.0, years)
    counts = np.column_stack([shocks + rng.poisson(1.0, years), rng.binomial(shocks, 0.5) + rng.poisson(0.5, years)])
    var, beyond, near = brute_force(counts, [(1.0, 0.4), (1.5, 0.6)], 0.99)
    cells = {"A": typed(4.0, 1.0, 0.4), "B": typed(2.0, 1.5, 0.6, hit=0.5)}
    result = run(cells=cells, dependence="common_shock", shocks=3.0, levels=[0.99])
    assert row(result, "risk", cell="Total")["var"] == pytest.approx(var, rel=0.005)
    assert result.tables["allocation"]["es"] == pytest.approx(beyond, rel=0.015)
    assert result.tables["allocation"]["var"] == pytest.approx(near, rel=0.02)
    assert row(result, "pairs")["count_correlation"] == pytest.approx(np.corrcoef(counts.T)[0, 1], abs=0.005)
    table = joint_shock_counts(1.5, [Poisson(mean=4.0), Poisson(mean=2.0)], [np.arange(-1.0, 4)] * 2)
    seen = [[np.mean((counts == (i, j)).all(axis=1)) for j in range(4)] for i in range(4)]
    assert table == pytest.approx(np.array(seen), abs=0.0015)


@pytest.mark.parametrize("part", [Part("student", rho=0.6, nu=3.0), Part("clayton", theta=2.0, rotation=180)], ids=str)
def test_linked_counts_match_a_simulation_of_every_loss(part):
    copula = build_copula(part, 2)
    u = copula.sample(200_000, np.random.default_rng(8)).p
    counts = np.column_stack(
        [
            np.searchsorted(distribution.cdf(np.arange(200)), p)
            for distribution, p in zip((stats.poisson(6), stats.nbinom(2, 2 / 5)), u.T, strict=True)
        ]
    )
    var, beyond, _ = brute_force(counts, [(1.0, 0.4), (1.5, 0.6)], 0.99)
    cells = [cell(6.0, 1.0, 0.4), Cell(NegativeBinomial(mean=3.0, size=2.0), cell(1.0, 1.5, 0.6).severity)]
    found = total_capital(Bank(cells), CellDependence("frequencies", copula), [0.99], 200_000, 1, QUIET).capitals[0]
    assert abs(found.risk.var - var) < 4.5 * found.risk.var_se
    assert (abs(found.shares.es - beyond) < 4.5 * found.shares.es_se).all()


def test_linked_counts_hold_for_a_hundred_thousand_losses_a_year():
    """The totals are then all but normal, and the counts explain half of each one's variance."""
    cells = [Cell(Poisson(mean=1e5), Exponential(mean=1.0))] * 2
    found = total_capital(
        Bank(cells), CellDependence("frequencies", gaussian(0.8)), [0.99], 200_000, 1, QUIET
    ).capitals[0]
    assert (found.risk.var - 2e5) / math.sqrt(2e5 * (2 + 0.8)) == pytest.approx(stats.norm.ppf(0.99), abs=0.03)


def test_simulated_es_has_an_honest_error_where_losses_have_no_variance():
    bank = Bank([Cell(Poisson(mean=3.0), GPD(sigma=1.0, xi=0.8)), Cell(Poisson(mean=1.0), GPD(sigma=4.0, xi=0.7))])
    exact = total_capital(bank, CellDependence(), [0.99], 1000, 1, QUIET).capitals[0]
    runs = [
        total_capital(bank, CellDependence("totals", gaussian(1e-9)), [0.99], 50_000, seed, QUIET) for seed in range(40)
    ]
    found = [each.capitals[0] for each in runs]
    for key in ("var", "es"):
        scores = [(getattr(c.risk, key) - getattr(exact.risk, key)) / getattr(c.risk, f"{key}_se") for c in found]
        assert abs(np.mean(scores)) < 0.6 and 0.6 < np.std(scores) < 1.4
        shares = np.mean([getattr(c.shares, key) for c in found], axis=0)
        assert shares == pytest.approx(getattr(exact.shares, key), rel=0.04)
    assert found[0].risk.es_se < 0.01 * exact.risk.es


def test_only_the_worst_years_are_kept_and_memory_is_bounded(monkeypatch):
    losses = np.random.default_rng(1).pareto(2.0, (50_000, 3))
    monkeypatch.setattr(totals, "MOST_KEPT", 6000)
    for level, years in ((0.99, 50_000), (0.75, 5000)):
        keeper = totals.WorstYears(level, len(losses), 3)
        for block in np.split(losses, 100):
            keeper.add(block, block.sum(axis=1))
        assert keeper.years == pytest.approx(years, abs=1) and keeper.kept().size <= 6600
        assert keeper.risk().var == np.quantile(losses[: keeper.years].sum(axis=1), level, method="inverted_cdf")


@pytest.mark.parametrize("dependence", ["totals", "frequencies"])
def test_figures_do_not_depend_on_the_threads(dependence):
    settings = {
        "cells": TWO,
        "dependence": dependence,
        "copula": {"family": "gumbel", "theta": 1.5},
        "scenarios": 60_000,
    }
    assert run(threads=1, **settings).tables["risk"].rows() == run(threads=3, **settings).tables["risk"].rows()


@pytest.mark.parametrize("family", [family.key for family in COPULAS if not (family.nonparametric or family.moving)])
def test_any_copula_joins_the_counts(family):
    cells = {name: typed(2.0) for name in ("A", "B", "C")[: COPULAS[family].max_dimension]}
    cells = dict(list(cells.items())[: 2 if family == "countermonotone" else 3])
    copula = typed_part(Part(family), len(cells))
    result = run(cells=cells, dependence="frequencies", copula=copula, scenarios=4000, levels=[0.9])
    drawn = build_copula(copula, len(cells)).sample(20_000, np.random.default_rng(1)).p
    counts = np.searchsorted(stats.poisson.cdf(np.arange(30), 2.0), drawn)
    assert result.tables["pairs"]["count_correlation"][0] == pytest.approx(np.corrcoef(counts.T)[0, 1], abs=0.03)


@pytest.mark.parametrize("means", [(1.0, 2.0), (0.01, 30.0), (90.0, 200.0)])
def test_the_count_correlation_is_that_of_the_whole_table(means):
    distributions, copula = [Poisson(mean=mean) for mean in means], gaussian(0.5)
    counts = [np.arange(stats.poisson.ppf(1e-7, mean) - 1, stats.poisson.isf(1e-7, mean) + 1) for mean in means]
    table = joint_counts(copula, distributions, counts)
    covariance = (counts[0][1:] - means[0]) @ table @ (counts[1][1:] - means[1])
    assert count_correlation(copula, *map(CountRule, distributions)) == pytest.approx(
        covariance / math.sqrt(np.prod(means)), abs=3e-4
    )


@pytest.mark.parametrize(
    "settings",
    [
        *({"dependence": "frequencies", "copula": key} for key in ("gaussian", "gumbel", "frank")),
        {"dependence": "common_shock"},
    ],
    ids=str,
)
def test_a_wanted_count_correlation_is_met_or_refused_with_the_range(settings):
    settings = {"cells": {"A": typed(0.1), "B": typed(9.0)}, "scenarios": 1000, **settings}
    assert row(run(count_correlation=0.1, **settings), "pairs")["count_correlation"] == pytest.approx(0.1, abs=1e-6)
    with pytest.raises(InputError, match=r"0.9 cannot be attained: for A and B .* reaches from -?0.\d+ to 0.\d+ only"):
        run(count_correlation=0.9, **settings)


def test_common_shocks_refuse_what_they_cannot_model():
    assert estimate(
        run(cells=TWO, dependence="common_shock", count_correlation=0.5), "Total", "shocks"
    ) == pytest.approx(0.5 * math.sqrt(120))
    with pytest.raises(InputError, match=r"Cell A: 100% of 11.00 shocks is more than its 10.00 losses"):
        run(cells={**TWO, "A": typed(10.0, hit=1.0)}, dependence="common_shock", shocks=11.0)
    spread = typed(1.0) | {"frequency": {"family": "negative_binomial", "mean": 3.0, "size": 2.0}}
    with pytest.raises(InputError, match="need Poisson frequencies, unlike those of C"):
        run(cells={**TWO, "C": spread}, dependence="common_shock", shocks=1.0)
    assert notice(run(cells=TWO, dependence="common_shock", shocks=11.0), "Shocks outnumber the losses of A")


class ParetoQuantiles:
    def upper_quantile(self, tails):
        return np.maximum(tails, 1e-30) ** -0.5 - 1


@pytest.mark.parametrize(("size", "known"), [(8, 465.29), (56, 3453.99)])
def test_the_worst_case_brackets_the_exact_one_for_pareto_risks(size, known):
    """For d risks with P(X > x) = (1 + x)⁻², the dual bound is sharp and equals 2√(d(d − 1)/(1 − level)) − d."""
    assert 2 * math.sqrt(size * (size - 1) / 0.001) - size == pytest.approx(known, abs=0.01)
    low, high = worst_var([ParetoQuantiles()] * size, 0.999, QUIET)
    assert low <= known <= high < 1.01 * low


def test_with_no_mean_the_sum_is_no_bound_and_es_is_not_a_number():
    heavy = typed(2.0) | {"severity": {"family": "pareto", "alpha": 0.7, "scale": 1.0}}
    for settings in (
        {"dependence": "independent"},
        {"copula": {"family": "gaussian", "rho": 0.2}, "scenarios": 200_000},
    ):
        result = run(cells={"A": heavy, "B": heavy, "C": typed(1.0)}, levels=[0.99], **settings)
        found, total = row(result, "diversification"), row(result, "risk", cell="Total")
        assert found["effect"] == pytest.approx(1 - 2 ** (1 / 0.7 - 1), abs=0.1) and found["worst"] > found["var"]
        assert total["es"] is None and total["expected_loss"] is None and row(result, "allocation", cell="C")["es"] > 0
        assert notice(result, "Diversification is negative") and notice(result, "mean loss of A and B is infinite")
        assert [figure.value for figure in result.figures if "ES" in figure.label] == ["Infinite"]


def test_capital_rises_with_the_dependence_and_with_the_upper_tail():
    result = run(cells=TWO, copula={"family": "gaussian", "rho": 0.5}, compare=True, scenarios=100_000, levels=[0.99])
    sweep, known = result.tables["sweep"], KNOWN["two-cell-operational-risk"]["recomputed"]["total"]
    assert sweep["var"][[0, -1]] == pytest.approx([known[0][0], known[2][0]], rel=1e-4)
    assert (np.diff(sweep["var"][:-2]) > 0).all()
    assert sweep["parameter"] == pytest.approx(np.sin(np.pi / 2 * sweep["tau"]))
    order = ["Independent", "Clayton", "Gaussian", "Gumbel", "Basel sum"]
    assert (np.diff([row(result, "copulas", model=model)["var"] for model in order]) > 0).all()
    shocks = run(cells=TWO, dependence="common_shock", shocks=2.0, compare=True, scenarios=2000).tables["sweep"]
    assert shocks["parameter"][-1] == 10 and (np.diff(shocks["var"]) > 0).all()


def test_a_fitted_copula_comes_from_a_comparison_with_its_numbers():
    source = CopulaFitSettings(data="prices", variables=("X", "Y"))
    fitted = {"family": "student", "rho": 0.31, "nu": 5.5}
    parts = {"variables": ["X", "Y"], "described": {"student": "student"}, "copulas": {"student": fitted}}
    new = into_new(source, parts, "student", "operational", dataset(BANK_FILE))
    old = into_existing(source, parts, "student", "operational", KIND.propose(None, None))
    assert new.copula == old.copula == Part.read(fitted) and old.dependence == "totals"
    assert (new.data, list(new.cells)) == (None, ["X", "Y"])


def test_what_cannot_be_computed_is_refused():
    with pytest.raises(InputError, match=r"1,000 simulated years cannot reach the 99\.99% level"):
        run(cells=TWO, copula={"family": "gaussian", "rho": 0.5}, scenarios=1000, levels=[0.9999])
    with pytest.raises(InputError, match="too large"):
        run(cells={"A": typed(1.0, 300.0, 15.0)})


def test_a_long_simulation_stops_when_asked():
    stop, asked = threading.Event(), []

    def report(done):
        if done > 0.2 and not stop.is_set():
            stop.set()
            asked.append(done)

    with pytest.raises(Cancelled):
        bank, progress = Bank([cell(10.0, 1.0, 1.0)] * 2), Progress(report, stop, threads=1)
        total_capital(bank, CellDependence("frequencies", gaussian(0.5)), [0.999], 200_000_000, 1, progress)
    assert asked[0] < 0.21
