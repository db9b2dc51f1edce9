"""Laws that every registered copula obeys, so that a new family is tested by being registered."""

import tomllib
from functools import cache
from itertools import product

import numpy as np
import pytest
import tomli_w
from scipy import stats

from core.base.parts import Part
from core.copulas import COPULAS, build_copula
from core.copulas.build import free_numbers, from_ranks, typical_copula
from core.copulas.extreme_value import ExtremeValue
from core.dependence.ranks import pseudo_observations
from core.numerics.arithmetic import Prob

PAIRS = [Part(family.key) for family in COPULAS] + [
    Part("clayton", rotation=90),
    Part("asymmetric_logistic", rotation=270),
    Part("frank", "frank_negative", theta=-7),
    Part("mm1", "mm1_uneven", p=[0.4, 0.9]),
    Part("khoudraji", "khoudraji_student", base="student", rotation=180),
    Part("mixture", "mixture_singular", components=["comonotone", {"family": "joe", "rotation": 90}, "gaussian"]),
]
MANY = [Part(family.key) for family in COPULAS if family.max_dimension != 2] + [
    Part("gumbel", rotation=180),
    Part("nested_gumbel", "nested_deep", groups=[{"members": [3], "groups": [{"members": [0, 2]}]}]),
    Part("mm1", "mm1_uneven", delta=[1, 2, 3, 1.5, 4, 2], p=[0.1, 0.2, 0.3, 0.25]),
]
GRID = Prob.of(list(product([0.03, 0.31, 0.57, 0.96], [0.08, 0.44, 0.73, 0.985])))
EXTREMES = Prob.from_logit(np.array(list(product([-600.0, -35, -9, 0.3, 11, 33, 600], repeat=2))))
# Beyond pairs their CDF is too coarse to difference.
SIMULATED = ("gaussian", "student", "dcc", "vine")
CORNERS = list(product([False, True], repeat=2))

pairs = pytest.mark.parametrize("part", PAIRS, ids=lambda part: part.label)
many = pytest.mark.parametrize("part", MANY, ids=lambda part: part.label)


@cache
def made(part, dimension=2):
    if not COPULAS[part.family].nonparametric:
        return typical_copula(part, dimension)
    draws = build_copula(Part("clayton", theta=2), dimension).sample(150, np.random.default_rng(4)).p
    return from_ranks(part, pseudo_observations(draws.round(2)))  # rounding makes ties


@cache
def sample(part, dimension=2):
    return made(part, dimension).sample(20_000, np.random.default_rng(5))


def assert_frequencies(copula, draws, points, corner):
    seen = ((draws.p[:, None] > points.p) == corner).all(axis=2).mean(axis=0)
    wanted = copula.orthant(points, corner)
    assert (np.abs(seen - wanted) <= 4.5 * np.sqrt(wanted * (1 - wanted) / len(draws)) + 1e-4).all()


@pairs
def test_margins_are_uniform(part):
    u, one = Prob.of([1e-9, 0.123, 0.5, 0.877]), Prob.of(1e-30).flip()
    assert made(part).cdf(Prob.columns([u, one])) == pytest.approx(u.p, rel=1e-4 if part.family == "kernel" else 1e-9)
    assert made(part).cdf(Prob.columns([one, u])) == pytest.approx(u.p, rel=1e-4 if part.family == "kernel" else 1e-9)
    assert min(stats.kstest(column, "uniform").pvalue for column in sample(part).p.T) > 1e-4


@pairs
def test_quadrants_keep_within_their_bounds_and_add_up_even_at_the_edges(part):
    copula = made(part)
    quadrants = [copula.orthant(EXTREMES, corner) for corner in CORNERS]
    assert sum(quadrants) == pytest.approx(1, abs=1e-9)
    for value, corner in zip(quadrants, CORNERS, strict=True):
        assert ((value >= 0) & (value <= EXTREMES.flip(corner).p.min(axis=1) * 1.001 + 1e-200)).all()
    for given in (0, 1):
        tails = copula.conditional(EXTREMES[:, 0], EXTREMES[:, 1], given)
        assert tails.p + tails.q == pytest.approx(1)
        assert tails.tail.min() >= 0
    if copula.has_density:
        assert (copula.log_density(EXTREMES) < np.inf).all()


