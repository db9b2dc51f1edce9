"""What a book needs of its market data, and how each need is met. It is listed even while the book is refused."""

from typing import Any

import numpy as np

from core.base.formatting import counted, number
from core.base.result import Column, Table
from core.books.matching import Variables, book_currency, curve_names, rate_sentence
from core.books.rows import Rows
from core.books.settings import UNITS, BookSettings
from core.books.tidying import currency_code
from core.data.dataset import Dataset
from core.data.spelling import SUBUNITS

NEEDS = (
    Column("key", "Key", "text", hidden=True),
    Column("need", "The book needs", "text", "The kind of market data that the positions need."),
    Column("name", "Called", "text", "Its name in the position file."),
    Column("positions", "Positions", "count", "The number of positions that need it."),
    Column("state", "State", "text", "Whether it has been matched to the market data.", graded=True),
    Column("reading", "Read as", "text", "The series that is used, and how it is read."),
    Column("variable", "Series", "text", hidden=True),
    Column("level", "Level", hidden=True),
)
TICKER, VOLATILITY, CURRENCY, CURVE = "Price", "Volatility", "Exchange rate", "Curve"


def survey(rows: Rows, dataset: Dataset, settings: BookSettings) -> tuple[Table, str]:
    """The needs, with those that are not met first; and the book's currency."""
    variables = Variables(dataset.table, np.datetime64(settings.as_of) if settings.as_of else None)
    base, rates = book_currency(rows, settings), {currency_code(code): rate for code, rate in settings.fx.items()}

    def series(name: str, need: str) -> dict[str, Any]:
        found = variables.find(settings.series.get(name, name))
        unit = "%" * (need == VOLATILITY and settings.units.get(found) == "percent")
        proxy = f", with {settings.proxies[found]} as its proxy" if found in settings.proxies else ""
        return {"variable": found, "reading": found and f"{found}, at {number(variables.last(found), 5)}{unit}{proxy}"}

    def exchange(code: str, _: str) -> dict[str, Any]:
        if code not in rates or not (found := variables.find(rates[code].variable)):
            return {}
        level = variables.last(found)
        return {
            "variable": found,
            "level": level,
            "reading": f"{rate_sentence(code, base, rates[code], level)}, from {found}",
        }

    def curve(name: str, _: str) -> dict[str, Any]:
        own = settings.curves.get(name)
        if own is None or not all(map(variables.find, own.tenors)):
            return {}
        count = counted(len(own.tenors), "par yield" if own.rates == "par" else "zero rate")
        return {
            "reading": f"{count} from {own.variables[0]} to {own.variables[-1]}, in {dict(UNITS)[own.unit].lower()}"
        }

    codes = np.array([SUBUNITS.get(code, code) for code in rows["currency"].tolist()])
    curves = curve_names(rows.changed(currency=np.where(codes == "", base, rows["currency"])))
    found = [
        {"key": f"{need} {name}", "need": need, "name": name, "positions": count, **read(name, need)}
        for need, cells, read in (
            (CURRENCY, codes[codes != base], exchange),
            (CURVE, curves, curve),
            (VOLATILITY, rows["volatility_factor"], series),
            (TICKER, rows["factor"], series),
        )
        for name, count in zip(
            *(each.tolist() for each in np.unique(cells[cells != ""], return_counts=True)), strict=True
        )
    ]
    stated = [row | {"state": "matched" if row.get("reading") else "unmatched"} for row in found]
    return Table.from_rows("Market data", NEEDS, sorted(stated, key=lambda row: row["state"] == "matched")), base
