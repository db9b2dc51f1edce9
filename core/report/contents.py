"""What a report says, in order: summary, data, each analysis, and versions."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files

from core import VERSION
from core.analyses.review.basis import is_void
from core.analyses.review.settings import ReviewSettings
from core.analyses.stress.settings import StressSettings
from core.base.cache import Cache
from core.base.describing import setting_rows
from core.base.errors import InputError
from core.base.notices import Notice, failure, info, refusal_notice, warning
from core.base.progress import Progress
from core.base.result import text_table
from core.report import provenance
from core.report.blocks import Block, Figures, Heading, Paragraph, Report, chart_rows
from core.report.findings import VOID, review_blocks
from core.report.library import overview, scenario_pages
from core.report.scenarios import scenario_table
from core.study.corrections import corrected_notices
from core.study.kinds import KINDS, kind
from core.study.running import run_analysis
from core.study.study import Analysis, Study

WORKSHOPS = ("scenario_loss", "stress")
"""The kinds that have minutes."""
CONVENTIONS = (
    "A loss is positive. VaR is the lower quantile of the loss, and expected shortfall (ES) the mean loss in the worst "
    "cases beyond that level. A column headed ± is one standard error of the simulation and leaves out the uncertainty "
    "of the parameters. The same data, settings and seed give the same figures: cotail verify re-runs the saved study."
)


@dataclass(frozen=True)
class Request:
    """With no `analyses`, all are reported. With `rerun` off, a result that is out of date is marked instead."""

    title: str
    analyses: tuple[str, ...] = ()
    rerun: bool = True
    minutes: bool = False


@dataclass(frozen=True)
class Chapter:
    """An analysis with its result as it will be printed, and what must be said about that result's standing."""

    analysis: Analysis
    status: str
    notices: tuple[Notice, ...] = ()


def chapters(study: Study, request: Request, progress: Progress, cache: Cache | None = None) -> list[Chapter]:
    chosen = [study.analysis(name) for name in request.analyses] or list(study.analyses)
    chosen = [analysis for analysis in chosen if analysis.kind in WORKSHOPS or not request.minutes]
    if not chosen:
        raise InputError(f"There is no {'stress or scenario ' * request.minutes}analysis to report.")
    shared = cache or Cache()
    found = [_chapter(study, analysis, request.rerun, part, shared) for analysis, part in progress.each(chosen)]
    return [
        replace(each, status="VOID", notices=(VOID, *each.notices))
        if each.analysis.kind == "review" and is_void(study, each.analysis)
        else each
        for each in sorted(found, key=lambda each: each.analysis.kind != "review")
    ]


def _chapter(study: Study, analysis: Analysis, rerun: bool, progress: Progress, cache: Cache) -> Chapter:
    result = analysis.result
    if result and study.is_current(analysis):
        older = info("older_version", f"Cotail {result.version} computed these figures.")
        return Chapter(analysis, "current", (older,) if result.version != VERSION else ())
    if rerun:
        try:
            return Chapter(replace(analysis, result=run_analysis(study, analysis, progress, cache)), "current")
        except InputError as error:
            return Chapter(replace(analysis, result=None), "cannot run", (refusal_notice(error),))
    if result is None:
        return Chapter(analysis, "not run", (warning("not_run", "This analysis has not been run."),))
    text = "OUT OF DATE. These figures are for earlier data or settings, not for the assumptions listed below."
    return Chapter(analysis, "OUT OF DATE", (failure("out_of_date", text),))


def byline() -> str:
    return f"Made with Cotail {VERSION} on {datetime.date.today().isoformat()}"


def full_report(study: Study, title: str, parts: Sequence[Chapter]) -> Report:
    blocks: list[Block] = [Heading("Summary", 1), *map(Paragraph, study.description.splitlines())]
    blocks += [text_table("", ("Analysis", "Result", "Status"), [_summary_row(chapter) for chapter in parts])]
    blocks += [Heading("Conventions"), Paragraph(CONVENTIONS), Heading("Versions"), provenance.versions()]
    used = {entry.id for chapter in parts for entry in study.inputs(chapter.analysis)}
    if books := [book for book in study.books.values() if book.id in used]:
        used |= {entry.id for book in books for entry in study.inputs(book)}
        blocks += [Heading("Books", 1), *(block for book in books for block in provenance.book_blocks(book, study))]
    if scenarios := [each for each in study.scenarios.values() if each.id in used]:
        blocks += [Heading("Scenario library", 1), provenance.scenario_table(scenarios)]
    if data := [entry for entry in study.data if entry.id in used]:
        blocks += [Heading("Data", 1), *(block for entry in data for block in provenance.data_blocks(entry))]
    blocks += [block for chapter in parts for block in _analysis_blocks(study, chapter)]
    return Report(title, byline(), tuple(blocks))


def _summary_row(chapter: Chapter) -> tuple[str, ...]:
    result = chapter.analysis.result
    doubts = sum(notice.severity != "info" for notice in result.notices) if result else 0
    status = chapter.status + (f", {doubts} warning{'s' * (doubts > 1)}" if doubts else "")
    return chapter.analysis.name, result.headline if result else "", status


def method_notes(key: str) -> list[str]:
    text = (files(f"core.analyses.{key}") / "method.md").read_text(encoding="utf-8")
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]


def _analysis_blocks(study: Study, chapter: Chapter) -> Iterator[Block]:
    analysis, result = chapter.analysis, chapter.analysis.result
    yield Heading(analysis.name, 1)
    yield from chapter.notices
    if result:
        yield Paragraph(result.headline, lead=True)
        if result.figures:
            yield Figures(result.figures)
        yield from (*corrected_notices(result), *result.notices)
        if isinstance(analysis.settings, ReviewSettings):
            yield from review_blocks(analysis.settings, result, study)
        else:
            if isinstance(analysis.settings, StressSettings) and analysis.settings.names:
                yield from (Heading("Scenarios and decisions"), scenario_table(analysis.settings, result))
            if analysis.kind == "scenario_loss" and len(result.tables["losses"]):
                yield from (*overview(study, result), *scenario_pages(study, result, 2), Heading("Tables"))
            featured = kind(analysis.kind).featured(result)
            yield from chart_rows([result.charts[key] for key in featured if key in result.charts])
            yield from (table for table in result.tables.values() if len(table))
    yield Heading("Assumptions")
    printed = ("notes", "conclusion", "thresholds") if isinstance(analysis.settings, ReviewSettings) else ("notes",)
    rows = [("Kind", KINDS[analysis.kind].title), *setting_rows(analysis.settings, skip=printed)]
    yield text_table("", ("Setting", "Value"), [*rows, *([("Fingerprint", result.fingerprint)] if result else [])])
    yield Heading("Method")
    yield from map(Paragraph, method_notes(analysis.kind))
