"""How people and programs write numbers, dates and gaps in a cell."""

import datetime
import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal

NATIVE = "\x01"
"""Leads a cell that a workbook or data frame holds as a number: its decimal mark is a point, whatever the file's."""

CellKind = Literal["gap", "number", "date", "text"]

# In a column of text, NA may be North America and None a kind of collateral.
TEXT_GAPS = frozenset(
    {"", ".", "..", "…", "-", "--", "–", "—", "−", "n/a", "#n/a", "#n/a n/a", "#na", "#nv", "nan", "null"}
)
SHEET_ERRORS = frozenset({"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#wert!", "#bezug!"})
_GAPS = TEXT_GAPS | SHEET_ERRORS | {"na", "n.a.", "n.a", "n/d", "nd", "none", "nat", "<na>", "...", "---", ":", "\\n"}
_GAPS |= {"n.d.", "(na)", "k.a.", "·", *(f": {flag}" for flag in "bcdnuz")}

CODES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|CNY|HKD|SGD|INR|KRW|BRL|MXN|ZAR|TRY|RUB"
SUBUNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILa": "ILS", "ILA": "ILS"}
"""Quotes in hundredths. Here the case of a letter counts."""
CURRENCY = re.compile(rf"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[€£¥₹₩₽₺₪]|(?<![A-Za-z])(?:{CODES}|kr\.?|zł|Kč|Fr\.)(?![A-Za-z])")
_SIGNS = str.maketrans("−–‒‑’", "----'")


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    # The third form is the Indian 12,34,567.
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    body = rf"(?P<whole>{whole})(?:[{mark}](?P<fraction>\d*))?(?:[eE](?P<power>[+-]?\d{{1,4}}))?"
    return re.compile(rf"(?P<sign>[+-]?) *{body} *(?P<unit>%|‰|bps?)?(?P<after>-?)", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_UNIT_POWERS = {None: 0, "%": -2, "‰": -3, "bp": -4, "bps": -4}


def tidy(cell: str) -> str:
    """A name or label without stray spaces and invisible marks, its accents in one form."""
    cell = cell.lstrip(NATIVE)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\ufeff]", "", cell))
    return " ".join(cell.split())


def is_currency(cell: str) -> bool:
    return bool(CURRENCY.fullmatch(cell))


def is_gap(cell: str) -> bool:
    """Accounting formats write a gap as "$ -"."""
    return CURRENCY.sub("", tidy(cell)).strip().casefold() in _GAPS and not is_currency(cell)


def read_number(cell: str, decimal: str) -> tuple[float, str] | None:
    """The value, and the unit or currency that the cell shows. 5% is 0.05; (5) and 5- are −5."""
    pattern = _NUMBERS["." if cell.startswith(NATIVE) else decimal]
    text = unicodedata.normalize("NFKC", tidy(cell)).translate(_SIGNS) if not cell.isascii() else tidy(cell)
    if not cell.isascii() and re.search("[²³¹⁰-₟]", cell):  # a footnote mark is not a digit
        return None
    currency = CURRENCY.search(text)
    if currency:
        text = (text[: currency.start()] + " " + text[currency.end() :]).strip()
    bracketed = text.startswith("(") and text.endswith((")", ")%"))
    found = pattern.fullmatch((text[1:].replace(")", "", 1) if bracketed else text).strip())
    if not found or not (found["whole"] or found["fraction"]):
        return None
    signs = [sign for sign in (found["sign"], found["after"], "-" * bracketed) if sign]
    whole = re.sub(r"\D", "", found["whole"])
    value = float(f"{whole}.{found['fraction'] or 0}e{int(found['power'] or 0) + _UNIT_POWERS[found['unit']]}")
    if len(signs) > 1 or not math.isfinite(value):
        return None
    return -value if signs == ["-"] else value, found["unit"] or (currency[0] if currency else "")


_MAGNITUDES = {"k": 3, "tsd": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9, "mrd": 9}
_MAGNITUDES |= {"thousand": 3, "million": 6, "billion": 9}
_MAGNITUDE = re.compile(r"(?<=\d) ?((?i:k|tsd|m[mn]?|mio|bn|mrd|thousand|[mb]illion)|B)\.?(?![A-Za-z\d])")
# Statistical offices mark a value as provisional, estimated, revised or after a break.
_FLAG = re.compile(r"(?: [bcdefnprsuz]{1,3}| [PER]|(?<=\d)[per]| ?[(\[][a-zA-Z]{1,2}[)\]]| ?[*†‡]{1,3})$")


def read_abbreviated(cell: str, decimal: str) -> tuple[float, str, str] | None:
    """The value of an amount like 25.0K or €1.2bn, its currency and its abbreviation."""
    found = _MAGNITUDE.search(text := tidy(cell))
    number = found and read_number(text[: found.start()] + text[found.end() :], decimal)
    if not (found and number) or number[1] in _UNIT_POWERS:
        return None
    return float(f"{number[0] * 10 ** _MAGNITUDES[found[1].casefold()]:.15g}"), number[1], found[1]


def is_abbreviated(cell: str) -> bool:
    """Beyond doubt, for 3M may be three months, or a company."""
    return not re.fullmatch(r"\d+ ?[mMB]", tidy(cell)) and any(read_abbreviated(cell, mark) for mark in ".,")


def read_flagged(cell: str, decimal: str) -> tuple[float, str] | None:
    """As `read_number`, for a number with a flag after it, like "3.12 p"."""
    found = _FLAG.search(text := tidy(cell))
    return read_number(text[: found.start()], decimal) if found else None


