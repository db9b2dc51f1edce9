"""Operational risk: whole analyses of one cell, many under a copula, and linked counts. One thread each."""

import tracemalloc
import warnings

import numpy as np
from scipy import special, stats

from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.margins.counts import Poisson
from core.numerics.arithmetic import Prob
from core.operational.bank import Bank
from core.operational.cell import Cell
from core.operational.severities import Lognormal
from core.simulation.blocks import serial_blas
from tests.benchmarks.harness import Measure, best_times, whole_analysis

ONE, LEVEL, KNOWN = Progress(threads=1), 0.999, 26_828_850


def bank_of(distributions, **settings):
    """A function that runs the analysis of Poisson–lognormal cells, and returns the total's row of risk."""
    cells = {
        f"Cell {number}": {
            "frequency": {"family": "poisson", "mean": mean},
            "severity": {"family": "lognormal", "mu": mu, "sigma": sigma},
        }
        for number, (mean, mu, sigma) in enumerate(distributions)
    }
    run = whole_analysis("operational", cells=cells, levels=[LEVEL], **settings)
    return lambda: run()["risk"].set_index("cell").loc["Total"]


def one_cell():
    found, run = {}, bank_of([(50.0, 8.0, 2.2)])

    def ours():
        found["ours"] = run()["var"]

    ours()
    yield Measure("One cell: error", abs(found["ours"] / KNOWN - 1) * 100, "%", f"{found['ours']:,.0f}", at_most=0.01)
    try:
        from aggregate import build
    except ImportError:
        print("The aggregate package is not installed, so one cell is not timed against it.")
        return

    def theirs():
        with warnings.catch_warnings(action="ignore"):
            found["theirs"] = build(f"agg Cell 50 claims sev {np.exp(8)} * lognorm 2.2 poisson").q(LEVEL)

    own, peer = best_times(ours, theirs, repeats=5)
    detail = f"{1e3 * own:.2f} ms against {1e3 * peer:.0f} ms, for {found['theirs']:,.0f}"
    yield Measure("One cell: share of aggregate's time", own / peer, "", detail, at_most=0.25)


def many_cells(size=56, years=1_000_000):
    """Our time includes the cells' grids, ES and the allocation. The baseline is handed its quantile tables."""
    distributions = [(2.0 + 2 * index, 8.0 + index % 3, 1.2 + index % 7 / 6) for index in range(size)]
    cells = [Cell(Poisson(mean=mean), Lognormal(mu=mu, sigma=sigma)) for mean, mu, sigma in distributions]
    run = bank_of(distributions, copula={"family": "student", "rho": 0.3, "nu": 4.0}, scenarios=years)
    copula = build_copula(Part("student", rho=0.3, nu=4.0), size)
    u = Prob.from_logit(np.linspace(-20, 20, 4096))
    tables, found = [table.quantile(u) for table in Bank(cells).tables(ONE)], {}

    def ours():
        found["ours"] = run()

    def theirs():
        rng, totals = np.random.default_rng(1), []
        for _ in range(years // 50_000):
            x = copula.root @ rng.standard_normal((size, 50_000)) * np.sqrt(4 / rng.chisquare(4, 50_000))
            totals.append(sum(np.interp(p, u.p, table) for p, table in zip(stats.t.cdf(x, 4), tables, strict=True)))
        found["theirs"] = np.quantile(np.concatenate(totals), LEVEL)

    own, peer = best_times(ours, theirs, repeats=1)
    yield Measure("56 cells, Student copula", peer / own, "times as fast", _detail(own, peer, found), at_least=5)


def linked_counts(years=20_000_000):
    distributions = [(10.0, 1.0, 1.0), (12.0, 1.25, 0.5), (5.0, 2.0, 1.2), (2.0, 3.0, 1.0), (8.0, 1.5, 0.8)]
    copula, found = build_copula(Part("gaussian", rho=0.5), len(distributions)), {}

    def ours(years=years):
        linked = {"dependence": "frequencies", "copula": {"family": "gaussian", "rho": 0.5}}
        found["ours"] = bank_of(distributions, scenarios=years, **linked)()

    def theirs():
        rng, totals = np.random.default_rng(1), np.zeros(years)
        edges = [special.ndtri(stats.poisson.cdf(np.arange(60), mean)) for mean, _, _ in distributions]
        for block in totals.reshape(-1, 20_000):
            latent = copula.root @ rng.standard_normal((len(distributions), len(block)))
            for x, edge, (_, mu, sigma) in zip(latent, edges, distributions, strict=True):
                ends = np.cumsum(np.searchsorted(edge, x))
                sums = np.append(0.0, np.cumsum(np.exp(mu + sigma * rng.standard_normal(ends[-1]))))
                block += np.diff(sums[ends], prepend=0.0)
        found["theirs"] = np.quantile(totals, LEVEL)

    ours(1000)
    own, peer = best_times(ours, theirs, repeats=1)
    yield Measure("Linked counts, 20m years", peer / own, "times as fast", _detail(own, peer, found), at_least=2)
    peaks = []
    for count in (years // 10, years):
        tracemalloc.start()
        ours(count)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    detail = f"{peaks[0]:.0f} MB for a tenth of the years; the totals alone would take {8 * years / 1e6:.0f} MB"
    yield Measure("Linked counts: peak memory", peaks[1], "MB", detail, at_most=32)


def _detail(own, peer, found):
    risk = found["ours"]
    return f"{own:.2f} s against {peer:.2f} s; {risk['var']:.5g} ± {risk['var_se']:.2g} against {found['theirs']:.5g}"


def run():
    with serial_blas():
        yield from one_cell()
        yield from many_cells()
        yield from linked_counts()
