"""One analysis of every kind in the examples validates and reports. The benchmarks do the whole examples."""

from dataclasses import replace

import pytest

from core.analyses.review.settings import ReviewSettings
from core.base.progress import Progress
from core.report.chapters import Request
from core.study.files import open_study
from core.study.study import Analysis
from resources import examples
from widgets.report.writing import write_report

# The others are validated check by check in test_review.py.
KINDS = ("dependence", "tail_fit", "stress", "credit", "operational", "basket", "default_times", "process")


@pytest.fixture(scope="module")
def last_of_kind():
    studies = [open_study(example.path, Progress()) for example in examples()]
    return {analysis.kind: (study, analysis) for study in studies for analysis in study.analyses[::-1]}


@pytest.mark.parametrize("key", KINDS)
@pytest.mark.slow
def test_it_validates_and_reports(gui, last_of_kind, key, tmp_path):
    study, analysis = last_of_kind[key]
    if hasattr(analysis.settings, "scenarios"):
        study = study.put(replace(analysis, settings=analysis.settings.changed(scenarios=5000)))
    study = study.put(Analysis("Review", "review", ReviewSettings(analyses=(analysis.name,))))
    request = Request("Example", (analysis.name, "Review"))
    review, chapter = write_report(study, request, tmp_path / "example.pdf", Progress())
    assert review.status == chapter.status == "current" and (tmp_path / "example.pdf").stat().st_size > 20_000
    assert set(review.analysis.result.tables["findings"]["grade"]) - {"not run"}
