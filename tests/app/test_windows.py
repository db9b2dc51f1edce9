"""What goes wrong on Windows. Most of it can be tested anywhere; `./start windows check` runs all of it there."""

import io
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest
from PySide6.QtCore import QLocale, QSysInfo
from PySide6.QtWidgets import QComboBox, QFileDialog, QLineEdit
from python_calamine import CalamineWorkbook

import cotail
from app import log
from core.base import atomic
from core.base.errors import InputError
from core.base.progress import Progress
from core.base.result import Column, Table
from core.report.blocks import Heading, Report
from core.report.workbook import workbook
from models.locks import is_this_computer, lock_on
from tests.driver import answer_next
from tests.support import ROOT
from widgets.controls.file_dialogs import local_marks

windows = pytest.mark.skipif(sys.platform != "win32", reason="Only Windows behaves so.")
STUDY = 'format = 1\n[data.d]\nfile = {}\n[analysis."τ − é"]\nkind = "summary"\ndata = "d"\n'


@pytest.fixture
def held(tmp_path, monkeypatch):
    """A file that a virus scanner has open. Other systems are made to refuse as Windows does."""
    (path := tmp_path / "study.cotail").write_bytes(b"old")
    replace = Path.replace

    def refusing(source, target):
        if not file.closed:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", refusing)
    with path.open("rb") as file:
        yield path, file


def test_a_save_waits_for_a_program_that_has_the_file_open(held):
    path, file = held
    threading.Timer(0.3, file.close).start()
    with atomic.replacing(path) as new:
        new.write(b"new")
    assert path.read_bytes() == b"new" and list(path.parent.iterdir()) == [path]


def test_work_is_kept_beside_a_file_that_stays_open(held, monkeypatch):
    path, _ = held
    monkeypatch.setattr(atomic, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(InputError, match="another program has it open") as refusal, atomic.replacing(path) as new:
        new.write(b"new")
    (spare,) = set(path.parent.iterdir()) - {path}
    assert (path.read_bytes(), spare.read_bytes(), spare.suffix) == (b"old", b"new", ".cotail")
    assert spare.name in str(refusal.value)


def test_redirected_output_is_utf8_whatever_the_code_page(prices):
    (study := prices.with_name("s.toml")).write_text(STUDY.format('"prices.csv"'), encoding="utf-8")
    command, environment = [sys.executable, "-m", "app", "run", study], os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, check=True)
    assert "== τ − é ==" in done.stdout.decode() and "τ − é: warning" in done.stderr.decode()


@pytest.mark.parametrize(
    ("choice", "separator", "decimal"), [("commas", ",", "."), ("semicolons and a decimal comma", ";", ",")]
)
def test_a_csv_file_has_a_byte_order_mark_and_the_chosen_marks(user, prices, choice, separator, decimal):
    path = prices.with_name("out.csv")

    def reply(dialog):
        types = dialog.findChild(QComboBox, "fileTypeCombo")
        types.setCurrentIndex(next(at for at in range(types.count()) if f"with {choice}" in types.itemText(at)))
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    user.drop(prices)
    answer_next(QFileDialog, reply)
    columns = (Column("name", "Name", "text"), Column("tau", "τ"))
    user.panel.export_table(Table.of("T", columns, {"name": ["é; 1.5, b"], "tau": [-1.25e-7]}))
    user.settle()
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_csv(path, sep=separator, decimal=decimal).to_dict("list") == {"Name": ["é; 1.5, b"], "τ": [-1.25e-7]}


def test_the_marks_follow_the_locale(gui):
    before = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        assert local_marks() == (";", ",")
    finally:
        QLocale.setDefault(before)


def test_a_lock_of_this_computer_is_known_for_one(gui, tmp_path):
    lock = lock_on(tmp_path / "s.cotail")
    assert lock.tryLock(0) and is_this_computer(lock.getLockInfo()[1])
    lock.unlock()
    assert is_this_computer(QSysInfo.machineHostName().swapcase()) and not is_this_computer("another one")


@pytest.mark.parametrize("file", [r'"C:\data\prices.csv"', r'"data\new\rates.csv"', r'"C:\Users\a.csv"'])
def test_a_backslash_between_double_quotes_is_named(tmp_path, file):
    (study := tmp_path / "s.toml").write_text(STUDY.format(file), encoding="utf-8")
    with pytest.raises(InputError, match="Write a path with forward slashes"):
        cotail.open_study(study)


def test_a_path_with_backslashes_serves_on_every_system(prices):
    study = prices.with_name("s.toml")
    study.write_text(STUDY.format(json.dumps(f"..\\{prices.parent.name}\\prices.csv")), encoding="utf-8")
    assert cotail.open_study(study).run()["τ − é"].tables["span"]["rows"][0] == 400


def test_a_sheet_name_fits_excel_whatever_its_letters():
    report = Report("R", "", tuple(Heading(name, 1) for name in ("😀" * 27, "😀" * 28, "a" + "😀" * 20)))
    names = CalamineWorkbook.from_filelike(io.BytesIO(workbook(report, Progress()))).sheet_names
    assert names == ["😀" * 13, "😀" * 13 + " 2", "a" + "😀" * 13]


def test_the_crash_file_keeps_real_faults_and_drops_what_com_has_handled(tmp_path, monkeypatch):
    def report(what):
        return (
            f'Windows fatal exception: {what}\r\n\r\nStack (most recent call first):\r\n  File "a.py", line 1 in f\r\n'
        )

    monkeypatch.setattr(log, "log_path", lambda: tmp_path / "cotail.log")
    log.crash_path().write_bytes(
        (report("code 0x8001010d") + report("access violation") + report("code 0x80010108")).encode()
    )
    assert log.recent_lines() == f"== crash.log ==\n{report('access violation').strip()}"


@windows
def test_a_handled_exception_of_com_leaves_the_crash_file_empty(tmp_path):
    script = (
        "import contextlib, ctypes; from app import log; log.record_crashes()\n"
        "with contextlib.suppress(OSError): ctypes.windll.kernel32.RaiseException(0x8001010D, 0, 0, None)\n"
        "assert log.crash_path().read_bytes()"
    )
    environment = os.environ | {"WIN_PD_OVERRIDE_LOCAL_APPDATA": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=True)
    assert next(tmp_path.rglob("crash.log")).read_bytes() == b""


def test_no_folder_is_tried_with_tempfile():
    """On Windows it retries for ever where an access list denies writing (CPython 66305)."""
    sources = [path for name in ("app", "core", "models", "widgets") for path in (ROOT / name).rglob("*.py")]
    assert [path.name for path in sources if "import tempfile" in path.read_text(encoding="utf-8")] == []
