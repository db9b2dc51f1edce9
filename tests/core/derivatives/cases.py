"""The published cases, and a short way to run an analysis as a study file would give it."""

from core.analyses.known_answers.published.cases import published_numbers
from core.base.progress import Progress
from core.simulation.blocks import serial_blas
from core.study.context import Context
from core.study.kinds import kind

CASES = published_numbers()


def run(key, threads=1, datasets=None, **written):
    engine, context = kind(key), Context.of(datasets or {}, Progress(threads=threads))
    settings = engine.settings.read(written)
    with serial_blas():
        return engine.evaluate(settings, engine.fit(settings, context), context)


def by(table, key="model"):
    return {row[key]: row for row in table.rows()}
