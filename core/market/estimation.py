"""One market model fitted to one stretch of data, as the backtest and the bootstrap do many times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Array
from core.errors import InputError
from core.fitting.garch import FilterFit, fit_filter
from core.fitting.margin_fit import fit_margin
from core.margins import Margin
from core.market.model import Dynamics
from core.parts import Part
from core.progress import Progress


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


def filtered(part: Part | None, rows: Array, variables: Sequence[str], progress: Progress) -> Filtered:
    for name, spread in zip(variables, np.ptp(rows, axis=0), strict=True):
        if spread == 0:
            raise InputError(f"{name} is constant.")
    if part is None:
        return Filtered(rows)
    fits = tuple(fit_filter(part, x, name, progress) for name, x in zip(variables, rows.T, strict=True))
    return Filtered(np.column_stack([fit.residuals for fit in fits]), fits)


def fitted_margins(parts: Sequence[Part], rows: Array, variables: Sequence[str], progress: Progress) -> list[Margin]:
    return [fit_margin(part, x, name, progress).margin for part, x, name in zip(parts, rows.T, variables, strict=True)]
