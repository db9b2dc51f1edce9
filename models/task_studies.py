"""From the files of a task to a study that answers it. It imports the engine, so `load_engine` comes first."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from core.analyses.backtest.edits import looks_like_forecasts
from core.analyses.scenario_loss.episodes import dated_scenario
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import listed
from core.base.progress import Progress
from core.books.matching import tenor_in
from core.books.roles import looks_like_positions
from core.books.settings import BookSettings
from core.credit.columns import looks_like_loans
from core.data.calendar import row_name
from core.data.checks import looks_like_levels
from core.data.dataset import Dataset
from core.data.sample import take_sample
from core.operational.events import looks_like_losses
from core.scenarios.episodes import EPISODES
from core.study import library
from core.study.kinds import KINDS, kind
from core.study.running import run_analysis
from core.study.scenario import ScenarioSettings
from core.study.study import Analysis, Book, Data, Entry, Study
from models.tasks import FORECASTS, LOANS, LOSSES, MARKET, POSITIONS, Input, Task

Files = Mapping[Input, Dataset]
_BOOK = "Trading book"
_FIRST_SCENARIOS = 3
_PERIODS = {"day": 250, "week": 52, "month": 12}
_RECOGNISED: dict[Input, tuple[Callable[[Dataset], bool], str]] = {
    POSITIONS: (looks_like_positions, "a ticker and a quantity"),
    LOANS: (looks_like_loans, "an exposure and a PD or a rating"),
    LOSSES: (looks_like_losses, "a date and a loss"),
    FORECASTS: (looks_like_forecasts, "a P&L and a VaR"),
}


def suits(wanted: Input, dataset: Dataset) -> bool:
    """Market data has no telling headings, so it is any table of numbers that is nothing else."""
    if wanted is MARKET:
        return bool(dataset.variables()) and not any(test(dataset) for test, _ in _RECOGNISED.values())
    return _RECOGNISED[wanted][0](dataset)


def doubt(wanted: Input, dataset: Dataset) -> str:
    """Why this may be the wrong file. It is taken all the same, since each page lets the user name the columns."""
    if suits(wanted, dataset):
        return ""
    if other := next((each for each in _RECOGNISED if suits(each, dataset)), None):
        return f"This looks like a file of {other.title[0].lower()}{other.title[1:]}. Check that it is the right one."
    if wanted is MARKET:
        return "This file has no column of numbers."
    return f"No headings for {_RECOGNISED[wanted][1]} were recognised. Choose the columns once the job has started."


def study_for(task: Task, files: Files, progress: Progress) -> Study:
    """Its first analysis is the answer. For a job, since it reads all the values."""
    if MARKET in files:
        files = {**files, MARKET: _as_moves(files[MARKET])}
    entries: list[Entry] = [Data(wanted.title, dataset) for wanted, dataset in files.items()]
    if POSITIONS in files:
        if MARKET not in files:
            raise InputError("The positions cannot be valued without market data. Choose it, or remove the positions.")
        entries.append(Book(_BOOK, BookSettings(data=POSITIONS.title, market=MARKET.title)))
    for dataset in files.values():
        _ = dataset.fingerprint
    study = Study((*entries, *_ANALYSES[task.key](files)))
    for analysis in (each for each in study.analyses if each.kind == "operational"):
        study = study.put(_with_threshold(study, analysis, progress))
    if (page := study.analyses[0]).kind == library.KIND:
        return library.with_scenarios(study, page, _first_scenarios(study, page, progress))[0]
    return study


def _with_threshold(study: Study, analysis: Analysis, progress: Progress) -> Analysis:
    """Losses that stop short at some amount were collected from there, and a fit that ignores it is far too light."""
    try:
        notices = run_analysis(study, analysis, progress).notices
    except InputError:  # the page will give the cause
        return analysis
    found = next((each.remedies[0] for each in notices if each.key == "hidden_threshold" and each.remedies), None)
    if found is None:
        return analysis
    truncated = replace(analysis, settings=analysis.settings.changed(**found.changes))
    try:
        run_analysis(study.put(truncated), truncated, progress)
    except InputError:  # a power tail says nothing of the losses under the threshold
        return replace(truncated, settings=truncated.settings.changed(unrecorded=False))
    return truncated


def _first_scenarios(study: Study, page: Analysis, progress: Progress) -> dict[str, ScenarioSettings]:
    """The book's worst episodes. While it cannot be valued, the latest well-known ones that every file covers."""
    try:
        rows = run_analysis(study, page, progress).tables["episodes"].rows()[:_FIRST_SCENARIOS]
        return {f"Episode from {row['from']}": dated_scenario(row) for row in rows}
    except InputError:  # the page will give the cause, and offer the correction
        dates = [file.table.dates for file in study.datasets[MARKET.title].files]
        covered = [
            (name, dated_scenario({"from": start, "to": end}))
            for name, (start, end) in EPISODES.items()
            if all(_covers(own, np.datetime64(start), np.datetime64(end)) for own in dates)
        ]
        return dict(covered[-_FIRST_SCENARIOS:])


