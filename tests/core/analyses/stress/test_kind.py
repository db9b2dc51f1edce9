"""The models of a stress test, its scenarios and the questions asked of it."""

import threading

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from core.analyses.stress.edits import pasted_shocks, with_variables
from core.base.errors import Cancelled, InputError
from core.base.progress import Progress
from core.copulas.archimedean import Gumbel
from core.copulas.nested import NestedGumbel
from core.dependence.ranks import pseudo_observations
from core.extremes.units import Unit
from core.joint.tails import QUICK
from core.numerics.arithmetic import Prob
from core.stress.pairs import IndependenceTest, cfg_estimate, pickands_estimate
from core.stress.return_periods import Shock
from core.stress.reverse import worst_on_boundary
from tests.core.results import row, said
from tests.core.stress.studies import NORMAL, PUBLISHED, index_returns, reference, run, simulated, workshop

METALS = ["AL", "AL-15", "CU", "NI", "PB"]
NESTED = {
    "family": "nested_gumbel",
    "theta": 1.0,
    "groups": [{"theta": 1.049, "members": ["NI"], "groups": [{"theta": 3.043, "members": ["AL", "AL-15"]}]}],
}
RHO = np.array([[1, 0.6, 0.3, -0.2], [0.6, 1, 0.5, 0], [0.3, 0.5, 1, 0.1], [-0.2, 0, 0.1, 1]])
FOUR = {"variables": list("ABCD"), "copula": {"family": "gaussian", "rho": RHO.tolist()}, "margin": NORMAL}
FALLS = ((0, -1), (1, -1))


def metals(given):
    """Where a case gives uniforms, unit Gumbel margins carry them."""
    gev = given.get("gev", {"mu": [5.0] * 5, "sigma": [1.0] * 5, "xi": [0.0] * 5})
    moves = given.get("scenario") or 5.0 - np.log(-np.log(given["u"]))
    margins = {name: {"family": "gev", **{key: gev[key][i] for key in gev}} for i, name in enumerate(METALS)}
    shock = {name: float(move) for name, move in zip(METALS, moves, strict=True) if move is not None}
    return workshop(
        variables=METALS, basis="block_maxima", block=44, copula=NESTED, margins=margins, shocks={"s": shock}
    ).shock("s")


@pytest.mark.parametrize("name", [name for name in PUBLISHED if name.startswith("stress-") and "leave" not in name])
def test_published_stress_tests(name):
    reading, known = metals(PUBLISHED[name]["inputs"]).read(), PUBLISHED[name]["recomputed"]
    found = (reading.years, reading.independent, reading.comonotone, reading.pi)
    assert found == pytest.approx([known[key] for key in ("nested", "independent", "comonotone", "pi")], rel=1e-5)


def test_published_leave_one_out():
    case = PUBLISHED["stress-1-leave-one-out"]
    assert metals(case["inputs"]).without_each(Progress()) == pytest.approx(list(case["recomputed"].values()), rel=1e-5)


def test_published_period_of_two_falls_from_the_rooms_answers():
    case = PUBLISHED["cac-dow-joint-return-period"]
    answers = {name: [[years, -0.1], [50, -0.2]] for name, years in zip("AB", case["inputs"]["years"], strict=True)}
    for days, known in zip(case["inputs"]["days_per_year"], case["recomputed"]["independent"], strict=True):
        stress = workshop(basis="block_maxima", days_per_year=days, answers=answers, copula="independence")
        reading = Shock.of(stress.model, {"A": -0.1, "B": -0.1}).read()
        assert (reading.years, reading.comonotone) == pytest.approx((known, 5.09), rel=1e-6)


def test_the_likelihood_ratio_test_minds_the_boundary():
    case = PUBLISHED["gumbel-lr-decisions"]
    assert IndependenceTest(1.1, 5.412).p_value == pytest.approx(0.01, rel=1e-3) and IndependenceTest(1, 0).p_value == 1
    for side, ratios in case["inputs"]["lr"].items():
        pairs = zip(case["inputs"]["pairs"], ratios, strict=True)
        assert [pair for pair, lr in pairs if IndependenceTest(1.1, lr).p_value < 0.01] == case["recomputed"][side]


def indices(**written):
    return workshop(index_returns(), variables=["DAX", "CAC"], basis="block_maxima", **written).model


@pytest.mark.parametrize("family", ["gumbel", "asymmetric_logistic"])
def test_bivariate_gev_matches_r(family):
    case = reference("eu_dax_cac_bivariate_" + {"gumbel": "logistic"}.get(family, family))
    known, joint = case["values"], indices(method="ml", copula=family).joint_tail(FALLS)
    for reach, key in zip(joint.margin_tails, ("margin_dax", "margin_cac"), strict=True):
        assert list(reach.margin.values().values()) == pytest.approx(known[key], abs=case["tolerance"][key]["abs"])
    assert 1 / joint.copula.theta == pytest.approx(known["dep"], abs=case["tolerance"]["dep"]["abs"])
    assert getattr(joint.copula, "p2", None) == pytest.approx(known.get("asy2"), abs=0.01)


