"""Migration against the CreditMetrics document, and matrices and curves as they are published."""

import numpy as np
import pytest

from core.base.errors import InputError
from core.base.notices import Refusal
from tests.core.credit.support import analysed, dataset, said, table_of, top

MATRIX = """From,AAA,AA,A,BBB,BB,B,CCC,D
AAA,90.81,8.33,0.68,0.06,0.12,0,0,0
AA,0.70,90.65,7.79,0.64,0.06,0.14,0.02,0
A,0.09,2.27,91.05,5.52,0.74,0.26,0.01,0.06
BBB,0.02,0.33,5.95,86.93,5.30,1.17,0.12,0.18
BB,0.03,0.14,0.67,7.73,80.53,8.84,1.00,1.06
B,0,0.11,0.24,0.43,6.48,83.46,4.07,5.20
CCC,0.22,0,0.22,1.30,2.38,11.24,64.86,19.79
"""
CURVES = """Rating,Year 1,Year 2,Year 3,Year 4
AAA,3.60,4.17,4.73,5.12
AA,3.65,4.22,4.78,5.17
A,3.72,4.32,4.93,5.32
BBB,4.10,4.67,5.25,5.63
BB,5.55,6.02,6.78,7.27
B,6.05,7.02,8.03,8.52
CCC,15.05,15.02,14.03,13.52
"""
BBB = {"exposure": 100.0, "rating": "BBB", "coupon": 0.06, "maturity": 5, "recovery": 0.5113}
TWO = BBB | {"rating": ["BBB", "A"], "coupon": [0.06, 0.05], "maturity": [5, 3]}


def migrated(loans=BBB, matrix=MATRIX, curves=CURVES, percent=True, **settings):
    data = {"matrix": table_of(matrix, percent=percent), "curves": table_of(curves, percent=percent)}
    chosen = {"mode": "migration", "transitions": "matrix", "forward_curves": "curves", "levels": [0.99]}
    return analysed(dataset(**loans), data, **chosen | settings)


def test_one_bond_has_the_published_values_mean_and_deviation():
    result = migrated()
    values = result.tables["grade_values"]["value"]
    assert values == pytest.approx([109.37, 109.19, 108.66, 107.55, 102.02, 98.10, 83.64, 51.13], abs=0.021)
    assert values[3] - top(result)["expected_loss"] == pytest.approx(107.09, abs=0.021)
    assert top(result)["deviation"] == pytest.approx(2.99, abs=0.005)
    assert top(migrated(BBB | {"lgd_sd": 0.2545}))["deviation"] == pytest.approx(3.18, abs=0.005)


@pytest.mark.parametrize("method", [{}, {"scenarios": 100_000}])
def test_two_bonds_have_the_published_first_percentile(method):
    result = migrated(TWO, correlation=0.3, **method)
    risk, sources = top(result), result.tables["sources"]
    assert 107.55 + 106.30 - risk["var"] == pytest.approx(204.40, abs=0.02 + 2 * risk["var_se"])
    assert sources["es"].sum() == pytest.approx(risk["es"]) and sources["capital"].sum() == pytest.approx(
        risk["capital"]
    )
    in_default = 0.0018 * (107.5309 - 51.13) + 0.0006 * (106.3044 - 51.13)
    assert sources["expected_loss"][0] == pytest.approx(in_default, rel=1e-5)
    # Every default lies beyond the VaR.
    assert sources["es"][0] == pytest.approx(in_default / 0.01, abs=0.01 + 4 * sources["es_se"][0])


def test_spreads_notches_withdrawals_and_another_agencys_letters():
    matrix = (
        "From/To,Issuers,Baa,Ba,Caa-C,WR,Default\nBaa,900,80,8,1,10,1\nBa,500,5,70,5,16,4\nCaa-C,90,0,10,40,20,30\n"
    )
    spreads = "Grade,Spread (bp)\nBBB,100\nBB,300\nCCC/C,900\n"
    loans = BBB | {"rating": ["BBB-", "Ba1", "CC"], "maturity": [2, 2.5, 0.5]}
    result = migrated(loans, matrix, spreads, percent=False, risk_free=0.02)
    table = result.tables["grade_values"]
    values, chances = table["value"].reshape(3, 4), table["probability"].reshape(3, 4)
    assert chances[0] == pytest.approx(np.array([80, 8, 1, 1]) / 90)
    assert values[0, :3] == pytest.approx(6 + 106 / np.array([1.03, 1.05, 1.11]))
    assert values[1, 1] == pytest.approx(6 + 6 / 1.05**0.5 + 106 / 1.05**1.5)
    assert values[2, :3] == pytest.approx(106) and chances[2, 3] == pytest.approx(1 - (1 - 30 / 80) ** 0.5)
    assert "WR is left out" in said(result.notices) and "BBB- as Baa" in said(result.notices)


def test_a_loan_with_no_coupon_stays_at_par():
    result = migrated(
        {key: value for key, value in BBB.items() if key != "coupon"},
        curves="Grade,Rate\n"
        + "".join(f"{g},{4 + n}\n" for n, g in enumerate(["AAA", "AA", "A", "BBB", "BB", "B", "CCC"])),
    )
    assert result.tables["grade_values"]["value"][3] == pytest.approx(107) and "par rate" in said(result.notices)


