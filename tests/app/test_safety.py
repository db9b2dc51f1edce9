"""Autosave, and two parties at one file. Real crashes are in test_kills.py."""

import errno
import logging
import os
import threading

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPlainTextEdit

from app import file_actions, log
from core.base.progress import Progress
from core.study import files
from core.study.files import open_study
from models import autosave, file_watch, locks, recovery
from models.jobs import Job
from tests.driver import Driver, answer_question, pause, pick_file, wait_until


@pytest.fixture(autouse=True)
def prompt(monkeypatch):
    monkeypatch.setattr(autosave, "DELAY_SECONDS", 0.01)
    monkeypatch.setattr(autosave, "_REST", 0)
    monkeypatch.setattr(file_watch, "POLL_SECONDS", 0.02)


@pytest.fixture
def book(user, prices, tmp_path):
    user.drop(prices)
    pick_file(tmp_path / "book.cotail")
    user.menu("Save")
    return tmp_path / "book.cotail"


@pytest.fixture
def windows(gui):
    """Opens further windows."""
    opened = []
    yield lambda: opened.append(Driver()) or opened[-1]
    for driver in opened:
        driver.dispose()


def rename(user, name):
    user.document.rename(user.document.study.data[0].id, name)


def name_in(path):
    return open_study(path, Progress()).data[0].name


def copies():
    return list(recovery.recovery_folder().glob("*.cotail"))


def copied(user):
    wait_until(lambda: user.window.safety.autosave.up_to_date and "autosave" not in user.document.jobs)


def test_the_copy_follows_the_edits_and_goes_once_they_are_saved_or_undone(user, book):
    before = book.read_bytes()
    for name in ("one", "two"):
        rename(user, name)
        copied(user)
        assert [name_in(path) for path in copies()] == [name] and book.read_bytes() == before
    user.menu("Undo")
    user.menu("Undo")
    wait_until(lambda: not copies())
    rename(user, "three")
    copied(user)
    user.menu("Save")
    wait_until(lambda: not copies())
    assert name_in(book) == "three"


def test_a_living_window_s_copy_is_not_offered_and_a_clean_exit_leaves_nothing(user, book, windows):
    rename(user, "mine")
    copied(user)
    assert "Recover" not in windows().words() and not recovery.leftovers()
    answer_question("Discard")
    assert user.window.close()
    assert not list(recovery.recovery_folder().iterdir()) and not list(book.parent.glob(".book*"))


def test_recovery_keeps_a_copy_until_the_work_is_saved(user, book, windows):
    rename(user, "unsaved")
    user.window.leave()
    again = windows()
    assert 'It kept a copy of "book"' in again.words()
    again.press("Recover it")
    assert again.window.isWindowModified() and again.window.storage.path == book
    assert [name_in(path) for path in copies()] == ["unsaved"] and not recovery.leftovers()
    again.menu("Save")
    wait_until(lambda: not copies())
    assert name_in(book) == "unsaved"


def test_a_recovered_study_does_not_overwrite_what_was_saved_since(user, book, windows):
    rename(user, "unsaved")
    user.window.leave()
    colleague = windows()
    colleague.drop(book)
    rename(colleague, "newer")
    colleague.menu("Save")
    colleague.press("Recover it")
    wait_until(lambda: "has changed on disk" in colleague.words())
    answer_question("Cancel")
    colleague.menu("Save")
    assert name_in(book) == "newer"


@pytest.mark.parametrize(("answer", "left"), [("Cancel", 1), ("Discard", 0)])
def test_a_copy_is_discarded_only_after_a_question(user, book, windows, answer, left):
    rename(user, "unsaved")
    user.window.leave()
    again = windows()
    answer_question(answer)
    again.press("Discard it…")
    assert len(copies()) == left == again.words().count("It kept a copy")


def test_a_damaged_copy_is_named_and_kept(gui, windows):
    recovery.recovery_folder().mkdir(parents=True)
    (recovery.recovery_folder() / "abc.cotail").write_bytes(b"PK cut")
    again = windows()
    again.press("Recover it")
    assert "damaged" in again.words() and len(copies()) == 1


