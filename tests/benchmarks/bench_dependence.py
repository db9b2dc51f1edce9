"""Vines, moving correlation and a short record of many variables: whole analyses, by the CPU time of one thread."""

import time

import numpy as np
import pandas as pd
from scipy import stats

import cotail
from core.base.parts import Part
from core.copulas import build_copula
from core.numerics.arithmetic import Prob
from core.simulation.blocks import serial_blas
from tests.benchmarks.harness import Measure
from tests.core.copulas.test_vines import elliptical_vine
from tests.support import SHARED

FAMILIES = ["independence", "gaussian", "student", "clayton", "gumbel", "frank"]
DRAWS = 20_000


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def sectors(size):
    """The correlations of a market and ten sectors."""
    rng = np.random.default_rng(1)
    loadings = np.column_stack([rng.uniform(0.3, 0.7, size), 0.45 * np.eye(10)[rng.integers(10, size=size)]])
    return np.where(np.eye(size, dtype=bool), 1.0, loadings @ loadings.T)


def simulated(size, rows):
    moves = build_copula(Part("student", rho=sectors(size), nu=6), size).latent_sample(rows, np.random.default_rng(2))
    dates = pd.bdate_range("2012-01-02", periods=rows, name="Date")
    return pd.DataFrame(0.01 * moves, dates).add_prefix("S")


def shares():
    path = SHARED / "data" / "us_stocks20.csv"
    if path.exists():
        return "20 US shares", np.log(pd.read_csv(path, index_col=0, parse_dates=True)).diff().dropna()
    return "20 simulated shares", simulated(20, 2500)


def compared(moves, copula):
    study = cotail.Study()
    study.add_data("moves", moves)
    study.add_analysis("fit", "copula_fit", data="moves", copulas=[copula])
    return timed(lambda: study.run(threads=1)["fit"].tables)


def vines(name, moves):
    import pyvinecopulib as peer

    tables, ours = compared(moves, {"family": "vine", "families": FAMILIES})
    families = [getattr(peer.BicopFamily, key.replace("independence", "indep")) for key in FAMILIES]
    controls = peer.FitControlsVinecop(family_set=families, selection_criterion="bic", num_threads=1)
    u = np.asfortranarray(stats.rankdata(moves, axis=0) / (len(moves) + 1))
    theirs, taken = timed(lambda: peer.Vinecop.from_data(u, controls=controls))
    heights = f"log-likelihood {tables['fits']['loglik'][0]:,.1f} against {theirs.loglik(u):,.1f}"
    detail = f"{ours:.1f} s against {taken:.1f} s; {heights}"
    yield Measure(f"A vine of {name}, against pyvinecopulib's fit alone", taken / ours, "× as fast", detail, at_least=2)

    vine = cotail.copula({"family": "vine", "edges": edges_of(tables)}, list(moves))
    ours, taken = timed(lambda: vine.sample(DRAWS, np.random.default_rng(1)))[1], timed(lambda: theirs.sample(DRAWS))[1]
    yield Measure(
        f"{DRAWS:,} draws from it", taken / ours, "× as fast", f"{ours:.2f} s against {taken:.2f} s", at_least=1
    )


def edges_of(tables):
    estimates, edges = tables["parameters"].set_index("name")["estimate"], []
    for row in tables["vine"].itertuples():
        place = f"[{row.edge.replace(', ', ',').replace(' | ', '|')}]"
        own = {name.removesuffix(place): value for name, value in estimates.items() if name.endswith(place)}
        edges.append({"first": row.first, "second": row.second, "given": row.given.split(", ") if row.given else []})
        edges[-1] |= {"family": row.family, "rotation": int(row.rotation), **own}
    return edges


def simulated_pairs():
    """A Student copula is a vine of Student pairs, and its own joint tails are exact."""
    rho, depths = sectors(20), np.array([0.05, 0.01, 0.001])
    vine, exact = elliptical_vine(rho, 6), build_copula(Part("student", rho=rho, nu=6), 20)
    points, pairs = (
        Prob.of(np.column_stack([depths, depths])),
        [(i, j) for j in range(2, 20, 2) for i in range(0, j - 1, 3)],
    )
    errors = np.array([vine.subset(pair).cdf(points) / exact.subset(pair).cdf(points) - 1 for pair in pairs])
    for depth, own in zip(depths, 100 * errors.T, strict=True):
        detail = f"the worst of {len(pairs)} pairs is out by {np.abs(own).max():.1f}%"
        yield Measure(f"Error of a simulated joint {depth:.1%} tail", np.sqrt(np.mean(own**2)), "%", detail)


def run():
    with serial_blas():
        name, moves = shares()
        compared(moves.iloc[:200, :3], "dcc")  # loads the libraries and the kernels
        yield from vines(name, moves)
        tables, taken = compared(moves, "dcc")
        detail = f"with its walk forward, and {len(tables['correlations']):,} correlations"
        yield Measure(f"A moving correlation of {name}", taken, "s", detail, at_most=5)
        for words, way in (("10 factors", {"factors": 10}), ("shrinkage", {"shrinkage": "auto"})):
            tables, taken = compared(simulated(500, 250), {"family": "student", **way})
            detail = f"ν is {tables['parameters']['estimate'][0]:.1f}, and truly 6"
            yield Measure(
                f"A Student copula of 500 simulated shares on 250 days, with {words}", taken, "s", detail, at_most=10
            )
        yield from simulated_pairs()
