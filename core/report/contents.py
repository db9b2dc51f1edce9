"""What a report says, in order: summary, data, each analysis, and versions."""

import datetime
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from core import VERSION
from core.analyses import KINDS, kind
from core.analyses.base import Cache
from core.analyses.stressing.settings import StressSettings
from core.describing import setting_rows
from core.errors import InputError
from core.notices import Notice, info, warning
from core.progress import Progress
from core.report import provenance
from core.report.blocks import Block, Figures, Heading, Paragraph, Report, chart_rows
from core.report.findings import VOID, review_blocks
from core.report.scenarios import scenario_table
from core.result import text_table
from core.study.running import run_analysis
from core.study.study import Analysis, Study
from core.validation.review import ReviewSettings, is_void
from resources import FOLDER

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
    caveats: tuple[Notice, ...] = ()


def chapters(study: Study, request: Request, progress: Progress, cache: Cache | None = None) -> list[Chapter]:
    chosen = [study.analysis(name) for name in request.analyses] or list(study.analyses)
    chosen = [analysis for analysis in chosen if analysis.kind == "stress" or not request.minutes]
    if not chosen:
        raise InputError(f"There is no {'stress ' * request.minutes}analysis to report.")
    shared = cache or Cache()
    found = [_chapter(study, analysis, request.rerun, part, shared) for analysis, part in progress.each(chosen)]
    return [
        replace(each, status="VOID", caveats=(VOID, *each.caveats))
        if each.analysis.kind == "review" and is_void(study, each.analysis)
        else each
        for each in sorted(found, key=lambda each: each.analysis.kind != "review")
    ]


def _chapter(study: Study, analysis: Analysis, rerun: bool, progress: Progress, cache: Cache) -> Chapter:
    result = analysis.result
    if result and study.is_current(analysis):
        older = info(f"Cotail {result.version} computed these figures.")
        return Chapter(analysis, "current", (older,) if result.version != VERSION else ())
    if rerun:
        try:
            return Chapter(replace(analysis, result=run_analysis(study, analysis, progress, cache)), "current")
        except InputError as error:
            return Chapter(replace(analysis, result=None), "cannot run", (Notice("error", str(error)),))
    if result is None:
        return Chapter(analysis, "not run", (warning("This analysis has not been run."),))
    text = "OUT OF DATE. These figures are for earlier data or settings, not for the assumptions listed below."
    return Chapter(analysis, "OUT OF DATE", (Notice("error", text),))


def byline() -> str:
    return f"Made with Cotail {VERSION} on {datetime.date.today().isoformat()}"


def full_report(study: Study, title: str, parts: Sequence[Chapter]) -> Report:
    blocks: list[Block] = [Heading("Summary", 1), *map(Paragraph, study.description.splitlines())]
    blocks += [text_table("", ("Analysis", "Result", "Status"), [_summary_row(chapter) for chapter in parts])]
    blocks += [Heading("Conventions"), Paragraph(CONVENTIONS), Heading("Versions"), provenance.versions()]
    used = {name for chapter in parts for _, name in chapter.analysis.datasets_used()}
    if data := [entry for entry in study.data if entry.name in used]:
        blocks += [Heading("Data", 1), *(block for entry in data for block in provenance.data_blocks(entry))]
    blocks += [block for chapter in parts for block in _analysis_blocks(chapter)]
    return Report(title, byline(), tuple(blocks))


def _summary_row(chapter: Chapter) -> tuple[str, ...]:
    result = chapter.analysis.result
    doubts = sum(notice.severity != "info" for notice in result.notices) if result else 0
    status = chapter.status + (f", {doubts} warning{'s' * (doubts > 1)}" if doubts else "")
    return chapter.analysis.name, result.headline if result else "", status


def method_notes(key: str) -> list[str]:
    notes = tomllib.loads((FOLDER / "report" / "methods.toml").read_text(encoding="utf-8"))
    return [" ".join(paragraph.split()) for paragraph in notes[key].split("\n\n")]


def _analysis_blocks(chapter: Chapter) -> Iterator[Block]:
    analysis, result = chapter.analysis, chapter.analysis.result
    yield Heading(analysis.name, 1)
    yield from chapter.caveats
    if result:
        yield Paragraph(result.headline, lead=True)
        if result.figures:
            yield Figures(result.figures)
        yield from result.notices
        if isinstance(analysis.settings, ReviewSettings):
            yield from review_blocks(analysis.settings, result)
        else:
            if isinstance(analysis.settings, StressSettings) and analysis.settings.names:
                yield from (Heading("Scenarios and decisions"), scenario_table(analysis.settings, result))
            featured = kind(analysis.kind).featured(result)
            yield from chart_rows([result.charts[key] for key in featured if key in result.charts])
            yield from (table for table in result.tables.values() if len(table))
    yield Heading("Assumptions")
    printed = ("notes", "conclusion", "thresholds") if isinstance(analysis.settings, ReviewSettings) else ("notes",)
    rows = [("Kind", KINDS[analysis.kind].title), *setting_rows(analysis.settings, skip=printed)]
    yield text_table("", ("Setting", "Value"), [*rows, *([("Fingerprint", result.fingerprint)] if result else [])])
    yield Heading("Method")
    yield from map(Paragraph, method_notes(analysis.kind))
