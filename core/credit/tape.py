"""What a bank's loan tape adds to a plain list of loans: undrawn amounts, currencies, dates and regulatory classes."""

import re

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.formatting import counted, listed, number, short_amount
from core.base.notices import Refusal, Remedy, info, warning
from core.credit.basel import CLASSES, class_named
from core.credit.columns import is_at_default
from core.credit.rows import Rows
from core.data.records import currency_notices
from core.data.table import date_text, folded, match_name
from core.data.units import names_currency

MOST_CURRENCIES, MOST_WEIGHTS = 200, 50
_ENDING = re.compile("maturity|expir|end.?date", re.IGNORECASE)
_WHOLE_TERM = re.compile(r"(?!.*(remain|resid|left)).*(tenor|term).*", re.IGNORECASE)
_FLAG = re.compile(r"default(ed)? ?(flag|indicator)|defaulted|in default|npl( flag)?|non.?performing( flag)?")
_YES, _NO = ("y", "yes", "true", "1", "x", "d", "default", "defaulted"), ("n", "no", "false", "0", "performing")
_DAYS = 365.25
# Weights written to two decimals may add up to 1.01.
_ROUNDING = 0.011


def exchange_rates(rows: Rows) -> Array | float:
    """The worth of one unit of each loan's currency."""
    layout, amount = rows.layout, rows.table[rows.layout.columns["exposure"]].name
    if not layout.fx_rates:
        rows.faults.notices.extend(currency_notices(rows.table, amount, ", or give exchange rates (fx_rates)"))
        return 1.0
    if "currency" not in layout.columns:
        text = "There are exchange rates, but no column says which currency a loan is in (columns.currency)."
        raise Refusal(text, Remedy("Convert nothing", {"fx_rates": {}}))
    codes, names = rows.labels("currency", MOST_CURRENCIES)
    rows.faults.require("currency", codes < 0, "The currency is missing")
    known = {name: layout.fx_rates[key] for name in names if (key := match_name(name, layout.fx_rates))}
    rates = np.array([*(known.get(name, np.nan) for name in names), np.nan])[codes]
    lacking = [names[code] for code in np.unique(codes[np.isnan(rates) & rows.faults.kept])]
    fault = f"Add an exchange rate (fx_rates) for {listed(lacking)}, which is the currency"
    rows.faults.require("currency", np.isnan(rates), fault)
    if names_currency(amount):
        text = (
            f"{amount} is converted by each loan's currency, though its name says that it is in one currency already."
        )
        rows.note(warning("converted_twice", text, Remedy("Convert nothing", {"fx_rates": {}})))
    if said := [f"1 {name} = {rate:.6g}" for name, rate in known.items() if rate != 1]:
        rows.note(
            info("converted", f"The column {amount} is converted into the reporting currency at {listed(said, 8)}.")
        )
    return np.asarray(rates)


def converted_undrawn(rows: Rows, rates: Array | float) -> Array | float:
    """What the undrawn amounts add to the exposure at default."""
    layout, faults = rows.layout, rows.faults
    if "undrawn" not in layout.columns:
        return 0.0
    usual = [Remedy(f"Use {share:.0%}", {"ccf": share}) for share in (0.4, 0.75)]
    if "ccf" not in layout.columns and layout.ccf is None:
        text = f"{layout.columns['undrawn']} is not counted until it has a conversion factor (ccf)."
        if np.nansum(rows.numbers("undrawn")) > 0:
            rows.note(warning("no_ccf", text, *usual, Remedy("The exposure includes it", {"ccf": 0.0})))
        return 0.0
    undrawn, ccf = np.nan_to_num(rows.non_negative("undrawn")) * rates, rows.share("ccf")
    if layout.ccf is None:
        faults.require("ccf", np.isnan(ccf) & (undrawn > 0), "The conversion factor is missing", *usual)
    added = undrawn * np.where(np.isnan(ccf), layout.ccf or 0.0, ccf)
    if (part := float(added[faults.kept].sum())) > 0:
        whole = short_amount(float(undrawn[faults.kept].sum()))
        rows.note(info("undrawn", f"The exposure includes {short_amount(part)} of the {whole} that is undrawn."))
        if is_at_default(name := layout.columns["exposure"]):
            drawn = {role: own for role, own in layout.columns.items() if role not in ("undrawn", "ccf")}
            text = f"Undrawn amounts are added to {name}, which by its name includes them already."
            rows.note(warning("undrawn_twice", text, Remedy("Do not add them", {"columns": drawn})))
    return np.asarray(added)


