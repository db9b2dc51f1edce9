"""Maximum likelihood for a severity, from losses that were recorded only at or above a threshold."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import number
from core.base.parts import Part
from core.base.progress import Progress
from core.fitting.margin_tests import margin_test
from core.fitting.newton import climb, derivatives
from core.fitting.optimise import Coordinates, maximise
from core.numerics.arithmetic import quiet
from core.operational.severities import GPD, SEVERITIES, Lognormal, Recorded, Severity, Spliced

FEWEST_IN_TAIL = 10


@dataclass(frozen=True)
class SeverityFit:
    """`errors` has the standard error of each fitted parameter, NaN where there is none.

    `reach_error` is that of ln P(X ≥ threshold), the factor between recorded losses and all losses.
    """

    severity: Severity
    errors: Mapping[str, float] = field(default_factory=dict)
    reach_error: float = 0.0
    remarks: tuple[str, ...] = ()


def fit_severity(
    part: Part, x: Array, threshold: float, progress: Progress, near: Severity | None = None
) -> SeverityFit:
    """`near`, a fit to similar data, is where the search starts; errors are then not worked out."""
    family = SEVERITIES[part.family]
    given = family.given(part)
    if issubclass(family, Spliced):
        return _fit_spliced(family, given, x, threshold, progress, near)
    return _fit(family, {**family.anchors(threshold, x), **given}, x, threshold, math.inf, progress, near)


def _fit(
    family: type[Severity], given: dict[str, Any], x: Array, low: float, high: float, progress: Progress,
    near: Severity | None,
) -> SeverityFit:  # fmt: skip
    """The density is f(x) / P(low ≤ X ≤ high)."""
    free = [parameter for parameter in family.parameters if parameter.key not in given]
    if not free:
        return SeverityFit(family(**given))
    distinct = len(np.unique(x))
    if distinct < max(len(free), 2):
        raise InputError(f"Fitting {family.title} needs at least two different amounts, and there are {distinct}.")
    coordinates = Coordinates(free)

    def log_reach(values: Mapping[str, float]) -> float:
        distribution = family(**given, **values)
        return float(
            np.log(distribution.reach(low) - (distribution.cdf(np.array([high])).q[0] if high < math.inf else 0.0))
        )

    def height(values: Mapping[str, float]) -> float:
        progress.check()
        if "mu" in values and abs(values["mu"]) > 300.0:
            return -math.inf
        return float(family(**given, **values).log_density(x).sum()) - len(x) * log_reach(values)

    with quiet():
        start, exact = family.start(x, given)
    start = {p.key: float(given.get(p.key, start[p.key])) for p in free}
    if exact and family is Lognormal and not low and high == math.inf:
        best = coordinates.optimum(coordinates.inward(start), height(start), True)
    else:
        if near is not None and math.isfinite(height(earlier := {p.key: near.values()[p.key] for p in free})):
            start = earlier
        best = climb(height, coordinates, start, 1e-3 if near else 1e-8, 2e-5)
        if not best.converged:
            best = maximise(height, free, best.values)
    remarks = [f"{key} stopped at its limit of {best.values[key]:g}." for key in best.at_bound]
    remarks += [] if best.converged else ["the fit did not converge, so do not rely on it."]
    errors, reach_error = np.full(len(free), math.nan), math.nan
    if not remarks and near is None:
        with quiet():
            *found, reach_error = information_errors(height, log_reach, coordinates, coordinates.inward(best.values))
        errors = np.array(found)
    named = dict(zip(coordinates.keys, errors.tolist(), strict=True))
    return SeverityFit(family(**given, **best.values), named, reach_error if low else 0.0, tuple(remarks))


def information_errors(
    height: Callable[[Mapping[str, float]], float], derived: Callable[[Mapping[str, float]], float],
    coordinates: Coordinates, z: Array,
) -> list[float]:  # fmt: skip
    """Of each parameter and of one derived figure, from the observed information."""

    def heights(at: Array) -> Array:
        return np.array([height(coordinates.outward(at))])

    def reported(at: Array) -> Array:
        values = coordinates.outward(at)
        return np.array([*values.values(), derived(values)])

    # Differences in both directions: on a flat ridge the bias of one would swamp the curvature.
    steps = np.full(len(z), 3e-4)
    information = -(derivatives(heights, z, steps)[1] + derivatives(heights, z, -steps)[1]) / 2.0
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return [math.nan] * (len(z) + 1)
    slopes = derivatives(reported, z, steps)[0]
    return [math.sqrt(row @ np.linalg.solve(information, row)) for row in slopes]


def _fit_spliced(
    family: type[Spliced], given: dict[str, Any], x: Array, threshold: float, progress: Progress, near: Severity | None
) -> SeverityFit:
    """Body and tail each have their own likelihood, and the tail's share of the recorded losses is the one seen."""
    if all(parameter.key in given for parameter in family.parameters):
        return SeverityFit(family(**given))
    if "splice" not in given and len(x) < 3 * FEWEST_IN_TAIL:
        raise InputError(f"A spliced severity needs {3 * FEWEST_IN_TAIL} losses or more, and there are {len(x)}.")
    splice = given.get("splice") or float(np.sort(x)[-1 - max(len(x) // 10, FEWEST_IN_TAIL)])
    small, large = x[x <= splice], x[x > splice]
    if splice <= threshold or not len(small) or not (len(large) or "tail_share" in given):
        raise InputError(f"The tail begins at {number(splice)}, but there must be recorded losses on both sides.")
    earlier = near if isinstance(near, Spliced) else None
    body_family, names = family.body_family, {"sigma": "tail_sigma", "xi": "xi"}
    typed = body_family.anchors(threshold, small) | {
        p.key: given[p.key] for p in body_family.parameters if p.key in given
    }
    body = _fit(body_family, typed, small, threshold, splice, progress, earlier and earlier.body)
    typed = {"location": splice} | {key: given[name] for key, name in names.items() if name in given}
    tail = _fit(GPD, typed, large, 0.0, math.inf, progress, earlier and earlier.tail)
    at_splice = body.severity.cdf(np.array([splice]))
    recorded = (body.severity.reach(threshold) - float(at_splice.q[0])) / float(at_splice.p[0])
    share = len(large) * recorded / (len(large) * recorded + len(small))
    errors = {**body.errors, **{names[key]: error for key, error in tail.errors.items()}}
    if "tail_share" not in given:
        errors["tail_share"] = math.nan if recorded < 1.0 - 1e-12 else math.sqrt(share * (1.0 - share) / len(x))
    values = {name: tail.severity.values()[key] for key, name in names.items()}
    severity = family(**body.severity.values(), **values, splice=splice, tail_share=given.get("tail_share", share))
    return SeverityFit(severity, errors, body.reach_error, (*body.remarks, *tail.remarks))


@dataclass(frozen=True)
class Adequacy:
    """`largest_p` is the chance that so many losses would include one as large as the largest seen."""

    loglik: float = math.nan
    aic: float = math.nan
    ad_p: float = math.nan
    upper_ad: float = math.nan
    upper_ad_p: float = math.nan
    largest_p: float = math.nan


def chance_of_largest(severity: Severity, x: Array, threshold: float) -> float:
    just_under = np.nextafter(x.max(keepdims=True), 0.0)
    return -math.expm1(len(x) * float(Recorded.of(severity, threshold).cdf(just_under).log_p[0]))


def adequacy(fit: SeverityFit, x: Array, threshold: float, progress: Progress | None = None) -> Adequacy:
    """The Anderson–Darling test and its upper-tail form, whose p-values allow for the fit and the truncation."""
    distribution, largest = Recorded.of(fit.severity, threshold), chance_of_largest(fit.severity, x, threshold)
    if not fit.severity.has_density:
        return Adequacy(largest_p=largest)
    height = float(distribution.log_density(x).sum())
    size = len(fit.errors) + (isinstance(fit.severity, Spliced) and bool(fit.errors))
    # A loss of exactly the threshold has F = 0, which no continuous distribution allows. It stands for one just above.
    least = max(threshold, getattr(fit.severity, "location", 0.0))
    if (x > least).any():
        x = np.where(x == least, (least + x[x > least].min()) / 2.0, x)
    with quiet():
        sides = (progress or Progress()).each((False, True))
        both, upper = (margin_test(distribution, list(fit.errors), x, side) for side, _ in sides)
    return Adequacy(height, 2.0 * (size - height), both.p_value, upper.anderson_darling, upper.p_value, largest)
