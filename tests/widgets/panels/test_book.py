import pandas as pd
import pytest
from PySide6.QtTest import QAbstractItemModelTester, QTest
from pytest import approx

from tests.core.books.support import POSITIONS, market, quantlib_losses, var_and_es
from tests.driver import LEFT, cells, choose, click_cell, paste, pick_file, type_cell
from tests.support import shared

TRANSFORMS = "Use log returns for prices and differences for yields"


def total(user):
    return user.panel.result.tables["desks"]["value"][0]


def click_desk(user, tree, desk):
    index = tree.model().index_of(tree.model().desks.index(desk))
    QTest.mouseClick(tree.viewport(), LEFT, pos=tree.visualRect(index).center())
    user.settle()


def answer(user, *remedies):
    for text in remedies:
        assert "cannot be valued yet" in user.panel.headline.text()
        user.press(text)


@pytest.fixture
def desk(user, tmp_path):
    """On the page of a book that has been set up with the mouse."""
    market().to_csv(tmp_path / "market.csv")
    pd.DataFrame(POSITIONS).to_csv(tmp_path / "positions.csv", index=False)
    user.drop(tmp_path / "market.csv")
    user.drop(tmp_path / "positions.csv")
    user.press("Make a book of these positions")
    answer(user, "Report in EUR", "1 EUR = 1.1000 USD", "Use Y1 to Y30 as zero rates", TRANSFORMS, "It is in percent")
    return user


def test_from_five_files_to_a_stressed_var_by_desk_with_the_mouse(user):
    names = ("us_stocks20", "eurofxref-hist", "ecb_zero_yields", "vix_close")
    for path in (*(shared(f"data/{name}.csv") for name in names), shared("acceptance/book/holdings.csv")):
        user.drop(path)
    user.press("Make a book of these positions")
    user.press("Join the 4 dated datasets")
    answer(user, "Report in EUR", "Use vix_close for VIX", "1 EUR = 0.83673 GBP", "1 EUR = 1.0939 USD")
    answer(user, "Use 3M to 30Y as zero rates", TRANSFORMS, "It is in percent")
    user.press("Value on 2022-12-28")
    user.press("Market risk")
    choose(user.field("estimation").way, "Stressed: the worst year for this book")
    user.settle()
    assert "stressed VaR" in user.panel.headline.text() and "valued on 2022-12-28" in user.panel.headline.text()
    assert user.result.tables["window"]["first_date"][0] < "2020-03-16" < user.result.tables["window"]["last_date"][0]
    assert user.panel.desks.tree.isVisible() and "Equities / Growth" in user.panel.desks.tree.model().desks


def test_the_book_page_drills_down_and_takes_corrections(desk):
    panel, worth = desk.panel, total(desk)
    QAbstractItemModelTester(panel.view.desks.tree.model())
    click_desk(desk, panel.view.desks.tree, "Options")
    assert [row["Position"] for row in cells(panel.view.desks.positions)] == ["Puts", "Calls"]
    assert [row["Factor"] for row in cells(panel.view.exposures)] == ["A", "USD", "VOL"]
    desk.tab("Market data")
    assert cells(panel.matching.needs)[0]["Read as"] == "1 EUR = 1.1000 USD, from USD"
    desk.choose("quote", "1 USD = 1.1000 EUR")
    assert total(desk) != approx(worth)
    desk.menu("Undo")
    assert total(desk) == approx(worth)
    desk.tab("Typed positions")
    paste(panel.typed, "Ticker\tQty\tCcy\nB\t1,000.0\tEUR")
    desk.settle()
    assert total(desk) == approx(worth + 40_000)
    desk.press("Choose columns")
    desk.choose("column_desk", "None")
    assert panel.result.tables["desks"]["desk"].tolist() == ["Total"]
    desk.choose("column_strike", "None")
    assert "needs strike" in desk.words() and "(Puts)" in desk.words() and not panel.figures.isVisible()


