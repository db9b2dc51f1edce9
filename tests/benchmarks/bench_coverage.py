"""How often each kind of interval holds the true figure, on 200 samples from a known model.

A coverage of 90% is measured to ± 2.1 points, and one of 95% to ± 1.5. `COVERAGE=stress,market` runs only those groups.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
from scipy import special, stats

import cotail
from core.analyses.stress.fit import fit_stress
from core.analyses.stress.settings import StressSettings
from core.base.progress import Progress
from core.credit.estimation import estimate
from core.data.dataset import Dataset, Recipe
from core.data.reader import read_frame
from core.data.source import Source
from core.extremes.profile import return_level_intervals
from core.extremes.tails import fit_exceedances, fit_maxima
from core.simulation.blocks import serial_blas
from core.stress.return_periods import Shock
from core.study.context import Context
from tests.benchmarks.harness import Measure

SAMPLES, FIRST_SEED = 200, 5000
STUDENT = cotail.copula({"family": "student", "rho": 0.5, "nu": 4})
GUMBEL = cotail.copula({"family": "gumbel", "theta": 1.6, "rotation": 180})


def tables(frame, kind, **settings):
    study = cotail.Study()
    study.add_data("d", frame)
    study.add_analysis("a", kind, data="d", **settings)
    return study.run(threads=1)["a"].tables


def stress(rng, confidence, margin, blocks=False):
    """Ten years of record. The page's own intervals, without drawing its canvas."""
    distribution, copula = (
        (stats.genextreme(-0.2, 0.02, 0.008), GUMBEL) if blocks else (stats.t(4, scale=0.01), STUDENT)
    )
    frame = pd.DataFrame(-distribution.isf(copula.sample(120 if blocks else 2500, rng)), columns=["A", "B"])
    basis = {"basis": "block_maxima", "block": 1, "days_per_year": 12, "copula": "gumbel"} if blocks else {}
    dataset = Dataset((read_frame(frame, Source(), Progress()),), Recipe())
    model = fit_stress(StressSettings.read({"data": "d", "margin": margin, **basis}), Context.of({"d": dataset})).model
    for years, where in ((2, "within the record"), (10, "at its length"), (100, "at ten times its length")):
        for names, tail in (("A", 1 / (years * model.per_year)), ("AB", 3.5 / (years * model.per_year))):
            chance = copula.cdf([tail, tail])[0] if names == "AB" else tail
            low, high = Shock.of(model, dict.fromkeys(names, -distribution.isf(tail))).interval(confidence, Progress())
            yield f"{'a pair' if names == 'AB' else 'one move'}, {where}", low, 1 / (chance * model.per_year), high


def market(rng, confidence, margin, rows, level=0.99):
    """Two Student (5) or normal moves, whose sum is of the same family."""
    moves = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], rows)
    normal = margin == "normal"
    moves = 0.01 * (moves if normal else moves / np.sqrt(rng.chisquare(5, (rows, 1)) / 5))
    settings = {
        "positions": {"A": 1, "B": 1},
        "levels": [level],
        "scenarios": round(100 / (1 - level)),
        "margin": margin,
        "interval_level": confidence,
    }
    copula = "gaussian" if normal else {"family": "student", "nu": 5}
    frame, seed = pd.DataFrame(moves, columns=["A", "B"]), int(rng.integers(2**30))
    found = tables(frame, "market_risk", copulas=[copula], seed=seed, uncertainty=True, replicates=40, **settings)
    distribution, ends = stats.norm() if normal else stats.t(5), found["uncertainty"].iloc[0]
    var = distribution.ppf(level)
    es = distribution.pdf(var) * (1 if normal else (5 + var**2) / 4) / (1 - level)
    for name, true in (("VaR", var), ("ES", es)):
        yield name, ends[f"{name.lower()}_low"], 0.01 * np.sqrt(3) * true, ends[f"{name.lower()}_high"]


def tail(rng, confidence, blocks):
    years, distribution = np.array([5.0, 100.0]), stats.genextreme(-0.2, 2, 1) if blocks else stats.genpareto(0.2)
    x = distribution.rvs(120, random_state=rng)
    fit = fit_maxima(x, 12, 1, "x", Progress()) if blocks else fit_exceedances(x, 0.0, 0, 12, "x", Progress())
    ends = return_level_intervals(fit, years, confidence, Progress())
    yield from zip(("5 years", "100 years"), ends[0], distribution.isf(1 / (12 * years)), ends[1], strict=True)


