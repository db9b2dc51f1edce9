"""What an analysis is handed when it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from core.base.cache import Work
from core.base.errors import InputError, unknown
from core.base.progress import Progress
from core.base.result import Result
from core.data.dataset import Dataset
from core.study.study import Book, Data, Study


@dataclass(frozen=True)
class Context(Work):
    """`publish` shows a partial result while the job goes on."""

    study: Study = field(default_factory=Study)
    publish: Callable[[Result], None] = lambda _: None

    @staticmethod
    def of(datasets: Mapping[str, Dataset], progress: Progress | None = None) -> "Context":
        """For an analysis that belongs to no study."""
        return Context(progress or Progress(), study=Study(tuple(Data(*each) for each in datasets.items())))

    def dataset(self, name: str | None) -> Dataset:
        if name is None:
            raise InputError("Choose the data to use.")
        if name not in self.study.datasets:
            raise unknown("dataset", name, self.study.datasets)
        return self.study.datasets[name]

    def book(self, name: str | None) -> Book:
        if name is None:
            raise InputError("Choose the book to use.")
        if name not in self.study.books:
            raise unknown("book", name, self.study.books)
        return self.study.books[name]
