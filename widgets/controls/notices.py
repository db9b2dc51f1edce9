"""Inline notices: an icon, words, and a button for each remedy on offer."""

from collections.abc import Callable, Sequence
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QWidget

from core.base.notices import Notice, failure
from widgets.controls.basics import button, clear, column, icon, label, labelled, row, scrolling, tool_button, with_role

_ICONS = {
    "error": ("alert-circle", "danger"),
    "warning": ("alert", "warning"),
    "info": ("information-outline", "accent"),
}


def notice_frame(notice: Notice, *buttons: QWidget, below: bool = False) -> QFrame:
    """Buttons go `below` the words where several beside them would squeeze them."""
    mark = tool_button("information-outline", notice.severity.capitalize())
    mark.setIcon(icon(*_ICONS[notice.severity]))
    mark.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    mark.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
    text = label(notice.text, wrap=True)
    text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    frame = with_role(QFrame(), notice.severity)
    words = column(text, row(*buttons, None), spacing=2) if below else row(text, *buttons, spacing=4, grow=text)
    frame.setLayout(row(mark, words, spacing=4, margin=4, grow=words))
    return frame


class NoticeList(QWidget):
    """The gravest first. Beyond two they fold away, so that they do not push the answer off the screen."""

    remedy_chosen = Signal(object)

    def __init__(self, most: int = 2) -> None:
        super().__init__()
        self.notices: list[Notice] = []
        self.most, self._unfolded = most, False
        self._rows = column(spacing=4)
        self.setLayout(self._rows)
        self.hide()

    def show_notices(self, notices: Sequence[Notice]) -> None:
        distinct = {notice.text: notice for notice in notices}.values()
        ordered = sorted(distinct, key=lambda notice: list(_ICONS).index(notice.severity))
        if ordered != self.notices:
            self.notices = ordered
            self._fill()

    def _fill(self) -> None:
        clear(self._rows)
        self.setVisible(bool(self.notices))
        shown = self.notices if self._unfolded else self.notices[: self.most]
        extra = len(self.notices) - self.most
        frames = []
        for notice in shown:
            buttons = [button(each.label, partial(self.remedy_chosen.emit, each), "link") for each in notice.remedies]
            if extra > 0 and notice is self.notices[0 if self._unfolded else self.most - 1]:
                self._switch = button("Fewer" if self._unfolded else f"{extra} more", self._toggle, "link")
                buttons.append(self._switch)
            worded = replace(notice, text=labelled(notice.text, self))
            frames.append(notice_frame(worded, *buttons, below=len(notice.remedies) > 2))
        if len(frames) <= 4:
            for frame in frames:
                self._rows.addWidget(frame)
            return
        content = QWidget()
        content.setLayout(column(*frames, spacing=4))
        area = scrolling(content)
        area.setFixedHeight(180)
        self._rows.addWidget(area)

    def _toggle(self) -> None:
        self._unfolded = not self._unfolded
        self._fill()
        self._switch.setFocus()  # the one that was pressed has been replaced


class MessageBar(QWidget):
    """One message about the whole window, such as a failed save. It stays until dismissed or replaced.

    It keeps any key that it names, since what it refuses is a file that the user must correct.
    """

    def __init__(self) -> None:
        super().__init__()
        self.text = self._key = ""
        self._rows = column(margin=4)
        self.setLayout(self._rows)
        self.hide()

    def show_notice(self, notice: Notice, *actions: tuple[str, Callable[[], object]]) -> None:
        clear(self._rows)
        self.text, self._key = notice.text, notice.key
        links = [button(text, partial(self._act, pressed), "link") for text, pressed in actions]
        self._rows.addWidget(notice_frame(notice, *links, tool_button("close", "Dismiss", self.dismiss)))
        self.show()

    def _act(self, action: Callable[[], object]) -> None:
        self.dismiss()  # first, since the action may have a message of its own
        action()

    def show_error(self, text: str) -> None:
        self.show_notice(failure("refused", text))

    def withdraw(self, key: str) -> None:
        if key == self._key:
            self.dismiss()

    def dismiss(self) -> None:
        self.text = self._key = ""
        self.hide()