def operational(rng, confidence):
    days = np.datetime64("2010-01-01") + rng.integers(3652, size=rng.poisson(200))
    frame = pd.DataFrame({"Date": days, "Loss": rng.lognormal(10, 1.5, len(days))})
    settings = {"columns": {"date": "Date", "amount": "Loss"}, "start": "2010-01-01", "end": "2019-12-31"}
    ends = tables(frame, "operational", bootstrap=100, interval_level=confidence, **settings)["intervals"].iloc[0]
    typed = {
        "frequency": {"family": "poisson", "mean": 20},
        "severity": {"family": "lognormal", "mu": 10, "sigma": 1.5},
    }
    true = tables(frame, "operational", **settings, **typed)["risk"]["var"][0]
    yield "99.9% capital", ends["low"], true, ends["high"]


def credit(rng, confidence):
    rates = special.ndtr((special.ndtri(0.02) + np.sqrt(0.12) * rng.standard_normal(20)) / np.sqrt(0.88))
    obligors = np.full((20, 1), 500.0)
    found = estimate(obligors, rng.binomial(500, rates)[:, None].astype(float), confidence, Progress())
    yield "asset correlation", found.low, 0.12, found.high


def dependence(rng, confidence):
    frame = pd.DataFrame(special.ndtri(cotail.copula({"family": "gaussian", "rho": 0.5}).sample(300, rng)))
    measures = tables(frame, "dependence", interval_level=confidence, seed=int(rng.integers(2**30)))[
        "measures"
    ].set_index("measure")
    for key, true in (("pearson", 0.5), ("kendall", 1 / 3), ("spearman", 6 / np.pi * np.arcsin(0.25))):
        yield key, measures["low"][key], true, measures["high"][key]


CASES = (
    ("stress, GPD tails", 90, partial(stress, margin=None)),
    ("stress, Student margins", 90, partial(stress, margin="student")),
    ("stress, block maxima", 90, partial(stress, margin=None, blocks=True)),
    ("market, normal margins", 90, partial(market, margin="normal", rows=500)),
    ("market, Student margins", 90, partial(market, margin="student", rows=500)),
    ("market, empirical margins", 90, partial(market, margin="empirical", rows=1000)),
    ("market, GPD tails", 90, partial(market, margin="gpd_tails", rows=1000)),
    ("market, GPD tails beyond the record", 90, partial(market, margin="gpd_tails", rows=500, level=0.999)),
    ("tails, over a threshold", 95, partial(tail, blocks=False)),
    ("tails, block maxima", 95, partial(tail, blocks=True)),
    ("operational, lognormal", 95, operational),
    ("credit, 20 years of counts", 95, credit),
    ("dependence, 300 rows", 95, dependence),
)


# The window proposes 95% for these too.
CASES += tuple((f"at 95%, {title}", 95, case) for title, label, case in CASES if label == 90)


def one_sample(case, label, seed):
    with serial_blas():
        return list(case(np.random.default_rng(seed), label / 100))


def run():
    wanted = os.environ.get("COVERAGE", "")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for title, label, case in (each for each in CASES if each[0].startswith(tuple(wanted.split(",")))):
            samples = list(
                pool.map(partial(one_sample, case, label), range(FIRST_SEED, FIRST_SEED + SAMPLES), chunksize=10)
            )
            for rows in zip(*samples, strict=True):
                low, true, high = np.array([row[1:] for row in rows], dtype=float).T
                share, under, over = (
                    100 * np.mean(x) for x in ((low <= true) & (true <= high), true < low, true > high)
                )
                detail = f"{label}% covers {share:.1f}%; the truth is below in {under:.1f}% and above in {over:.1f}%"
                # Beyond the record the coverage is stated with the figure, and has no target.
                most = None if "beyond the record" in title else 5
                yield Measure(f"{title}: {rows[0][0]}", abs(share - label), "points off", detail, at_most=most)
