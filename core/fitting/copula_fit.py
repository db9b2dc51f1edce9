"""Maximum likelihood for a copula, given uniforms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.base.errors import InputError
from core.base.notices import info
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, build_copula
from core.copulas.base import FreeNumbers
from core.copulas.build import from_ranks, given_values, with_structure
from core.copulas.rotation import rotation_flips
from core.fitting.dcc_fit import fit_dcc
from core.fitting.elliptical_fit import fit_elliptical
from core.fitting.fitted import CopulaFit, finished, total_log_likelihood
from core.fitting.likelihood import Uniforms, log_likelihoods, points_of
from core.fitting.measures import Matching
from core.fitting.moment_fit import fit_moments
from core.fitting.newton import climb
from core.fitting.optimise import Coordinates, Optimum, maximise
from core.fitting.search_space import has_free_matrix, has_own_estimator, is_wide, search_space, typical
from core.fitting.vine_fit import fit_vine
from core.fitting.wide_fit import fit_wide
from core.numerics.arithmetic import Prob, quiet

__all__ = ["CopulaFit", "fit_afresh", "fit_copula"]

# Bounds on the log-likelihood that a fit may leave. A bootstrap's refits need no more than the rough one.
EXACT, ROUGH = 1e-6, 0.05
# The likelihood of a non-parametric copula takes n² steps.
MOST_SMOOTHED = 20_000


def fit_copula(
    part: Part,
    u: Uniforms,
    progress: Progress,
    start: CopulaFit | None = None,
    gain: float = EXACT,
    names: Sequence[str] = (),
) -> CopulaFit:
    """Fit what the part leaves out. On pseudo-observations this is canonical maximum likelihood.

    `start`, a fit of the same part to similar data, makes a refit several times as fast. `names` are those of the
    variables, for messages.
    """
    points = points_of(u)
    count, dimension = points.p.shape
    part = start.part if start else with_structure(part, points, progress)
    given = given_values(part, dimension)
    if COPULAS[part.family].nonparametric:
        copula = from_ranks(part, points)
        height = total_log_likelihood(copula, u, progress) if count <= MOST_SMOOTHED else math.nan
        return CopulaFit(part, copula, height, count)
    if has_own_estimator(part):
        if not isinstance(u, Prob):
            raise InputError("It cannot be fitted to counts. Fit it on ranks, or choose a pair copula.")
        if part.family == "vine":
            return fit_vine(part, u, progress, start, gain, fit_copula, names)
        if is_wide(part):
            return fit_wide(part, u, progress, start, gain)
        return fit_dcc(part, u, progress, start, gain, names)
    near = start.numbers if start else None
    searched, turned = part, u
    if isinstance(u, Prob):
        # Turned once, the data keep their logarithms; stored by column, their row sums are several times as quick.
        searched = Part(part.family, **given)
        turned = Prob(np.asfortranarray(u.p), np.asfortranarray(u.q)).flip(rotation_flips(part.rotation, dimension))
        if has_free_matrix(part):
            return finished(part, dimension, fit_elliptical(part, turned, progress, near, gain), count, "cml")
    space = search_space(searched, dimension)
    if not space.parameters:
        copula = build_copula(part, dimension)
        return CopulaFit(part, copula, total_log_likelihood(copula, u), count)
    if not space.build(typical(space)).has_density:
        fit = fit_moments(part, points, Matching("distance"), progress, start)
        text = f"{COPULAS.title(part)} has no density, so it was fitted by minimum distance to the empirical copula."
        return replace(fit, notices=(info("minimum_distance", text), *fit.notices))
    return finished(part, dimension, _likeliest(space, turned, progress, near, gain), count, "cml")


def fit_afresh(
    fit: CopulaFit, u: Uniforms, progress: Progress, gain: float = EXACT, names: Sequence[str] = ()
) -> CopulaFit:
    """The same model on other rows, which must owe nothing to the rows of `fit`: a vine chooses its trees again."""
    if fit.chosen_from:
        return fit_copula(fit.chosen_from, u, progress, None, gain, names)
    return fit_copula(fit.part, u, progress, fit, gain, names)


def _likeliest(
    space: FreeNumbers, u: Uniforms, progress: Progress, near: Mapping[str, float] | None, gain: float
) -> Optimum:
    def log_likelihood(numbers: dict[str, float]) -> float:
        progress.check()
        return float(log_likelihoods(space.build(numbers), u).sum())

    coordinates = Coordinates(space.parameters)
    starts = [near or typical(space)]
    if near is None and len(space.parameters) > 2:
        # Asymmetric families and mixtures have several summits, so the best of a seeded scatter are climbed too.
        spread = np.random.default_rng(0).normal(0.0, 0.7, (20 * len(space.parameters), len(space.parameters)))
        scatter = [coordinates.outward(z) for z in coordinates.inward(starts[0]) + spread]
        with quiet():
            heights = np.nan_to_num([log_likelihood(numbers) for numbers in scatter], nan=-math.inf)
        starts += [scatter[index] for index in np.argsort(-heights)[:2]]
    best = max((climb(log_likelihood, coordinates, first, gain) for first in starts), key=lambda found: found.height)
    return best if best.converged else maximise(log_likelihood, space.parameters, best.values)
