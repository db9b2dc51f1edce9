import numpy as np
import pytest
from scipy import integrate, stats

from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.derivatives.default_pair import default_pair, joint_figures
from core.derivatives.default_swaps import fair_spreads, nth_to_default
from core.derivatives.intensities import Hazards, Quadratic
from tests.core.derivatives.cases import CASES, by, run

SMALL = {"points": 5, "families": [], "scenarios": 100_000}


def gaussian(rho):
    return build_copula(Part("gaussian", rho=rho), 2)


def quadratic(rho, sigmas=(0.04, 0.04)):
    return default_pair(Quadratic(np.array(sigmas), rho), 1, Progress())


def test_the_published_default_probabilities():
    case = CASES["quadratic-intensity-pd"]
    failed = quadratic(0).intensities.survival(np.array(case["inputs"]["years"])).q[:, 0]
    assert failed == pytest.approx(case["recomputed"]["pd"], rel=case["tolerance"])


def test_the_published_correlations_with_independent_thresholds():
    case = CASES["quadratic-intensity-correlations"]
    known, within = case["recomputed"], case["tolerance"]
    for index, rho in enumerate(case["inputs"]["rho_w"]):
        pair = quadratic(rho)
        found = [joint_figures(pair, gaussian(0), t)["default_correlation"] for t in case["inputs"]["years"]]
        assert found == pytest.approx(known["default_correlation"][index], abs=within)
        assert pair.time_correlation(gaussian(0))[0] == pytest.approx(
            known["survival_time_correlation"][index], abs=within
        )
    assert pair.intensities.time_moments()[0][0] == pytest.approx(known["mean_default_time"], abs=within)


def test_the_published_correlations_with_a_copula_on_the_thresholds():
    case = CASES["quadratic-intensity-threshold-copula"]
    for rho, expected in zip(case["inputs"]["rho_w"], case["recomputed"]["default_correlation"], strict=True):
        pair = quadratic(rho)
        found = [joint_figures(pair, gaussian(r), 5.0)["default_correlation"] for r in case["inputs"]["rho_threshold"]]
        assert found == pytest.approx(expected, abs=case["tolerance"])


def test_simulated_lifetimes_and_bonds_agree_with_the_closed_form():
    pair, nearly = quadratic(0.9, (0.1, 0.25)), gaussian(1e-12)
    value, error = pair.time_correlation(nearly)
    assert value == pytest.approx(pair.intensities.time_correlation(), abs=4 * error)

    def alive(own, other):
        return np.exp(pair.intensities.log_joint_survival(np.array([own]), np.array([other])))[0]

    value, error = pair.survives(nearly, 0, 2.0, 5.0, False)
    assert value == pytest.approx(alive(5, 2) / alive(2, 2), abs=4 * error)
    step = 1e-6
    value, error = pair.survives(nearly, 0, 2.0, 5.0, True)
    assert value == pytest.approx(
        (alive(5, 2) - alive(5, 2 + step)) / (alive(2, 2) - alive(2, 2 + step)), abs=4 * error
    )


def test_marshall_olkin_thresholds_give_the_common_shock_model():
    own, shock = np.array([0.02, 0.05]), 0.01
    alphas = shock / (own + shock)
    copula = build_copula(Part("marshall_olkin", alpha1=alphas[0], alpha2=alphas[1], rotation=180), 2)
    pair = default_pair(Hazards(np.empty(0), (own + shock)[:, None]), 1, Progress())
    assert joint_figures(pair, copula, 5.0)["joint_survival"] == pytest.approx(np.exp(-5 * (own.sum() + shock)))
    assert pair.time_correlation(copula)[0] == pytest.approx(shock / (own.sum() + shock), abs=5e-4)
    assert pair.survives(copula, 1, 2.0, 5.0, False)[0] == pytest.approx(np.exp(-3 * (own[1] + shock)))


def test_the_lowest_survival_time_correlation_of_exponentials():
    pair = default_pair(Hazards(np.empty(0), np.array([[0.01], [0.3]])), 1, Progress())
    assert pair.time_correlation(gaussian(-1.0))[0] == pytest.approx(1 - np.pi**2 / 6, abs=1e-7)


def test_a_default_multiplies_the_survivors_hazard_under_the_survival_clayton_copula():
    copula, rates = build_copula(Part("clayton", theta=2.0, rotation=180), 2), np.array([[0.02], [0.05]])
    pair = default_pair(Hazards(np.empty(0), rates), 1, Progress())
    before, after = (1 - pair.survives(copula, 0, 2.0, 2.0001, defaulted)[0] for defaulted in (False, True))
    assert after / before == pytest.approx(3.0, rel=1e-4)


