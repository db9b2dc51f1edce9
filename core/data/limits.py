"""The largest input that is read. Anything larger is refused before memory is taken for it."""

from core.base.errors import InputError

MOST_ROWS = 10_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 200_000_000
MOST_BYTES = 2 * 2**30


def check_bytes(size: int, verb: str = "is") -> None:
    if size > MOST_BYTES:
        raise InputError(f"The file {verb} {size / 2**30:,.2f} GB; the limit is {MOST_BYTES / 2**30:g} GB. Split it.")


def check_shape(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"The table has more rows than the limit of {MOST_ROWS:,}. Split it.")
    if columns > MOST_COLUMNS:
        raise InputError(f"The table has {columns:,} columns; the limit is {MOST_COLUMNS:,}. Split it.")
    if rows * columns > MOST_CELLS:
        raise InputError(f"The table has {rows:,} × {columns:,} cells; the limit is {MOST_CELLS:,} in all. Split it.")
