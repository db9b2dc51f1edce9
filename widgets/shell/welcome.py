"""The page of an empty study: the jobs to start from, a drop target, the examples and the recent studies."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QPushButton, QSizePolicy, QWidget

from models.tasks import TASKS, Task
from resources import examples
from widgets.controls.basics import button, clear, column, holding, icon, label, row, scrolling, with_role
from widgets.tips import set_tip

_CARDS_ACROSS = 4


class _Mark(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self.setFixedSize(20, 20)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            icon(self._name, "accent").paint(painter, self.rect())


class _Card(QPushButton):
    def __init__(self, task: Task) -> None:
        super().__init__()
        with_role(self, "card")
        self.setAccessibleName(task.title)
        self.setAccessibleDescription(task.summary)
        title = label(task.title, "heading", wrap=True)
        top = row(_Mark(task.icon), title, grow=title)
        self._content = column(top, label(task.summary, "muted", wrap=True), None, spacing=4, margin=12)
        self.setLayout(self._content)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def sizeHint(self) -> QSize:
        return self._content.sizeHint()


class Welcome(QWidget):
    task_chosen = Signal(object)
    import_requested = Signal()
    open_requested = Signal()
    path_chosen = Signal(Path)
    blank_requested = Signal()
    tour_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        cards = QGridLayout()
        cards.setSpacing(8)
        for index, task in enumerate(TASKS):
            card = _Card(task)
            card.clicked.connect(partial(self._start, task))
            cards.addWidget(card, *divmod(index, _CARDS_ACROSS))
        self._drop = with_role(QFrame(), "drop")
        prompt = label("Or drop a data file or a study here", "heading")
        buttons = (
            button("Import data…", self.import_requested.emit, tip="Read a CSV, text or Excel file."),
            button("Open a study…", self.open_requested.emit, tip="Open a study that was saved before."),
            button("Start without data", self.blank_requested.emit, tip="Type a model's parameters yourself."),
        )
        self._drop.setLayout(row(prompt, None, *buttons, margin=16))
        shipped, links = examples(), QGridLayout()
        links.setSpacing(2)
        for index, example in enumerate(shipped):
            link = button(example.title, partial(self._choose, example.path), "link", example.summary)
            across, down = divmod(index, math.ceil(len(shipped) / 2))
            links.addWidget(link, down, across)
        self._recent = column(spacing=2)
        left = column(label("Examples", "heading"), links, None)
        right = holding(column(label("Recent studies", "heading"), self._recent, None))
        right.setFixedWidth(240)
        motto = label("The risk that things go wrong together.", "muted")
        tour = button("New here? Take the ten-minute tour", self.tour_requested.emit, "link", "Opens the manual.")
        intro = column(label("Cotail", "title"), row(motto, None, tour), spacing=0)
        jobs = column(label("What do you want to do?", "headline"), cards)
        lists = row(left, right, spacing=24, grow=left)
        content = holding(column(intro, jobs, self._drop, lists, spacing=16, margin=24, grow=lists))
        content.setMaximumWidth(1120)
        self.setLayout(row(scrolling(holding(row(content)))))
        with_role(self, "surface")

    def _start(self, task: Task, *_: object) -> None:
        self.task_chosen.emit(task)

    def _choose(self, path: Path) -> None:
        self.path_chosen.emit(path)

    def show_recent(self, paths: Sequence[Path]) -> None:
        clear(self._recent)
        for path in paths:
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, 220)
            link = button(name, partial(self._choose, path), "link")
            set_tip(link, str(path))
            self._recent.addWidget(link)
        if not paths:
            self._recent.addWidget(label("Studies that you save appear here.", "muted", wrap=True))

    def show_dragging(self, dragging: bool) -> None:
        with_role(self._drop, "drop-active" if dragging else "drop")
