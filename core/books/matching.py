"""Find the variables that a book's tickers, currencies and curves stand for, and propose those that are missing."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import unknown
from core.base.formatting import listed, number
from core.base.notices import Remedy, warning
from core.books.revaluation import Conversion
from core.books.rows import Findings, Rows
from core.books.settings import BookSettings, Curve, ExchangeRate
from core.books.tidying import currency_code
from core.data.spelling import CURRENCY, SUBUNITS
from core.data.table import DataTable, folded
from core.data.units import named_years

TICKERS = ("factor", "volatility_factor")
_VENDOR_WORDS = {"equity", "index", "comdty", "curncy", "close", "adj", "price", "px", "last"}


class Variables:
    """The number columns of the market data. Letter case and stray spaces in a name do not count."""

    def __init__(self, table: DataTable, until: np.datetime64 | None = None) -> None:
        self.table, self.names = table, table.names("number")
        self._spellings = {folded(name): name for name in self.names} | {name: name for name in self.names}
        self._end = len(table) if until is None or table.dates is None else int(np.searchsorted(table.dates, until + 1))

    def find(self, name: str) -> str:
        """Empty if there is none."""
        return self._spellings.get(name) or self._spellings.get(folded(name), "")

    def known(self, name: str) -> Array:
        """Its values up to the valuation date, without the gaps."""
        values = self.table[name].values[: self._end]
        return np.asarray(values[np.isfinite(values)])

    def last(self, name: str) -> float:
        return float(known[-1]) if len(known := self.known(name)) else np.nan


@dataclass(frozen=True, eq=False)
class Matched:
    """Rows and curves whose names are those of the market data, and the conversion of each currency."""

    rows: Rows
    currency: str
    conversions: dict[str, Conversion]
    curves: dict[str, Curve]

    def factors(self) -> set[str]:
        tenors = (name for curve in self.rows.distinct("curve") for name in self.curves[curve].tenors)
        rates = (name for each in self.conversions.values() for name, _ in each.legs)
        return {*(name for role in TICKERS for name in self.rows.distinct(role)), *tenors, *rates}

    def needing(self, factors: Sequence[str]) -> Array:
        """The rows whose value reads any of these."""
        codes = [code for code, each in self.conversions.items() if any(name in factors for name, _ in each.legs)]
        curves = [name for name, curve in self.curves.items() if curve.tenors.keys() & set(factors)]
        wanted = {"currency": codes, "curve": curves, **dict.fromkeys(TICKERS, factors)}
        return np.asarray(
            np.any([np.isin(self.rows[role], np.array(each, str)) for role, each in wanted.items()], axis=0)
        )


def match(rows: Rows, variables: Variables, findings: Findings) -> Matched:
    rows = _with_series(rows, variables, findings)
    currency = book_currency(rows, findings.settings)
    if not currency and rows.given("currency").any():
        offers = [Remedy(f"Report in {code}", {"currency": code}, "book") for code in currencies_held(rows)[:4]]
        findings.refuse(f"The positions are in {listed(currencies_held(rows))}. Choose the book's currency.", *offers)
        return Matched(rows, "", {}, {})
    if (blank := ~rows.given("currency")).any() and set(rows.distinct("currency")) - {currency}:
        findings.notices.append(
            warning("no_currency", f"No currency is given in {rows.cite(blank)}, so it is {currency}.")
        )
    rows = rows.changed(currency=np.where(blank, currency, rows["currency"]))
    codes = np.unique(rows["currency"]).tolist()
    conversions = {code: _conversion(code, currency, rows, variables, findings) for code in codes}
    rows = rows.changed(curve=curve_names(rows))
    return Matched(rows, currency, conversions, _curves(rows, variables, findings))


def currencies_held(rows: Rows) -> list[str]:
    return list(dict.fromkeys(SUBUNITS.get(code, code) for code in rows.distinct("currency")))


def book_currency(rows: Rows, settings: BookSettings) -> str:
    """The one that is set, or else the only one of the positions. Empty if there is neither."""
    held = [code for code in currencies_held(rows) if code not in settings.fx]
    return currency_code(settings.currency) or (held[0] if len(held) == 1 else "")


def curve_names(rows: Rows) -> Array:
    return np.where((rows["type"] == "bond") & ~rows.given("curve"), rows["currency"], rows["curve"])


def _stem(name: str) -> str:
    """What vendors agree on in "AAPL US Equity", "AAPL.O", "NASDAQ:AAPL" and "AAPL Close"."""
    words = [word for word in re.split(r"[ _.]+", name.rpartition(":")[2].casefold().lstrip("^.")) if word]
    return next((word for word in words if word not in _VENDOR_WORDS), "")


def proposed_series(tickers: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """For each ticker that shares its stem with just one variable, and with no other ticker, that variable."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(_stem(name), []).append(name)
    stems = Counter(map(_stem, tickers))
    return {each: found[0] for each in tickers if len(found := alike.get(_stem(each), [])) == stems[_stem(each)] == 1}


