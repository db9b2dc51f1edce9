"""Run stress tests and tail fits without the window."""

import json

import numpy as np
import pandas as pd

from core.analyses.known_answers.published.cases import published_numbers
from core.analyses.stress.evaluate import StressTest
from core.base.progress import Progress
from core.data.dataset import Dataset
from core.data.reader import read_frame
from core.data.recipe import Recipe
from core.data.source import Source
from core.study.context import Context
from core.study.kinds import kind
from tests.support import shared

PUBLISHED = published_numbers()
NORMAL = {"family": "normal", "mu": 0.0, "sigma": 0.01}


def reference(name):
    return next(case for case in json.loads(shared("reference/fits.json").read_text())["cases"] if case["id"] == name)


def index_returns():
    """In per cent, as the reference fits have them."""
    return 100 * np.log(pd.read_csv(shared("data/eustocks.csv"))[["DAX", "SMI", "CAC", "FTSE"]]).diff().dropna()


def simulated(rows=3000, names="ABC", seed=1):
    """Simulated daily Student (4) moves with correlation 0.6."""
    rng = np.random.default_rng(seed)
    normals = np.sqrt(0.6) * rng.standard_normal((rows, 1)) + np.sqrt(0.4) * rng.standard_normal((rows, len(names)))
    frame = pd.DataFrame(0.01 * normals / np.sqrt(rng.chisquare(4, (rows, 1)) / 4), columns=list(names))
    return frame.set_index(pd.bdate_range("2001-01-10", periods=rows, name="Date"))


def _fitted(key, frame, written):
    engine = kind(key)
    context = Context.of(
        {} if frame is None else {"data": Dataset((read_frame(frame, Source(), Progress()),), Recipe())}
    )
    settings = engine.settings.read(written if frame is None else {"data": "data", **written})
    return engine, settings, engine.fit(settings, context), context


def run(key, frame=None, **written):
    engine, *arguments = _fitted(key, frame, written)
    return engine.evaluate(*arguments)


def workshop(frame=None, **written):
    _, settings, fitted, _ = _fitted("stress", frame, {"variables": ["A", "B"], **written})
    return StressTest(fitted, settings)
