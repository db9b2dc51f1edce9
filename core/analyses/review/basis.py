"""Whether a validator's words still rest on the study as it is."""

from dataclasses import replace

from core.analyses.review.settings import ReviewSettings
from core.base.arrays import digest
from core.base.result import Result
from core.study.study import Analysis, Study


def _nameless(study: Study, analysis: Analysis, ordered: bool, within: tuple[int, ...] = ()) -> str:
    """Its fingerprint, with each analysis that it rests on called by its own fingerprint instead of its name."""
    settings, within = analysis.settings, (*within, analysis.id)
    for each in study.inputs(analysis):
        if isinstance(each, Analysis) and each.id not in within:
            settings = settings.relinked(each.role, each.name, _nameless(study, each, ordered, within))
    return study.fingerprint(replace(analysis, settings=settings), ordered=ordered)


def basis_of(study: Study, review: Analysis, ordered: bool = True) -> str:
    """What a validator's words rest on: the data and settings under review and the thresholds, but no name."""
    settings = review.settings
    assert isinstance(settings, ReviewSettings)
    chosen = [each for each in study.inputs(review) if isinstance(each, Analysis)]
    fingerprints = sorted(_nameless(study, each, ordered) for each in chosen)
    return digest(fingerprints, {code: settings.limits(code) for code in settings.thresholds})


def is_void(study: Study, review: Analysis) -> bool:
    """Whether the inputs have changed since the comments or the conclusion were written."""
    settings = review.settings
    assert isinstance(settings, ReviewSettings)
    if not (settings.basis and settings.has_words):
        return False
    return all(settings.basis != basis_of(study, review, ordered) for ordered in (True, False))


def _words(settings: ReviewSettings) -> str:
    """What the validator says is wrong. Owners, due dates and statuses are the follow-up, which goes on after it."""
    said = []
    for key, note in (*settings.notes.items(), *settings.findings.items()):
        words = [note.severity, note.comment, note.recommendation, getattr(note, "title", "")]
        words += [pin.copy or pin.table or pin.chart for pin in note.evidence]
        said += [digest(key.rpartition("/")[2], words)] if any(words) else []
    return digest(settings.rating, settings.conclusion, sorted(said))


def _grades(result: Result) -> str:
    table = result.tables["findings"]
    return digest(sorted(zip(table["check"].tolist(), table["grade"].tolist(), strict=True)))


def signed_basis(inputs: str, settings: ReviewSettings, result: Result) -> str:
    """What a sign-off rests on: the inputs, the validator's words, and the grades of the checks."""
    return f"{inputs} {_words(settings)} {_grades(result)}"


def lapse_of(signed: str, inputs: str | None, settings: ReviewSettings, result: Result | None) -> str:
    """Why a sign-off no longer holds; empty if it does. What is not known now is not compared."""
    if len(parts := signed.split()) != 3:
        return "it does not record what was signed"
    if inputs is not None and inputs != parts[0]:
        return "the data, settings or thresholds have changed"
    if _words(settings) != parts[1]:
        return "the findings, the rating or the conclusion have changed"
    return "the grades of the checks have changed" if result and result.complete and _grades(result) != parts[2] else ""


def with_bases(study: Study) -> Study:
    """A review written as text names no basis. It rests on the study as it stands, and is void once that changes."""
    for review in study.analyses:
        settings = review.settings
        if isinstance(settings, ReviewSettings) and settings.has_words and not settings.basis:
            unchanged = review.result is None or study.is_current(review)
            basis = basis_of(study, review) if unchanged else "unknown"
            study = study.put(replace(review, settings=settings.changed(basis=basis)))
    return study
