"""The byte loops of the reader. They settle the plain cells and leave every other spelling to `spelling`.

The innermost loops index with unsigned numbers, which spares Numba its test for a negative index.
"""

from fractions import Fraction

import numpy as np

from core.base.arrays import Array
from core.numerics.kernels import kernel

SETTLED, EMPTY, UNSETTLED = 0, 1, 2
DOLLARS, PERCENT = ord("$"), ord("%")
"""States of a number that was settled and bore this sign."""
_NATIVE, _TAB, _LF, _CR, _SPACE, _QUOTE = 1, 9, 10, 13, 32, 34
_PLUS, _COMMA, _MINUS, _POINT, _SLASH, _ZERO, _NINE, _COLON, _T, _E = 43, 44, 45, 46, 47, 48, 57, 58, 84, 101

# Powers of ten to twice the precision of a double, as high and low parts.
_REACH = 250
_TENS = [Fraction(10) ** power for power in range(-_REACH, _REACH + 1)]
_TENS_HIGH = np.array([float(ten) for ten in _TENS])
_TENS_LOW = np.array([float(ten - Fraction(float(ten))) for ten in _TENS])


@kernel
def split_rows(text: Array, offsets: Array, count: int, separator: int, shapes: Array, bounds: Array) -> int:
    """Split `count` rows into cells. `text` ends with a line feed. Returns the number of rows split.

    Where `offsets[row]` is −1, the row starts where the last one ended, and the offset is filled in.
    `shapes[row]` gets the number of cells and the number up to the last filled one; −1 marks an unclosed quote.
    `bounds[column, row]` gets the start and end of a cell without its outer spaces and quotes.
    """
    size, width, at = len(text), bounds.shape[0], 0
    for row in range(count):
        if offsets[row] >= 0:
            at = offsets[row]
        if at >= size:
            return row
        offsets[row] = at
        cells = filled = 0
        while True:
            while text[at] == _SPACE or (text[at] == _TAB and separator != _TAB):
                at += 1
            start, close, lines = at, -1, 0
            if text[at] == _QUOTE:
                at += 1
                while at < size and not (text[at] == _QUOTE and text[at + 1] != _QUOTE):
                    lines += text[at] == _LF or text[at] == _CR
                    at += 2 if text[at] == _QUOTE else 1
                close = at
            while at < size:
                byte = text[np.uint64(at)]
                if byte == separator or (byte <= _CR and byte in (_LF, _CR)):
                    break
                at += 1
            end = at
            while end > start and (text[end - 1] == _SPACE or text[end - 1] == _TAB):
                end -= 1
            if close >= 0 and close == end - 1:
                start, end = start + 1, close
            elif lines > 0:
                shapes[row, 0] = shapes[row, 1] = -1
                return row + 1
            if cells < width:
                bounds[cells, row, 0], bounds[cells, row, 1] = start, end
            cells += 1
            if end > start:
                filled = cells
            at += 1
            if text[at - 1] != separator:
                break
        if text[at - 1] == _CR and text[at] == _LF:
            at += 1
        shapes[row, 0], shapes[row, 1] = cells, filled
        if row + 1 == count and count < len(offsets):
            offsets[count] = at
    return count


@kernel
def _scaled(digits: int, power: int) -> float:
    """digits × 10^power, correctly rounded, or NaN where the sum falls too near a tie to tell (Dekker's product)."""
    high = float(digits)
    if digits < 2**53 and -22 <= power <= 22:
        return float(high * _TENS_HIGH[_REACH + power] if power >= 0 else high / _TENS_HIGH[_REACH - power])
    if abs(power) > _REACH:
        return np.nan
    ten = _TENS_HIGH[_REACH + power]
    product = high * ten
    a, b = 134217729.0 * high, 134217729.0 * ten
    a, b = a - (a - high), b - (b - ten)
    rest = (a * b - product) + a * (ten - b) + (high - a) * b + (high - a) * (ten - b)
    rest += high * _TENS_LOW[_REACH + power] + float(digits - int(high)) * ten
    doubt = product * 2.0**-95
    return float(product + rest) if product + (rest + doubt) == product + (rest - doubt) else np.nan


