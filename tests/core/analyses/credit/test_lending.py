"""Deals, groups, limits, concentration, Pillar 1, downturns and loan tapes."""

import numpy as np
import pytest
from scipy import stats

from core.base.notices import Refusal
from core.credit.basel import Irb, class_named, granularity_adjustment
from core.credit.book import Book
from tests.core.credit.support import analysed, by_convolution, dataset, said, table_of, top, var_and_es

UNITS, PDS = np.array([40, 25, *[1, 2, 3] * 20]), np.array([0.004, 0.01, *np.geomspace(0.003, 0.08, 60)])
LOANS = dataset(
    name=[f"L{n}" for n in range(62)], exposure=2.0 * UNITS, pd=PDS, lgd=0.5,
    line=["Large / special"] * 2 + ["Small"] * 60, land=["DE", "FR"] * 30 + ["DE", None],
)  # fmt: skip
BEFORE = var_and_es(by_convolution(UNITS, PDS, 0.2), 0.999)


@pytest.mark.parametrize("method", [{}, {"scenarios": 100_000}])
@pytest.mark.parametrize("size", [1, 30, 600])
def test_a_deal_adds_what_convolution_says(size, method):
    deal = {"name": "new", "exposure": 2 * size, "pd": 0.01, "lgd": 0.5, "spread": 0.03}
    found = top(analysed(LOANS, deals=[deal], hurdle=0.12, **method), "deals")
    var, es = np.subtract(var_and_es(by_convolution([*UNITS, size], [*PDS, 0.01], 0.2), 0.999), BEFORE)
    assert abs(found["es_added"] - es) <= 4 * found["es_added_se"] + 1e-3 * es
    assert method or (found["var_added"] == pytest.approx(var, abs=1e-6) and found["es_added_se"] < 5e-3 * es)
    expected, capital = 0.01 * size, found["es_added"] - 0.01 * size
    assert found["margin"] == pytest.approx((expected + 0.12 * capital) / (2 * size))
    assert found["return_on_capital"] == pytest.approx((0.06 * size - expected) / capital)


def test_more_to_the_same_obligor_is_one_larger_loan():
    found = top(
        analysed(LOANS, deals=[{"name": "more", "exposure": 20, "pd": 0.004, "lgd": 0.5, "obligor": "l0"}]), "deals"
    )
    after = var_and_es(by_convolution([50, *UNITS[1:]], PDS, 0.2), 0.999)
    assert found["es_added"] == pytest.approx(after[1] - BEFORE[1], rel=3e-3)


def test_a_deal_in_an_unknown_sector_is_named_with_a_fix_and_the_rest_computes():
    loans = dataset(exposure=np.arange(1.0, 41), pd=0.02, lgd=0.5, sector=["Energy", "Retail"] * 20)
    deals = [{"name": name, "exposure": 5, "pd": 0.01, "lgd": 0.5, "sector": name} for name in ("Enrgy", "retail")]
    result = analysed(loans, deals=deals)
    (notice,) = [each for each in result.notices if each.key == "deal_left_out"]
    assert '"Enrgy"' in notice.text and set(result.tables["deals"]["name"]) == {"retail"}
    assert (
        notice.remedies[0].label == "Use Energy"
        and len(analysed(loans, **notice.remedies[0].changes).tables["deals"]) == 4
    )


@pytest.mark.parametrize("method", [{}, {"scenarios": 5000}])
def test_groups_add_up_at_every_depth_and_limits_read_them(method):
    limits = [
        {"group": {"line": "small"}, "amount": 1.0},
        {"group": {"line": "Small", "land": "FR"}, "amount": 1000.0, "measure": "es"},
        {"group": {"name": "*"}, "amount": 45.0, "measure": "exposure"},
        {"group": {"land": "IT"}, "amount": 1.0},
    ]
    result = analysed(LOANS, group_by=["line", "land"], limits=limits, **method)
    loans, nested = result.tables["loans"], {row["group"]: row for row in result.tables["nested"].rows()}
    assert list(nested) == [
        "Total", "Small", "Small / DE", "Small / FR", "Small / (missing)", "Large ∕ special", "Large ∕ special / DE",
        "Large ∕ special / FR",
    ]  # fmt: skip
    assert nested["Total"]["es"] == pytest.approx(top(result)["es"])
    assert nested["Small"]["var"] == pytest.approx(loans["var"][loans["row"] > 3].sum())
    assert nested["Small"]["es"] == pytest.approx(
        sum(row["es"] for key, row in nested.items() if key.startswith("Small /"))
    )
    assert top(result, "groups", column="line", value="Small")["capital"] == pytest.approx(nested["Small"]["capital"])
    used = result.tables["limits"]
    assert used["used"] == pytest.approx([nested["Small"]["capital"], nested["Small / FR"]["es"], 80, 50])
    assert used["status"].tolist() == ["over", "within", "over", "over"]
    assert nested["Small"]["limit_use"] == pytest.approx(used["use"][0])
    assert "3 limits are exceeded" in said(result.notices) and "land IT is left out" in said(result.notices)


