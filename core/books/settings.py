"""The settings of a book."""

import datetime
import math
from typing import Annotated, Any, Literal

from msgspec import Struct

from core.base.errors import InputError
from core.base.links import LinkedSettings
from core.base.notices import Remedy
from core.base.settings import Setting
from core.books.roles import ROLES
from core.data.roles import check_roles

FREQUENCIES = (1, 2, 3, 4, 6, 12)
LONGEST_TERM = 100
UNITS = (("fraction", "Fractions"), ("percent", "Percent"), ("bp", "Basis points"))


class Position(Struct, frozen=True, forbid_unknown_fields=True):
    """A typed row. A `maturity` is a date, or a number of years."""

    name: str | None = None
    desk: str | None = None
    type: str | None = None
    factor: str | None = None
    quantity: float | None = None
    amount: float | None = None
    currency: str | None = None
    strike: float | None = None
    maturity: datetime.date | float | None = None
    volatility: float | None = None
    volatility_factor: str | None = None
    rate: float | None = None
    dividend: float | None = None
    curve: str | None = None
    coupon: float | None = None
    frequency: float | None = None
    delta: float | None = None
    gamma: float | None = None


class ExchangeRate(Struct, frozen=True, forbid_unknown_fields=True):
    """`per_base` counts units of the currency for one of the book's, or for one of `against`."""

    variable: str
    quote: Literal["per_base", "in_base"]
    against: str | None = None


class Curve(Struct, frozen=True, forbid_unknown_fields=True):
    """`tenors` has the years of each variable. `frequency` counts the yearly coupons behind par yields."""

    tenors: dict[str, float]
    unit: Literal["fraction", "percent", "bp"] = "fraction"
    rates: Literal["zero", "par"] = "zero"
    frequency: int = 1

    @property
    def variables(self) -> list[str]:
        return sorted(self.tenors, key=self.tenors.__getitem__)


class BookSettings(LinkedSettings, frozen=True):
    data: Annotated[str | None, Setting("Positions", "A dataset with one row for each position.", role="dataset")] = (
        None
    )
    positions: Annotated[tuple[Position, ...], Setting("Typed positions", "They join those of the dataset.")] = ()
    market: Annotated[
        str | None, Setting("Market data", "Prices, exchange rates, yields and volatilities by date.", role="dataset")
    ] = None
    as_of: Annotated[
        datetime.date | None, Setting("Valuation date", "The last row on or before it. If left out, the last row.")
    ] = None
    currency: Annotated[str, Setting("Currency", "The currency of all results, such as EUR.")] = ""
    columns: Annotated[
        dict[str, str], Setting("Columns", "Which column of the positions holds what.", by_role=True)
    ] = {}
    column_units: Annotated[
        dict[str, str], Setting("Units of columns", "For coupons, rates and volatilities.", by_role=True)
    ] = {}
    types: Annotated[dict[str, str], Setting("Types", "The type that each of the file's own words stands for.")] = {}
    series: Annotated[
        dict[str, str], Setting("Series", "The variable of each ticker that has another name there.")
    ] = {}
    fx: Annotated[dict[str, ExchangeRate], Setting("Exchange rates", "The variable of each other currency.")] = {}
    curves: Annotated[dict[str, Curve], Setting("Curves", "The yields that discount bonds.")] = {}
    units: Annotated[
        dict[str, str], Setting("Units of volatilities", "How each implied volatility is quoted.", choices=UNITS)
    ] = {}
    proxies: Annotated[
        dict[str, str], Setting("Proxies", "The variable whose moves stand in where a factor has no value.")
    ] = {}
    exclude: Annotated[
        tuple[str | int, ...], Setting("Left out", "Positions by name or by row. Every result lists them.")
    ] = ()
    limits: Annotated[
        dict[str, float],
        Setting("Limits", "The limit on each desk's VaR at the highest level.", 1e-9, 1e18, stage="evaluate"),
    ] = {}

    def check(self) -> None:
        check_roles(ROLES, self.columns, self.column_units)
        for name, curve in self.curves.items():
            years = list(curve.tenors.values())
            if not years or not all(0 < each <= LONGEST_TERM for each in years):
                raise InputError(f"curves.{name} needs tenors, in years above 0 and up to {LONGEST_TERM}.")
            if len(set(years)) < len(years):
                raise InputError(f"curves.{name} has the tenor {max(years, key=years.count):g} twice.")
            if curve.frequency not in FREQUENCIES:
                raise InputError(f"curves.{name}: frequency must be one of {', '.join(map(str, FREQUENCIES))}.")
        for code, rate in self.fx.items():
            if rate.against not in (None, self.currency) and self.fx.get(rate.against or "", rate).against:
                raise InputError(f"fx.{code} is quoted against {rate.against}, which needs a direct rate of its own.")
        for number, position in enumerate(self.positions, 1):
            if any(isinstance(cell, float) and not math.isfinite(cell) for cell in _cells(position)):
                raise InputError(f"positions: row {number} has a number that is not finite.")

    def remedy(self, label: str, key: str, more: dict[str, Any]) -> Remedy:
        """One that adds to the table of settings called `key`."""
        return Remedy(label, {key: self.written()[key] | more}, "book")


def _cells(position: Position) -> list[object]:
    return [getattr(position, key) for key in position.__struct_fields__]
