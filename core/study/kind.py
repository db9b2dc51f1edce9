"""What every kind of analysis provides, and what it is handed when it runs."""

from collections.abc import Mapping
from typing import Generic, TypeVar

from core.base.parts import Part
from core.base.result import Result
from core.data.dataset import Dataset
from core.study.context import Context
from core.study.settings import AnalysisSettings

T = TypeVar("T")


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

    def propose_for_book(self, name: str) -> S:
        """As `propose`, for the kinds that take a book."""
        return self.with_book(self.settings(), name)

    def with_book(self, settings: S, name: str) -> S:
        """The settings after the user picks a book in place of data. Must be cheap."""
        return settings.changed(data=None, book=name)

    def with_copula(self, settings: S, copula: Part, variables: tuple[str, ...] | None) -> S:
        """The settings after "Use this copula in…". `variables` are given only for a new analysis. Must be cheap."""
        raise NotImplementedError

    def featured(self, result: Result) -> list[str]:
        """The keys of the charts that a report prints."""
        return list(result.charts)[:6]

    def is_quick(self, settings: S, dataset: Dataset | None) -> bool:
        """Whether the window re-runs it by itself: about three seconds at most. Must be cheap."""
        return True

    def revaluations(self, settings: S) -> int:
        """About how many times a book is revalued."""
        return 1000

    def expected_seconds(self, settings: S, dataset: Dataset | None) -> float:
        """Roughly, on two cores, for kinds whose time grows fast with the data; else 0. Must be cheap."""
        return 0.0
