"""Reports from the menu and from `cotail report`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from app.console import remark
from core.base.atomic import check_writable
from core.base.errors import InputError, located
from core.base.notices import info
from core.base.progress import Progress, available_threads

if TYPE_CHECKING:
    from app.window import MainWindow
    from core.report.chapters import Request


def ask_for_report(window: "MainWindow") -> None:
    from PySide6.QtCore import QUrl
    from PySide6.QtGui import QDesktopServices

    from widgets.report.dialog import ReportDialog, report_job

    def written(path: Path) -> None:
        show = ("Open it", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path)))
        window.messages.show_notice(info("report_saved", f"The report is saved as {path}."), show)

    def start(order: tuple["Request", Path]) -> None:
        window.document.jobs.submit(report_job(window.document, *order, written))

    if not window.document.study.analyses:
        window.messages.show_error("The study has no analysis to report.")
        return
    dialog = ReportDialog(window, window.document, window.storage.name)
    dialog.submitted.connect(start)
    dialog.open()


def report(
    path: Path, out: Path, analyses: list[str], rerun: bool, minutes: bool, document: str, threads: int | None
) -> int:
    """An analysis that cannot run is bad input, though the report is still written and names it."""
    if sys.platform == "linux":
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from app.display import check_display

    check_display()
    from PySide6.QtGui import QFont, QFontMetrics, QGuiApplication

    from core.analyses.review.basis import with_bases
    from core.report.chapters import Request
    from core.study.files import open_study
    from core.study.running import expected_time
    from widgets.report.writing import write_report

    _application = QGuiApplication.instance() or QGuiApplication(sys.argv[:1])  # fonts need one
    if sys.platform == "linux" and out.suffix.lower() != ".xlsx" and not QFontMetrics(QFont()).inFont("a"):
        raise InputError("This machine has no font to draw with. On Debian or Ubuntu, install fonts-dejavu-core.")
    check_writable(out)
    study = with_bases(open_study(path, Progress()))
    for analysis in study.analyses:
        if rerun and not study.is_current(analysis) and (wait := expected_time(study, analysis)):
            remark(f"{analysis.name}: info: {wait}")
    with located(path.name):
        request = Request(path.stem, tuple(analyses), rerun, minutes, document)
        for chapter in write_report(study, request, out, Progress(threads=threads or available_threads())):
            if chapter.status == "cannot run":
                raise InputError(f"analysis.{chapter.analysis.name}: {chapter.notices[0].text} The report says so.")
    return 0
