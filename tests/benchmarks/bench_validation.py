"""Validating each example study from nothing, and writing its PDF report from the results."""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from core.analyses.review.settings import ReviewSettings
from core.base.progress import Progress
from core.report.chapters import Request
from core.study.files import open_study
from core.study.kinds import KINDS, kind
from core.study.running import run_analysis, run_study
from core.study.study import Analysis
from core.validation.subjects import subjects
from resources import examples
from tests.benchmarks.harness import Measure


def reviewed(path):
    """The example with every result and a review, and the seconds that the review took."""
    study, review = run_study(open_study(path, Progress()), Progress()), Analysis("Review", "review", ReviewSettings())
    if not subjects(study):
        return study, 0.0
    start = time.perf_counter()
    result = run_analysis(study.put(review), review, Progress())
    return study.put(replace(review, result=result)), time.perf_counter() - start


def run():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtGui import QGuiApplication

    from widgets.report.writing import write_report

    _application, _engine = QGuiApplication([]), [kind(key) for key in KINDS]
    # Set REPORTS to a folder to keep the PDFs.
    folder = Path(os.environ.get("REPORTS") or tempfile.mkdtemp())
    reviews, reports = {}, {}
    for example in examples():
        study, reviews[example.path.stem] = reviewed(example.path)
        start = time.perf_counter()
        write_report(study, Request(example.title), folder / f"{example.path.stem}.pdf", Progress())
        reports[example.path.stem] = time.perf_counter() - start
    for name, times, target in (("validating an example", reviews, 30), ("its PDF report", reports, 5)):
        detail = ", ".join(f"{stem} {seconds:.1f}" for stem, seconds in times.items())
        yield Measure(f"{name}, the slowest", max(times.values()), "s", detail, at_most=target)
