"""Orthants with mixed signs, far in the tail, against 250-digit arithmetic and one-factor quadrature."""

import threading
from itertools import product

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from core.base.errors import Cancelled
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.numerics.arithmetic import Prob, gauss_legendre

FORMULAS = {
    "clayton": lambda t, u: (sum(x**-t - 1 for x in u) + 1) ** (-1 / t),
    "gumbel": lambda t, u: mpmath.exp(-(sum((-mpmath.log(x)) ** t for x in u) ** (1 / t))),
    "joe": lambda t, u: 1 - (1 - mpmath.fprod(1 - (1 - x) ** t for x in u)) ** (1 / t),
    "frank": lambda t, u: (
        -mpmath.log(1 + mpmath.fprod(mpmath.expm1(-t * x) / mpmath.expm1(-t) for x in u) * mpmath.expm1(-t)) / t
    ),
}
EVENTS = [
    ([1 - 1e-9, 1 - 1e-2, 1 - 1e-6, 1 - 1e-4], (True, True, True, True)),
    ([1e-4, 1 - 1e-3, 1e-2, 1 - 1e-5], (False, True, False, True)),
    ([0.9, 0.2, 0.99, 0.95], (True, False, True, True)),
    ([1e-9, 1e-3, 1e-7, 0.5], (False, True, False, False)),
    ([1e-3, 1e-8, 0.999, 0.3], (True, False, True, True)),
]


def exact(formula, u, corner):
    with mpmath.workdps(250):
        choices = [[(1, 1), (-1, x)] if upper else [(1, x)] for x, upper in zip(u, corner, strict=True)]
        terms = (
            np.prod([s for s, _ in each]) * formula([mpmath.mpf(x) for _, x in each]) for each in product(*choices)
        )
        return float(sum(terms))


@pytest.mark.parametrize("family", FORMULAS)
@pytest.mark.parametrize("theta", [1.001, 2.0, 7.0])
def test_archimedean_orthants(family, theta):
    copula = build_copula(Part(family, theta=theta), 4)
    for u, corner in EVENTS:
        wanted = exact(lambda x: FORMULAS[family](mpmath.mpf(theta), x), u, corner)
        assert copula.orthant(Prob.of([u]), corner)[0] == pytest.approx(wanted, rel=1e-6, abs=0)


@pytest.mark.parametrize("family", FORMULAS)
def test_fifty_upper_sides(family):
    with mpmath.workdps(250):
        u, formula = mpmath.mpf(0.99), FORMULAS[family]
        wanted = sum((-1) ** k * mpmath.binomial(50, k) * formula(mpmath.mpf(2), [u] * k) for k in range(51))
    got = build_copula(Part(family, theta=2), 50).survival(Prob.of([[0.99] * 50]))[0]
    assert got == pytest.approx(float(wanted), rel=1e-6, abs=0)


@pytest.mark.parametrize("theta", [1.0, 1.4])
def test_nested_gumbel_and_mm1_orthants(theta):
    gumbel, t = FORMULAS["gumbel"], mpmath.mpf(theta)

    def mm1(u):
        z = [(-mpmath.log(x)) ** t for x in u]
        pairs = sum(mpmath.cbrt((z[i] / 4) ** 3 + (z[j] / 4) ** 3) for i in range(4) for j in range(i))
        return mpmath.exp(-((pairs + sum(z) / 4) ** (1 / t)))

    cases = {
        Part("nested_gumbel", theta=theta, groups=[{"members": [0, 1], "theta": 6}]): lambda u: gumbel(
            t, [gumbel(mpmath.mpf(6), u[:2]), *u[2:]]
        ),
        Part("mm1", theta=theta, delta=3, p=0.25): mm1,
    }
    for (part, formula), (u, corner) in product(cases.items(), EVENTS):
        got = build_copula(part, 4).orthant(Prob.of([u]), corner)[0]
        assert got == pytest.approx(exact(formula, u, corner), rel=1e-6, abs=0)


def one_factor(loadings, limits, nu):
    """P(X ≤ limits) by quadrature over the common factor and the logarithm of the Student scale."""

    def rule(low, high, panels):
        nodes, weights = gauss_legendre(8)
        width = (high - low) / panels
        return (low + width * (np.arange(panels)[:, None] + nodes)).ravel(), np.tile(width * weights, panels)

    factor, weights = rule(-14, 14, 40)
    scales, chances = np.ones(1), np.ones(1)
    if nu:
        y, chances = rule(-np.log(np.abs(limits).max()) - 16 / nu, 3, 50)
        scales = np.exp(y)
        chances = chances * 2 * nu * scales**2 * stats.chi2.pdf(nu * scales**2, nu)
    given = special.ndtr((scales[:, None, None] * limits - factor[:, None] * loadings) / np.sqrt(1 - loadings**2))
    return chances @ given.prod(axis=2) @ (weights * stats.norm.pdf(factor))


@pytest.mark.parametrize("nu", [None, 0.7, 4.0, 30.0])
@pytest.mark.parametrize("tail", [0.3, 1e-4])
def test_elliptical_orthants_of_ten_factors_with_mixed_signs(nu, tail):
    loadings, corner = np.linspace(0.2, 0.9, 10), (True, False, False, True, *[False] * 6)
    rho = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    copula = build_copula(Part("student", rho=rho, nu=nu) if nu else Part("gaussian", rho=rho), 10)
    tails = tail * np.linspace(1, 3, 10)
    wanted = one_factor(np.where(corner, -loadings, loadings), stats.t.ppf(tails, nu or np.inf), nu)
    u = Prob.of([tails]).flip(corner)
    assert copula.orthant(u, corner)[0] == pytest.approx(wanted, rel=1e-3, abs=0)
    quick, error = copula.orthant_within(u, corner, 0.01, Progress())
    assert quick[0] == pytest.approx(wanted, rel=0.01, abs=0)
    assert 0 < error[0] < 0.004 * wanted
    assert copula.orthant_within(u, corner, 0.01, Progress())[0] == quick


def test_three_correlations_of_a_half_give_a_quarter_at_the_origin():
    for part in (Part("gaussian", rho=0.5), Part("student", rho=0.5, nu=3)):
        assert build_copula(part, 3).cdf(Prob.of([[0.5] * 3]))[0] == pytest.approx(0.25, rel=3e-4)


@pytest.mark.parametrize("values", [{"family": "gaussian"}, {"family": "student", "nu": 4}], ids=str)
def test_a_singular_matrix_gives_the_answer_of_its_distinct_variables(values):
    copula = build_copula(Part(rho=[[1, 1, 0.4], [1, 1, 0.4], [0.4, 0.4, 1]], **values), 3)
    pair = copula.subset([0, 2]).cdf(Prob.of([[1e-4, 1e-3], [0.3, 0.5], [0.2, 0.5]]))
    assert copula.cdf(Prob.of([[1e-2, 1e-4, 1e-3]]))[0] == pytest.approx(pair[0], rel=1e-3)
    between, never = copula.orthant(Prob.of([[0.3, 0.2, 0.5], [0.2, 0.3, 0.5]]), (False, True, False))
    assert (between, never) == (pytest.approx(pair[1] - pair[2], rel=1e-3), 0)


def test_a_long_orthant_can_be_cancelled():
    stop = threading.Event()
    stop.set()
    with pytest.raises(Cancelled):
        build_copula(Part("gaussian", rho=0.3), 9).orthant_within(
            Prob.of([[0.1] * 9]), (True,) * 9, 0, Progress(stop=stop)
        )
