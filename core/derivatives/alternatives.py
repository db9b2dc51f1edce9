"""The other dependences that a price is held against: a curve, other families, the bounds and random matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import fixed
from core.base.notices import Notice, info
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, Copula, build_copula
from core.copulas.bounds import Comonotone, Countermonotone, Independence
from core.copulas.elliptical import Elliptical, Gaussian
from core.numerics.correlation import to_correlation

Role = Literal["model", "constant", "family", "bound", "curve", "random"]
_STRONGEST_TAU = 0.95


@dataclass(frozen=True)
class Alternative:
    """`tau` is Kendall's, averaged over the pairs. `parameter` is the one that varies, or the mean correlation."""

    role: Role
    label: str
    title: str
    copula: Copula
    tau: float
    parameter: float = np.nan


def off_diagonal(matrix: Array) -> Array:
    return np.asarray(matrix[np.triu_indices(len(matrix), 1)])


def mean_tau(copula: Copula, progress: Progress) -> float:
    if isinstance(copula, Elliptical):
        return float(np.mean(2.0 / np.pi * np.arcsin(off_diagonal(copula.rho))))
    if copula.dimension == 2:
        return copula.kendall_tau()
    pairs = [(0, 1)] if _has_dial(copula) else list(combinations(range(copula.dimension), 2))
    return float(np.mean([copula.subset(pair).kendall_tau() for pair, _ in progress.each(pairs)]))


def _has_dial(family: Copula | type[Copula]) -> bool:
    """Whether every parameter is a plain number, so that the first sets tau for all pairs."""
    return bool(family.parameters) and all(p.shape in ("number", "correlation") for p in family.parameters)


def _described(role: Role, part: Part, copula: Copula, progress: Progress) -> Alternative:
    if isinstance(copula, Elliptical):
        parameter = float(off_diagonal(copula.rho).mean())
    else:
        parameter = float(copula.values()[copula.parameters[0].key]) if _has_dial(copula) else np.nan
    return Alternative(role, part.label, COPULAS.title(part), copula, mean_tau(copula, progress), parameter)


def own(part: Part, copula: Copula, progress: Progress) -> list[Alternative]:
    """The model, and where it has a full matrix, the same with every correlation set to their mean."""
    model = _described("model", part, copula, progress)
    if not (isinstance(copula, Elliptical) and np.ptp(off_diagonal(copula.rho)) > 1e-12):
        return [model]
    level = _with_rho(copula, model.parameter)
    title = f"One ρ of {fixed(model.parameter, 3)}"
    return [model, Alternative("constant", "constant", title, level, mean_tau(level, progress), model.parameter)]


def _with_rho(copula: Copula, rho: Array | float) -> Copula:
    """The Student copula keeps its degrees of freedom; any other becomes Gaussian."""
    if isinstance(copula, Elliptical):
        return type(copula)(copula.dimension, **{**copula.values(), "rho": rho})
    return Gaussian(copula.dimension, rho=rho)


def constant_correlations(copula: Copula, points: int, progress: Progress) -> list[Alternative]:
    """From −1/(d − 1), the lowest that d variables can share, to 1. Zero is always among them."""
    lowest = -1.0 / (copula.dimension - 1)
    below = max(round((points - 1) * lowest / (lowest - 1.0)), 1)
    values = np.concatenate([np.linspace(lowest, 0.0, below + 1)[:-1], np.linspace(0.0, 1.0, points - below)])
    copulas = [_with_rho(copula, float(rho)) for rho, _ in progress.each(values.tolist())]
    return [_described("curve", Part(each.key), each, progress) for each in copulas]


def parameter_curve(copula: Copula, points: int, progress: Progress) -> list[Alternative]:
    """The model's family at equal steps of tau, its other parameters held. With no such dial, constant correlations."""
    if isinstance(copula, Elliptical) or not _has_dial(copula):
        return constant_correlations(copula, points, progress)
    part, first = copula.part(), copula.parameters[0]
    ends = first.search or (first.low, first.high)
    taus = sorted(build_copula(part.with_values(**{first.key: end}), 2).kendall_tau() for end in ends)
    low, high = max(taus[0] + 1e-4, -_STRONGEST_TAU if copula.dimension == 2 else 1e-4), taus[1] - 1e-4
    steps = np.linspace(low, min(high, _STRONGEST_TAU), points).round(6)
    # Several families are not defined at independence itself.
    wanted = np.where(steps == 0, 1e-4, steps).tolist()
    parts = [part.with_values(**{first.key: None}, tau=tau) for tau in wanted]
    return [
        _described("curve", part, build_copula(each, copula.dimension), progress) for each, _ in progress.each(parts)
    ]