def test_a_failing_autosave_says_so_until_it_works(user, book, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        rename(user, "one")
        wait_until(lambda: "the disk is full. Save your work yourself" in user.words())
    copied(user)
    assert "Autosave" not in user.words() and name_in(copies()[0]) == "one"


def test_a_second_window_is_warned_until_the_first_closes(user, book, windows):
    second = windows()
    second.drop(book)
    wait_until(lambda: "book.cotail is open in another window." in second.words())
    assert "another window" not in user.words()
    user.window.close()
    wait_until(lambda: "another window" not in second.words())


def test_a_lock_on_a_slow_share_holds_up_no_window_and_follows_the_study(user, book, monkeypatch):
    answered, threads, lock_on = threading.Event(), set(), locks.lock_on

    def slow(path):
        threads.add(threading.current_thread())
        if path.exists():  # not the look before saving
            answered.wait(60)
        return lock_on(path)

    monkeypatch.setattr(locks, "lock_on", slow)
    pick_file(book.with_name("moved.cotail"))
    user.menu("Save as")
    user.menu("New study")
    answered.set()
    wait_until(lambda: not user.document.jobs.workers_alive)
    assert threads and threading.main_thread() not in threads and not list(book.parent.glob(".*.lock"))


def test_a_lock_from_another_computer_is_named_and_can_be_cleared(user, book, windows):
    user.window.close()
    book.with_name(".book.cotail.lock").write_text("4242\ncotail\ndesk-7\n")
    again = windows()
    again.drop(book)
    wait_until(lambda: "open in another window on desk-7" in again.words())
    again.press("It is closed there")
    wait_until(lambda: "lock" not in again.document.jobs)
    assert "desk-7" not in book.with_name(".book.cotail.lock").read_text()
    pause(100)
    assert "another window" not in again.words()


@pytest.fixture
def overtaken(user, book, windows):
    """Another window has saved the file, and this one has an edit of its own."""
    second = windows()
    second.drop(book)
    rename(second, "theirs")
    second.menu("Save")
    second.window.close()
    rename(user, "mine")
    return user


@pytest.mark.parametrize(("answer", "kept"), [("Cancel", "theirs"), ("Discard", "mine"), ("Save", "theirs")])
def test_saving_over_a_changed_file_asks_first(overtaken, book, answer, kept):
    answer_question(answer)
    if answer == "Save":
        pick_file(book.with_name("copy.cotail"))
    overtaken.menu("Save")
    assert name_in(book) == kept and overtaken.window.isWindowModified() == (answer == "Cancel")
    assert answer != "Save" or name_in(book.with_name("copy.cotail")) == "mine"


def test_a_change_on_disk_is_announced_and_can_be_opened(overtaken):
    wait_until(lambda: "book.cotail has changed on disk" in overtaken.words())
    answer_question("Discard")
    overtaken.press("Open the changed file")
    assert overtaken.document.study.data[0].name == "theirs" and "changed on disk" not in overtaken.words()


def test_a_touch_is_no_change_and_a_deleted_file_is_saved_again(user, book):
    os.utime(book, (0, 0))
    pause(150)
    assert "book.cotail" not in user.words()
    book.unlink()
    wait_until(lambda: "moved or deleted" in user.words())
    copied(user)
    answer_question("Cancel")
    assert not user.window.close() and len(copies()) == 1, "the window holds the only copy"
    user.menu("Save")
    assert name_in(book) == "prices" and "moved or deleted" not in user.words()


@pytest.mark.parametrize(("answer", "kept"), [("Cancel", "prices"), ("Discard", "mine")])
def test_a_name_with_a_dot_does_not_overwrite_unasked(user, book, answer, kept):
    other = book.with_name("Book 25.12.2026.cotail")
    other.write_bytes(book.read_bytes())
    rename(user, "mine")
    pick_file(book.with_name("Book 25.12.2026"))
    answer_question(answer)
    user.menu("Save as")
    assert name_in(other) == kept


def test_saving_onto_a_study_that_is_open_elsewhere_asks(user, book, windows, prices, monkeypatch):
    second, before = windows(), book.read_bytes()
    second.drop(prices)
    rename(second, "other")
    monkeypatch.setattr(file_actions.file_dialogs, "file_to_save", lambda *_: book)
    answer_question("Cancel")
    second.menu("Save")
    assert book.read_bytes() == before and second.window.isWindowModified()


def test_an_edit_made_while_another_study_is_read_is_asked_about(user, book):
    user.window.files.take([book])
    rename(user, "meanwhile")
    answer_question("Cancel")
    user.settle()
    assert user.document.study.data[0].name == "meanwhile"


def test_quitting_during_a_long_job_asks(user):
    def work(progress):
        while not progress.stop.wait(0.01):
            pass

    user.document.jobs.submit(Job("long", "A long job", work, print, started=-1e9))
    answer_question("Cancel")
    assert not user.window.close() and "long" in user.document.jobs
    answer_question("Discard")
    assert user.window.close()


def test_saving_leaves_the_cursor_where_it_was_and_a_note_counts_while_it_is_typed(user, book):
    user.menu("Review")
    field = user.field("validator")
    field.setFocus()
    QTest.keyClicks(field, "Risk")
    user.menu("Save")
    QTest.keyClicks(field, " control")
    assert field.text() == "Risk control"
    for _ in range(100):
        QTest.keyClicks(user.field("conclusion"), "a")
        pause(100)
        if user.panel.settings.conclusion:
            break
    assert user.panel.settings.conclusion.startswith("aaa")


@pytest.fixture
def slow_disk(monkeypatch):
    release, save_study = threading.Event(), files.save_study
    monkeypatch.setattr(files, "save_study", lambda *arguments: release.wait() and save_study(*arguments))
    yield release
    release.set()


def test_two_saves_in_quick_succession_end_with_the_later(user, book, slow_disk):
    for name in ("one", "two"):
        rename(user, name)
        user.menu("Save", settle=False)
    slow_disk.set()
    user.settle()
    assert name_in(book) == "two" and not user.window.isWindowModified()


def test_an_edit_made_while_saving_to_quit_is_asked_about(user, book, slow_disk):
    rename(user, "one")
    answer_question("Save")
    user.window.close()
    rename(user, "two")
    answer_question("Cancel")
    slow_disk.set()
    user.settle()
    assert name_in(book) == "one" and user.window.isVisible() and user.window.isWindowModified()


def test_the_log_rotates_and_help_shows_its_end(user, tmp_path, monkeypatch):
    monkeypatch.setattr(log, "log_path", lambda: tmp_path / "log" / "cotail.log")
    monkeypatch.setattr(log, "LARGEST", 2000)
    monkeypatch.setattr(logging.root, "handlers", [])
    log.start_log("a test")
    for number in range(300):
        logging.getLogger("app").info("Line %d", number)
    sizes = [path.stat().st_size for path in (tmp_path / "log").iterdir()]
    assert len(sizes) == 3 and max(sizes) <= 2000
    user.menu("Show the log")
    assert user.window.findChild(QPlainTextEdit).toPlainText().endswith("Line 299")
