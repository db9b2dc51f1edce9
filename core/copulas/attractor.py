"""The extreme value copula that the maxima of ever more draws from a pair copula tend to."""

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.copulas.base import Copula, Corner
from core.copulas.constructions import Mixture
from core.copulas.delegating import Delegating
from core.copulas.elliptical import Student
from core.copulas.rotation import Rotated
from core.numerics.arithmetic import Prob

_DEPTH = 1e-100


def limit_pickands(pair: Copula, corner: Corner, w: Array) -> Array:
    """Its Pickands function at the first variable's shares w, for the extremes towards this corner.

    A(w) = lim (1 − C((1 − t)^w, (1 − t)^(1 − w)))/t as t → 0 (Bouyé et al. 2000, theorem 32), which is 1 less the limit
    of P(both within tw and t(1 − w) of the corner)/t. It is NaN where that limit cannot be reached.
    """
    shares = np.clip(np.column_stack([w, 1.0 - w]), 1e-30, 1.0)
    return 1.0 - _joint_tail(pair, corner, shares)


def _joint_tail(pair: Copula, corner: Corner, shares: Array) -> Array:
    if isinstance(pair, Delegating):
        return _joint_tail(pair.inner, corner, shares)
    if isinstance(pair, Rotated):
        return _joint_tail(pair.base, (corner[0] != pair.flips[0], corner[1] != pair.flips[1]), shares)
    if isinstance(pair, Mixture):
        return np.asarray(pair.weights @ [_joint_tail(each, corner, shares) for each in pair.copulas])
    coefficient = pair.tail_coefficient(corner)
    if not coefficient > 0:
        return np.full(len(shares), coefficient)
    if isinstance(pair, Student) and abs(pair.r) < 1.0:
        # With many degrees of freedom no depth that a float can hold is deep enough (Demarta and McNeil 2005).
        r, nu = pair.r if corner[0] == corner[1] else -pair.r, pair.nu
        scores = (r - (shares / shares[:, ::-1]) ** (1.0 / nu)) * np.sqrt((nu + 1.0) / (1.0 - r * r))
        return np.asarray((shares * special.stdtr(nu + 1.0, scores)).sum(axis=1))
    found = pair.orthant(Prob.of(_DEPTH * np.vstack([shares, [1.0, 1.0]])).flip(corner), corner) / _DEPTH
    return found[:-1] if abs(found[-1] - coefficient) < 1e-4 else np.full(len(shares), np.nan)


def sample_pickands(u: Prob, corner: Corner, w: Array, depth: float) -> Array:
    """The same function from all the rows, with the empirical copula at t = `depth` (Abdous, Ghoudi, Khoudraji 1999).

    As ln C/ln(1 − t), which has the same limit and is exact at every depth for an extreme value copula.
    """
    needed = u.flip(corner).log_q / np.log1p(-depth)
    inside = [np.mean((needed[:, 0] >= share) & (needed[:, 1] >= 1.0 - share)) for share in w]
    return np.asarray(np.log(inside) / np.log1p(-depth))
