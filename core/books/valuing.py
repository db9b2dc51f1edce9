"""Value matched rows in a market, and check each against the prices and the date."""

from collections import Counter

import numpy as np

from core.base.arrays import Array
from core.base.formatting import listed, number
from core.base.notices import Notice, Remedy, warning
from core.books.instruments import INSTRUMENTS, years_left
from core.books.market import Market
from core.books.matching import Matched
from core.books.revaluation import ValuedBook
from core.books.rows import Findings, Rows, each_cell
from core.books.settings import LONGEST_TERM
from core.data.table import date_text

# By what factor a value may differ from the file's, which has accrued interest, spreads and volatilities of its own.
_FROM_FILE = {"bond": 1.25, "call": 3.0, "put": 3.0}
_USUALLY = 1.05


def valued_in(market: Market, matched: Matched, findings: Findings, keep_expired: bool = False) -> ValuedBook:
    rows = matched.rows
    matures = np.isin(rows["type"], [each.key for each in INSTRUMENTS if "maturity" in each.roles()])
    years, day = years_left(rows, market), "" if market.date is None else date_text(market.date)
    text = "The market data has no dates, so the time to the maturity of {rows} is unknown."
    findings.refuse_rows(rows, matures & np.isnan(years), text)
    if not keep_expired:
        findings.refuse_rows(
            rows, matures & (years <= 0), f"The maturity of {{rows}} is not after the valuation date {day}."
        )
    findings.refuse_rows(
        rows, matures & (years > LONGEST_TERM), f"The maturity of {{rows}} is over {LONGEST_TERM} years away."
    )
    price = np.append(market.levels, np.nan)[market.places(rows["factor"])]
    by_amount = (rows["type"] == "linear") & ~rows.given("quantity")
    findings.refuse_rows(
        rows, (by_amount | rows.given("strike")) & (price <= 0), "The price is not above 0 for {rows}."
    )
    rates = [name for each in matched.conversions.values() for name, _ in each.legs]
    void = [
        name for name in (*rates, *rows.distinct("volatility_factor")) if market.levels[market.places([name])[0]] <= 0
    ]
    findings.refuse_rows(rows, matched.needing(void), f"{listed(void)} is not above 0 on {day}, for {{rows}}.")
    named = np.where(rows["amount_in"] == "BASE", matched.currency, rows["amount_in"])
    foreign = rows.given("amount") & ~rows.given("quantity") & (named != "") & (named != rows["currency"])
    text = "The column of amounts names another currency than that of {rows}. An amount is in the position's own."
    findings.refuse_rows(rows, foreign, text)
    _check_dates(rows, market, findings)
    findings.stop_at_faults()
    valued = ValuedBook(rows, market, matched.conversions, matched.currency)
    findings.refuse_rows(
        rows, ~(np.abs(valued.values) < 1e100), "The value of {rows} cannot be computed from its terms."
    )
    findings.stop_at_faults()
    findings.notices += _price_notices(valued, price)
    return valued


def _check_dates(rows: Rows, market: Market, findings: Findings) -> None:
    """Several dates may be those of trades, or those of several books in one file."""
    days = np.unique(rows["date"][~np.isnat(rows["date"]) & ~rows["trade"]])
    if len(days) > 1:
        text = f"The positions have {len(days):,} dates. If the file holds the books of several days, all are added up."
        offer = findings.settings.remedy("They are trade dates", "columns", {"date": ""})
        if 2 * max(len(days), len(rows.distinct("name")) - 1) <= len(rows) and len(days) <= len(rows.distinct("name")):
            findings.refuse(text.replace("are added", "would be added"), offer)
        else:
            findings.notices.append(warning("several_dates", text, offer))
    elif len(days) and market.date is not None and days[0] != market.date:
        offer = Remedy(f"Value on {days[0]}", {"as_of": str(days[0])}, "book")
        text = f"The positions are of {days[0]}, but are valued on {date_text(market.date)}."
        findings.notices.append(warning("other_date", text, offer))


def _price_notices(valued: ValuedBook, price: Array) -> list[Notice]:
    """A quote in pence, a contract size or a wrong series shows as a price that the file itself contradicts."""
    rows, notices = valued.rows, []
    priced = rows.given("quantity") & rows.given("factor")
    pairs = set(zip(rows["factor"][priced].tolist(), rows["currency"][priced].tolist(), strict=True))
    if twice := sorted(name for name, count in Counter(name for name, _ in pairs).items() if count > 1):
        text = f"A series is quoted in one currency, but {listed(twice, 3)} is held in several"
        notices.append(warning("two_currencies", f"{text}: {rows.cite(priced & np.isin(rows['factor'], twice))}."))
    if (apart := _apart(valued)).any():
        text = (
            f"The value is far from the file's own amount in {rows.cite(apart)}: {number(valued.values[apart][0])} "
            f"{valued.currency} against {number(rows['stated'][apart][0])}. Check the side, size and units."
        )
        notices.append(warning("amount_differs", text))
    if (far := (rows["strike"] > 10 * price) | (rows["strike"] < price / 10)).any():
        text = f"The strike is over ten times from the price in {rows.cite(far)}. Check the unit, and any split."
        notices.append(warning("far_strike", text))
    return notices


def _apart(valued: ValuedBook) -> Array:
    """The file's amount may be in the position's currency, in its whole units, or in the book's."""
    rows, market = valued.rows, valued.market
    compared = rows.given("quantity") & (np.nan_to_num(rows["stated"]) != 0)
    if not compared.any():
        return np.asarray(compared)
    rates = {
        code: np.prod([market.levels[market.places([name])[0]] ** power for name, power in each.legs])
        for code, each in valued.conversions.items()
    }
    whole = valued.values / each_cell(rows["currency"], rates.__getitem__, float)
    own = whole / each_cell(rows["currency"], lambda code: valued.conversions[code].unit, float)
    allowed = each_cell(rows["type"], lambda key: _FROM_FILE.get(key, _USUALLY), float)
    ratios = np.array([own, whole, valued.values]) / np.where(compared, rows["stated"], 1.0)
    return np.asarray(compared & ~((ratios < allowed) & (ratios > 1.0 / allowed)).any(axis=0))
