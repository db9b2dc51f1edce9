"""From a study to a report file."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QSize

from core.base.atomic import replacing
from core.base.cache import Cache
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.progress import Progress
from core.report import FORMATS
from core.report.blocks import Charts, Report
from core.report.chapters import Chapter, Request, chapters
from core.report.documents import document_of
from core.report.minutes import minutes
from core.report.web_page import web_page
from core.report.workbook import workbook
from core.study.study import Study
from widgets.charts.export import to_png, to_svg
from widgets.report.pdf import pdf
from widgets.report.strips import chart_size


def write_report(
    study: Study, request: Request, path: Path, progress: Progress, cache: Cache | None = None
) -> list[Chapter]:
    """The suffix chooses the format. The file is written whole or not at all."""
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"A report's name must end in {', '.join(FORMATS)}, not {path.name}.")
    # Opened first, so that a folder that cannot be written is found before a long run and not after it.
    with replacing(path) as file:
        parts = chapters(study, request, progress.part(0.0, 0.6), cache)
        file.write(_content(report_of(study, request, parts), suffix, progress.part(0.6, 1.0)))
    return parts


def report_of(study: Study, request: Request, parts: Sequence[Chapter]) -> Report:
    return minutes(study, request.title, parts) if request.minutes else document_of(study, request, parts)


def _content(report: Report, suffix: str, progress: Progress) -> bytes:
    if suffix == ".docx":
        from core.report.word_document import word_document  # its XML library is slow to load

        return word_document(report, lambda chart, row: to_png(chart, size=chart_size(chart, row), scale=3), progress)
    return (
        web_page(report, _svg, progress)
        if suffix == ".html"
        else (pdf if suffix == ".pdf" else workbook)(report, progress)
    )


def _svg(chart: Chart, row: Charts) -> bytes:
    size = chart_size(chart, row)
    return to_svg(chart, size=QSize(size.width() * 7 // 6, size.height() * 7 // 6))
