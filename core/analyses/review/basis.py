"""Whether a validator's words still rest on the study as it is."""

from dataclasses import replace

from core.analyses.review.settings import ReviewSettings
from core.base.arrays import digest
from core.study.study import Analysis, Study


def basis_of(study: Study, review: Analysis, ordered: bool = True) -> str:
    """What a validator's words rest on: the data and settings under review and the thresholds, but no name."""
    settings = review.settings
    assert isinstance(settings, ReviewSettings)
    chosen = [each for each in study.inputs(review) if isinstance(each, Analysis)]
    fingerprints = sorted(study.fingerprint(each, ordered=ordered) for each in chosen)
    return digest(fingerprints, {code: settings.limits(code) for code in settings.thresholds})


def is_void(study: Study, review: Analysis) -> bool:
    """Whether the inputs have changed since the comments or the conclusion were written."""
    settings = review.settings
    assert isinstance(settings, ReviewSettings)
    if not (settings.basis and (settings.notes or settings.conclusion)):
        return False
    return all(settings.basis != basis_of(study, review, ordered) for ordered in (True, False))


def with_bases(study: Study) -> Study:
    """A review written as text names no basis. It rests on the study as it stands, and is void once that changes."""
    for review in study.analyses:
        settings = review.settings
        if isinstance(settings, ReviewSettings) and (settings.notes or settings.conclusion) and not settings.basis:
            unchanged = review.result is None or study.is_current(review)
            basis = basis_of(study, review) if unchanged else "unknown"
            study = study.put(replace(review, settings=settings.changed(basis=basis)))
    return study
