import math

import pytest
from pytest import approx

from core.analyses.scenario_loss.sheets import Sheet, cells_of
from core.base.errors import InputError
from core.base.progress import Progress
from core.extremes.units import Unit

UNITS = {"AAPL": Unit("log_return"), "EUR 10Y": Unit("basis_points")}


def read(text):
    sheet = Sheet(cells_of(text, True, Progress()), UNITS)
    return sheet.scenarios(sheet.guess())


@pytest.mark.parametrize(
    "text",
    [
        "Scenario\tAAPL\tEUR 10Y\nRout\t-30%\t150 bp",
        "Name,aapl (%),EUR 10Y (bp)\nRout,-30,150",
        "Name;AAPL;EUR 10Y (pp)\nRout;-0,3;1,5",
        "Our library\n\nScenario\tAAPL\tEUR 10Y\nRout\t−30\t+150",
        "Scenario\tAAPL (%)\tEUR 10Y\tOwner\nRout\t(30%)\t+150 bps\tDesk",
        "Factor\tUnit\tRout\nAAPL\t%\t-30\nTSLA\t%\t-5\nEUR 10Y\tpp\t1.5",
        "Scenario\tAAPL %\tEUR 10Y\nRout\t-30\t1.5pp\nBad\t-130\t-",
        "Factor\tRout\nAAPL\t-30%\nEUR 10Y\t150",
        "Scenario\tFactor\tShock\nRout\tAAPL\t-30%\n\tEUR 10Y\t150bp",
    ],
)
def test_ordinary_layouts_give_the_same_scenario(text):
    assert read(text)[0]["Rout"].moves == approx({"AAPL": math.log(0.7), "EUR 10Y": 1.5})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Scenario\tAPPL\nRout\t-30%", "APPL"),
        ("Scenario\tAAPL\nRout\t-130%", "Rout is left out: AAPL"),
        ("Scenario\tAAPL\nRout\t-3%\nRout\t-4%", "Two rows"),
        ("Scenario\tAAPL\nRout\tbig", "Rout is left out: AAPL"),
        ("AAPL", "headings"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        raise InputError(read(text)[1][0])


def test_a_table_with_no_headings_keeps_its_first_move():
    assert read("AAPL\t-30%\nEUR 10Y\t150bp")[0]["Scenario 1"].moves == approx({"AAPL": math.log(0.7), "EUR 10Y": 1.5})


@pytest.mark.parametrize("moves", ["-12,125\t1.200\nB\t-2,5\t10", "-12.125\t1,200\nB\t-2.5\t10"])
def test_the_other_moves_tell_a_decimal_mark_from_thousands(moves):
    found = read(f"Scenario\tAAPL (%)\tEUR 10Y (bp)\nA\t{moves}")[0]
    assert found["A"].moves == approx({"AAPL": math.log(0.87875), "EUR 10Y": 12.0})


def test_a_unit_beside_the_name_of_a_scenario_counts():
    assert read("Factor\tMild (%)\nAAPL\t-0.5")[0]["Mild"].moves == approx({"AAPL": math.log(0.995)})


@pytest.mark.parametrize("date", ["19.02.2020", "19/02/2020", "2/19/2020", "19-Feb-2020"])
def test_a_date_with_one_meaning_is_read_and_one_with_two_is_not(date):
    found, faults = read(f"Name\tFrom\tTo\nA\t{date}\t2020-03-23\nB\t2/3/2020\t2020-03-23")
    assert str(found["A"].from_) == "2020-02-19" and "two ways" in faults[0]
