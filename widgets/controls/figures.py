"""Headline figures, side by side in large type."""

from collections.abc import Sequence

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLayout, QWidget

from core.base.result import Figure
from widgets.controls.basics import clear, column, holding, label, row


class FigureRow(QWidget):
    """Those that do not fit are left out whole, never clipped: a clipped number looks like another number."""

    def __init__(self) -> None:
        super().__init__()
        self.figures: Sequence[Figure] = ()
        self._cards: list[QWidget] = []
        self._row = row(spacing=24)
        self._row.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self.setLayout(self._row)
        self.setMinimumWidth(1)
        self.hide()

    def show_figures(self, figures: Sequence[Figure]) -> None:
        if figures == self.figures:
            return
        self.figures = figures
        clear(self._row)
        self._cards = [
            holding(column(label(f.label, "muted"), label(f.value, "figure"), label(f.detail, "note"), spacing=0))
            for f in figures
        ]
        for card in self._cards:
            self._row.addWidget(card)
        self._row.addStretch(1)
        self.setVisible(bool(figures))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        used = -self._row.spacing()
        for card in self._cards:
            card.ensurePolished()
            used += card.sizeHint().width() + self._row.spacing()
            card.setVisible(used <= self.width() or card is self._cards[0])
