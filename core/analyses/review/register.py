"""The findings register: the checks that did not pass and the validator's own findings, the rating and the sign-off.

Pages and reports read a review through `register`. Rolling forward uses `carried_forward`.
"""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from core.analyses.review.basis import basis_of, lapse_of, signed_basis
from core.analyses.review.evidence import Pin
from core.analyses.review.settings import OPEN, RATINGS, Note, ReviewSettings, SignOff
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.result import Result, Table, text_table
from core.study.study import Analysis, Study
from core.validation.checks import CAUTION, CHECKS, FAIL, NOT_RUN, PASS

OWN = "own"
_USUAL_SEVERITY = {FAIL: "high", CAUTION: "medium"}
_RANK = ("high", "medium", "", "low")


@dataclass(frozen=True)
class Evidence:
    """`source` is the analysis that a pinned item was copied from, and empty for a check's own."""

    item: Table | Chart
    source: str = ""


@dataclass(frozen=True)
class Finding:
    """`grade`, `severity` and `status` are keys of `VERDICTS`, and so serve in a graded column. The rest is text.

    A check has the key "ANALYSIS/CHECK", and `detail` says what it measured. An own finding has the grade "own", and
    its `comment` is its description. `carried` says how a finding of an earlier period stood then.
    """

    key: str
    analysis: str
    title: str
    grade: str
    check: str = ""
    figure: str = ""
    threshold: str = ""
    detail: str = ""
    severity: str = ""
    status: str = ""
    comment: str = ""
    recommendation: str = ""
    owner: str = ""
    due: datetime.date | None = None
    carried: str = ""
    evidence: tuple[Evidence, ...] = ()

    @property
    def is_open(self) -> bool:
        return self.status in OPEN

    @property
    def meaning(self) -> str:
        """What its check measures."""
        return CHECKS[self.check].meaning if self.check in CHECKS else ""

    def is_overdue(self, today: datetime.date) -> bool:
        return self.is_open and self.due is not None and self.due < today


@dataclass(frozen=True)
class Signature:
    """`reason` says why a sign-off has lapsed."""

    state: Literal["unsigned", "signed", "lapsed"] = "unsigned"
    by: str = ""
    on: datetime.date | None = None
    reason: str = ""

    @property
    def text(self) -> str:
        when = f"by {self.by}" + (f" on {self.on}" if self.on else "")
        lapsed = f"The sign-off {when} has lapsed: {self.reason}."
        return {"unsigned": "Not signed off.", "signed": f"Signed off {when}.", "lapsed": lapsed}[self.state]


@dataclass(frozen=True)
class Register:
    """`findings` come gravest first: open before settled, then failed checks, then by severity and due date.

    `other_checks` passed or could not run, and have no status. `rating` is a key of `VERDICTS`, or empty.
    """

    findings: tuple[Finding, ...]
    other_checks: tuple[Finding, ...]
    rating: str
    sign_off: Signature

    @property
    def open_findings(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.is_open)

    @property
    def rating_text(self) -> str:
        return dict(RATINGS)[self.rating]


def register(settings: ReviewSettings, result: Result | None, study: Study | None = None) -> Register:
    """Give the `study` where you have it. Without it, the result is taken to be up to date.

    With no result, the register holds what the validator wrote and what was carried forward.
    """
    rows = {row["key"]: row for row in result.tables["findings"].rows()} if result else {}
    found = [_of_check(key, rows.get(key), settings, result, study) for key in {**rows, **settings.notes}]
    for key, own in settings.findings.items():
        found.append(_noted(Finding(key, own.analysis, own.title, OWN, status="open"), own, study))
    others = sorted((each for each in found if not each.status), key=lambda each: each.grade == PASS)
    findings = sorted((each for each in found if each.status), key=_gravity)
    return Register(tuple(findings), tuple(others), settings.rating, _signature(settings, result, study))


