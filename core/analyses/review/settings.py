"""The settings of a `review` analysis."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Self

from msgspec import structs

from core.base.errors import InputError, located, unknown
from core.base.links import Link
from core.base.settings import Setting, Settings
from core.study.kinds import KINDS
from core.study.settings import AnalysisSettings
from core.validation.checks import CHECKS, PASS

SEVERITIES = (("", "Not rated"), ("low", "Low"), ("medium", "Medium"), ("high", "High"))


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

    def named_entries(self, kinds: Mapping[str, str]) -> Iterator[Link]:
        yield from super().named_entries(kinds)
        if not self.analyses:
            yield from (Link("analyses", "analysis", name) for name, key in kinds.items() if KINDS[key].is_model)

    def relinked(self, role: str, old: str, new: str) -> Self:
        notes = {}
        for key, note in self.notes.items():
            name, _, code = key.rpartition("/")
            notes[f"{new}/{code}" if (role, name) == ("analysis", old) else key] = note
        return structs.replace(super().relinked(role, old, new), notes=notes)

    def limits(self, code: str) -> tuple[float, float]:
        own = self.thresholds.get(code, CHECKS[code])
        return own.caution, own.fail
