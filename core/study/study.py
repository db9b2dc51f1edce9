"""A study is an immutable value: every edit gives a new one, which shares whatever did not change."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from core.analyses.base import AnalysisSettings
from core.arrays import digest
from core.data.dataset import Dataset
from core.errors import InputError, unknown
from core.result import Result
from core.settings import fields

new_id = itertools.count(1).__next__


@dataclass(frozen=True)
class Data:
    """A named dataset. `id` follows an entry through edits and is not saved."""

    name: str
    dataset: Dataset
    id: int = field(default_factory=new_id)


@dataclass(frozen=True)
class Analysis:
    """`result` may be out of date: compare its fingerprint with `Study.fingerprint`."""

    name: str
    kind: str
    settings: AnalysisSettings
    result: Result | None = field(default=None, compare=False)
    id: int = field(default_factory=new_id)

    def datasets_used(self) -> Iterator[tuple[str, str]]:
        """Each setting that names a dataset, with that name."""
        for key, declared in fields(type(self.settings)).items():
            if declared.setting.role == "dataset" and getattr(self.settings, key) is not None:
                yield key, getattr(self.settings, key)


Entry = Data | Analysis


@dataclass(frozen=True)
class Study:
    entries: tuple[Entry, ...] = ()
    description: str = ""

    @property
    def data(self) -> tuple[Data, ...]:
        return tuple(entry for entry in self.entries if isinstance(entry, Data))

    @property
    def analyses(self) -> tuple[Analysis, ...]:
        return tuple(entry for entry in self.entries if isinstance(entry, Analysis))

    @property
    def datasets(self) -> dict[str, Dataset]:
        return {entry.name: entry.dataset for entry in self.data}

    def find(self, entry_id: int) -> Entry | None:
        return next((entry for entry in self.entries if entry.id == entry_id), None)

    def analysis(self, name: str) -> Analysis:
        for analysis in self.analyses:
            if analysis.name == name:
                return analysis
        raise unknown("analysis", name, (analysis.name for analysis in self.analyses))

    def names_like(self, entry: Entry) -> list[str]:
        """The names that `entry` may not take: datasets and analyses are named apart among themselves."""
        return [other.name for other in self.entries if type(other) is type(entry) and other.id != entry.id]

    def put(self, entry: Entry) -> "Study":
        """Replace the entry with this id, or add it. Analyses follow a dataset that is renamed."""
        if not entry.name.strip():
            raise InputError("A name cannot be empty.")
        if entry.name in self.names_like(entry):
            raise InputError(f'The name "{entry.name}" is taken.')
        old = self.find(entry.id)
        if old is None:
            return replace(self, entries=(*self.entries, entry))

        def updated(other: Entry) -> Entry:
            if isinstance(old, Data) and isinstance(other, Analysis) and old.name != entry.name:
                moved = {key: entry.name for key, name in other.datasets_used() if name == old.name}
                return replace(other, settings=other.settings.changed(**moved)) if moved else other
            return entry if other is old else other

        return replace(self, entries=tuple(map(updated, self.entries)))

    def without(self, entry_id: int) -> "Study":
        return replace(self, entries=tuple(entry for entry in self.entries if entry.id != entry_id))

    def users_of(self, data: Data) -> list[Analysis]:
        return [analysis for analysis in self.analyses if data.name in dict(analysis.datasets_used()).values()]

    def fingerprint(self, analysis: Analysis, *stages: str) -> str:
        """Covers the data and the settings, but no display name. With `stages`, only the settings of those."""
        datasets = self.datasets
        chosen = {
            declared.key: datasets[value].fingerprint
            if declared.setting.role == "dataset" and value in datasets
            else value
            for declared, value in analysis.settings.choices_made(*(stages or ("fit", "evaluate")))
        }
        return digest(analysis.kind, stages, chosen)

    def is_current(self, analysis: Analysis) -> bool:
        return analysis.result is not None and analysis.result.fingerprint == self.fingerprint(analysis)
