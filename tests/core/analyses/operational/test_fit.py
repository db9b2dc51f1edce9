"""Cells from events and from answers: the Danish fire losses against R, and input with faults."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from core.base.errors import InputError
from core.base.notices import Refusal
from core.base.parts import Part
from core.operational.events import Period
from core.operational.experts import Answer, from_answers, implied_years
from core.operational.frequencies import fit_frequency
from core.operational.severities import SEVERITIES, Recorded
from core.operational.severity_fit import adequacy, fit_severity
from tests.core.operational.bank import CELLS, CORRELATION, write_bank
from tests.core.operational.support import COLUMNS, QUIET, estimate, notice, run, typed, write_events
from tests.core.operational.test_compound import KNOWN
from tests.core.results import row
from tests.support import ROOT, shared

FIRES = {"columns": {"date": "Date", "amount": "Total"}}
LONE = "All losses"
BANK = {
    "columns": {"date": "Date", "amount": "Gross loss", "cell": "Business line", "type": "Event type"},
    "threshold": 10_000.0,
}
BANK_FILE = ROOT / "resources" / "examples" / "simulated_losses.csv"
WORKSHOP = [Answer(5e6, 20.0), Answer(40e6, 100.0)]


@pytest.fixture
def danish():
    return shared("data/danish.csv")


def height(fit, x, threshold):
    return Recorded.of(fit.severity, threshold).log_density(x).sum()


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_danish_frequencies(family):
    counts, known = KNOWN["danish_frequency_poisson"]["values"]["counts"], KNOWN[f"danish_frequency_{family}"]
    fit = fit_frequency(Part(family), np.array(counts), np.ones(11))
    assert fit.distribution.values() == pytest.approx({key: known["values"][key] for key in fit.errors}, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(known["values"]["loglik"], abs=1e-5)
    assert fit.errors.get("size", 0) == pytest.approx(known["info"].get("se_size", 0), rel=0.01)


def test_danish_lognormal_and_what_is_wrong_with_it(danish):
    result, known = run(danish, **FIRES), KNOWN["danish_lognormal"]["values"]
    found = [row(result, "parameters", name=name) for name in ("mu", "sigma")]
    assert [each["estimate"] for each in found] == pytest.approx([known["mu"], known["sigma"]], abs=1e-7)
    assert [each["std_error"] for each in found] == pytest.approx(known["se"], rel=1e-3)
    assert row(result, "risk", cell="Total")["var"] == pytest.approx(730.18, rel=2e-5)
    assert notice(result, "collection threshold").remedies[0].changes == {"threshold": 1.0}
    assert notice(result, "could hardly have produced the largest loss")
    mended = run(danish, **FIRES, **notice(result, "vary more than Poisson").remedies[0].changes)
    assert row(mended, "risk", cell="Total")["var"] == pytest.approx(877.98, rel=2e-5)


@pytest.mark.parametrize("threshold", [1, 2, 5])
def test_danish_truncated_lognormal_reaches_the_top_of_its_flat_ridge(danish, threshold):
    case, x = KNOWN[f"danish_lognormal_truncated_{threshold}"], pd.read_csv(danish)["Total"].to_numpy()
    x, known = x[x >= threshold], case["values"]
    fit = fit_severity(Part("lognormal"), x, threshold, QUIET)
    assert height(fit, x, threshold) == pytest.approx(known["loglik"], abs=1e-4)
    assert fit.severity.values() == pytest.approx({"mu": known["mu"], "sigma": known["sigma"]}, rel=0.005)
    assert list(fit.errors.values()) == pytest.approx(case["info"]["se"], rel=0.05)
    result = run(danish, **FIRES, threshold=float(threshold))
    assert estimate(result, LONE, "unrecorded_share") == pytest.approx(
        case["info"]["fitted_mass_below_threshold"], abs=2e-5
    )
    assert notice(result, "likelihood is flat").remedies[0].changes == {"unrecorded": False}


def test_danish_gpd_tail_alone_and_spliced(danish):
    known = KNOWN["danish_gpd_10"]["values"]
    alone = run(danish, **FIRES, threshold=10.0, severity="gpd")
    assert [row(alone, "parameters", name=key)["std_error"] for key in ("sigma", "xi")] == pytest.approx(
        known["se"], rel=0.01
    )
    assert (estimate(alone, LONE, "sigma"), estimate(alone, LONE, "xi")) == pytest.approx(
        (known["beta"], known["xi"]), rel=1e-4
    )
    x = pd.read_csv(danish)["Total"].to_numpy()
    for family in ("lognormal_gpd", "empirical_gpd"):
        distribution = Recorded.of(fit_severity(Part(family, splice=10.0), x, 1.0, QUIET).severity, 1.0)
        assert distribution.cdf(np.array(known["var"])).q == pytest.approx([0.01, 0.005, 0.001], rel=1e-3)


def test_the_danish_ranking_prefers_power_tails_and_lists_every_family(danish):
    ranked = run(danish, **FIRES, threshold=1.0, unrecorded=False, rank=True).tables
    rows = {each["model"]: each for each in ranked["severities"].rows()}
    assert rows.keys() == {family.key for family in SEVERITIES}
    assert rows["gpd"]["aic"] < rows["lognormal"]["aic"] < rows["exponential"]["aic"]
    assert rows["exponential"]["largest_p"] < 1e-6 < 0.05 < rows["gpd"]["largest_p"]
    assert rows["exponential"]["upper_ad"] > 50 * rows["gpd"]["upper_ad"]
    assert ranked["frequencies"]["model"][0] == "negative_binomial"


@pytest.mark.parametrize(
    ("family", "truth", "distribution"),
    [
        ("lognormal", {"mu": 1.0, "sigma": 1.5}, stats.lognorm(1.5, scale=math.e)),
        ("weibull", {"shape": 0.6, "scale": 4.0}, stats.weibull_min(0.6, scale=4.0)),
        ("gamma", {"shape": 1.5, "scale": 4.0}, stats.gamma(1.5, scale=4.0)),
        ("log_logistic", {"shape": 1.3, "scale": 4.0}, stats.fisk(1.3, scale=4.0)),
        ("pareto", {"alpha": 1.2}, stats.pareto(1.2)),
        ("gpd", {"sigma": 5.0, "xi": 0.5}, stats.genpareto(0.5, scale=4.0)),
    ],
)
def test_a_truncated_fit_finds_the_truth_in_any_unit(family, truth, distribution):
    x = distribution.rvs(4000, random_state=4)
    x = x[x >= 2.0]
    fit, in_cents = (fit_severity(Part(family), x * unit, 2.0 * unit, QUIET) for unit in (1.0, 1e8))
    for key, value in truth.items():
        assert abs(fit.severity.values()[key] - value) < 3 * fit.errors[key]
    assert height(fit, x, 2.0) >= (distribution.logpdf(x) - distribution.logsf(2.0)).sum()
    points = np.array([3.0, 30.0])
    assert in_cents.severity.cdf(points * 1e8).q == pytest.approx(fit.severity.cdf(points).q, rel=1e-4)


@pytest.mark.slow
def test_the_tests_of_fit_reject_a_true_model_as_often_as_they_say():
    rng, found = np.random.default_rng(1), []
    for _ in range(60):
        x = rng.lognormal(1.0, 1.0, 300)
        x = x[x >= 1.0]
        test = adequacy(fit_severity(Part("lognormal"), x, 1.0, QUIET), x, 1.0)
        found.append((test.ad_p, test.upper_ad_p))
    assert all(stats.kstest(p, "uniform").pvalue > 0.01 for p in np.transpose(found))


def test_a_recorded_count_is_never_paired_with_the_untruncated_severity():
    settings = {"cells": {"A": typed(50.0, 8.0, 2.0)}, "threshold": 10_000.0}
    everything, recorded = run(**settings), run(**settings, unrecorded=False)
    assert estimate(everything, "A", "mean_all") == pytest.approx(183.46, abs=0.005)
    assert estimate(everything, "A", "unrecorded_share") == pytest.approx(1 - 0.2725, abs=5e-5)
    assert row(everything, "risk", cell="A")["expected_loss"] == pytest.approx(183.46 * math.exp(10), rel=3e-5)
    above = stats.lognorm(2.0, scale=math.exp(8)).expect(
        lb=1e4, ub=1e11, conditional=True, points=np.geomspace(1e5, 1e10, 6)
    )
    assert row(recorded, "risk", cell="A")["expected_loss"] == pytest.approx(50 * above, rel=1e-5)


def test_a_fit_that_drifts_away_is_refused_with_a_way_out(tmp_path):
    amounts = np.exp(stats.lomax(8.0, scale=2.0).ppf((np.arange(300) + 0.5) / 300)) * 1000
    path = write_events(tmp_path / "e.csv", {}, [f"2020-{1 + i % 12:02}-01,A,{x}" for i, x in enumerate(amounts)])
    with pytest.raises(Refusal, match="Cell A: The likelihood is flat") as refusal:
        run(path, columns=COLUMNS, threshold=1000.0)
    result = run(path, columns=COLUMNS, threshold=1000.0, **refusal.value.remedies[0].changes)
    assert row(result, "risk", cell="A")["expected_loss"] == pytest.approx(amounts.sum(), rel=0.03)


def test_empty_and_partial_years_count(tmp_path):
    path = write_events(tmp_path / "e.csv", {"A": 90}, start="2016-01-01", end="2018-04-01")
    assumed = run(path, columns=COLUMNS)
    assert estimate(assumed, "A", "mean") == 30
    assert notice(assumed, "frequencies are too low").remedies[0].changes == {"end": "2018-03-31"}
    stated = run(path, columns=COLUMNS, start="2014-01-01", end="2018-03-31")
    assert estimate(stated, "A", "mean") == pytest.approx(90 / (4 + 90 / 365))
    period = Period(datetime.date(2019, 11, 16), datetime.date(2020, 6, 30))
    assert period.exposures(3) == pytest.approx([46 / 92, 1, 1])


def test_counts_of_partial_years_give_back_their_law():
    rng, exposures = np.random.default_rng(2), np.tile([1.0, 0.25], 1500)
    counts = rng.negative_binomial(4 * exposures, 4 / 24)
    spread = fit_frequency(Part("negative_binomial"), counts, exposures)
    best = optimize.minimize(
        lambda v: -stats.nbinom.logpmf(counts, v[1] * exposures, v[1] / v.sum()).sum(), [20, 4], method="Nelder-Mead"
    )
    assert list(spread.distribution.values().values()) == pytest.approx(best.x, rel=1e-4)
    narrow = rng.binomial(12, 0.75 * exposures)
    assert fit_frequency(Part("binomial"), narrow, exposures).distribution.values() == pytest.approx(
        {"mean": 9, "trials": 12}, abs=0.1
    )
    assert "ran to its limit" in fit_frequency(Part("negative_binomial"), narrow, exposures).remark


def test_faulty_rows_are_named(tmp_path):
    faults = [
        "2016-03-01,A,0",
        "2016-03-02,A,-50",
        "2016-03-03,A,",
        "2016-03-04,A,20",
        ",A,9000",
        "2016-03-05,,8000",
        "2016-03-06,,7000",
    ]
    result = run(write_events(tmp_path / "e.csv", {"A": 99}, faults), columns=COLUMNS, threshold=100.0)
    for words in (
        "2 events with a zero or negative amount: rows 2 and 3",
        "1 event with no amount: row 4",
        "1 event under the collection threshold: row 5",
        "No date is given for 1 event: row 6",
        "Line is empty in rows 7 and 8",
    ):
        assert notice(result, words).severity == "warning"
    assert estimate(result, "A", "mean") == 20


@pytest.mark.parametrize("count", [1, 3])
def test_a_cell_with_few_events_is_offered_pooling_and_keeps_its_frequency(tmp_path, count):
    path = write_events(tmp_path / "e.csv", {"Big": 80, "Small": count})
    if count == 1:
        with pytest.raises(Refusal, match="Cell Small: It has 1 usable loss") as refusal:
            run(path, columns=COLUMNS)
        remedy = refusal.value.remedies[0]
    else:
        remedy = notice(run(path, columns=COLUMNS), "Small (3)").remedies[0]
    result = run(path, columns=COLUMNS, **remedy.changes)
    assert estimate(result, "Small", "mu") == pytest.approx(np.log(pd.read_csv(path)["Loss"]).mean())
    assert estimate(result, "Small", "mean") == count / 5 and not [n for n in result.notices if "Too few" in n.text]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"columns": {"date": "Date"}}, "Choose the column of the amounts"),
        ({"columns": {"amount": "Loss"}}, "or state the period"),
        ({"columns": {"date": "Line", "amount": "Loss"}}, "Line is a text column, not dates"),
        ({"columns": {**COLUMNS, "cell": "Loss"}}, "makes 300 cells"),
        ({"threshold": 1e9}, "No loss is left"),
        ({"cells": {"Retial": {"cap": 5.0}}}, 'Unknown cell "Retial". Did you mean "Retail"'),
        ({"cells": {"Retail": {"cap": -5.0}}}, "cells.Retail: cap: -5 is out of range"),
        ({"cells": {"Total": typed(1.0)}}, 'other than "Total"'),
        ({"frequency": {"family": "binomial", "trials": 5}}, "60 losses a year cannot come from 5 trials"),
        (
            {"cells": {"B": typed(1.0)}, "copula": "gaussian"},
            "Give rho. To estimate it takes dated losses of two cells",
        ),
        (
            {"cells": {"B": typed(1.0)}, "dependence": "common_shock", "shocks": 1, "pair": ["B", "C"]},
            'Unknown cell "C"',
        ),
    ],
)
def test_bad_settings_name_their_cause(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        run(write_events(tmp_path / "e.csv", {"Retail": 300}), **{"columns": COLUMNS, **settings})


@pytest.mark.parametrize("family", ["lognormal", "weibull", "gamma", "log_logistic", "gpd", "pareto"])
@pytest.mark.parametrize("threshold", [0.0, 100.0])
def test_answers_are_met_exactly(family, threshold):
    answers = WORKSHOP[: 1 if family == "pareto" and threshold else 2]
    answers = [Answer(5e6, 20.0), Answer(10e6, 500.0)] if family == "gamma" else answers
    fit = from_answers(Part(family), answers, 12.0, threshold)
    assert implied_years(fit.severity, answers, 12.0, threshold) == pytest.approx([a.years for a in answers], rel=1e-6)
    if family == "lognormal" and not threshold:
        low, high = stats.norm.isf([1 / 240, 1 / 1200])
        assert fit.severity.sigma == pytest.approx(math.log(8) / (high - low))


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ([(5e6, 100), (40e6, 20)], '"one above 5,000,000 every 100 years" contradicts "one above 40,000,000 every 20'),
        ([(5e6, 0.05), (40e6, 20)], "contradicts 12 losses a year"),
        ([(5e6, 20)], "needs 2 answers"),
        ([(5e6, 20), (4e9, 21)], "cannot all hold"),
        ([(5e6, -1)], "must be above 0"),
    ],
)
def test_contradictory_answers_name_the_cell(answers, words):
    cell = {"frequency": {"family": "poisson", "mean": 12}, "answers": [{"amount": a, "years": y} for a, y in answers]}
    with pytest.raises(InputError, match=f"Cyber.*{words}"):
        run(cells={"Cyber": cell})


def test_answers_that_only_another_family_can_meet_lead_to_it():
    """From 10,000 to 5m to 40m this tail flattens on logarithmic axes, which a lognormal's never does."""
    cells = {"Cyber": {"frequency": {"family": "poisson", "mean": 12}, "answers": WORKSHOP}}
    with pytest.raises(Refusal, match="Cell Cyber: The expert estimates cannot all hold") as refusal:
        run(cells=cells, threshold=10_000.0)
    result = run(threshold=10_000.0, **refusal.value.remedies[0].changes)
    distribution = stats.genpareto(estimate(result, "Cyber", "xi"), 10_000, estimate(result, "Cyber", "sigma"))
    assert 12 * distribution.sf([5e6, 40e6]) == pytest.approx([1 / 20, 1 / 100])


