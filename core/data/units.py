"""Units of measure: those that a cell shows, those that a column's name gives, and the factors between them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from core.base.arrays import Array
from core.data.spelling import CURRENCY, read_number
from core.data.table import DataColumn


@dataclass(frozen=True)
class Unit:
    """`size` turns a value into the unit that analyses work in. `words` is how a name or a cell spells it."""

    key: str
    label: str
    size: float
    words: str


SHARES = (
    Unit("fraction", "Fraction", 1.0, "fractions?|decimals?"),
    Unit("percent", "Percent", 0.01, "%|pct|perc|per ?cent(?:age)?|prozent|[x×] ?100(?!\\d)"),
    Unit("permille", "Per mille", 1e-3, "‰|per ?mill?e?"),
    Unit("bp", "Basis points", 1e-4, "bps?|basis points?"),
)
PERIODS = (
    Unit("years", "Years", 1.0, "years?|yrs?|jahre?"),
    Unit("months", "Months", 1 / 12, "months?|mo?n?ths?|mos?|monate?"),
    Unit("days", "Days", 1 / 365, "days?|tage?"),
)
_TERM_UNITS = {f"{unit.words}|{unit.key[0]}": unit.size for unit in PERIODS} | {"weeks?|wks?|w": 7 / 365}
_TERM = re.compile(r"(\d+(?:[.,]\d+)?)[ -]?([a-z]+)\.?,? ?")
_MOST_TERMS = 10_000
_INITIAL = re.compile(r"(?<=[a-z]) +[(\[]?(?:in )?([ymd])[)\]]?$|^[(\[]?([ymd])[)\]]?$")
_CONVERTED = re.compile(r"\b(?:base|reporting|group|equiv\w*|eqv|converted|rcy)\b")


def _spaced(name: str) -> str:
    name = normalize("NFKC", name)
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?=[%‰])|(?<=[A-Z])(?=pct|bp)", " ", name)


def named_unit(name: str, units: Sequence[Unit]) -> Unit | None:
    """The one of `units` that a column's name gives, as in "PD (%)" or "term_months"."""
    words = _spaced(name).casefold()
    found = [unit for unit in units if re.search(rf"(?<![a-z])(?:{unit.words})(?![a-z])", words)]
    if not found and units == PERIODS and (initial := _INITIAL.search(words)):
        found = [unit for unit in units if unit.key[0] in initial.groups()]
    return found[0] if len(found) == 1 else None


def unit_of(column: DataColumn, units: Sequence[Unit]) -> Unit | None:
    """The one of `units` that its name gives, or else its heading."""
    return named_unit(column.name, units) or named_unit(column.heading, units)


def named_currencies(name: str) -> list[str]:
    """The codes and signs in a column's name, as in "EAD (EUR)" or "loss_eur"."""
    return [found[0] for found in CURRENCY.finditer(_spaced(name).upper())]


def names_currency(name: str) -> bool:
    """Whether a column's name says that all its amounts are in one currency."""
    return bool(CURRENCY.search(_spaced(name).upper()) or _CONVERTED.search(_spaced(name).casefold()))


def names_unit(words: str) -> bool:
    return bool(named_unit(words, SHARES) or named_unit(words, PERIODS) or names_currency(words))


def named_years(name: str) -> float | None:
    """The term that a column's name gives, as in "PD 5Y"."""
    terms = (term_in_years(found[0]) for found in _TERM.finditer(_spaced(name).casefold()))
    return next((years for years in terms if years), None)


def term_in_years(text: str) -> float | None:
    """Of a term written like "36 months", "5Y" or "2 years 6 months"."""
    text = text.casefold()
    if not text or _TERM.sub("", text):
        return None
    years = 0.0
    for count, word in _TERM.findall(text):
        size = next((size for words, size in _TERM_UNITS.items() if re.fullmatch(words, word)), None)
        number = read_number(count, "," if "," in count else ".")
        if size is None or number is None:
            return None
        years += number[0] / (1.0 / size)
    return years


def holds_terms(column: DataColumn) -> bool:
    """Cheap: it reads only the first few labels."""
    first = column.labels[:10]
    return 2 * sum(term_in_years(label) is not None for label in first) > len(first)


def terms_in_years(column: DataColumn) -> Array:
    """NaN for a gap, and for a label that is no term."""
    years = [term_in_years(label) for label in column.labels[:_MOST_TERMS]]
    padded = np.array([*years, *[None] * (len(column.labels) + 1 - len(years))], dtype=float)
    return np.asarray(padded[column.values])
