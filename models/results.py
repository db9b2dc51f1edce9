"""The results of the open study: which are current, and running those that are not."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from PySide6.QtCore import QObject, QTimer, Signal

from core.base.cache import Cache
from core.base.errors import InputError
from core.base.notices import Notice
from core.base.progress import Progress
from core.base.result import Result
from core.study.running import is_quick, run_analysis
from core.study.study import Analysis, Study
from models.jobs import Job, JobRunner


class Status(Enum):
    NOT_RUN = auto()
    RUNNING = auto()
    CURRENT = auto()
    OUT_OF_DATE = auto()
    FAILED = auto()


class Results(QObject):
    """Results are cached by fingerprint, so undo brings them back. The last one stays visible until replaced."""

    changed = Signal(int)

    def __init__(self, jobs: JobRunner, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs = jobs
        # Edits in quick succession start one run.
        self._timer = QTimer(self, singleShot=True, interval=30)
        self._timer.timeout.connect(self._run_quick_ones)
        self._started: dict[int, str] = {}
        self._focus: int | None = None
        self.reset(Study())

    def reset(self, study: Study) -> None:
        self._waiting: dict[int, set[int]] = {}
        """Analyses that were asked for, with the inputs that must end first."""
        for analysis_id in list(self._started):
            self._stop(analysis_id)
        self.cache = Cache()
        self._by_fingerprint = Cache(256)
        self._last = {analysis.id: analysis.result for analysis in study.analyses if analysis.result}
        self._partial: dict[int, Result] = {}
        self._errors: dict[int, Notice] = {}
        # Analyses that failed or were cancelled wait for an edit or for Run.
        self._held: set[int] = set()
        self._fingerprints: dict[int, str] = {}
        for result in self._last.values():
            self._by_fingerprint.put(result.fingerprint, result)
        self.follow(study)

    def follow(self, study: Study) -> None:
        """Take in an edit."""
        self._study, before = study, self._fingerprints
        self._fingerprints = {analysis.id: study.fingerprint(analysis) for analysis in study.analyses}
        for analysis_id in before.keys() | self._fingerprints.keys():
            fingerprint = self._fingerprints.get(analysis_id)
            if fingerprint != before.get(analysis_id):
                self._stop(analysis_id)
                self._errors.pop(analysis_id, None)
                self._held.discard(analysis_id)
                if fingerprint and (known := self._by_fingerprint.get(fingerprint)):
                    self._last[analysis_id] = known
        self._timer.start()

    def focus(self, entry_id: int | None) -> None:
        """The analysis on screen does not wait for the others."""
        self._focus = entry_id
        self._timer.start()

    def result(self, analysis_id: int) -> Result | None:
        return self._partial.get(analysis_id) or self._last.get(analysis_id)

    def error(self, analysis_id: int) -> Notice | None:
        return self._errors.get(analysis_id)

    def status(self, analysis_id: int) -> Status:
        if analysis_id in self._started or analysis_id in self._waiting:
            return Status.RUNNING
        if analysis_id in self._errors:
            return Status.FAILED
        result = self.result(analysis_id)
        if result is None:
            return Status.NOT_RUN
        return Status.CURRENT if self.matches(analysis_id) and result.complete else Status.OUT_OF_DATE

    def matches(self, analysis_id: int) -> bool:
        """Whether the result on show, partial or not, belongs to today's data and settings."""
        result = self.result(analysis_id)
        return result is not None and result.fingerprint == self._fingerprints.get(analysis_id)

    @property
    def pending(self) -> bool:
        return bool(self._started) or self._timer.isActive()

    def attached(self) -> Study:
        """The study with the last complete result of each analysis, ready to save."""
        entries = self._study.entries
        filled = (replace(e, result=self._last.get(e.id)) if isinstance(e, Analysis) else e for e in entries)
        return replace(self._study, entries=tuple(filled))

    def run(self, analysis_id: int) -> None:
        """The analyses that it rests on run first, unless they are current."""
        analysis = self._study.find(analysis_id)
        if not isinstance(analysis, Analysis) or self.status(analysis_id) is Status.RUNNING:
            return
        try:
            inputs = [each.id for each in self._study.in_order([analysis])[:-1]]
        except InputError:  # the job reports the cycle
            inputs = []
        for each in inputs:
            if self.status(each) in (Status.NOT_RUN, Status.OUT_OF_DATE):
                self.run(each)
        if running := {each for each in inputs if self.status(each) is Status.RUNNING}:
            self._waiting[analysis_id] = running
            self.changed.emit(analysis_id)
        else:
            self._start(analysis)

    def _start(self, analysis: Analysis) -> None:
        study, analysis_id, cache = self.attached(), analysis.id, self.cache

        def show_partial(result: Result) -> None:
            self._partial[analysis_id] = result
            self.changed.emit(analysis_id)

        def work(progress: Progress) -> Result:
            return run_analysis(
                study, analysis, progress, cache, lambda r: self._jobs.post(job, lambda: show_partial(r))
            )

        def done(result: Result) -> None:
            self._by_fingerprint.put(result.fingerprint, result)
            self._last[analysis_id] = result
            self._partial.pop(analysis_id, None)
            self._ended(analysis_id)

        def failed(notice: Notice) -> None:
            self._errors[analysis_id] = notice
            self._ended(analysis_id)

        job = Job(("analysis", analysis_id), analysis.name, work, done, failed, self._on_cancel(analysis_id))
        self._started[analysis_id] = self._fingerprints[analysis_id]
        self._errors.pop(analysis_id, None)
        self._jobs.submit(job)
        self.changed.emit(analysis_id)

    def run_all(self) -> None:
        """Those that are not current, and those whose stored figures have since been corrected."""
        for analysis in self._study.analyses:
            result = self.result(analysis.id)
            if self.status(analysis.id) is not Status.CURRENT or (result and result.corrections):
                self.run(analysis.id)

    def cancel(self, analysis_id: int) -> None:
        for each in {analysis_id, *self._waiting.get(analysis_id, ())}:
            self._jobs.cancel(("analysis", each))

    def shut_down(self) -> None:
        self._timer.stop()

    def _on_cancel(self, analysis_id: int) -> Callable[[], None]:
        def cancelled() -> None:
            if analysis_id in self._started:
                # The user wants quiet, so those waiting their turn stay put too.
                self._held.update(self._fingerprints)
                waiting, self._waiting = self._waiting, {}
                for each in waiting:
                    self.changed.emit(each)
                self._ended(analysis_id)

        return cancelled

    def _ended(self, analysis_id: int) -> None:
        del self._started[analysis_id]
        self._held.add(analysis_id)
        self._timer.start()
        for each, inputs in list(self._waiting.items()):
            inputs.discard(analysis_id)
            if not inputs and isinstance(analysis := self._study.find(each), Analysis):
                del self._waiting[each]
                self._start(analysis)
        self.changed.emit(analysis_id)

    def _stop(self, analysis_id: int) -> None:
        self._started.pop(analysis_id, None)
        self._waiting.pop(analysis_id, None)
        self._partial.pop(analysis_id, None)
        self.cancel(analysis_id)

    def _run_quick_ones(self) -> None:
        for analysis in sorted(self._study.analyses, key=lambda analysis: analysis.id != self._focus):
            due = self.status(analysis.id) in (Status.NOT_RUN, Status.OUT_OF_DATE) and analysis.id not in self._held
            free = analysis.id == self._focus or not self._started
            if due and free and is_quick(self._study, analysis) and not self._has_slow_input(analysis):
                self.run(analysis.id)

    def _has_slow_input(self, analysis: Analysis) -> bool:
        """A quick analysis must not start a long one that waits for Run."""
        try:
            inputs = self._study.in_order([analysis])[:-1]
        except InputError:
            return False
        return any(self.status(each.id) is not Status.CURRENT and not is_quick(self._study, each) for each in inputs)
