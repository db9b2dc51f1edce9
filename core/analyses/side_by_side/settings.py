"""The settings of a `side_by_side` analysis."""

from typing import Annotated

from core.base.settings import Setting
from core.study.settings import AnalysisSettings


class SideBySideSettings(AnalysisSettings, frozen=True):
    first: Annotated[str | None, Setting("First", "The earlier or the base analysis.", role="analysis")] = None
    second: Annotated[str | None, Setting("Second", "Another of the same kind.", role="analysis")] = None
