"""What is running, how long it will take, and Cancel."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from models.jobs import JobRunner
from widgets.controls.basics import button, holding, label, row

# Shorter jobs would only flicker.
_PATIENCE = 0.2


def time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{max(round(seconds), 1)} s left" if seconds < 90 else f"{round(seconds / 60)} min left"


class JobBar(QWidget):
    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._jobs = jobs
        self.title, self.left = label(), label(role="muted")
        self.bar = QProgressBar(maximum=1000, textVisible=False)
        self.bar.setFixedWidth(200)
        self.bar.setAccessibleName("Progress")
        self.cancel = button("Cancel", jobs.cancel_all, "link")
        self._busy = holding(row(self.title, self.bar, self.cancel, self.left))
        policy = self._busy.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._busy.setSizePolicy(policy)
        self.setLayout(row(self._busy, None))
        self.setContentsMargins(8, 0, 8, 0)
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._update)
        jobs.changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        running = self._jobs.running
        if not running:
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start()
        shown = [job for job in running if job.elapsed > _PATIENCE]
        self._busy.setVisible(bool(shown))
        if shown:
            job = shown[0]
            self.title.setText(job.title + (f" and {len(shown) - 1} more" if len(shown) > 1 else ""))
            self.bar.setValue(round(1000 * job.share))
            self.left.setText(time_left(job.seconds_left))
            self.cancel.setEnabled(not all(each.essential for each in shown))