@kernel
def read_numbers(text: Array, bounds: Array, decimal: int, values: Array, states: Array) -> None:
    """Cells like -$1,234.5, 1.2e-3 and 5%, exactly as Python's `float` would round them."""
    for row in range(len(bounds)):
        at, end = bounds[row, 0], bounds[row, 1]
        values[row], states[row] = np.nan, EMPTY if at == end else UNSETTLED
        mark = decimal
        if at < end and text[at] == _NATIVE:
            mark, at = _POINT, at + 1
        sign = -1.0 if text[at] == _MINUS else 1.0
        if text[at] == _MINUS or text[at] == _PLUS:
            at += 1
        digits = seen = run = power = 0
        state = SETTLED
        if at < end and text[at] == DOLLARS:
            state, at = DOLLARS, at + 1
        elif at < end and text[end - 1] == PERCENT:
            state, end, power = PERCENT, end - 1, -2
        grouped = fraction = False
        while at < end and digits < 9 * 10**17:
            byte = text[np.uint64(at)]
            if _ZERO <= byte <= _NINE:
                digits = 10 * digits + (byte - _ZERO)
                seen += 1
                run += not fraction
                power -= fraction
            elif byte == mark and not fraction:
                fraction = True
            elif byte == _POINT + _COMMA - mark and not fraction and digits > 0 and run <= 3:
                if grouped and run != 3:
                    break
                grouped, run = True, 0
            else:
                break
            at += 1
        if at + 1 < end and text[at] | 32 == _E:
            downward = text[at + 1] == _MINUS
            at += 2 if at + 2 < end and (downward or text[at + 1] == _PLUS) else 1
            exponent = 0
            while at < end and _ZERO <= text[at] <= _NINE and exponent < 1000:
                exponent = 10 * exponent + (text[at] - _ZERO)
                at += 1
            power += -exponent if downward else exponent
        if at == end and seen > 0 and (run == 3 or not grouped):
            values[row] = sign * _scaled(digits, power)
            if not np.isnan(values[row]):
                states[row] = state


@kernel
def read_dates(text: Array, bounds: Array, parts: Array, states: Array) -> None:
    """Cells like 2024-01-31 and 1/31/2024 16:30:00, as the four parts that `spelling.date_parts` gives."""
    found, lengths = np.zeros(6, np.int64), np.zeros(6, np.int64)
    for row in range(len(bounds)):
        start, end = bounds[row, 0], bounds[row, 1]
        states[row] = EMPTY if start == end else UNSETTLED
        for part in range(6):
            found[part] = lengths[part] = 0
        part, plain = 0, True
        for at in range(start, end):
            byte = text[np.uint64(at)]
            if _ZERO <= byte <= _NINE:
                found[part] = 10 * found[part] + (byte - _ZERO)
                lengths[part] += 1
            elif (
                (part < 2 and _MINUS <= byte <= _SLASH)
                or (part == 2 and byte in (_SPACE, _T))
                or (2 < part < 5 and byte == _COLON)
            ):
                part += 1
            else:
                plain = False
        year = 0 if lengths[0] == 4 else 2
        for index in range(part + 1):
            plain = plain and (
                lengths[index] == 4 and found[index] >= 1000 if index == year else 0 < lengths[index] < 3
            )
        if plain and part in (2, 4, 5) and found[3] < 24 and found[4] < 60 and found[5] < 60:
            parts[row, 0], parts[row, 1], parts[row, 2] = found[0], found[1], found[2]
            parts[row, 3] = 3600 * found[3] + 60 * found[4] + found[5]
            states[row] = SETTLED


@kernel
def compose_dates(parts: Array, day_first: bool, year_first: bool, seconds: Array) -> None:
    """Seconds since 1970. `seconds` is left as it is where the parts make no date in this order."""
    for row in range(len(parts)):
        a, b, c = int(parts[row, 0]), int(parts[row, 1]), int(parts[row, 2])
        if a >= 1000 or (year_first and c < 1000):
            year, month, day = a, b, c
        elif year_first:
            continue
        else:
            year, month, day = c, b if day_first else a, a if day_first else b
        if year < 100:
            year += 1900 if year > 68 else 2000
        leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        length = 28 + leap if month == 2 else 30 + (month + month // 8) % 2
        if 1 <= month <= 12 and 1 <= day <= length:
            # Years that start in March have their leap day last.
            year -= month < 3
            days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * ((month + 9) % 12) + 2) // 5
            seconds[row] = (days + day - 719469) * 86400 + parts[row, 3]


@kernel
def find_distinct(text: Array, bounds: Array, slots: Array, codes: Array, firsts: Array) -> int:
    """Number the distinct cells in order of appearance. `slots` is a hash table of −1s, its size a power of two."""
    count, mask = 0, len(slots) - 1
    for row in range(len(bounds)):
        start, length = bounds[row, 0], bounds[row, 1] - bounds[row, 0]
        hashed = 0
        for at in range(start, start + length):
            hashed = (hashed ^ text[at]) * 1099511628211
        slot = (hashed ^ (hashed >> 29)) & mask
        while slots[slot] >= 0:
            other = firsts[slots[slot]]
            same = 0
            if bounds[other, 1] - bounds[other, 0] == length:
                while same < length and text[start + same] == text[bounds[other, 0] + same]:
                    same += 1
                if same == length:
                    break
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], firsts[count] = count, row
            count += 1
        codes[row] = slots[slot]
    return count
