"""Reading a million rows beside pandas, how that grows, and how the window copes with long data."""

import os
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from core.base.progress import Progress
from core.data.reader import read_source, warm_up
from core.data.source import Source
from tests.benchmarks.harness import Measure, best_times


def _write(path, frame, rows, **options):
    """Simulated rows. Their values come round again, which saves writing time and helps no reader."""
    lines = frame.to_csv(index=False, header=False, **options).splitlines()
    stamps = np.datetime_as_string(np.datetime64("2000-01-03T09:00:00") + 60 * np.arange(rows)).tolist()
    body = (f"{stamp},{lines[row % len(lines)]}\n" for row, stamp in enumerate(stamps))
    path.write_text(",".join(["Time", *frame]) + "\n" + "".join(body))
    return path


def _read(path, report=lambda _: None):
    return read_source(Source(file=str(path)), Progress(report))


def _peak_bytes(path):
    tracemalloc.start()
    _read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _against_pandas(name, path):
    ours, theirs = best_times(lambda: _read(path), lambda: pd.read_csv(path))
    detail = f"{ours:.2f} s with dates parsed; pandas {theirs:.2f} s"
    return Measure(f"A million rows of {name}", ours / theirs, "× pandas.read_csv", detail, at_most=1.5)


def _reading(folder):
    rng = np.random.default_rng(1)
    prices = pd.DataFrame(100 * np.exp(rng.normal(0, 0.1, (20_000, 4))), columns=list("ABCD"))
    long = _write(folder / "long.csv", prices, 1_000_000, float_format="%.4f")
    short = _write(folder / "short.csv", prices, 100_000, float_format="%.4f")
    yield _against_pandas("prices", long)
    yield _against_pandas("prices to 17 digits", _write(folder / "exact.csv", prices, 1_000_000))
    loans = prices.round(2).assign(A=rng.choice(["Energy", "Retail", "Banks"], len(prices)))
    yield _against_pandas("loans", _write(folder / "loans.csv", loans, 1_000_000))
    small, large = best_times(lambda: _read(short), lambda: _read(long))
    yield Measure("Time for ten times the rows", large / small, "×", f"{small:.3f} s and {large:.3f} s", at_most=12)
    small, large = _peak_bytes(short) / 1e6, _peak_bytes(long) / 1e6
    yield Measure("Memory for ten times the rows", large / small, "×", f"{small:.0f} MB and {large:.0f} MB", at_most=11)
    moments = [time.perf_counter()]
    _read(long, lambda _: moments.append(time.perf_counter()))
    wait = 1000 * np.diff([*moments, time.perf_counter()]).max()
    yield Measure("Longest wait for Cancel while reading", wait, "ms", "a million rows", at_most=200)


def _frame_time(step, widget):
    from PySide6.QtWidgets import QApplication

    taken = []
    for frame in range(40):
        start = time.perf_counter()
        step(frame)
        QApplication.processEvents()
        widget.repaint()
        taken.append(1000 * (time.perf_counter() - start))
    return float(np.median(taken)), f"slowest {max(taken):.0f} ms"


def _window(folder):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["XDG_CONFIG_HOME"] = str(folder)
    from app.start import create_application
    from tests.driver import Driver

    _application, user = create_application(), Driver()
    user.drop(folder / "long.csv")
    user.tab("Rows")
    rows = user.panel.rows
    median, detail = _frame_time(lambda frame: rows.verticalScrollBar().setValue(25_000 * frame), rows.viewport())
    yield Measure("Scrolling a million rows", median, "ms a frame", detail, at_most=33)
    rng = np.random.default_rng(2)
    pair = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 100_000) / np.sqrt(rng.chisquare(4, (100_000, 1)))
    pd.DataFrame(pair, columns=["A", "B"]).to_csv(folder / "pair.csv", index=False)
    user.drop(folder / "pair.csv")
    user.press("Dependence")
    for scale in ("Values", "Ranks"):
        user.choose("scale", scale)
        plot = user.panel.scatter.plot
        median, detail = _frame_time(lambda _, plot=plot: plot.box.translateBy(x=0.002), plot.viewport())
        yield Measure(f"Panning a scatter of 100,000 {scale.lower()}", median, "ms a frame", detail, at_most=33)
    user.dispose()


def run():
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        yield from _reading(Path(folder))
        yield from _window(Path(folder))
