"""An analysis under examination, and running it or a variant of it."""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from core.base.errors import InputError
from core.base.result import Result
from core.study.context import Context
from core.study.kinds import KINDS
from core.study.running import identity, result_of
from core.study.settings import AnalysisSettings
from core.study.study import Analysis, Study

S = TypeVar("S", bound=AnalysisSettings)


@dataclass(frozen=True)
class Subject(Generic[S]):
    """It carries no result, since validation trusts none that a study has stored."""

    name: str
    kind: str
    settings: S

    def changed(self, **changes: Any) -> "Subject[S]":
        return replace(self, settings=self.settings.changed(**changes))

    def fingerprint(self, context: Context) -> str:
        return identity(context.study, Analysis(self.name, self.kind, self.settings))

    def run(self, context: Context) -> Result:
        return result_of(Analysis(self.name, self.kind, self.settings), context)


def subject(context: Context, name: str | None) -> Subject[Any]:
    if name is None:
        raise InputError("Choose the analysis to examine.")
    found = context.study.analysis(name)
    return Subject(name, found.kind, found.settings)


def subjects(study: Study) -> dict[str, Analysis]:
    """The analyses that are offered for validation."""
    return {analysis.name: analysis for analysis in study.analyses if KINDS[analysis.kind].is_model}


def reviewable(study: Study) -> dict[str, Analysis]:
    """Those, and the reconciliations, whose differences are findings."""
    return subjects(study) | {each.name: each for each in study.analyses if each.kind == "reconciliation"}