def _covers(dates: Array | None, start: np.datetime64, end: np.datetime64) -> bool:
    return dates is not None and bool((dates <= start).any() and (dates >= end).any())


def _as_moves(dataset: Dataset) -> Dataset:
    """Series that already hold returns stay as they are."""

    def transform(name: str) -> str:
        x = dataset.table.numbers(name)
        if not looks_like_levels(x := x[np.isfinite(x)]):
            return "none"
        return "difference" if tenor_in(name) or x.min() <= 0 else "log_return"

    each = {name: transform(name) for name in dataset.variables()}
    if not each:
        raise InputError("The market data has no column of numbers. Choose another file.")
    return dataset.changed(transform=each if len(set(each.values())) > 1 else next(iter(each.values())))


def _on(key: str, wanted: Input, files: Files) -> Analysis:
    return Analysis(KINDS[key].title, key, kind(key).propose(wanted.title, files[wanted]))


def _on_book(key: str) -> Analysis:
    return Analysis(KINDS[key].title, key, kind(key).propose_for_book(_BOOK))


def _of_pair(key: str, files: Files) -> Analysis:
    if len(names := files[MARKET].variables()) < 2:
        raise InputError(f"This job needs two series or more, and the market data has only {listed(names)}.")
    return _on(key, MARKET, files)


def _workshop(files: Files) -> list[Analysis]:
    """The canvas opens with a scenario to drag: each series at its worst move in a hundred."""
    stress = _of_pair("stress", files)
    settings: Any = stress.settings
    sample = take_sample(files[MARKET], settings.variables)
    moves = zip(sample.variables, np.quantile(sample.values, 0.01, axis=0).tolist(), sample.transforms, strict=True)
    falls = {name: _rounded(move, transform == "log_return") for name, move, transform in moves}
    stress = replace(stress, settings=settings.changed(shocks={"Both fall": falls}))
    if POSITIONS not in files:
        return [stress]
    return [_on_book("scenario_loss"), stress]


def _rounded(move: float, is_log: bool) -> float:
    """To two digits as it is shown, where a log return reads as the change in price."""
    return math.log1p(max(_rounded(math.expm1(move), False), -0.99)) if is_log else float(f"{move:.2g}")


def _firm(files: Files) -> list[Analysis]:
    risks = [_on_book("market_risk")] if POSITIONS in files else []
    risks += [_on(key, each, files) for key, each in (("credit", LOANS), ("operational", LOSSES)) if each in files]
    engine = kind("firm_capital")
    settings = engine.examining(engine.propose(None, None), {each.name: each.kind for each in risks}, None)
    if POSITIONS in files and (periods := _PERIODS.get(row_name(files[MARKET].table.dates))):
        settings = settings.changed(**settings.with_risk("Market", periods=periods))
    return [Analysis(KINDS["firm_capital"].title, "firm_capital", settings), *risks]


_ANALYSES: dict[str, Callable[[Files], list[Analysis]]] = {
    "market": lambda _: [_on_book("market_risk"), _on_book("valuation")],
    "workshop": _workshop,
    "credit": lambda files: [_on("credit", LOANS, files)],
    "operational": lambda files: [_on("operational", LOSSES, files)],
    "firm": _firm,
    "copula": lambda files: [_of_pair("copula_fit", files)],
    "validation": lambda files: [_on("backtest", FORECASTS, files)],
}