def unmarked(cell: str) -> str:
    """A number without its abbreviation or flag."""
    return cell if cell_kind(cell) == "number" else _MAGNITUDE.sub("", _FLAG.sub("", tidy(cell)))


_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:,? |t|:)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?"
    r"(?: ?(?:z|utc|gmt|[a-z]{1,3}t))? ?(?:[+-]\d\d(?::?\d\d)?)?$"
)
_DATE_FORMS = tuple(
    re.compile(form.replace("NAME", r"(?P<name>[^\W\d_]{3,10})\.?").replace("_?", "[-/. ]? ?"))
    for form in (
        r"(?P<year>\d{4}|\d\d?)[-/._年] ?(?P<month>\d\d?)[-/._月] ?(?P<day>\d{4}|\d\d?)[.日]?",
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?_?NAME,?_?(?P<short>\d{4}|\d\d)",
        r"NAME_?(?P<day>\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/. ])(?P<short>\d{4}|\d\d)",
        r"(?P<short>\d{4})_?NAME(?:_?(?P<day>\d\d?))?",
        r"NAME_?(?P<short>\d{4}|\d\d)",
        r"(?P<short>(?:19|20)\d\d)(?:[-/:]|-?m)(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<short>(?:19|20)\d\d)",
        r"(?P<short>\d{4})[- ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[-/ ]?(?P<short>\d{4})",
    )
)


def date_parts(cell: str) -> tuple[int, int, int, int] | None:
    """Three numbers and the seconds since midnight. The numbers are year, month and day if the first is above 999;
    otherwise they stand as written, and the date order decides. A time zone is ignored: the clock time is kept.
    """
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", tidy(cell)).casefold())
    seconds = 0
    if time := _TIME.search(text):
        hour, minute, second = (int(part or 0) for part in time.groups()[:3])
        if hour > 23 or minute > 59 or second > 59:
            return None
        hour = hour % 12 + 12 * (time[4] == "pm") if time[4] else hour
        text, seconds = text[: time.start()], 3600 * hour + 60 * minute + second
    for form in _DATE_FORMS:
        if not (found := form.fullmatch(text)):
            continue
        part = found.groupdict()
        if "year" in part:
            sizes = len(part["year"]), len(part["day"])
            if max(sizes) < 4 and sizes[1] < 2:  # 1.2.3 is a section or a version
                return None
            return int(part["year"]), int(part["month"]), int(part["day"]), seconds
        month = _MONTHS.get(part["name"]) if "name" in part else int(part.get("month") or 3 * int(part["quarter"]) - 2)
        year = int(part["short"])
        if month:
            return (
                year if year > 99 else year + (1900 if year > 68 else 2000),
                month,
                int(part.get("day") or 1),
                seconds,
            )
    return None


@lru_cache(maxsize=4096)
def cell_kind(cell: str) -> CellKind:
    if len(cell) > 400:
        return "text"
    if is_gap(cell):
        return "gap"
    if read_number(cell, ".") or read_number(cell, ","):
        return "number"
    parts = date_parts(cell)
    return "date" if parts and parts[1] <= 31 and min(parts[0], parts[1]) <= 12 + 19 * (parts[0] < 1000) else "text"


def native_text(value: object) -> str:
    """A cell of a workbook or data frame, written so that it reads back the same under any setting."""
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else NATIVE + repr(float(value))
    if isinstance(value, datetime.datetime):
        # A workbook holds times as fractions of a day, which can fall just short of the second.
        return (value.replace(tzinfo=None) + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(days=1):.6f}".rstrip("0").rstrip(".") + " days"
    return "" if value is None else str(value)


def native_row(cells: list[str]) -> bytes:
    """A line of comma-separated text."""
    quoted = ('"' + cell.replace('"', '""') + '"' if re.search('[",\r\n]', cell) else cell for cell in cells)
    return (",".join(quoted) + "\n").encode(errors="replace")


_DATE_NAME = re.compile(
    r"(?:^|[^a-z])(?:dates?|datum|fecha|datetime|timestamp)(?:$|[^a-z])|datum$"
    r"|^(?:day|time|dt|period|month|as ?of|yyyymm(?:dd)?|year[ _]?month|(?:open|close)[ _]time)$"
)
_PARTY = "obligor|borrower|counterparty|customer|client|issuer|debtor"
_CODE_NAME = re.compile(
    r"(?:^|[^a-z])(?:id|identifier|no|nr|code|ref|reference|zip|postcode|cusip|sedol|isin|ticker|lei|permno|gvkey)\.?$"
    r"|(?:^|[^a-z])(?<!current.)(?<!capital.)(?<!financial.)account\.?$"
    rf"|^(?:{_PARTY})$|(?:{_PARTY}|loan|account|contract|facility|policy|trade|deal|event)[ _]?(?:number|num|key|id|#)$"
)
_LABEL_NAME = re.compile(r"(?:^|[^a-z])(?:name|rating|grade|sector|class|category|comments?|notes?|description)$")


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()


def names_dates(name: str) -> bool:
    return bool(_DATE_NAME.search(_words(name)))


def names_codes(name: str) -> bool:
    """Whether the name promises identifiers, among which digits are no sign of a quantity."""
    return bool(_CODE_NAME.search(_words(name)))


def is_long_number(cell: str) -> bool:
    """Too many digits for a quantity, or for a floating-point number to keep."""
    return len(text := tidy(cell)) > 15 and text.isdigit()


def names_labels(name: str) -> bool:
    return names_codes(name) or bool(_LABEL_NAME.search(_words(name)))