@pairs
def test_conditionals_and_density_are_derivatives(part):
    copula, step = made(part), 1e-6
    for given in (0, 1):
        shift = step * np.eye(2)[given]
        ahead, behind = Prob.of(GRID.p + 1e-4 + shift), Prob.of(GRID.p + 1e-4 - shift)
        at = Prob.of(GRID.p + 1e-4)
        slope = (copula.cdf(ahead) - copula.cdf(behind)) / (2 * step)
        assert copula.conditional(at[:, given], at[:, 1 - given], given).p == pytest.approx(slope, abs=1e-4)
        if copula.has_density:
            rise = [copula.conditional(at[:, 1 - given], each[:, given], 1 - given).p for each in (ahead, behind)]
            assert np.exp(copula.log_density(at)) == pytest.approx((rise[0] - rise[1]) / (2 * step), rel=1e-4, abs=1e-7)


@pairs
def test_the_inverse_conditional_is_the_smallest_value_that_reaches_the_level(part):
    copula, level = made(part), Prob.from_logit(np.linspace(-20, 20, 16))
    for given in (0, 1):
        logit = copula.inverse_conditional(GRID[:, 0], level, given).logit
        below, above = (copula.conditional(GRID[:, 0], Prob.from_logit(logit + d), given) for d in (-1e-6, 1e-6))
        assert (below.logit <= level.logit).all()
        assert (above.logit >= level.logit).all()


@pairs
def test_the_sampler_agrees_with_the_quadrants_and_measures(part):
    copula, draws = made(part), sample(part)
    for corner in CORNERS:
        assert_frequencies(copula, draws, GRID, corner)
    assert copula.kendall_tau() == pytest.approx(stats.kendalltau(*draws.p.T).statistic, abs=0.015)
    assert copula.spearman_rho() == pytest.approx(stats.spearmanr(*draws.p.T).statistic, abs=0.02)
    levels = np.array([0.1, 0.5])
    seen = (copula.cdf(draws[:4000])[:, None] <= levels).mean(axis=0)
    assert copula.kendall_function(levels) == pytest.approx(seen, abs=0.025)


@pairs
def test_tail_coefficients_are_limits_and_swapping_the_variables_mirrors_the_copula(part):
    copula = made(part)
    for corner in CORNERS:
        near = copula.orthant(Prob.of([[1e-100, 1e-100]]).flip(corner), corner)[0] / 1e-100
        assert copula.tail_coefficient(corner) == pytest.approx(near, abs=1e-6)
        assert near < 1e-6 or not copula.tail_blind
    assert copula.subset([1, 0]).cdf(GRID[:, ::-1]) == pytest.approx(copula.cdf(GRID))


@pytest.mark.parametrize(("part", "size"), [(p, 2) for p in PAIRS] + [(p, 4) for p in MANY], ids=str)
def test_a_copula_survives_a_study_file(part, size):
    copula = made(part, size)
    again = build_copula(Part.read(tomllib.loads(tomli_w.dumps(copula.part().written()))), size)
    assert (
        again.sample(50, np.random.default_rng(1)).p.tolist() == copula.sample(50, np.random.default_rng(1)).p.tolist()
    )
    assert again.numbers("ABCD"[:size]) == copula.numbers("ABCD"[:size])
    assert not free_numbers(copula.part(), size).parameters


@pytest.mark.parametrize(("part", "size"), [(p, 2) for p in PAIRS] + [(p, 4) for p in MANY], ids=str)
def test_every_corner_of_the_search_box_can_be_built_and_sampled(part, size):
    free, rng = free_numbers(part, size), np.random.default_rng(3)
    for _ in range(min(2 ** len(free.parameters), 6) if free.parameters else 0):
        copula = free.build({p.key: p.search[rng.integers(2)] for p in free.parameters})
        draws = copula.sample(300, rng)
        assert (draws.tail > 0).all()
        assert draws.p.mean(axis=0) == pytest.approx(0.5, abs=0.08)
        if copula.has_density and size == 2:
            assert np.isfinite(copula.log_density(draws)).all()


