"""A workshop's scenarios on one page: how often each happens, its story, and what was decided."""

from collections.abc import Iterator, Sequence

from core.analyses.stressing.settings import StressSettings
from core.report.blocks import Block, Charts, Heading, Paragraph, Report
from core.report.contents import Chapter, byline
from core.report.scenarios import scenario_table


def minutes(title: str, parts: Sequence[Chapter]) -> Report:
    return Report(title, byline(), tuple(block for chapter in parts for block in _workshop(chapter)), one_page=True)


def _workshop(chapter: Chapter) -> Iterator[Block]:
    settings, result = chapter.analysis.settings, chapter.analysis.result
    if not isinstance(settings, StressSettings):
        return
    yield Heading(f"Minutes: {chapter.analysis.name}", 1)
    yield from chapter.caveats
    if result is None:
        return
    yield Paragraph(f"{result.parts['subject']}.")
    yield Charts((result.charts["canvas"],))
    yield scenario_table(settings, result)
    yield from result.notices
