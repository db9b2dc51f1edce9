"""The settings of a `review` analysis."""

import datetime
import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self, TypeVar

from msgspec import structs

from core.analyses.review.evidence import Pin
from core.base.errors import InputError, located, unknown
from core.base.links import Link
from core.base.settings import Setting, Settings
from core.study.kinds import KINDS
from core.study.settings import AnalysisSettings
from core.validation.checks import CHECKS, PASS

RECONCILIATION = "reconciliation"
SEVERITIES = (("", "Not rated"), ("low", "Low"), ("medium", "Medium"), ("high", "High"))
STATUSES = (
    ("", "Not set"),
    ("open", "Open"),
    ("in_progress", "In progress"),
    ("accepted", "Risk accepted"),
    ("closed", "Closed"),
)
OPEN = ("open", "in_progress")
RATINGS = (
    ("", "Not rated"),
    ("fit", "Fit for use"),
    ("conditions", "Fit for use with conditions"),
    ("unfit", "Not fit for use"),
)


class Threshold(Settings, frozen=True):
    caution: Annotated[float, Setting("Caution at", "From this figure on, the check calls for caution.", 0.0)] = 0.0
    fail: Annotated[float, Setting("Fail at", "From this figure on, the check fails.", 0.0)] = 0.0
    reason: Annotated[str, Setting("Reason", "Why the default does not suit. Reports print it beside the default.")] = (
        ""
    )


class Note(Settings, frozen=True):
    """What the validator adds to a check."""

    severity: Annotated[
        str, Setting("Severity", "Left unrated, a failure is high and a caution medium.", choices=SEVERITIES)
    ] = ""
    owner: Annotated[str, Setting("Owner", "Who is to deal with it.")] = ""
    comment: Annotated[str, Setting("Comment", "What the validator makes of it.")] = ""
    recommendation: Annotated[str, Setting("Recommendation", "What should be done about it.")] = ""
    due: Annotated[datetime.date | None, Setting("Due", "The day by which it is to be dealt with.")] = None
    status: Annotated[
        str,
        Setting("Status", "Open findings and those in progress carry forward to the next period.", choices=STATUSES),
    ] = ""
    evidence: Annotated[tuple[Pin, ...], Setting("Evidence", "Tables and charts of the study's results.")] = ()
    carried: Annotated[str, Setting("Carried forward", "How it stood in the period in which it was raised.")] = ""


class OwnFinding(Note, frozen=True):
    """One that the validator raises."""

    title: Annotated[str, Setting("Title", "What is wrong, in one line.")] = ""
    analysis: Annotated[str, Setting("Analysis", "The analysis that it is about, if it is about one.")] = ""

    def check(self) -> None:
        if not self.title.strip():
            raise InputError("A finding needs a title.")


class SignOff(Settings, frozen=True):
    by: Annotated[str, Setting("Signed by", "The validator at the time.")] = ""
    on: Annotated[datetime.date | None, Setting("Signed on", "The day of the sign-off.")] = None
    basis: Annotated[str, Setting("Basis", "The fingerprints of what was signed.")] = ""


N = TypeVar("N", bound=Note)


class ReviewSettings(AnalysisSettings, frozen=True):
    analyses: Annotated[
        tuple[str, ...], Setting("Analyses", "Those to validate; by default all.", role="analysis")
    ] = ()
    thresholds: Annotated[
        dict[str, Threshold], Setting("Thresholds", "Those that replace a check's defaults.", stage="evaluate")
    ] = {}
    notes: Annotated[dict[str, Note], Setting("Notes", 'By finding, as "analysis/check".', stage="display")] = {}
    findings: Annotated[
        dict[str, OwnFinding], Setting("Own findings", "Those that the validator raises.", stage="display")
    ] = {}
    # Its effect on the fingerprint is through the links that it adds.
    reconciliations: Annotated[
        bool, Setting("Include the reconciliations", "Where no analyses are chosen.", stage="display")
    ] = True
    rating: Annotated[
        str, Setting("Rating", "The validator's verdict on the study as a whole.", choices=RATINGS, stage="display")
    ] = ""
    sign_off: Annotated[SignOff | None, Setting("Sign-off", "Who signed, when and what.", stage="display")] = None
    validator: Annotated[str, Setting("Validator", "Whose review this is.", stage="display")] = ""
    conclusion: Annotated[str, Setting("Conclusion", "The verdict on the study as a whole.", stage="display")] = ""
    basis: Annotated[
        str, Setting("Basis", "The fingerprint of the inputs on which the review was written.", stage="display")
    ] = ""

    @classmethod
    def read(cls, written: Mapping[str, Any]) -> Self:
        """A review that was saved before reconciliations could be reviewed goes on without them, and stays valid."""
        return super().read({"reconciliations": "basis" not in written, **written})

    @property
    def has_words(self) -> bool:
        """Whether anything is written that rests on the inputs as they were. What is carried forward does not."""
        return bool(self.conclusion or self.rating or any(not note.carried for note in self.notes.values()))

    def unused(self) -> tuple[str, ...]:
        """These are the register, and no assumptions."""
        return ("findings", "sign_off", *(("reconciliations",) if self.analyses else ()))

    def check(self) -> None:
        if slashed := [key for key in self.findings if "/" in key]:
            raise InputError(f'findings: "{slashed[0]}" has a slash, which marks the key of a check.')
        for code, limits in self.thresholds.items():
            with located("thresholds"):
                if code not in CHECKS:
                    raise unknown("check", code, CHECKS)
                check = CHECKS[code]
                if not limits.reason.strip():
                    raise InputError(f"A changed threshold needs a reason, and {check.title} has none.")
                if check.grade(limits.fail, limits.caution, math.nan) == PASS:
                    raise InputError(f"{check.title} must call for caution no later than it fails.")

    def named_entries(self, kinds: Mapping[str, str]) -> Iterator[Link]:
        yield from super().named_entries(kinds)
        if not self.analyses:
            taken = (
                name
                for name, key in kinds.items()
                if KINDS[key].is_model or (key == RECONCILIATION and self.reconciliations)
            )
            yield from (Link("analyses", "analysis", name) for name in taken)

    def relinked(self, role: str, old: str, new: str) -> Self:
        if role != "analysis":
            return super().relinked(role, old, new)

        def renamed(name: str) -> str:
            return new if name == old else name

        def following(note: N) -> N:
            pins = tuple(structs.replace(pin, analysis=renamed(pin.analysis)) for pin in note.evidence)
            own = {"analysis": renamed(note.analysis)} if isinstance(note, OwnFinding) else {}
            return structs.replace(note, evidence=pins, **own)

        notes = {}
        for key, note in self.notes.items():
            name, slash, code = key.rpartition("/")
            notes[renamed(name) + slash + code] = following(note)
        findings = {key: following(own) for key, own in self.findings.items()}
        return structs.replace(super().relinked(role, old, new), notes=notes, findings=findings)

    def limits(self, code: str) -> tuple[float, float]:
        own = self.thresholds.get(code, CHECKS[code])
        return own.caution, own.fail
