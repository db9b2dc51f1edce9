"""Volatility filters: x = μ + s·z, where s² follows a GARCH(1,1) or GJR recursion and z has unit variance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.notices import Notice, warning
from core.base.parts import Family, Parameter, Part, Registry
from core.base.progress import Progress
from core.fitting.optimise import polished

FEWEST_ROWS = 100
_MU = Parameter("mu", "Mean μ", "The mean move, in the variable's own units.")
_OMEGA = Parameter("omega", "ω", "The variance's constant, in squared units.", 0.0, log_scale=True, typical=2e-6)
_ALPHA = Parameter("alpha", "α", "The weight of the last squared move.", 0.0, 1.0, "[]", typical=0.08)
_GAMMA = Parameter("gamma", "γ", "The extra weight of the last squared move if it fell.", -1.0, 2.0, "[]", typical=0.0)
_BETA = Parameter("beta", "β", "The weight of the last variance.", 0.0, 1.0, "[]", typical=0.9)
_NU = Parameter("nu", "Degrees of freedom ν", "Of the Student likelihood.", 2.05, 500.0, "[]", None, True, 6.0)


class Filter(Family):
    """s²(t) = ω + (α + γ·1[e(t−1) < 0])·e²(t−1) + β·s²(t−1), with e = x − μ."""

    mu: float
    omega: float
    alpha: float
    beta: float
    nu: float
    gamma = 0.0

    def __init__(self, **values: float) -> None:
        vars(self).update(values)
        if self.alpha + self.gamma < 0:
            raise InputError("alpha + gamma cannot be negative, or a fall could make the variance negative.")

    @property
    def persistence(self) -> float:
        return self.alpha + self.gamma / 2.0 + self.beta

    def next_variance(self, variance: Array | float, move: Array) -> Array:
        """One step of the recursion, for any number of paths."""
        shock = move - self.mu
        return np.asarray(self.omega + (self.alpha + self.gamma * (shock < 0)) * shock * shock + self.beta * variance)

    def volatility(self, x: Array) -> Array:
        """s for each row, from the rows before it, and last the forecast for the next row: n + 1 values.

        The recursion starts from the mean of the first 75 squared deviations, weighted by 0.94ⁱ.
        """
        weights = 0.94 ** np.arange(min(len(x), 75))
        first = self.omega + self.persistence * np.average(np.square(x[:75] - x.mean()), weights=weights)
        return np.asarray(np.sqrt(lfilter([1.0], [1.0, -self.beta], np.append(first, self.next_variance(0.0, x)))))

    def residuals(self, x: Array) -> Array:
        return np.asarray((x - self.mu) / self.volatility(x)[:-1])

    def simulate(self, residuals: Array, variance: float) -> Array:
        """The series that has these residuals, from a first `variance`."""
        growth = (self.alpha + self.gamma * (residuals < 0)) * residuals * residuals + self.beta
        variances = accumulate(growth[:-1].tolist(), lambda before, g: self.omega + g * before, initial=variance)
        return np.asarray(self.mu + np.sqrt(list(variances)) * residuals)


FILTERS: Registry[Filter] = Registry("filter")
check_filter, build_filter = FILTERS.check, FILTERS.build


@FILTERS.register
class Garch(Filter):
    key = "garch"
    title = "GARCH(1,1)"
    summary = "Removes volatility clustering, so that the copula describes the residuals."
    parameters: ClassVar[tuple[Parameter, ...]] = (_MU, _OMEGA, _ALPHA, _BETA, _NU)


@FILTERS.register
class GJR(Filter):
    key = "gjr"
    title = "GJR-GARCH(1,1)"
    summary = "GARCH in which falls may raise the volatility more than rises do."
    parameters = (_MU, _OMEGA, _ALPHA, _GAMMA, _BETA, _NU)


@dataclass(frozen=True)
class FilterFit:
    """`forecast` is the volatility of the row after the last, in the variable's own units."""

    filter: Filter
    residuals: Array
    forecast: float
    log_likelihood: float
    free: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def fit_filter(part: Part, x: Array, variable: str, progress: Progress) -> FilterFit:
    """Maximise the Student likelihood of `arch` over what the part leaves out. `x` is oldest first."""
    family = FILTERS[part.family]
    given = family.given(part)
    keys = [parameter.key for parameter in family.parameters]
    free = tuple(key for key in keys if key not in given)
    if free and len(x) < FEWEST_ROWS:
        raise InputError(f"A {family.title} filter needs at least {FEWEST_ROWS} rows, not {len(x)}.")
    if np.ptp(x) == 0:
        raise InputError(f"Every value is {x[0]:g}, so there is no volatility to filter.")
    # The optimiser fails on small numbers, so it works at unit variance.
    spread = float(x.std())
    units = np.array([{"mu": spread, "omega": spread**2}.get(key, 1.0) for key in keys])
    fixed = {i: given[key] / units[i] for i, key in enumerate(keys) if key in given}
    found, height, converged = _maximise(x / spread, "gamma" in keys, fixed, progress)
    values = {**dict(zip(keys, (found * units).tolist(), strict=True)), **given}
    if "gamma" in free:  # the optimiser meets its constraints only to rounding
        values["gamma"] = max(values["gamma"], -values["alpha"])
    fitted = family(**values)
    if converged and free:
        fitted = _polished(fitted, free, x)
    volatility = fitted.volatility(x)
    notices = tuple(
        warning("doubtful_filter", f"{family.title} filter of {variable}: {text}")
        for text in _notices(fitted, free, converged)
    )
    residuals = (x - fitted.mu) / volatility[:-1]
    return FilterFit(fitted, residuals, float(volatility[-1]), height - len(x) * math.log(spread), free, notices)