def maturities(rows: Rows) -> Array:
    """The years left, NaN where they are not known."""
    layout, faults = rows.layout, rows.faults
    if dated := "maturity_date" in layout.columns and layout.reporting_date is not None:
        maturity, gaps = _from_dates(rows)
    elif name := layout.columns.get("maturity"):
        maturity = rows.non_negative("maturity")
        gaps = np.isnan(maturity)
        if "maturity_date" in layout.columns and _WHOLE_TERM.fullmatch(name):
            text = f"{name} is read as the time left. If it is the whole term, give a reporting date (reporting_date),"
            rows.note(warning("term_or_date", f"{text} so that {layout.columns['maturity_date']} is used."))
    else:
        _warn_of_dates(rows)
        return np.full(len(rows.table), np.nan)
    known = maturity[faults.kept & ~np.isnan(maturity)]
    if (gaps := gaps & faults.kept).any():
        rows.note(
            warning("missing_maturity", f"Maturity is missing in {faults.rows(gaps)}, so they run to the horizon.")
        )
    unsaid = len(known) and not dated and not rows.has_unit("maturity")
    if unsaid and (middle := float(np.median(known))) > 30:
        text = f"The median maturity is {middle:g} years. Is {layout.columns['maturity']} in months?"
        rows.note(warning("maturity_in_months", text, rows.read_as("maturity", "months", "Read as months")))
    if early := int((known < layout.horizon).sum()):
        start = f"Maturity comes before the horizon for {counted(early, 'loan')}."
        if layout.roll_over:
            rows.note(info("rolled_over", f"{start} Each is rolled over, and so is at risk until the horizon."))
        else:
            text = f"{start} Each can default only until then, and is not replaced."
            rows.note(info("short_maturity", text, Remedy("Roll them over", {"roll_over": True})))
    return maturity


def _from_dates(rows: Rows) -> tuple[Array, Array]:
    """The years left, and the gaps. An overdue loan is still at risk, so it is never given no time."""
    layout, faults = rows.layout, rows.faults
    with located("columns.maturity_date"):
        column = rows.table[layout.columns["maturity_date"]]
        if column.kind != "date":
            raise InputError(f"{column.name} is a {column.kind} column, not dates.")
    days = (column.values - np.datetime64(layout.reporting_date, "s")) / np.timedelta64(1, "D")
    # A year of 365 or 366 days is one year.
    years = np.where(np.abs(days - _DAYS * np.round(days / _DAYS)) < 1, np.round(days / _DAYS), days / _DAYS)
    overdue, fault = (
        (days <= 0) & faults.kept,
        f"{column.name} is not after the reporting date, {layout.reporting_date},",
    )
    if overdue.any() and layout.mends.get("maturity_date") == "limit":
        faults.corrected("maturity_date", f"{fault} in {faults.rows(overdue)}. Those loans run to the horizon.")
    else:
        faults.require(
            "maturity_date", overdue, fault, faults.correction("maturity_date", "limit", "Run to the horizon")
        )
    return np.where(overdue, layout.horizon, years), column.missing


def _warn_of_dates(rows: Rows) -> None:
    table, columns = rows.table, rows.layout.columns
    ends = columns.get("maturity_date") or next(filter(_ENDING.search, table.names("date")), None)
    if ends is None:
        return
    mapped = {"columns": {**columns, "maturity_date": ends}}
    offers = [Remedy("Use it", mapped)] if rows.layout.reporting_date else []
    for column in (table[name] for name in table.names("date") if name != ends and not offers):
        if (column.values == column.values[0]).all():
            day = date_text(column.values[0])[:10]
            offers.append(Remedy(f"Use {day}, from {column.name}", mapped | {"reporting_date": day}))
    needs = "its role (columns.maturity_date)" if rows.layout.reporting_date else "a reporting date (reporting_date)"
    text = f"{ends} is not used, so every loan runs to the horizon. It needs {needs}."
    rows.note(warning("maturity_as_date", text, *offers))


