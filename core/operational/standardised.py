"""Basel III's standardised approach to operational risk (Basel Framework, OPE25). Amounts are in euros."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from core.operational.events import Losses, Period

BUCKETS = ((0.0, 1e9, 0.12), (1e9, 30e9, 0.15), (30e9, math.inf, 0.18))
SMALLEST_LOSS = 20_000.0
FEWEST_YEARS, MOST_YEARS = 5, 10
RISK_WEIGHT = 12.5


@dataclass(frozen=True)
class Standardised:
    """`loss_component` is NaN where there is no record, and `years` is the length of the record that it rests on."""

    indicator: float
    loss_component: float = math.nan
    years: float = 0.0

    @property
    def bic(self) -> float:
        """The business indicator component: each bucket's rate on the part of the indicator that lies in it."""
        return sum(rate * max(min(self.indicator, high) - low, 0.0) for low, high, rate in BUCKETS)

    @property
    def why_one(self) -> str:
        """Why the losses have no bearing; empty if they have."""
        if self.indicator <= BUCKETS[0][1]:
            return "the business indicator is in the first bucket"
        if math.isnan(self.loss_component):
            return "there are no loss events"
        # Five years to the day can count for a little less, when one of the two part years is a leap year.
        return f"the losses cover under {FEWEST_YEARS} years" if self.years < FEWEST_YEARS - 0.0025 else ""

    @property
    def ilm(self) -> float:
        """The internal loss multiplier, ln(e − 1 + (loss component / BIC)^0.8). It has no floor."""
        return 1.0 if self.why_one else math.log(math.e - 1.0 + (self.loss_component / self.bic) ** 0.8)

    @property
    def capital(self) -> float:
        return self.bic * self.ilm


def standardised(indicator: float, losses: Losses, period: Period) -> Standardised:
    """The loss component is 15 times the mean yearly sum of the losses of 20,000 or more, over the last ten years.

    Losses with no date are taken to be spread evenly over the period.
    """
    after = period.end + datetime.timedelta(1)
    day = 28 if (after.month, after.day) == (2, 29) else after.day
    window = Period(max(period.start, after.replace(year=max(after.year - MOST_YEARS, 1), day=day)), period.end)
    large, undated = np.where(losses.amounts >= SMALLEST_LOSS, losses.amounts, 0.0), np.isnat(losses.days)
    yearly = float(large[losses.days >= np.datetime64(window.start)].sum()) / window.years
    if undated.any():
        yearly += float(large[undated].mean()) * losses.undated / period.years
    return Standardised(indicator, 15.0 * yearly, window.years)