def _polished(rough: Filter, free: tuple[str, ...], x: Array) -> Filter:
    """Fits on a constraint stay as they are."""
    values = rough.values()
    if min(rough.alpha, rough.alpha + rough.gamma, rough.beta, 1.0 - rough.persistence) < 1e-4:
        return rough
    sizes = {"mu": float(x.std()), "omega": rough.omega, "nu": rough.nu}
    units = np.array([sizes.get(key, 0.05) for key in free])

    def built(z: Array) -> Filter:
        return type(rough)(
            **values | {key: values[key] + move for key, move in zip(free, (z * units).tolist(), strict=True)}
        )

    def depth(z: Array) -> float:
        model = built(z)
        nu, variance = model.nu, np.square(model.volatility(x)[:-1] / sizes["mu"]) * (model.nu - 2.0)
        rows = np.log(variance) + (nu + 1.0) * np.log1p(np.square((x - model.mu) / sizes["mu"]) / variance)
        return float(rows.sum() / 2.0 + len(x) * (math.lgamma(nu / 2.0) - math.lgamma((nu + 1.0) / 2.0)))

    room = np.array([min(rough.nu - _NU.low, _NU.high - rough.nu) / rough.nu if key == "nu" else 1.0 for key in free])
    return built(polished(depth, np.zeros(len(free)), room))


def _notices(fitted: Filter, free: tuple[str, ...], converged: bool) -> list[str]:
    texts = [] if converged else ["the fit did not converge, so do not rely on it."]
    if fitted.persistence > 0.9999:
        texts.append("shocks to the volatility never fade (persistence 1), so long horizons are unreliable.")
    if "alpha" in free and fitted.alpha + abs(fitted.gamma) < 1e-6:
        texts.append("alpha stopped at 0: the data show no clustering of volatility.")
    if "nu" in free and fitted.nu < _NU.low + 1e-4:
        texts.append(f"nu stopped at its limit of {_NU.low:g}.")
    return texts


def _maximise(x: Array, asymmetric: bool, fixed: Mapping[int, float], progress: Progress) -> tuple[Array, float, bool]:
    from arch.univariate import GARCH, ConstantMean, StudentsT  # slow to import

    class Cancellable(StudentsT):
        def loglikelihood(self, *args: Any, **options: Any) -> Any:
            progress.check()
            return super().loglikelihood(*args, **options)

    model: Any = ConstantMean(x, volatility=GARCH(1, int(asymmetric), 1), distribution=Cancellable(), rescale=False)
    with np.errstate(all="ignore"):
        whole = model.fit(disp="off", show_warning=False, tol=1e-9, options={"maxiter": 500})
        if not fixed and whole.convergence_flag == 0:
            return whole.params.to_numpy(), float(whole.loglikelihood), True
        # arch cannot hold some parameters while it fits others, and it can stall where the persistence reaches 1.
        bounds = [(-1.0, 1.0), (1e-8, 10.0), (0.0, 1.0), *[(-1.0, 2.0)] * asymmetric, (0.0, 1.0), (_NU.low, _NU.high)]
        first = whole.params.to_numpy().copy()
        for index, value in fixed.items():
            first[index], bounds[index] = value, (value, value)

        def depth(values: Array) -> float:
            return float(-model.fix(values).loglikelihood / len(x))

        if len(fixed) == len(first):
            return first, -depth(first) * len(x), True
        gamma = np.eye(len(first))[3] * asymmetric
        limits: Any = [
            {"type": "ineq", "fun": lambda values: 1.0 - values[2] - gamma @ values / 2.0 - values[-2]},
            {"type": "ineq", "fun": lambda values: values[2] + gamma @ values},
        ]
        found = minimize(depth, first, method="SLSQP", bounds=bounds, constraints=limits, tol=1e-11)
    return found.x, float(-found.fun * len(x)), bool(found.success)
