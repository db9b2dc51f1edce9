"""The pages of validation wait to be run, so each says first what it is for."""

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from core.study.settings import AnalysisSettings
from widgets.controls.basics import column, holding, label
from widgets.panels.base import AnalysisPanel

S = TypeVar("S", bound=AnalysisSettings)


class ExplainedPanel(AnalysisPanel[S]):
    purpose = ""

    def before_result(self, message: QWidget) -> QWidget:
        purpose = label(self.purpose, wrap=True)
        purpose.setAlignment(Qt.AlignmentFlag.AlignCenter)
        return holding(column(None, purpose, message, None, spacing=16, margin=96))