@many
def test_in_four_dimensions_the_sampler_agrees_with_orthants_and_subsets(part):
    copula, draws = made(part, 4), sample(part, 4)
    points = Prob.of([[0.3, 0.5, 0.4, 0.6], [0.8, 0.7, 0.9, 0.75]])
    for corner in [(False,) * 4, (True,) * 4, (True, False, True, False), (False, True, True, True)]:
        assert_frequencies(copula, draws, points, corner)
    for indices in ([2, 0], [3, 1, 2]):
        assert_frequencies(copula.subset(indices), draws[:, indices], points[:, indices], (True,) * len(indices))


@many
def test_in_four_dimensions_the_density_is_the_mixed_difference_of_the_cdf(part):
    copula, centre = made(part, 4), np.array([0.3, 0.5, 0.45, 0.52])
    if copula.has_density and part.family not in SIMULATED:
        signs = np.array(list(product([-1, 1], repeat=4)))
        mass = signs.prod(axis=1) @ copula.cdf(Prob.of(centre + 2e-3 * signs))
        assert np.exp(copula.log_density(Prob.of([centre])))[0] == pytest.approx(mass / 4e-3**4, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("part", [p for p in PAIRS if isinstance(made(p), ExtremeValue)], ids=lambda part: part.label)
def test_the_pickands_function_gives_the_copula(part):
    total = GRID.log_p.sum(axis=1)
    assert np.exp(total * made(part).pickands(GRID.log_p[:, 0] / total)) == pytest.approx(made(part).cdf(GRID))
    assert made(part).pickands(np.array([0.0, 1.0])) == pytest.approx(1)


LIMITS = [
    *(
        (Part(family, theta=theta), Part("independence"))
        for family, theta in {
            "gumbel": 1,
            "joe": 1,
            "plackett": 1,
            "frank": 0,
            "amh": 0,
            "fgm": 0,
            "gumbel2": 0,
        }.items()
    ),
    *((Part(family, theta=1e-9), Part("independence")) for family in ("clayton", "galambos", "husler_reiss")),
    *((Part(family, theta=1e4), Part("comonotone")) for family in ("clayton", "gumbel", "joe", "galambos", "frank")),
    (Part("frank", theta=-1e4), Part("countermonotone")),
    (Part("student", rho=0.6, nu=1e6), Part("gaussian", rho=0.6)),
    (Part("bb1", theta=2, delta=1), Part("clayton", theta=2)),
    (Part("bb1", theta=1e-9, delta=2), Part("gumbel", theta=2)),
    (Part("bb7", theta=1, delta=2), Part("clayton", theta=2)),
    (Part("bb7", theta=2, delta=1e-9), Part("joe", theta=2)),
    (Part("gumbel_logistic"), Part("clayton", theta=1)),
    (Part("marshall_olkin", alpha1=1, alpha2=1), Part("comonotone")),
    (Part("marshall_olkin", alpha1=0, alpha2=0.5), Part("independence")),
    (Part("asymmetric_logistic", theta=2, p1=1, p2=1), Part("gumbel", theta=2)),
    (Part("asymmetric_logistic", theta=2, p1=0, p2=1), Part("independence")),
    (Part("mm1", theta=1.5, delta=2), Part("gumbel", theta=3)),
    (
        Part("khoudraji", base={"family": "gumbel", "theta": 3}, p1=0.4, p2=0.9),
        Part("asymmetric_logistic", theta=3, p1=0.4, p2=0.9),
    ),
]


@pytest.mark.parametrize(("part", "limit"), LIMITS, ids=str)
def test_limits(part, limit):
    copula, wanted = build_copula(part, 2), build_copula(limit, 2)
    for corner in CORNERS:
        assert copula.orthant(GRID, corner) == pytest.approx(wanted.orthant(GRID, corner), abs=1e-6)
    assert copula.kendall_tau() == pytest.approx(wanted.kendall_tau(), abs=1e-3)
    assert copula.tail_coefficient((False, True)) == pytest.approx(0, abs=1e-6)
    if wanted.has_density and copula.has_density:
        assert copula.log_density(GRID) == pytest.approx(wanted.log_density(GRID), abs=1e-4)
