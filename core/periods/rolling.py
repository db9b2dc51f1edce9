"""Roll a study forward: a new date and new files, under every old setting. The old study stays as it is."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.analyses.review.register import carried_forward
from core.analyses.review.settings import ReviewSettings
from core.base.cache import Work
from core.base.errors import InputError
from core.base.notices import Notice, warning
from core.periods.explaining import explain
from core.periods.files import NewData
from core.periods.overview import Overview
from core.study.key_figures import key_figures_of
from core.study.kinds import KINDS
from core.study.presentation import PastFigure, Period
from core.study.running import run_analysis
from core.study.study import Analysis, Book, Study


@dataclass(frozen=True, eq=False)
class Rolled:
    """`failures` name the analyses that cannot run on the new data. They are in the study, with no result."""

    study: Study
    failures: tuple[Notice, ...]


def next_date(overview: Overview) -> datetime.date | None:
    """The end of the next quarter; or of the next month, if the last two periods were about a month apart."""
    if (date := overview.as_of) is None:
        return None
    before = overview.study.history[-1].as_of if overview.study.history else None
    span, day = 1 if before and (date - before).days < 45 else 3, date + datetime.timedelta(5)
    months = 12 * day.year + span * -(-day.month // span)
    return datetime.date(months // 12, months % 12 + 1, 1) - datetime.timedelta(1)


def rolled_name(name: str, date: datetime.date) -> str:
    return re.sub(r"\s*\d{4}-\d\d-\d\d$", "", name) + f" {date}"


def check_date(study: Study, date: datetime.date) -> None:
    dates = [Overview(study).as_of, *(book.settings.as_of for book in study.books.values())]
    if (latest := max(filter(None, dates), default=None)) and date <= latest:
        raise InputError(f"The new date must come after the study's own, which is {latest}.")


def roll_forward(study: Study, date: datetime.date, data: NewData, work: Work) -> Rolled:
    """Old figures that are out of date are brought up first, so that the change compares like with like."""
    stale = [each for each in study.analyses if KINDS[each.kind].in_overview and not study.is_current(each)]
    old, _ = _run(study, stale, work.part(0.0, 0.1))
    check_date(old, date)
    new = _moved(old, date, data)
    new, failures = _run(new, new.analyses, work.part(0.1, 0.5))
    steps, overview = explain(old, new, work.part(0.5, 1.0)), Overview(old)
    currencies = {analysis.id: source.currency for analysis, source in overview.sources}
    figures = (
        PastFigure(name, own.key, own.label, own.value, currencies[line.analysis.id], steps.get((name, own.key), ()))
        for line in overview.lines
        if line.current
        for name, own in [(line.analysis.name, line.figure)]
    )
    remarks = tuple(each.text for each in data.notices if each.severity != "info")
    return Rolled(replace(new, history=(*old.history, Period(overview.as_of, tuple(figures), remarks))), failures)


def _run(study: Study, analyses: Sequence[Analysis], work: Work) -> tuple[Study, tuple[Notice, ...]]:
    failures = []
    for analysis, progress in work.progress.each(study.in_order(analyses)):
        if not study.is_current(analysis):
            try:
                study = study.put(replace(analysis, result=run_analysis(study, analysis, progress, work.cache)))
            except InputError as error:
                failures.append(warning("cannot_run", f'"{analysis.name}" cannot run. {error}'))
                study = study.put(replace(analysis, result=None))
    return study, tuple(failures)


def _moved(old: Study, date: datetime.date, data: NewData) -> Study:
    study = replace(old, presentation=old.presentation.changed(as_of=date))
    for entry in (each for each in old.data if each.name in data.datasets):
        study = study.put(replace(entry, dataset=data.datasets[entry.name]))
    earlier = _earlier_books(old)
    for book in old.books.values():
        if book.name in earlier and book.settings.data in data.datasets:
            study = study.put(replace(book, settings=book.settings.changed(as_of=Overview(old).as_of)))
        elif book.name in earlier:
            study = _as_previous(study, old, book, earlier[book.name])
        elif (market := old.datasets.get(book.settings.market or "")) and market.table.dates is not None:
            study = study.put(replace(book, settings=book.settings.changed(as_of=date)))
    for analysis in old.analyses:
        if isinstance(analysis.settings, ReviewSettings):
            study = study.put(
                replace(analysis, settings=carried_forward(analysis.settings, analysis.result), result=None)
            )
        else:
            settings = key_figures_of(analysis.kind).rolled(analysis.settings, date, data.datasets)
            study = study.put(replace(analysis, settings=settings))
    return study


def _earlier_books(study: Study) -> dict[str, Book]:
    """Each book that serves only as the earlier one of a comparison, with the book that it is compared with."""
    held = {each.settings.book_name for each in study.analyses}
    pairs = ((getattr(each.settings, "previous", None), each.settings.book_name) for each in study.analyses)
    return {
        name: study.books[own] for name, own in pairs if name in study.books and name not in held and own in study.books
    }


def _as_previous(study: Study, old: Study, book: Book, current: Book) -> Study:
    """The earlier book becomes what the current one was, if it has a dataset of its own to hold those positions."""
    holder = next((each for each in old.data if each.name == book.settings.data), None)
    if holder is None or current.settings.data not in old.datasets or len(old.dependants(holder)) > 1:
        return study
    date = current.settings.as_of or Overview(old).as_of
    study = study.put(replace(holder, dataset=old.datasets[current.settings.data or ""]))
    return study.put(replace(book, settings=current.settings.changed(data=holder.name, as_of=date)))
