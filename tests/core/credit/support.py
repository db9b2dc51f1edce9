"""Small books and studies for the credit tests."""

import numpy as np
from scipy import stats

from core.analyses.credit.settings import CreditSettings
from core.base.progress import Progress
from core.data.dataset import Dataset, Recipe
from core.data.reader import read_text
from core.data.source import Source
from core.study.running import run_analysis
from core.study.study import Analysis, Data, Study

ONE_THREAD = Progress(threads=1)


def dataset(**columns):
    """A single value fills its column; None is a gap."""
    rows = max(np.size(values) for values in columns.values())
    cells = [np.broadcast_to(np.array(values, dtype=object), rows) for values in columns.values()]
    lines = [columns, *(["" if cell is None else str(cell) for cell in row] for row in zip(*cells, strict=True))]
    text = "".join("\t".join(line) + "\n" for line in lines)
    return Dataset((read_text(text, Source(header_row=1), ONE_THREAD),), Recipe())


def run(loans, counts=None, progress=ONE_THREAD, **settings):
    chosen = CreditSettings().changed(**{"data": "loans", "scenarios": 2000, **settings})
    analysis = Analysis("credit", "credit", chosen)
    data = (Data("loans", loans), *([Data("counts", counts)] if counts else []))
    return run_analysis(Study((*data, analysis)), analysis, progress)


def analysed(loans, data=None, threads=1, **settings):
    """As a study file would ask for it, so by default with the conditional method."""
    analysis = Analysis("credit", "credit", CreditSettings.read({"data": "loans", **settings}))
    datasets = (Data(name, each) for name, each in {"loans": loans, **(data or {})}.items())
    return run_analysis(Study((*datasets, analysis)), analysis, Progress(threads=threads))


def table_of(text, **recipe):
    return Dataset((read_text(text, Source(), ONE_THREAD),), Recipe(**recipe))


def top(result, table="risk", **where):
    """The last row that matches, which is that of the highest level."""
    return [row for row in result.tables[table].rows() if where.items() <= row.items()][-1]


def by_convolution(units, pd, rho):
    """The chance of each whole loss under one Gaussian factor, with no code of the product."""
    z = np.linspace(-8, 8, 801)
    masses = np.zeros((len(z), int(np.sum(units)) + 1))
    masses[:, 0] = 1
    for size, own in zip(units, pd, strict=True):
        p = stats.norm.cdf((stats.norm.ppf(own) - np.sqrt(rho) * z) / np.sqrt(1 - rho))[:, None]
        masses = (1 - p) * masses + p * np.roll(masses, int(size), axis=1)
    return stats.norm.pdf(z) @ masses * (z[1] - z[0])


def var_and_es(masses, level):
    var = int(np.searchsorted(np.cumsum(masses), level))
    return var, var + masses @ np.maximum(np.arange(len(masses)) - var, 0) / (1 - level)


def said(notices):
    return "\n".join(notice.text for notice in notices)