def test_piecewise_hazards_invert():
    hazards = Hazards(np.array([1.0, 3.0]), np.array([[0.1, 0.3, 0.2], [0.05, 0.05, 1.0]]))
    assert hazards.integrated(np.array([4.0]))[0] == pytest.approx([0.9, 1.15])
    t = np.array([0.5, 1.0, 2.0, 7.0])
    assert hazards.times(hazards.integrated(t)) == pytest.approx(np.column_stack([t, t]))


def test_first_to_default_at_the_bounds():
    written = {"variables": list("ABC"), "hazards": {"A": 0.01, "C": 0.05}, "rate": 0.05}
    table = run("default_times", **SMALL, **written, copula={"family": "gaussian", "rho": 0.3}).tables["spreads"]
    first, third = (by(table.where(table["swap"] == swap)) for swap in ("default_1", "default_3"))
    for row, hazard in ((first["independence"], 0.08), (first["comonotone"], 0.05), (third["comonotone"], 0.01)):
        assert row["spread_bp"] == pytest.approx(1e4 * 0.6 * hazard, abs=4 * row["spread_bp_se"])


def test_tranche_spreads_match_the_one_factor_integral():
    names, rho, hazard, rate = 10, 0.3, 0.03, 0.04
    written = {"variables": [f"N{i}" for i in range(names)], "hazard": hazard, "rate": rate, "nth": []}
    table = run("default_times", **SMALL, **written, copula={"family": "gaussian", "rho": rho}).tables["spreads"]
    t, (z, weights) = np.linspace(0, 5, 201), np.polynomial.hermite_e.hermegauss(60)
    given = stats.norm.cdf((stats.norm.ppf(-np.expm1(-hazard * t))[:, None] - np.sqrt(rho) * z) / np.sqrt(1 - rho))
    counts = np.arange(names + 1)
    chances = stats.binom.pmf(counts[:, None, None], names, given) @ weights / weights.sum()
    rows = table.where(table["model"] == "gaussian").rows()
    for row, (low, high) in zip(rows, [(0, 0.1), (0.1, 0.3), (0.3, 1)], strict=True):
        lost = (np.clip(counts * 0.6 / names, low, high) - low) / (high - low) @ chances
        spread = integrate.trapezoid(np.exp(-rate * t), lost) / integrate.trapezoid(np.exp(-rate * t) * (1 - lost), t)
        assert row["spread_bp"] == pytest.approx(1e4 * spread, abs=4 * row["spread_bp_se"])


@pytest.mark.parametrize(("sigma", "maturity"), [(0.04, 5.0), (1.0, 60.0)])
def test_first_to_default_under_quadratic_intensities_matches_the_joint_survival(sigma, maturity):
    swaps, intensities = [nth_to_default(1, 2, 0.4)], Quadratic(np.full(2, sigma), 0.8)
    found = fair_spreads(swaps, [gaussian(0)], intensities, maturity, 0.0, 100_000, 1, Progress(threads=1))
    t = np.linspace(0, maturity, 5001)
    alive = (np.cosh(sigma * t * np.sqrt(3.6)) * np.cosh(sigma * t * np.sqrt(0.4))) ** -0.5
    expected = 0.6 * (1 - alive[-1]) / integrate.trapezoid(alive, t)
    assert abs(found.spread - expected) < 4 * found.error < 0.012 * expected


def test_the_error_of_a_spread_matches_the_scatter_across_seeds():
    hazards, swaps = Hazards(np.empty(0), np.full((2, 1), 0.3)), [nth_to_default(1, 2, 0.4)]
    runs = [fair_spreads(swaps, [gaussian(0.3)], hazards, 5.0, 0.03, 1000, s, Progress(threads=1)) for s in range(100)]
    assert np.std([r.spread for r in runs]) == pytest.approx(np.mean([r.error for r in runs]), rel=0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hazards": {"A": [0.01, 0.02]}}, "A has 2 hazard rates .*knots. make 1 period"),
        ({"knots": [3, 1]}, "rising order"),
        ({"tranches": [0.1, 0.03]}, "rising order"),
        ({"hazard": -0.01}, "out of range"),
        ({"pair": ["A", "Z"]}, 'pair: Unknown variable "Z"'),
        ({"intensity": "quadratic", "intensity_correlation": -0.9}, "cannot all have a correlation below -0.5"),
        ({"nth": [], "tranches": [0.7, 1.0]}, "no swap to price"),
    ],
)
def test_bad_input_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        run("default_times", **SMALL | changes, variables=list("ABC"), copula="independence")
