"""A change of regime: larger moves, or stronger dependence."""

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.copulas import Copula
from core.copulas.elliptical import Elliptical
from core.joint.sampling import as_elliptical
from core.scenarios.model import MoveModel


def with_more_dependence(copula: Copula, share: float) -> Copula:
    """R′ = (1 − λ)R + λ·ss′, where s has the signs of R's first principal component.

    So a volatility index, which moves against shares, goes towards −1 with them and not towards +1.
    """
    copula = as_elliptical(copula)
    if not isinstance(copula, Elliptical):
        raise InputError(f"The {copula.title} copula has no correlations to raise. Swap it for the Student.")
    signs = np.where(np.linalg.eigh(copula.rho)[1][:, -1] < 0, -1.0, 1.0)
    rho = (1.0 - share) * copula.rho + share * np.outer(signs, signs)
    np.fill_diagonal(rho, 1.0)
    return type(copula)(copula.dimension, **{**copula.values(), "rho": rho})


def scaled(model: MoveModel, moves: Array, multiples: Array) -> Array:
    """Each move, stopped at its quantiles of one in a million, lies so many times as far from its median."""
    median = model.landmarks[1]
    return model.floored(median + multiples * (model.bounded(moves) - median))
