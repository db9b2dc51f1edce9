"""Whether a copy to share still has all that the documents read."""

from core.base.progress import Progress
from core.report.chapters import Request, chapters
from core.report.documents import document_of
from core.study.files import open_study
from core.study.presentation import DOCUMENTS


def writes_every_document(path):
    copy = open_study(path, Progress())
    parts = chapters(copy, Request("Copy"), Progress())
    reports = [document_of(copy, Request("Copy", document=key), parts) for key in DOCUMENTS]
    return all(each.status == "current" for each in parts) and all(report.blocks for report in reports)
