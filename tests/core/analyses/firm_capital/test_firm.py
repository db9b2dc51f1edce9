"""The firm-wide page on the example bank, and on bad input."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cotail
from core.analyses.firm_capital.edits import with_name, with_risks
from core.analyses.firm_capital.settings import FirmSettings
from resources import EXAMPLES
from tests.support import analyse, price_frame, warnings

NORMAL = {"margin": {"family": "normal", "mu": 0.0, "sigma": 10.0}}
Z = stats.norm.ppf(0.999)


@pytest.fixture(scope="module")
def bank():
    study = cotail.open_study(EXAMPLES / "0_bank.toml")
    study.add_analysis("Library", "scenario_loss", book="Trading book", copula="gaussian", scenarios=10_000)
    return study.run()


def main_rows(tables, key):
    return tables[key][tables[key]["model"] == tables["risk"]["model"][0]]


def test_stand_alone_figures_are_those_of_the_sources_own_pages(bank):
    alone = main_rows(bank["Economic capital"].tables, "allocation").set_index("risk")
    credit, losses = bank["Loan book"].tables["risk"].iloc[-1], bank["Operational losses"].tables["risk"].iloc[0]
    for name, own in (("Credit", credit), ("Operational", losses)):
        assert list(alone.loc[name, ["stand_alone_var", "stand_alone_es", "expected_loss"]]) == pytest.approx(
            [own["var"], own["es"], own["expected_loss"]], rel=1e-12
        )


def test_business_lines_add_up_both_ways_and_follow_the_sources_contributions(bank):
    tables = bank["Economic capital"].tables
    lines, allocated = tables["lines"].set_index("line"), main_rows(tables, "allocation").set_index("risk")["capital"]
    cells = lines[[f"capital[{name}]" for name in allocated.index]].fillna(0.0)
    assert list(cells.iloc[:-1].sum()) == pytest.approx(list(allocated), rel=1e-12)
    assert list(cells.sum(axis=1)) == pytest.approx(list(lines["capital"]), rel=1e-12)
    assert lines.loc["Total", "capital"] == pytest.approx(tables["risk"]["capital"][0], rel=1e-12)
    groups = bank["Loan book"].tables["groups"].query("level == 0.999").set_index("value")["es"]
    share = groups["Small business"] / groups.sum()
    assert lines.loc["Retail banking", "capital[Credit]"] == pytest.approx(share * allocated["Credit"])
    assert lines.loc["Markets", "return_on_capital"] == pytest.approx(2e6 / allocated["Market"])


def test_scenarios_agree_with_the_scenarios_page(bank):
    firm = bank["Economic capital"].tables["scenarios"].set_index("scenario")
    page = bank["Library"].tables["losses"].set_index("scenario")["loss"]
    assert list(firm["market"]) == pytest.approx(list(page[firm.index]))
    assert list(firm["total"]) == pytest.approx(list(firm[["market", "credit", "operational"]].sum(axis=1)))
    assert firm.loc["Cyber attack", "total"] == 60e6


def small_study():
    study = cotail.Study()
    study.add_data("prices", price_frame(), transform="log_return")
    study.add_data("loans", pd.DataFrame({"Exposure": np.full(200, 1e4), "PD": 0.02, "LGD": 0.5}))
    study.add_analysis(
        "var",
        "market_risk",
        data="prices",
        positions={"A": 1e6},
        variables=["A", "B"],
        copulas=["gaussian"],
        margin="normal",
        scenarios=20_000,
        currency="USD",
    )
    study.add_analysis("credit", "credit", data="loans", currency="EUR")
    return study


def firm(study, risks, **settings):
    study.add_analysis("firm", "firm_capital", **{"risks": risks, "correlation": 0.5, "scenarios": 20_000} | settings)
    return study.run(1)["firm"]


def test_horizons_and_currencies_must_be_aligned():
    study, risks = small_study(), {"Market": {"analysis": "var"}, "Credit": {"analysis": "credit"}}
    with pytest.raises(cotail.InputError, match="Market: Its horizon is one day") as refusal:
        firm(study, risks)
    risks = refusal.value.remedies[0].changes["risks"]
    assert risks["Market"]["periods"] == 250
    with pytest.raises(cotail.InputError, match="currencies differ: EUR for Credit, and USD for the total"):
        firm(study, risks)
    study.add_scenario("Fall", moves={"A": -0.1}, credit={"pd_multiplier": 2.0}, operational={"loss": 7.0})
    result = firm(study, risks, fx_rates={"usd": 0.9})
    daily = study.results["var"].tables["risk"].query("level == 0.99")["var"].iloc[0] / stats.norm.ppf(0.99)
    assert result.tables["sources"]["capital"][0] == pytest.approx(0.9 * Z * daily * np.sqrt(250), rel=0.04)
    assert list(result.tables["scenarios"].iloc[0, 1:5]) == pytest.approx([9e4, 2e4, 7.0, 110_007.0], rel=1e-6)
    risks["Market"]["periods"] = 25
    assert "one day stands for 0.10 years" in warnings(firm(study, risks, fx_rates={"USD": 0.9}))
    risks["Market"] |= {"periods": 250, "scale": 15.8}
    assert "stands for 250 years" in warnings(firm(study, risks, fx_rates={"USD": 0.9}))
    risks["Market"] = {"analysis": "var", "scale": 15.8}
    assert "too thinly simulated for the 99.9% level" in warnings(firm(study, risks, fx_rates={"USD": 0.9}))


def test_an_edit_upstream_puts_the_total_out_of_date():
    study = small_study()
    before = firm(study, {"Credit": {"analysis": "credit"}, "Other": NORMAL}).tables["risk"]["var"][0]
    study.add_analysis("credit", "credit", data="loans", correlation=0.4)
    assert not study.results["firm"].current and study.results["var"].current
    assert study.run(1)["firm"].tables["risk"]["var"][0] > 1.5 * before


def test_an_invalid_matrix_is_refused_with_its_repair():
    """Hull's example of six capitals, whose matrix has an eigenvalue of −0.0107. His total is 203.2."""
    matrix = np.eye(6)
    for (i, j), rho in {
        (0, 1): 0.5,
        (0, 2): 0.2,
        (1, 2): 0.2,
        (0, 3): 0.4,
        (1, 4): 0.6,
        (3, 4): 0.5,
        (3, 5): 0.2,
        (4, 5): 0.2,
    }.items():
        matrix[i, j] = matrix[j, i] = rho
    risks = {f"R{n}": {"quantiles": [[0.5, 0], [0.999, c]]} for n, c in enumerate([30, 70, 30, 40, 80, 90])}
    with pytest.raises(cotail.InputError, match=r"contradict each other.*-0\.0107") as refusal:
        analyse("firm_capital", risks=risks, correlation=matrix.tolist())
    result = analyse("firm_capital", risks=risks, scenarios=10_000, **refusal.value.remedies[0].changes)
    assert result.tables["risk"].set_index("model")["capital"]["variance_covariance"] == pytest.approx(203.2, abs=0.3)
    assert "nearest valid ones" in result.notices[0]["text"]


