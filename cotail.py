"""Cotail from a script. The names in `__all__` are the whole public interface; importing them loads no Qt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from core import VERSION, copulas
from core.analyses.review.basis import with_bases
from core.base.cache import Cache
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress, available_threads
from core.base.result import Table
from core.books.settings import BookSettings
from core.data.dataset import Dataset, read_description
from core.data.reader import read_frame, read_source
from core.numerics.arithmetic import Prob
from core.study import files, running, schema, study
from core.study.scenario import ScenarioSettings

__all__ = ["Copula", "InputError", "Result", "Study", "__version__", "copula", "open_study"]
__version__ = VERSION

_Floats = NDArray[np.float64]


class Copula:
    """Made by `copula`. Points `u` have shape (n, d). A measure is a number for a pair, and a matrix for more."""

    def __init__(self, model: copulas.Copula, variables: Sequence[str]) -> None:
        self._model = model
        self.variables = tuple(variables)

    def _points(self, u: ArrayLike) -> Prob:
        points = np.atleast_2d(np.asarray(u, dtype=float))
        if points.ndim != 2 or points.shape[1] != len(self.variables):
            raise InputError(f"u must have shape (n, {len(self.variables)}), not {points.shape}.")
        if not ((points >= 0) & (points <= 1)).all():
            raise InputError("Every value of u must be from 0 to 1.")
        return Prob.of(points)

    def cdf(self, u: ArrayLike) -> _Floats:
        """P(all U ≤ u)."""
        points = self._points(u)
        return np.where((points.p == 0).any(axis=1), 0.0, self._model.cdf(points.inside()))

    def survival(self, u: ArrayLike) -> _Floats:
        """P(all U > u)."""
        points = self._points(u)
        return np.where((points.q == 0).any(axis=1), 0.0, self._model.survival(points.inside()))

    def logpdf(self, u: ArrayLike) -> _Floats:
        return self._model.log_density(self._points(u).inside())

    def conditional(self, u: ArrayLike) -> _Floats:
        """P(V ≤ v | U = u), for two variables."""
        if len(self.variables) != 2:
            raise InputError("conditional needs a copula of two variables.")
        points = self._points(u)
        inside = points.inside()
        return np.where(points.tail[:, 1] == 0, points.p[:, 1], self._model.conditional(inside[:, 0], inside[:, 1]).p)

    def sample(self, n: int, rng: np.random.Generator) -> _Floats:
        return np.minimum(self._model.sample(n, rng).p, np.nextafter(1.0, 0.0))

    def _pairwise(self, measure: Any) -> Any:
        if len(self.variables) == 2:
            return float(measure(self._model))
        matrix = np.eye(len(self.variables))
        for i, j in combinations(range(len(matrix)), 2):
            matrix[i, j] = matrix[j, i] = measure(self._model.subset((i, j)))
        return matrix

    def kendall_tau(self) -> Any:
        return self._pairwise(lambda pair: pair.kendall_tau())

    def spearman_rho(self) -> Any:
        return self._pairwise(lambda pair: pair.spearman_rho())

    def gini_gamma(self) -> Any:
        return self._pairwise(lambda pair: pair.gini_gamma())

    def blomqvist_beta(self) -> Any:
        return self._pairwise(lambda pair: pair.blomqvist_beta())

    def tail_dependence(self) -> tuple[Any, Any]:
        """(lower, upper)."""
        return self._pairwise(lambda p: p.tail_dependence()[0]), self._pairwise(lambda p: p.tail_dependence()[1])


def copula(model: str | Mapping[str, Any], variables: Sequence[str] = ("A", "B")) -> Copula:
    """A copula from its description, as a study file writes it, with every parameter given."""
    if len(variables) < 2:
        raise InputError("A copula needs at least two variables.")
    plain = (
        model if isinstance(model, str) else {k: v.tolist() if hasattr(v, "tolist") else v for k, v in model.items()}
    )
    return Copula(copulas.build_copula(Part.read(plain), variables), variables)


@dataclass(frozen=True)
class Result:
    """`tables` and `notices` are those of `cotail run --json`. `current` is false once the inputs have changed."""

    tables: dict[str, pd.DataFrame]
    notices: list[dict[str, str]]
    current: bool


class Study:
    """Entries by name. Settings are the study file's; adding under a taken name replaces."""

    def __init__(self) -> None:
        self._study = study.Study()
        self._cache, self._edited = Cache(), False

    def add_data(self, name: str, source: pd.DataFrame | str | PathLike[str], **settings: Any) -> None:
        if isinstance(source, pd.DataFrame):
            (described,), recipe = read_description(settings)
            loaded = read_frame(source, described, Progress())
        else:
            (described,), recipe = read_description({**settings, "file": str(Path(source).absolute())})
            loaded = read_source(described, Progress())
        self._put(study.Data(name, Dataset((loaded,), recipe)))

    def add_book(self, name: str, **settings: Any) -> None:
        self._put(study.Book(name, BookSettings.read(settings)))

    def add_scenario(self, name: str, **settings: Any) -> None:
        """Write `from_` for the file's `from`."""
        self._put(study.Scenario(name, ScenarioSettings.from_file(settings)))

    def add_analysis(self, name: str, kind: str, **settings: Any) -> None:
        self._put(schema.read_analysis(name, {"kind": kind, **settings}))

    def _put(self, entry: study.Entry) -> None:
        same = [old.id for old in self._study.entries if type(old) is type(entry) and old.name == entry.name]
        self._study = self._study.put(replace(entry, id=same[0]) if same else entry)
        self._edited = True

    def run(self, threads: int | None = None) -> dict[str, Result]:
        """Run every analysis. After an edit, what still holds is reused. Figures do not depend on `threads`."""
        self._cache, self._edited = self._cache if self._edited else Cache(), False
        progress = Progress(threads=threads or available_threads())
        self._study = running.run_study(with_bases(self._study), progress, cache=self._cache)
        return self.results

    @property
    def results(self) -> dict[str, Result]:
        """The results held, whether just computed or saved with the study."""
        return {
            analysis.name: Result(
                {key: _frame(table) for key, table in analysis.result.tables.items()},
                [{"severity": notice.severity, "text": notice.text} for notice in analysis.result.notices],
                self._study.is_current(analysis),
            )
            for analysis in self._study.analyses
            if analysis.result
        }

    def save(self, path: str | PathLike[str]) -> None:
        """Write a `.cotail` file with the data and results."""
        if Path(path).suffix.lower() != ".cotail":
            raise InputError(f"A saved study needs a name that ends in .cotail, not {Path(path).name}.")
        files.save_study(with_bases(self._study), Path(path), Progress())


def open_study(path: str | PathLike[str]) -> Study:
    """Open a `.cotail` or `.toml` study. Nothing is computed."""
    opened = Study()
    opened._study = with_bases(files.open_study(Path(path), Progress()))
    return opened


def _frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame({key: _cells(values) for key, values in table.values.items()}, copy=False)


def _cells(values: NDArray[Any]) -> NDArray[Any]:
    """A copy. Equal texts of a long column share one object, where a million loans would each have their own."""
    if values.dtype.kind != "U" or len(values) < 10_000:
        return values.copy()
    shared: dict[str, str] = {}
    chunks = (chunk.tolist() for chunk in np.array_split(values, len(values) // 10_000))
    return np.fromiter((shared.setdefault(text, text) for chunk in chunks for text in chunk), object, len(values))
