"""A study is an immutable graph of entries. Every edit gives a new study, which shares whatever did not change."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import ClassVar

from core.base.arrays import digest
from core.base.errors import InputError, unknown
from core.base.links import Link
from core.base.result import Result
from core.books.settings import BookSettings
from core.data.dataset import Dataset
from core.study.presentation import Period, Presentation
from core.study.scenario import MOST_SCENARIOS, Drawing, ScenarioSettings
from core.study.settings import AnalysisSettings

SHARED = "This is a copy to share. It holds results but no source data, so it cannot be re-run or verified."
new_id = itertools.count(1).__next__


@dataclass(frozen=True)
class Data:
    """A named dataset. `id` follows an entry through edits and is not saved."""

    role: ClassVar[str] = "dataset"
    name: str
    dataset: Dataset
    id: int = field(default_factory=new_id)


@dataclass(frozen=True)
class Book:
    """Positions with the market data and the date that value them."""

    role: ClassVar[str] = "book"
    name: str
    settings: BookSettings
    id: int = field(default_factory=new_id)


@dataclass(frozen=True)
class Scenario:
    """One of the library. It names factors and no book, so it serves every book of the study."""

    role: ClassVar[str] = "scenario"
    name: str
    settings: ScenarioSettings
    id: int = field(default_factory=new_id)

    @cached_property
    def fingerprint(self) -> str:
        return digest({declared.key: value for declared, value in self.settings.choices_made("fit")})


@dataclass(frozen=True)
class Analysis:
    """`result` may be out of date: compare its fingerprint with `Study.fingerprint`."""

    role: ClassVar[str] = "analysis"
    name: str
    kind: str
    settings: AnalysisSettings
    result: Result | None = field(default=None, compare=False)
    id: int = field(default_factory=new_id)


Entry = Data | Book | Scenario | Analysis


@dataclass(frozen=True)
class Study:
    """Entries name each other, as the study file does. Names are distinct within each `role`."""

    entries: tuple[Entry, ...] = ()
    description: str = ""
    presentation: Presentation = field(default_factory=Presentation)
    history: tuple[Period, ...] = ()
    """The earlier periods, the oldest first."""
    shared: bool = False
    """Whether it is a copy to share, which has results but no data."""

    @property
    def data(self) -> tuple[Data, ...]:
        return tuple(entry for entry in self.entries if isinstance(entry, Data))

    @property
    def books(self) -> dict[str, Book]:
        return {entry.name: entry for entry in self.entries if isinstance(entry, Book)}

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """The library, in the order of the agenda."""
        return {entry.name: entry for entry in self.entries if isinstance(entry, Scenario)}

    @property
    def analyses(self) -> tuple[Analysis, ...]:
        return tuple(entry for entry in self.entries if isinstance(entry, Analysis))

    @property
    def datasets(self) -> dict[str, Dataset]:
        return {entry.name: entry.dataset for entry in self.data}

    @cached_property
    def kinds(self) -> dict[str, str]:
        return {analysis.name: analysis.kind for analysis in self.analyses}

    @cached_property
    def _named(self) -> dict[tuple[str, str], Entry]:
        return {(entry.role, entry.name): entry for entry in self.entries}

    def find(self, entry_id: int) -> Entry | None:
        return next((entry for entry in self.entries if entry.id == entry_id), None)

    def analysis(self, name: str) -> Analysis:
        found = self._named.get((Analysis.role, name))
        if not isinstance(found, Analysis):
            raise unknown("analysis", name, self.kinds)
        return found

    def data_name(self, settings: AnalysisSettings) -> str | None:
        """The dataset of the variables: the analysis's own, or the market data of its book."""
        book = self.books.get(settings.book_name or "")
        return book.settings.market if book else settings.data

    def dataset_of(self, settings: AnalysisSettings) -> Dataset | None:
        return self.datasets.get(self.data_name(settings) or "")

    def names_like(self, entry: Entry) -> list[str]:
        """The names that `entry` may not take."""
        return [other.name for other in self.entries if other.role == entry.role and other.id != entry.id]

    def put(self, entry: Entry) -> "Study":
        """Replace the entry with this id, or add it. Links to it follow a new name."""
        if not entry.name.strip():
            raise InputError("A name cannot be empty.")
        if entry.name in self.names_like(entry):
            raise InputError(f'The name "{entry.name}" is taken.')
        old = self.find(entry.id)
        if old is None:
            if isinstance(entry, Scenario) and len(self.scenarios) >= MOST_SCENARIOS:
                raise InputError(f"The library holds at most {MOST_SCENARIOS:,} scenarios.")
            return replace(self, entries=(*self.entries, entry))

        def updated(other: Entry) -> Entry:
            other = entry if other is old else other
            if isinstance(other, Data) or old.name == entry.name:
                return other
            return replace(other, settings=other.settings.relinked(old.role, old.name, entry.name))  # type: ignore[arg-type]

        study = replace(self, entries=tuple(map(updated, self.entries)))
        if isinstance(old, Analysis) and isinstance(entry, Analysis):
            return study._following(old, entry)._remembering(old.name, entry.name)
        return study

    def _remembering(self, old: str, new: str) -> "Study":
        """An analysis keeps its past figures and its place in the documents under a new name."""
        if old == new:
            return self
        documents = {key: own.with_analysis_renamed(old, new) for key, own in self.presentation.documents.items()}
        history = tuple(period.with_analysis_renamed(old, new) for period in self.history)
        return replace(self, presentation=self.presentation.changed(documents=documents), history=history)

    def _following(self, old: Analysis, new: Analysis) -> "Study":
        """The library after an edit of a canvas. A scenario whose shape has gone keeps its last moves."""
        linked = [
            (each, each.settings.drawn.name)
            for each in self.scenarios.values()
            if each.settings.drawn and each.settings.drawn.analysis == old.name
        ]
        if not linked or (old.name, old.settings) == (new.name, new.settings):
            return self
        study, before, after = self, old.settings.drawings(), new.settings.drawings()
        for scenario, was in linked:
            renamed = (name for name in after if name not in before and after[name] == before.get(was))
            name = was if was in after else next(renamed, None)
            if name is None:
                study = study.put(replace(scenario, settings=scenario.settings.changed(drawn=None)))
                continue
            settings = scenario.settings.following(before.get(was, {}), after[name])
            title = name if scenario.name == was and name not in study.scenarios else scenario.name
            study = study.put(replace(scenario, name=title, settings=settings.changed(drawn=Drawing(new.name, name))))
        return study

    def swapped(self, first: Entry, second: Entry) -> "Study":
        """With two entries in each other's places."""
        other = {first.id: second, second.id: first}
        return replace(self, entries=tuple(other.get(entry.id, entry) for entry in self.entries))

    def without(self, entry_id: int) -> "Study":
        """Links to it stay, so that undo or another entry of that name restores them."""
        return replace(self, entries=tuple(entry for entry in self.entries if entry.id != entry_id))

    def links(self, entry: Entry) -> list[Link]:
        links = [] if isinstance(entry, Data) else list(entry.settings.named_entries(self.kinds))
        if isinstance(entry, Analysis) and entry.settings.takes_library:
            links += [Link("include", Scenario.role, name) for name in self.scenarios]
        return links

    def inputs(self, entry: Entry) -> list[Entry]:
        """What it rests on directly. A link to nothing is refused when the analysis runs."""
        names = dict.fromkeys((link.role, link.name) for link in self.links(entry))
        return [self._named[name] for name in names if name in self._named]

    def dependants(self, entry: Entry) -> list[Entry]:
        """What rests on it directly."""
        return [other for other in self.entries if any(each.id == entry.id for each in self.inputs(other))]

    def in_order(self, analyses: Iterable[Analysis]) -> list[Analysis]:
        """These and the analyses that they rest on, each after its inputs. A cycle is refused."""
        found = {each.id: each for each in analyses}
        graph: dict[int, list[int]] = {}
        while waiting := [each for each in found.values() if each.id not in graph]:
            for analysis in waiting:
                inputs = {each.id: each for each in self.inputs(analysis) if isinstance(each, Analysis)}
                graph[analysis.id], found = list(inputs), inputs | found
        try:
            return [found[each] for each in TopologicalSorter(graph).static_order()]
        except CycleError as error:
            names = [f'"{found[each].name}"' for each in reversed(error.args[1])]
            chain = f"{names[0]} rests on {', which rests on '.join(names[1:])}"
            raise InputError(f"An analysis cannot rest on itself: {chain}.") from None

    def fingerprint(
        self, analysis: Analysis | Book, *stages: str, ordered: bool = True, within: tuple[int, ...] = ()
    ) -> str:
        """Covers the settings and all that they rest on. With `stages`, only the settings of those.

        The names of analyses and scenarios count, since results cite them; those of datasets and books do not.
        Cotail 0.1 took no account of the order of cells and portfolios: its fingerprints are not `ordered`.
        """
        chosen: dict[str, object] = {}
        for declared, value in analysis.settings.choices_made(*(stages or ("fit", "evaluate"))):
            in_order = ordered and declared.setting.ordered and len(value) > 1
            chosen[declared.key] = list(value.items()) if in_order else value
        within, cited = (*within, analysis.id), dict[str, list[object]]()
        for place, role, name in self.links(analysis):
            entry = self._named.get((role, name))
            if role == Analysis.role:
                own = isinstance(entry, Analysis) and entry.id not in within
                value = own and self.fingerprint(self.analysis(name), ordered=ordered, within=within)
                cited.setdefault(place, []).append((name, value))
            elif role == Scenario.role:
                if not stages or "evaluate" in stages:
                    cited.setdefault(place, []).append((name, isinstance(entry, Scenario) and entry.fingerprint))
            elif isinstance(entry, Data | Book) and place.partition(".")[0] in chosen:
                chosen[place] = (
                    entry.dataset.fingerprint if isinstance(entry, Data) else self.fingerprint(entry, *stages)
                )
        return digest(analysis.kind if isinstance(analysis, Analysis) else analysis.role, stages, chosen | cited)

    def with_analyses(self, analyses: Iterable[Analysis]) -> "Study":
        """The same datasets, books and scenarios under other analyses."""
        return replace(self, entries=(*self.data, *self.books.values(), *self.scenarios.values(), *analyses))

    def is_current(self, analysis: Analysis) -> bool:
        return analysis.result is not None and analysis.result.fingerprint == self.fingerprint(analysis)