def test_an_infinite_mean_has_a_var_and_no_capital():
    risks = {"Wild": {"margin": {"family": "gpd", "sigma": 1.0, "xi": 1.2}}, "Tame": NORMAL}
    result = analyse("firm_capital", risks=risks, correlation=0.2, own_funds=1e4, scenarios=50_000)
    top = result.tables["risk"].iloc[0]
    assert top["var"] == pytest.approx(stats.genpareto(1.2).ppf(0.999), rel=0.04)
    assert np.isnan(top["capital"]) and np.isinf(top["es"]) and "infinite mean comes from Wild" in warnings(result)


def test_the_chances_of_losing_the_headroom_and_the_own_funds():
    result = analyse("firm_capital", risks={"A": NORMAL, "B": NORMAL}, correlation=0.5, own_funds=70.0, scenarios=10**5)
    row, spread = result.tables["headroom"].iloc[0], np.sqrt(300.0)
    assert row["headroom"] == pytest.approx(70.0 - Z * spread, abs=0.2)
    for key, amount in (("headroom_chance", row["headroom"]), ("ruin_chance", 70.0)):
        assert row[key] == pytest.approx(stats.norm.sf(amount / spread), abs=4 * row[f"{key}_se"])


@pytest.mark.parametrize(("shift", "rho"), [(-1.0, 0.0), (-0.5, 0.2), (0.5, 0.7), (1.0, 1.0)])
def test_the_shift_moves_every_correlation_and_every_copula(shift, rho):
    settings = {"correlation": 0.4, "copulas": ["gaussian", "frank"], "dependence": shift, "scenarios": 50_000}
    risk = analyse("firm_capital", risks={"A": NORMAL, "B": NORMAL}, levels=[0.99], **settings).tables["risk"]
    found, exact = risk.set_index("model")["capital"], stats.norm.ppf(0.99) * np.sqrt(200 * (1 + rho))
    assert (found["gaussian"], found["variance_covariance"]) == pytest.approx((exact, exact), rel=0.006)
    assert found["frank"] == pytest.approx(exact, rel=0.02 if abs(shift) == 1 else 0.12)


