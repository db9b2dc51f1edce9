"""Short ways to write cells and run analyses."""

import numpy as np

from core.analyses.operational.kind import KIND
from core.analyses.operational.settings import OperationalSettings
from core.base.progress import Progress
from core.data.dataset import Dataset, Recipe
from core.data.reader import read_source
from core.data.source import Source
from core.margins.counts import Poisson
from core.operational.cell import Cell
from core.operational.severities import Lognormal
from core.study.context import Context
from tests.core.results import row

QUIET = Progress(threads=1)
COLUMNS = {"date": "Date", "amount": "Loss", "cell": "Line"}


def cell(mean, mu, sigma, **terms):
    return Cell(Poisson(mean=mean), Lognormal(mu=mu, sigma=sigma), **terms)


def typed(mean, mu=1.0, sigma=1.0, **more):
    frequency, severity = {"family": "poisson", "mean": mean}, {"family": "lognormal", "mu": mu, "sigma": sigma}
    return {"frequency": frequency, "severity": severity, **more}


def dataset(path):
    return Dataset((read_source(Source(file=str(path)), QUIET),), Recipe())


def run(path=None, threads=1, **written):
    settings = OperationalSettings.read({**written, **({"data": "events"} if path else {})})
    context = Context.of({"events": dataset(path)} if path else {}, Progress(threads=threads))
    return KIND.evaluate(settings, KIND.fit(settings, context), context)


def estimate(result, cell, name):
    return row(result, "parameters", cell=cell, name=name)["estimate"]


def notice(result, words):
    (found,) = [each for each in result.notices if words in each.text]
    return found


def write_events(path, lines, extra=(), seed=1, start="2015-01-01", end="2020-01-01", mu=9.0, sigma=1.0):
    """Simulated events: so many for each business line, evenly likely on every day."""
    rng, days = np.random.default_rng(seed), np.arange(start, end, dtype="datetime64[D]")
    rows = [f"{rng.choice(days)},{name},{x:.2f}" for name, n in lines.items() for x in rng.lognormal(mu, sigma, n)]
    path.write_text("\n".join(["Date,Line,Loss", *extra, *rows]) + "\n", encoding="utf-8")
    return path
