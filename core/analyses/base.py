"""What every kind of analysis provides, and what it is handed when it runs."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Annotated, Any, Generic, TypeVar

import numpy as np

from core.arrays import Array, digest
from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.errors import InputError, unknown
from core.parts import Part
from core.progress import Progress
from core.result import Result
from core.settings import Setting, Settings

T = TypeVar("T")

Variables = Annotated[
    tuple[str, ...], Setting("Variables", "The series to use. Rows where one is missing are left out.")
]
Seed = Annotated[int, Setting("Seed", "The same seed gives the same figures.", 0, 2**31 - 1, stage="evaluate")]
Scenarios = Annotated[
    int, Setting("Scenarios", "Four times as many halve the simulation error.", 1000, 20_000_000, stage="evaluate")
]
Levels = Annotated[
    tuple[float, ...],
    Setting("Levels", "The confidence levels of VaR and ES.", 0.5, 0.999999, percent=True, stage="evaluate"),
]


class AnalysisSettings(Settings, frozen=True):
    data: Annotated[str | None, Setting("Data", "The dataset to use.", role="dataset")] = None

    def after_renaming(self, old: str, new: str) -> dict[str, Any]:
        """Changes to settings that are keyed by the name of another analysis."""
        return {}


def check_distinct(variables: tuple[str, ...]) -> None:
    if len(set(variables)) < len(variables):
        raise InputError(f"variables names {next(v for v in variables if variables.count(v) > 1)} twice.")


class Cache:
    """The most recently used values, shared by the jobs of one study."""

    def __init__(self, size: int = 200) -> None:
        self._size = size
        self._values: OrderedDict[str, Any] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: str) -> Any:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def put(self, key: str, value: object) -> None:
        with self._lock:
            self._values[key] = value
            if len(self._values) > self._size:
                self._values.popitem(last=False)


@dataclass(frozen=True)
class Context:
    """`publish` shows a partial result while the job goes on."""

    datasets: Mapping[str, Dataset] = field(default_factory=dict)
    progress: Progress = field(default_factory=Progress)
    cache: Cache = field(default_factory=Cache)
    publish: Callable[[Result], None] = lambda _: None
    analyses: Mapping[str, tuple[str, AnalysisSettings]] = field(default_factory=dict)
    """The kind and settings of those that validation may examine, by name."""

    def part(self, start: float, end: float) -> "Context":
        return replace(self, progress=self.progress.part(start, end))

    def dataset(self, name: str | None) -> Dataset:
        if name is None:
            raise InputError("Choose the data to use.")
        if name not in self.datasets:
            raise unknown("dataset", name, self.datasets)
        return self.datasets[name]

    def remember(self, key: tuple[object, ...], compute: Callable[[], T]) -> T:
        """`key` must hold everything that `compute` reads: plain values, parts and arrays."""
        hashed = digest(*key)
        value: T | None = self.cache.get(hashed)
        if value is None:
            value = compute()
            self.cache.put(hashed, value)
        return value


S = TypeVar("S", bound=AnalysisSettings)
F = TypeVar("F")


class Kind(Generic[S, F]):
    """`fit` is cached on the data and the settings of stage "fit", and may read no others."""

    settings: type[S]
    fit_share = 0.5
    """About how much of a first run is the fit, for the progress bar."""
    keeps_of_copula = ""
    """For a kind that fits no copula to data: what `with_copula` keeps of a fitted one, in words."""

    def fit(self, settings: S, context: Context) -> F:
        raise NotImplementedError

    def evaluate(self, settings: S, fitted: F, context: Context) -> Result:
        raise NotImplementedError

    def propose(self, name: str | None, dataset: Dataset | None) -> S:
        """Settings that give a good first answer in the window. Must be cheap."""
        return self.settings(data=name)

    def examining(self, settings: S, subjects: Mapping[str, str], selected: str | None) -> S:
        """For validation: proposed settings, given each analysis's kind by name and the one that the user is on."""
        return settings

    def with_data(self, settings: S, name: str | None, dataset: Dataset | None) -> S:
        """The settings after the user picks other data. Must be cheap."""
        return settings.changed(data=name)

    def with_copula(self, settings: S, copula: Part, variables: tuple[str, ...] | None) -> S:
        """The settings after "Use this copula in…". `variables` are given only for a new analysis. Must be cheap."""
        raise NotImplementedError

    def featured(self, result: Result) -> list[str]:
        """The keys of the charts that a report prints."""
        return list(result.charts)[:6]

    def is_quick(self, settings: S, dataset: Dataset | None) -> bool:
        """Whether the window re-runs it by itself: about three seconds at most. Must be cheap."""
        return True


def first_variables(dataset: Dataset | None, count: int, wanted: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The `wanted` variables if the data has them all, or else the first few that make a good start."""
    columns = [
        c for table in named_tables(dataset.files if dataset else ()) for c in table.columns if c.kind == "number"
    ]
    names = tuple(column.name for column in columns)
    if wanted and set(wanted) <= set(names):
        return wanted
    good = tuple(islice((column.name for column in columns if _is_promising(column.values)), max(count, 2)))
    return (good if len(good) > 1 else names)[:count]


def _is_promising(x: Array) -> bool:
    """No constant or row number, and no series that starts late or ends early, which would cut the others short."""
    if np.isnan(x[:5]).all() or np.isnan(x[-5:]).all():
        return False
    some = x[:: len(x) // 1000 + 1]
    return len(np.unique(np.diff(some[np.isfinite(some)]))) > 1


def row_count(dataset: Dataset | None) -> int:
    return max(len(file.table) for file in dataset.files) if dataset else 0
