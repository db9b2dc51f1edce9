"""Simulate samples from a known model and fit them again, to see how each estimator behaves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import Copula
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import CopulaFit, fit_copula
from core.fitting.joint_fit import fit_jointly
from core.fitting.likelihood import through_margins
from core.fitting.margin_fit import MarginFit, fit_margin
from core.fitting.standard_errors import joint_errors, rank_errors
from core.margins import Margin
from core.margins.base import quantiles_of
from core.simulation.blocks import in_threads

VARIABLES = ("X", "Y")
_FAILURES = (InputError, ArithmeticError, ValueError)


@dataclass(frozen=True)
class Estimator:
    """`margins` are the parts that it fits to X and Y. CML has none."""

    key: str
    title: str
    method: str
    margins: tuple[Part, ...] = ()


@dataclass(frozen=True)
class Experiment:
    """The true `copula` and `margins`, the part that is `fitted`, and the true value of each number it leaves open."""

    copula: Copula
    margins: tuple[Margin, ...]
    fitted: Part
    truth: Mapping[str, float]
    estimators: tuple[Estimator, ...]


@dataclass(frozen=True)
class Refits:
    """One row for each sample and one column for each number. NaN is a fit that failed, or one with no error."""

    estimates: Array
    errors: Array
    failure: str = ""


def refit(experiment: Experiment, size: int, replicates: int, seed: int, progress: Progress) -> dict[str, Refits]:
    """By estimator. All see the same samples, and each sample has a seed of its own."""
    silent = replace(progress, report=lambda _: None, threads=1)

    def one(replicate: int) -> list[Refits]:
        u = experiment.copula.sample(size, np.random.default_rng([seed, size, replicate]))
        values = quantiles_of(experiment.margins, u)
        return list(_fit_all(experiment, values, silent))

    by_estimator = zip(*in_threads(one, range(replicates), progress), strict=True)
    return {each.key: _stacked(rows) for each, rows in zip(experiment.estimators, by_estimator, strict=True)}


def _stacked(rows: Sequence[Refits]) -> Refits:
    failure = next((row.failure for row in rows if row.failure), "")
    return Refits(np.array([row.estimates for row in rows]), np.array([row.errors for row in rows]), failure)


def _fit_all(experiment: Experiment, values: Array, progress: Progress) -> Iterator[Refits]:
    """The steps are those of a copula comparison. No fit is told the truth, not even as a start."""
    two_steps: dict[tuple[Part, ...], tuple[CopulaFit, dict[str, MarginFit]]] = {}

    def in_two_steps(parts: tuple[Part, ...]) -> tuple[CopulaFit, dict[str, MarginFit]]:
        if parts not in two_steps:
            columns = zip(VARIABLES, parts, values.T, strict=True)
            margins = {name: fit_margin(part, x, name, progress) for name, part, x in columns}
            u = through_margins([each.margin for each in margins.values()], values)
            two_steps[parts] = replace(fit_copula(experiment.fitted, u, progress), method="ifm"), margins
        return two_steps[parts]

    def estimate(estimator: Estimator) -> tuple[CopulaFit, dict[str, float]]:
        errors: dict[str, float] = {}
        if estimator.method == "cml":
            u = pseudo_observations(values)
            fit = fit_copula(experiment.fitted, u, progress)
            with suppress(*_FAILURES):
                errors = rank_errors(fit, u, VARIABLES, progress)
            return fit, errors
        fit, margins = in_two_steps(estimator.margins)
        if estimator.method == "ml":
            fit, margins = fit_jointly(fit, margins, values, progress)
        with suppress(*_FAILURES):
            errors = joint_errors(fit, margins, values, progress)
        return fit, errors

    for estimator in experiment.estimators:
        numbers: dict[str, float] = {}
        errors: dict[str, float] = {}
        failure = ""
        try:
            fit, errors = estimate(estimator)
            numbers = fit.copula.numbers(VARIABLES)
        except _FAILURES as error:
            failure = str(error)
        estimates, spreads = ([found.get(key, math.nan) for key in experiment.truth] for found in (numbers, errors))
        yield Refits(np.array(estimates), np.array(spreads), failure)


def performance(estimates: Array, errors: Array, true: float, z: float) -> dict[str, float]:
    """Bias, spread, root mean square error and coverage of estimate ± z errors, each with its simulation error.

    A failed fit is left out. A fit with no standard error has no interval, and so counts as a miss.
    """
    kept = np.isfinite(estimates)
    count, gaps, errors = int(kept.sum()), estimates[kept] - true, errors[kept]
    stated = np.isfinite(errors)
    figures = {"fits": float(count), "no_interval": float((~stated).sum())}
    if count < 2:
        return figures
    spread, spread_se = _root_mean((gaps - gaps.mean()) ** 2 * count / (count - 1))
    rmse, rmse_se = _root_mean(gaps**2)
    hits = int((np.abs(gaps[stated]) <= z * errors[stated]).sum())
    # Two more hits and two more misses (Agresti and Coull), so that a coverage of 0 or 1 does not look certain.
    share = (hits + 2) / (count + 4)
    return figures | {
        "mean": true + float(gaps.mean()), "bias": float(gaps.mean()), "bias_se": spread / math.sqrt(count),
        "spread": spread, "spread_se": spread_se, "rmse": rmse, "rmse_se": rmse_se,
        "std_error": float(np.median(errors[stated])) if stated.any() else math.nan,
        "coverage": hits / count, "coverage_se": math.sqrt(share * (1.0 - share) / (count + 4)),
    }  # fmt: skip


def _root_mean(squares: Array) -> tuple[float, float]:
    """With its error by the delta method, which does not take the estimates to be normal."""
    root = math.sqrt(squares.mean())
    return root, float(squares.std(ddof=1)) / (2.0 * root * math.sqrt(len(squares))) if root else 0.0