def _with_series(rows: Rows, variables: Variables, findings: Findings) -> Rows:
    settings, cells, lost = findings.settings, {}, np.zeros(len(rows), bool)
    tickers: list[str] = []
    for role in TICKERS:
        distinct, codes = np.unique(rows[role], return_inverse=True)
        found = np.array([name and variables.find(settings.series.get(name, name)) for name in distinct.tolist()], str)
        cells[role] = found[codes]
        lost |= rows.given(role) & (cells[role] == "")
        tickers += distinct[(found == "") & (distinct != "")].tolist()
    if tickers:
        pairs = proposed_series(tickers, variables.names)
        said = [f"{name} for {ticker}" for ticker, name in pairs.items()]
        label = f"Use {said[0]}" if len(said) == 1 else "Use these series"
        wanted = [settings.series.get(ticker, ticker) for ticker in tickers]
        near = str(unknown("", wanted[0], variables.names)).partition(" Did you mean ")[2]
        text = f"The market data has no series for {listed(wanted)}, in {{rows}}."
        text += f" Did you mean {near}" if near and not pairs else ""
        text += f" Check that these are the same, on the same exchange: {listed(said, 12)}." * (len(said) > 1)
        findings.refuse_rows(rows, lost, text, *[settings.remedy(label, "series", pairs)] * bool(pairs))
    cash = (rows["type"] == "cash") & rows.given("ticker")
    shares = [name for name in np.unique(rows["ticker"][cash]).tolist() if not CURRENCY.search(name.upper())]
    shares = [name for name in shares if variables.find(name) or proposed_series([name], variables.names)]
    doubtful = cash & np.isin(rows["ticker"], np.array(shares, str)) & (rows["ticker"] != rows["currency"])
    offer = settings.remedy(
        "Treat as linear", "types", dict.fromkeys(np.unique(rows["word"][doubtful]).tolist(), "linear")
    )
    findings.refuse_rows(rows, doubtful, "The type is cash in {rows}, but the ticker is that of a price.", offer)
    return rows.changed(**cells)


def rate_sentence(code: str, base: str, rate: ExchangeRate, level: float) -> str:
    """Such as "1 EUR = 1.04 USD"."""
    one, many = (rate.against or base, code)[:: 1 if rate.quote == "per_base" else -1]
    return f"1 {one} = {number(level, 5)} {many}"


def _named_rates(code: str, base: str, settings: BookSettings, variables: Variables) -> Iterator[ExchangeRate]:
    """Those that the names of the variables suggest. A pair's name gives the direction, and a bare code does not."""
    for name in variables.names:
        letters = re.sub(r"[^A-Z]", "", name.upper())
        others = [each for each in dict.fromkeys([base, *settings.fx]) if each != code]
        for other in (each for each in others if each == base or not settings.fx[each].against):
            if other + code in letters or code + other in letters:
                first = other + code in letters or f"{code}PER{other}" in letters
                yield ExchangeRate(name, "per_base" if first else "in_base", None if other == base else other)
                break
        else:
            if code in re.split(r"[^A-Z]+", name.upper()) and not named_years(name):
                yield from (ExchangeRate(name, "per_base"), ExchangeRate(name, "in_base"))


