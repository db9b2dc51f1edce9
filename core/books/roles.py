"""The roles that the columns of a position file can play."""

import re
from collections.abc import Mapping

from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.data.roles import Role, propose_roles
from core.data.table import ColumnKind, folded
from core.data.units import PERIODS, SHARES

_LABEL: tuple[ColumnKind, ...] = ("text", "number")
SHORT, LONG = ("short", "sell", "sold", "s", "written"), ("", "long", "buy", "bought", "l", "b")
_QUANTITY = re.compile(r"\b(qty|quantity|shares)\b(?! outstanding)|^(net |current |open )?position( size)?$")
_ANY: tuple[ColumnKind, ...] = ("text", "number", "date")


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


TEXT = _names("name, desk, subdesk, type, right, style, side, factor, underlying, currency, volatility_factor, curve")
"""The roles whose cells are words."""
ROLES = (
    Role("type", "Type", "Linear, cash, call, put, bond or sensitivity. Left empty, linear.", ("text",),
         _names("instrument type, security type, product type, asset type, product, asset class, kind")),
    Role("factor", "Ticker", "The series of the price, or of an option's underlying.", _LABEL,
         _names("ticker, symbol, risk factor, variable, ric, bloomberg, bbg ticker, underlying, isin")),
    Role("underlying", "Underlying", "Where it is filled in, it takes the place of the ticker.", _LABEL,
         _names("underlying ticker, underlier")),
    Role("name", "Name", "What results call the position.", _LABEL,
         _names("position name, description, security name, security, instrument, position id, trade id, id")),
    Role("desk", "Desk", "A path such as Equities / Tech.", _LABEL, _names("trading desk, business, portfolio, book")),
    Role("subdesk", "Sub-desk", "A level below the desk.", _LABEL, _names("book, strategy, portfolio")),
    Role("quantity", "Quantity", "Units held, or a bond's face value. Negative is short.", _LABEL,
         _names("qty, shares, units, contracts, lots, holding, net quantity, stück, anzahl")),
    Role("face", "Face value", "Of bonds and cash, where the file has a column of its own for it.", _LABEL,
         _names("face value, nominal, par, par value, principal, notional")),
    Role("amount", "Amount", "The value on the valuation date, in the position's own currency.", _LABEL,
         _names("market value, mv, value, exposure")),
    Role("side", "Side", "Long or short, where quantities have no sign.", ("text",),
         _names("long/short, buy/sell, direction, l/s, b/s")),
    Role("multiplier", "Multiplier", "Units of the underlying in one contract.", _LABEL,
         _names("contract size, contract multiplier, lot size")),
    Role("currency", "Currency", "The position's own. Left empty, the book's.", ("text",),
         _names("ccy, curr, crncy, local currency, trade currency, währung, devise")),
    Role("right", "Call or put", "Where the type only says that it is an option.", ("text",),
         _names("put/call, call/put, option type, c/p, p/c")),
    Role("style", "Exercise", "Only European options are priced.", ("text",),
         _names("exercise style, exercise, exercise type, option style")),
    Role("strike", "Strike", "Of an option, in its own currency.", _LABEL, _names("strike price, exercise price")),
    Role("maturity", "Maturity", "A date, or the time left.", _ANY,
         _names("maturity date, expiry, expiry date, expiration, expiration date, fälligkeit"), PERIODS),
    Role("volatility", "Volatility", "An option's implied volatility, held fixed.", _LABEL,
         _names("implied volatility, implied vol, vol, iv"), SHARES, 0.02),
    Role("volatility_factor", "Volatility series", "The series of an option's implied volatility.", ("text",),
         _names("vol factor, volatility series, vol series, vol index")),
    Role("rate", "Rate", "An option's interest rate, compounded continuously.", _LABEL,
         _names("risk free rate, interest rate"), SHARES, 0.001),
    Role("dividend", "Dividend", "An option's dividend yield, or foreign interest rate.", _LABEL,
         _names("dividend yield, div yield"), SHARES, 0.001),
    Role("curve", "Curve", "What discounts a bond. Left empty, the curve named like its currency.", ("text",),
         _names("discount curve, yield curve")),
    Role("coupon", "Coupon", "A bond's yearly coupon rate.", _LABEL, _names("coupon rate, cpn, kupon"), SHARES, 0.002),
    Role("frequency", "Frequency", "A bond's coupons in a year. Left empty, 1.", _LABEL,
         _names("coupon frequency, freq, cpn freq, payment frequency")),
    Role("delta", "Delta", "A sensitivity's gain for a move of 1.", _LABEL),
    Role("gamma", "Gamma", "A sensitivity's second derivative in the move.", _LABEL),
    Role("date", "Date", "The day of the positions, which is checked against the valuation date.", ("date",),
         _names("as of, as of date, position date, valuation date, report date, cob, cob date, business date")),
)  # fmt: skip


def found_columns(kinds: Mapping[str, ColumnKind], chosen: Mapping[str, str]) -> dict[str, str]:
    """The `chosen` columns, and for the other roles those whose names give them away. "" chooses none."""
    free = {name: kind for name, kind in kinds.items() if name not in chosen.values()}
    found = propose_roles([role for role in ROLES if role.key not in chosen], free) | dict(chosen)
    return {role: name for role, name in found.items() if name}


def columns_of(dataset: Dataset, chosen: Mapping[str, str]) -> dict[str, str]:
    """As `found_columns`, and by what they hold: a side that was overlooked would turn every sale into a purchase."""
    found = found_columns(kinds_of(dataset), chosen)
    free = [c for table in named_tables(dataset.files) for c in table.columns if c.name not in found.values()]
    words = {c.name: {label.strip().casefold() for label in c.labels} for c in free if 0 < len(c.labels) <= 12}
    likely = {
        "side": [name for name, own in words.items() if own <= {*SHORT, *LONG} and (own & set(SHORT)) and own != {"s"}],
        "right": [name for name, own in words.items() if own <= {"call", "put", "c", "p"} and own - {"c", "p"}],
        "style": [name for name, own in words.items() if own <= {"american", "european", "bermudan"}],
        "quantity": [c.name for c in free if c.kind == "number" and _QUANTITY.search(folded(c.name))],
    }
    return {role: names[0] for role, names in likely.items() if len(names) == 1 and role not in chosen} | found


def kinds_of(dataset: Dataset) -> dict[str, ColumnKind]:
    """Cheap: it touches no values."""
    return {column.name: column.kind for table in named_tables(dataset.files) for column in table.columns}


def looks_like_positions(dataset: Dataset) -> bool:
    roles = columns_of(dataset, {}).keys()
    return bool(roles & {"factor", "curve", "coupon"} and roles & {"quantity", "face", "amount", "delta"})


def market_datasets(datasets: Mapping[str, Dataset]) -> dict[str, Dataset]:
    """Those that could be a book's market data."""
    dated = {name: each for name, each in datasets.items() if all(file.table.dates is not None for file in each.files)}
    return {name: each for name, each in dated.items() if each.variables() and not looks_like_positions(each)}
