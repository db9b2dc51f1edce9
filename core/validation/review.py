"""`review`: run the checks that suit each analysis, grade them, and hold what the validator says of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from core.analyses.base import AnalysisSettings, Context, Kind
from core.arrays import digest
from core.data.dataset import Dataset
from core.errors import InputError, located, unknown
from core.formatting import counted
from core.notices import warning
from core.result import Column, Result, Table
from core.settings import Setting, Settings
from core.study.study import Analysis, Study
from core.validation.checks import CAUTION, CHECKS, FAIL, NOT_RUN, PASS, Measure
from core.validation.examiners import examiner
from core.validation.examiners.base import Examiner
from core.validation.subjects import subject

SEVERITIES = (("", "Not rated"), ("low", "Low"), ("medium", "Medium"), ("high", "High"))
FINDINGS = (
    Column("key", "Key", "text", hidden=True),
    Column("analysis", "Analysis", "text"),
    Column("check", "Check", "text", hidden=True),
    Column("title", "Check", "text"),
    Column("grade", "Grade", "text", graded=True),
    Column("value", "Value", hidden=True),
    Column("figure", "Figure", "text"),
    Column("caution", "Caution", hidden=True),
    Column("fail", "Fail", hidden=True),
    Column("threshold", "Caution / fail", "text", "A star marks a threshold that was changed."),
    Column("detail", "Finding", "text"),
)
CHANGED = (
    Column("check", "Check", "text"),
    Column("default", "Default", "text"),
    Column("used", "Used", "text"),
    Column("reason", "Reason", "text"),
)


class Threshold(Settings, frozen=True):
    caution: Annotated[float, Setting("Caution at", "From this figure on, the check calls for caution.", 0.0)] = 0.0
    fail: Annotated[float, Setting("Fail at", "From this figure on, the check fails.", 0.0)] = 0.0
    reason: Annotated[str, Setting("Reason", "Why the default does not suit. Reports print it beside the default.")] = (
        ""
    )


class Note(Settings, frozen=True):
    severity: Annotated[str, Setting("Severity", "How much this finding matters.", choices=SEVERITIES)] = ""
    owner: Annotated[str, Setting("Owner", "Who is to deal with it.")] = ""
    comment: Annotated[str, Setting("Comment", "What the validator makes of it.")] = ""


class ReviewSettings(AnalysisSettings, frozen=True):
    analyses: Annotated[
        tuple[str, ...], Setting("Analyses", "Those to validate; by default all.", role="analysis")
    ] = ()
    thresholds: Annotated[
        dict[str, Threshold], Setting("Thresholds", "Those that replace a check's defaults.", stage="evaluate")
    ] = {}
    notes: Annotated[dict[str, Note], Setting("Notes", 'By finding, as "analysis/check".', stage="display")] = {}
    validator: Annotated[str, Setting("Validator", "Whose review this is.", stage="display")] = ""
    conclusion: Annotated[str, Setting("Conclusion", "The verdict on the study as a whole.", stage="display")] = ""
    basis: Annotated[
        str, Setting("Basis", "The fingerprint of the inputs on which the review was written.", stage="display")
    ] = ""

    def check(self) -> None:
        for code, limits in self.thresholds.items():
            with located("thresholds"):
                if code not in CHECKS:
                    raise unknown("check", code, CHECKS)
                check = CHECKS[code]
                if not limits.reason.strip():
                    raise InputError(f"A changed threshold needs a reason, and {check.title} has none.")
                if check.grade(limits.fail, limits.caution, math.nan) == PASS:
                    raise InputError(f"{check.title} must call for caution no later than it fails.")

    def after_renaming(self, old: str, new: str) -> dict[str, Any]:
        keys = {key: key.rpartition("/") for key in self.notes}
        return {
            "notes": {
                f"{new if name == old else name}/{code}": self.notes[key] for key, (name, _, code) in keys.items()
            }
        }

    def limits(self, code: str) -> tuple[float, float]:
        own = self.thresholds.get(code, CHECKS[code])
        return own.caution, own.fail


def basis_of(study: Study, review: Analysis) -> str:
    """What a validator's words rest on: the data and settings under review and the thresholds, but no name."""
    settings = review.settings
    assert isinstance(settings, ReviewSettings)
    chosen = [each for name, each in study.subjects.items() if name in settings.analyses or not settings.analyses]
    return digest(sorted(map(study.fingerprint, chosen)), {code: settings.limits(code) for code in settings.thresholds})


def is_void(study: Study, review: Analysis) -> bool:
    """Whether the inputs have changed since the comments or the conclusion were written."""
    settings = review.settings
    assert isinstance(settings, ReviewSettings)
    return bool(settings.notes or settings.conclusion) and settings.basis != basis_of(study, review)


@dataclass(frozen=True)
class Finding:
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
        findings: list[Finding] = []
        for finding in _findings(settings, context):
            findings.append(finding)
            context.publish(_result(settings, findings))
        return _result(settings, findings)


def _findings(settings: ReviewSettings, context: Context) -> Iterator[Finding]:
    examiners = [examiner(subject(context, name), context) for name in settings.analyses or context.analyses]
    if not examiners:
        raise InputError("The study has no analysis to validate.")
    steps = [(each, code) for each in examiners for code in each.checks]
    for (each, code), progress in context.progress.each(steps):
        each.context = Context(context.datasets, progress, context.cache)
        key = ("check", code, each.subject.fingerprint(context))
        yield Finding(each.subject.name, code, context.remember(key, partial(_measure, each, code)))


def _measure(each: Examiner[Any], code: str) -> Measure:
    try:
        measure: Measure = getattr(each, f"check_{code}")()
    except InputError as error:
        return Measure(math.nan, f"It cannot run. {error}")
    return measure


def _result(settings: ReviewSettings, findings: list[Finding]) -> Result:
    rows = []
    for finding in findings:
        check, measure, limits = CHECKS[finding.code], finding.measure, settings.limits(finding.code)
        rows.append({
            "key": finding.key, "analysis": finding.analysis, "check": check.code, "title": check.title,
            "grade": check.grade(measure.value, *limits), "value": measure.value, "figure": check.text(measure.value),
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
    table = Table.from_rows("Findings", FINDINGS, rows)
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
        (warning(f"{counted(len(changed), 'threshold')} changed from the default."),) if changed else (),
    )


KIND = Review()
