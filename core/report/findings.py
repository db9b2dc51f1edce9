"""A review as a report prints it: the conclusion, every finding, and the evidence for those that did not pass."""

from collections.abc import Iterator

from core.analyses.review.register import Finding, register
from core.analyses.review.settings import ReviewSettings
from core.base.charts import Chart
from core.base.money import Money
from core.base.notices import failure
from core.base.result import Result, text_table
from core.base.verdicts import verdict
from core.report.blocks import Block, Charts, Heading, Paragraph
from core.study.study import Study
from core.validation.checks import CHECKS

VOID = failure("void", "VOID. The data, settings or thresholds have changed since this review was written.")


def review_blocks(settings: ReviewSettings, result: Result, study: Study | None = None) -> Iterator[Block]:
    found, money = register(settings, result, study), Money("", study.presentation.amounts if study else "", True)
    if settings.conclusion or settings.validator or found.rating:
        yield Heading("Conclusion")
        if found.rating:
            yield Paragraph(found.rating_text, lead=True)
        yield from map(Paragraph, settings.conclusion.splitlines())
        if settings.validator:
            yield Paragraph(f"Validator: {settings.validator}. {found.sign_off.text}")
    for finding in (*found.findings, *(each for each in found.other_checks if each.comment)):
        yield from _finding_blocks(finding, money)
    if len(result.tables["thresholds"]):
        yield result.tables["thresholds"]
    rows = result.tables["findings"].rows()
    for name in dict.fromkeys(row["analysis"] for row in rows):
        own = [
            (*(row[key] or "" for key in ("title", "grade", "figure", "threshold")), money.in_text(row["detail"] or ""))
            for row in rows
            if row["analysis"] == name
        ]
        yield text_table(
            f"Findings on {name}", ("Check", "Grade", "Figure", "Caution / fail", "Finding"), own, graded="Grade"
        )
    titles = {row["title"]: CHECKS[row["check"]].meaning for row in rows}
    yield text_table("What each check measures", ("Check", "Meaning"), list(titles.items()))


def _finding_blocks(finding: Finding, money: Money) -> Iterator[Block]:
    yield Heading(f"{finding.analysis}{': ' * bool(finding.analysis)}{finding.title} ({verdict(finding.grade).label})")
    rated = (
        f"Severity: {verdict(finding.severity).label}" * bool(finding.severity),
        f"Status: {verdict(finding.status).label}" * bool(finding.status),
        f"Owner: {finding.owner}" * bool(finding.owner),
        f"Due: {finding.due}" * bool(finding.due),
    )
    said = (
        " · ".join(filter(None, rated)),
        money.in_text(finding.detail),
        *finding.comment.splitlines(),
        f"Recommendation: {finding.recommendation}" * bool(finding.recommendation),
        money.in_text(finding.carried),
        f"What the check measures: {finding.meaning}" * bool(finding.meaning),
    )
    yield from (Paragraph(text, introduces=len(text) < 400 and bool(finding.evidence)) for text in said if text)
    # A check's table repeats its chart, and that of the warnings is printed with the analysis.
    own = [each for each in finding.evidence if not each.source][: finding.check != "warnings"]
    for each in (*own, *(each for each in finding.evidence if each.source)):
        yield Charts((money.chart(each.item),), low=True) if isinstance(each.item, Chart) else money.table(each.item)
