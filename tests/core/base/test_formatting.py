"""Numbers as text, correlation matrices and integration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.base import formatting
from core.base.errors import InputError
from core.base.result import Column, Table


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.999", 0.999), ("0,999", 0.999), ("99.9%", 0.999), ("1e6", 1e6), ("2.5m", 2.5e6), ("2,5 M", 2.5e6),
        ("3bn", 3e9), ("25bp", 0.0025), ("−4k", -4000), ("(300)", -300), ("1,000,000", 1e6), ("1.234,5", 1234.5),
        ("1,234.5", 1234.5), ("1 000 000", 1e6), ("€ 12", 12), (".5", 0.5), ("1.500", 1.5),
    ],
)  # fmt: skip
def test_typed_numbers(text, value):
    assert formatting.parse_number(text) == value


def test_each_simulated_amount_shows_only_the_digits_that_its_own_error_supports():
    columns = (Column("var", "VaR", "amount", error="se"), Column("se", "±", "amount"))
    table = Table.of("", columns, {"var": [614_654_715, 87_319_231, 1234, np.nan], "se": [9_661_074, 26, 0, np.nan]})
    assert formatting.column_texts(table, columns[0]) == ["614,700,000", "87,319,231", "1,234", "–"]
    assert formatting.column_texts(table, columns[1]) == ["9,700,000", "26", "–", "–"]


@pytest.mark.parametrize("text", ["", "abc", "1.2.3", "1,23,4", "nan", "inf", "1e999", "5x", "--1", "250,000"])
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(InputError):
        formatting.parse_number(text)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(-1e15, 1e15, allow_subnormal=False), st.booleans())
def test_a_field_reads_back_what_it_shows(value, in_percent):
    text = formatting.entry_text(value, in_percent=in_percent)
    assert formatting.parse_number(text, in_percent=in_percent) == pytest.approx(value, rel=1e-9, abs=0)


def test_a_figure_shows_no_more_digits_than_its_error_supports():
    assert formatting.with_error(84_912.7, 483.2) == ("84,910", "480")
    assert formatting.with_error(-13.2651, 0.0213) == ("−13.265", "0.021")
    assert formatting.p_value(2e-19) == "< 0.001"
