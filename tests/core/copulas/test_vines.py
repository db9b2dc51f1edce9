"""Vines against pyvinecopulib, and against the Gaussian and Student copulas, which are vines too."""

import json
import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula, check_copula
from core.copulas.following import following_variables
from core.copulas.vines.given import sample_given
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.fitting.standard_errors import rank_errors
from core.numerics.arithmetic import Prob
from core.numerics.special import normal_cdf, normal_quantile
from tests.reference.ecb_vines import NAMES, moves
from tests.support import REFERENCE

QUIET = Progress(threads=1)
peers = pytest.mark.parametrize("peer", json.loads((REFERENCE / "ecb_vines.json").read_text()), ids=["whole", "cut"])
RHO = np.array([[1.0, 0.6, 0.5, -0.2], [0.6, 1.0, 0.7, -0.1], [0.5, 0.7, 1.0, 0.3], [-0.2, -0.1, 0.3, 1.0]])


def edge(first, second, *given, **copula):
    return {"first": first, "second": second, **({"given": list(given)} if given else {}), **copula}


def elliptical_vine(rho=RHO, nu=None):
    """A chain whose pairs have the partial correlations of the matrix. Each given variable adds 1 to a Student's ν."""
    edges = []
    for gap in range(1, len(rho)):
        for first in range(len(rho) - gap):
            inverse = np.linalg.inv(rho[first : first + gap + 1, first : first + gap + 1])
            partial = -inverse[0, -1] / np.sqrt(inverse[0, 0] * inverse[-1, -1])
            family = {"family": "student", "nu": nu + gap - 1} if nu else {"family": "gaussian"}
            edges.append(edge(first, first + gap, *range(first + 1, first + gap), **family, rho=partial))
    return build_copula(Part("vine", edges=edges), len(rho))


@peers
def test_density_and_draws_are_pyvinecopulibs(peer):
    vine, u = build_copula(Part("vine", edges=peer["edges"]), NAMES), pseudo_observations(moves().to_numpy())
    assert vine.log_density(u[:8]) == approx(peer["log_density"], abs=1e-7)
    order = [NAMES.index(name) for name in peer["order"]]
    if peer["asked"]["truncation"] == 5:  # beyond a truncation, the two may complete the trees differently
        drawn = vine.whole.from_levels(Prob.of(peer["levels"])[:, order], order, range(6))
        assert drawn.p == approx(np.array(peer["inverse_rosenblatt"]), abs=1e-7)


@peers
def test_the_choice_of_trees_and_families_is_pyvinecopulibs(peer):
    fit = fit_copula(Part("vine", **peer["asked"]), pseudo_observations(moves().to_numpy()), QUIET)
    theirs = build_copula(Part("vine", edges=peer["edges"]), NAMES)
    ours, wanted = ({e.union: pair for e, pair in vine.whole.copulas.items()} for vine in (fit.copula, theirs))
    assert {union: pair.key for union, pair in ours.items()} == {union: pair.key for union, pair in wanted.items()}
    assert [ours[union].kendall_tau() for union in wanted] == approx(
        [p.kendall_tau() for p in wanted.values()], abs=1e-3
    )
    assert fit.log_likelihood == approx(peer["loglik"], abs=0.02)


def test_draws_of_asymmetric_pairs_can_be_fitted_back_with_honest_errors():
    edges = [
        edge(1, 0, family="gumbel", rotation=90, theta=2.0),
        edge(1, 2, family="clayton", theta=2.0),
        edge(2, 0, 1, family="clayton", rotation=270, theta=1.0),
    ]
    vine, rng = build_copula(Part("vine", edges=edges), 3), np.random.default_rng(1)
    free = Part("vine", edges=[{key: value for key, value in each.items() if key != "theta"} for each in edges])
    samples = [pseudo_observations(vine.sample(500, rng).p) for _ in range(60)]
    fits = [fit_copula(free, u, QUIET) for u in samples]
    found = np.array([list(fit.numbers.values()) for fit in fits])
    errors = [list(rank_errors(fit, u, "ABC", QUIET).values()) for fit, u in zip(fits[:5], samples, strict=False)]
    assert found.mean(axis=0) == approx([2.0, 2.0, 1.0], rel=0.07)
    # The spread of 60 estimates is itself known to 9%.
    assert np.mean(errors, axis=0) == approx(found.std(axis=0, ddof=1), rel=0.27)


