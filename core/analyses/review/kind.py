"""`review`: run the checks that suit each analysis, grade them, and hold what the validator says of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from core.analyses.review.basis import basis_of
from core.analyses.review.settings import ReviewSettings
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import warning
from core.base.result import Column, Result, Table
from core.data.dataset import Dataset
from core.study.context import Context
from core.study.kind import Kind
from core.study.study import Analysis
from core.validation.checks import CAUTION, CHECKS, FAIL, NOT_RUN, PASS, Measure
from core.validation.examiner import Examiner, examiner
from core.validation.subjects import subject

FINDINGS = (
    Column("key", "Key", "text", hidden=True),
    Column("analysis", "Analysis", "text"),
    Column("check", "Check", "text", hidden=True),
    Column("title", "Check", "text"),
    Column("grade", "Grade", "text", "Whether the check passed, called for caution or failed.", graded=True),
    Column("value", "Value", hidden=True),
    Column("figure", "Figure", "text", "What the check measured. It is compared with the thresholds."),
    Column("caution", "Caution", hidden=True),
    Column("fail", "Fail", hidden=True),
    Column(
        "threshold",
        "Caution / fail",
        "text",
        "The figures at which the check calls for caution and fails. A star marks one that was changed.",
    ),
    Column("detail", "Finding", "text"),
)
_FIRST: dict[object, int] = {FAIL: 0, CAUTION: 1}
CHANGED = (
    Column("check", "Check", "text"),
    Column("default", "Default", "text", "The check's usual thresholds for caution and failure."),
    Column("used", "Used", "text", "The thresholds that this review uses instead."),
    Column("reason", "Reason", "text", "Why the validator changed them."),
)


@dataclass(frozen=True)
class Outcome:
    analysis: str
    code: str
    measure: Measure

    @property
    def key(self) -> str:
        return f"{self.analysis}/{self.code}"


class Review(Kind[ReviewSettings, None]):
    """Each measure is cached by itself, so a new threshold or one edited analysis repeats nothing else."""

    settings = ReviewSettings
    fit_share = 0.0

    def propose(self, name: str | None, dataset: Dataset | None) -> ReviewSettings:
        return ReviewSettings()

    def is_quick(self, settings: ReviewSettings, dataset: Dataset | None) -> bool:
        return False

    def fit(self, settings: ReviewSettings, context: Context) -> None:
        return None

    def evaluate(self, settings: ReviewSettings, fitted: None, context: Context) -> Result:
        findings: list[Outcome] = []
        basis = basis_of(context.study, Analysis("", "review", settings))
        for finding in _findings(settings, context):
            findings.append(finding)
            context.publish(_result(settings, findings, basis))
        return _result(settings, findings, basis)


def _findings(settings: ReviewSettings, context: Context) -> Iterator[Outcome]:
    names = [link.name for link in settings.named_entries(context.study.kinds) if link.role == Analysis.role]
    examiners = [examiner(subject(context, name), context) for name in names]
    if not examiners:
        raise InputError("The study has no analysis to validate.")
    steps = [(each, code) for each in examiners for code in each.checks]
    for (each, code), progress in context.progress.each(steps):
        each.context = Context(progress, context.cache, context.study)
        key = ("check", code, each.subject.fingerprint(context))
        yield Outcome(each.subject.name, code, context.remember(key, partial(_measure, each, code)))


def _measure(each: Examiner[Any], code: str) -> Measure:
    try:
        measure: Measure = getattr(each, f"check_{code}")()
    except InputError as error:
        return Measure(math.nan, f"This check could not run. {error}")
    return measure


def _result(settings: ReviewSettings, findings: list[Outcome], basis: str) -> Result:
    rows = []
    for finding in findings:
        check, measure, limits = CHECKS[finding.code], finding.measure, settings.limits(finding.code)
        grade = check.grade(measure.value, *limits)
        rows.append({
            "key": finding.key, "analysis": finding.analysis, "check": check.code, "title": check.title,
            "grade": CAUTION if grade == PASS and measure.doubtful else grade, "value": measure.value,
            "figure": check.text(measure.value),
            "caution": limits[0], "fail": limits[1], "detail": measure.detail,
            "threshold": check.limits(*limits) + " *" * (check.code in settings.thresholds),
        })  # fmt: skip
    changed = [
        {
            "check": check.title,
            "default": check.limits(check.caution, check.fail),
            "used": check.limits(own.caution, own.fail),
            "reason": own.reason,
        }
        for check, own in ((CHECKS[code], own) for code, own in settings.thresholds.items())
    ]
    table = Table.from_rows("Findings", FINDINGS, sorted(rows, key=lambda row: _FIRST.get(row["grade"], len(_FIRST))))
    counts = {grade: int((table["grade"] == grade).sum()) for grade in (FAIL, CAUTION, PASS, NOT_RUN)}
    headline = f"{counts[FAIL]} of {counted(len(rows), 'check')} failed and {counts[CAUTION]} called for caution"
    return Result(
        headline + (f"; {counts[NOT_RUN]} could not run" if counts[NOT_RUN] else ""),
        (),
        {
            "findings": table,
            "thresholds": Table.from_rows("Changed thresholds", CHANGED, changed),
            **{each.key: each.measure.table for each in findings if each.measure.table is not None},
        },
        {each.key: each.measure.chart for each in findings if each.measure.chart},
        (warning("changed_thresholds", f"{counted(len(changed), 'threshold')} changed from the default."),)
        if changed
        else (),
        {"basis": basis},
    )


KIND = Review()
