"""The `cotail` command. Only the window and reports import Qt."""

import argparse
import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from app.console import remark, use_utf8
from app.log import start_log
from core import VERSION
from core.base.errors import InputError

BAD_INPUT = 2
COMMANDS = ("run", "verify", "report", "roll", "share", "selftest")


def _threads(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 256):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to 256, not {text}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cotail",
        usage="cotail [FILE]\n       cotail COMMAND ...",
        description="With no command, opens the window: on a study, on a data file or on the welcome page.",
        epilog="Exit status: 0 done, 1 figures differ, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"cotail {VERSION}")
    commands = parser.add_subparsers(dest="command", title="commands", prog="cotail", metavar="COMMAND")
    run = commands.add_parser("run", help="run every analysis of a study and print its tables")
    run.add_argument("--json", action="store_true", help="print strict JSON")
    run.add_argument("--save", type=Path, metavar="OUT.cotail", help="save the study with its data and results")
    verify = commands.add_parser("verify", help="re-run a saved study and compare with its stored results")
    report = commands.add_parser("report", help="write a report of a study, with no display")
    report.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="a .pdf, .docx, .html or .xlsx file"
    )
    report.add_argument(
        "--document",
        choices=("summary", "committee", "validation"),
        default="validation",
        help="the one-page summary, the committee paper, or by default the validation file",
    )
    report.add_argument(
        "--analysis", action="append", default=[], metavar="NAME", help="only this one; may be repeated"
    )
    report.add_argument(
        "--no-rerun", action="store_true", help="mark results that are out of date instead of running them"
    )
    report.add_argument("--minutes", action="store_true", help="only the minutes of the scenario and stress analyses")
    roll = commands.add_parser("roll", help="start the next period from new files, and explain the change")
    roll.add_argument("--date", required=True, metavar="YYYY-MM-DD", help="the new date")
    roll.add_argument("--folder", type=Path, help="its files replace those of the same name")
    roll.add_argument("--file", action="append", default=[], metavar="NAME=PATH", help="a new file; may be repeated")
    roll.add_argument("--save", type=Path, required=True, metavar="OUT.cotail", help="where the new study goes")
    share = commands.add_parser("share", help="save a copy with the results, but no source rows and no names")
    share.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.cotail", help="the copy")
    selftest = commands.add_parser("selftest", help="recompute the published cases")
    selftest.add_argument("cases", nargs="*", metavar="CASE", help="only these topics or cases")
    selftest.add_argument("--json", action="store_true", help="print strict JSON")
    for command in (run, verify, report, roll, share):
        command.add_argument("study", type=Path, metavar="STUDY")
    for command in (run, verify, report, roll, share, selftest):
        command.add_argument("--threads", type=_threads, metavar="N", help="the figures do not depend on it")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    use_utf8()
    try:
        if not words or (len(words) == 1 and words[0] not in COMMANDS and not words[0].startswith("-")):
            from app.display import check_display

            start_log("window")
            check_display()
            from app.start import open_window

            return open_window(Path(words[0]) if words else None)
        options = _parser().parse_args(words)
        start_log(options.command)
        if options.command == "report":
            from app.reporting import report

            return report(
                options.study,
                options.output,
                options.analysis,
                not options.no_rerun,
                options.minutes,
                options.document,
                options.threads,
            )
        if options.command == "roll":
            from app.rolling import roll

            return roll(options.study, options.date, options.folder, options.file, options.save, options.threads)
        if options.command == "share":
            from app.sharing import share

            return share(options.study, options.output, options.threads)
        from app import commands

        if options.command == "run":
            return commands.run(options.study, options.json, options.save, options.threads)
        if options.command == "selftest":
            return commands.selftest(options.cases, options.json, options.threads)
        return commands.verify(options.study, options.threads)
    except InputError as error:
        # A program that was double-clicked has no terminal.
        logging.getLogger(__name__).info("Refused: %s", error)
        remark(f"cotail: {error}")
        return BAD_INPUT
    except MemoryError:
        remark("cotail: There is not enough memory for this. Use fewer rows, variables or scenarios.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