def defaulted(rows: Rows) -> Array:
    """Many files mark the loans that defaulted later, so a column counts only once it is chosen."""
    columns = rows.layout.columns
    if "defaulted" not in columns:
        if flag := next((name for name in rows.table.names() if _FLAG.fullmatch(folded(name))), None):
            use = Remedy("They are in default now", {"columns": {**columns, "defaulted": flag}})
            rows.note(
                warning("default_flag", f"{flag} is not used, so a loan is in default only if its PD is 100%.", use)
            )
        return np.zeros(len(rows.table), bool)
    codes, names = rows.labels("defaulted")
    marks = np.array([*(1 if folded(name) in _YES else 0 if folded(name) in _NO else -1 for name in names), 0])[codes]
    rows.faults.require("defaulted", marks < 0, f"{columns['defaulted']} is neither yes nor no")
    return np.asarray(marks == 1)


def asset_classes(rows: Rows) -> Array | None:
    """Codes into `CLASSES`, with −1 for the analysis's common class."""
    if "asset_class" not in rows.layout.columns:
        return None
    codes, names = rows.labels("asset_class")
    known = [class_named(name) for name in names]
    found = np.array([*(-1 if key is None else CLASSES.index(key) for key in known), -1], np.int8)[codes]
    if (strange := (found < 0) & rows.faults.kept).any():
        words = [f'"{names[code]}"' if code >= 0 else "missing" for code in np.unique(codes[strange])]
        text = (
            f"The asset class is {listed(words, 4)} in {rows.faults.rows(strange)}, so the IRB formula gives them the "
            f"common class (asset_class). The known ones are {listed(CLASSES, 6)}."
        )
        rows.note(warning("unknown_asset_class", text))
    if said := [
        f'"{name}" as {key}' for name, key in zip(names, known, strict=True) if key and folded(name).rstrip("s") != key
    ]:
        rows.note(info("asset_classes", f"For the IRB formula, read {listed(said, 12)}."))
    return np.asarray(found)


def sales(rows: Rows) -> Array | None:
    """A tape writes 0 for sales that are not known, and that earns no discount."""
    if "sales" not in rows.layout.columns:
        return None
    values = rows.numbers("sales")
    values = np.where(values > 0, values, np.nan)
    known = values[rows.faults.kept & (values > 0)]
    if len(known) and "sales" not in rows.layout.units and (middle := float(np.median(known))) > 5000:
        text = f"The median of {rows.layout.columns['sales']} is read as {number(middle)} million euros. Is it?"
        units = (rows.read_as("sales", unit, f"Read as {unit}") for unit in ("euros", "thousands"))
        rows.note(warning("sales_unit", text, *units))
    return values


def sector_weights(rows: Rows) -> Array | None:
    """A column for each sector of CreditRisk+. What a row leaves over is specific risk."""
    layout, faults = rows.layout, rows.faults
    if not layout.weights:
        return None
    with located("columns.weights"):
        weights = np.nan_to_num(np.column_stack([rows.table.numbers(name) for name in layout.weights.values()]))
    if layout.units.get("weights") == "percent":
        weights *= [1.0 if rows.table[name].scaled else 0.01 for name in layout.weights.values()]
    faults.require("weights", (weights < 0).any(axis=1), "A sector's weight is negative")
    total = weights.sum(axis=1)
    in_percent = [rows.read_as("weights", "percent", "Read as percent")] * bool(total.max() > 10)
    valid = np.where(total > 1.0 + _ROUNDING, 1.0, total)
    faults.within("weights", total, valid, "The sectors' weights add up to more than 1", "Scale to 1", *in_percent)
    return np.asarray(weights / np.maximum(total, 1.0)[:, None])