def test_profit_and_loss_is_not_silently_read_as_losses():
    frame = pd.DataFrame({"P&L": -np.random.default_rng(1).lognormal(size=100_000)})
    study = cotail.Study()
    study.add_data("runs", frame)
    assert "looks like profit and loss" in warnings(firm(study, {"Pension": {"data": "runs"}}))
    result = firm(study, {"Pension": {"data": "runs", "gains": True}})
    assert result.tables["risk"]["var"][0] == pytest.approx(np.quantile(-frame["P&L"], 0.999), rel=0.005)
    assert not warnings(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"risks": {}}, "Add the risks"),
        ({"risks": {"A": {}}}, "risks.A: A risk needs one of"),
        ({"risks": {"A": {"margin": "normal"}}}, "A: Distribution Normal: Give mu and sigma"),
        ({"risks": {"A": {"quantiles": [[50, 0], [99, 1]]}}}, "Write 0.99 for 99%"),
        ({"risks": {"A": {"quantiles": [[0.5, 0], [0.99, -1]]}}}, "A loss is positive"),
        ({"risks": {"A": {"quantiles": [[0.99, 10], [0.999, 50]]}}}, "Add its loss at 50%"),
        ({"risks": {"A": {"analysis": "a"}}}, "cannot rest on itself"),
        ({"risks": {"A": NORMAL, "B": NORMAL}}, "Give the correlations"),
        ({"risks": {"A": NORMAL, "B": NORMAL}, "correlation": 0.2, "copulas": ["student"]}, "Give nu"),
        ({"risks": {"A": NORMAL, "B": NORMAL}, "correlation": np.eye(3).tolist()}, "one row for each risk"),
    ],
)
def test_bad_input_names_its_cause(settings, message):
    with pytest.raises(cotail.InputError, match=message):
        analyse("firm_capital", **settings)


def test_correlations_and_lines_follow_their_risks():
    matrix = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    copulas = [{"family": "gaussian", "rho": matrix}]
    written = {
        "risks": dict.fromkeys("ABC", NORMAL),
        "correlation": matrix,
        "copulas": copulas,
        "lines": {"C": {"*": "x"}},
    }
    settings = FirmSettings.read(written)
    fewer = settings.changed(**with_risks(settings, {name: settings.risks[name] for name in "AC"}, {}))
    assert fewer.correlation[0][1] == fewer.copulas[0].values["rho"][0][1] == 0.2
    renamed = settings.changed(**with_name(settings, "C", "D", {}))
    assert renamed.lines == {"D": {"*": "x"}} and renamed.correlation == settings.correlation
    swapped = settings.changed(**with_risks(settings, {name: settings.risks[name] for name in "CAB"}, {}))
    assert swapped.correlation[0] == (1, 0.2, 0.3)


def test_a_year_of_historical_days_holds_the_worst_of_them():
    moves = np.append(np.random.default_rng(3).normal(0.0, 0.01, 999), -0.22)
    study = cotail.Study()
    study.add_data("d", pd.DataFrame({"A": moves}, pd.bdate_range("2020-01-01", periods=1000, name="Date")))
    study.add_analysis("var", "market_risk", data="d", positions={"A": 1e6}, copulas=[], detail="historical")
    years = -1e6 * np.random.default_rng(4).choice(moves, (200_000, 50)).sum(axis=1)
    result = firm(study, {"Market": {"analysis": "var", "periods": 50}}, levels=[0.99])
    assert result.tables["risk"]["var"][0] == pytest.approx(np.quantile(years, 0.99), rel=0.015)


def test_a_lone_source_keeps_the_errors_that_its_own_page_reports():
    study = cotail.Study()
    study.add_data(
        "loans", pd.DataFrame({"Exposure": np.random.default_rng(1).lognormal(9, 1, 300), "PD": 0.02, "LGD": 0.5})
    )
    study.add_analysis("credit", "credit", data="loans", scenarios=5000)
    ours = firm(study, {"Credit": {"analysis": "credit"}}, levels=[0.99, 0.999]).tables["risk"].query("model == 'sum'")
    theirs = study.results["credit"].tables["risk"].sort_values("level", ascending=False)
    assert list(ours["var_se"]) == pytest.approx(list(theirs["var_se"]), rel=0.1)
    assert ours["es_se"].iloc[0] == pytest.approx(theirs["es_se"].iloc[0], rel=0.25)


def test_a_rare_fixed_loss_is_as_rare_as_it_is():
    risks = {"Rare": {"margin": {"family": "poisson", "mean": 0.002}, "scale": 1000.0}, "Other": NORMAL}
    table = analyse(
        "firm_capital", risks=risks, correlation=0.0, copulas=["gaussian", "clayton"], scenarios=50_000
    ).tables
    assert table["bad_years"]["years"][0] == pytest.approx(1 / -np.expm1(-0.002), rel=0.02)
    assert table["risk"]["var"][0] == table["risk"]["var"][1]
