"""The numbers that a fit has to find, for any parametric copula."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Part
from core.copulas import COPULAS, Copula
from core.copulas.base import FreeNumbers
from core.copulas.build import free_numbers, given_values
from core.copulas.elliptical import RHO, Elliptical
from core.copulas.rotation import rotated


def has_free_matrix(part: Part) -> bool:
    """Whether a correlation matrix is to be fitted, which no box of numbers can describe."""
    return issubclass(COPULAS[part.family], Elliptical) and not {"rho", "tau"} & set(part.values) and not is_wide(part)


def is_wide(part: Part) -> bool:
    """Whether its correlations are fitted through factors or by shrinkage."""
    return bool({"factors", "shrinkage"} & set(part.values))


def is_shrunk(part: Part) -> bool:
    return "shrinkage" in part.values


def has_own_estimator(part: Part) -> bool:
    """Whether it is fitted in steps of its own, which no search over a box of numbers can replace."""
    return is_wide(part) or part.family == "vine" or COPULAS[part.family].moving


def require_plain(part: Part, estimator: str) -> None:
    if has_own_estimator(part):
        raise InputError(f"It cannot be fitted by {estimator}. Use the likelihood on ranks (CML).")


def cell_keys(dimension: int) -> list[str]:
    return ["rho"] if dimension == 2 else [f"rho[{i + 1},{j + 1}]" for i, j in combinations(range(dimension), 2)]


def cell_values(matrix: Array) -> dict[str, float]:
    return dict(zip(cell_keys(len(matrix)), matrix[np.triu_indices(len(matrix), 1)].tolist(), strict=True))


def search_space(part: Part, dimension: int) -> FreeNumbers:
    """A free matrix gives one number for each pair, first; `build` refuses those that contradict each other."""
    if not has_free_matrix(part):
        return free_numbers(part, dimension)
    family, given, keys = COPULAS[part.family], given_values(part, dimension), cell_keys(dimension)
    others = tuple(p for p in family.parameters if p.key != "rho" and p.key not in given)
    above = np.triu_indices(dimension, 1)

    def build(numbers: Mapping[str, float]) -> Copula:
        matrix = np.eye(dimension)
        matrix[above] = matrix.T[above] = [numbers[key] for key in keys]
        return rotated(family(dimension, rho=matrix, **given, **{p.key: numbers[p.key] for p in others}), part.rotation)

    return FreeNumbers((*(replace(RHO, key=key) for key in keys), *others), build)


def typical(space: FreeNumbers) -> dict[str, float]:
    return {parameter.key: float(parameter.typical) for parameter in space.parameters}


def built(space: FreeNumbers, numbers: Mapping[str, float]) -> Copula:
    """The copula, where `numbers` may hold those of margins as well."""
    return space.build({parameter.key: numbers[parameter.key] for parameter in space.parameters})
