"""How often positions lose an amount over a horizon: in the model, and in the record."""

import math
from dataclasses import dataclass

from scipy.special import gammainc

from core.base.arrays import Array
from core.base.formatting import short_amount
from core.extremes.periods import UNTOLD, how_often, spell_starts, times_text, years_of, years_text
from core.scenarios.sampling import LossCurve
from core.stress.challengers import BEYOND_RECORD

_NO_RECORD = 1e6


def told_years(record: float) -> float:
    """The longest return period that is put in figures."""
    return float(f"{min(BEYOND_RECORD * record, _NO_RECORD):.2g}")


def often_text(years: float, most: float) -> str:
    """Two digits. Past `most` years there are only words."""
    if math.isnan(years):
        return ""
    return how_often(float(f"{years:.2g}")) if years <= most else UNTOLD


def seen_text(count: int, record: float) -> str:
    return f"{times_text(count)} in {years_text(record)}"


def rarity_text(often: str, seen: str) -> str:
    """What follows "A loss that large": the model's return period and the count in the data. Either may be empty."""
    never = seen.startswith(times_text(0))
    past = f"did not occur{seen.removeprefix(times_text(0))} of data" if never else f"occurred {seen} of data"
    if often == UNTOLD and seen and not never:
        return f"{past}, though the model makes it far rarer"
    if often == UNTOLD:
        model = f"is {often}"
    else:
        model = "never occurs in the model" if often == how_often(math.inf) else f"comes {often} in the model"
    return ", and ".join([model] * bool(often) + [past] * bool(seen))


def loss_text(loss: float, currency: str = "") -> str:
    return f"{'Loses' if loss >= 0 else 'Gains'} {currency} {short_amount(abs(loss))}".replace("  ", " ")


@dataclass(frozen=True, eq=False)
class PastLosses:
    """Of today's positions in each window of `horizon` rows. `rows` are where the windows start."""

    losses: Array
    rows: Array
    horizon: int
    years: float

    def seen(self, loss: float) -> int:
        """The separate spells with at least this loss. A replayed episode counts itself, despite rounding."""
        return int(spell_starts(self.rows[self.losses >= loss - 1e-9 * abs(loss)], self.horizon).sum())

    def contradicts(self, loss: float, probability: float) -> bool:
        """By the rule of `core.stress.return_periods.contradicts_record`."""
        seen, expected = self.seen(loss), probability * len(self.losses)
        return seen > max(2.0 * expected, 1) and bool(gammainc(seen, expected) < 0.01)


@dataclass(frozen=True, eq=False)
class LossFrequency:
    """`per_year` counts horizons, and `record` the years that the model was fitted to."""

    curve: LossCurve
    per_year: float
    record: float
    past: PastLosses | None = None

    @property
    def most(self) -> float:
        """Also no further than the simulation reaches."""
        return min(told_years(self.record), float(f"{years_of(self.curve.tails[-1], self.per_year):.2g}"))

    def years(self, loss: float) -> tuple[float, float]:
        """1 / (horizons a year × P(L ≥ loss)), and its simulation error. Infinite past the last scenarios."""
        tail, error = self.curve.tail(loss)
        years = years_of(tail, self.per_year)
        return years, years * error

    def words(self, loss: float) -> str:
        years = self.years(loss)[0]
        if years > self.most < told_years(self.record):
            return f"rarer than {how_often(self.most)}"
        return often_text(years, self.most)

    def seen_words(self, loss: float) -> str:
        return "" if self.past is None else seen_text(self.past.seen(loss), self.past.years)