def test_a_third_answer_that_does_not_fit_is_pointed_out():
    assert (
        "do not quite agree" in from_answers(Part("lognormal"), [*WORKSHOP, Answer(60e6, 400.0)], 12.0, 0.0).remarks[0]
    )


def test_the_example_file_is_the_simulated_bank_and_gives_back_its_parameters(tmp_path):
    assert write_bank(tmp_path / "bank.csv").read_text() == BANK_FILE.read_text()
    result = run(BANK_FILE, **BANK, dependence="frequencies", copula="gaussian", scenarios=2000)
    for (line, kind), (_, mu, sigma) in CELLS.items():
        for name, truth in (("mu", mu), ("sigma", sigma)):
            found = row(result, "parameters", cell=f"{line} / {kind}", name=name)
            assert abs(found["estimate"] - truth) < 3 * found["std_error"]
    assert estimate(result, "Total", "rho") == pytest.approx(CORRELATION, abs=0.06)
    assert (
        row(result, "matrix", line="Retail banking")["var[Fraud]"]
        == row(result, "risk", cell="Retail banking / Fraud")["var"]
    )


@pytest.mark.parametrize("history", ["month", "quarter"])
def test_dependence_is_estimated_from_the_history(tmp_path, history):
    """Both cells have 24 losses a year, half of them from common shocks, so their counts have correlation ½."""
    rng, days = np.random.default_rng(3), np.arange("1960-01-01", "2020-01-01", dtype="datetime64[D]")
    shocks = rng.choice(days, rng.poisson(720))
    dated = {name: [*shocks, *rng.choice(days, rng.poisson(720))] for name in "AB"}
    path = write_events(
        tmp_path / "e.csv", {}, [f"{d},{name},{rng.lognormal(5, 0.1)}" for name in dated for d in dated[name]]
    )
    settings = {"columns": COLUMNS, "history": history, "scenarios": 2000}
    assert estimate(run(path, **settings, dependence="common_shock"), "Total", "shocks") == pytest.approx(12, abs=2.4)
    linked = row(run(path, **settings, dependence="frequencies", copula="gumbel"), "pairs")
    assert linked["count_correlation"] == pytest.approx(linked["observed_correlation"], abs=1e-5)
    rho = row(run(path, **settings, copula="gaussian"), "parameters", name="rho")
    assert abs(rho["estimate"] - 0.5) < 3 * rho["std_error"] and rho["source"] == "history"


