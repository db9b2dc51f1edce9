"""Every registered family against the high-precision values in tests/reference."""

import numpy as np
import pytest

from tests.core.copulas.reference import CASES, MEASURES, POINTS, many_errors, measure_errors, pair_errors


@pytest.mark.parametrize("case", POINTS, ids=str)
def test_pair_values_hold_to_1e_8_in_body_and_tails(case):
    assert np.max([error for _, _, error in pair_errors(case)]) < 1e-8


@pytest.mark.parametrize("row", MEASURES, ids=lambda row: f"{row['family']} {row['params']}")
def test_measures_hold_to_1e_7(row):
    assert np.max(measure_errors(row)) < 1e-7


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['family']} {case['dim']}")
def test_values_in_many_dimensions(case):
    densities, probabilities = many_errors(case)
    assert np.max(densities) < 1e-8
    assert np.max(probabilities, initial=0) < (1e-3 if case["family"] in ("gaussian", "student") else 1e-6)
