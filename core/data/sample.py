"""The numbers that an analysis sees: chosen variables, complete rows, then the transform."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Array, frozen
from core.data.dataset import Dataset
from core.errors import InputError, unknown
from core.formatting import counted, listed
from core.notices import Notice, Remedy, info, warning

LEAST_ROWS = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """`values` has one column for each variable. A return is dated by its last day."""

    variables: tuple[str, ...]
    values: Array
    dates: Array | None
    transforms: tuple[str, ...]
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def require_variation(self, least_rows: int = LEAST_ROWS) -> None:
        """Refuse a sample that says nothing about dependence."""
        if len(self) < least_rows:
            raise InputError(
                f"{listed(self.variables)} have only {counted(len(self), 'usable row')} together. "
                f"At least {least_rows} are needed."
            )
        for name, spread in zip(self.variables, np.ptp(self.values, axis=0), strict=True):
            if spread == 0:
                raise InputError(f"{name} is constant, so it has no dependence to measure. Leave it out.")


def take_sample(dataset: Dataset, variables: Sequence[str] = ()) -> Sample:
    """With no `variables`, every number column is taken."""
    table = dataset.table
    names = tuple(variables) or table.names("number")
    if not names:
        raise InputError("The data has no column of numbers.")
    for name in names:
        if name not in table.names():
            raise unknown("variable", name, table.names("number"))
        if table[name].kind != "number":
            raise InputError(f"{name} is a {table[name].kind} column, not numbers.")
    values = np.column_stack([table[name].values for name in names])
    complete = np.isfinite(values).all(axis=1)
    notices = []
    if not complete.all():
        gaps = [name for name, column in zip(names, values.T, strict=True) if not np.isfinite(column).all()]
        notices.append(info(f"Left out {counted(int((~complete).sum()), 'row')} with no value for {listed(gaps)}."))
    values, dates = values[complete], None if table.dates is None else table.dates[complete]
    transforms = tuple(dataset.recipe.transform_of(name) for name in names)
    levels = [n for n, t, x in zip(names, transforms, values.T, strict=True) if t == "none" and looks_like_prices(x)]
    if levels:
        text = f"The values of {listed(levels)} look like price levels. Trends in levels make dependence look stronger."
        notices.append(warning(text, Remedy("Use log returns", {"transform": "log_return"}, "dataset")))
    if set(transforms) != {"none"}:
        values = np.column_stack([_transformed(*each) for each in zip(names, values.T, transforms, strict=True)])
        dates = None if dates is None else dates[1:]
    return Sample(names, frozen(values), dates, transforms, tuple(notices))


def looks_like_prices(x: Array) -> bool:
    """Positive, and each value close to the one before, yet not merely sorted."""
    steps = np.diff(x)
    return bool(len(x) >= LEAST_ROWS and x.min() > 0 and steps.min() < 0 < steps.max() and steps.var() < 0.5 * x.var())


def _transformed(name: str, x: Array, transform: str) -> Array:
    if transform == "none":
        return x[1:]
    if transform == "difference":
        return np.diff(x)
    if (x <= 0).any():
        raise InputError(f"{name} has a price of {x[x <= 0][0]:g}, which has no return. Use differences.")
    return np.diff(np.log(x)) if transform == "log_return" else np.diff(x) / x[:-1]
