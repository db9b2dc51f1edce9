"""Give each row its type, desk, currency and signed size, and check its terms."""

import re

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, listed, number
from core.base.notices import Remedy, warning
from core.books.instruments import INSTRUMENTS, type_called
from core.books.paths import SEPARATOR, TOTAL
from core.books.roles import LONG, SHORT, TEXT
from core.books.rows import Findings, Rows, each_cell
from core.books.settings import FREQUENCIES, LONGEST_TERM
from core.data.spelling import SUBUNITS

_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD"}
_TOTALS = re.compile(r"\b(sub[ -]?|grand )total\b", re.IGNORECASE), re.compile(r"^total\b|\btotal$", re.IGNORECASE)
# As fractions: what is unusual, and what nothing real exceeds.
_LARGEST = {"coupon": (0.1, 0.3), "volatility": (1.5, 3.0), "rate": (0.1, 0.5), "dividend": (0.1, 0.5)}


def tidied(rows: Rows, findings: Findings) -> Rows:
    """Each row with its type, desk path, currency and signed size, and with only the cells that its type reads."""
    rows = _without_excluded(_named(rows), findings)
    rows = _with_sizes(_with_types(_without_totals(rows, findings), findings), findings)
    # Checks against the market read these two, whatever the type.
    rows = rows.changed(ticker=rows["factor"], stated=rows["amount"])
    for each in INSTRUMENTS:
        own = rows["type"] == each.key
        for roles in each.needs:
            lacking = own & ~np.any([rows.given(role) for role in roles], axis=0)
            findings.refuse_rows(
                rows, lacking, f"{each.title} needs {' or '.join(roles)}, which is missing in {{rows}}."
            )
    cells = {}
    for role in {role for each in INSTRUMENTS for role in each.roles()} - {"maturity"}:
        read = np.isin(rows["type"], [each.key for each in INSTRUMENTS if role in each.roles()])
        cells[role] = np.where(read, rows[role], "" if role in TEXT else np.nan)
    rows = _with_desks(rows.changed(**cells), findings)
    _check_terms(rows, findings)
    currency, named = (each_cell(rows[role], currency_code, str) for role in ("currency", "amount_in"))
    by_amount = rows.given("amount") & ~rows.given("quantity") & (named != "BASE")
    return rows.changed(currency=np.where(by_amount & (currency == ""), named, currency), amount_in=named)


def currency_code(text: str) -> str:
    return text if text in SUBUNITS else _SIGNS.get(text, text.strip().upper())


def _named(rows: Rows) -> Rows:
    name = np.where(rows.given("name"), rows["name"], rows["factor"])
    name = np.where(name == "", np.char.add("Row ", rows["row"].astype(str)), name) if (name == "").any() else name
    return rows.changed(name=name, factor=np.where(rows.given("underlying"), rows["underlying"], rows["factor"]))


def _without_excluded(rows: Rows, findings: Findings) -> Rows:
    marks = findings.settings.exclude
    named = np.isin(rows["name"], np.array([mark for mark in marks if isinstance(mark, str)], str))
    numbered = np.isin(rows["row"], [mark for mark in marks if isinstance(mark, int)]) & ~rows["typed"]
    out = (named | numbered) & ~rows["trade"]
    if out.any():
        text = f"Every figure leaves out {counted(int(out.sum()), 'position')}: {rows.cite(out)}."
        findings.notices.append(warning("positions_left_out", text, Remedy("Put back", {"exclude": []}, "book")))
    if out.all():
        raise InputError("The book holds no positions.")
    return rows.take(~out)


def _without_totals(rows: Rows, findings: Findings) -> Rows:
    """A company or a fund may be called Total, so that word alone counts only in a row that holds nothing."""
    labels = [rows[role] for role in ("name", "desk", "subdesk", "type", "factor")]

    def saying(pattern: re.Pattern[str]) -> Array:
        suspects = [
            np.flatnonzero(np.maximum(np.char.find(each, "otal"), np.char.find(each, "OTAL")) >= 0) for each in labels
        ]
        found = [row for each, own in zip(labels, suspects, strict=True) for row in own if pattern.search(each[row])]
        return np.isin(np.arange(len(rows)), found)

    bare = ~rows.given("factor") & ~rows.given("maturity") & (each_cell(rows["type"], type_called, str) != "cash")
    totals = saying(_TOTALS[0]) | (saying(_TOTALS[1]) & bare)
    findings.refuse_rows(rows, totals, "A total would be counted as a position in {rows}.")
    return rows if totals.all() else rows.take(~totals)


def _with_types(rows: Rows, findings: Findings) -> Rows:
    settings = findings.settings
    types = each_cell(rows["type"], lambda word: type_called(settings.types.get(word, word)), str)
    rights = each_cell(rows["right"], type_called, str)
    is_option = np.char.find(each_cell(rows["type"], str.lower, str), "option") >= 0
    open_type = (
        is_option & (types == "") & (np.char.find(each_cell(rows["type"], str.lower, str), "american") < 0)
    ) | ~rows.given("type")
    types = np.where(open_type & np.isin(rights, ("call", "put")), rights, types)
    for word in np.unique(rows["type"][types == ""]).tolist()[:10]:
        offers = [settings.remedy(f"Treat as {key}", "types", {word: key}) for key in ("linear", "cash", "bond")]
        findings.refuse_rows(
            rows, (rows["type"] == word) & (types == ""),
            f'The type "{word}" of {{rows}} is none of {listed([each.key for each in INSTRUMENTS], 9)}.',
            *offers * ("option" not in word.casefold()),
        )  # fmt: skip
    unsaid = (types == "linear") & ~rows.given("type")
    sized = rows.given("quantity") | rows.given("amount")
    types = np.where(unsaid & ~sized & (rows.given("delta") | rows.given("gamma")), "sensitivity", types)
    doubtful = (types == "linear") & (
        (np.nan_to_num(rows["strike"]) != 0) | (unsaid & (np.nan_to_num(rows["coupon"]) != 0))
    )
    findings.refuse_rows(rows, doubtful, "A strike or a coupon is given in {rows}, but the type is no option or bond.")
    early = np.isin(types, ("call", "put")) & np.isin(
        each_cell(rows["style"], str.lower, str), ("american", "a", "bermudan")
    )
    offer = settings.remedy("Price them as European", "columns", {"style": ""})
    findings.refuse_rows(rows, early, "Cotail prices European options, but early exercise is allowed in {rows}.", offer)
    return rows.changed(type=types, word=rows["type"])


