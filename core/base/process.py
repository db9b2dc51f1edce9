"""One warm process for calls that can be neither chunked nor cancelled. Cancel ends it, and the next call starts anew.

It is started afresh rather than by `multiprocessing`, which would run a script with no `__main__` guard twice.
The pickles pass only between this program and its own child.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from core.base.errors import InputError
from core.base.progress import Progress

T = TypeVar("T")

SERVE_FLAG = "--serve-calls"
"""The argument on which a packaged program calls `serve`."""
_POLL_SECONDS = 0.02


class ProcessDied(InputError):
    """The call took its process down, most often for want of memory."""


class _Child:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def _started(self) -> "subprocess.Popen[bytes]":
        if self._process is None or self._process.poll() is not None:
            self.end()
            # -P: a file in the working folder must not stand in for one of our modules.
            boot = ["-P", "-c", "from core.base.process import serve; serve()"]
            paths = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
            self._process = subprocess.Popen(
                [sys.executable, *([SERVE_FLAG] if getattr(sys, "frozen", False) else boot)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONPATH": paths},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        return self._process

    def end(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError), process:  # closes the pipes and waits
                pass

    def call(self, request: bytes, progress: Progress) -> tuple[bool, Any]:
        while not self._turn.acquire(timeout=_POLL_SECONDS):
            progress.check()
        answers: list[tuple[bool, Any]] = []
        try:
            talk = threading.Thread(target=_exchange, args=(self._started(), request, answers), daemon=True)
            talk.start()
            while talk.is_alive():
                progress.check()
                talk.join(_POLL_SECONDS)
            if not answers:
                raise ProcessDied("The work stopped unexpectedly, probably for want of memory.")
            return answers[0]
        finally:
            if not answers:
                self.end()
            self._turn.release()


def _exchange(process: "subprocess.Popen[bytes]", request: bytes, answers: list[tuple[bool, Any]]) -> None:
    assert process.stdin and process.stdout
    with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):  # the child has ended
        pickle.dump(request, process.stdin)
        process.stdin.flush()
        answers.append(pickle.load(process.stdout))


_child = _Child()
atexit.register(_child.end)


def in_process(function: Callable[..., T], *arguments: object, progress: Progress) -> T:
    """`function(*arguments)` in the other process. It must be a module's top-level function; calls take turns."""
    succeeded, value = _child.call(pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL), progress)
    if not succeeded:
        raise value
    return cast(T, value)


def serve() -> None:
    """The child's loop. It ends when the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with os.fdopen(0, "rb") as requests, os.fdopen(os.dup(1), "wb") as answers, suppress(EOFError):
        os.dup2(2, 1)  # a library that prints must not write into the answers
        while True:
            answers.write(_answer(pickle.load(requests)))
            answers.flush()


def _answer(request: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(request)
        return pickle.dumps((True, function(*arguments)), pickle.HIGHEST_PROTOCOL)
    except InputError as error:
        return pickle.dumps((False, error))
    except Exception:
        return pickle.dumps((False, RuntimeError(traceback.format_exc())))
