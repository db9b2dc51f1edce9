"""The register as one table, and its state in a few figures."""

import datetime
from typing import Any

from core.analyses.review.register import Finding, Register
from core.base.result import Column, Figure, Table

_COLUMNS = (
    Column("key", "Key", "text", hidden=True),
    Column("analysis", "Analysis", "text"),
    Column("title", "Finding", "text"),
    Column(
        "grade",
        "Grade",
        "text",
        'The grade that a check gave. A finding of the validator\'s own reads "raised".',
        graded=True,
    ),
    Column("figure", "Figure", "text", "What the check measured."),
    Column("severity", "Severity", "text", "How much the finding matters.", graded=True),
    Column("status", "Status", "text", "How far the finding has been dealt with.", graded=True),
    Column("owner", "Owner", "text"),
    Column("due", "Due", "text"),
    Column("detail", "Detail", "text", hidden=True),
    Column("comment", "Comment", "text", hidden=True),
    Column("recommendation", "Recommendation", "text", hidden=True),
)


def register_table(found: Register, today: datetime.date, whole: bool) -> Table:
    """With `whole`, the checks that passed or could not run follow the findings."""

    def row(finding: Finding) -> dict[str, Any]:
        status = "overdue" if finding.is_overdue(today) else finding.status
        return vars(finding) | {"due": str(finding.due or ""), "status": status}

    return Table.from_rows("Findings", _COLUMNS, map(row, (*found.findings, *found.other_checks * whole))).compact()


def register_figures(found: Register, today: datetime.date) -> tuple[Figure, ...]:
    opened, signature = found.open_findings, found.sign_off
    high, late = sum(each.severity == "high" for each in opened), sum(each.is_overdue(today) for each in opened)
    counts = [f"{high} of high severity"] * bool(high) + [f"{late} overdue"] * bool(late)
    state = {"unsigned": "Not signed", "signed": "Signed", "lapsed": "Lapsed"}[signature.state]
    return (
        Figure("Open findings", f"{len(opened):,}", ", ".join(counts)),
        Figure("Rating", found.rating_text, "despite findings of high severity" * (found.rating == "fit" and high > 0)),
        Figure("Sign-off", state, f"{signature.by}, {signature.on}" if signature.on else signature.by),
    )
