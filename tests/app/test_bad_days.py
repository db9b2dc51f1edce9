"""A full disk, a closed pipe or a damaged cache gets a recovery or one message, and never a traceback."""

import ast
import os
import subprocess
import sys

import numpy as np
import pytest

from app.cli import main
from app.commands import run_study
from models.tips import plain_tip, tip_text
from tests.support import ROOT

SUMMARY = 'format = 1\n[data.d]\nfile = "prices.csv"\n[analysis.a]\nkind = "summary"\ndata = "d"\n'
KERNEL = """
import numpy as np
from core.data.cell_kernels import compose_dates
seconds = np.zeros(1, np.int64)
compose_dates(np.array([[1970, 1, 2, 0]], np.int32), False, True, seconds)
assert seconds[0] == 86400
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="It needs the devices and limits of Linux.")


@pytest.fixture
def study(prices):
    (path := prices.with_name("study.toml")).write_text(SUMMARY)
    return path


@linux
def test_output_that_cannot_be_written_gets_one_message(study):
    reading, pipe = os.pipe()
    os.close(reading)
    for target, cause in ((pipe, "has stopped"), (os.open("/dev/full", os.O_WRONLY), "is full")):
        command = [sys.executable, "-m", "app", "run", study]
        done = subprocess.run(command, cwd=ROOT, stdout=target, stderr=subprocess.PIPE, text=True)
        os.close(target)
        assert done.returncode == 2 and done.stderr.endswith(f"{cause}.\n") and "Traceback" not in done.stderr


@linux
@pytest.mark.slow
def test_the_kernel_cache_is_only_a_help(tmp_path):
    def start(first=""):
        environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}
        subprocess.run(
            [sys.executable, "-c", first + KERNEL], cwd=ROOT, env=environment, check=True, capture_output=True
        )

    start("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))")
    start()
    (code,), (index,) = (list(tmp_path.rglob(f"*compose_dates*.{suffix}")) for suffix in ("nbc", "nbi"))
    whole = code.read_bytes()
    flipped = whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]
    for path, damaged in ((index, b""), (code, flipped)):
        path.write_bytes(damaged)
        start()
        assert path.read_bytes() != damaged


def test_a_missing_folder_is_refused_before_computing(study, capsys, monkeypatch):
    monkeypatch.setattr(sys.modules[run_study.__module__], "run_analysis", pytest.fail)
    assert main(["run", str(study), "--save", str(study.parent / "absent" / "out.cotail")]) == 2
    assert "the folder does not exist" in capsys.readouterr().err


@pytest.mark.parametrize(("kind", "columns"), [("dependence", 500), ("copula_fit", 2000)])
def test_a_long_wait_is_announced_first(study, capsys, monkeypatch, kind, columns):
    def interrupt(*_):
        raise KeyboardInterrupt

    names = ",".join(f"x{n}" for n in range(columns))
    np.savetxt(
        study.with_name("prices.csv"),
        np.random.default_rng(1).random((30, columns)),
        "%.3f",
        ",",
        header=names,
        comments="",
    )
    study.write_text(SUMMARY.replace("summary", kind))
    monkeypatch.setattr(sys.modules[run_study.__module__], "run_analysis", interrupt)
    assert main(["run", str(study)]) == 130 and "minutes" in capsys.readouterr().err


def test_every_tooltip_goes_through_the_one_safe_door():
    for path in (path for folder in ("app", "widgets", "models") for path in (ROOT / folder).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        used = {getattr(node, "attr", None) or getattr(node, "arg", None) for node in nodes}
        assert path.name == "tips.py" or not used & {"setToolTip", "toolTip", "showText", "setWhatsThis"}, path
    for text in ("<b>Bold</b> & co", "R&amp;D", "two\nlines " * 20):
        assert plain_tip(tip_text(text)) == text and "<b>" not in tip_text(text)
