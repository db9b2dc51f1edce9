"""The edits that the window makes to a register."""

from typing import Any

from core.analyses.review.settings import Note, OwnFinding, ReviewSettings


def note_of(settings: ReviewSettings, key: str) -> Note:
    return settings.findings.get(key) or settings.notes.get(key) or Note()


def with_note(settings: ReviewSettings, key: str, note: Note | None) -> dict[str, Any]:
    """`None` deletes an own finding. An empty note is not kept."""
    if key in settings.findings:
        return {"findings": {**settings.findings, key: note}}
    return {"notes": {**settings.notes, key: None if note == Note() else note}}


def added_finding(settings: ReviewSettings, analysis: str) -> tuple[str, dict[str, Any]]:
    key = str(1 + max((int(each) for each in settings.findings if each.isdecimal()), default=0))
    own = OwnFinding(severity="medium", status="open", title="New finding", analysis=analysis)
    return key, {"findings": {**settings.findings, key: own}}