def test_a_row_that_does_not_add_up_is_named_and_mended_as_chosen():
    short = MATRIX.replace("86.93", "80.93")
    (notice,) = [each for each in migrated(matrix=short).notices if each.key == "rows_scaled"]
    assert notice.severity == "warning" and "BBB (94.00%)" in notice.text
    assert migrated(matrix=short, **notice.remedies[1].changes).tables["grade_values"]["probability"][
        3
    ] == pytest.approx(0.8693)
    with pytest.raises(Refusal, match=r"BBB \(110.0%\)"):
        migrated(matrix=MATRIX.replace("86.93", "96.93"))


def test_a_grade_with_no_curve_is_named_and_may_borrow_one():
    curves = CURVES.replace("BB,5.55,6.02,6.78,7.27\n", "")
    with pytest.raises(Refusal, match=r"no curve for BB\.") as caught:
        migrated(curves=curves)
    values = migrated(curves=curves, **caught.value.remedies[0].changes).tables["grade_values"]["value"]
    assert values[4] == values[5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"percent": False}, "Are they in percent"),
        ({"loans": BBB | {"rating": ["BBB", "Z"]}}, "lacks Z, which is the rating in row 3"),
        ({"loans": BBB | {"maturity": [5, None]}}, "Maturity is missing"),
        ({"horizon": 2}, "horizon is one year"),
        ({"matrix": "From,A,B\nA,90,10\nB,20,80\n"}, "last column must be default"),
        ({"curves": "Grade,Spread\nBBB,1\n"}, "risk-free rate"),
        ({"matrix": "From,A,B,D,Other\nA,90,5,1,4\nB,5,80,5,10\n"}, "Other comes after default"),
        ({"matrix": "To,A,B\nA,90,5\nB,9,85\nD,1,10\n"}, "Turn the table round"),
        ({"matrix": "From,Bad,Good,D\nBad,80,5,15\nGood,5,94.9,0.1\n"}, "Bad defaults far more than Good"),
        ({"copulas": ["creditrisk_plus"]}, "defaults only"),
    ],
)
def test_what_cannot_be_valued_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        migrated(**changes)


def test_a_downgrade_stress_counts_the_fall_in_value_and_a_deal_its_downgrades():
    deal = {"name": "twin", "exposure": 100, "rating": "A", "coupon": 0.05, "maturity": 3, "lgd": 0.4887}
    result = migrated(stresses={"down": {"downgrade": 1}}, deals=[deal], correlation=0.3)
    values = result.tables["grade_values"]["value"]
    row = np.array([0.03, 0.14, 0.67, 7.73, 80.53, 8.84, 1.00, 1.06]) / 100
    assert top(result, "stresses")["expected_loss"] == pytest.approx(values[3] - row @ values)
    added = top(migrated(TWO, correlation=0.3))["es"] - top(result)["es"]
    assert top(result, "deals")["es_added"] == pytest.approx(added, rel=5e-3)


def test_a_matrix_may_be_alphabetical_with_deviations_remarks_and_whole_withdrawals():
    matrix = "From,B,BB,BBB,D,NR,Remark\nB,70,5,1,4,20,thin\n,(3.1),(1.2),(0.3),(2.0),(4),\n"
    matrix += "BB,7,76,6,1,10,\nBBB,1,4,89.8,0.2,5,\n"
    table = migrated(matrix=matrix).tables["grade_values"]
    assert table["grade"].tolist() == ["BBB", "BB", "B", "D"]
    assert table["probability"] == pytest.approx(np.array([89.8, 4, 1, 0.2]) / 95)


def test_spreads_taken_for_rates_and_rates_for_spreads_are_questioned():
    spreads = "Grade,1Y,5Y\nAAA,20,40\nAA,30,50\nA,50,80\nBBB,100,150\nBB,200,300\nB,400,500\nCCC,1000,900\n"
    with pytest.raises(Refusal) as caught:
        migrated(curves=spreads, percent=False)
    assert "may hold spreads" in said(migrated(curves=spreads, **caught.value.remedies[0].changes).notices)
    assert "may hold whole rates" in said(migrated(risk_free=0.03).notices) and "may hold" not in said(
        migrated().notices
    )


def test_loans_in_default_stay_so_and_the_unrated_and_undated_have_a_fix():
    loans = BBB | {"rating": ["BBB", "D", "BB", "NR"], "pd": [0.01, None, 1, 0.01], "maturity": [5, None, 3, None]}
    settings = {"stresses": {"down": {"downgrade": 1}}}
    for fault in ("lacks NR", "Maturity is missing"):
        with pytest.raises(Refusal, match=fault) as caught:
            migrated(loans, **settings)
        settings |= caught.value.remedies[0].changes
    result = migrated(loans, **settings)
    by_row = {row["row"]: row for row in result.tables["loans"].rows()}
    assert [by_row[row][key] for row in (3, 4) for key in ("expected_loss", "es")] == pytest.approx(
        [48.87] * 4, rel=2e-3
    )
    assert by_row[5]["rating"] == "BB" and top(result, "stresses")["expected_loss"] > top(result)["expected_loss"]


def test_a_default_that_would_be_a_gain_is_named_and_can_be_floored():
    loans = BBB | {"recovery": 0.9}
    (notice,) = [each for each in migrated(loans).notices if each.key == "default_gains"]
    assert migrated(loans, **notice.remedies[0].changes).tables["grade_values"]["value"][-3:] == pytest.approx(
        [98.0859, 90, 90]
    )
