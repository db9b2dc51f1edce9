"""One way to write and to read numbers, for tables, axes, fields and reports."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.result import Column, Table
from core.base.verdicts import verdict

MISSING = "–"
_GREEK = {
    "alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "theta": "θ", "kappa": "κ", "lambda": "λ", "mu": "μ",
    "nu": "ν", "xi": "ξ", "rho": "ρ", "sigma": "σ", "tau": "τ", "chi": "χ", "psi": "ψ", "omega": "ω",
}  # fmt: skip
_PARAMETERS = {"mean_all": "mean count with the unrecorded", "unrecorded_share": "share unrecorded"}
_SHORT = {"pd": "PD", "lgd": "LGD", "ccf": "CCF", "sd": "standard deviation", "es": "ES", "var": "VaR"}
SIZES = {"": 1.0, "k": 1e3, "m": 1e6, "bn": 1e9}


def fixed(value: float, decimals: int) -> str:
    """With thousands separators and a true minus sign. Negative `decimals` round to tens, hundreds, …"""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if abs(value) >= 1e15:
        return f"{value:.3e}".replace("-", "−")
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def decimals_for(size: float, digits: int) -> int:
    """The decimals at which `size` shows this many significant digits."""
    return digits - 1 - math.floor(math.log10(abs(size))) if size and math.isfinite(size) else 0


def number(value: float, digits: int = 4) -> str:
    if value and abs(value) < 1e-5:
        return f"{value:.{digits - 2}e}".replace("-", "−")
    return fixed(value, max(decimals_for(value, digits), 0))


def short_amount(value: float, digits: int = 3) -> str:
    """As it is said in a meeting: 11.7m, 845,000."""
    rounded = float(f"{value:.{digits}g}")
    size, suffix = next(((size, s) for size, s in ((1e9, "bn"), (1e6, "m")) if 1e15 > abs(rounded) >= size), (1.0, ""))
    return number(rounded / size, digits) + suffix


def percent(value: float, digits: int = 3) -> str:
    return MISSING if math.isnan(value) else number(100 * value, digits) + "%"


def level(value: float) -> str:
    return f"{100 * value:.10g}%"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else fixed(value, 3)


def with_error(value: float, error: float) -> tuple[str, str]:
    """A simulated figure and its standard error, to the two digits of the error."""
    if not error > 0:
        return number(value), number(error)
    decimals = decimals_for(error, 2)
    return fixed(value, decimals), fixed(error, decimals)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """ "A, B and C", cut short after `most` names."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def rows_text(numbers: Array) -> str:
    """ "rows 3, 9 and 12", cut short after the first five."""
    shown = [str(row) for row in np.sort(numbers)[:5].tolist()]
    if len(numbers) > 5:
        return f"rows {', '.join(shown)} and {len(numbers) - 5:,} more"
    return f"row{'s' * (len(numbers) > 1)} {listed(shown)}"


def parameter_name(key: str) -> str:
    """ "rho[A,B]" as "ρ (A, B)". The names in brackets are the user's, and stay as they are."""
    own, _, names = key.partition("[")
    words = re.sub(r"[a-z]+", lambda word: _GREEK.get(word[0], word[0]), _PARAMETERS.get(own, own))
    return re.sub(r"[_.]", " ", words) + (f" ({names.removesuffix(']').replace(',', ', ')})" if names else "")


def key_words(key: str) -> str:
    """For a key that has no label of its own: "pd_multiplier" as "PD multiplier"."""
    return " ".join(_SHORT.get(word, word) for word in key.split("_"))


