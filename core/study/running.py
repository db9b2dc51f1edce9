"""Run the analyses of a study."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import msgspec

from core.analyses import kind
from core.analyses.base import Cache, Context
from core.correlation import repair_text
from core.errors import located
from core.notices import Notice, info
from core.parts import Part
from core.progress import Progress
from core.result import Result
from core.simulation.blocks import serial_blas
from core.study.study import Analysis, Study


def run_analysis(
    study: Study,
    analysis: Analysis,
    progress: Progress,
    cache: Cache | None = None,
    publish: Callable[[Result], None] = lambda _: None,
) -> Result:
    fingerprint = study.fingerprint(analysis)

    def publish_partial(result: Result) -> None:
        publish(msgspec.structs.replace(result, fingerprint=fingerprint, complete=False))

    engine = kind(analysis.kind)
    subjects = {name: (each.kind, each.settings) for name, each in study.subjects.items()}
    context = Context(study.datasets, progress, cache or Cache(), publish_partial, subjects)
    share = 0.0

    def fit() -> object:
        nonlocal share
        share = engine.fit_share
        return engine.fit(analysis.settings, context.part(0.0, share))

    with serial_blas():
        fitted = context.remember((study.fingerprint(analysis, "fit"),), fit)
        result = engine.evaluate(analysis.settings, fitted, context.part(share, 1.0))
    # Whatever the reader doubted belongs with every figure made from that data.
    read = [notice for _, name in analysis.datasets_used() for notice in context.dataset(name).notices]
    notices = (*result.notices, *(n for n in read if n not in result.notices), *_repairs(analysis.settings.written()))
    return msgspec.structs.replace(result, fingerprint=fingerprint, notices=notices)


def _repairs(written: object) -> Iterator[Notice]:
    """A part whose correlation matrix was repaired keeps what was typed, and every result made from it says so."""
    if isinstance(written, dict) and written.keys() >= {"family", "rho", "repaired_from"}:
        repair = repair_text(written["rho"], written["repaired_from"])
        yield info(f"The correlations of {Part.read(written).label} are {repair}")
    elif isinstance(written, dict | list):
        for element in written.values() if isinstance(written, dict) else written:
            yield from _repairs(element)


def run_study(study: Study, progress: Progress, starting: Callable[[Analysis], None] = lambda _: None) -> Study:
    """The study with a fresh result for every analysis."""
    cache = Cache()
    for analysis, part in progress.each(study.analyses):
        starting(analysis)
        with located(f"analysis.{analysis.name}"):
            study = study.put(replace(analysis, result=run_analysis(study, analysis, part, cache)))
    return study