def test_rank_estimates_of_maxima_match_r():
    model, case, known = (
        indices(method="cml"),
        reference("eu_dax_cac_pickands_function"),
        reference("eu_dax_cac_maxima_cml_gumbel"),
    )
    assert model.joint_tail(FALLS).copula.theta == pytest.approx(known["values"]["theta"], rel=1e-3)
    u, w = pseudo_observations(model.maxima(FALLS)), 1 - np.array(case["w"])
    for key, estimate in (("pickands", pickands_estimate), ("cfg", cfg_estimate)):
        assert estimate(u, w) == pytest.approx(case["values"][key], abs=1e-6)
        assert estimate(u, w, corrected=False) == pytest.approx(case["values"][f"{key}_raw"], abs=1e-6)
    result = run("stress", index_returns(), variables=["DAX", "CAC", "SMI"], basis="block_maxima", method="cml")
    assert row(result, "pairs", first="DAX", second="CAC")["lr_minima"] == pytest.approx(
        2 * known["values"]["loglik"], abs=0.01
    )


def test_threshold_exceedances_find_the_copula_and_the_block_law_of_simulated_rows():
    u = Gumbel(3, theta=2.0).sample(8000, np.random.default_rng(2))
    frame = pd.DataFrame(stats.t.ppf(u.p, 4), columns=list("ABC"))
    model = workshop(frame, variables=list("ABC"), basis="block_maxima", method="point_process", copula="gumbel").model
    assert model.joint_tail(((0, 1), (1, 1))).copula.theta == pytest.approx(2.0, abs=0.12)
    assert model.joint_tail(((0, 1), (1, 1), (2, 1))).copula.theta == pytest.approx(2.0, abs=0.12)
    assert model.joint_tail(((0, 1), (1, -1))).copula.theta < 1.02
    shock = Shock.of(model, {"A": 5.0, "B": 5.0})
    rates = -22 * stats.t.logcdf(5.0, 4) * np.array([1.0, np.sqrt(2.0)])
    low, high = shock.interval(0.9, Progress())
    assert low < model.years(1 - 2 * np.exp(-rates[0]) + np.exp(-rates[1])) < high < 2.5 * low


@pytest.mark.parametrize(
    "copula", ["nested_gumbel", "mm1", {"family": "nested_gumbel", "groups": [{"members": ["A", "C"]}]}]
)
def test_many_maxima_are_fitted_for_the_sides_that_a_scenario_names(copula):
    shocks = {
        "down": dict.fromkeys("ABC", -0.04),
        "pair": {"A": -0.04, "C": -0.04},
        "mixed": {"A": -0.04, "B": 0.04, "C": -0.04},
    }
    result = run("stress", simulated(1500), variables=list("ABC"), basis="block_maxima", copula=copula, shocks=shocks)
    table = result.tables["shocks"]
    assert table["name"].tolist() == ["pair", "down", "mixed"]
    assert (table["years_comonotone"] < table["years"]).all() and (table["years"] <= table["years_independent"]).all()


def test_a_tree_of_many_variables_comes_from_the_taus_of_its_pairs():
    names, groups = list("ABCDEFGHIJ"), [{"members": [0, 1, 2, 3], "theta": 3.0}]
    u = NestedGumbel(10, theta=1.4, groups=groups).sample(1500, np.random.default_rng(1))
    model = workshop(
        pd.DataFrame(stats.t.ppf(u.p, 4), columns=names), variables=names, basis="block_maxima", block=2
    ).model
    numbers = model.joint_tail(tuple((index, 1) for index in range(10))).copula.numbers(names)
    assert (numbers["theta"], numbers["theta[A,B,C,D]"]) == pytest.approx((1.4, 3.0), rel=0.08)


def test_a_part_for_one_side_or_quadrant_serves_only_that_one():
    gev = {"family": "gev", "mu": 0.02, "sigma": 0.01, "xi": 0.0}
    own = {"quadrant_copulas": {"lower_upper": "comonotone"}, "lower_margins": {"A": {**gev, "mu": 0.04}}}
    model = workshop(basis="block_maxima", copula="independence", margin=gev, **own).model
    one, fall = stats.gumbel_r.sf(3), stats.gumbel_r.sf(1)
    found = [Shock.of(model, {"A": a, "B": b}).read().probability for a in (-0.05, 0.05) for b in (-0.05, 0.05)]
    assert found == pytest.approx([fall * one, one, one * one, one * one])


