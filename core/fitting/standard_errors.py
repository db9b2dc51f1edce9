"""Standard errors of copula parameters fitted on ranks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from core.arrays import Array
from core.copulas import Copula, build_copula
from core.errors import InputError
from core.fitting.copula_fit import CopulaFit
from core.numerics import Prob
from core.progress import Progress

MOST_PARAMETERS = 16


@dataclass(frozen=True)
class Entry:
    """One number of a copula: a parameter, or the cell `place` of a correlation matrix."""

    name: str
    key: str
    value: float
    place: tuple[int, int] | None = None


def entries(copula: Copula, variables: Sequence[str]) -> list[Entry]:
    listed = []
    for key, value in copula.values().items():
        if np.ndim(value) == 0:
            listed.append(Entry(key, key, float(value)))
            continue
        for i, j in combinations(range(copula.dimension), 2):
            name = key if copula.dimension == 2 else f"{key}[{variables[i]},{variables[j]}]"
            listed.append(Entry(name, key, float(value[i, j]), (i, j)))
    return listed


def _moved(copula: Copula, entry: Entry, step: float) -> Copula:
    value = np.array(copula.values()[entry.key])
    for place in [entry.place, entry.place[::-1]] if entry.place else [()]:
        value[place] += step
    return build_copula(copula.part().with_values(**{entry.key: value.tolist()}), copula.dimension)


def rank_errors(fit: CopulaFit, free: Sequence[Entry], u: Prob, progress: Progress) -> Array:
    """Genest, Ghoudi and Rivest (1995): the sandwich H⁻¹·Var(s + ΣWⱼ)·H⁻¹/n, by central differences.

    s is the score, and Wⱼ(u) = E[1(Uⱼ ≥ u)·∂s/∂uⱼ] is what estimating margin j by ranks adds to it.
    """
    if not fit.regular:
        raise InputError("the fit ended at a limit or did not converge")
    if len(free) > MOST_PARAMETERS:
        raise InputError(f"there are more than {MOST_PARAMETERS} parameters")
    steps = [1e-3 * (1.0 - abs(entry.value)) if entry.place else 1e-4 * max(abs(entry.value), 0.1) for entry in free]

    def scores(copula: Copula, points: Prob) -> Array:
        columns = []
        for entry, step in zip(free, steps, strict=True):
            progress.check()
            ahead, behind = (_moved(copula, entry, sign * step).log_density(points) for sign in (1, -1))
            columns.append((ahead - behind) / (2.0 * step))
        return np.column_stack(columns)

    influence = scores(fit.copula, u)
    for j in range(fit.copula.dimension):
        shift = np.zeros_like(u.p)
        shift[:, j] = 1e-3 * u.tail[:, j]
        change = scores(fit.copula, Prob(u.p + shift, u.q - shift)) - scores(fit.copula, Prob(u.p - shift, u.q + shift))
        order = np.argsort(u.p[:, j])
        from_top = np.cumsum((change / (2.0 * shift[:, [j]]))[order][::-1], axis=0)[::-1]
        influence += from_top[np.searchsorted(u.p[order, j], u.p[:, j])] / len(u)
    hessian = np.array([
        (scores(_moved(fit.copula, entry, step), u) - scores(_moved(fit.copula, entry, -step), u)).mean(0) / (2 * step)
        for entry, step in zip(free, steps, strict=True)
    ])  # fmt: skip
    hessian = (hessian + hessian.T) / 2.0
    if not (np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[-1] < 0):
        raise InputError("the likelihood is flat at the estimate")
    return np.asarray(np.linalg.solve(hessian, influence.T).std(axis=1) / np.sqrt(len(u)))
