"""From a study to a report file."""

from pathlib import Path

from PySide6.QtCore import QSize

from core.base.atomic import replacing
from core.base.cache import Cache
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.progress import Progress
from core.report import FORMATS
from core.report.contents import Chapter, Request, chapters, full_report
from core.report.minutes import minutes
from core.report.web_page import web_page
from core.report.workbook import workbook
from core.study.study import Study
from widgets.charts.export import to_svg
from widgets.report.pdf import chart_size, pdf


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
        report = minutes(study, request.title, parts) if request.minutes else full_report(study, request.title, parts)
        rest = progress.part(0.6, 1.0)
        file.write(
            web_page(report, _svg, rest) if suffix == ".html" else (pdf if suffix == ".pdf" else workbook)(report, rest)
        )
    return parts


def _svg(chart: Chart, alone: bool) -> bytes:
    size = chart_size(chart, alone)
    return to_svg(chart, size=QSize(size.width() * 7 // 6, size.height() * 7 // 6))