def test_concentration_starts_from_vasicek_and_adds_up():
    result = analysed(LOANS)
    parts = {row["part"]: row["capital"] for row in result.tables["concentration_capital"].rows()}
    stressed = stats.norm.cdf((stats.norm.ppf(PDS) + np.sqrt(0.2) * stats.norm.ppf(0.999)) / np.sqrt(0.8))
    assert parts["diversified"] == pytest.approx(UNITS @ (stressed - PDS), rel=1e-3) and parts["sector"] == 0
    assert parts["name"] == pytest.approx(BEFORE[0] - UNITS @ stressed, rel=3e-3)
    assert result.tables["obligors"]["name"][:2].tolist() == ["L0", "L1"]


def test_a_book_that_leans_on_one_of_two_sectors_pays_for_it():
    def parts(sector):
        loans = dataset(exposure=np.linspace(1, 2, 400), pd=0.01, lgd=0.5, sector=sector)
        return analysed(loans, sectors=["A", "B"], correlation=[[0.2, 0.05], [0.05, 0.2]]).tables[
            "concentration_capital"
        ]["capital"]

    even, leaning = parts(["A", "B"] * 200), parts(["A"] * 390 + ["B"] * 10)
    assert (
        abs(even[1]) < 2e-3 * even[0] and leaning[0] == pytest.approx(even[0], rel=5e-3) and leaning[1] > 0.3 * even[0]
    )


@pytest.mark.parametrize(("power", "published"), [(0, 10.79), (1, 14.38), (2, 19.41), (10, 62.13), (50, 277.62)])
def test_the_granularity_adjustment_is_that_of_gordy_and_luetkebohmert(power, published):
    book = Book.of((np.arange(1, 1001) / 1000) ** power, np.full(1000, 0.01), 0.45)
    found = granularity_adjustment(book, Irb.of(book, "corporate"), xi=0.125)
    assert 1e4 * found / book.exposure.sum() == pytest.approx(published, abs=0.006)


def test_risk_weights_are_those_of_basel_annex_5():
    classes = ["Corporates", "SME", "Residential mortgages", "Other retail", "QRRE", "Institutions"]
    loans = dataset(
        exposure=100,
        pd=0.01,
        lgd=[0.45, 0.45, 0.25, 0.45, 0.85, 0.45],
        asset_class=classes,
        sales=[50, 5, 5, None, 0, 5],
    )
    result = analysed(loans)
    weights = [92.32, 72.40, 31.33, 45.77, 32.53, 92.32]
    assert result.tables["irb"]["rwa"] == pytest.approx(weights, abs=0.006)
    assert top(result, "cross_check", method="irb_total")["capital"] == pytest.approx(0.08 * sum(weights), abs=0.003)
    assert (result.figures[1].label, result.figures[1].value) == ("Pillar 1, IRB", "29.33")


@pytest.mark.parametrize(
    ("floors", "weights"),
    [("basel2", [14.44, 0.98 * 0.3 / 0.45]), ("basel3_pd", [19.65, 2.71 * 0.3 / 0.45]), ("basel3", [19.65, 3.01])],
)
def test_floors_give_the_published_least_weights(floors, weights):
    loans = dataset(exposure=100, pd=0.0001, lgd=[0.45, 0.3, 0.45], asset_class=["corporate", "revolving", "sovereign"])
    table = analysed(loans, floors=floors).tables["irb"]
    assert table["rwa"][:2] == pytest.approx(weights, abs=0.006) and table["pd"][2] == 0.0001


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("Retail SME", "retail"),
        ("Corporate SME", "corporate"),
        ("Commercial mortgage", None),
        ("Retail - mortgage", "mortgage"),
        ("Equity", None),
        ("Retail - Secured by immovable property", "mortgage"),
        ("Non-residential mortgage", None),
        ("Housing association", None),
        ("Revolving credit facility", None),
        ("Retail - Qualifying revolving", "revolving"),
    ],
)
def test_asset_classes_are_known_by_their_words(word, meant):
    assert class_named(word) == meant


