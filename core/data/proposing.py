"""Cheap facts about a dataset, from which the window proposes settings."""

from itertools import islice

import numpy as np

from core.base.arrays import Array
from core.data.dataset import Dataset
from core.data.preparing import named_tables


def pair_count(variables: tuple[str, ...], dataset: Dataset | None) -> float:
    count = len(variables or (dataset.variables() if dataset else ()))
    return count * (count - 1) / 2


def first_variables(dataset: Dataset | None, count: int, wanted: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The `wanted` variables if the data has them all, or else the first few that make a good start."""
    columns = [
        c for table in named_tables(dataset.files if dataset else ()) for c in table.columns if c.kind == "number"
    ]
    names = tuple(column.name for column in columns)
    if wanted and set(wanted) <= set(names):
        return wanted
    good = tuple(islice((column.name for column in columns if _is_promising(column.values)), max(count, 2)))
    return (good if len(good) > 1 else names)[:count]


def _is_promising(x: Array) -> bool:
    """No constant or row number, and no series that starts late or ends early, which would cut the others short."""
    if np.isnan(x[:5]).all() or np.isnan(x[-5:]).all():
        return False
    some = x[:: len(x) // 1000 + 1]
    return len(np.unique(np.diff(some[np.isfinite(some)]))) > 1


def row_count(dataset: Dataset | None) -> int:
    return max(len(file.table) for file in dataset.files) if dataset else 0
