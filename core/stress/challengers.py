"""Copulas that agree with the model where there is evidence, and go on differently beyond it."""

import math
from functools import partial
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.archimedean import Gumbel
from core.copulas.elliptical import Gaussian, Student
from core.joint.tails import JointTail
from core.numerics.arithmetic import Prob
from core.numerics.correlation import correlation_fault, nearest_correlation
from core.stress.expert_estimates import matching
from core.stress.model import Model

BEYOND_RECORD = 10.0
"""Past this many lengths of the record, the choice of copula matters more than the data."""
_EVIDENCE = 30
_known: WeakKeyDictionary[JointTail, list[JointTail]] = WeakKeyDictionary()


def challengers(model: Model, joint: JointTail, progress: Progress | None = None) -> list[JointTail]:
    """The Gaussian, the Student with ν = 3 and, for a pair, the Gumbel.

    Each gives every pair the model's own probability of passing the level that one variable has passed 30 times.
    """
    if joint not in _known:
        _known[joint] = _matched(joint, min(_EVIDENCE / model.count, 0.2), progress or Progress())
    return _known[joint]


def _matched(joint: JointTail, level: float, progress: Progress) -> list[JointTail]:
    size, u = len(joint.margin_tails), Prob.of([[level, level]])
    pairs = list(combinations(range(size), 2))
    wanted = [max(float(joint.subset(list(pair)).all_beyond(u)[0]), 1e-300) for pair in pairs]
    found = []
    for family in (Gaussian, partial(Student, nu=3.0)) if pairs else ():
        rho = np.eye(size)
        for (i, j), each in zip(pairs, wanted, strict=True):
            progress(0.0)
            value = matching(lambda r: family(rho=r), (-0.9999, 0.9999), u, (False, False), each)  # noqa: B023
            rho[i, j] = rho[j, i] = math.copysign(0.9999, each - level**2) if math.isnan(value) else value
        copula: Copula = family(size, rho=nearest_correlation(rho, floor=1e-3) if correlation_fault(rho) else rho)
        found.append(joint.joined_by(copula))
    if size == 2:
        theta = matching(lambda value: Gumbel(theta=value), (1.0, 100.0), u.flip(), (True, True), wanted[0])
        found += [] if math.isnan(theta) else [joint.joined_by(Gumbel(theta=theta), upper=True)]
    return found
