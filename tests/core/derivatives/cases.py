"""The published cases, and a short way to run an analysis as a study file would give it."""

import json

from core.analyses import kind
from core.analyses.base import Context
from core.progress import Progress
from core.simulation.blocks import serial_blas
from tests.support import REFERENCE

CASES = json.loads((REFERENCE / "derivatives.json").read_text(encoding="utf-8"))


def run(key, threads=1, datasets=None, **written):
    engine, context = kind(key), Context(datasets or {}, Progress(threads=threads))
    settings = engine.settings.read(written)
    with serial_blas():
        return engine.evaluate(settings, engine.fit(settings, context), context)


def by(table, key="model"):
    return {row[key]: row for row in table.rows()}
