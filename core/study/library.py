"""Edits of the scenario library. Each gives a new study."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from core.base.errors import InputError
from core.base.parts import free_name
from core.study.kinds import KINDS, kind
from core.study.scenario import Drawing, ScenarioSettings
from core.study.study import Analysis, Scenario, Study

KIND = "scenario_loss"


def included(page: Analysis) -> tuple[str, ...]:
    """Empty for the whole library."""
    return tuple(getattr(page.settings, "include", ()))


def _including(study: Study, page_id: int, names: Iterable[str]) -> Study:
    page = study.find(page_id)
    assert isinstance(page, Analysis)
    return study.put(replace(page, settings=page.settings.changed(include=list(names))))


def agenda(study: Study, page: Analysis) -> list[str]:
    """All the scenarios, those that the page evaluates first."""
    return [name for name in dict.fromkeys([*included(page), *study.scenarios]) if name in study.scenarios]


def with_scenarios(study: Study, page: Analysis, wanted: Mapping[str, ScenarioSettings]) -> tuple[Study, list[str]]:
    """Under free names, which are given back. They join the page's agenda."""
    names = []
    for name, settings in wanted.items():
        names.append(free_name(name.strip(), study.scenarios))
        study = study.put(Scenario(names[-1], settings))
    return (_including(study, page.id, [*included(page), *names]) if included(page) else study), names


def without_scenarios(study: Study, names: Iterable[str]) -> Study:
    """A page that names some scenarios goes on naming the rest. If none is left, it says that they have gone."""
    for name in (gone := list(names)):
        study = study.without(study.scenarios[name].id)
    for page in study.analyses:
        if page.kind == KIND and (kept := [name for name in included(page) if name not in gone]):
            study = _including(study, page.id, kept)
    return study


def with_included(study: Study, page: Analysis, name: str, wanted: bool) -> Study:
    chosen = {*(included(page) or study.scenarios)} - {name} | ({name} if wanted else set())
    names = [each for each in agenda(study, page) if each in chosen]
    if not names:
        raise InputError("The page needs at least one scenario. Delete this one instead.")
    return _including(study, page.id, () if names == list(study.scenarios) else names)


def moved(study: Study, page: Analysis, name: str, step: int) -> Study:
    """One place up or down the agenda."""
    names = list(included(page) or study.scenarios)
    if name not in names or not 0 <= (to := names.index(name) + step) < len(names):
        return study
    if not included(page):
        return study.swapped(study.scenarios[name], study.scenarios[names[to]])
    names[to - step], names[to] = names[to], name
    return _including(study, page.id, names)


def linked_scenario(study: Study, analysis: Analysis, shape: str) -> Scenario | None:
    return next(
        (each for each in study.scenarios.values() if each.settings.drawn == Drawing(analysis.name, shape)), None
    )


def drawn_on(study: Study, settings: ScenarioSettings) -> Analysis | None:
    """The stress test that a scenario follows, if that is still there."""
    drawn = settings.drawn
    return study.analysis(drawn.analysis) if drawn and drawn.analysis in study.kinds else None


def book_for(study: Study, analysis: Analysis) -> str | None:
    """Its own, or one on the same market data, whose moves are then in the same units."""
    same = (name for name, book in study.books.items() if book.settings.market == analysis.settings.data)
    return analysis.settings.book_name or (next(same, None) if analysis.settings.data else None)


def page_for(study: Study, book: str | None) -> Analysis | None:
    return next((each for each in study.analyses if each.kind == KIND and each.settings.book_name == book), None)


def with_drawing(study: Study, analysis: Analysis, shape: str, settings: Mapping[str, object], link: bool) -> Study:
    """A shape of a stress test as a scenario, with a page for the library if the book has none."""
    if (book := book_for(study, analysis)) is None:
        raise InputError("The library serves books. Choose a book as the data, or press Turn into a book.")
    if (page := page_for(study, book)) is None:
        page = Analysis(free_name(KINDS[KIND].title, study.kinds), KIND, kind(KIND).propose_for_book(book))
        study = study.put(page)
    scenario = ScenarioSettings.read({**settings, "drawn": Drawing(analysis.name, shape) if link else None})
    return with_scenarios(study, page, {shape: scenario})[0]