def _with_sizes(rows: Rows, findings: Findings) -> Rows:
    side, kind = each_cell(rows["side"], str.lower, str), rows["type"]
    findings.refuse_rows(rows, ~np.isin(side, (*SHORT, *LONG)), "The side is neither long nor short in {rows}.")
    by_face, multiplier = np.isin(kind, ("bond", "cash")), np.nan_to_num(rows["multiplier"], nan=1.0)
    # Exports fill in 0 where there is none, and 0.01 where a bond's price is in percent.
    multiplier[((multiplier == 0) & ~np.isin(kind, ("call", "put"))) | ((multiplier == 0.01) & (kind == "bond"))] = 1.0
    sized = np.isin(side, SHORT) | ~np.isin(np.nan_to_num(rows["quantity"]) * multiplier, (0, 1))
    text = "A sensitivity's delta is that of the whole position, with its sign. Clear the quantity and side of {rows}."
    findings.refuse_rows(rows, (kind == "sensitivity") & sized, text)
    two = rows.given("face") & rows.given("quantity") & (np.abs(rows["face"]) != np.abs(rows["quantity"]))
    findings.refuse_rows(
        rows, by_face & two & (rows["face"] != 0) & (rows["quantity"] != 0),
        "The quantity and the face value differ in {rows}. Set one of the two columns to None (columns).",
    )  # fmt: skip
    findings.refuse_rows(rows, (kind == "bond") & (multiplier != 1), "A bond takes no multiplier, as given in {rows}.")
    findings.refuse_rows(rows, multiplier <= 0, "The multiplier is not above 0 in {rows}.")
    face = by_face & (np.nan_to_num(rows["quantity"]) == 0) & rows.given("face")
    quantity = np.where(face, rows["face"], rows["quantity"] * np.where(by_face, 1.0, multiplier))
    sizes = {"quantity": quantity, "amount": rows["amount"]}
    long_but_negative = rows.given("side") & np.isin(side, LONG) & (quantity < 0)
    findings.refuse_rows(rows, long_but_negative, "The side is long, but the quantity is negative in {rows}.")
    return rows.changed(**{key: np.where(np.isin(side, SHORT), -np.abs(x), x) for key, x in sizes.items()})


def _with_desks(rows: Rows, findings: Findings) -> Rows:
    desk = np.where(rows.given("desk"), rows["desk"], "No desk")
    desk = np.where(rows.given("subdesk"), np.char.add(np.char.add(desk, SEPARATOR), rows["subdesk"]), desk)
    findings.refuse_rows(
        rows, desk == TOTAL, f'The desk of {{rows}} is "{TOTAL}", which is the name of the whole book.'
    )
    return rows.changed(desk=desk if (rows.given("desk") | rows.given("subdesk")).any() else rows["desk"])


def _check_terms(rows: Rows, findings: Findings) -> None:
    settings = findings.settings
    for role, (unusual, largest) in _LARGEST.items():
        large, doubtful = np.abs(rows[role]) > largest, (np.abs(rows[role]) >= unusual) & ~rows["typed"]
        if (shown := large if large.any() else doubtful).any():
            open_unit = not rows["typed"][shown].any() and role not in settings.column_units
            turn, keep = (
                settings.remedy(label, "column_units", {role: unit})
                for label, unit in (("The column is in percent", "percent"), ("That is right", "fraction"))
            )
            text = (
                f"The {role} is read as {number(100 * rows[role][shown][0], 3)}% in {{rows}}, where 0.05 would be 5%."
            )
            findings.refuse_rows(rows, large, text, *[turn] * open_unit)
            if open_unit and not large.any() and role not in findings.with_unit:
                findings.notices.append(warning("doubtful_unit", text.replace("{rows}", rows.cite(shown)), turn, keep))
    for role in ("strike", "volatility"):
        findings.refuse_rows(rows, rows[role] <= 0, f"The {role} is not above 0 in {{rows}}.")
    odd = rows.given("frequency") & ~np.isin(rows["frequency"], FREQUENCIES) & (rows["coupon"] != 0)
    findings.refuse_rows(rows, odd, "The coupons in a year must be 1, 2, 3, 4, 6 or 12, unlike those of {rows}.")
    dated = np.isin(rows["type"], [each.key for each in INSTRUMENTS if "maturity" in each.roles()])
    text = f"The maturity of {{rows}} is over {LONGEST_TERM} years. Give a date, or the years left."
    findings.refuse_rows(rows, dated & (rows["term"] > LONGEST_TERM), text)
    if (both := rows.given("volatility") & rows.given("volatility_factor")).any():
        text = f"The volatility of {rows.cite(both)} is taken from its series, and the figure in the file is not used."
        findings.notices.append(warning("two_volatilities", text))
