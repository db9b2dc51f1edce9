"""Maximum likelihood for one margin, whatever its unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.notices import Notice, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.fitting.newton import climb
from core.fitting.optimise import Coordinates, maximise
from core.margins import MARGINS, Margin
from core.margins.empirical import Empirical
from core.margins.extreme import Extreme
from core.margins.gpd_tails import SIDES, USUAL_SHARE, GPDTails, split_tail
from core.numerics.arithmetic import Prob

FEWEST_EXCESSES = 10


@dataclass(frozen=True)
class MarginFit:
    """`free` names the fitted parameters. `regular` is false where the usual standard errors do not hold."""

    margin: Margin
    free: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    log_likelihood: float = math.nan
    regular: bool = True


def fit_margin(
    part: Part, x: Array, variable: str, progress: Progress, near: Mapping[str, Any] | None = None
) -> MarginFit:
    """Fit what the part leaves out: `Part("gev")` to block maxima, say, or `Part("gpd")` to excesses.

    `near`, the values of a fit to similar data, makes the search several times quicker.
    """
    family = MARGINS[part.family]
    given = family.given(part)
    if family is GPDTails:
        return _fit_tails(given, x, variable, progress, near)
    free = [parameter for parameter in family.parameters if parameter.key not in given]
    keys = tuple(parameter.key for parameter in free)
    if not free:
        return _finished(family(**given), x)
    family.check_sample(x)
    if family.has_density and len(x) <= len(free):
        raise InputError(f"{len(x)} values are too few for the {len(free)} parameters of the {family.title} margin.")
    if family.has_density and np.ptp(x) == 0 and not (family.discrete and x[0] > 0):
        raise InputError(f"Every value is {x[0]:g}, so the {family.title} margin cannot be fitted.")
    start, exact = family.start(x, given)
    if exact:
        return _finished(family(**{**start, **given}), x, keys)

    def log_likelihood(values: dict[str, float]) -> float:
        progress.check()
        return float(family(**values, **given).log_density(x).sum())

    scales = dict.fromkeys(keys, _spread({**start, **given}, x))
    best = climb(log_likelihood, Coordinates(free, scales), near) if near else None
    if best is None or not best.converged or best.at_bound:
        best = maximise(log_likelihood, free, start, scales)
    margin, name = family(**best.values, **given), f"{family.title} margin of {variable}"
    notices, regular = best.notices(name), best.converged and not best.at_bound
    if isinstance(margin, Extreme) and "xi" in keys and margin.xi <= -0.5:
        regular = False
        if margin.xi < -0.999:
            notices = (
                warning("at_bound", f"{name}: xi ran to −1, beyond which the likelihood has no maximum. Distrust it."),
            )
        else:
            notices += (
                warning(
                    "irregular_tail", f"{name}: xi is below −0.5, so the tail ends abruptly and standard errors fail."
                ),
            )
    return MarginFit(margin, keys, notices, best.height, regular)


def _finished(margin: Margin, x: Array, free: tuple[str, ...] = ()) -> MarginFit:
    return MarginFit(margin, free, (), float(margin.log_density(x).sum()) if margin.has_density else math.nan)


def _spread(values: dict[str, Any], x: Array) -> float:
    """Locations step in units of the data's spread, so that a fit does not depend on the units."""
    return float(values.get("sigma", x.std()))


def _fit_tails(
    given: dict[str, Any], x: Array, variable: str, progress: Progress, near: Mapping[str, Any] | None
) -> MarginFit:
    values = {"observations": x, **given}
    ordered = Empirical(values["observations"]).observations
    free: list[str] = []
    notices: list[Notice] = []
    regular = True
    for side in SIDES:
        share = given.get(f"{side}_share", USUAL_SHARE)
        fixed = {key: given[f"{side}_{key}"] for key in ("sigma", "xi") if f"{side}_{key}" in given}
        if share == 0 or len(fixed) == 2:
            continue
        excesses = split_tail(ordered, side, share)[1]
        if len(excesses) < FEWEST_EXCESSES:
            raise InputError(
                f"The {side} tail has {len(excesses)} values and needs {FEWEST_EXCESSES}. "
                f"Use more data, raise {side}_share, or set it to 0 for no tail."
            )
        own = near and {key: near[f"{side}_{key}"] for key in ("sigma", "xi")}
        with located(f"The {side} tail"):
            fit = fit_margin(Part("gpd", **fixed), excesses, f"the {side} tail of {variable}", progress, own)
        values |= {f"{side}_{key}": value for key, value in fit.margin.values().items()}
        free += [f"{side}_{key}" for key in fit.free]
        notices += fit.notices
        regular &= fit.regular
    margin = GPDTails(**values)
    if ordered[0] >= 0 > margin.quantile(Prob.of([1e-6]))[0]:
        text = f"The lower tail of {variable} goes below 0, which the data never do."
        text += " Set its lower share (lower_share) to 0 to stop that."
        notices.append(warning("negative_tail", text))
    return MarginFit(margin, tuple(free), tuple(notices), regular=regular)


def margin_covariance(fit: MarginFit, x: Array) -> Array:
    """The inverse of the observed information, in the order of `fit.free`."""
    if not fit.regular:
        raise InputError("the fit ended at a limit or did not converge")
    family, values = type(fit.margin), fit.margin.values()
    declared = [next(p for p in family.parameters if p.key == key) for key in fit.free]
    units = [values[p.key] if p.log_scale else 1.0 if p.search else _spread(values, x) for p in declared]
    steps = 1e-4 * np.array(units)
    information = np.empty((len(steps), len(steps)))
    for i, j in combinations_with_replacement(range(len(steps)), 2):
        total = 0.0
        for first, second in product((1.0, -1.0), repeat=2):
            moved = dict(values)
            moved[fit.free[i]] += first * steps[i]
            moved[fit.free[j]] += second * steps[j]
            total += first * second * float(family(**moved).log_density(x).sum())
        information[i, j] = information[j, i] = -total / 4.0
    if not (np.isfinite(information).all() and (np.linalg.eigvalsh(information) > 0).all()):
        raise InputError("the likelihood is flat at the estimate")
    return np.asarray(np.linalg.inv(information) * np.outer(steps, steps))
