"""Operational figures that are known by enumeration, in set-ups that could mislead."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cotail
from tests.support import analyse, shared, warnings

COLUMNS = {"date": "Date", "amount": "Loss", "cell": "Line"}


def cell(mean, mu=9.0, sigma=1.2, **more):
    return {
        "frequency": {"family": "poisson", "mean": mean},
        "severity": {"family": "lognormal", "mu": mu, "sigma": sigma},
        **more,
    }


def events():
    rng = np.random.default_rng(1)
    days = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(0, 3652, 160), "D")
    return pd.DataFrame({"Date": days, "Line": ["Retail", "Cards"] * 80, "Loss": rng.lognormal(9, 1.2, 160)})


def test_capital_on_an_atom_is_split_as_the_counts_say():
    """Every loss reaches its cap, so a year's loss is 2·M + 5·N for two Poisson counts."""
    cells = {"Small": cell(2.0, 30.0, 1.0, cap=2.0), "Large": cell(0.4, 30.0, 1.0, cap=5.0)}
    shares = analyse("operational", cells=cells, dependence="independent").tables["allocation"].set_index("cell")
    m, n = np.meshgrid(np.arange(40), np.arange(20))
    chance, total = stats.poisson.pmf(m, 2.0) * stats.poisson.pmf(n, 0.4), 2 * m + 5 * n
    var = min(x for x in range(80) if chance[total <= x].sum() >= 0.999)
    at = np.average(2 * m[total == var], weights=chance[total == var])
    beyond = (chance * 2 * m)[total > var].sum() + at * (0.001 - chance[total > var].sum())
    assert shares.loc["Small", ["var", "es"]].tolist() == pytest.approx([at, beyond / 0.001], rel=1e-3)


@pytest.mark.parametrize("name", ["retail", " RETAIL"])
def test_a_typed_cell_is_the_datas_whatever_its_letter_case(name):
    risk = analyse("operational", events(), columns=COLUMNS, cells={name: cell(8)}).tables["risk"].set_index("cell")
    assert sorted(risk.index) == ["Cards", "Retail", "Total"]
    assert risk["expected_loss"]["Retail"] == pytest.approx(8 * np.exp(9 + 1.2**2 / 2))


def test_a_near_namesake_is_named():
    assert "counts twice" in warnings(analyse("operational", events(), columns=COLUMNS, cells={"Retial": cell(8)}))


@pytest.mark.parametrize(
    ("own", "doubted"), [(cell(8), False), (cell(30), True), (cell(8, mu=11), True), (cell(8, mu=7), True)]
)
def test_a_model_is_checked_against_its_own_record(own, doubted):
    assert ("own data" in warnings(analyse("operational", events(), columns=COLUMNS, cells={"Retail": own}))) == doubted


def test_answers_that_contradict_the_danish_fires_are_warned_of():
    answers = [{"amount": 500, "years": 20}, {"amount": 1500, "years": 100}]
    columns = {"date": "Date", "amount": "Total"}
    result = analyse(
        "operational", shared("data/danish.csv"), columns=columns, threshold=1, cells={"Fire": {"answers": answers}}
    )
    assert "own data" in warnings(result)


@pytest.mark.parametrize(
    "ignored",
    [{"shocks": 2.0}, {"count_correlation": 0.3}, {"dependence": "sum", "copula": {"family": "gaussian", "rho": 0.2}}],
)
def test_a_setting_that_the_dependence_ignores_is_named(ignored):
    assert f"({list(ignored)[-1]}) is ignored" in warnings(
        analyse("operational", cells={"A": cell(3), "B": cell(4)}, **ignored)
    )


def test_the_order_of_the_cells_is_part_of_an_analysis():
    cells = {"Big": cell(20, 10, 1.5), "Large": cell(20, 10, 1.5), "Small": cell(5, 5, 1)}
    settings = {"copula": {"family": "gaussian", "rho": [[1, 0.95, 0], [0.95, 1, 0], [0, 0, 1]]}, "scenarios": 50_000}
    other = {name: cells[name] for name in ("Big", "Small", "Large")}
    study = cotail.Study()
    study.add_analysis("first", "operational", cells=cells, **settings)
    study.add_analysis("second", "operational", cells=other, **settings)
    pd.testing.assert_frame_equal(
        study.run()["second"].tables["risk"], analyse("operational", cells=other, **settings).tables["risk"]
    )
    assert len({study._study.fingerprint(analysis) for analysis in study._study.analyses}) == 2
