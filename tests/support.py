"""Places and helpers that tests share."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cotail

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
EVERY_KIND = ROOT / "tests" / "studies" / "format_1.cotail"
RELEASED = sorted((ROOT / "tests" / "studies").glob("*/*.cotail"))
WITH_BOOKS = ROOT / "tests" / "studies" / "books.cotail"
SINCE_FORMAT_1 = [WITH_BOOKS, *(WITH_BOOKS.with_stem(name) for name in ("scenarios", "lending", "bank"))]
SHARED = ROOT.parent / "shared"


def shared(name):
    """A file of the outside material, which may not be committed. The test skips without it."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"{name} is in the shared folder, which is absent")
    return path


def write_prices(path, rows=400, names=("A", "B", "C"), seed=1, dated=True):
    """Simulated prices whose log returns are Student (4) with correlation 0.6."""
    rng = np.random.default_rng(seed)
    normals = np.sqrt(0.6) * rng.standard_normal((rows, 1)) + np.sqrt(0.4) * rng.standard_normal((rows, len(names)))
    prices = 100 * np.exp(np.cumsum(0.01 * normals / np.sqrt(rng.chisquare(4, (rows, 1)) / 4), axis=0))
    dates = np.busday_offset("2020-01-01", np.arange(rows))
    lines = [
        ["Date", *names],
        *([str(day), *(f"{x:.6f}" for x in row)] for day, row in zip(dates, prices, strict=True)),
    ]
    path.write_text("".join(",".join(line[0 if dated else 1 :]) + "\n" for line in lines), encoding="utf-8")
    return path


def analyse(kind, source=None, reading=None, **settings):
    """The tables and notices of one analysis, through the script interface. `reading` has the dataset's settings."""
    study = cotail.Study()
    if source is not None:
        study.add_data("d", source, **(reading or {}))
    study.add_analysis("a", kind, **({} if source is None else {"data": "d"}), **settings)
    return study.run(threads=1)["a"]


def warnings(result):
    return " ".join(notice["text"] for notice in result.notices if notice["severity"] != "info")


def price_frame(rows=600, names="AB", seed=1, frequency="B", volatility=0.01):
    """Normal log returns with correlation 0.5."""
    rng = np.random.default_rng(seed)
    moves = volatility * np.sqrt(0.5) * (rng.standard_normal((rows, 1)) + rng.standard_normal((rows, len(names))))
    dates = pd.date_range("2010-01-01", periods=rows, freq=frequency, name="Date")
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), dates, list(names))


def pdf_text(path):
    if not shutil.which("pdftotext"):
        pytest.skip("needs poppler")
    return subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, encoding="utf-8", check=True).stdout
