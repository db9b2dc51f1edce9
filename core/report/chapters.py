"""What a report is asked for, and each analysis with the result that it will print."""

import datetime
from dataclasses import dataclass, replace
from importlib.resources import files

from msgspec import structs

from core import VERSION
from core.analyses.review.basis import is_void
from core.base.cache import Cache
from core.base.errors import InputError
from core.base.notices import Notice, failure, info, refusal_notice, warning
from core.base.progress import Progress
from core.report.findings import VOID
from core.study.running import run_analysis
from core.study.study import Analysis, Study
from core.study.wording import in_labels

WORKSHOPS = ("scenario_loss", "stress")
"""The kinds that have minutes."""


@dataclass(frozen=True)
class Request:
    """With no `analyses`, all are reported. With `rerun` off, a result that is out of date is marked instead.

    The study's own title for the document, if it has one, takes the place of `title`.
    """

    title: str
    analyses: tuple[str, ...] = ()
    rerun: bool = True
    minutes: bool = False
    document: str = "validation"


@dataclass(frozen=True)
class Chapter:
    """An analysis with its result as it will be printed, and what must be said about that result's standing."""

    analysis: Analysis
    status: str
    notices: tuple[Notice, ...] = ()


def chapters(study: Study, request: Request, progress: Progress, cache: Cache | None = None) -> list[Chapter]:
    chosen = [study.analysis(name) for name in request.analyses] or list(study.analyses)
    chosen = [analysis for analysis in chosen if analysis.kind in WORKSHOPS or not request.minutes]
    if not chosen:
        raise InputError(f"There is no {'stress or scenario ' * request.minutes}analysis to report.")
    shared = cache or Cache()
    found = [_chapter(study, analysis, request.rerun, part, shared) for analysis, part in progress.each(chosen)]
    return [
        replace(each, status="VOID", notices=(VOID, *each.notices))
        if each.analysis.kind == "review" and is_void(study, each.analysis)
        else each
        for each in sorted(found, key=lambda each: each.analysis.kind != "review")
    ]


def _chapter(study: Study, analysis: Analysis, rerun: bool, progress: Progress, cache: Cache) -> Chapter:
    result = analysis.result
    if result and study.is_current(analysis):
        older = info("older_version", f"Cotail {result.version} computed these figures.")
        return Chapter(analysis, "current", (older,) if result.version != VERSION else ())
    if rerun:
        try:
            return Chapter(replace(analysis, result=run_analysis(study, analysis, progress, cache)), "current")
        except InputError as error:
            return Chapter(replace(analysis, result=None), "cannot run", (refusal_notice(error),))
    if result is None:
        return Chapter(analysis, "not run", (warning("not_run", "This analysis has not been run."),))
    text = "OUT OF DATE. These figures are for earlier data or settings, and not for those that the study now has."
    return Chapter(analysis, "OUT OF DATE", (failure("out_of_date", text),))


def byline() -> str:
    return f"Made with Cotail {VERSION} on {datetime.date.today().isoformat()}"


def method_notes(key: str) -> list[str]:
    text = (files(f"core.analyses.{key}") / "method.md").read_text(encoding="utf-8")
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]


def readable(notice: Notice, analysis: Analysis) -> Notice:
    """With labels for the keys that help the writer of a study file."""
    return structs.replace(notice, text=in_labels(notice.text, type(analysis.settings)))
