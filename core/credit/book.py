"""A loan book, checked and in arrays."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.arrays import Array, digest


@dataclass(frozen=True, eq=False)
class Book:
    """One value for each loan. `sector`, `rating` and `obligor` are codes from 0.

    `pd` is the chance of default within `years`, the shorter of the horizon and the maturity; `one_year_pd` ignores
    both. `from_scale` marks the PDs that the rating scale gave. `position` is the loan's row in the dataset's table.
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

    @cached_property
    def expected_loss(self) -> float:
        return float((self.amount * self.pd).sum())

    @property
    def cell(self) -> Array:
        """The code of each loan's place in a table of ratings by sectors."""
        return np.asarray(self.rating * len(self.sectors) + self.sector)

    def take(self, rows: Array) -> "Book":
        arrays: dict[str, Any] = {
            f.name: x[rows] for f in fields(self) if isinstance(x := getattr(self, f.name), np.ndarray)
        }
        return replace(self, **arrays)

    def by_sector(self, values: Array) -> Array:
        return np.bincount(self.sector, values, len(self.sectors))

    def by_cell(self, values: Array | None = None) -> Array:
        """Sums, or with no values counts: a row for each rating and a column for each sector."""
        shape = len(self.ratings), len(self.sectors)
        return np.bincount(self.cell, values, math.prod(shape)).reshape(shape)

    def for_one_year(self) -> "Book":
        """As the Basel formula sees it: every loan is at risk for a whole year."""
        same = np.array_equal(self.pd, self.one_year_pd)
        return self if same else replace(self, pd=self.one_year_pd, years=np.ones(len(self)))

    @cached_property
    def fingerprint(self) -> str:
        """Of all that the simulated losses and their allocation depend on."""
        numbers = (self.exposure, self.pd, self.lgd, self.lgd_sd)
        return digest(*numbers, self.sector, self.rating, self.obligor, self.sectors, self.ratings)