def column_writer(table: Table, column: Column) -> Callable[[int], str]:
    """Writes the cell of a given row. A large simulated amount is rounded to two digits of its own error."""
    hidden = beyond_evidence(table, column)
    if any(far.any() for far in hidden.values()):
        blanked = table.values | {key: np.where(far, np.nan, table[key]) for key, far in hidden.items()}
        rest, far = column_writer(replace(table, values=blanked), column), hidden[column.key]
        return lambda row: over_text(column) if far[row] else rest(row)
    values, write, errors = table[column.key], _value_writer(table, column), _errors(table, column)
    if column.label == "±" and (values == 0).any():  # beside a figure that was not simulated, 0 would read as certainty
        blanked = table.values | {column.key: np.where(values == 0, np.nan, values)}
        return column_writer(replace(table, values=blanked), column)
    if column.rounding:
        return lambda row: _rounded(float(values[row]), column, errors is values)
    plain = column.format in ("amount", "number") and not column.digits
    usual = column_decimals(table, column, 1.0) if plain and errors is not None else None
    if errors is None or usual is None or usual > 0:  # rows with different decimals would not line up
        return lambda row: write(values[row])
    return lambda row: fixed(float(values[row]), min(usual, decimals_for(float(errors[row]), 2)))


def _rounded(value: float, column: Column, is_error: bool) -> str:
    """An error too small for the digits shown is not written as 0, which would claim certainty."""
    suffix, decimals, _ = column.rounding or ("", 0, "")
    scaled = value / SIZES[suffix]
    if is_error and 0 < scaled < 0.5 * 10.0**-decimals:
        return f"< {fixed(10.0**-decimals, decimals)}{suffix}"
    return fixed(scaled, decimals) + suffix * math.isfinite(value)


def beyond_evidence(table: Table, column: Column) -> dict[str, Array]:
    """For a column with a `most`, or the error of one: the rows past it, under the keys of both."""
    figure = next((other for other in table.columns if other.error == column.key), column)
    if figure.most is None:
        return {}
    far = np.isfinite(table[figure.key]) & (table[figure.key] > figure.most)
    return dict.fromkeys(filter(None, (figure.key, figure.error)), far)


def over_text(column: Column) -> str:
    return MISSING if column.most is None else f"over {number(column.most, 2)}"


def column_texts(table: Table, column: Column) -> list[str]:
    return list(map(column_writer(table, column), range(len(table))))


def _errors(table: Table, column: Column) -> Array | None:
    is_error = any(other.error == column.key for other in table.columns)
    return table[column.error or column.key] if column.error or is_error else None


def _value_writer(table: Table, column: Column) -> Callable[[Any], str]:
    """The same decimals for all, unless their sizes are far apart."""
    if column.format == "text" and column.label == "Parameter":
        return lambda key: parameter_name(str(key))
    if column.words:
        words = dict(column.words)
        return lambda key: words.get(str(key), str(key))
    if column.format == "text":
        return (lambda key: verdict(str(key)).label) if column.graded else str
    if column.format in ("level", "p_value"):
        write = level if column.format == "level" else p_value
        return lambda value: MISSING if math.isnan(value) else write(value)
    if column.digits:
        return lambda value: _as_given(float(value), column.digits or 0)
    scale, sign = (100.0, "%") if column.format == "percent" else (1.0, "")
    decimals = column_decimals(table, column, scale)

    def cell(value: Any) -> str:
        scaled = float(value) * scale
        text = number(scaled) if decimals is None else fixed(scaled, decimals)
        return text if math.isnan(scaled) else text + sign

    return cell


def _as_given(value: float, digits: int) -> str:
    """With no trailing zeros, which would claim digits that the source did not give."""
    if not math.isfinite(value) or value == 0:
        return fixed(value, 0)
    if abs(value) < 1e-5:
        return f"{value:.{digits}g}".replace("e-0", "e-").replace("-", "−")
    text = fixed(value, max(decimals_for(abs(value), digits), 0))
    return text.rstrip("0").rstrip(".") if "." in text else text


