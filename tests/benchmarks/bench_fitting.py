"""Whole comparisons: choosing a copula, testing it, and a large Student fit. On DAX–CAC if that file is present."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.numerics.correlation import to_correlation
from core.simulation.blocks import serial_blas
from tests.benchmarks.harness import Measure, best_times, whole_analysis
from tests.support import SHARED

FAMILIES = ("gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb1", "bb7")
SERIAL = Progress(threads=1)


def pair():
    path = SHARED / "data" / "eustocks.csv"
    if path.exists():
        return "DAX–CAC", np.diff(np.log(pd.read_csv(path)[["DAX", "CAC"]].to_numpy()), axis=0)
    return "simulated", build_copula(Part("student", rho=0.72, nu=6.4), 2).sample(1859, np.random.default_rng(1)).p


def comparison(values, **settings):
    return whole_analysis("copula_fit", pd.DataFrame(values).add_prefix("X"), **settings)


def selection(name, values):
    import pyvinecopulib as peer

    controls = peer.FitControlsBicop(
        family_set=[getattr(peer.BicopFamily, key) for key in FAMILIES],
        preselect_families=False,
        selection_criterion="bic",
        num_threads=1,
    )
    columns = np.asfortranarray(pseudo_observations(values).p)
    # Like the peer, this tries the rotations that suit the sign of tau.
    choose = comparison(values, copulas=list(FAMILIES), rotations=True)
    ours, theirs = best_times(choose, lambda: peer.Bicop.from_data(columns, controls=controls), repeats=7)
    detail = f"{name}, {len(choose()['fits'])} fits: {ours * 1000:.0f} ms against {theirs * 1000:.0f} ms to fit"
    return Measure("choosing among eight families", ours / theirs, "× pyvinecopulib's time", detail, at_most=0.5)


def plain_replicate(copula, count, rng):
    """One Gumbel replicate as a SciPy script would do it."""
    u = stats.rankdata(copula.sample(count, rng).p, axis=0) / (count + 1)
    x, y = -np.log(u.T)

    def depth(theta):
        s = (x**theta + y**theta) ** (1 / theta)
        return -np.sum(x + y - s + (theta - 1) * np.log(x * y) + (1 - 2 * theta) * np.log(s) + np.log(s + theta - 1))

    theta = optimize.minimize_scalar(depth, bounds=(1, 20)).x
    empirical = ((u[:, 0] <= u[:, :1]) & (u[:, 1] <= u[:, 1:])).mean(axis=1)
    return np.sum((empirical - np.exp(-((x**theta + y**theta) ** (1 / theta)))) ** 2)


def bootstrap(name, values):
    gumbel, rng = fit_copula(Part("gumbel"), pseudo_observations(values), SERIAL), np.random.default_rng(1)
    first, second, plain = best_times(
        comparison(values, copulas=["gumbel"], bootstrap=1000),
        comparison(values, copulas=["student"], bootstrap=1000),
        lambda: [plain_replicate(gumbel.copula, len(values), rng) for _ in range(200)],
        repeats=2,
    )
    yield Measure("1,000 Gumbel replicates", first, "s", f"{name}; plain SciPy takes {5 * plain:.1f} s", at_most=2.0)
    yield Measure("1,000 Student replicates", second / first, "× Gumbel's time", f"{second:.1f} s", at_most=10.0)


def large_student():
    rng = np.random.default_rng(1)
    loadings = np.column_stack([rng.uniform(0.5, 1.2, 100), rng.normal(0, 0.35, (100, 5))])
    rho = to_correlation(loadings @ loadings.T + np.eye(100))
    values = build_copula(Part("student", rho=rho, nu=6.0), 100).latent_sample(2500, rng)
    run, found = comparison(0.01 * values, copulas=["student"]), []
    (ours,) = best_times(lambda: found.append(run()), repeats=2)
    estimates = found[0]["parameters"].set_index("name")["estimate"]
    detail = f"simulated with ν = 6, fitted {estimates['nu']:.2f}"
    return Measure("Student fit of 100 variables on 2,500 rows", ours, "s", detail, at_most=5.0)


def run():
    name, values = pair()
    with serial_blas():
        yield selection(name, values)
        yield from bootstrap(name, values)
        yield large_student()
