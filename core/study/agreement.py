"""Whether a stored result and a fresh one agree. Added rows, added columns and new wording are no difference."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.result import Column, Result, Table

RELATIVE = 3e-4
"""Ten times what fits on other processors and systems are seen to differ by, and under a third of 0.1%."""
OF_ERROR = 0.5
"""A simulation draws the same random numbers everywhere, but on another platform rounding can swap two scenarios."""
ERROR_RELATIVE = 0.05
_OF_DECIMAL, _OF_SCALE, _LEAST_P, _LEAST = 5e-4, 5e-6, 1e-8, 1e-12
_SHAPES = re.compile(r"(?:^|[_.])(?:xi|rho|tau|theta|alpha|beta|gamma|skew|weight)\d?(?:$|\[)")
_LOCATION = re.compile(r"mu(?:$|\[)")


@dataclass(frozen=True)
class Difference:
    """`row` holds the stored row's cells; it and `column` are empty where a whole table or column is meant."""

    text: str
    column: str
    row: dict[str, Any]


def beside_tables(old: Result, new: Result, same_version: bool, same_platform: bool) -> Iterator[str]:
    """Another version may add tables and warnings, and another platform may round a headline the other way."""
    if same_version or not old.tables:
        yield from (f"the table {key} is missing from the stored result" for key in new.tables if key not in old.tables)
    if not same_version:
        return
    said = {notice.key for notice in old.notices}
    for notice in new.notices if same_platform else ():
        if notice.severity != "info" and notice.key not in said:
            yield f"this warning is missing from the stored result: {notice.text}"
    if same_platform and (old.headline, old.figures) != (new.headline, new.figures):
        yield f'the headline or its figures differ: stored "{_headline(old)}", now "{_headline(new)}"'
    for name in new.losses if same_platform else ():
        was, now = old.losses.get(name, {}).get("quantiles", ()), new.losses[name]["quantiles"]
        if len(was) != len(now) or not np.allclose(was, now, RELATIVE, RELATIVE * np.ptp(now) / 100 if len(now) else 0):
            yield f"the loss distribution of {name} differs"


def _headline(result: Result) -> str:
    return "; ".join([result.headline, *(f"{figure.label} {figure.value}" for figure in result.figures)])


def differences(old: Table, new: Table | None, same_version: bool, same_platform: bool) -> Iterator[Difference]:
    if new is None:
        yield Difference("the table is gone", "", {})
        return
    places = _matched(old, new)

    def at(row: int, column: str, what: str) -> Difference:
        cells = {key: values[row].item() for key, values in old.values.items()}
        return Difference(f"row {row + 1} ({cells[old.columns[0].key]}){what}", column, cells)

    yield from (at(row, "", " is gone") for row in np.flatnonzero(places < 0).tolist())
    rows = np.flatnonzero(places >= 0)
    was, now = old.where(rows), new.where(places[rows])
    for column in old.columns:
        if column.key not in new.values:
            yield Difference(f"the column {column.key} is gone", column.key, {})
            continue
        a, b = was[column.key], now[column.key]
        if "U" in (a.dtype.kind, b.dtype.kind):
            same = _same_words(column, a.astype(str), b.astype(str), same_version)
        else:
            tolerance = _tolerance(was, column, 0.0 if same_version and same_platform else OF_ERROR)
            same = np.isclose(b, a, rtol=0.0, atol=np.nan_to_num(tolerance, posinf=0.0), equal_nan=True)
        for place in np.flatnonzero(~same).tolist():
            yield at(int(rows[place]), column.key, f", {column.key}: stored {a[place]}, now {b[place]}")


