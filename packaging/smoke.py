"""Try the built program: every example, the self-test, each report format and the window.

    smoke.py [ARCHIVE]      by default the newest in dist/

Its figures must be those of the source code, and it must compile no kernel.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path

import xlsxwriter
from keys import focus, press
from sandbox import Failure, Sandbox, require, virtual_screen

from core import VERSION
from core.study.kinds import KINDS

ROOT = Path(__file__).resolve().parents[1]
EVERY_KIND = ROOT / "tests" / "studies" / "format_1.cotail"
_LATER_PAGES = {
    "books.cotail": {"book", "valuation"},
    "scenarios.cotail": {"scenario_loss"},
    "bank.cotail": {"firm_capital"},
}
Step = tuple[str, Callable[[], None]]


def version(box: Sandbox) -> None:
    require(box.run("--version").strip() == f"cotail {VERSION}", "another version")
    require("absent.toml" in box.run("run", "absent.toml", status=2), "bad input is not named")
    notices = box.shipped("resources/third-party-notices.txt")[0].read_text(encoding="utf-8")
    owed = ("LGPL-3", "Inside Qt: HarfBuzz", "OpenSSL", *["Visual C++"] * (sys.platform == "win32"))
    require(all(words in notices for words in owed), f"the notices lack one of {owed}")
    require("\0" not in notices, "the notices hold a file that is not text")


@cache
def from_source(name: str) -> object:
    command = [sys.executable, "-m", "app", "run", f"resources/examples/{name}", "--json"]
    return json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)["analyses"]


def example(box: Sandbox, name: str) -> None:
    printed = box.run("run", box.shipped(f"resources/examples/{name}")[0], "--json", "--save", f"{name}.cotail")
    analyses = json.loads(printed)["analyses"]
    # A file left out of the bundle can change a figure with no error.
    require(analyses and analyses == from_source(name), "the figures differ from those of the source code")


def spreadsheet(box: Sandbox) -> None:
    """A workbook is read in the helper process, which is the program started again."""
    with xlsxwriter.Workbook(box.home / "book.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["A", 1.5, 2.5, 5.0])
    study = box.home / "book.toml"
    study.write_text('format = 1\n[data.d]\nfile = "book.xlsx"\n[analysis.a]\nkind = "summary"\ndata = "d"\n')
    row = json.loads(box.run("run", study, "--json"))["analyses"]["a"]["tables"]["columns"][0]
    require(row["mean"] == 3.0, f"misread as {row}")


def old_study(box: Sandbox) -> None:
    """Some of its figures have since been corrected, which `verify` reports with status 1."""
    require("and the rest agree" in box.run("verify", box.take(EVERY_KIND), status=1), "its figures differ")


def selftest(box: Sandbox) -> None:
    cases = json.loads(box.run("selftest", "--json"))["analyses"]["selftest"]["tables"]["cases"]
    require({case["verdict"] for case in cases} == {"agrees"}, "a case differs")


def report(box: Sandbox, suffix: str) -> None:
    path = box.home / f"report.{suffix}"
    path.unlink(missing_ok=True)
    box.run("report", box.take(EVERY_KIND), "-o", path)
    content = path.read_bytes()
    if suffix in ("xlsx", "docx"):
        require(len(zipfile.ZipFile(path).namelist()) > len(KINDS), "sheets or pictures are missing")
    else:
        marks = {"pdf": (b"%PDF", b"/FontFile"), "html": (b"<table", b"image/svg")}[suffix]
        require(all(mark in content for mark in marks), f"it lacks one of {marks}")


@contextmanager
def opened(box: Sandbox, study: Path) -> Iterator["subprocess.Popen[str]"]:
    since = len(box.log())
    with box.start(study, window=True) as program:
        try:
            for words in ("Opened", "Ready"):
                box.wait_for(program, words, since)
            yield program
        finally:
            program.kill()


def window(box: Sandbox) -> None:
    """On macOS there is no keyboard to borrow, so only the start is tried."""
    for name, pages in {EVERY_KIND.name: {"data", *KINDS}.difference(*_LATER_PAGES.values()), **_LATER_PAGES}.items():
        study = box.take(EVERY_KIND.with_name(name))
        with opened(box, study) as program:
            if sys.platform != "darwin":
                work_the_window(box, program, study, pages)


def work_the_window(box: Sandbox, program: "subprocess.Popen[str]", study: Path, pages: set[str]) -> None:
    focus(study.stem)
    # A page that is left while it opens goes on at the next visit, so a busy machine needs more than one round.
    for _ in range(6):
        press("ctrl+Next", times=30)
        if all(f"Built a {key} page" in box.log() for key in pages):
            break
    for key in pages:
        box.wait_for(program, f"Built a {key} page", seconds=60)
    press("F1")
    focus("Cotail manual")
    press("Escape")
    focus(study.stem)
    press("ctrl+s")
    box.wait_for(program, f"Saved {study}", seconds=60)
    press("ctrl+q")
    require(program.wait(60) == 0, f"exit {program.returncode} on quitting")


def steps(box: Sandbox) -> Iterator[Step]:
    yield "version, refusal and notices", partial(version, box)
    yield "the window", partial(window, box)
    names = [path.name for path in (ROOT / "resources" / "examples").glob("*.toml")]
    yield from ((f"example {name}", partial(example, box, name)) for name in sorted(names))
    yield "a spreadsheet", partial(spreadsheet, box)
    yield "a study of format 1", partial(old_study, box)
    yield "the self-test", partial(selftest, box)
    yield from ((f"{suffix} report", partial(report, box, suffix)) for suffix in ("pdf", "docx", "html", "xlsx"))


def smoke(box: Sandbox) -> tuple[int, int]:
    """The numbers of steps that passed and failed."""
    files, passed, failed = box.files(), 0, 0
    for title, step in steps(box):
        box.clear_log()
        started, fault = time.monotonic(), ""
        try:
            step()
            require(" ERROR " not in box.log(), f"the log holds errors: {box.log()[-3000:]}")
            compiled = re.findall("Compiling (.*)", box.log())
            require(not compiled, f"it compiled kernels: {compiled}")
            require(box.files() == files, "it wrote in its own folder")
        except (Failure, subprocess.SubprocessError, LookupError, ValueError, OSError) as error:
            fault = f": {error!r}" if isinstance(error, LookupError) else f": {error}"
        passed, failed = passed + (not fault), failed + bool(fault)
        print(f"{'FAILED' if fault else 'ok    '} {time.monotonic() - started:5.1f} s  {title}{fault}", flush=True)
    return passed, failed


def main(arguments: list[str]) -> int:
    built = [*(ROOT / "dist").glob("Cotail-*.tar.gz"), *(ROOT / "dist").glob("Cotail-*.zip")]
    built = list((ROOT / "dist" / "windows").glob("Cotail-*.zip")) if sys.platform == "win32" else built
    if not (arguments or built):
        sys.exit("There is no archive in dist/. Build one with: ./start bundle")
    archive = Path(arguments[0]) if arguments else max(built, key=lambda path: path.stat().st_mtime)
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        box = Sandbox(archive, Path(scratch).resolve())
        stack.callback(box.set_writable, True)
        if sys.platform == "linux":
            box.environment["DISPLAY"] = os.environ["DISPLAY"] = stack.enter_context(virtual_screen())
        passed, failed = smoke(box)
    print(f"smoke: {passed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
