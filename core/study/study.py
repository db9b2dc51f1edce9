"""A study is an immutable value: every edit gives a new one, which shares whatever did not change."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from core.analyses import KINDS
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

    def analyses_used(self) -> dict[str, tuple[str, ...]]:
        """The names that each setting of role "analysis" holds. Only the kinds of validation have any."""
        declared = fields(type(self.settings))
        values = {key: getattr(self.settings, key) for key in declared if declared[key].setting.role == "analysis"}
        return {key: (value,) if isinstance(value, str) else value or () for key, value in values.items()}

    def following(self, old: "Entry", name: str) -> "Analysis":
        """With every mention of an entry turned into its new name."""
        moved: dict[str, object] = {}
        if isinstance(old, Data):
            moved = {key: name for key, used in self.datasets_used() if used == old.name}
        for key, used in self.analyses_used().items():
            if isinstance(old, Analysis) and old.name in used:
                renamed = [name if each == old.name else each for each in used]
                moved[key] = name if isinstance(getattr(self.settings, key), str) else renamed
        if isinstance(old, Analysis):
            moved |= self.settings.after_renaming(old.name, name)
        return replace(self, settings=self.settings.changed(**moved)) if moved else self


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

    @property
    def subjects(self) -> dict[str, Analysis]:
        """The analyses that validation can examine: not its own kinds, so that there is no cycle."""
        return {analysis.name: analysis for analysis in self.analyses if KINDS[analysis.kind].package != "validation"}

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
        """Replace the entry with this id, or add it. Settings that name it follow a new name."""
        if not entry.name.strip():
            raise InputError("A name cannot be empty.")
        if entry.name in self.names_like(entry):
            raise InputError(f'The name "{entry.name}" is taken.')
        old = self.find(entry.id)
        if old is None:
            return replace(self, entries=(*self.entries, entry))

        def updated(other: Entry) -> Entry:
            if other is not old and isinstance(other, Analysis) and old.name != entry.name:
                return other.following(old, entry.name)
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
        subjects = self.subjects
        for key, names in analysis.analyses_used().items():
            # Names count here, since findings cite them. With none given, all are meant.
            chosen[key] = [(name, name in subjects and self.fingerprint(subjects[name])) for name in names or subjects]
        return digest(analysis.kind, stages, chosen)

    def is_current(self, analysis: Analysis) -> bool:
        return analysis.result is not None and analysis.result.fingerprint == self.fingerprint(analysis)
