"""The cache is bounded in bytes."""

from dataclasses import dataclass

import numpy as np
import pytest

from core.base.cache import Cache, size_of
from core.base.result import Column, Result, Table

MB = 2**20


@dataclass
class Fit:
    parts: dict


def test_arrays_count_wherever_they_lie_and_a_view_counts_as_its_array_once():
    values = np.zeros(MB)
    result = Result(tables={"t": Table("", (Column("x", "X"),), {"x": values})})
    for holder in (result, Fit({"a": [values[:1], values[1:]]}), (values, result)):
        assert size_of(holder) == pytest.approx(8 * MB, rel=0.001)


def test_the_least_recently_used_go_first_and_small_values_are_not_counted_by_number():
    cache = Cache(megabytes=20)
    for key in "ab":
        cache.put(key, np.zeros(MB))
    cache.get("a")
    cache.put("c", np.zeros(MB))
    assert [cache.get(key) is not None for key in "abc"] == [True, False, True]
    for number in range(5000):
        cache.put(str(number), number)
    assert cache.get("0") == 0 and 16 * MB < cache.bytes <= 20 * MB
    cache.put("huge", np.zeros(4 * MB))
    assert cache.get("huge") is not None and cache.get("a") is None
