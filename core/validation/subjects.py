"""An analysis under examination, and running it or a variant of it."""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from core.analyses.base import AnalysisSettings, Context
from core.errors import InputError, unknown
from core.result import Result
from core.study.running import run_analysis
from core.study.study import Analysis, Data, Study

S = TypeVar("S", bound=AnalysisSettings)


@dataclass(frozen=True)
class Subject(Generic[S]):
    name: str
    kind: str
    settings: S

    def changed(self, **changes: Any) -> "Subject[S]":
        return replace(self, settings=self.settings.changed(**changes))

    def _in_study(self, context: Context) -> tuple[Study, Analysis]:
        study = Study(tuple(Data(name, dataset) for name, dataset in context.datasets.items()))
        return study, Analysis(self.name, self.kind, self.settings)

    def fingerprint(self, context: Context) -> str:
        study, analysis = self._in_study(context)
        return study.fingerprint(analysis)

    def run(self, context: Context) -> Result:
        """Always computed here, and never taken from what the study has stored."""
        key = ("subject", self.fingerprint(context))
        return context.remember(key, lambda: run_analysis(*self._in_study(context), context.progress, context.cache))


def subject(context: Context, name: str | None) -> Subject[Any]:
    if name is None:
        raise InputError("Choose the analysis to examine.")
    if name not in context.analyses:
        raise unknown("analysis", name, context.analyses)
    return Subject(name, *context.analyses[name])