def test_a_long_horizon_counts_independent_periods_and_spells():
    frame = simulated()
    result = run("stress", frame, variables=["A", "B"], horizon=65, shocks={"s": {"A": -0.2}})
    windows, found = frame["A"].rolling(65).sum().dropna(), row(result, "shocks", name="s")
    assert result.headline.startswith("Joint moves over one quarter, from 46 independent periods")
    assert found["probability"] == pytest.approx((windows < -0.2).mean(), rel=0.3)
    assert found["years"] == pytest.approx(65 / 261 / found["probability"])
    assert found["seen"] == 1 + (np.diff(np.flatnonzero(windows < -0.2)) >= 65).sum()
    with pytest.raises(InputError, match="6 independent periods"):
        run("stress", frame, horizon=500)


def test_far_beyond_the_record_the_answer_is_a_range_across_copulas():
    stress = workshop(simulated(1000))
    near, far, beyond = (Shock.of(stress.model, dict.fromkeys("AB", move)).read() for move in (-0.03, -0.14, -0.4))
    assert near.spread is None and far.spread[0] <= far.years < far.spread[1]
    assert " to " in stress.shock_words(far).value
    assert stress.shock_words(beyond).value == "rarer than the data can tell"


def test_a_move_beyond_a_bounded_tail_is_said_and_is_no_nan():
    gev, shocks = {"family": "gev", "mu": 0.02, "sigma": 0.01, "xi": -0.5}, {"s": {"A": -0.05, "B": -0.01}}
    result = run(
        "stress",
        variables=["A", "B"],
        basis="block_maxima",
        copula={"family": "gumbel", "theta": 2},
        margin=gev,
        shocks=shocks,
    )
    assert (result.tables["shocks"]["probability"][0], result.tables["shocks"]["years"][0]) == (0.0, np.inf)
    assert "The tail of A ends at −4%" in said(result)


def test_mixed_signs_match_scipy_and_scale_to_a_period():
    shock = Shock.of(workshop(**FOUR).model, {"A": -0.02, "B": -0.01, "C": 0.005, "D": 0.015})
    signs = np.array([1, 1, -1, -1])
    joint = stats.multivariate_normal(cov=RHO * np.outer(signs, signs), abseps=1e-8, seed=1)
    assert shock.read().probability == pytest.approx(joint.cdf([-2, -1, -0.5, -1.5]), rel=2e-3)
    assert shock.read(QUICK).probability == pytest.approx(shock.read().probability, rel=0.01)
    assert shock.scaled_to(100.0, Progress()).read().years == pytest.approx(100.0, rel=2e-3)
    with pytest.raises(InputError, match="Even the smallest moves"):
        shock.scaled_to(0.01, Progress())


@pytest.mark.parametrize("fixed", [[0], [0, 2]])
def test_conditional_stress_of_normal_moves_is_the_regression(fixed):
    moves = np.array([-0.04, 0.02])[: len(fixed)]
    result = run("stress", **FOUR, given={"ABCD"[i]: float(x) for i, x in zip(fixed, moves, strict=True)})
    slopes = np.linalg.solve(RHO[np.ix_(fixed, fixed)], RHO[fixed, 1])
    joint, found = (
        stats.norm(slopes @ moves, 0.01 * np.sqrt(1 - slopes @ RHO[fixed, 1])),
        row(result, "conditional", variable="B"),
    )
    assert [found[key] for key in ("q01", "q50", "q95")] == pytest.approx(joint.ppf([0.01, 0.5, 0.95]), abs=2e-6)


def test_the_likeliest_normal_moves_are_the_covariance_times_the_positions():
    amounts = np.array([2e6, -1e6, 3e6, 0.0])
    result = run("stress", **FOUR, positions=dict(zip("ABCD", amounts.tolist(), strict=True)), loss=2e5)
    assert result.tables["reverse"]["move"] == pytest.approx(-2e5 * RHO @ amounts / (amounts @ RHO @ amounts), abs=1e-6)


def test_with_heavy_independent_tails_the_likeliest_loss_comes_from_one_variable():
    margin, positions = {"family": "student", "mu": 0, "sigma": 0.01, "nu": 3}, {"A": 1.0, "B": 1.1}
    result = run("stress", variables=["A", "B"], copula="independence", margin=margin, positions=positions, loss=0.2)
    a = np.linspace(-0.2, 0, 20_001)
    best = a[np.argmax(stats.t.logpdf(100 * a, 3) + stats.t.logpdf(100 * (-0.2 - a) / 1.1, 3))]
    assert result.tables["reverse"]["move"][0] == pytest.approx(best, abs=2e-5)


