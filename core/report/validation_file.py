"""The full validation file: the conclusion, each review and analysis, and then all that reproduces the figures."""

from collections.abc import Iterator, Sequence

from core.analyses.review.settings import ReviewSettings
from core.analyses.stress.settings import StressSettings
from core.base.result import text_table
from core.periods import views
from core.periods.overview import Overview
from core.report import provenance
from core.report.blocks import Block, Figures, Heading, Paragraph, Section, chart_rows
from core.report.chapters import Chapter, method_notes, readable
from core.report.committee import changes, conclusion
from core.report.findings import review_blocks
from core.report.library import overview as library_overview
from core.report.library import scenario_pages
from core.report.scenarios import scenario_table
from core.report.settings import setting_blocks
from core.study.corrections import corrected_notices
from core.study.key_figures import key_figures
from core.study.kinds import KINDS, kind
from core.study.presentation import OF_ANALYSIS
from core.study.study import Study

CONVENTIONS = (
    "A loss is positive. VaR is the lower quantile of the loss, and expected shortfall (ES) the mean loss in the worst "
    "cases beyond that level. A column headed ± is one standard error of the simulation and leaves out the uncertainty "
    "of the parameters. The same data, settings and seed give the same figures: cotail verify re-runs the saved study."
)
_PRINTED_ABOVE = ("notes", "findings", "conclusion", "thresholds", "sign_off", "basis")


def sections(overview: Overview, parts: Sequence[Chapter]) -> list[Section]:
    study, analyses = overview.study, [chapter.analysis for chapter in parts]
    tables = (
        views.figures_table(overview, overview.lines),
        views.findings_table(overview, 10),
        text_table(
            "What this file covers", ("Analysis", "Result", "Status"), [_summary_row(study, each) for each in parts]
        ),
    )
    first = (
        *conclusion(overview),
        *(each for each in tables if len(each)),
        *map(Paragraph, study.description.splitlines()),
    )
    found = [Section("conclusion", "Summary", first, lead=3 if overview.lead else 1), changes(overview)]
    found += [
        Section(OF_ANALYSIS + each.analysis.name, each.analysis.name, tuple(_analysis(study, each))) for each in parts
    ]
    used = {entry.id for analysis in study.in_order(analyses) for entry in study.inputs(analysis)}
    books = [block for book in study.books.values() if book.id in used for block in provenance.book_blocks(book, study)]
    scenarios = [each for each in study.scenarios.values() if each.id in used]
    appendices: dict[str, Sequence[Block]] = {
        "Settings": [block for chapter in parts for block in _settings(chapter)],
        "Books": books,
        "Scenario library": [provenance.scenario_table(scenarios)] if scenarios else [],
        "Data": [block for entry in provenance.used_data(study, analyses) for block in provenance.data_blocks(entry)],
        "Conventions and versions": [Paragraph(CONVENTIONS), provenance.versions()],
    }
    return found + [
        Section(title.split()[0].lower(), title, tuple(own), appendix=True) for title, own in appendices.items()
    ]


def _summary_row(study: Study, chapter: Chapter) -> tuple[str, ...]:
    analysis, result = chapter.analysis, chapter.analysis.result
    count = sum(notice.severity != "info" for notice in result.notices) if result else 0
    status = chapter.status + (f", {count} warning{'s' * (count > 1)}" if count else "")
    return analysis.name, key_figures(analysis, result, study).money.in_text(result.headline) if result else "", status


def _analysis(study: Study, chapter: Chapter) -> Iterator[Block]:
    analysis, settings, raw = chapter.analysis, chapter.analysis.settings, chapter.analysis.result
    yield from chapter.notices
    if raw:
        result = key_figures(analysis, raw, study).money.result(raw)
        yield Paragraph(result.headline, lead=True)
        if result.figures:
            yield Figures(result.figures)
        yield from (readable(each, analysis) for each in (*corrected_notices(result), *result.notices))
        if isinstance(settings, ReviewSettings):
            yield from review_blocks(settings, raw, study)
        else:
            if isinstance(settings, StressSettings) and settings.names:
                yield from (Heading("Scenarios and decisions"), scenario_table(settings, result))
            if analysis.kind == "scenario_loss" and len(result.tables["losses"]):
                yield from (*library_overview(study, result), *scenario_pages(study, result, 2), Heading("Tables"))
            featured = kind(analysis.kind).featured(result)
            yield from chart_rows([result.charts[key] for key in featured if key in result.charts])
            yield from (table for table in result.tables.values() if len(table))
    yield Heading("Method")
    yield from map(Paragraph, method_notes(analysis.kind))


def _settings(chapter: Chapter) -> Iterator[Block]:
    analysis, result = chapter.analysis, chapter.analysis.result
    parts = result.parts if result else {}
    more = [("Kind", KINDS[analysis.kind].title), *([("Fingerprint", result.fingerprint)] if result else [])]
    skip = _PRINTED_ABOVE if isinstance(analysis.settings, ReviewSettings) else ("notes",)
    yield Heading(analysis.name)
    yield from setting_blocks(analysis.settings, skip, more, parts.get("sectors") or parts.get("variables") or ())
