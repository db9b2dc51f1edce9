"""Why the key figures moved. The new inputs replace the old one cause at a time, and the study is run after each.

The steps therefore add up to the change exactly. Where causes interact, the later one in the order gets the effect.
"""

import datetime
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.analyses.credit.fit import load_book
from core.analyses.credit.settings import CreditSettings
from core.base.cache import Work
from core.base.errors import InputError
from core.data.dataset import Dataset, Recipe
from core.data.source import Loaded, Source
from core.data.table import date_text
from core.periods.loan_steps import loan_steps
from core.periods.overview import Overview
from core.study.context import Context
from core.study.key_figures import key_figures, key_figures_of
from core.study.kinds import KINDS
from core.study.presentation import Step
from core.study.running import identity, run_analysis
from core.study.study import Analysis, Entry, Study

Figures = dict[tuple[str, str], float]
"""By the name of the analysis and the key of the figure."""
_NEGLIGIBLE = 1e-9


def figures_of(study: Study) -> Figures:
    return {(line.analysis.name, line.figure.key): line.figure.value for line in Overview(study).lines if line.current}


def explain(old: Study, new: Study, work: Work) -> dict[tuple[str, str], tuple[Step, ...]]:
    """Both studies have current results, and their entries share their ids.

    A mixture of old and new that cannot run is passed over, and its cause joins the next.
    """
    start, end = figures_of(old), figures_of(new)
    reached = {key: value for key, value in start.items() if key in end}
    steps: dict[tuple[str, str], dict[str, float]] = {key: {} for key in reached}
    waiting: dict[str, list[str]] = {name: [] for name, _ in reached}
    states = [("A new version of Cotail", old), *_states(old, new, work)]
    seen, last = dict[str, str](), _lean(new)
    for (number, (cause, state)), progress in work.progress.each(list(enumerate(states))):
        lean = _lean(state)
        for analysis in (each for each in lean.analyses if each.name in waiting):
            # A scenario analysis rests on the library, which the others are spared.
            own = state if analysis.kind == "scenario_loss" else lean
            if seen.get(analysis.name) == (inputs := identity(own, analysis)):
                continue
            seen[analysis.name] = inputs
            is_last = inputs == identity(new if own is state else last, last.analysis(analysis.name))
            if number == 0 and not _by_other_version(old.analysis(analysis.name), new.analysis(analysis.name)):
                continue
            waiting[analysis.name].append(cause)
            values = end if is_last and number else _run(own, analysis, replace(work, progress=progress))
            for key in (key for key in reached if key[0] == analysis.name and key in values):
                name = _joined(waiting[analysis.name])
                steps[key][name] = steps[key].get(name, 0.0) + values[key] - reached[key]
                reached[key] = values[key]
            if values:
                waiting[analysis.name] = []
    for key, value in reached.items():
        steps[key]["Other causes"] = end[key] - value
    return {
        key: tuple(Step(*each) for each in own.items() if abs(each[1]) > _NEGLIGIBLE * abs(start[key]))
        for key, own in steps.items()
    }


def _by_other_version(old: Analysis, new: Analysis) -> bool:
    return bool(old.result and new.result and old.result.version != new.result.version)


def _joined(causes: list[str]) -> str:
    later = [cause[0].lower() + cause[1:] for cause in causes[1:]]
    return " and ".join([causes[0], *later]) if len(later) < 2 else f"{causes[0]} and other changes"


def _lean(study: Study) -> Study:
    own = (each for each in study.analyses if KINDS[each.kind].in_overview)
    analyses = [replace(each, settings=key_figures_of(each.kind).lean(each.settings), result=None) for each in own]
    return replace(study, entries=(*study.data, *study.books.values(), *analyses))


def _run(study: Study, analysis: Analysis, work: Work) -> Figures:
    try:
        result = run_analysis(study, analysis, work.progress, work.cache)
    except InputError:
        return {}
    return {(analysis.name, each.key): each.value for each in key_figures(analysis, result, study).figures()}


def _taking(state: Study, new: Study, *entries: Entry | None) -> Study:
    for entry in filter(None, entries):
        state = state.put(new.find(entry.id) or entry)
    return state


def _states(old: Study, new: Study, work: Work) -> Iterator[tuple[str, Study]]:
    """The books first, then the loans, and then the rest."""
    state, data = old, {entry.name: entry for entry in new.data}
    changed = {name for name, entry in data.items() if entry.dataset.fingerprint != old.datasets[name].fingerprint}
    books = list(new.books.values())
    for name in (name for name in changed if any(name == book.settings.market for book in books)):
        if (dates := old.datasets[name].table.dates) is not None:
            state = state.put(
                replace(data[name], dataset=data[name].dataset.changed(end=date_text(np.nanmax(dates))[:10]))
            )
    yield "Revised market history", state
    # Positions come before the date, at which some of the old ones may have expired.
    state = _taking(state, new, *(data.get(book.settings.data or "") for book in books))
    yield "Changes in positions", state
    markets = [book.settings.market for book in books] + [
        x.settings.data for x in new.analyses if x.kind == "market_risk"
    ]
    state = _taking(state, new, *books, *(data.get(name or "") for name in markets))
    yield "Market moves", state
    tapes = {each.settings.data: each for each in reversed(new.analyses) if each.kind == "credit"}
    for name, analysis in ((name, each) for name, each in tapes.items() if name in changed):
        users, steps = [each for each in new.analyses if each.settings.data == name], _tapes(old, new, analysis, work)
        for cause, tape in steps.items():
            dated = _taking(state, new, *users) if cause.startswith("Ageing") else state
            yield cause, dated.put(replace(data[name], dataset=tape))
        state = _taking(state, new, data[name], *users)
        yield "New loans" if steps else "Changes in the loans", state
    for name in (name for name in data if name in changed and state.datasets[name] is not data[name].dataset):
        users = [each for each in new.analyses if each.settings.data == name]
        for user in (old.analysis(each.name) for each in users if each.kind == "operational"):
            if end := _true_end(user, old, new):
                state = state.put(replace(user, settings=user.settings.changed(end=end)))
                yield "A shorter period observed", state
        state = _taking(state, new, data[name], *users)
        events = any(each.kind == "operational" for each in users)
        yield "Refitting to new losses" if events else f'New data in "{name}"', state
    yield "The new date", new


def _true_end(analysis: Analysis, old: Study, new: Study) -> datetime.date | None:
    """With no end of its own, the old record ran to 31 December, which may have lain ahead."""
    end, dates = Overview(old).as_of or new.presentation.as_of, old.datasets[analysis.settings.data or ""].table.dates
    if getattr(analysis.settings, "end", None) or end is None or dates is None:
        return None
    last = date_text(np.nanmax(dates))[:10]
    return end if str(end)[:4] == last[:4] and last <= str(end) else None


def _tapes(old: Study, new: Study, analysis: Analysis, work: Work) -> Mapping[str, Dataset]:
    with suppress(InputError):
        read = []
        for study in (old, new):
            settings = study.analysis(analysis.name).settings
            assert isinstance(settings, CreditSettings)
            read.append(load_book(settings, Context(work.progress.part(0.0, 0.0), work.cache, study)))
        tables = [study.datasets[analysis.settings.data or ""].table for study in (old, new)]
        steps = loan_steps(tables[0], tables[1], read[1][1], [each[0] for each in read])
        return {cause: Dataset((Loaded(Source(), table),), Recipe()) for cause, table in steps}
    return {}
