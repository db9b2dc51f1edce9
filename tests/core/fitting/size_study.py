"""How often the bootstrap test rejects the family that made the data."""

import numpy as np

from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.fitting.goodness import bootstrap_test


def simulated_ranks(truth, rows, seed, tied, dimension=2):
    """With `tied`, the first variable is rounded to 10 values and the second to 20."""
    u = build_copula(truth, dimension).sample(rows, np.random.default_rng([7, seed])).p
    return pseudo_observations(np.floor(u * [10, 20]) if tied else u)


def p_values(truth, rows, samples, replicates, tied=False, family=None):
    progress, found = Progress(threads=1), []
    for seed in range(samples):
        u = simulated_ranks(truth, rows, seed, tied)
        fit = fit_copula(Part(family or truth.family), u, progress)
        found.append(bootstrap_test(fit, u, replicates, seed, progress).p_value)
    return np.array(found)
