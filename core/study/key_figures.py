"""What an analysis gives the overview and a committee. All of it is read from the result's tables, and is cheap."""

import datetime
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from msgspec.structs import replace

from core.base.charts import Chart
from core.base.money import Money
from core.base.result import Result, Table
from core.study.kinds import KINDS, module_of
from core.study.settings import AnalysisSettings
from core.study.study import Analysis, Study

S = TypeVar("S", bound=AnalysisSettings)


@dataclass(frozen=True)
class KeyFigure:
    """`key` finds the same figure in another period, so it holds whatever would make two incomparable."""

    key: str
    label: str
    value: float


@dataclass(frozen=True)
class LimitUse:
    name: str
    used: float
    limit: float

    @property
    def share(self) -> float:
        return self.used / self.limit if self.limit else math.inf

    @property
    def status(self) -> str:
        return "over" if self.share > 1 else "near" if self.share >= 0.895 else "within"


@dataclass(frozen=True)
class ScenarioCost:
    name: str
    loss: float
    note: str = ""


@dataclass(frozen=True)
class Brief:
    """A committee paper's section. The heading states the finding."""

    heading: str
    sentences: tuple[str, ...]
    charts: tuple[Chart, ...] = ()
    tables: tuple[Table, ...] = ()


class KeyFigures(Generic[S]):
    basis: ClassVar[str] = ""
    """The method and its main limit, for a reader who did not build the model."""

    def __init__(self, analysis: Analysis, result: Result, study: Study) -> None:
        settings: Any = analysis.settings
        self.name, self.result, self.tables, self.study = analysis.name, result, result.tables, study
        self.settings: S = settings

    @property
    def currency(self) -> str:
        return ""

    @property
    def date(self) -> str:
        """Of its inputs, as YYYY-MM-DD, where it has one."""
        return ""

    @property
    def is_rough(self) -> bool:
        """Whether its parameters are known to be far more uncertain than its simulation."""
        return "uncertainty" in self.tables

    @property
    def money(self) -> Money:
        shown = self.study.presentation
        return Money(self.currency or shown.currency.strip(), shown.amounts, self.is_rough)

    def figures(self) -> list[KeyFigure]:
        """The first is the headline."""
        return []

    def limits(self) -> list[LimitUse]:
        return []

    def scenarios(self) -> list[ScenarioCost]:
        return []

    def brief(self) -> Brief | None:
        return None

    @staticmethod
    def lean(settings: S) -> S:
        """Without the work that leaves the key figures as they are."""
        return settings

    @staticmethod
    def rolled(settings: S, date: datetime.date, replaced: Collection[str]) -> S:
        """For a new date, where the datasets named in `replaced` have new files."""
        return settings


def key_figures_of(key: str) -> type[KeyFigures[Any]]:
    found: type[KeyFigures[Any]] = module_of(key, "key_figures").KEY_FIGURES if KINDS[key].in_overview else KeyFigures
    return found


def key_figures(analysis: Analysis, result: Result, study: Study) -> KeyFigures[Any]:
    return key_figures_of(analysis.kind)(analysis, result, study)


def first_row(table: Table) -> dict[str, Any]:
    """With NaN and infinities as they are."""
    return {key: values[0].item() for key, values in table.values.items()}


def extract(table: Table, title: str, *keys: str, largest: str = "") -> Table:
    """Some columns with no errors beside them; and perhaps only the ten rows that are `largest` in one."""
    columns = {
        column.key: replace(
            column, error="", hidden=False, decimals=None if column.format == "amount" else column.decimals
        )
        for column in table.columns
    }
    rows = np.argsort(-table[largest], kind="stable")[:10] if largest else np.arange(len(table))
    cut = f", the ten largest of {len(table):,}" * (len(rows) < len(table))
    return Table(title + cut, tuple(columns[key] for key in keys), {key: table[key][rows] for key in keys}).compact()
