"""A workshop's minutes: what each scenario costs and how often, its story, and what was decided."""

from collections.abc import Iterator, Sequence

from core.analyses.stress.settings import StressSettings
from core.base.result import Result
from core.report.blocks import Block, Charts, Heading, Paragraph, Report
from core.report.chapters import Chapter, byline
from core.report.library import overview, scenario_pages
from core.report.scenarios import scenario_table
from core.study.corrections import corrected_notices
from core.study.study import Analysis, Study

_READING = (
    '"How often" is the mean time between losses at least that large, from any cause, over the scenario\'s horizon. It '
    'comes from a model of past moves, and can easily be out by a factor of two. "In the past data" counts the '
    "separate spells in which today's positions would have lost as much."
)


def minutes(study: Study, title: str, parts: Sequence[Chapter]) -> Report:
    ordered = sorted(parts, key=lambda chapter: chapter.analysis.kind == "stress")
    blocks = (block for chapter in ordered for block in _workshop(study, chapter))
    return Report(title, byline(), tuple(blocks), one_page=True, titled=False)


def _workshop(study: Study, chapter: Chapter) -> Iterator[Block]:
    settings, result = chapter.analysis.settings, chapter.analysis.result
    yield Heading(f"Minutes: {chapter.analysis.name}", 1)
    yield from chapter.notices
    if result is None:
        return
    if not isinstance(settings, StressSettings):
        yield from _library(study, chapter.analysis, result)
        return
    yield Paragraph(f"{result.parts['subject']}.")
    yield Charts((result.charts["canvas"],))
    yield scenario_table(settings, result)
    yield from (*corrected_notices(result), *result.notices)


def _library(study: Study, analysis: Analysis, result: Result) -> Iterator[Block]:
    date = f", valued on {result.parts['date']}" * bool(result.parts["date"])
    yield Paragraph(f"{result.headline}.", lead=True)
    yield Paragraph(f'The book is "{analysis.settings.book_name}"{date}. A loss is positive, and a gain negative.')
    yield from overview(study, result)
    if "ways" in result.tables:
        yield from (Heading("Reverse stress"), Paragraph(result.parts["reverse"]), result.tables["ways"])
    if "regime" in result.tables:
        yield from (Heading("A change of regime"), result.tables["regime"])
    yield from (Heading("How to read this"), Paragraph(_READING))
    yield from (each for each in (*corrected_notices(result), *result.notices) if each.severity != "info")
    yield from scenario_pages(study, result, 1)
