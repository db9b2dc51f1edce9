"""Run the analyses of a study."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import msgspec

from core import VERSION
from core.base import platform
from core.base.arrays import ordered_digest
from core.base.cache import Cache
from core.base.errors import InputError, located
from core.base.formatting import duration, listed
from core.base.notices import Notice, Remedy, info, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Result
from core.base.settings import Settings, fields
from core.data.proposing import row_count
from core.numerics.correlation import repair_text
from core.simulation.blocks import serial_blas
from core.study.context import Context
from core.study.kinds import kind
from core.study.study import SHARED, Analysis, Data, Study

LONG_WAIT = 30.0
_QUICK_REVALUATIONS = 20_000_000


def refuse_shared(study: Study) -> None:
    if study.shared:
        raise InputError(SHARED)


def run_analysis(
    study: Study,
    analysis: Analysis,
    progress: Progress,
    cache: Cache | None = None,
    publish: Callable[[Result], None] = lambda _: None,
) -> Result:
    refuse_shared(study)
    study.in_order([analysis])
    fingerprint = study.fingerprint(analysis)

    def publish_partial(result: Result) -> None:
        publish(msgspec.structs.replace(result, fingerprint=fingerprint, complete=False))

    engine = kind(analysis.kind)
    context = Context(progress, cache or Cache(), study, publish_partial)
    share = 0.0

    def fit() -> object:
        nonlocal share
        share = engine.fit_share
        return engine.fit(analysis.settings, context.part(0.0, share))

    with serial_blas():
        fitted = context.remember((study.fingerprint(analysis, "fit"),), fit)
        result = engine.evaluate(analysis.settings, fitted, context.part(share, 1.0))
    # The reader's notices belong with every figure made from that data.
    links = [link for link in study.links(analysis) if link.role == Data.role]
    read = [n if link.place == "data" else n.about("") for link in links for n in context.dataset(link.name).notices]
    own = (*_ignored(analysis.settings), *result.notices)
    notices = (*own, *(notice for notice in read if notice not in own), *_repairs(analysis.settings.written()))
    result = msgspec.structs.replace(result, fingerprint=fingerprint, notices=notices, platform=platform.described())
    context.cache.put(identity(study, analysis), result)
    return result


def identity(study: Study, analysis: Analysis) -> str:
    """Finer than the fingerprint: two analyses may differ only in the order of the rows that they ask for."""
    return ordered_digest(study.fingerprint(analysis), analysis.settings)


def result_of(analysis: Analysis, context: Context) -> Result:
    """For one that rests on `analysis`: the result that this version stored for it, or else a fresh one."""
    study = context.study
    if analysis.result and analysis.result.version == VERSION and study.is_current(analysis):
        return analysis.result
    known: Result | None = context.cache.get(identity(study, analysis))
    return known or run_analysis(study, analysis, context.progress, context.cache)


def fitted_of(analysis: Analysis, context: Context) -> Any:
    """What its kind's `fit` gives, shared with its own runs."""
    key = (context.study.fingerprint(analysis, "fit"),)
    return context.remember(key, lambda: kind(analysis.kind).fit(analysis.settings, context))


def _ignored(settings: Settings) -> Iterator[Notice]:
    declared, ignored = fields(type(settings)), settings.ignored()
    for mode in filter(None, dict.fromkeys(map(settings.overruled_by, ignored))):
        own = {key: default for key, default in ignored.items() if settings.overruled_by(key) == mode}
        names, one = listed([f'"{declared[key].setting.label}" ({key})' for key in own]), len(own) == 1
        value = getattr(settings, mode)
        choice = f'"{dict(declared[mode].setting.choices).get(value, value)}"' if isinstance(value, str) else "typed"
        text = f'{names} {"is" if one else "are"} ignored while "{declared[mode].setting.label}" ({mode}) is {choice}.'
        yield warning("ignored_setting", text, Remedy(f"Clear {'it' if one else 'them'}", own))


def _repairs(written: object) -> Iterator[Notice]:
    """A part whose correlation matrix was repaired keeps what was typed, and every result made from it says so."""
    if isinstance(written, dict) and written.keys() >= {"family", "rho", "repaired_from"}:
        repair = repair_text(written["rho"], written["repaired_from"])
        yield info("repaired_matrix", f"The correlations of {Part.read(written).label} are {repair}")
    elif isinstance(written, dict | list):
        for element in written.values() if isinstance(written, dict) else written:
            yield from _repairs(element)


def is_quick(study: Study, analysis: Analysis) -> bool:
    engine, book = kind(analysis.kind), study.books.get(analysis.settings.book_name or "")
    positions = row_count(study.datasets.get(book.settings.data or "")) + len(book.settings.positions) if book else 0
    light = positions * engine.revaluations(analysis.settings) <= _QUICK_REVALUATIONS
    return light and engine.is_quick(analysis.settings, study.dataset_of(analysis.settings))


def expected_time(study: Study, analysis: Analysis) -> str:
    """In words, where the wait is long enough to be told beforehand; otherwise empty."""
    seconds = kind(analysis.kind).expected_seconds(analysis.settings, study.dataset_of(analysis.settings))
    if seconds < LONG_WAIT:
        return ""
    return (
        f"This will take about {duration(seconds)}. Fewer variables take far less: half as many, a quarter of the time."
    )


def run_study(
    study: Study, progress: Progress, starting: Callable[[Analysis], None] = lambda _: None, cache: Cache | None = None
) -> Study:
    """The study with a fresh result for every analysis."""
    refuse_shared(study)
    cache = cache or Cache()
    for analysis, part in progress.each(study.in_order(study.analyses)):
        starting(analysis)
        with located(f"analysis.{analysis.name}"):
            study = study.put(replace(analysis, result=run_analysis(study, analysis, part, cache)))
    return study
