"""The shell: navigator, undo, out-of-date marks, jobs, faults and what is remembered."""

import errno
import logging
import os
import sys
import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from app.faults import catch_slot_errors
from app.menus import main_window
from core.analyses.market_risk import kind as market_risk
from models.results import Status
from tests.driver import CONTROL, answer_question, cells, pause, pick_file, type_into, wait_until, words
from widgets.controls.basics import button
from widgets.theme import DARK, LIGHT, theme


@pytest.fixture
def analyst(user, prices):
    user.drop(prices)
    user.press("Use log returns")
    user.menu("Market risk", settle=False)
    user.panel.change("keep it quick", {"scenarios": 50_000, "margin": "normal", "other_margins": ()})
    user.settle()
    return user


def names(user):
    return [entry.name for entry in user.document.study.entries]


def status(user):
    return user.document.results.status(user.panel.entry_id)


def test_rename_duplicate_and_delete_are_undone_and_redone(analyst):
    navigator = analyst.window.workspace.navigator.list
    analyst.go_to("prices")
    analyst.menu("Rename")
    type_into(navigator.findChild(QLineEdit), "<b>Book</b>")
    analyst.go_to("Market risk")
    assert analyst.field("data").currentText() == "<b>Book</b>" and status(analyst) is Status.CURRENT
    analyst.menu("Duplicate")
    assert analyst.panel.entry.name == "Market risk copy" and status(analyst) is Status.CURRENT
    analyst.go_to("<b>Book")
    analyst.menu("Delete")
    assert 'Unknown dataset "<b>Book</b>"' in analyst.words()
    after = names(analyst)
    for _ in range(3):
        analyst.menu("Undo")
    assert names(analyst) == ["prices", "Market risk"]
    for _ in range(3):
        analyst.menu("Redo")
    assert names(analyst) == after == ["Market risk", "Market risk copy"]


def test_a_taken_name_is_refused(analyst):
    analyst.menu("Duplicate")
    analyst.menu("Rename")
    type_into(analyst.window.workspace.navigator.list.findChild(QLineEdit), "Market risk")
    analyst.settle()
    assert "is taken" in analyst.words() and names(analyst)[-1] == "Market risk copy"


def test_a_long_analysis_is_marked_and_waits_and_undo_brings_the_result_back(analyst):
    before = analyst.result
    analyst.type("scenarios", "20m")
    assert status(analyst) is Status.OUT_OF_DATE and "Out of date" in analyst.words() and analyst.result is before
    QTest.keyClick(analyst.field("scenarios"), Qt.Key.Key_Z, CONTROL)
    assert status(analyst) is Status.CURRENT and analyst.result is before
    assert "Out of date" not in analyst.words() and analyst.field("scenarios").text() == "50\u202f000"


def test_the_job_bar_shows_time_left_and_cancels(analyst):
    before = cells(analyst.panel.risk)
    analyst.type("scenarios", "20m")
    analyst.press("Run", settle=False)
    wait_until(lambda: " left" in words(analyst.window.job_bar))
    assert analyst.window.job_bar.bar.value() > 0
    analyst.press("Cancel")
    wait_until(lambda: not analyst.document.jobs.workers_alive)
    assert status(analyst) is Status.OUT_OF_DATE and cells(analyst.panel.risk) == before


def test_a_new_position_does_not_refit(analyst, monkeypatch):
    monkeypatch.setattr(market_risk.MarketRisk, "fit", lambda *_: pytest.fail("refitted"))
    analyst.type("levels", "95%")
    assert analyst.panel.headline.text().startswith("95%")


def test_a_superseded_run_never_shows(analyst, monkeypatch):
    release, evaluate = threading.Event(), market_risk.MarketRisk.evaluate

    def slow_at_95(self, settings, fitted, context):
        result = evaluate(self, settings, fitted, context)
        if settings.levels == (0.95,):
            reached.set()
            release.wait()
        return result

    reached = threading.Event()
    monkeypatch.setattr(market_risk.MarketRisk, "evaluate", slow_at_95)
    analyst.type("levels", "95%", settle=False)
    wait_until(reached.is_set)
    analyst.type("levels", "90%")
    release.set()
    wait_until(lambda: not analyst.document.jobs.workers_alive)
    pause(10)
    assert analyst.result.headline.startswith("90%")


