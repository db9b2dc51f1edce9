"""The one runner of everything that can take over 50 ms."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from core.base.errors import Cancelled, InputError
from core.base.notices import Notice, failure, refusal_notice
from core.base.progress import Progress

log = logging.getLogger(__name__)


def describe(error: BaseException) -> Notice:
    """What the user is told about a failure."""
    if isinstance(error, InputError):
        return refusal_notice(error)
    if isinstance(error, MemoryError):
        return failure("no_memory", "There is not enough memory for this. Use fewer rows, variables or scenarios.")
    cause = f"{type(error).__name__}: {error}"
    return failure(
        "unexpected", f"Unexpected error ({cause}). Your study is unharmed. Details are in the log, under Help."
    )


@dataclass(eq=False)
class Job:
    """`work` runs on a worker and must touch no Qt object. The other callbacks run on the GUI thread.

    A new job cancels the running one with the same `key`. An `essential` job, such as saving, is finished at exit.
    A `quiet` one, such as autosaving, is not the user's: it is not listed as running, and Cancel leaves it alone.
    """

    key: Hashable
    title: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], None]
    failed: Callable[[Notice], None] | None = None
    cancelled: Callable[[], None] | None = None
    essential: bool = False
    quiet: bool = False
    share: float = 0.0
    started: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float | None:
        """None until enough is done to tell."""
        return self.elapsed * (1.0 - self.share) / self.share if self.share > 0.01 and self.elapsed > 0.5 else None


class JobRunner(QObject):
    changed = Signal()
    failed = Signal(object)
    """A failure that the job's owner does not show itself."""
    _posted = Signal(object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._jobs: dict[Hashable, Job] = {}
        self.giving_way = False
        """While set, as during a drag, jobs wait at their next report and leave the interpreter to the mouse."""
        self.first_painting = False
        """Likewise, while a page is shown for the first time."""
        self._threads: list[threading.Thread] = []
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def running(self) -> list[Job]:
        return [job for job in self._jobs.values() if not job.quiet]

    @property
    def workers_alive(self) -> bool:
        """A cancelled job leaves `running` at once, and its thread a moment later."""
        return any(thread.is_alive() for thread in self._threads)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._jobs

    def submit(self, job: Job) -> None:
        if job.key in self._jobs:
            self._jobs[job.key].stop.set()
        self._jobs[job.key] = job
        thread = threading.Thread(target=self._work, args=(job,), name="cotail-job")
        self._threads = [*(old for old in self._threads if old.is_alive()), thread]
        thread.start()
        self.changed.emit()

    def post(self, job: Job, call: Callable[[], None]) -> None:
        """From a worker: have `call` made on the GUI thread, unless the job has been dropped by then."""
        self._posted.emit(job, call)

    def cancel(self, key: Hashable) -> None:
        job = self._jobs.pop(key, None)
        if job:
            job.stop.set()
            if job.cancelled:
                job.cancelled()
            self.changed.emit()

    def cancel_all(self) -> None:
        for job in self.running:
            if not job.essential:
                self.cancel(job.key)

    def shut_down(self) -> None:
        """Drop every callback and wait for the workers."""
        jobs, self._jobs = list(self._jobs.values()), {}
        for job in jobs:
            if not job.essential:
                job.stop.set()
        for thread in self._threads:
            thread.join()

    def _work(self, job: Job) -> None:
        def report(share: float) -> None:
            job.share = max(job.share, min(share, 1.0))
            while (self.giving_way or self.first_painting) and not (job.essential or job.stop.wait(0.02)):
                pass

        try:
            value = job.work(Progress(report, job.stop))
        except Cancelled:
            return
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("%s failed", job.title)
            elif job.key in ("open", "save"):
                log.warning("%s: %s", job.title, error)
            notice = describe(error)
            self.post(job, lambda: self._finish(job, job.failed or self.failed.emit, notice))
        else:
            self.post(job, lambda: self._finish(job, job.done, value))

    def _deliver(self, job: Job, call: Callable[[], None]) -> None:
        if self._jobs.get(job.key) is job:
            call()

    def _finish(self, job: Job, callback: Callable[[Any], None], value: object) -> None:
        del self._jobs[job.key]
        try:
            callback(value)
        finally:
            self.changed.emit()
