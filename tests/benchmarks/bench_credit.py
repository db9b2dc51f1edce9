"""The credit simulation beside the same factor algorithm in dense NumPy, on an invented book."""

import subprocess
import sys
import time

import numpy as np
from scipy import special

from core.credit.book import Book
from core.credit.models import build_model
from core.credit.sectors import two_level_matrix
from core.credit.simulation import Sampling, Simulation
from core.parts import Part
from core.progress import Progress
from core.simulation.blocks import serial_blas
from core.simulation.contributions import localise
from tests.benchmarks.harness import Measure, best_times
from tests.support import ROOT

SECTORS, LEVEL = 20, 0.999
MATRIX = two_level_matrix(SECTORS, 0.2, 0.1)
GAUSSIAN = build_model(Part("gaussian"), MATRIX)
ONE, TWO = Progress(threads=1), Progress(threads=2)


def book_of(loans):
    """Distinct PDs that average 1.6%."""
    rng = np.random.default_rng(1)
    pd = rng.lognormal(0.0, 1.0, loans)
    pd = np.minimum(pd * 0.016 / pd.mean(), 0.9)
    return Book.of(rng.lognormal(0.0, 1.0, loans), pd, 0.45, rng.integers(0, SECTORS, loans), SECTORS)


def dense(book, scenarios, block=16):
    """The baseline, in place and in the blocks at which it is quickest."""
    rng, own = np.random.default_rng(1), np.sqrt(0.8)
    threshold, root, amount = special.ndtri(book.pd) / own, np.linalg.cholesky(MATRIX) / own, book.amount
    assets, losses = np.empty((block, len(book))), []
    for _ in range(scenarios // block):
        rng.standard_normal(out=assets)
        assets += (rng.standard_normal((block, SECTORS)) @ root.T)[:, book.sector]
        losses.append((assets < threshold) @ amount)
    return np.concatenate(losses)


def losses(book, scenarios, levels=(), progress=ONE):
    """From the bare book: arranging and tuning count too."""
    return Simulation(book, GAUSSIAN, Sampling(scenarios, 1, levels), progress).losses(progress)


def speed(book):
    losses(book, 1000, (LEVEL,))
    baseline, plain, tilted = best_times(
        lambda: dense(book, 4000), lambda: losses(book, 100_000), lambda: losses(book, 50_000, (LEVEL,))
    )
    each = baseline / 4000
    detail = f"{100_000 / plain:,.0f} scenarios a second against {1 / each:,.0f}"
    yield Measure("Credit scenarios, 10,000 loans", each * 100_000 / plain, "times dense NumPy", detail, at_least=15)

    # The baseline's scenarios have the law of our plain ones, so a long run of those gives its error.
    slow, quick = losses(book, 1_000_000, progress=TWO).risk(LEVEL), losses(book, 50_000, (LEVEL,)).risk(LEVEL)
    for name, before, after in (("VaR", slow.var_se, quick.var_se), ("ES", slow.es_se, quick.es_se)):
        needed = 1_000_000 * (before / after) ** 2
        detail = f"{tilted:.2f} s against {needed * each:,.0f} s for {needed:,.0f} scenarios"
        yield Measure(
            f"Time to the same error in 99.9% {name}", needed * each / tilted, "times sooner", detail, at_least=500
        )

    one, two = best_times(*(lambda p=p: losses(book, 100_000, (LEVEL,), p) for p in (ONE, TWO)), repeats=2)
    yield Measure("Credit, two threads", one / two, "times one", f"{two:.2f} s against {one:.2f} s", at_least=1.7)


def honesty(book, seeds=200):
    """The spread of 200 runs is itself known to 5%."""
    first, values, errors = Simulation(book, GAUSSIAN, Sampling(2000, 0, (LEVEL,)), ONE), [], []
    for seed in range(seeds):
        run = first.reseeded(seed)
        near = localise(run.losses(ONE), LEVEL)
        found = (near.risk, run.allocate([near], False, ONE).sectors[0])
        values.append(np.hstack([x for each in found for x in (each.var, each.es)]))
        errors.append(np.hstack([x for each in found for x in (each.var_se, each.es_se)]))
    ratios = np.std(values, axis=0, ddof=1) / np.sqrt(np.square(errors).mean(axis=0))
    ratios = [ratios[0], ratios[1], ratios[2 : 2 + SECTORS].mean(), ratios[2 + SECTORS :].mean()]
    detail = "spread over reported error: VaR {:.2f}, ES {:.2f}, sectors' VaR {:.2f} and ES {:.2f}".format(*ratios)
    worst = 100 * np.abs(np.array(ratios) - 1).max()
    yield Measure(f"Credit errors against {seeds} seeds", worst, "% off", detail, at_most=15)


def million(levels):
    """In a process of its own, so that its peak memory is its own. Tilted scenarios have seven times the defaults and
    take minutes: run this module with the argument `tilted` for those."""
    import resource

    book, start = book_of(1_000_000), time.perf_counter()
    run = Simulation(book, GAUSSIAN, Sampling(100_000, 1, levels), TWO)
    near = localise(run.losses(TWO), LEVEL)
    total = run.allocate([near], True, TWO).loans.es.sum()
    assert abs(total / near.risk.es - 1) < 1e-9
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, time.perf_counter() - start)


def run():
    with serial_blas():
        yield from speed(book_of(10_000))
        yield from honesty(book_of(10_000))
    command = [sys.executable, "-m", "tests.benchmarks.bench_credit"]
    peak, seconds = map(float, subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout.split())
    detail = f"100,000 plain scenarios with every loan's contributions in {seconds:.0f} s"
    yield Measure("Credit memory, a million loans", peak, "GB", detail, at_most=2)


if __name__ == "__main__":
    with serial_blas():
        million((LEVEL,) if sys.argv[1:] == ["tilted"] else ())
