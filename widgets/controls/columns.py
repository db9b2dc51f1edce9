"""Fitting a table's columns into the width that there is."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QWidget

_ROOMY, _TIGHT = 20, 14
_WIDEST = 420
# Beyond this, the eye loses the row between a name and its figure.
_MOST_ADDED = 200
_WORTH_WRAPPING = 11
_SHORTEST_SENTENCE = 110


@dataclass(frozen=True)
class Need:
    """A column's heading and the pixels of its widest cell. Only text may be cut short, never a number."""

    heading: str
    cells: int
    is_text: bool


def fit(needs: Sequence[Need], room: int, measure: Callable[[str], int]) -> tuple[list[int], list[str]]:
    """Widths that fill the room, and headings. If it must, it pads less, wraps headings, then shortens sentences."""

    def extent(text: str) -> int:
        return max(map(measure, text.split("\n")))

    def wrapped(need: Need) -> str:
        text = need.heading
        if "\n" in text or extent(text) <= need.cells:
            return text
        breaks = (found.end() for found in re.finditer("[ –]", text))
        best = min((f"{text[:at].rstrip()}\n{text[at:]}" for at in breaks), key=extent, default=text)
        return best if extent(text) - max(extent(best), need.cells) > _WORTH_WRAPPING else text

    for headings in ([need.heading for need in needs], list(map(wrapped, needs))):
        bare = [min(max(need.cells, extent(text)), _WIDEST) for need, text in zip(needs, headings, strict=True)]
        padding = min((room - sum(bare)) // max(len(needs), 1), _ROOMY)
        widths = [width + max(padding, _TIGHT) for width in bare]
        if padding >= _TIGHT:
            return _spread(widths, needs, room), headings
    spare = [
        max(width - max(_SHORTEST_SENTENCE, extent(text) + _TIGHT), 0) * need.is_text
        for width, need, text in zip(widths, needs, headings, strict=True)
    ]
    over = sum(widths) - room
    if over > sum(spare):  # it scrolls whatever is done, so nothing is cut
        return widths, headings
    # From the right, where the remarks are: the names on the left say which row is which.
    for index in reversed(range(len(widths))):
        cut = min(spare[index], over)
        widths[index], over = widths[index] - cut, over - cut
    return widths, headings


def _spread(widths: list[int], needs: Sequence[Need], room: int) -> list[int]:
    """What is left goes first to text that was cut short, and then to all columns alike."""
    for index, need in enumerate(needs):
        widths[index] += min(max(need.cells + _TIGHT - widths[index], 0), room - sum(widths))
    share = min((room - sum(widths)) // max(len(widths), 1), _MOST_ADDED)
    return [width + share for width in widths]


class Headings(QHeaderView):
    """Paints the headings as they were wrapped. The model keeps them whole, for copying and for screen readers."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(Qt.Orientation.Horizontal, parent)
        self._texts: Sequence[str] = ()
        self.setSectionsClickable(True)
        self.setMinimumSectionSize(_ROOMY)

    def show_wrapped(self, texts: Sequence[str]) -> None:
        self._texts = texts
        lines = max((text.count("\n") + 1 for text in texts), default=1)
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 10)
        self.viewport().update()

    def initStyleOptionForIndex(self, option: Any, index: int) -> None:
        super().initStyleOptionForIndex(option, index)
        if index < len(self._texts):
            option.text = self._texts[index]
        across = option.textAlignment & Qt.AlignmentFlag.AlignHorizontal_Mask
        option.textAlignment = across | Qt.AlignmentFlag.AlignBottom