def column_decimals(table: Table, column: Column, scale: float) -> int | None:
    if column.digits:
        return None
    if column.format == "count" or column.decimals is not None:
        return column.decimals or 0
    errors = _errors(table, column)
    if errors is not None and _sizes(errors).size:
        # The error of a tiny row must not give the largest a dozen digits.
        figure = next((other for other in table.columns if other.error == column.key), column)
        largest = float(_sizes(table[figure.key]).max(initial=0.0)) * scale
        return min(
            decimals_for(float(_sizes(errors).min()) * scale, 2), max(decimals_for(largest, 7), 0) if largest else 99
        )
    sizes = _sizes(table[column.key]) * scale
    if not sizes.size:
        return 0
    if column.format == "number" and (sizes.max() > 20 * sizes.min() or sizes.max() < 1e-5):
        return None
    return max(decimals_for(float(sizes.max()), 3 if column.format == "percent" else 4), 0)


def _sizes(values: Array) -> Array:
    return np.asarray(np.abs(values[np.isfinite(values) & (values != 0)]))


_SUFFIXES = {"": 0, "%": -2, "bp": -4, "k": 3, "m": 6, "mn": 6, "b": 9, "bn": 9}
_ENTRY = re.compile(r"([+-]?[\d.,]+(?:e[+-]?\d+)?)(%|bp|k|mn|m|bn|b)?")


def parse_number(text: str, *, in_percent: bool = False) -> float:
    """Read what a user types: point or comma as the decimal mark, 5%, 25bp, 1e6, 2.5m, (300).

    Grouping is accepted only where it cannot be a decimal mark ("1,000,000", "1.234,5"); "250,000" is refused.
    With `in_percent`, a bare number is a percentage.
    """
    cleaned = re.sub(r"[\s'’_€$£¥]", "", text.lower()).replace("−", "-").replace("–", "-")
    cleaned = re.sub(r"^\((.*)\)(%|bps?)?$", r"-\1\2", cleaned).replace("bps", "bp")
    found = _ENTRY.fullmatch(cleaned)
    refusal = InputError(f'"{text.strip()}" is not a number. Write it like 0.5, 5%, 1e6 or 2.5m.')
    if not found:
        raise refusal
    digits, suffix = found[1], found[2] or ("%" if in_percent else "")
    if not suffix and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        advice = f"For thousands, write {digits.replace(',', '')}. For a decimal fraction, add a zero: {digits}0."
        raise InputError(f'"{text.strip()}" can be read two ways. {advice}')
    for group, mark in ((",", "."), (".", ",")):
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})(\{mark}\d*|(\{group}\d{{3}})+(\{mark}\d*)?)", digits):
            digits = digits.replace(group, "")
    try:
        value = float(Decimal(digits.replace(",", ".")).scaleb(_SUFFIXES[suffix]))
    except (InvalidOperation, ArithmeticError):
        raise refusal from None
    if not math.isfinite(value):
        raise refusal
    return value


def parse_date(text: str) -> datetime.date:
    """Any usual form that has a whole year and only one meaning. With dots, the day comes first."""
    forms = ("%Y-%m-%d", "%d-%m-%Y", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", *["%m-%d-%Y"] * ("." not in text))
    plain, found = re.sub(r"[/.,\s-]+", "-", text.strip()), set()
    for form in forms:
        with suppress(ValueError):
            found.add(datetime.datetime.strptime(plain, form).date())
    if len(found) != 1:
        fault = "can be read two ways" if found else "is not a date"
        raise InputError(f'"{text}" {fault}. Write it like 2019-12-31.')
    return found.pop()


def entry_text(value: float, *, in_percent: bool = False) -> str:
    """A value as a field shows it for editing: thin spaces group the digits, so it reads back the same."""
    shown = value * 100 if in_percent else value
    text = f"{shown:,.12g}" if abs(shown) >= 10_000 else f"{shown:.10g}"
    return text.replace(",", "\u202f") + ("%" if in_percent else "")


def duration(seconds: float) -> str:
    """Rounded as befits a guess."""
    if seconds < 90:
        return counted(10 * max(round(seconds / 10), 1), "second")
    return counted(round(seconds / 60), "minute") if seconds < 5400 else counted(round(seconds / 3600), "hour")
