"""What a stress test says about the limits of its own figures."""

from core.analyses.stress.settings import StressSettings
from core.report.scenarios import scenario_table
from tests.core.results import row, said
from tests.core.stress.studies import NORMAL, run, simulated, workshop

TYPED = {"variables": ["A", "B", "C"], "copula": "independence", "margin": NORMAL}


def test_a_loss_names_the_positions_that_it_leaves_out():
    asked = {**TYPED, "loss_regions": {"Bad": 3e4}}
    part = run("stress", **asked, positions={"A": 1e6, "B": 1e6, "C": 5e6})
    assert "leaves out C" in said(part) and "A and B alone" in row(part, "regions", name="Bad")["event"]
    whole = run("stress", **asked, positions={"A": 1e6, "B": 1e6})
    assert not whole.notices and "alone" not in whole.figures[0].detail


def test_block_maxima_are_not_called_one_days_loss():
    asked = {"basis": "block_maxima", "positions": {"A": 1e6, "B": 1e6}, "loss_regions": {"Bad": 1e5}}
    assert "if they came together" in run("stress", simulated(), variables=["A", "B"], **asked).figures[0].detail


def test_an_event_that_the_record_belies_gets_a_warning():
    asked = {"variables": ["A", "B"], "shocks": {"Both": {"A": -0.03, "B": -0.03}}}
    assert "far more often" in said(run("stress", simulated(), copula="independence", **asked))
    assert "far more often" not in said(run("stress", simulated(), **asked))


def test_an_interval_past_the_record_states_its_measured_coverage():
    stress = workshop(simulated(), shocks={"Near": {"A": -0.02, "B": -0.02}, "Far": {"A": -0.08, "B": -0.08}})
    near, far = (stress.shock_words(stress.shock(name).read(), (1.0, 2.0)).detail for name in ("Near", "Far"))
    assert "of trials" in far and "of trials" not in near


def test_the_headline_and_the_warning_count_the_same_periods():
    result = run("stress", simulated(), variables=["A", "B"], horizon=63)
    assert "47 independent periods" in result.headline and "47 independent periods" in said(result)


def test_a_decision_is_printed_though_its_region_has_no_figures():
    asked = {**TYPED, "regions": {"Flat": [[0, 0], [1, 1], [2, 2]]}, "notes": {"Flat": {"decision": "Hedge"}}}
    (printed,) = scenario_table(StressSettings.read(asked), run("stress", **asked)).rows()
    assert {"Flat", "no figures", "Hedge"} <= set(printed.values())


def test_the_conditional_chart_keeps_to_one_unit():
    units = {"B": "log_return", "C": "basis_points"}
    chart = run("stress", **TYPED, units=units, given={"A": -0.02}).charts["conditional"]
    assert chart.x.categories == ("B",) and "table only" in chart.note
