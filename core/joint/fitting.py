"""Fit the parts of a joint model: filters, then margins and copulas to what the filters leave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from core.base.arrays import Array, frozen
from core.base.cache import Work
from core.base.errors import InputError, located, unknown
from core.base.formatting import listed
from core.base.notices import Notice, warning
from core.base.parts import Part, check_labels
from core.base.progress import Progress
from core.base.settings import Setting
from core.copulas import COPULAS, Copula, check_copula
from core.copulas.build import by_position
from core.data.sample import Sample
from core.fitting.copula_fit import CopulaFit, fit_copula
from core.fitting.margin_fit import MarginFit, fit_margin
from core.joint.model import Dynamics
from core.margins import Margin, build_margin, check_margin
from core.numerics.arithmetic import Prob
from core.timeseries.garch import FilterFit, fit_filter

Copulas = Annotated[tuple[Part, ...], Setting("Copulas", "The models of dependence. Parameters left out are fitted.")]
DefaultMargin = Annotated[Part, Setting("Margins", "The distribution of each variable on its own.")]
Margins = Annotated[dict[str, Part], Setting("Margin by variable", "Margins that replace the common one.")]
VolatilityFilter = Annotated[
    Part | None, Setting("Volatility filter", "Fit the margins and the copula to the residuals of this model.")
]


def check_parts(copulas: Sequence[Part], margins: Sequence[Part] = (), by_day: bool = False) -> None:
    """The checks that do not depend on the variables chosen."""
    check_labels(copulas)
    for part in copulas:
        check_copula(part, by_day=by_day)
    for part in margins:
        check_margin(part)


def check_names(setting: str, table: Mapping[str, Any], variables: Sequence[str]) -> None:
    for name in table:
        if name not in variables:
            with located(setting):
                raise unknown("variable", name, variables)


@dataclass(frozen=True, eq=False)
class Filtered:
    """`innovations` are the residuals of the filters, or the moves themselves where there are none."""

    innovations: Array
    fits: tuple[FilterFit, ...] = ()

    def applied_to(self, dynamics: Dynamics) -> Dynamics:
        if not self.fits:
            return dynamics
        forecasts = np.array([fit.forecast for fit in self.fits])
        return replace(dynamics, filters=tuple(fit.filter for fit in self.fits), forecasts=forecasts)


def fit_filters(part: Part | None, rows: Array, variables: Sequence[str], work: Work) -> Filtered:
    for name, spread in zip(variables, np.ptp(rows, axis=0), strict=True):
        if spread == 0:
            raise InputError(f"{name} is constant.")
    if part is None:
        return Filtered(rows)
    fits = []
    for (name, x), progress in work.progress.each(list(zip(variables, rows.T, strict=True))):
        with located(f"Filter of {name}"):
            fits.append(work.remember(("filter", part, name, x), partial(fit_filter, part, x, name, progress)))
    return Filtered(frozen(np.column_stack([fit.residuals for fit in fits])), tuple(fits))


def refit_margins(
    parts: Sequence[Part], rows: Array, variables: Sequence[str], progress: Progress, near: Sequence[Margin] = ()
) -> list[Margin]:
    """For rows that are seen only once, as in a backtest or a bootstrap. The search starts at `near`."""
    starts: list[Any] = [margin.values() for margin in near] or [None] * len(parts)
    return [
        fit_margin(part, x, name, progress, start).margin
        for part, x, name, start in zip(parts, rows.T, variables, starts, strict=True)
    ]


def fit_margins(
    common: Part, own: Mapping[str, Part], variables: Sequence[str], sample: Sample | None, work: Work
) -> list[MarginFit]:
    """With no sample, every parameter must be typed."""
    check_names("margins", own, variables)

    def one(index: int, name: str) -> MarginFit:
        part = own.get(name, common)
        with located(f"Margin of {name}"):
            if sample is None:
                return MarginFit(build_margin(part))
            x = sample.values[:, index]
            return work.remember(("margin", part, name, x), lambda: fit_margin(part, x, name, work.progress))

    return [one(*each) for each, _ in work.progress.each(list(enumerate(variables)))]


def fit_copulas(
    parts: Sequence[Part], u: Prob, work: Work, variables: Sequence[str] = ()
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
        key = ("copula", placed, u.p, tuple(variables))
        return work.remember(key, lambda: fit_copula(placed, u, work.progress, names=variables))

    for part, _ in work.progress.each(parts):
        try:
            fits[part.label] = one(part)
            notices += fits[part.label].notices
        except InputError as error:
            notices.append(warning("not_fitted", f"{COPULAS.title(part)} could not be fitted. {error}"))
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
    return [warning("no_tail_dependence", text)] if titles else []