@pytest.mark.parametrize("part", [Part("gaussian", rho=RHO), Part("student", rho=RHO, nu=4)], ids=lambda p: p.family)
def test_a_vine_of_elliptical_pairs_is_the_elliptical_copula(part):
    vine, plain = elliptical_vine(RHO, part.values.get("nu")), build_copula(part, 4)
    u = plain.sample(20, np.random.default_rng(1))
    assert vine.log_density(u) == approx(plain.log_density(u), abs=1e-10)
    assert vine.subset([3, 1, 2]).log_density(u[:, :3]) == approx(plain.subset([3, 1, 2]).log_density(u[:, :3]))
    deep, corner = Prob.of([[0.01, 0.02, 0.05, 0.9]]), (False, False, False, True)
    assert vine.orthant(deep, corner) == approx(plain.orthant(deep, corner), rel=2e-3)
    for pair in [(0, 2), (3, 0)]:
        ours, exact, points = vine.subset(pair), plain.subset(pair), Prob.of([[0.4, 0.6], [0.05, 0.05], [0.01, 0.001]])
        assert ours.cdf(points) == approx(exact.cdf(points), rel=0.02)
        assert ours.kendall_tau() == approx(exact.kendall_tau(), abs=1e-3)
        assert ours.conditional(points[:, 0], points[0, 1]).p == approx(
            exact.conditional(points[:, 0], points[0, 1]).p, abs=5e-3
        )
        assert np.isnan(ours.tail_dependence()).all() and not ours.has_density


@pytest.mark.parametrize(("places", "exact"), [([2], True), ([2, 1], True), ([0, 3], False), ([3, 0, 1], False)])
def test_draws_given_some_variables_have_the_conditional_normal_distribution(places, exact):
    x, free = np.array([-2.5, -1.0, 0.5])[: len(places)], [place for place in range(4) if place not in places]
    drawn, worth = sample_given(elliptical_vine().whole, places, normal_cdf(x), 8000, np.random.default_rng(2), QUIET)
    scores, gain = normal_quantile(drawn), np.linalg.solve(RHO[np.ix_(places, places)], RHO[places])
    spread = (RHO - RHO[:, places] @ gain)[np.ix_(free, free)]
    assert (worth == 8000) == exact and scores[:, places] == approx(np.tile(x, (8000, 1)))
    assert scores.mean(axis=0) == approx(x @ gain, abs=4 / np.sqrt(worth))
    assert np.cov(scores[:, free].T) == approx(spread.squeeze(), abs=4 * np.sqrt(2 / worth))
    assert stats.kstest(scores[:500, free[0]], stats.norm((x @ gain)[free[0]], spread[0, 0] ** 0.5).cdf).pvalue > 1e-3


def test_given_values_that_the_vine_all_but_rules_out_are_refused():
    tight = build_copula(Part("vine", edges=[edge(i, i + 1, family="gaussian", rho=0.99) for i in (0, 1)]), 3)
    with pytest.raises(InputError, match="so unlikely together"):
        sample_given(tight.whole, [0, 2], Prob.of([1e-4, 0.9999]), 1000, np.random.default_rng(1), QUIET)


@pytest.mark.parametrize(
    ("values", "size", "words"),
    [
        ({}, 101, "at most 100 variables"),
        ({}, 60, "would have 1,770. Truncate it after 26 trees"),
        ({"truncation": 1.5}, 4, "whole number"),
        ({"families": ["comonotone"]}, 4, "no density"),
        ({"criterion": "bics"}, 4, 'Did you mean "bic"'),
        ({"rotation": 180}, 4, "no rotation"),
        ({"edges": [edge(0, 0)]}, 3, "one variable twice"),
        ({"edges": [edge(0, 1), edge(1, 2), edge(2, 0)]}, 3, "Edge 3 repeats another or closes a loop in tree 1"),
        ({"edges": [edge(0, 1), edge(1, 2), edge(0, 1, 2)]}, 3, "Edge 3 does not join two listed edges of tree 1"),
        ({"edges": [edge(0, 1), edge(1, 2), edge(0, 2, 1)], "truncation": 1}, 3, "beyond the truncation"),
    ],
)
def test_what_is_no_vine_is_refused(values, size, words):
    with pytest.raises(InputError, match=re.escape(words)):
        check_copula(Part("vine", **values), size)


def test_typed_pairs_stay_with_their_variables():
    edges = [edge("A", "B", family="clayton", theta=3.0), edge("B", "C", family="frank", theta=-4.0)]
    vine = Part("vine", edges=edges)
    turned = build_copula(following_variables(vine, "ABC", "CDBA", True), "CDBA")
    assert turned.subset((3, 2)).kendall_tau() == approx(0.6) and turned.subset((1, 0)).kendall_tau() == approx(
        0, abs=2e-3
    )
    assert following_variables(vine, "ABC", "AB").values["edges"] == edges[:1]
    assert "edges" not in following_variables(vine, "ABC", "AC").values  # B carried the dependence of A and C
