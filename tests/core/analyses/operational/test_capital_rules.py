"""The cap on relief, the standardised approach, subtotals and indexing."""

import math

import numpy as np
import pytest

from core.analyses.operational.kind import KIND
from core.analyses.operational.settings import OperationalSettings
from core.base.errors import InputError
from core.operational.standardised import Standardised
from core.risk.distribution import TabulatedLoss
from core.study.context import Context
from tests.core.operational.support import COLUMNS, QUIET, dataset, estimate, notice, run, typed, write_events
from tests.core.results import row

PLAIN = {"date": "Date", "amount": "Loss"}
COVER = {"deductible": 10.0, "limit": 500.0}


def events(tmp_path, rows, head="Date,Loss"):
    (tmp_path / "events.csv").write_text("\n".join([head, *rows]) + "\n", encoding="utf-8")
    return tmp_path / "events.csv"


@pytest.mark.parametrize("joined", [{"dependence": "independent"}, {"copula": {"family": "gaussian", "rho": 0.4}}])
def test_the_cap_holds_the_capital_at_four_fifths_of_the_gross_and_everything_still_adds_up(joined):
    def capital(cover, **more):
        cells = {"A / x": typed(5.0, 1.0, 1.6, **cover), "B / x": typed(5.0)}
        return run(cells=cells, scenarios=100_000, **joined, **more)

    gross, net = (row(capital(cover), "risk", cell="Total") for cover in ({}, COVER))
    result = capital(COVER, relief_cap=0.2)
    total, shown = row(result, "risk", cell="Total"), row(result, "insurance", cell="Total")
    assert net["var"] < 0.5 * gross["var"] and total["var"] == pytest.approx(0.8 * gross["var"])
    assert (shown["gross_var"], shown["uncapped_var"]) == (gross["var"], net["var"])
    assert (shown["relief"], shown["relief_share"]) == pytest.approx((0.2 * gross["var"], 0.2))
    for key in ("var", "es"):
        assert result.tables["allocation"][key].sum() == pytest.approx(total[key])
    stored = TabulatedLoss.stored(result, "Total")
    assert stored.risk(0.999).var == total["var"] == pytest.approx(stored.upper_quantile(0.001), rel=0.01)
    assert net["expected_loss"] < total["expected_loss"] < gross["expected_loss"]
    assert "the cap allows 20" in notice(result, "Insurance would lower").text
    assert row(capital(COVER, relief_cap=0.9), "risk", cell="Total") == net


def test_the_interval_and_the_comparison_keep_to_the_cap(tmp_path):
    path = write_events(tmp_path / "events.csv", {"A": 60, "B": 20}, sigma=1.8)
    common = {"columns": COLUMNS, "dependence": "sum", "bootstrap": 40, "compare": True, "scenarios": 20_000}
    gross, capped = run(path, **common), run(path, **common, cells={"A": {"deductible": 1e4}}, relief_cap=0.05)
    assert capped.tables["copulas"]["var"] == pytest.approx(0.95 * gross.tables["copulas"]["var"])
    assert capped.tables["intervals"]["low"][0] == pytest.approx(0.95 * gross.tables["intervals"]["low"][0], rel=0.02)


def test_the_standardised_approach_gives_the_basel_committees_example():
    """OPE25.7 has a component of 5.37 billion for an indicator of 35 billion."""
    assert Standardised(35e9).bic == pytest.approx(5.37e9) and Standardised(35e9).ilm == 1
    assert Standardised(35e9, 5.37e9, 10).ilm == pytest.approx(1)
    assert Standardised(35e9, 0.0, 10).ilm == pytest.approx(math.log(math.e - 1))
    assert Standardised(1e9, 9e9, 10).capital == 120e6 and Standardised(35e9, 9e9, 4.9).ilm == 1


def test_the_loss_component_takes_ten_years_of_booked_losses_from_twenty_thousand(tmp_path):
    rows = ["2008-12-31,9000000", "2009-01-01,20000", "2012-03-01,19999", "2015-06-01,30000", "2018-05-01,4950000"]
    path = events(tmp_path, [*rows, "2016-01-01,700000"])
    result = run(path, columns=PLAIN, business_indicator=2e9, threshold=1e5, inflation=0.1, severity="pareto")
    found = row(result, "standardised")
    assert (found["bic"], found["loss_component"]) == pytest.approx((270e6, 15 * 5_700_000 / 10))
    assert found["capital"] == pytest.approx(270e6 * math.log(math.e - 1 + (8.55 / 270) ** 0.8))
    assert result.figures[1].label == "Standardised"
    dollars = run(path, columns=PLAIN, business_indicator=2e9, currency="USD")
    assert "standardised" not in dollars.tables and notice(dollars, "are in USD").severity == "warning"


