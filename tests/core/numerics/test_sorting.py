"""The stepwise sort against NumPy's."""

import numpy as np
import pytest

from core.base.progress import Progress
from core.numerics.sorting import dense_codes, stable_order

RNG = np.random.default_rng(1)


@pytest.mark.parametrize(
    "values",
    [
        np.append(RNG.standard_cauchy(120_000).round(2), [-0.0, 0.0, np.inf, -np.inf, 5e-324]),
        RNG.integers(-70_000, 70_000, 120_000),
        np.zeros(120_000, np.int32),
        np.array([2.0, 1.0, 2.0]),
    ],
)
def test_the_order_and_codes_are_numpys(values):
    assert np.array_equal(stable_order(values, Progress()), np.argsort(values, kind="stable"))
    assert np.array_equal(dense_codes(values, Progress()), np.unique(values, return_inverse=True)[1])
