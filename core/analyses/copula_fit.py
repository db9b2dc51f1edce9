"""`copula_fit`: which copula describes the data best."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from core.analyses.base import AnalysisSettings, Context, Kind, Variables, check_distinct, first_variables, row_count
from core.analyses.modelling import Copulas, check_parts, fit_copulas
from core.charts import Axis, Chart, Points, matrix_chart, thin
from core.copulas import COPULAS, Copula
from core.data.dataset import Dataset
from core.data.sample import Sample, take_sample
from core.dependence.ranks import kendall_matrix, pseudo_observations
from core.errors import InputError
from core.fitting.copula_fit import CopulaFit
from core.fitting.standard_errors import entries, rank_errors
from core.formatting import fixed, listed
from core.notices import Notice
from core.numerics import Prob
from core.parts import Part
from core.progress import Progress
from core.result import Column, Result, Table
from core.special import normal_quantile

FITS = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Copula", "text"),
    Column("count", "Rows", "count", hidden=True),
    Column("loglik", "Log-lik.", help="The log-likelihood. Higher is better.", decimals=1),
    Column("aic", "AIC", help="Akaike's criterion. Lower is better.", decimals=1, hidden=True),
    Column("bic", "BIC", help="Schwarz's criterion. Lower is better.", decimals=1),
    Column("tau", "τ", help="Kendall's tau of the model, averaged over the pairs.", decimals=3),
    Column("lower_tail", "Lower λ", help="Lower tail dependence, averaged over the pairs.", decimals=3),
    Column("upper_tail", "Upper λ", help="Upper tail dependence, averaged over the pairs.", decimals=3),
)
PARAMETERS = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Copula", "text"),
    Column("name", "Parameter", "text"),
    Column("estimate", "Estimate"),
    Column("std_error", "Standard error", help="Parameter uncertainty, allowing for the use of ranks."),
    Column("note", "Note", "text"),
)


class CopulaFitSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()
    copulas: Copulas = (
        *(Part(family) for family in ("gaussian", "student", "clayton", "gumbel", "frank")),
        *(Part(family, rotation=180) for family in ("clayton", "gumbel")),
    )

    def check(self) -> None:
        check_distinct(self.variables)
        check_parts(self.copulas)


@dataclass(frozen=True)
class Fitted:
    sample: Sample
    u: Prob
    fits: dict[str, CopulaFit]
    notices: tuple[Notice, ...]


class CopulaComparison(Kind[CopulaFitSettings, Fitted]):
    settings = CopulaFitSettings

    def propose(self, name: str | None, dataset: Dataset | None) -> CopulaFitSettings:
        return self.with_data(CopulaFitSettings(), name, dataset)

    def with_data(self, settings: CopulaFitSettings, name: str | None, dataset: Dataset | None) -> CopulaFitSettings:
        return settings.changed(data=name, variables=first_variables(dataset, 2, settings.variables))

    def is_quick(self, settings: CopulaFitSettings, dataset: Dataset | None) -> bool:
        return row_count(dataset) * len(settings.variables) <= 50_000

    def fit(self, settings: CopulaFitSettings, context: Context) -> Fitted:
        sample = take_sample(context.dataset(settings.data), settings.variables)
        if len(sample.variables) < 2:
            raise InputError("Choose at least two variables.")
        sample.require_variation()
        u = pseudo_observations(sample.values)
        fits, notices = fit_copulas(settings.copulas, u, context)
        return Fitted(sample, u, fits, (*sample.notices, *notices))

    def evaluate(self, settings: CopulaFitSettings, fitted: Fitted, context: Context) -> Result:
        names = fitted.sample.variables
        titles = {part.label: COPULAS.title(part) for part in settings.copulas}
        ranked = sorted(fitted.fits.items(), key=lambda item: (math.isnan(item[1].bic), item[1].bic))
        rows, parameters = [], []
        for (label, fit), progress in context.progress.each(ranked):
            named = {"model": label, "title": titles[label]}
            scores = {"count": fit.count, "loglik": fit.log_likelihood, "aic": fit.aic, "bic": fit.bic}
            rows.append({**named, **scores, **_implied(fit.copula)})
            parameters += [{**named, **row} for row in _parameter_rows(fit, fitted, progress)]
        headline = f"{titles[ranked[0][0]]} fits {listed(names)} best"
        if len(ranked) > 1 and math.isfinite(ranked[1][1].bic):
            headline += f", {fixed(ranked[1][1].bic - ranked[0][1].bic, 1)} BIC points ahead of {titles[ranked[1][0]]}"
        x, y = normal_quantile(fitted.u[:, :2]).T
        shown = thin(x, y)
        axes = [Axis(f"{name}, normal score") for name in names[:2]]
        note = f"{len(shown):,} of {len(x):,} points; every isolated one is drawn." if len(shown) < len(x) else ""
        return Result(
            headline,
            tables={
                "fits": Table.from_rows("Ranking", FITS, rows),
                "parameters": Table.from_rows("Parameters", PARAMETERS, parameters),
            },
            charts={
                "scatter": Chart("Observed dependence", axes[0], axes[1], (Points(x[shown], y[shown]),), True, note),
                "kendall": matrix_chart("Kendall's τ", names, kendall_matrix(fitted.u.p, context.progress.part(1, 1))),
            },
            notices=fitted.notices,
            parts={"variables": list(names), "copulas": {label: fit.copula.part().written() for label, fit in ranked}},
        )


def _implied(copula: Copula) -> dict[str, float]:
    pairs = [copula.subset(pair) for pair in combinations(range(copula.dimension), 2)]
    means = np.mean([(pair.kendall_tau(), *pair.tail_dependence()) for pair in pairs], axis=0)
    return dict(zip(("tau", "lower_tail", "upper_tail"), means, strict=True))


def _parameter_rows(fit: CopulaFit, fitted: Fitted, progress: Progress) -> list[dict[str, Any]]:
    every = entries(fit.copula, fitted.sample.variables)
    free = [entry for entry in every if entry.key in fit.free]
    errors, reason = {}, ""
    try:
        if free:
            errors = dict(zip(free, rank_errors(fit, free, fitted.u, progress), strict=True))
    except InputError as error:
        reason = f"No standard error: {error}"
    return [
        {
            "name": e.name,
            "estimate": e.value,
            "std_error": errors.get(e),
            "note": reason if e.key in fit.free else "Typed",
        }
        for e in every
    ]


KIND = CopulaComparison()
