"""Maximum likelihood for a copula, given uniforms."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.arrays import Array
from core.copulas import COPULAS, Copula, build_copula
from core.copulas.build import given_values
from core.copulas.elliptical import NU, Elliptical
from core.copulas.rotation import rotated, rotation_flips
from core.errors import InputError
from core.fitting.elliptical_fit import best_correlation
from core.fitting.optimise import Optimum, maximise
from core.notices import Notice, warning
from core.numerics import Prob
from core.parts import Part
from core.progress import Progress


@dataclass(frozen=True)
class CopulaFit:
    """`free` names the fitted parameters, of which there are `size` numbers. `regular` is false at a limit."""

    copula: Copula
    log_likelihood: float
    count: int
    free: tuple[str, ...] = ()
    regular: bool = True
    notices: tuple[Notice, ...] = ()

    @property
    def size(self) -> int:
        return sum(math.comb(self.copula.dimension, 2) if key == "rho" else 1 for key in self.free)

    @property
    def aic(self) -> float:
        return 2.0 * self.size - 2.0 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.size * math.log(self.count) - 2.0 * self.log_likelihood


def fit_copula(part: Part, u: Prob, progress: Progress) -> CopulaFit:
    """Fit what the part leaves out. On pseudo-observations this is canonical maximum likelihood."""
    family, (count, dimension) = COPULAS[part.family], u.p.shape
    given = given_values(part, dimension)
    free = tuple(parameter.key for parameter in family.parameters if parameter.key not in given)
    if not free:
        copula = build_copula(part, dimension)
        try:
            return CopulaFit(copula, float(copula.log_density(u).sum()), count)
        except InputError:  # it has no density, but can still be simulated
            return CopulaFit(copula, math.nan, count)
    turned = u.flip(rotation_flips(part.rotation, dimension))
    if issubclass(family, Elliptical) and "rho" in free:
        values, best = _fit_elliptical(family, given, turned, progress)
    else:
        values, best = _fit_numbers(family, given, turned, progress)
    notices = best.notices(COPULAS.title(part))
    if best.at_bound and best.height < 0.01 and len(family.rotations) > 1:
        advice = " Rotate it by 90° or 270°." if dimension == 2 else ""
        notices = (warning(f"{COPULAS.title(part)} cannot describe this dependence and fell to independence.{advice}"),)
    elif "nu" in best.at_bound and values["nu"] > 1:
        notices = (warning(f"{notices[best.at_bound.index('nu')].text} The Gaussian copula fits as well."),)
    copula = rotated(family(dimension, **values), part.rotation)
    return CopulaFit(copula, best.height, count, free, best.converged and not best.at_bound, notices)


def _fit_numbers(
    family: type[Copula], given: dict[str, Any], u: Prob, progress: Progress
) -> tuple[dict[str, Any], Optimum]:
    dimension = u.p.shape[1]
    free = [parameter for parameter in family.parameters if parameter.key not in given]
    if family.key == "frank" and dimension > 2:
        free = [replace(free[0], search=(0.0, 400.0))]

    def log_likelihood(values: dict[str, float]) -> float:
        progress.check()
        return float(family(dimension, **values, **given).log_density(u).sum())

    best = maximise(log_likelihood, free, {parameter.key: parameter.typical for parameter in free})
    return {**given, **best.values}, best


def _fit_elliptical(
    family: type[Elliptical], given: dict[str, Any], u: Prob, progress: Progress
) -> tuple[dict[str, Any], Optimum]:
    """The correlations are profiled out for each ν, starting from those of the ν tried before."""
    dimension = u.p.shape[1]
    # Ranks repeat in every column, and a Student quantile is slow.
    tails, places = np.unique(u.tail, return_inverse=True)
    signs = np.where(u.p > u.q, -1.0, 1.0)
    rho: Array | None = None
    converged = at_limit = False

    def profile(shape: dict[str, float]) -> float:
        nonlocal rho, converged, at_limit
        x = signs * family(2, rho=0.0, **shape).latent(Prob.of(tails))[places]
        rho, converged, at_limit = best_correlation(x, shape.get("nu"), rho, progress)
        return float(family(dimension, rho=rho, **shape).latent_log_density(x).sum())

    best = maximise(profile, [NU], {}) if NU in family.parameters and not given else Optimum(given, 0.0)
    height = profile(best.values)
    assert rho is not None
    strongest = float(max(rho[np.triu_indices(dimension, 1)], key=abs))
    hit = (*best.at_bound, *(("rho",) if at_limit else ()))
    return {**best.values, "rho": rho}, Optimum({**best.values, "rho": strongest}, height, converged, hit)
