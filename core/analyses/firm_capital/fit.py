"""Bring every risk to one year and one currency."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from core.analyses.firm_capital.settings import SOURCES, FirmSettings, RiskSource
from core.analyses.firm_capital.sources import Source, source_of
from core.base.errors import InputError, located
from core.base.formatting import listed, number
from core.base.notices import Notice, Refusal, Remedy, warning
from core.firm.curves import LossCurve
from core.firm.periods import sum_of_periods
from core.study.context import Context

_A_YEAR = 0.06
"""A horizon within this share of a year is one, since years have from 250 to 262 trading days."""


@dataclass(frozen=True, eq=False)
class AlignedRisk:
    """`curve` is its loss in a year, in the currency of the total, which one unit of its own buys `rate` of."""

    name: str
    settings: RiskSource
    source: Source
    currency: str
    rate: float
    curve: LossCurve

    @property
    def size(self) -> float:
        """What its source's losses are multiplied by for a reason other than time."""
        annual = self.settings.periods or abs(self.source.years - 1.0) <= _A_YEAR
        return self.rate * ((self.settings.scale or 1.0) if annual else 1.0)


@dataclass(frozen=True, eq=False)
class Firm:
    risks: list[AlignedRisk]
    currency: str
    notices: tuple[Notice, ...]

    @property
    def names(self) -> list[str]:
        return [risk.name for risk in self.risks]

    @property
    def curves(self) -> list[LossCurve]:
        return [risk.curve for risk in self.risks]

    @property
    def expected_loss(self) -> float:
        return sum(curve.mean for curve in self.curves)

    def label(self, what: str) -> str:
        return f"{what} in {self.currency}" if self.currency else what


def align(settings: FirmSettings, context: Context) -> Firm:
    if not settings.risks:
        raise InputError(
            "Add the risks that make up the firm: analyses of this study, typed risks or simulated losses."
        )
    sources, notices = {}, list(_counted_twice(settings))
    for name, progress in context.progress.part(0.0, 0.8).each(list(settings.risks)):
        with located(name):
            sources[name] = source_of(name, settings, replace(context, progress=progress))
            notices += [each.led_by(f"{name}: ") for each in _horizon_notices(name, sources[name], settings)]
        notices += [each.led_by(f"{name}: ") for each in sources[name].notices]
    own = {name: _currency_of(name, settings.risks[name], source) for name, source in sources.items()}
    currency, rates = _rates(settings, own)
    if currency and (unnamed := [name for name, each in own.items() if not each and sources[name].sort != "typed"]):
        text = f"No currency is named for {listed(unnamed)}, so the amounts are added up as {currency}."
        risks_said = {name: settings.risks[name].changed(currency=currency) for name in unnamed}
        written = settings.changed(risks=settings.risks | risks_said).written()["risks"]
        confirm = Remedy(f"They are in {currency}", {"risks": written})
        notices.insert(0, warning("assumed_currency", text, confirm))
    risks = []
    for name, progress in context.progress.part(0.8, 1.0).each(list(sources)):
        risk, rate = settings.risks[name], rates.get(own[name], 1.0)
        curve = sum_of_periods(sources[name].curve, risk.periods or 1, progress).scaled(rate * (risk.scale or 1.0))
        risks.append(AlignedRisk(name, risk, sources[name], own[name] or currency, rate, curve))
    return Firm(risks, currency, tuple(notices))


def _counted_twice(settings: FirmSettings) -> Iterator[Notice]:
    def origin(risk: RiskSource) -> tuple[str | None, ...]:
        return risk.analysis, risk.portfolio, risk.data, risk.variable

    for repeated, count in Counter(map(origin, settings.risks.values())).items():
        if count > 1 and any(repeated):
            names = [name for name, risk in settings.risks.items() if origin(risk) == repeated]
            yield warning("counted_twice", f"{listed(names)} have the same source, so that risk counts {count} times.")


def _horizon_notices(name: str, source: Source, settings: FirmSettings) -> Iterator[Notice]:
    risk, known = settings.risks[name], math.isfinite(source.years)
    in_a_year = 1.0 / source.years if known else 250.0 / int("".join(filter(str.isdigit, source.horizon)) or 1)
    offers = [Remedy(f"Multiply by √{in_a_year:.4g}", settings.with_risk(name, periods=None, scale=in_a_year**0.5))]
    if in_a_year >= 1.5:
        periods = round(in_a_year)
        offers.insert(0, Remedy(f"Add up {periods} periods", settings.with_risk(name, periods=periods, scale=None)))
    if risk.periods is None and risk.scale is None and not abs(source.years - 1.0) <= _A_YEAR:
        raise Refusal(
            f"Its horizon is {source.horizon}, and capital is for a year. Give the number of independent periods in a "
            "year (periods), or a factor (scale).",
            *offers,
        )
    periods, scale = risk.periods or 1, risk.scale or 1.0
    if source.sort not in SOURCES.values() or (abs(source.years - 1.0) <= _A_YEAR and periods == 1):
        return
    # Beside periods, a factor under 1 is a unit or a share. Any other stands for the root of time.
    covered = source.years * periods * (scale**2 if periods == 1 or scale > 1 else 1.0)
    steps = " and ".join(
        [f"{periods:,} periods"] * bool(risk.periods) + [f"a factor of {scale:.4g}"] * bool(risk.scale)
    )
    if known and abs(covered - 1.0) > (2 if risk.scale else 1) * _A_YEAR:
        text = f"With {steps}, {source.horizon} stands for {number(covered, 2)} years, and the other risks are for one."
        yield warning("mixed_horizons", text, *offers)
    elif not known and periods > 1 and scale > 1:
        yield warning("mixed_horizons", f"It has both {steps}, so its horizon may be extended twice.", *offers)


def _currency_of(name: str, risk: RiskSource, source: Source) -> str:
    given, own = (risk.currency or "").strip().upper(), source.currency.strip().upper()
    if given and own and given != own:
        raise InputError(f"{name}: its source is in {own}, not {given}. Clear the risk's currency.")
    return given or own


def _rates(settings: FirmSettings, own: dict[str, str]) -> tuple[str, dict[str, float]]:
    """With no currency set, the total is in the commonest one that has no rate."""
    rates = {key.strip().upper(): rate for key, rate in settings.fx_rates.items()}
    used = [each for each, _ in Counter(filter(None, own.values())).most_common()]
    currency = settings.currency.strip().upper() or next((each for each in used if rates.get(each, 1.0) == 1.0), "")
    if used and not currency:
        raise InputError("Give the currency of the total (currency), in which the exchange rates are.")
    if rates.get(currency, 1.0) != 1.0:
        raise InputError(f"The total is in {currency}, so the rate of {currency} must be 1.")
    for other in (each for each in used if each != currency and each not in rates):
        names = listed([name for name, each in own.items() if each == other])
        raise InputError(
            f"The currencies differ: {other} for {names}, and {currency} for the total. "
            f"Give what one {other} is worth in {currency}, under Exchange rates (fx_rates)."
        )
    return currency, rates
