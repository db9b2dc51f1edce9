"""The keys that a graded column may hold. Tables, scripts and `verify` see the key; people see the label."""

from typing import Literal, NamedTuple

Tone = Literal["good", "warning", "danger", "muted", "text"]
"""A colour of the theme."""


class Verdict(NamedTuple):
    label: str
    tone: Tone


VERDICTS = {
    "": Verdict("", "text"),
    # Checks and reconciliations
    "pass": Verdict("pass", "good"),
    "caution": Verdict("caution", "warning"),
    "fail": Verdict("fail", "danger"),
    "not run": Verdict("not run", "muted"),
    "agrees": Verdict("agrees", "good"),
    "unclear": Verdict("unclear", "warning"),
    "differs": Verdict("differs", "danger"),
    "matched": Verdict("matched", "good"),
    "unmatched": Verdict("unmatched", "danger"),
    # The findings register
    "own": Verdict("raised", "text"),
    "high": Verdict("high", "danger"),
    "medium": Verdict("medium", "warning"),
    "low": Verdict("low", "text"),
    "open": Verdict("open", "text"),
    "in_progress": Verdict("in progress", "text"),
    "overdue": Verdict("overdue", "danger"),
    "accepted": Verdict("risk accepted", "muted"),
    "closed": Verdict("closed", "muted"),
    "fit": Verdict("Fit for use", "good"),
    "conditions": Verdict("Fit for use with conditions", "warning"),
    "unfit": Verdict("Not fit for use", "danger"),
    # Backtests and tests of hypotheses
    "green": Verdict("green", "good"),
    "yellow": Verdict("yellow", "warning"),
    "amber": Verdict("amber", "warning"),
    "red": Verdict("red", "danger"),
    "holds": Verdict("holds", "good"),
    "too few": Verdict("too few", "warning"),
    "too many": Verdict("too many", "danger"),
    "clustered": Verdict("clustered", "danger"),
    "too regular": Verdict("too regular", "warning"),
    "predictable": Verdict("predictable", "danger"),
    "ES too low": Verdict("ES too low", "danger"),
    "too high": Verdict("too high", "warning"),
    "too low": Verdict("too low", "danger"),
    "Rejected": Verdict("rejected", "text"),
    "Not rejected": Verdict("not rejected", "text"),
    "out of date": Verdict("out of date", "warning"),
    # Limits
    "within": Verdict("within", "good"),
    "near": Verdict("near", "warning"),
    "over": Verdict("over", "danger"),
    # Standings of models
    "plausible": Verdict("plausible", "text"),
    "rejected": Verdict("rejected", "text"),
    "bound": Verdict("bound", "text"),
    "reference": Verdict("reference", "text"),
    "close": Verdict("close", "text"),
    "likelier": Verdict("likelier", "text"),
    "no gain": Verdict("no gain", "text"),
    "worse": Verdict("worse", "text"),
}
_GRAVITY = ("danger", "warning", "good", "muted", "text")


def verdict(cell: str) -> Verdict:
    """A cell may list several keys, and takes the gravest tone. A key of a later version shows as it is."""
    found = [VERDICTS.get(key, Verdict(key, "text")) for key in cell.split(", ")]
    return Verdict(", ".join(each.label for each in found), min((each.tone for each in found), key=_GRAVITY.index))
