"""Run the analyses of a study."""

from collections.abc import Callable
from dataclasses import replace

import msgspec

from core.analyses import kind
from core.analyses.base import Cache, Context
from core.errors import located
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
    context = Context(study.datasets, progress, cache or Cache(), publish_partial)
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
    notices = (*result.notices, *(notice for notice in read if notice not in result.notices))
    return msgspec.structs.replace(result, fingerprint=fingerprint, notices=notices)


def run_study(study: Study, progress: Progress, starting: Callable[[Analysis], None] = lambda _: None) -> Study:
    """The study with a fresh result for every analysis."""
    cache = Cache()
    for analysis, part in progress.each(study.analyses):
        starting(analysis)
        with located(f"analysis.{analysis.name}"):
            study = study.put(replace(analysis, result=run_analysis(study, analysis, part, cache)))
    return study
