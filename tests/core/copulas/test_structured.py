"""Groups, components and ranks: how they are written, refused, proposed and fitted."""

import numpy as np
import pytest
from scipy import special, stats

import cotail
from core.base.errors import InputError
from core.base.parts import Part
from core.copulas import build_copula, check_copula
from core.copulas.build import by_name, by_position, free_numbers, from_ranks, with_structure
from core.dependence.ranks import pseudo_observations
from core.fitting.optimise import maximise
from core.numerics.arithmetic import Prob

NESTED = Part("nested_gumbel", theta=1.3, groups=[{"members": ["B", "D"], "theta": 3.0}])
RANKS = pseudo_observations(build_copula(Part("gaussian", rho=0.6), 2).sample(60, np.random.default_rng(1)).p)


def fitted(part, u):
    free = free_numbers(part, u.p.shape[1])
    start = {parameter.key: parameter.typical for parameter in free.parameters}
    return free.build(maximise(lambda x: free.build(x).log_density(u).sum(), free.parameters, start).values)


def test_groups_name_their_variables():
    tau = cotail.copula(NESTED.written(), variables=list("ABCD")).kendall_tau()
    assert (tau[1, 3], tau[0, 1]) == pytest.approx((1 - 1 / 3, 1 - 1 / 1.3))
    assert by_name(by_position(NESTED, "ABCD"), "ABCD") == NESTED
    with pytest.raises(InputError, match='Unknown variable "D"'):
        build_copula(NESTED, ["A", "B", "C"])


def test_groups_are_proposed_from_the_data_and_fitted():
    u = build_copula(NESTED, "ABCD").sample(1200, np.random.default_rng(2))
    part = with_structure(Part("nested_gumbel"), u)
    assert by_name(part, "ABCD").values == {"groups": [{"members": ["B", "D"]}]}
    assert fitted(part, u).numbers("ABCD") == pytest.approx({"theta": 1.3, "theta[B,D]": 3.0}, rel=0.06)


def test_a_mixture_is_fitted_around_what_is_given():
    crash = {"family": "clayton", "theta": 5}
    true = Part("mixture", components=[{**crash, "weight": 0.3}, {"family": "gaussian", "rho": -0.2}])
    u = build_copula(true, 2).sample(2000, np.random.default_rng(3))
    numbers = fitted(Part("mixture", components=[crash, "gaussian"]), u).numbers("AB")
    assert numbers == pytest.approx({"1.weight": 0.3, "1.theta": 5, "2.weight": 0.7, "2.rho": -0.2}, abs=0.06)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (NESTED.with_values(theta=4), r"theta \(3\) cannot be below"),
        (Part("nested_gumbel", groups=[{"members": ["A", "B"]}, {"members": ["B", "C"]}]), "one group only"),
        (Part("nested_gumbel", groups=[{"members": ["A"]}]), "at least two members"),
        (Part("nested_gumbel", groups=[{"members": ["A", "B", "C"]}]), "holds every variable"),
        (Part("nested_gumbel", groups=[{"member": ["A", "B"]}]), 'Did you mean "members"'),
        (Part("nested_gumbel", groups="AB"), "must be a list"),
        (Part("mm1", delta=[2, 2]), "list of 3, one for each pair"),
        (Part("mm1", p=0.6), "at most 1/2"),
        (Part("mixture", components=["gumbel"]), "2 to 6"),
        (Part("mixture", components=["gumbel", "kernel"]), "cannot be a part of another"),
        (Part("mixture", components=["gumbel", "bb1"]), "Component 2: The BB1 copula joins at most 2"),
        (Part("mixture", components=[{"family": "joe", "weight": 0.7}] * 2), "add up to 1, not 1.4"),
        (Part("bernstein", order=7.5), "whole number"),
        (Part("kernel", ranks=[[1, 2], [2, 1]]), "rows of 3 numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_structures_are_refused_with_the_cause(part, words):
    with pytest.raises(InputError, match=words):
        check_copula(part, 3)


def deheuvels(u):
    return (RANKS.p[None] * 61 <= u[:, None] * 60 + 1e-9).all(axis=2).mean(axis=1)


def test_empirical_checkerboard_and_bernstein_follow_their_definitions():
    lattice = np.array([(i / 6, j / 6) for i in range(1, 7) for j in range(1, 7)])
    for part in (Part("empirical"), Part("checkerboard", order=6)):
        assert from_ranks(part, RANKS).cdf(Prob.of(lattice).inside()) == pytest.approx(deheuvels(lattice))
    weights = stats.binom.pmf(np.round(lattice * 6), 6, [0.3, 0.8]).prod(axis=1)
    got = from_ranks(Part("bernstein", order=6), RANKS).cdf(Prob.of([[0.3, 0.8]]))[0]
    assert got == pytest.approx(weights @ deheuvels(lattice))


def test_the_kernel_copula_is_that_of_the_smoothed_scores():
    below = special.ndtr((np.array([-1.1, 0.4]) - special.ndtri(RANKS.p)) / 0.3)
    got = from_ranks(Part("kernel", bandwidth=0.3), RANKS).cdf(Prob.of([below.mean(axis=0)]))[0]
    assert got == pytest.approx(below.prod(axis=1).mean(), rel=1e-6)


def test_the_empirical_copula_has_the_measures_of_its_sample():
    copula = from_ranks(Part("empirical"), RANKS)
    assert copula.kendall_tau() == pytest.approx(stats.kendalltau(*RANKS.p.T).statistic * 59 / 60, abs=2e-3)
    assert copula.spearman_rho() == pytest.approx(stats.spearmanr(*RANKS.p.T).statistic, abs=1e-3)
