"""Probabilities, integrals and correlation matrices."""

import numpy as np
import pytest

from core.numerics.arithmetic import Prob, integrate
from core.numerics.correlation import correlation_fault, nearest_correlation, square_root


def test_nearest_correlation_of_highams_example():
    typed = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
    assert "-0.414" in correlation_fault(typed)
    repaired = nearest_correlation(typed)
    assert repaired[np.triu_indices(3, 1)] == pytest.approx([0.7607, 0.1573, 0.7607], abs=1e-4)
    assert not correlation_fault(repaired)
    root = square_root(repaired)
    assert root @ root.T == pytest.approx(repaired, abs=1e-9)


def test_a_probability_keeps_its_complement():
    u = Prob.from_logit(np.array([-600.0, 600.0]))
    assert u.logit == pytest.approx([-600, 600])
    assert u.flip().p[1] == pytest.approx(np.exp(-600), rel=1e-12, abs=0)


def test_integrals_of_very_different_sizes_are_each_accurate():
    rates = np.array([1.0, 300.0])
    got = integrate(lambda rows, x: np.exp(-rates[rows, None] * x), np.array([[1.0, 2.0], [1.0, 2.0]]))
    assert got == pytest.approx((np.exp(-rates) - np.exp(-2 * rates)) / rates, rel=1e-10, abs=0)