def test_a_downturn_is_the_book_with_those_figures():
    stress = {"pd_multiplier": 2, "lgd_multiplier": 1.2, "exposure_multiplier": 1.1}
    found = top(analysed(LOANS, stresses={"down": stress}), "stresses")
    typed = analysed(dataset(exposure=2.2 * UNITS, pd=2 * PDS, lgd=0.6))
    assert found["expected_loss_change"] == pytest.approx(2 * 1.2 * 1.1 - 1)
    assert found["rwa"] == pytest.approx(typed.tables["irb"]["rwa"].sum())
    assert found["es"] == pytest.approx(top(typed)["es"], rel=2e-3)


TAPE = """As of,Loan,Drawn,Undrawn,CCF,Ccy,PD,LGD,Maturity Date
2026-06-30,a,100,50,0.4,EUR,0.02,0.5,2029-06-30
2026-06-30,b,200,,,USD,0.04,0.5,2026-12-30
2026-06-30,c,300,100,1,usd,0.01,0.5,
"""


def test_a_tape_is_converted_drawn_down_and_dated():
    bare = analysed(table_of(TAPE))
    notices = {notice.key: notice for notice in bare.notices}
    assert "several_currencies" in notices
    settings = notices["maturity_as_date"].remedies[0].changes | {"currency": "EUR", "fx_rates": {"USD": 0.9}}
    result = analysed(table_of(TAPE), **settings)
    assert result.tables["irb"]["exposure"] == pytest.approx([120, 180, 360])
    assert result.tables["irb"]["maturity"] == pytest.approx([3, 1, 2.5])
    assert top(result)["expected_loss"] == pytest.approx(1.2 + 90 * (1 - 0.96 ** (183 / 365.25)) + 1.8)
    assert top(analysed(table_of(TAPE), **settings, roll_over=True))["expected_loss"] == pytest.approx(1.2 + 3.6 + 1.8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fx_rates": {"USD": 0.9}}, "exchange rate .* for EUR, which is the currency in row 2"),
        ({"reporting_date": "2027-01-31"}, "not after the reporting date, 2027-01-31, in row 3"),
    ],
)
def test_a_gap_in_a_tape_is_refused_by_row(settings, message):
    with pytest.raises(Refusal, match=message):
        analysed(table_of(TAPE), **settings)


def test_undrawn_amounts_wait_for_a_conversion_factor():
    loans = dataset(exposure=100, undrawn=[50, 10], pd=0.02, lgd=0.5)
    (notice,) = [each for each in analysed(loans).notices if each.key == "no_ccf"]
    assert analysed(loans, **notice.remedies[1].changes).tables["irb"]["exposure"] == pytest.approx([137.5, 107.5])


@pytest.mark.parametrize("method", [{}, {"scenarios": 200_000}])
@pytest.mark.slow
def test_more_to_an_obligor_with_a_beta_lgd_is_the_book_with_that_loan(method):
    loans = {
        "exposure": [160.0, *2.0 * UNITS[1:]],
        "pd": list(PDS),
        "lgd_sd": [0.3] + [0.0] * 61,
        "obligor": [f"o{n}" for n in range(62)],
    }
    deal = {"name": "more", "exposure": 20.0, "pd": 0.004, "lgd": 0.5, "obligor": "o0"}
    more = {key: [*values, deal.get(key, 0.0)] for key, values in loans.items()}
    before, after = (top(analysed(dataset(**each, lgd=0.5)))["es"] for each in (loans, more))
    found = top(analysed(dataset(**loans, lgd=0.5), deals=[deal], **method), "deals")
    assert found["es_added"] == pytest.approx(after - before, rel=0.02)


def test_a_deal_takes_its_obligors_class_for_pillar_1():
    loans = dataset(name=["a", "b"], exposure=100, pd=0.01, lgd=0.45, asset_class="corporate", sales=[5, 50])
    deal = {"name": "more", "exposure": 100, "pd": 0.01, "lgd": 0.45, "obligor": "a"}
    assert top(analysed(loans, deals=[deal]), "deals")["irb_capital"] == pytest.approx(0.08 * 72.40, abs=1e-3)


def test_columns_that_could_count_twice_or_mislead():
    tape = (
        "EAD,Drawn,Undrawn,CCF,PD,LGD,Tenor,Maturity date,Turnover (EUR '000),Default flag\n"
        "120,100,50,0.4,0.01,0.45,10,2028-12-30,5000,N\n50,50,0,0.4,0.01,0.45,10,2030-12-30,90000,Y\n"
    )
    notices = {each.key: each for each in analysed(table_of(tape)).notices}
    result = analysed(table_of(tape), reporting_date="2026-06-30", **notices["default_flag"].remedies[0].changes)
    assert "term_or_date" in notices and result.tables["irb"]["exposure"].tolist() == [120, 50]
    assert result.tables["irb"]["risk_weight"] == pytest.approx([0.7240, 0], abs=3e-4)
