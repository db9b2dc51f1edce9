"""The settings of a `default_times` analysis."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, ClassVar

import numpy as np

from core.analyses.shared.prices import (
    Maturity,
    PricingSettings,
    Rate,
)
from core.base.errors import InputError
from core.base.settings import Setting
from core.derivatives.intensities import Hazards, Intensities, Quadratic
from core.joint.fitting import check_names

_HAZARD = {"low": 1e-8, "high": 20.0, "percent": True, "stage": "evaluate"}
_SIGMA = {"low": 1e-4, "high": 10.0, "stage": "evaluate"}


class DefaultTimesSettings(PricingSettings, frozen=True):
    intensity: Annotated[
        str,
        Setting(
            "Intensities",
            "Hazard rates that are known today, or the random intensities σ²·W(t)².",
            choices=(("hazards", "Hazard rates"), ("quadratic", "Quadratic, random")),
            stage="evaluate",
        ),
    ] = "hazards"
    hazard: Annotated[
        float, Setting("Hazard rate", "The yearly rate of default, for names with none of their own.", **_HAZARD)
    ] = 0.02
    hazards: Annotated[
        dict[str, float | tuple[float, ...]], Setting("Hazard by name", "One rate, or one for each period.", **_HAZARD)
    ] = {}
    knots: Annotated[
        tuple[float, ...],
        Setting(
            "Rates change at",
            "The times at which the hazard rates change. Left empty, they are flat.",
            1e-3,
            100.0,
            unit="years",
            stage="evaluate",
        ),
    ] = ()
    sigma: Annotated[
        float,
        Setting(
            "Volatility σ", "The size of the random intensity. At 0.04, about 2% default within five years.", **_SIGMA
        ),
    ] = 0.04
    sigmas: Annotated[dict[str, float], Setting("σ by name", "Values that replace the common one.", **_SIGMA)] = {}
    intensity_correlation: Annotated[
        float,
        Setting(
            "Correlation of motions",
            "The correlation of the Brownian motions that drive two intensities.",
            -1,
            1,
            stage="evaluate",
        ),
    ] = 0.5
    maturity: Maturity = 5.0
    recovery: Annotated[
        float, Setting("Recovery", "The share of a notional that is not lost.", 0, 0.99, percent=True, stage="evaluate")
    ] = 0.4
    rate: Rate = 0.0
    nth: Annotated[
        tuple[int, ...], Setting("nth to default", "The defaults that swaps are written on.", 1, 125, stage="evaluate")
    ] = (1, 2, 3)
    tranches: Annotated[
        tuple[float, ...],
        Setting("Tranche points", "Shares of the pool. Neighbours bound a tranche.", 0, 1, True, stage="evaluate"),
    ] = (0.0, 0.1, 0.3, 1.0)
    pair: Annotated[
        tuple[str, ...], Setting("Pair", "The two names to look at. Left empty, the first two.", stage="evaluate")
    ] = ()

    most_variables: ClassVar[int] = 125
    by_variable: ClassVar[tuple[str, ...]] = ("hazards", "sigmas")

    def check(self) -> None:
        super().check()
        for key in ("knots", "tranches", "nth"):
            values = getattr(self, key)
            if any(after <= before for before, after in pairwise(values)) or len(values) > 20:
                raise InputError(f"{key} must be at most 20 values in rising order, with none twice.")
        if len(self.tranches) == 1:
            raise InputError("tranches needs two points or more, or none.")
        if self.pair and not len(self.pair) == len(set(self.pair)) == 2:
            raise InputError("pair must be two different names.")

    def overruled_by(self, key: str) -> str | None:
        return "intensity"

    def unused(self) -> tuple[str, ...]:
        known, random = ("hazard", "hazards", "knots"), ("sigma", "sigmas", "intensity_correlation")
        return random if self.intensity == "hazards" else known

    def with_variables(self, variables: Sequence[str]) -> "DefaultTimesSettings":
        return super().with_variables(variables).changed(pair=self.pair if set(self.pair) <= set(variables) else ())

    def rates_of(self, name: str) -> tuple[float, ...]:
        rates = self.hazards.get(name, self.hazard)
        return rates if isinstance(rates, tuple) else (rates,) * (len(self.knots) + 1)

    def with_knots(self, knots: tuple[float, ...]) -> dict[str, Any]:
        """The changes for other periods. Each takes the rate that held at its start."""
        periods = np.searchsorted(self.knots, [0.0, *knots], side="right")
        hazards = {
            name: [rates[min(period, len(rates) - 1)] for period in periods] if isinstance(rates, tuple) else rates
            for name, rates in self.hazards.items()
            if rates
        }
        return {"knots": knots, "hazards": hazards}

    def intensities(self, variables: Sequence[str]) -> Intensities:
        for key in self.by_variable:
            check_names(key, getattr(self, key), variables)
        if self.intensity == "quadratic":
            if self.intensity_correlation < (lowest := -1.0 / (len(variables) - 1)):
                raise InputError(f"{len(variables)} motions cannot all have a correlation below {lowest:.4g}.")
            sigmas = np.array([self.sigmas.get(name, self.sigma) for name in variables])
            return Quadratic(sigmas, self.intensity_correlation)
        for name in variables:
            if (count := len(self.rates_of(name))) != len(self.knots) + 1:
                raise InputError(
                    f"{name} has {count} hazard rates (hazards), but the years at which rates change (knots) "
                    f"make {len(self.knots) + 1} periods."
                )
        return Hazards(np.array(self.knots, dtype=float), np.array([self.rates_of(name) for name in variables]))
