"""Maximum likelihood for a moving correlation, whose long-run value is that of the sample."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import Notice, info, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS
from core.copulas.build import given_values
from core.copulas.dcc import DCC, dynamic_parameters, with_dynamics
from core.fitting.fitted import CopulaFit, pair_text
from core.fitting.newton import climb
from core.fitting.optimise import Coordinates, Optimum, maximise
from core.fitting.search_space import cell_values
from core.numerics.arithmetic import Prob, quiet
from core.numerics.special import student_quantile

FEWEST_ROWS = 100
# Slow, usual and quick correlations. The likelihood can have a summit near each.
_STARTS = ({"a": 0.004, "decay": 0.008}, {"a": 0.02, "decay": 0.03}, {"a": 0.03, "decay": 0.25})
# A gain in log-likelihood that two idle parameters reach one time in twenty.
_IDLE = 3.0


class Series:
    """The model and each row's log-likelihood, at any point of the search."""

    def __init__(self, part: Part, u: Prob, progress: Progress) -> None:
        self._dimension, self._progress = u.p.shape[1], progress
        self._given = given_values(part, self._dimension)
        self.parameters = dynamic_parameters(self._given)
        # Ranks repeat in every column, and a Student quantile is slow.
        tails, places = np.unique(u.tail, return_inverse=True)
        signs = np.where(u.p > u.q, -1.0, 1.0)

        @lru_cache(maxsize=4)
        def scores(nu: float) -> tuple[Array, Array]:
            x = signs * student_quantile(Prob.of(tails), nu)[places]
            return x, np.corrcoef(x.T)

        self._scores = scores

    def model(self, numbers: Mapping[str, float]) -> DCC:
        values = with_dynamics(self._given, numbers)
        return DCC(self._dimension, **{"rho": self._scores(values["nu"])[1], **self._given, **values})

    def rows(self, numbers: Mapping[str, float]) -> Array:
        model = self.model(numbers)
        return model.series_log_density(self._scores(model.nu)[0], self._progress)

    def height(self, numbers: Mapping[str, float]) -> float:
        return float(self.rows(numbers).sum())


def fit_dcc(
    part: Part, u: Prob, progress: Progress, start: CopulaFit | None, gain: float, names: Sequence[str] = ()
) -> CopulaFit:
    """The rows of `u` are in the order of time. The copula of the fit is that of the day after the last."""
    count, dimension = u.p.shape
    if "next" in part.values:
        raise InputError("With data, the next day's correlation follows from the rows. Leave out next.")
    series = Series(part, u, progress)
    free = bool(series.parameters) or "rho" not in part.values
    if free and count < (fewest := max(FEWEST_ROWS, 2 * dimension)):
        raise InputError(f"{counted(count, 'row')} are too few for a moving correlation. It needs {fewest}.")
    if "rho" not in part.values and np.linalg.eigvalsh(np.corrcoef(u.p.T))[0] < 1e-8:
        copies = np.argwhere(np.triu(np.abs(np.corrcoef(u.p.T)) > 1.0 - 1e-6, 1)).tolist()
        which = pair_text(copies[0][0], copies[0][1], names) if copies else "Some variables"
        raise InputError(f"{which} rank their rows alike or in reverse, as copies would. Leave one out.")
    typical = {parameter.key: parameter.typical for parameter in series.parameters}
    best = Optimum({}, series.height({})) if not typical else _summit(series, typical, start, gain)
    numbers = dict(best.values)
    copula = series.model(numbers).after(u, progress)
    numbers |= {} if "rho" in part.values else cell_values(copula.rho)
    still = "a" in typical and best.height - series.height({**best.values, "a": 0.0}) < _IDLE
    hit = tuple({"decay": "b"}.get(key, key) for key in best.at_bound)
    notices = _notices(COPULAS.title(part), copula, hit, still, best.converged)
    return CopulaFit(part, copula, best.height, count, numbers, "cml", best.converged, hit, notices)


def _summit(series: Series, typical: dict[str, float], start: CopulaFit | None, gain: float) -> Optimum:
    coordinates = Coordinates(series.parameters)
    # From a = 0 the surface is flat, so a refit may do better to start afresh.
    near = {**typical, **(start.numbers if start else {})}
    starts = [near, *({**near, **each} for each in _STARTS)]
    with quiet():
        starts = [coordinates.outward(coordinates.inward(each)) for each in starts]
        first = max(starts, key=lambda each: np.nan_to_num(series.height(each), nan=-math.inf))
    best = climb(series.height, coordinates, first, gain, step=1e-3)
    return best if best.converged else maximise(series.height, series.parameters, best.values)


def _notices(title: str, copula: DCC, hit: tuple[str, ...], still: bool, converged: bool) -> tuple[Notice, ...]:
    found = []
    if still:
        text = f"{title}: the correlation hardly moves, so a and b mean little. The Student copula fits as well."
        found.append(info("constant_correlation", text))
    for key in hit:
        if key == "b" and copula.b > 0 and not still:
            text = f"{title}: a + b stopped at its limit just below 1, so the correlation never returns to a long run."
            found.append(warning("at_bound", f"{text} The data may have a structural break."))
        elif key == "nu" or not still:
            found.append(warning("at_bound", f"{title}: {key} stopped at its limit of {getattr(copula, key):g}."))
    if not converged:
        found.append(warning("not_converged", f"{title}: the fit did not converge, so do not rely on it."))
    return tuple(found)