def test_the_risk_page_answers_a_desks_questions(desk, tmp_path):
    type_cell(desk.field("limits"), 4, 0, "5k")
    desk.settle()
    desk.menu("Duplicate")
    desk.type("as_of", "2022-10-31")
    desk.menu("Previous page")
    desk.press("Market risk")
    panel, losses = desk.panel, quantlib_losses(POSITIONS, 500)
    var, es = var_and_es(losses.sum(axis=0), 0.99)
    assert f"99% one-day VaR is a loss of EUR {var:,.0f} (ES {es:,.0f}), valued on 2022-11-30" in panel.headline.text()
    assert "over its limit for Options" in desk.words()
    desk.tab("Dates")
    click_cell(panel.dates.dates, 5)
    assert cells(panel.dates.dates)[5]["Sets the VaR at"] == "99%"
    assert {row["Date"] for row in cells(panel.dates.causes)} == {cells(panel.dates.dates)[5]["Date"]}

    desk.tab("What if")
    type_cell(panel.what_if.typed, 0, 0, "A")
    desk.settle()
    type_cell(panel.what_if.typed, 0, 1, "-5000")
    desk.settle()
    assert f"{var_and_es(losses[1:].sum(axis=0), 0.99)[0]:,.0f}" == panel.what_if.figures.figures[0].value
    desk.press("Clear the trades")
    pd.DataFrame(POSITIONS).to_csv(tmp_path / "trades.csv", index=False)
    pick_file(tmp_path / "trades.csv")
    desk.press("Import trades…")
    assert desk.panel is panel and desk.result.tables["what_if"]["var_after"][1] == approx(2 * var)

    desk.tab("Why it moved")
    desk.choose("previous", "Book copy")
    assert (
        cells(panel.change_tab.table)[0]["Change of VaR"] == "0" and "went from" in panel.change_tab.chart.chart.title
    )
    desk.document.rename(desk.document.study.books["Book copy"].id, "October")
    assert panel.settings.previous == "October" and panel.current_result is not None

    desk.choose("detail", "EWMA")
    desk.tab("Desks")
    click_desk(desk, panel.desks.tree, "Rates")
    desk.press("Backtest these models")
    assert desk.panel.headline.text().startswith("Rates: EWMA") and desk.panel.settings.window == 500


def test_a_stress_test_draws_the_loss_region_of_a_book(desk):
    desk.press("Stress test")
    desk.document.change(desk.panel.entry_id, "add a region", loss_regions={"Bad": 40_000}, loss=60_000)
    desk.settle()
    (shape,) = desk.panel.page.canvas.shapes
    assert shape.kind == "loss" and len(shape.vertices) > 50
    assert desk.result.tables["reverse"]["variable"].tolist() == ["A", "B", "USD", "VOL", "Y1", "Y5", "Y10", "Y30"]


@pytest.mark.parametrize("page", ["Market risk", "Stress test"])
def test_one_click_turns_typed_positions_into_a_book_and_one_undo_back(user, prices, page):
    user.drop(prices)
    user.choose("transform", "Log returns")
    user.press(page)
    model = {"copulas": [], "detail": "historical"} if page == "Market risk" else {"shocks": {"Fall": {"A": -0.1}}}
    user.document.change(user.panel.entry_id, "type", positions={"A": 1e6, "B": -2e5}, **model)
    user.settle()
    table, column = ("model_risk", "es") if page == "Market risk" else ("shocks", "loss")
    before = user.result.tables[table][column]
    user.press("Turn into a book")
    assert user.panel.data_choice.currentText() == "Book: Book" and user.panel.current_result is not None
    assert user.result.tables[table][column] == approx(before)
    user.menu("Undo")
    assert not user.document.study.books and user.panel.settings.positions["A"] == 1e6


def test_the_attribution_test_is_proposed_for_a_file_that_has_its_columns(user, tmp_path):
    moves = market()[["A"]].diff().dropna()
    moves.assign(RTPL=moves["A"] * 1.01).rename(columns={"A": "Hypothetical P&L"}).to_csv(tmp_path / "pla.csv")
    user.drop(tmp_path / "pla.csv")
    user.press("Backtest these forecasts")
    assert "attribution test is green" in user.panel.headline.text() and user.panel.attribution.isVisible()
    assert user.panel.chart.chart.x.label == "Hypothetical P&L"
