"""The study's unit of money changes how amounts are written, and never what they are."""

import pytest

from core.base.formatting import column_texts
from core.base.money import Money
from core.base.result import Column, Table

COLUMNS = (Column("var", "VaR", "amount", error="se"), Column("se", "±", "amount"), Column("dv01", "DV01", "amount"))
TABLE = Table.of(
    "Risk", COLUMNS, {"var": [199_143_982.0, 2_512_345.0], "se": [66.0, 900_000.0], "dv01": [3176.4, 12.0]}
)


@pytest.mark.parametrize(
    ("money", "text", "shown"),
    [
        (Money("EUR", "m"), "VaR is EUR 347,850,000 (ES 963,748)", "VaR is EUR 348m (ES 0.964m)"),
        (Money("EUR", "m"), "± 180,000 · RWA 3.21bn", "± 0.18m · RWA 3,210m"),
        (
            Money("EUR", "k"),
            "468m over 1,000,000 scenarios, 1 year in 28,000",
            "468,000k over 1,000,000 scenarios, 1 year in 28,000",
        ),
        (
            Money("EUR", "m"),
            '"Fund 100,000,000" loses 25,100,000 on 2026-06-30',
            '"Fund 100,000,000" loses 25.1m on 2026-06-30',
        ),
        (Money("", "k"), "over its limit for Rates 6m and S&P 1,500", "over its limit for Rates 6m and S&P 1,500"),
        (Money("", "k"), "13,000,000 ± 440", "13,000k ± 0.44k"),
        (Money("", "", rough=True), "199,143,982", "199m"),
        (Money("EUR"), "199,143,982", "199,143,982"),
    ],
)
def test_headlines(money, text, shown):
    assert money.in_text(text) == shown


def test_two_guesses_do_not_give_nine_digits_or_an_error_of_nothing():
    table = Money(rough=True).table(Table("", COLUMNS[:2], TABLE.values))
    assert [column_texts(table, each) for each in table.columns] == [["199m", "3m"], ["< 1m", "1m"]]


def test_small_amounts_stay_in_full_and_values_are_never_scaled():
    table = Money("EUR", "bn").table(Table("", COLUMNS[2:], TABLE.values))
    assert column_texts(table, table.columns[0]) == ["3,176", "12"]
    assert Money("EUR", "m").table(TABLE).rows() == TABLE.rows()
