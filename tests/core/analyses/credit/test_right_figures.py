"""Credit figures that are known by hand, from books written in ways that could mislead."""

import msgspec
import numpy as np
import pandas as pd
import pytest

import cotail
from core.credit.ratings import placeholder_grades
from tests.support import analyse, warnings

RNG = np.random.default_rng(1)
EXPOSURE, PD = np.round(RNG.uniform(100, 900, 60)), np.round(RNG.uniform(0.001, 0.003, 60), 4)
QUICK = {"scenarios": 2000, "levels": [0.99]}


def credit(columns=None, **settings):
    return analyse("credit", pd.DataFrame({"EAD": EXPOSURE, "LGD": 0.5, **(columns or {"PD": PD})}), **QUICK | settings)


def expected_loss(result):
    return result.tables["risk"]["expected_loss"][0]


@pytest.mark.parametrize(
    ("columns", "units"),
    [
        ({"PD (%)": 100 * PD}, {}),
        ({"PD \uff08\uff05\uff09": 100 * PD}, {}),
        ({"pd_pct": 100 * PD}, {}),
        ({"PD [bp]": 1e4 * PD}, {}),
        ({"PD (%)": PD}, {}),
        ({"PD (%)": [f"{100 * x:.2f}%" for x in PD]}, {"pd": "percent"}),
        ({"PD (%)": PD}, {"pd": "fraction"}),
    ],
)
def test_a_pd_is_scaled_once_however_its_unit_is_given(columns, units):
    result = credit(columns, units=units)
    assert expected_loss(result) == pytest.approx(0.5 * EXPOSURE @ PD)
    assert ("Confirm the unit" in warnings(result)) == (not units and "PD [bp]" not in columns)


@pytest.mark.parametrize(
    "term", [{"Maturity (months)": 6}, {"Term": "6 months"}, {"tenor": "6M"}, {"term_days": 182.5}]
)
def test_a_term_is_read_in_its_own_unit(term):
    assert expected_loss(credit({"PD": PD, **term})) == pytest.approx(0.5 * EXPOSURE @ (1 - np.sqrt(1 - PD)))


def test_marks_on_a_rating_do_not_make_a_grade():
    marked = ["BBB *-", "BBBu", "(P)BBB", "BBB (sf)", "BBB/Watch Neg", "BBB"] * 10
    result = credit({"Rating": marked}, ratings=[{"name": "BBB", "pd": [0.004]}])
    assert expected_loss(result) == pytest.approx(0.5 * 0.004 * EXPOSURE.sum())


@pytest.mark.parametrize("grades", [("AAA", "AA", "A", "BBB"), ("Aaa", "Aa1", "Aa3", "Baa2"), ("1", "2", "3", "10")])
@pytest.mark.parametrize("step", [1, -1])
def test_a_downgrade_follows_the_grades_and_not_the_rows(grades, step):
    loans = pd.DataFrame({"EAD": 100.0, "LGD": 1.0, "PD": [3e-4, 3e-4, 1e-3, 4e-3], "Rating": grades})[::step]
    stresses = analyse("credit", loans, stresses={"down": {"downgrade": 1}}, **QUICK).tables["stresses"]
    assert stresses["expected_loss"][1] == pytest.approx(100 * (3e-4 + 1e-3 + 4e-3 + 4e-3))


@pytest.mark.parametrize("horizon", [0.5, 1, 5])
def test_a_multiplier_acts_on_the_one_year_pd(horizon):
    stresses = credit({"PD": 30 * PD}, horizon=horizon, stresses={"worse": {"pd_multiplier": 3}}).tables["stresses"]
    assert stresses["expected_loss"][1] == pytest.approx(0.5 * EXPOSURE @ (1 - (1 - 90 * PD) ** horizon))


def test_a_shock_to_the_only_factor_is_explained():
    result = credit({"PD": 10 * PD, "Sector": ["Oil", "Food"] * 30}, stresses={"oil": {"factors": {"Oil": -1}}})
    assert "also that of Food" in warnings(result) and "lower than the base" in warnings(result)


def test_small_loans_with_their_own_correlations_meet_the_irb_formula():
    loans = pd.DataFrame({"EAD": 1.0, "LGD": 0.5, "PD": [0.003, 0.2] * 4000})
    check = analyse("credit", loans, asset_class="retail", scenarios=8000).tables["cross_check"].set_index("method")
    simulated = check.loc["simulated_basel"]
    assert simulated["capital"] == pytest.approx(check["capital"]["irb"], abs=4 * simulated["var_se"] + 2)


def test_counts_split_by_another_column_are_added_up_by_year():
    defaults = np.random.default_rng(2).poisson(np.repeat([2, 9, 4, 1, 14, 3, 6, 2], 3))
    split = pd.DataFrame(
        {"Year": np.repeat(range(2000, 2008), 3), "Region": [*"NSW"] * 8, "Obligors": 300, "Defaults": defaults}
    )
    found = []
    for counts in (split, split.groupby("Year")[["Obligors", "Defaults"]].sum()):
        study = cotail.Study()
        study.add_data("loans", pd.DataFrame({"EAD": EXPOSURE, "PD": PD, "LGD": 0.5}))
        study.add_data("counts", counts)
        study.add_analysis("a", "credit", data="loans", correlation="estimated", default_counts="counts", **QUICK)
        found.append(study.run()["a"].tables["estimates"])
    pd.testing.assert_frame_equal(*found)


@pytest.mark.parametrize(("marked", "changed"), [(True, 1), (True, 3), (False, 1)])
def test_the_placeholder_warning_stays_until_the_last_is_replaced(marked, changed):
    grades = msgspec.to_builtins(placeholder_grades(["A", "BBB", "BB", "B"]))
    scale = [
        {
            **grade,
            "pd": [grade["pd"][0] * (1.1 if at < changed else 1)],
            "placeholder": grade["placeholder"] if marked else None,
        }
        for at, grade in enumerate(grades)
    ]
    assert "B are placeholders" in warnings(credit({"Rating": ["A", "BBB", "BB", "B"] * 15}, ratings=scale))


def test_a_loan_number_that_comes_twice_is_named():
    assert "more than once" in warnings(credit({"PD": PD, "Loan ID": [*range(58), 3, 4]}))


def attribution(first, second, seed=1):
    study = cotail.Study()
    for name, loans, own in (("old", first, 1), ("new", second, seed)):
        study.add_data(name, loans)
        study.add_analysis(name, "credit", data=name, scenarios=2000, levels=[0.95, 0.99], seed=own)
    study.add_analysis("both", "side_by_side", first="old", second="new")
    results = study.run(threads=1)
    table = results["both"].tables["attribution"].set_index("cause")["var"]
    assert [table["First"], table["Second"]] == [
        results[name].tables["risk"]["var"].iloc[-1] for name in ("old", "new")
    ]
    assert table[:-1].sum() == pytest.approx(table["Second"])
    return table


def test_a_book_in_another_order_has_no_causes_of_change():
    loans = pd.DataFrame({"EAD": EXPOSURE, "PD": 20 * PD, "LGD": 0.5})
    assert not attribution(loans, loans.sample(frac=1, random_state=1), 2)[
        ["Exposure", "PD", "LGD", "Correlation"]
    ].any()
    worse = attribution(loans, loans.assign(PD=40 * PD).sort_values("EAD"))
    assert worse["PD"] > 0 and not worse[["Exposure", "LGD", "Correlation"]].any()
