"""A loan book, checked and in arrays."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.base.arrays import Array, digest


@dataclass(frozen=True, eq=False)
class Transitions:
    """Yearly probabilities: a row for each grade, the best first, and a column for each and for default.

    The row of a grade that the matrix only leads to is NaN.
    """

    grades: tuple[str, ...]
    probabilities: Array


@dataclass(frozen=True, eq=False)
class Book:
    """One value for each loan. `sector`, `rating` and `obligor` are codes from 0.

    `pd` is the chance of default within `years`, the shorter of the horizon and the maturity; `one_year_pd` ignores
    both. `from_scale` marks the PDs that the rating scale gave. `position` is the loan's row in the dataset's table.

    With `transitions` the loans are marked to market. `values` has a column for each grade: the loan's value at the
    horizon for each unit of exposure. `grade` is its row of the matrix, which a stress may move away from `rating`.
    `weights` has a column for each sector of CreditRisk+.
    """

    exposure: Array
    pd: Array
    one_year_pd: Array
    lgd: Array
    lgd_sd: Array
    years: Array
    maturity: Array
    sector: Array
    rating: Array
    obligor: Array
    from_scale: Array
    position: Array
    sectors: tuple[str, ...]
    ratings: tuple[str, ...]
    spread: Array | None = None
    lowest: Array | None = None
    highest: Array | None = None
    asset_class: Array | None = None
    sales: Array | None = None
    pd_sd: Array | None = None
    weights: Array | None = None
    transitions: Transitions | None = None
    grade: Array | None = None
    values: Array | None = None

    @staticmethod
    def of(exposure: Array, pd: Array, lgd: Array | float, sector: Array | int = 0, sectors: int = 1) -> "Book":
        """A bare one-year book in which every loan has its own obligor."""
        count = len(exposure)
        zeros, ones, each = np.zeros(count), np.ones(count), np.arange(count)
        codes, names = np.zeros(count, np.int64), tuple(f"S{number + 1}" for number in range(sectors))
        unknown = np.full(count, np.nan)
        return Book(
            exposure,
            pd,
            pd,
            ones * lgd,
            zeros,
            ones,
            unknown,
            codes + sector,
            codes,
            each,
            zeros > 0,
            each,
            names,
            ("All",),
        )

    def __len__(self) -> int:
        return len(self.exposure)

    @property
    def amount(self) -> Array:
        """The mean loss on default."""
        return np.asarray(self.exposure * self.lgd)

    @property
    def unchanged(self) -> Array:
        """In migration, the value at the horizon of a unit of exposure whose grade stays."""
        assert self.values is not None
        return np.asarray(self.values[np.arange(len(self)), np.minimum(self.rating, self.values.shape[1] - 1)])

    @property
    def surviving(self) -> Array:
        """In migration, the chance of each grade given that the loan does not default."""
        assert self.transitions is not None
        rows = self.transitions.probabilities[:, :-1]
        rows = np.where(rows.sum(axis=1, keepdims=True) > 0, rows, np.eye(len(rows)))
        return np.asarray((rows / rows.sum(axis=1, keepdims=True))[self.grade])

    @cached_property
    def expected_losses(self) -> Array:
        if self.values is None:
            return np.asarray(self.amount * self.pd)
        mean = (1.0 - self.pd) * (self.surviving * self.values).sum(axis=1) + self.pd * (1.0 - self.lgd)
        return np.asarray(self.exposure * (self.unchanged - mean))

    @cached_property
    def expected_loss(self) -> float:
        return float(self.expected_losses.sum())

    @property
    def cell(self) -> Array:
        """The code of each loan's place in a table of ratings by sectors."""
        return np.asarray(self.rating * len(self.sectors) + self.sector)

    def take(self, rows: Array) -> "Book":
        arrays: dict[str, Any] = {
            f.name: x[rows] for f in fields(self) if isinstance(x := getattr(self, f.name), np.ndarray)
        }
        return replace(self, **arrays)

    def joined(self, other: "Book") -> "Book":
        """With the other's loans at the end. What only one of the two has is dropped."""
        pairs = {f.name: (getattr(self, f.name), getattr(other, f.name)) for f in fields(self)}
        arrays: dict[str, Any] = {
            key: None if b is None else np.concatenate([a, b])
            for key, (a, b) in pairs.items()
            if isinstance(a, np.ndarray)
        }
        return replace(self, **arrays)

    def by_sector(self, values: Array) -> Array:
        return np.bincount(self.sector, values, len(self.sectors))

    def by_cell(self, values: Array | None = None) -> Array:
        """Sums, or with no values counts: a row for each rating and a column for each sector."""
        shape = len(self.ratings), len(self.sectors)
        return np.bincount(self.cell, values, math.prod(shape)).reshape(shape)

    def for_one_year(self) -> "Book":
        """As the Basel formula sees it: every loan is at risk of default alone, for a whole year."""
        book, same = self.defaults_only(), np.array_equal(self.pd, self.one_year_pd)
        return book if same else replace(book, pd=self.one_year_pd, years=np.ones(len(self)))

    def defaults_only(self) -> "Book":
        return self if self.values is None else replace(self, transitions=None, grade=None, values=None)

    @cached_property
    def fingerprint(self) -> str:
        """Of all that the losses and their allocation depend on."""
        matrix = self.transitions.probabilities if self.transitions else None
        numbers = (self.exposure, self.pd, self.lgd, self.lgd_sd, self.weights, matrix, self.grade, self.values)
        return digest(*numbers, self.sector, self.rating, self.obligor, self.sectors, self.ratings)