def carried_forward(settings: ReviewSettings, result: Result | None) -> ReviewSettings:
    """The settings for the next period. Open findings stay until the validator closes them, even if the check passes.

    Closed and accepted findings go, and so do the rating, the conclusion and the sign-off. A check that was closed or
    accepted and fails again is a new, open finding. Thresholds stay.
    """
    notes, findings = {}, {}
    for finding in register(settings, result).open_findings:
        if finding.grade == OWN:
            findings[finding.key] = settings.findings[finding.key].changed(carried="Raised in an earlier period.")
            continue
        note = settings.notes.get(finding.key, Note())
        how = {FAIL: "Failed", CAUTION: "Called for caution"}.get(finding.grade, "Raised")
        carried = finding.carried or f"{how} in an earlier period{f': {finding.detail}' if finding.detail else '.'}"
        notes[finding.key] = note.changed(severity=finding.severity, status=finding.status, carried=carried)
    cleared = {"rating": "", "conclusion": "", "basis": "", "sign_off": None, "reconciliations": True}
    return settings.changed(notes=notes, findings=findings, **cleared)


def signed_off(settings: ReviewSettings, result: Result | None, study: Study, today: datetime.date) -> ReviewSettings:
    """The validator signs the review as it stands, which also confirms that their comments still hold."""
    review = Analysis("", "review", settings, result)
    if not (result and result.complete and study.is_current(review)):
        raise InputError("Validate first: only findings that are up to date can be signed off.")
    if not settings.validator.strip():
        raise InputError("Type the validator's name before signing off.")
    if not settings.rating:
        raise InputError("Choose the overall rating before signing off.")
    inputs = basis_of(study, review)
    sign_off = SignOff(settings.validator, today, signed_basis(inputs, settings, result))
    return settings.changed(sign_off=sign_off, basis=inputs)


def _gravity(finding: Finding) -> tuple[bool, bool, int, datetime.date]:
    return not finding.is_open, finding.grade != FAIL, _RANK.index(finding.severity), finding.due or datetime.date.max


def _of_check(
    key: str, row: dict[str, Any] | None, settings: ReviewSettings, result: Result | None, study: Study | None
) -> Finding:
    """A note outlives its check, as when the analysis is no longer under review."""
    note, (analysis, _, code) = settings.notes.get(key, Note()), key.rpartition("/")
    if row is None or result is None:
        title = CHECKS[code].title if code in CHECKS else code
        finding = Finding(key, analysis, title, NOT_RUN, code, detail="This check was not part of the last run.")
    else:
        shown: dict[str, Any] = {name: row[name] or "" for name in ("figure", "threshold", "detail")}
        own = tuple(Evidence(item) for item in (result.charts.get(key), result.tables.get(key)) if item is not None)
        finding = Finding(key, analysis, row["title"], row["grade"], code, **shown, evidence=own)
    raised = finding.grade in _USUAL_SEVERITY or note.severity or note.recommendation or note.owner or note.due
    usual = replace(finding, severity=_USUAL_SEVERITY.get(finding.grade, ""), status="open" if raised else "")
    return _noted(usual, note, study)


def _noted(finding: Finding, note: Note, study: Study | None) -> Finding:
    written = {name: getattr(note, name) for name in ("comment", "recommendation", "owner", "due", "carried")}
    rated: dict[str, Any] = {"severity": note.severity or finding.severity, "status": note.status or finding.status}
    return replace(finding, **written, **rated, evidence=(*finding.evidence, *_pinned(note.evidence, study)))


def _pinned(pins: tuple[Pin, ...], study: Study | None) -> Iterator[Evidence]:
    """Evidence that a text study only names is read from the study's result. Where it is missing, a table says so."""
    for pin in pins:
        try:
            result = study.analysis(pin.analysis).result if study and not pin.copy else None
            item = pin.found_in(result) if result else pin.item
        except InputError:
            item = None
        missing = text_table("Pinned evidence", ("Note",), [("The pinned table or chart is not in this study.",)])
        yield Evidence(missing if item is None else item, pin.analysis)


def _signature(settings: ReviewSettings, result: Result | None, study: Study | None) -> Signature:
    if (sign_off := settings.sign_off) is None:
        return Signature()
    inputs = basis_of(study, Analysis("", "review", settings)) if study else result and result.parts.get("basis")
    reason = lapse_of(sign_off.basis, inputs or None, settings, result)
    return Signature("lapsed" if reason else "signed", sign_off.by, sign_off.on, reason)
