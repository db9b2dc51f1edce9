"""Units, calendars and doubtful values, as every analysis meets them."""

import numpy as np
import pandas as pd
import pytest

import cotail
from tests.support import ROOT, analyse, price_frame, shared, warnings

LOGS = {"transform": "log_return"}
KINDS = [
    ("summary", {}),
    ("tail_fit", {}),
    ("dependence", {"bootstrap": 0}),
    ("market_risk", {"positions": {"A": 1}, "copulas": ["gaussian"], "scenarios": 5000}),
]


def spoilt(fault):
    frame = price_frame()
    if fault == "spike":
        frame.iloc[300, 0] *= 0.6
    elif fault == "split":
        frame.iloc[300:, 0] *= 37
    elif fault == "code":
        frame.iloc[300, 0] = 9999.0
    return pd.concat([frame[:300:5], frame[300:]]) if fault == "frequency" else frame


@pytest.mark.parametrize(("kind", "settings"), KINDS)
@pytest.mark.parametrize(
    ("fault", "words"), [("spike", "2011-02-25"), ("split", "2011-02-25"), ("code", "9999"), ("frequency", "weekly")]
)
def test_every_kind_warns_of_a_fault_in_a_series(kind, settings, fault, words):
    assert words in warnings(analyse(kind, spoilt(fault), LOGS, **settings))


def test_a_slipped_decimal_in_a_yield_is_named_and_a_tick_near_zero_is_not():
    rates = (price_frame() / 100 - 0.8).clip(0.01).round(2)
    assert "split" not in warnings(analyse("summary", rates, {"transform": "difference"}))
    rates.iloc[20, 0] *= 100
    assert "bad value" in warnings(analyse("summary", rates, {"transform": "difference"}))


@pytest.mark.parametrize("name", ["sp500.csv", "us_stocks20.csv", "vix_close.csv", "eustocks.csv", "danish.csv"])
def test_real_crashes_raise_no_alarm(name):
    text = warnings(analyse("summary", shared(f"data/{name}"), {} if name == "danish.csv" else LOGS))
    assert not any(word in text for word in ("split", "bad value", "identical", "frequency", "a code"))


def test_the_franc_in_2015_is_a_market_move():
    assert "Likely" not in warnings(analyse("summary", ROOT / "resources" / "examples" / "ecb_rates.csv", LOGS))


def test_returns_with_a_percent_sign_are_divided_once():
    values = np.round(np.random.default_rng(1).standard_normal(50), 2)
    frame = pd.DataFrame({"signed": [f"{x}%" for x in values], "bare": values})
    np.testing.assert_allclose(
        analyse("summary", frame, {"percent": True}).tables["prepared"]["mean"], values.mean() / 100
    )


@pytest.mark.parametrize(
    ("first", "second", "rows"), [("BME", "ME", 99), ("MS", "BME", 99), ("QS", "QE", 99), ("W-FRI", "W-SUN", 99)]
)
def test_files_of_one_frequency_meet_on_the_period(tmp_path, first, second, rows):
    files = []
    for name, frequency in (("A", first), ("B", second)):
        price_frame(100, frequency=frequency)[[name]].to_csv(tmp_path / f"{name}.csv")
        files.append(f'{{ file = "{name}.csv" }}')
    text = f'format = 1\n[data.d]\nfiles = [{", ".join(files)}]\ntransform = "log_return"\n'
    (tmp_path / "s.toml").write_text(text + '[analysis.a]\nkind = "dependence"\ndata = "d"\nbootstrap = 0')
    pair = cotail.open_study(tmp_path / "s.toml").run()["a"].tables["pairs"].iloc[0]
    assert pair["count"] == rows
    assert pair["pearson"] == pytest.approx(np.log(price_frame(100)).diff().corr().iloc[0, 1])


def test_a_hole_in_a_series_is_not_observed_time():
    frame = price_frame(3000)
    holed = pd.concat([frame[:700], frame[2300:]])
    fit = analyse("tail_fit", holed, LOGS, variables=["A"], threshold=0.015).tables["fits"].iloc[0]
    assert fit["per_year"] == pytest.approx(fit["count"] / 1398 * 365.25 * 5 / 7, rel=0.003)
    assert analyse("tail_fit", holed, LOGS, variables=["A"], block="month").tables["fits"]["per_year"][0] == 12


def events(count=80, seed=3):
    rng = np.random.default_rng(seed)
    days = pd.Timestamp("2000-01-01") + pd.to_timedelta([0, 7304, *rng.integers(0, 7305, count - 2)], "D")
    return pd.DataFrame({"Date": days, "Loss": np.round(10 * rng.pareto(3, count) + 1, 3)})


def test_months_with_no_event_count_as_time():
    frame = events()
    fit = analyse("tail_fit", frame, side="upper", block="month").tables["fits"].iloc[0]
    assert fit["per_year"] == pytest.approx(frame["Date"].dt.to_period("M").nunique() / 20)


def test_events_with_no_date_count_in_the_rate():
    frame = events(200)
    frame.loc[100:, "Date"] = pd.NaT
    fit = analyse("tail_fit", frame, side="upper", threshold=5.0).tables["fits"].iloc[0]
    assert fit["per_year"] == pytest.approx((frame["Loss"] > 5).sum() / 20, rel=0.01)


def test_the_worst_move_is_not_left_outside_the_blocks_in_silence():
    frame = price_frame(612)
    frame.iloc[-3:, 0] *= 0.93
    assert "most extreme move of A" in warnings(analyse("tail_fit", frame, LOGS, block=20))


