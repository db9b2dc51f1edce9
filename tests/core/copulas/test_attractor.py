"""Extreme value limits, against the families that they are known to be."""

import numpy as np
import pytest
from pytest import approx

from core.base.parts import Part
from core.copulas import build_copula
from core.copulas.attractor import limit_pickands, sample_pickands
from core.dependence.ranks import pseudo_observations
from core.numerics.arithmetic import Prob

W = np.linspace(0, 1, 11)
LOWER, UPPER = (False, False), (True, True)
GUMBEL = (W**2 + (1 - W) ** 2) ** 0.5
GALAMBOS = 1 - W * (1 - W) / GUMBEL
HALVES = [{"family": "gaussian", "rho": 0.99, "weight": 0.5}, {"family": "gumbel", "theta": 2, "weight": 0.5}]


@pytest.mark.parametrize(
    ("part", "corner", "wanted"),
    [
        (Part("joe", theta=2), UPPER, GUMBEL),
        (Part("bb1", theta=0.7, delta=2), UPPER, GUMBEL),
        (Part("clayton", theta=2), LOWER, GALAMBOS),
        (Part("clayton", theta=2, rotation=90), (True, False), GALAMBOS),
        (Part("clayton", theta=2), UPPER, 1),
        (Part("gaussian", rho=0.99), LOWER, 1),
        (Part("marshall_olkin", alpha1=0.4, alpha2=0.8), UPPER, 1 - np.minimum(0.4 * W, 0.8 * (1 - W))),
        (Part("mixture", components=HALVES), UPPER, (1 + GUMBEL) / 2),
    ],
    ids=lambda each: getattr(each, "label", ""),
)
def test_the_limit_is_the_known_one(part, corner, wanted):
    assert limit_pickands(build_copula(part, 2), corner, W) == approx(wanted, abs=1e-9)


def test_the_students_limit_is_what_its_far_tail_shows():
    student = build_copula(Part("student", rho=0.6, nu=3), 2)
    far = student.cdf(Prob.of(1e-30 * np.column_stack([W, 1 - W])[1:-1])) / 1e-30
    assert limit_pickands(student, LOWER, W[1:-1]) == approx(1 - far, abs=1e-8)


def test_the_estimate_from_all_rows_finds_the_limit():
    draws = build_copula(Part("asymmetric_logistic", theta=3, p1=0.4, p2=0.9), 2).sample(
        40_000, np.random.default_rng(1)
    )
    wanted = 0.6 * W + 0.1 * (1 - W) + ((0.4 * W) ** 3 + (0.9 * (1 - W)) ** 3) ** (1 / 3)
    assert sample_pickands(pseudo_observations(draws.p), UPPER, W, 0.05) == approx(wanted, abs=0.02)
