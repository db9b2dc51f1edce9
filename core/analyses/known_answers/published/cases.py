"""A published case, how it is recomputed, and when a figure agrees."""

import json
import math
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from core.base.progress import Progress
from core.base.result import Result
from core.data.dataset import Dataset, read_description
from core.data.frames import read_frame
from core.study.running import run_analysis
from core.study.schema import read_analysis
from core.study.study import Data, Study
from resources import FOLDER

TOPICS = {
    "copulas": "Copulas",
    "stress": "Stress tests",
    "market": "Market risk",
    "credit": "Credit risk",
    "operational": "Operational risk",
    "derivatives": "Derivatives",
}
ERRORS_ALLOWED = 4.0
# An error that is overstated must not let a wrong figure through.
MOST_FOR_ERRORS = 0.05

Written = dict[str, Any]
"""An analysis as a study file writes it."""


@dataclass(frozen=True)
class Answer:
    """`error` is the standard error of our own simulation."""

    figure: str
    computed: float
    expected: float
    published: float | None = None
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class Case:
    """`recomputed` was worked out apart from Cotail, from the `inputs`; `printed` is what the paper shows."""

    key: str
    title: str
    source: str
    note: str
    recipe_name: str
    inputs: dict[str, Any]
    printed: Any
    recomputed: Any
    tolerance: float
    relative: bool

    @property
    def topic(self) -> str:
        return self.recipe_name.split(".")[0]

    @property
    def recipe(self) -> "Recipe":
        found: Recipe = getattr(import_module(f"{__package__}.{self.topic}"), self.recipe_name.split(".")[1])
        return found

    def study(self) -> Study:
        """With no entries where the case calls the engine directly."""
        written = self.recipe.analyses(self)
        analyses = [read_analysis(f"{self.title}{variant}", table) for variant, table in written.items()]
        return Study((*(Data(name, dataset) for name, dataset in self.recipe.data(self).items()), *analyses))

    def answers(self, progress: Progress) -> list[Answer]:
        return list(self.recipe.answers(self, Bench(self, progress)))

    def allowed(self, answer: Answer) -> float:
        """The largest gap to the expected value that still agrees."""
        size = abs(answer.expected)
        noise = min(ERRORS_ALLOWED * answer.error, MOST_FOR_ERRORS * size) if math.isfinite(answer.error) else 0.0
        return self.tolerance * (size if self.relative else 1.0) + noise


@dataclass(frozen=True)
class Bench:
    """Runs the analyses of a case afresh, as a study would."""

    case: Case
    progress: Progress

    def result(self, variant: str = "") -> Result:
        study = self.case.study()
        analysis = study.analysis(f"{self.case.title}{variant}")
        place, count = study.analyses.index(analysis), len(study.analyses)
        return run_analysis(study, analysis, self.progress.part(place / count, (place + 1) / count))


@dataclass(frozen=True)
class Recipe:
    """`analyses` are keyed by what their names add to the case's title."""

    answers: Callable[[Case, Bench], Iterable[Answer]]
    analyses: Callable[[Case], Mapping[str, Written]] = field(default=lambda _: {})
    data: Callable[[Case], Mapping[str, Dataset]] = field(default=lambda _: {})


def recipe(*parts: Callable[[Case], Any]) -> Callable[[Callable[[Case, Bench], Iterable[Answer]]], Recipe]:
    """Decorates the function that gives the answers. The arguments make the analyses and the data."""
    return lambda answers: Recipe(answers, *parts)


def answers_of(
    figures: Iterable[str], computed: Any, expected: Any, published: Any = None, errors: Any = 0.0
) -> list[Answer]:
    """From arrays of one shape, read row by row."""
    found = np.ravel(computed).tolist()
    printed = [None] * len(found) if published is None else np.ravel(published).tolist()
    noise = np.broadcast_to(errors, np.shape(computed)).ravel().tolist()
    return [Answer(*each) for each in zip(figures, found, np.ravel(expected).tolist(), printed, noise, strict=True)]


def dataset_of(columns: Mapping[str, Any], **settings: Any) -> Dataset:
    """From columns of numbers, dates or text. `settings` are those of a dataset in a study file."""
    (source,), made = read_description(settings)
    return Dataset((read_frame(pd.DataFrame(columns), source, Progress()),), made)


def row_of(result: Result, table: str, **where: Any) -> dict[str, Any]:
    """The one row with these values. A missing figure is NaN, which agrees with nothing."""
    (row,) = (each for each in result.tables[table].rows() if where.items() <= each.items())
    return {key: math.nan if value is None else value for key, value in row.items()}


@cache
def published_numbers() -> dict[str, Any]:
    return dict(json.loads((FOLDER / "published" / "numbers.json").read_text(encoding="utf-8")))


@cache
def published_cases() -> dict[str, Case]:
    words = tomllib.loads((FOLDER / "published" / "cases.toml").read_text(encoding="utf-8"))
    cases = {}
    for group in words["group"]:
        source = f"{words['papers'][group['paper']]}, {group['where']}".replace("?,", "?")
        for key, title in group["cases"].items():
            cases[key] = Case(key, title, source, group.get("note", ""), group["recipe"], **published_numbers()[key])
    return cases