def test_subtotals_add_the_cells_of_each_line_and_type():
    cells = {"Retail / Fraud": typed(3.0), "retail / Systems": typed(4.0), "Trading / Fraud": typed(5.0)}
    result = run(cells={**cells, "Cyber": typed(1.0)}, dependence="independent")
    shares, table = result.tables["allocation"]["es"], result.tables["subtotals"]
    assert table["group"].tolist() == ["Retail", "Trading", "Unassigned", "Fraud", "Systems", "Unassigned"]
    assert table["es"][[0, 3]] == pytest.approx([shares[0] + shares[1], shares[0] + shares[2]])
    assert table["expected_loss"][3] == pytest.approx(8 * math.exp(1.5))
    assert table["var"].reshape(2, 3).sum(axis=1) == pytest.approx(row(result, "risk", cell="Total")["var"])


def test_indexing_recovers_todays_distribution_from_a_record_with_a_fixed_threshold(tmp_path):
    """Simulated: 1,000 losses a year, lognormal(9, 1) in the last day's prices, at 8% inflation."""
    rng, days = np.random.default_rng(2), np.arange("2010", "2020", dtype="datetime64[D]")
    dates = rng.choice(days, 10_000)
    booked = rng.lognormal(9.0, 1.0, len(dates)) / 1.08 ** ((days[-1] - dates).astype(float) / 365.25)
    path = events(tmp_path, [f"{day},{x:.2f}" for day, x in zip(dates, booked, strict=True) if x >= 2000])
    result = run(path, columns=PLAIN, threshold=2000, inflation=0.08)
    for key, truth in (("mu", 9.0), ("sigma", 1.0)):
        found = row(result, "parameters", name=key)
        assert found["estimate"] == pytest.approx(truth, abs=3 * found["std_error"])
    assert estimate(result, "All losses", "mean_all") == pytest.approx(1000, rel=0.06)
    assert f"2,000 becomes {2000 * 1.08 ** (3651 / 365.25):,.0f}" in notice(result, "data is complete only").text


def by_index(tmp_path, lines):
    (tmp_path / "index.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    path = events(tmp_path, ["2019-02-01,100", "2020-12-31,100", "2021-07-01,100"])
    settings = OperationalSettings.read({"data": "events", "columns": PLAIN, "price_index": "Prices"})
    return KIND.fit(settings, Context.of({"events": dataset(path), "Prices": dataset(tmp_path / "index.csv")}, QUIET))


@pytest.mark.parametrize(
    ("lines", "factors"),
    [
        (["Year,CPI", "2021,125", "2019,100", "2020,110"], [1.25, 125 / 110, 1]),
        (["Date,CPI", "2019-12-31,100", "2020-12-31,110"], [1.1, 1, 1]),
        (
            ["Date,CPI", *(f"{2019 + q // 4}-{q % 4 * 3 + 1:02}-01,{100 + q}" for q in range(14))],
            [1.11, 111 / 107, 111 / 110],
        ),
    ],
)
def test_a_price_index_restates_each_loss_by_its_year_or_quarter(tmp_path, lines, factors):
    assert by_index(tmp_path, lines).fits[0].evidence.amounts == pytest.approx(100 * np.array(factors))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["Year,CPI", "2020,110", "2021,125"], "Price index Prices: CPI has no value for 2019"),
        (["Year,CPI", "2019,1.2", "2020,-0.3", "2021,2.5"], "not rates of inflation"),
        (["Year,CPI,PPI", "2019,1,1", "2020,1,1", "2021,1,1"], "one column of values, and there are 2"),
        (["Year,CPI", "2018,1", "2019,1", "2020,1", "2020,2", "2021,1"], "more than one value for 2020"),
    ],
)
def test_a_faulty_price_index_is_refused(tmp_path, lines, words):
    with pytest.raises(InputError, match=words):
        by_index(tmp_path, lines)


def test_a_rebased_price_index_gets_a_warning(tmp_path):
    assert notice(by_index(tmp_path, ["Year,CPI", "2019,130", "2020,100", "2021,103"]), "in 2020").key == "index_jump"


def test_indexing_leaves_a_typed_cell_alone_though_it_has_events(tmp_path):
    path = events(tmp_path, [f"{2010 + n % 10}-06-01,{3000 + 100 * n}" for n in range(40)])
    typed = {"frequency": {"family": "poisson", "mean": 8.0}, "severity": {"family": "lognormal", "mu": 8, "sigma": 1}}
    plain, indexed = (run(path, columns=PLAIN, threshold=2000, **typed, **more) for more in ({}, {"inflation": 0.05}))
    assert row(indexed, "risk", cell="Total")["var"] == row(plain, "risk", cell="Total")["var"]
