"""What the kinds that join margins with copulas have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from core.analyses.base import Context
from core.arrays import frozen
from core.copulas import COPULAS, Copula, check_copula
from core.copulas.build import by_position
from core.data.sample import Sample
from core.errors import InputError, located, unknown
from core.fitting.copula_fit import CopulaFit, fit_copula
from core.fitting.garch import FilterFit, fit_filter
from core.fitting.margin_fit import MarginFit, fit_margin
from core.formatting import listed
from core.margins import build_margin, check_margin
from core.notices import Notice, warning
from core.numerics import Prob
from core.parts import Part, check_labels
from core.settings import Setting

Copulas = Annotated[tuple[Part, ...], Setting("Copulas", "The models of dependence. Parameters left out are fitted.")]
DefaultMargin = Annotated[Part, Setting("Margins", "The distribution of each variable on its own.")]
Margins = Annotated[dict[str, Part], Setting("Margin by variable", "Margins that replace the common one.")]
VolatilityFilter = Annotated[
    Part | None, Setting("Volatility filter", "Fit the margins and the copula to the residuals of this model.")
]


def check_parts(copulas: Sequence[Part], margins: Sequence[Part] = ()) -> None:
    """The checks that do not depend on the variables chosen."""
    check_labels(copulas)
    for part in copulas:
        check_copula(part)
    for part in margins:
        check_margin(part)


def check_names(setting: str, table: Mapping[str, Any], variables: Sequence[str]) -> None:
    for name in table:
        if name not in variables:
            with located(setting):
                raise unknown("variable", name, variables)


def fit_filters(part: Part | None, sample: Sample, context: Context) -> tuple[Sample, dict[str, FilterFit]]:
    """The sample of residuals, and the filter of each variable. With no `part`, the sample as it is."""
    if part is None:
        return sample, {}
    fits = {}
    for (name, x), progress in context.progress.each(list(zip(sample.variables, sample.values.T, strict=True))):
        with located(f"Filter of {name}"):
            fits[name] = context.remember(("filter", part, name, x), partial(fit_filter, part, x, name, progress))
    return replace(sample, values=frozen(np.column_stack([fit.residuals for fit in fits.values()]))), fits


def fit_margins(
    common: Part, own: Mapping[str, Part], variables: Sequence[str], sample: Sample | None, context: Context
) -> list[MarginFit]:
    """With no sample, every parameter must be typed."""
    check_names("margins", own, variables)

    def one(index: int, name: str) -> MarginFit:
        part = own.get(name, common)
        with located(f"Margin of {name}"):
            if sample is None:
                return MarginFit(build_margin(part))
            x = sample.values[:, index]
            return context.remember(("margin", part, name, x), lambda: fit_margin(part, x, name, context.progress))

    return [one(*each) for each, _ in context.progress.each(list(enumerate(variables)))]


def fit_copulas(
    parts: Sequence[Part], u: Prob, context: Context, variables: Sequence[str] = ()
) -> tuple[dict[str, CopulaFit], list[Notice]]:
    """The fits by label, and their notices. One that fails is named and does not stop the others.

    `variables` are needed where a copula has groups, which name them.
    """
    if not parts:
        raise InputError("Choose at least one copula.")
    fits: dict[str, CopulaFit] = {}
    notices: list[Notice] = []

    def one(part: Part) -> CopulaFit:
        placed = by_position(part, variables)
        return context.remember(("copula", placed, u.p), lambda: fit_copula(placed, u, context.progress))

    for part, _ in context.progress.each(parts):
        try:
            fits[part.label] = one(part)
            notices += fits[part.label].notices
        except InputError as error:
            notices.append(warning(f"{COPULAS.title(part)} could not be fitted. {error}"))
    if not fits:
        raise InputError(notices[0].text)
    return fits, notices


def tail_blind_notices(parts: Sequence[Part], copulas: Mapping[str, Copula]) -> list[Notice]:
    """A warning for any of the copulas, by label, that feeds a tail figure but can have no tail dependence."""
    titles = [COPULAS.title(part) for part in parts if part.label in copulas and copulas[part.label].tail_blind]
    text = (
        f"{listed(titles)}: a copula made from the ranks alone has no tail dependence, whatever the data show, "
        "so the risk of joint extremes may be understated. Compare with the Student copula."
    )
    return [warning(text)] if titles else []


def following_variables(part: Part, old: tuple[str, ...], new: tuple[str, ...]) -> Part:
    """A typed matrix must never come to stand for other variables. It is cut down with them, or else dropped."""
    rho = part.values.get("rho")
    if not isinstance(rho, list) or len(rho) != len(old) or old == new:
        return part
    if not set(new) <= set(old):
        return part.with_values(rho=None, repaired_from=None)
    places = [old.index(name) for name in new]
    matrices = {key: part.values[key] for key in ("rho", "repaired_from") if key in part.values}
    return part.with_values(**{key: [[m[i][j] for j in places] for i in places] for key, m in matrices.items()})