def test_the_bootstrap_interval_is_that_of_the_delta_method(tmp_path):
    path = write_events(tmp_path / "e.csv", {"A": 2000}, sigma=0.5)
    result = run(path, columns=COLUMNS, bootstrap=300)
    rows = [row(result, "parameters", name=name) for name in ("mean", "mu", "sigma")]
    values, var = np.array([each["estimate"] for each in rows]), row(result, "risk", cell="A")["var"]
    moved = values + np.diag([each["std_error"] for each in rows])
    spread = math.hypot(
        *(row(run(cells={"A": typed(*each.tolist())}), "risk", cell="A")["var"] - var for each in moved)
    )
    found = row(result, "intervals", cell="Total")
    assert (var - found["low"], found["high"] - var) == pytest.approx((1.96 * spread,) * 2, rel=0.25)


@pytest.mark.parametrize("dependence", ["independent", "totals", "frequencies", "common_shock"])
def test_the_total_has_an_interval_however_it_is_joined(tmp_path, dependence):
    path = write_events(tmp_path / "e.csv", {"A": 200})
    settings = {"copula": {"family": "gaussian", "rho": 0.4}, "shocks": 1.0, "scenarios": 20_000, "levels": [0.99]}
    result = run(path, columns=COLUMNS, cells={"Speck": typed(1.0)}, dependence=dependence, bootstrap=40, **settings)
    total, alone = (row(result, "intervals", cell=name) for name in ("Total", "A"))
    assert (total["low"], total["high"]) == pytest.approx((alone["low"], alone["high"]), rel=0.02)
    assert notice(result, "takes the severity of Speck as certain")
