"""The page of an empty study: a drop target, the examples and the recent studies."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QPushButton, QSizePolicy, QWidget

from resources import examples
from widgets.controls.basics import button, clear, column, holding, label, row, scrolling, with_role
from widgets.tips import set_tip


class _Card(QPushButton):
    def __init__(self, title: str, text: str) -> None:
        super().__init__()
        with_role(self, "card")
        self.setAccessibleName(title)
        self._content = column(label(title, "heading"), label(text, "muted", wrap=True), None, spacing=4, margin=12)
        self.setLayout(self._content)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)

    def sizeHint(self) -> QSize:
        return self._content.sizeHint()


class Welcome(QWidget):
    import_requested = Signal()
    open_requested = Signal()
    path_chosen = Signal(Path)
    blank_requested = Signal()
    tour_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._drop = with_role(QFrame(), "drop")
        prompt = label("Drop a data file or a study here", "headline")
        prompt.setAlignment(Qt.AlignmentFlag.AlignCenter)
        buttons = row(
            None,
            button("Import data…", self.import_requested.emit, "primary"),
            button("Open a study…", self.open_requested.emit),
            button("Start without data", self.blank_requested.emit),
            None,
        )
        self._drop.setLayout(column(prompt, buttons, spacing=16, margin=32))
        cards = QGridLayout()
        cards.setSpacing(8)
        for index, example in enumerate(examples()):
            card = _Card(example.title, example.summary)
            card.clicked.connect(partial(self._choose, example.path))
            cards.addWidget(card, index // 2, index % 2)
        self._recent = column(spacing=2)
        left = column(label("Examples", "heading"), cards, None)
        right = holding(column(label("Recent studies", "heading"), self._recent, None))
        right.setFixedWidth(240)
        motto = label("The risk that things go wrong together.", "muted")
        tour = button("New here? Take the ten-minute tour", self.tour_requested.emit, "link")
        intro = column(label("Cotail", "title"), row(motto, None, tour), spacing=0)
        lists = row(left, right, spacing=24, grow=left)
        content = holding(column(intro, self._drop, lists, spacing=24, margin=24, grow=lists))
        content.setMaximumWidth(1040)
        self.setLayout(row(scrolling(holding(row(content)))))
        with_role(self, "surface")

    def _choose(self, path: Path, *_: object) -> None:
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
