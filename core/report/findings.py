"""A review as a report prints it: the conclusion, every finding, and the evidence for those that did not pass."""

from collections.abc import Iterator

from core.analyses.review.settings import ReviewSettings
from core.base.notices import failure
from core.base.result import Result, text_table
from core.base.verdicts import verdict
from core.report.blocks import Block, Charts, Heading, Paragraph
from core.validation.checks import CAUTION, CHECKS, FAIL

VOID = failure("void", "VOID. The data, settings or thresholds have changed since this review was written.")


def review_blocks(settings: ReviewSettings, result: Result) -> Iterator[Block]:
    if settings.conclusion or settings.validator:
        yield Heading("Conclusion")
        yield from map(Paragraph, settings.conclusion.splitlines())
        if settings.validator:
            yield Paragraph(f"Validator: {settings.validator}")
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
    for row in rows:
        note = settings.notes.get(row["key"])
        if note or row["grade"] in (FAIL, CAUTION):
            yield Heading(f"{row['analysis']}: {row['title']} ({verdict(row['grade']).label})")
            yield Paragraph(f"{CHECKS[row['check']].meaning} {row['detail']}", introduces=row["key"] in result.charts)
            if note:
                yield text_table("", ("Severity", "Owner", "Comment"), [(note.severity, note.owner, note.comment)])
            if row["key"] in result.charts:
                yield Charts((result.charts[row["key"]],))
            elif row["key"] in result.tables and row["check"] != "warnings":
                yield result.tables[row["key"]]
    keys = {row["key"] for row in rows}
    if left := [(key, n.severity, n.owner, n.comment) for key, n in settings.notes.items() if key not in keys]:
        yield text_table(
            "Notes on findings that are not listed above", ("Finding", "Severity", "Owner", "Comment"), left
        )
    titles = {row["title"]: CHECKS[row["check"]].meaning for row in rows}
    yield text_table("What each check measures", ("Check", "Meaning"), list(titles.items()))
