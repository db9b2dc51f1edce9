"""Tables with a row for each date and series."""

import pytest

from core.base.errors import InputError
from core.base.progress import Progress
from core.data.dataset import Dataset, Recipe
from core.data.reader import preview, read_text
from core.data.sample import take_sample
from core.data.source import Source

LONG = "Date,Ticker,Close\n" + "".join(f"2024-01-0{d},{n},{d + k}\n" for d in (1, 2, 3) for k, n in enumerate("AB"))
SPREAD = Source(series_column="ticker", value_column="close")


def test_each_ticker_becomes_a_column():
    table = read_text(LONG, SPREAD, Progress()).table
    assert [table[name].values.tolist() for name in "AB"] == [[1, 2, 3], [2, 3, 4]]
    assert table.row_numbers.tolist() == [2, 4, 6]


@pytest.mark.parametrize(
    ("row", "message"),
    [("2024-01-02,B,9", "B has two values on 2024-01-02: rows 5 and 8"), ("2024-01-04,,9", "Row 8 has no date or no")],
)
def test_a_value_with_no_place_of_its_own_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        read_text(LONG + row, SPREAD, Progress())


def test_returns_are_never_taken_across_tickers():
    dataset = Dataset((read_text(LONG, Source(), Progress()),), Recipe(transform="log_return"))
    with pytest.raises(InputError, match="a row for each date and Ticker"):
        take_sample(dataset)


def test_losses_by_category_are_not_taken_for_prices():
    assert preview(Source(), Progress(), LONG).spread == ("Ticker", "Close")
    assert preview(Source(), Progress(), LONG.replace("Close", "Loss")).spread is None


def test_tickers_can_be_chosen_and_renamed():
    loaded = read_text(LONG, SPREAD.changed(columns={"Second": "B"}), Progress())
    assert Dataset((loaded,), Recipe()).table["Second"].values.tolist() == [2, 3, 4]