def at_equal_tau(
    parts: Sequence[Part], model: Alternative, progress: Progress
) -> tuple[list[Alternative], list[Notice]]:
    """Elliptical families take over a whole matrix. Others match the mean tau, turned by 90° if it is negative."""
    found, notices, dimension = [], [], model.copula.dimension
    # At a bound every family is that bound.
    for part, _ in progress.each(parts if abs(model.tau) < 1.0 else ()):
        family = COPULAS[part.family]
        try:
            if not _has_dial(family):
                raise InputError("It has no single parameter that sets tau.")
            tied = part.with_values(**{family.parameters[0].key: None, "repaired_from": None}, tau=model.tau)
            if issubclass(family, Elliptical) and isinstance(model.copula, Elliptical):
                tied = tied.with_values(tau=None, rho=model.copula.rho.tolist())
            elif model.tau < 0 and dimension == 2 and 90 in family.rotations and part.rotation in (0, 180):
                tied = tied.with_values(rotation=part.rotation + 90)
            copula = Independence(dimension) if _vanishes(tied, model.tau) else build_copula(tied, dimension)
        except InputError as error:
            notices.append(
                info("model_left_out", f"{COPULAS.title(part)} is left out of the families at equal τ. {error}")
            )
            continue
        if not _same(copula, model.copula):
            held = [f", {p.label.split()[-1]} = {copula.values()[p.key]:.4g}" for p in copula.parameters[1:]]
            title = COPULAS.title(tied) + ("" if part.name else "".join(held))
            label = tied.label + "_equal_tau" * (tied.label == model.label)
            found.append(replace(_described("family", tied, copula, progress), label=label, title=title))
    return found, notices


def _vanishes(part: Part, tau: float) -> bool:
    """The one-parameter Archimedean families all reach independence, some only as a limit."""
    return abs(tau) < 1e-6 and part.family in ("clayton", "gumbel", "frank", "joe")


def _same(first: Copula, second: Copula) -> bool:
    if first.key != second.key or first.part().rotation != second.part().rotation:
        return False
    return all(np.allclose(value, second.values()[key], rtol=1e-8) for key, value in first.values().items())


def bounds(dimension: int) -> list[Alternative]:
    """Beyond two variables the lower Fréchet bound is not a copula."""
    lower = [Alternative("bound", "countermonotone", "Lower Fréchet bound", Countermonotone(), -1.0)]
    return [
        *(lower if dimension == 2 else []),
        Alternative("bound", "independence", "Independence", Independence(dimension), 0.0),
        Alternative("bound", "comonotone", "Upper Fréchet bound", Comonotone(dimension), 1.0),
    ]


def random_correlation(dimension: int, rng: np.random.Generator) -> Array:
    """Cosines between random directions in a few dimensions, all pulled one way by a random amount.

    Every such matrix is valid, and their mean correlations cover the range instead of crowding at zero.
    """
    rank = int(rng.integers(2, min(dimension, 8) + 2))
    loadings = rng.standard_normal((dimension, rank))
    shared = rng.uniform(0.0, 0.9)
    loadings[:, 0] += np.sqrt(rank * shared / (1.0 - shared))
    return to_correlation(loadings @ loadings.T)


def random_matrices(copula: Copula, count: int, seed: int, progress: Progress) -> list[Alternative]:
    rng = np.random.default_rng([seed, 2**32])
    copulas = [_with_rho(copula, random_correlation(copula.dimension, rng)) for _ in progress.each(range(count))]
    return [
        _described("random", Part(each.key, f"Random matrix {number}"), each, progress)
        for number, each in enumerate(copulas, 1)
    ]
