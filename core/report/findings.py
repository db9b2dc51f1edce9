"""A review as a report prints it: the conclusion, every finding, and the evidence for those that did not pass."""

from collections.abc import Iterator

from core.analyses.review.register import Finding, register
from core.analyses.review.settings import ReviewSettings
from core.base.charts import Chart
from core.base.notices import failure
from core.base.result import Result, text_table
from core.base.verdicts import verdict
from core.report.blocks import Block, Charts, Heading, Paragraph
from core.study.study import Study
from core.validation.checks import CHECKS

VOID = failure("void", "VOID. The data, settings or thresholds have changed since this review was written.")


def review_blocks(settings: ReviewSettings, result: Result, study: Study | None = None) -> Iterator[Block]:
    found = register(settings, result, study)
    if settings.conclusion or settings.validator or found.rating:
        yield Heading("Conclusion")
        if found.rating:
            yield Paragraph(found.rating_text, lead=True)
        yield from map(Paragraph, settings.conclusion.splitlines())
        if settings.validator:
            yield Paragraph(f"Validator: {settings.validator}. {found.sign_off.text}")
    for finding in (*found.findings, *(each for each in found.other_checks if each.comment)):
        yield from _finding_blocks(finding)
    if len(result.tables["thresholds"]):
        yield result.tables["thresholds"]
    rows = result.tables["findings"].rows()
    for name in dict.fromkeys(row["analysis"] for row in rows):
        own = [
            tuple(row[key] or "" for key in ("title", "grade", "figure", "threshold", "detail"))
            for row in rows
            if row["analysis"] == name
        ]
        yield text_table(
            f"Findings on {name}", ("Check", "Grade", "Figure", "Caution / fail", "Finding"), own, graded="Grade"
        )
    titles = {row["title"]: CHECKS[row["check"]].meaning for row in rows}
    yield text_table("What each check measures", ("Check", "Meaning"), list(titles.items()))


def _finding_blocks(finding: Finding) -> Iterator[Block]:
    yield Heading(f"{finding.analysis}{': ' * bool(finding.analysis)}{finding.title} ({verdict(finding.grade).label})")
    said = " ".join(filter(None, (finding.meaning, finding.detail, finding.carried)))
    yield from map(Paragraph, [said] * bool(said) + finding.comment.splitlines())
    if finding.status:
        rated = (verdict(finding.severity).label, verdict(finding.status).label)
        row = (*rated, finding.owner, str(finding.due or ""), finding.recommendation)
        yield text_table("", ("Severity", "Status", "Owner", "Due", "Recommendation"), [row])
    # A check's table repeats its chart, and that of the warnings is printed with the analysis.
    own = [each for each in finding.evidence if not each.source][: finding.check != "warnings"]
    for each in (*own, *(each for each in finding.evidence if each.source)):
        yield Charts((each.item,)) if isinstance(each.item, Chart) else each.item
