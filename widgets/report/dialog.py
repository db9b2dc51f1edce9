"""Choose a document, arrange it and see it. The title, order, text and logo are kept with the study."""

import base64
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QBuffer, QIODevice, QSize, Qt, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QDialog, QListWidget, QListWidgetItem, QWidget

from core.base.errors import InputError
from core.base.notices import Notice
from core.base.parts import free_name
from core.base.progress import Progress
from core.report import FORMATS
from core.report.blocks import Report, Section
from core.report.chapters import WORKSHOPS, Request, chapters
from core.report.documents import sections_of
from core.study.kinds import KINDS
from core.study.presentation import DOCUMENTS, OWN_SECTION, Layout
from models.document import Document
from models.jobs import Job
from widgets.controls import file_dialogs
from widgets.controls.basics import button, column, describe, holding, label, row, set_text, tool_button
from widgets.controls.fields import Choice, Paragraph, TextField, Toggle
from widgets.controls.form import Rows
from widgets.report.pdf import Page, paginate
from widgets.report.preview import Preview
from widgets.report.writing import report_of, write_report

MINUTES = "minutes"
_LOGO = QSize(1000, 320)


class ReportDialog(QDialog):
    """Once a file is chosen it closes, and a job writes the report."""

    submitted = Signal(object)

    def __init__(self, parent: QWidget, document: Document, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Report")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._name, kinds = document, title, set(document.study.kinds.values())
        self._sections: list[Section] = []
        self._editing = ""
        self.which = Choice([*DOCUMENTS.items(), *[(MINUTES, "Workshop minutes")] * bool(kinds & set(WORKSHOPS))])
        self.which.set_value("committee" if any(KINDS[key].in_overview for key in kinds) else "validation")
        self.title, self.format, self.preview = TextField(title), Choice(FORMATS.items()), Preview(document.jobs)
        head = Rows()
        head.add_row("Document", self.which, self._switch, "Each is for its own reader.")
        head.add_row("Title", self.title, lambda text: self._lay_out(title=text), "It heads the document.")
        head.add_row("Format", self.format, lambda _: None, "The sort of file to write. Choose DOCX to edit it.")
        self.rerun = describe(Toggle("Run what is out of date first"), "Run first", "Otherwise the first page says so.")
        self.rerun.setChecked(True)
        self._problem, self._save = (
            label(role="problem", wrap=True),
            button("Save the report…", self._choose_file, "primary"),
        )
        self._arranging = self._section_editor()
        below = holding(column(self._arranging))
        side = holding(column(head, below, self._problem, self.rerun, grow=below))
        side.setFixedWidth(400)
        body = row(side, self.preview, spacing=16, grow=self.preview)
        self.setLayout(column(body, row(None, button("Close", self.reject), self._save), margin=16, grow=body))
        self.resize(QSize(1000, 900).boundedTo(parent.size() - QSize(40, 30)))
        self.finished.connect(self._stop)
        self._switch()

    def _section_editor(self) -> QWidget:
        self.sections = describe(QListWidget(), "Sections", "Those ticked are printed, in this order.")
        self.sections.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.sections.itemChanged.connect(self._ticked)
        self.sections.currentRowChanged.connect(self._selected)
        self.text = Paragraph("your text", "Your own words for the selected section.")
        self.text.fix_height(90)
        self.text.edited.connect(lambda text: self._lay_out(texts=self._layout.texts | {self._editing: text}))
        self.heading = describe(TextField(), "Heading", "Of your own section.")
        self.heading.edited.connect(self._rename)
        self._remove = button("Remove", lambda: self._rename(None), "link", "Remove your own section, with its text.")
        self.logo = button("", self._change_logo, "link", "A picture for the head of every document.")
        moves = (
            tool_button("arrow-up", "Move up", lambda: self._move(-1)),
            tool_button("arrow-down", "Move down", lambda: self._move(1)),
        )
        add = button("Add a section", self._add, "link", "One with only your own text.")
        top = row(label("Sections", "heading"), None, self.logo, add, *moves, spacing=4)
        return holding(
            column(top, self.sections, row(self.heading, self._remove), self.text, spacing=4, grow=self.sections)
        )

    @property
    def _layout(self) -> Layout:
        return self._document.study.presentation.documents.get(self.which.value, Layout())

    def _request(self) -> Request:
        minutes = self.which.value == MINUTES
        title = self.title.text().strip() or self._name
        return Request(title, (), self.rerun.isChecked(), minutes, "validation" if minutes else self.which.value)

    def _switch(self, *_: object) -> None:
        self._editing, self.preview.number = "", 0
        self._arranging.setVisible(self.which.value != MINUTES)
        self._refresh()

    def _lay_out(self, **changes: Any) -> None:
        if self.which.value != MINUTES:
            documents = self._document.study.presentation.documents | {
                self.which.value: self._layout.changed(**changes)
            }
            self._document.present("change the report", documents=documents)
            self.title.set_value(self._layout.title)
        self._refresh(keep_title=True)

    def _refresh(self, keep_title: bool = False) -> None:
        """The preview runs nothing, so it shows what is out of date as such."""
        if not keep_title:
            self.title.set_value(self._layout.title)
        self.logo.setText("Remove the logo" if self._document.study.presentation.logo else "Logo…")
        study, request = self._document.results.attached(), replace(self._request(), rerun=False)

        def work(progress: Progress) -> tuple[list[Section], Report, list[Page]]:
            parts = chapters(study, request, progress.part(0.0, 0.1))
            report = report_of(study, request, parts)
            return sections_of(request.document, study, parts), report, paginate(report, progress.part(0.1, 1.0))

        self._document.jobs.submit(Job(self, "Laying out the report", work, self._show, self._refuse))

    def _refuse(self, notice: Notice | str) -> None:
        set_text(self._problem, notice if isinstance(notice, str) else notice.text)

    def _show(self, found: tuple[list[Section], Report, list[Page]]) -> None:
        self._refuse("")
        self._sections = [
            each for each in found[0] if each.blocks or each.key.startswith(OWN_SECTION) or each.key == "decision"
        ]
        self.preview.show_pages(*found[1:])
        keys = [each.key for each in self._sections]
        self.sections.blockSignals(True)
        self.sections.clear()
        for section in self._sections:
            item = QListWidgetItem(section.title, self.sections)
            item.setCheckState(
                Qt.CheckState.Unchecked if section.key in self._layout.left_out else Qt.CheckState.Checked
            )
        self.sections.setCurrentRow(keys.index(self._editing) if self._editing in keys else 0)
        self.sections.blockSignals(False)
        self._selected(self.sections.currentRow())

    def _selected(self, at: int) -> None:
        if at < 0:
            return
        section = self._sections[at]
        if section.key != self._editing:
            self.text.commit()
            self.preview.turn_to_heading(section.title)
        self._editing, own = section.key, section.key.startswith(OWN_SECTION)
        self.text.set_value(self._layout.texts.get(section.key, ""))
        self.heading.set_value(section.title)
        for widget in (self.heading, self._remove):
            widget.setVisible(own)

    def _ticked(self, item: QListWidgetItem) -> None:
        key = self._sections[self.sections.row(item)].key
        others = [each for each in self._layout.left_out if each != key]
        self._lay_out(left_out=others + [key] * (item.checkState() == Qt.CheckState.Unchecked))

    def _move(self, step: int) -> None:
        keys, at = [each.key for each in self._sections], self.sections.currentRow()
        if 0 <= at + step < len(keys):
            keys[at], keys[at + step] = keys[at + step], keys[at]
            self._lay_out(order=keys)

    def _add(self) -> None:
        self.text.commit()
        keys, self._editing = (
            [each.key for each in self._sections],
            free_name(f"{OWN_SECTION}Comment", self._layout.texts),
        )
        keys.insert(self.sections.currentRow() + 1, self._editing)
        self.text.set_value("")
        self._lay_out(order=keys, texts=self._layout.texts | {self._editing: ""})

    def _rename(self, heading: str | None) -> None:
        """With `None`, the section is removed."""
        self.text.commit()
        old, texts = self._editing, dict(self._layout.texts)
        if heading == "" or old not in texts:
            return
        text = texts.pop(old)
        self._editing = new = free_name(OWN_SECTION + heading, texts) if heading else ""
        order = [new if each.key == old else each.key for each in self._sections]
        self._lay_out(order=list(filter(None, order)), texts=texts | ({new: text} if new else {}))

    def _change_logo(self) -> None:
        logo = ""
        if not self._document.study.presentation.logo:
            if not (paths := file_dialogs.files_to_open(self, "Choose the logo", "Pictures (*.png *.svg)")):
                return
            try:
                logo = _as_png(paths[0])
            except InputError as error:
                self._refuse(str(error))
                return
        self._document.present("change the logo", logo=logo)
        self._refresh(keep_title=True)

    def _stop(self) -> None:
        self.text.commit()
        self._document.jobs.cancel(self)
        self.preview.stop()

    def _choose_file(self) -> None:
        self.text.commit()
        suffix, request = self.format.value, self._request()
        if path := file_dialogs.file_to_save(
            self, "Save the report", request.title + suffix, f"{FORMATS[suffix]} (*{suffix})"
        ):
            self.submitted.emit((request, path))
            self.accept()


def _as_png(path: Path) -> str:
    image = QImage(str(path))
    if image.isNull():
        raise InputError(f"{path.name} cannot be read as a picture. Save it as PNG.")
    if image.width() > _LOGO.width() or image.height() > _LOGO.height():
        image = image.scaled(_LOGO, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation)
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return base64.b64encode(buffer.data().data()).decode()


def report_job(document: Document, request: Request, path: Path, done: Callable[[Path], None]) -> Job:
    study, cache = document.results.attached(), document.results.cache

    def work(progress: Progress) -> Path:
        write_report(study, request, path, progress, cache)
        return path

    return Job(("report", path), f"Writing {path.name}", work, done)
