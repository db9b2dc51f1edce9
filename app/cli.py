"""The `cotail` command. Only opening the window imports Qt."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from core import VERSION
from core.errors import InputError

BAD_INPUT = 2
COMMANDS = ("run", "verify")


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
    for command in (run, verify):
        command.add_argument("study", type=Path, metavar="STUDY")
        command.add_argument("--threads", type=_threads, metavar="N", help="the figures do not depend on it")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if not words or (len(words) == 1 and words[0] not in COMMANDS and not words[0].startswith("-")):
            from app.display import check_display

            check_display()
            from app.start import open_window

            return open_window(Path(words[0]) if words else None)
        options = _parser().parse_args(words)
        from app import commands

        if options.command == "run":
            return commands.run(options.study, options.json, options.save, options.threads)
        return commands.verify(options.study, options.threads)
    except InputError as error:
        print(f"cotail: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
