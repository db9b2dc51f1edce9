"""Standard output and standard error, either of which may be closed or full."""

import io
import os
import sys
from contextlib import suppress
from typing import TextIO

from core.base.atomic import cause_of
from core.base.errors import InputError


def use_utf8() -> None:
    """Windows would write to a file or a pipe in a code page that has neither a minus sign nor Greek letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            with suppress(OSError, ValueError):
                stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")


def say(text: str) -> None:
    """A result."""
    try:
        _write(sys.stdout, text)
    except OSError as error:
        raise InputError(f"The output could not be written: {cause_of(error)}.") from None


def remark(text: str) -> None:
    """Progress, a warning or an error. With nowhere to put it, the work goes on."""
    with suppress(OSError):
        _write(sys.stderr, text)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # a program that was double-clicked has no terminal
        return
    try:
        print(text, file=stream, flush=True)
    except OSError:
        # Python would try again at exit, and print a traceback of its own.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