@pytest.mark.parametrize("copies", [slice(None), slice(10, 18)])
@pytest.mark.parametrize("sort", [False, True])
def test_events_pasted_twice_are_named(copies, sort):
    frame = pd.concat([events(), events()[copies]], ignore_index=True)
    frame = frame.sort_values("Date") if sort else frame
    columns = {"date": "Date", "amount": "Loss"}
    assert "identical" in warnings(analyse("operational", frame, columns=columns))
    assert "identical" not in warnings(analyse("operational", events(), columns=columns))


def test_losses_in_several_currencies_are_named():
    frame = events().assign(Ccy=["EUR", "JPY"] * 40)
    assert "JPY" in warnings(analyse("operational", frame, columns={"date": "Date", "amount": "Loss"}))
    converted = frame.rename(columns={"Loss": "Loss (EUR)"})
    assert "JPY" not in warnings(analyse("operational", converted, columns={"date": "Date", "amount": "Loss (EUR)"}))


def loan_file(tmp_path, head, pd_cell="2", maturity="6"):
    path = tmp_path / "loans.csv"
    path.write_text(
        head + "\n" + "".join(f"L{n},{100 + n},{pd_cell},{maturity}\n" for n in range(20)), encoding="utf-8"
    )
    return path


@pytest.mark.parametrize(
    ("head", "cells", "reading"),
    [
        ("Loan,Exposure EUR,PDPct,Maturity (M)", (), {}),
        ("Loan,Exposure,PD_perc,maturity_m", (), {}),
        ("Loan,Exposure,PD (x100),Remaining term (months)", (), {}),
        ("Loan,Exposure,PD (‰),Maturity", ("20", "0.5"), {}),
        ("Loan,Exposure,PD,Maturity\n,EUR,%,months", (), {}),
        ("Loan,Exposure,PD,Maturity\n,EUR,bp,months", ("200",), {}),
        ("Loan,Exposure,PD,Maturity", ("2", "0.5"), {"percent": True}),
        (
            "Loan,EAD,Risk (%),Left (months)",
            (),
            {"columns": {"Exposure": "EAD", "PD": "Risk (%)", "Term": "Left (months)"}},
        ),
    ],
)
def test_a_unit_is_found_wherever_the_file_gives_it(tmp_path, head, cells, reading):
    result = analyse("credit", loan_file(tmp_path, head, *cells), reading, lgd=0.5, scenarios=1000)
    assert result.tables["risk"]["expected_loss"][0] == pytest.approx(2190 * 0.5 * (1 - 0.98**0.5))


def test_a_frame_may_give_maturities_as_spans_of_time():
    loans = pd.DataFrame({"Exposure": [1.0, 2.0], "PD": 0.02, "Maturity": pd.Timedelta(days=73)})
    loss = analyse("credit", loans, lgd=1.0, scenarios=1000).tables["risk"]["expected_loss"][0]
    assert loss == pytest.approx(3 * (1 - 0.98**0.2))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Exposure": 1.0, "PD 5Y": 0.1}, "another term"),
        ({"Exposure": 1.0, "PD": 0.1, "Maturity date": pd.Timestamp("2030-01-01")}, "Maturity date is not used"),
        ({"Exposure LCY": 1.0, "PD": 0.1, "Currency": ["EUR", "JPY"]}, "several currencies"),
        ({"Exposure": 1.0, "PD": 0.1, "Currency": [978, 392]}, "several currencies"),
    ],
)
def test_a_loan_column_that_may_mislead_is_named(columns, words):
    roles = dict(zip(("exposure", "pd"), columns, strict=False))
    assert words in warnings(analyse("credit", pd.DataFrame(columns, [0, 1]), columns=roles, lgd=0.5, scenarios=1000))


@pytest.mark.parametrize(("name", "start", "words"), [("A (%)", 0.0, "100 times"), ("A", 1.0, "gross returns")])
def test_returns_in_another_form_are_named(name, start, words):
    returns = price_frame().pct_change().dropna().rename(columns={"A": name}) + start
    assert words in warnings(analyse("market_risk", returns, positions={name: 1}, copulas=["gaussian"], scenarios=2000))


@pytest.mark.parametrize("rows", [slice(300, 305), slice(300, 315), slice(-1, None)])
def test_a_bad_price_is_named_when_it_lasts_or_comes_last(rows):
    frame = price_frame()
    frame.iloc[rows, 0] *= 1.4
    assert "bad value" in warnings(analyse("summary", frame, LOGS))


@pytest.mark.parametrize("kind", ["tail_fit", "stress"])
def test_a_year_of_250_rows_is_doubted_beside_a_calendar_that_was_not_read(kind):
    frame = price_frame().reset_index(drop=True).assign(Year=np.arange(600) // 12 + 1970)
    assert "250 of them" in warnings(analyse(kind, frame, LOGS, variables=["A", "B"]))
    assert "250 of them" not in warnings(analyse(kind, frame, LOGS, variables=["A", "B"], days_per_year=12))


@pytest.mark.parametrize("mark", [{"No": np.arange(120)}, {"Source": ["old"] * 100 + ["new"] * 20}])
def test_copies_are_found_behind_a_running_number_or_a_source(mark):
    rng = np.random.default_rng(1)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, 100), "D")
    events = pd.DataFrame({"Date": days, "Loss": rng.lognormal(8, 1, 100)})
    pasted = pd.concat([events, events[:20]], ignore_index=True).assign(**mark)
    assert "20 rows are identical" in warnings(analyse("summary", pasted))