def _conversion(code: str, base: str, rows: Rows, variables: Variables, findings: Findings) -> Conversion:
    settings, whole = findings.settings, SUBUNITS.get(code, code)
    rates = {currency_code(key): rate for key, rate in settings.fx.items()}
    unit, legs, now = 0.01 if code in SUBUNITS else 1.0, [], whole
    while now != base:
        rate = rates.pop(now, None)
        if rate is None or not variables.find(rate.variable):
            offers = [
                settings.remedy(
                    rate_sentence(now, base, each, variables.last(each.variable)), "fx", {now: _written(each)}
                )
                for each in _named_rates(now, base, settings, variables)
                if variables.last(each.variable) > 0
            ]
            lack = f"The market data has no series {rate.variable} for" if rate else "Choose the exchange rate (fx) of"
            findings.refuse_rows(
                rows, rows["currency"] == code, f"{lack} {now}, the currency of {{rows}}.", *offers[:4]
            )
            break
        legs.append((variables.find(rate.variable), -1 if rate.quote == "per_base" else 1))
        now = currency_code(rate.against or base)
    return Conversion(unit, tuple(legs))


def _written(rate: ExchangeRate) -> dict[str, str]:
    return {"variable": rate.variable, "quote": rate.quote} | ({"against": rate.against} if rate.against else {})


def tenor_in(name: str) -> float | None:
    """The years that a variable's name gives, as in "EUR 10Y", "3M", "Y2" or "DGS10"."""
    if years := named_years(name):
        return years
    found = re.search(r"(?:(?<![a-z])y|dgs)[ _]?(\d{1,2})$", name.casefold())
    return float(found[1]) or None if found else None


def proposed_tenors(curve: str, names: Sequence[str]) -> list[dict[str, float]]:
    """Sets of variables that differ only in their tenor. Those that name the curve come first."""
    families: dict[str, dict[str, float]] = {}
    for name in names:
        if years := tenor_in(name):
            family = families.setdefault(re.sub(r"[\d.,]+ ?[a-z]*|[\W_]", "", name.casefold()), {})
            family |= {} if years in family.values() else {name: years}
    return [families[key] for key in sorted(families, key=lambda key: curve.casefold() not in key)]


def proposed_unit(names: Sequence[str], variables: Variables) -> str:
    """Of yields: few have been above 25% as fractions, or above 25 in percent."""
    largest = max(np.abs(variables.known(name)).max(initial=0.0) for name in names)
    return "fraction" if largest < 0.25 else "percent" if largest < 40 else "bp"


def _curves(rows: Rows, variables: Variables, findings: Findings) -> dict[str, Curve]:
    settings, curves = findings.settings, {}
    findings.refuse_rows(rows, (rows["type"] == "bond") & ~rows.given("curve"), "No curve is named in {rows}.")
    for name, curve in settings.curves.items():
        if lost := [each for each in curve.tenors if not variables.find(each)]:
            text = f"The market data has no series {listed(lost)} for the curve {name} of {{rows}}."
            findings.refuse_rows(rows, rows["curve"] == name, text)
        else:
            tenors = {variables.find(each): years for each, years in curve.tenors.items()}
            curves[name] = Curve(tenors, curve.unit, curve.rates, curve.frequency)
    for name in [each for each in rows.distinct("curve") if each not in settings.curves][:10]:
        offers = [
            settings.remedy(
                f"Use {' to '.join(dict.fromkeys(Curve(tenors).variables[:: max(len(tenors) - 1, 1)]))} as {words}",
                "curves", {name: {"tenors": tenors, "unit": proposed_unit(list(tenors), variables), "rates": rates}},
            )
            for tenors in proposed_tenors(name, variables.names)[:2]
            for rates, words in (("zero", "zero rates"), ("par", "par yields"))
        ]  # fmt: skip
        findings.refuse_rows(
            rows,
            rows["curve"] == name,
            f"Choose the yields (curves) of the curve {name}, which is needed for {{rows}}.",
            *offers,
        )
    return curves
