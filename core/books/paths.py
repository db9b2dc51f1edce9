"""The names of desks, which are paths from the top of the book."""

import numpy as np

from core.base.arrays import Array

TOTAL, SEPARATOR = "Total", " / "


def parent_of(desk: str) -> str | None:
    return None if desk == TOTAL else desk.rpartition(SEPARATOR)[0] or TOTAL


def under(desks: Array, desk: str) -> Array:
    """Which of these paths are `desk` or lie below it."""
    return np.asarray((desk == TOTAL) | (desks == desk) | np.char.startswith(desks, desk + SEPARATOR))