def test_a_fault_in_a_job_is_logged_and_shown_and_the_app_lives_on(analyst, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(market_risk.MarketRisk, "evaluate", lambda *_: 1 / 0)
        analyst.type("levels", "95%")
    assert "Unexpected error (ZeroDivisionError" in analyst.words() and "Traceback" in caplog.text
    analyst.press("Run")
    assert status(analyst) is Status.CURRENT and "Unexpected" not in analyst.words()


def test_a_fault_in_a_slot_is_logged_and_shown(user, monkeypatch, caplog):
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    catch_slot_errors(user.window.messages.show_notice)
    with caplog.at_level(logging.ERROR):
        button("Fail", lambda: {}["key"]).click()
    assert "Unexpected error (KeyError" in user.words() and "KeyError" in caplog.text


def test_a_fault_reported_on_a_worker_is_shown_on_the_window_s_thread(user, monkeypatch):
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    threads = []
    catch_slot_errors(lambda _: threads.append(threading.current_thread()))
    threading.Thread(target=sys.excepthook, args=(KeyError, KeyError(), None)).start()
    wait_until(lambda: threads)
    assert threads == [threading.main_thread()]


@pytest.mark.parametrize(
    ("name", "content"), [("bad.cotail", b"PK\x03\x04 cut"), ("new.toml", b"format = 9"), ("x.csv", b"")]
)
def test_an_unreadable_file_leaves_the_open_study_whole(analyst, tmp_path, name, content):
    study = analyst.document.study
    (tmp_path / name).write_bytes(content)
    if not name.endswith("csv"):
        answer_question("Discard")
    analyst.drop(tmp_path / name)
    assert name in analyst.window.messages.text and analyst.document.study is study


def test_a_full_disk_on_closing_keeps_the_window_and_the_work(analyst, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "full")

    answer_question("Save")
    pick_file(tmp_path / "book.cotail")
    monkeypatch.setattr(os, "fsync", full)
    analyst.window.close()
    analyst.settle()
    assert "the disk is full" in analyst.words() and analyst.window.isWindowModified()
    assert not list(tmp_path.glob("*book*"))


def test_saving_takes_in_what_is_still_being_typed(analyst, tmp_path):
    field = analyst.field("seed")
    field.setFocus()
    QTest.keyClicks(field, "7")
    pick_file(tmp_path / "book.cotail")
    analyst.menu("Save")
    assert analyst.panel.settings.seed in (17, 71)


def test_theme_and_layout_are_remembered(user):
    user.menu("Dark")
    user.window.resize(700, 500)
    user.window.close()
    theme().apply("light")
    again = main_window()
    assert theme().colours is DARK and again.size() == user.window.size()
    again.deleteLater()


@pytest.mark.parametrize("colours", [LIGHT, DARK], ids=["light", "dark"])
def test_text_contrast_is_at_least_4_5(colours):
    def luminance(token):
        channels = colours.colour(token).getRgbF()[:3]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    backs = ("window", "surface", "stripe", "selection", "info_back", "warning_back", "error_back")
    pairs = [(text, back) for text in ("text", "muted", "accent", "good", "warning", "danger") for back in backs]
    for pair in [*pairs, ("on_accent", "accent")]:
        assert max(map(luminance, pair)) / min(map(luminance, pair)) >= 4.5, pair


def test_the_notice_of_a_deleted_input_goes_with_undo(user, prices):
    user.drop(prices)
    user.press("Dependence")
    user.document.delete(user.document.study.data[0].id)
    assert "rested on" in user.window.messages.text
    user.menu("Undo")
    assert not user.window.messages.text
