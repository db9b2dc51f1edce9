"""A workshop's scenarios on one page: how often each happens, its story, and what was decided."""

from collections.abc import Iterator, Sequence

from core.analyses.stressing.settings import Note, StressSettings
from core.extremes.periods import how_often, how_often_between
from core.report.blocks import Block, Charts, Heading, Paragraph, Report
from core.report.contents import Chapter, byline
from core.result import text_table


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
    rows = []
    for row in (*result.tables["shocks"].rows(), *result.tables["regions"].rows()):
        note = settings.notes.get(row["name"], Note())
        often = how_often(row["years"] or float("inf"))
        if row.get("copulas_low") and row.get("copulas_high"):
            often = f"{how_often_between(row['copulas_low'], row['copulas_high'])}, depending on the copula"
        elif row["years_low"] and row["years_high"]:
            often += f" (parameter uncertainty: {how_often_between(row['years_low'], row['years_high'])})"
        what = row.get("moves") or " ".join(filter(None, ["A region", row.get("quadrant")]))
        rows.append((row["name"], what, often, note.narrative, note.decision))
    yield text_table("", ("Scenario", "Moves", "How often", "Narrative", "Decision"), rows)
    yield from result.notices