@pytest.mark.parametrize("amounts", [[2.0, -1.0], [2.0, -1.0, 1.5]])
def test_the_worst_loss_on_a_boundary_of_independent_normal_moves(amounts):
    names, sizes = list("ABC")[: len(amounts)], np.abs(amounts)
    stress = workshop(
        variables=names, copula="independence", margin=NORMAL, positions=dict(zip(names, amounts, strict=True))
    )
    surface = {"type": "eq", "fun": lambda z: stats.norm.logsf(z).sum() + np.log(250 * 100)}
    best = optimize.minimize(lambda z: -sizes @ z, np.ones(len(sizes)), constraints=surface)
    worst = worst_on_boundary(stress.model, stress.positions, 100.0, Progress())
    assert (stress.loss(worst.moves), worst.read().years) == pytest.approx((-0.01 * best.fun, 100.0), rel=1e-3)


@pytest.mark.parametrize("basis", ["joint_moves", "block_maxima"])
@pytest.mark.parametrize("names", ["AB", "ABC"])
def test_the_model_gives_the_room_its_answers_back(basis, names):
    answers = {
        "A": [[10, -0.2], [50, -0.4], [5, 0.1], [20, 0.2]],
        "B": [[10, 0.3], [100, 0.36]],
        "C": [[4, -0.1], [30, -0.2]],
    }
    links = [{"given": "A", "then": name, "years": 10, "probability": 0.35} for name in names[1:2]]
    written = {"variables": list(names), "basis": basis, "horizon": 63, "links": links}
    model = workshop(**written, answers={name: answers[name] for name in names}).model
    for name in names:
        for years, move in answers[name]:
            assert Shock.of(model, {name: move}).read().years == pytest.approx(years)
    assert Shock.of(model, {"A": -0.2, "B": 0.3}).read().years == pytest.approx(10 / 0.35, rel=1e-6)


def link(given, then, probability):
    return {"given": given, "then": then, "years": 10, "probability": probability}


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ({"answers": {"A": [[10, -0.3], [50, -0.2]]}}, "Expert estimates for A: .* the rarer move must be the larger"),
        ({"answers": {"A": [[10, -0.3]]}}, "two moves"),
        ({"links": [link("A", "B", 0.9), link("A", "C", 0.9), link("B", "C", 0.01)]}, "contradict each other"),
        ({"links": [link("A", "B", 0.001)], "basis": "block_maxima"}, "chance alone gives 0.880%"),
        ({"links": [link("A", "B", 1.0)]}, "below 100%"),
        ({"shocks": {"s": {"Z": 0.1}}}, 'shocks.s: Unknown variable "Z"'),
        ({"shocks": {"s": {"A": 0.1}}, "regions": {"s": []}}, '"s" is taken'),
    ],
)
def test_contradictions_are_named(written, words):
    answers = {name: [[10, -0.2], [50, -0.3]] for name in "ABC"}
    with pytest.raises(InputError, match=words):
        run("stress", **{"variables": list("ABC"), "answers": answers, "links": [link("A", "B", 0.4)], **written})


def test_draws_of_a_gev_have_the_spread_of_its_standard_error():
    frame = simulated(8800, "AB")
    error = row(run("tail_fit", frame, variables=["A"], block=22), "parameters", name="xi")["std_error"]
    joints = workshop(frame, basis="block_maxima").model.draws(FALLS, Progress())
    assert np.std([joint.margin_tails[0].margin.xi for joint in joints]) == pytest.approx(error, rel=0.25)
    assert len({float(joint.all_beyond(Prob.of([[0.1, 0.1]]))[0]) for joint in joints}) > 100


def test_intervals_notice_cancel():
    stop = threading.Event()
    with pytest.raises(Cancelled):
        workshop(simulated(500), shocks={"s": {"A": -0.02}}).intervals("s", Progress(lambda _: stop.set(), stop))


def test_pasted_rows_and_renamed_variables():
    units = {"A": Unit("log_return"), "B": Unit("basis_points")}
    shocks = pasted_shocks([["", "b", "a"], ["Crash", "-50", "-20%"], ["Rates", "1%", ""]], units, ["Crash"])
    assert shocks == {"Crash 2": {"B": -0.5, "A": pytest.approx(np.log(0.8))}, "Rates": {"B": 1.0}}
    with pytest.raises(InputError, match='Crash, B: "x" is not a number'):
        pasted_shocks([["Crash", "-5", "x"]], units, [])
    settings = workshop(copula="independence", margin=NORMAL, shocks={"s": {"A": -0.1}}, positions={"A": 1}).settings
    renamed = with_variables(settings, ("Oil", "B"))
    assert (renamed.shocks, renamed.positions) == ({"s": {"Oil": -0.1}}, {"Oil": 1})