def _tolerance(table: Table, column: Column, of_error: float) -> Array:
    """A share of the figure or of its simulation error, and a floor, since a figure near 0 has no digits."""
    size = np.abs(table[column.key])
    if figure := next((other for other in table.columns if other.error == column.key), None):
        return np.asarray(ERROR_RELATIVE * size + 1e-7 * np.nan_to_num(np.abs(table[figure.key]), posinf=0.0))
    floor: Any = _LEAST
    if column.format == "p_value":
        floor = _LEAST_P
    elif column.format == "amount" or column.floor:
        floor = (column.floor or 1e-9) * size[np.isfinite(size)].max(initial=0.0)
    elif column.decimals:
        floor = _OF_DECIMAL * 10.0 ** -(column.decimals + 2 * (column.format == "percent"))
    elif column.key == "estimate" and "name" in table.values:
        floor = _OF_SCALE * _scales(table["name"].tolist(), size)
    error = np.nan_to_num(table[column.error]) if column.error else 0.0
    return np.asarray(
        np.maximum(RELATIVE * size + floor, of_error * error) * (column.format != "count" or size % 1 > 0)
    )


def _scales(names: list[str], sizes: Array) -> Array:
    """What each parameter is small against: 1 for a shape, and for a location the scale that follows it."""
    scales = np.array([float(bool(_SHAPES.search(name))) for name in names])
    for row, name in enumerate(names[:-1]):
        if _LOCATION.match(name):
            scales[row] = np.sqrt(sizes[row + 1]) if names[row + 1].startswith("omega") else sizes[row + 1]
    return scales


def _is_prose(column: Column, cells: Array) -> bool:
    return column.format == "text" and not column.graded and bool((np.char.find(cells, " ") >= 0).any())


def _same_words(column: Column, was: Array, now: Array, same_version: bool) -> Array:
    """Keys and verdicts must be equal. Sentences may be reworded by another version, and hold rounded figures."""
    same = np.asarray(was == now)
    shown = column.key.endswith("_shown") or column.key == "figure"
    if shown or _is_prose(column, was) or _is_prose(column, now):
        for row in np.flatnonzero(~same):
            same[row] = not same_version or re.sub(r"[\d.,−+]", "", was[row]) == re.sub(r"[\d.,−+]", "", now[row])
    return same


def _matched(old: Table, new: Table) -> Array:
    """The fresh row of each stored one, or −1. Rows are told apart by the fewest columns that were not changed."""

    def kept(column: Column) -> bool:
        a, b = old[column.key], new.values.get(column.key)
        return (
            b is not None and a.dtype.kind == b.dtype.kind and not column.graded and 2 * np.isin(a, b).sum() >= len(a)
        )

    def rank(column: Column) -> int:
        return _is_prose(column, old[column.key]) + (column.format not in ("text", "level")) * 2

    def named(table: Table, keys: list[str]) -> list[tuple[Any, ...]]:
        seen: Counter[tuple[Any, ...]] = Counter()
        names = []
        for cells in zip(*(table[key].tolist() for key in keys), strict=True) if keys else [()] * len(table):
            names.append((*cells, seen[cells]))
            seen[cells] += 1
        return names

    keys: list[str] = []
    # Figures tell rows apart only where some were added among them.
    for column in sorted((c for c in old.columns if kept(c) and (rank(c) < 2 or len(new) != len(old))), key=rank):
        if all(name[-1] == 0 for table in (old, new) for name in named(table, keys)):
            break
        keys.append(column.key)
    rows = {name: row for row, name in enumerate(named(new, keys))}
    places = np.array([rows.get(name, -1) for name in named(old, keys)], dtype=int)
    if "figure" in keys:  # it holds labels, which may have been reworded
        others, lost, free = (
            [key for key in keys if key != "figure"],
            places < 0,
            np.setdiff1d(np.arange(len(new)), places),
        )
        rows = dict(zip(named(new.where(free), others), free.tolist(), strict=True))
        places[lost] = [rows.get(name, -1) for name in named(old.where(lost), others)]
    if len(old) == len(new):  # a row that only has a new name is still in its place
        renamed = np.setdiff1d(np.flatnonzero(places < 0), places)
        places[renamed] = renamed
    return places
