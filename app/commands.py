"""`cotail run`, `verify` and `selftest`. Results go to standard output; progress and warnings to standard error."""

import json
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from app.console import remark, say
from core.analyses.known_answers.kind import AGREES, NOT_RUN, KnownAnswersSettings, figures_of
from core.analyses.review.basis import with_bases
from core.base.atomic import check_writable
from core.base.errors import InputError, located
from core.base.formatting import column_texts
from core.base.progress import Progress, available_threads
from core.base.result import Result, Table
from core.study.files import open_study, save_study
from core.study.running import expected_time, run_analysis, run_study
from core.study.study import Analysis, Study
from core.study.verifying import reproduce, statement

FIGURES_DIFFER = 1


def run(path: Path, as_json: bool, save: Path | None, threads: int | None) -> int:
    if save and save.suffix.lower() != ".cotail":
        raise InputError(f"--save needs a name that ends in .cotail, not {save.name}.")
    if save:
        check_writable(save)
    study = with_bases(open_study(path, Progress()))
    with located(path.name):
        study = run_study(study, Progress(threads=threads or available_threads()), partial(_starting, study))
    if save:
        save_study(study, save, Progress())
    results = {analysis.name: analysis.result for analysis in study.analyses if analysis.result}
    for name, result in results.items():
        for notice in result.notices:
            remark(f"{name}: {notice.severity}: {notice.text}")
    if as_json:
        say(json.dumps({"analyses": {name: _plain(result) for name, result in results.items()}}, allow_nan=False))
    else:
        say("\n\n".join(_text(name, result) for name, result in results.items()))
    return 0


def verify(path: Path, threads: int | None) -> int:
    stored = open_study(path, Progress())
    if not any(analysis.result for analysis in stored.analyses):
        raise InputError(f"{path.name} holds no results to verify. Save it with: cotail run STUDY --save OUT.cotail")
    outcome = reproduce(stored, Progress(threads=threads or available_threads()), partial(_starting, stored))
    say(statement(stored, outcome))
    return FIGURES_DIFFER if outcome.differences or outcome.corrected else 0


def selftest(cases: Sequence[str], as_json: bool, threads: int | None) -> int:
    analysis = Analysis("selftest", "known_answers", KnownAnswersSettings(cases=tuple(cases)))
    printed: set[str] = set()

    def print_finished(result: Result) -> None:
        for row in result.tables["cases"].rows():
            if not as_json and row["verdict"] != NOT_RUN and row["case"] not in printed:
                printed.add(row["case"])
                lines = (f"== {row['case']}: {row['verdict']} ==", row["source"], row["note"])
                say("\n".join(filter(None, (*lines, table_text(figures_of(result, row["case"]))))) + "\n")

    progress = Progress(threads=threads or available_threads())
    result = run_analysis(Study((analysis,)), analysis, progress, publish=print_finished)
    print_finished(result)
    for notice in result.notices:
        remark(f"{notice.severity}: {notice.text}")
    say(json.dumps({"analyses": {analysis.name: _plain(result)}}) if as_json else f"{result.headline}.")
    return 0 if (result.tables["cases"]["verdict"] == AGREES).all() else FIGURES_DIFFER


def _starting(study: Study, analysis: Analysis) -> None:
    if wait := expected_time(study, analysis):
        remark(f"{analysis.name}: info: {wait}")
    # A script that reads standard error wants the one message, not a running commentary.
    elif sys.stderr and sys.stderr.isatty():
        remark(f"Running {analysis.name}")


def _plain(result: Result) -> dict[str, object]:
    return {
        "tables": {key: table.rows() for key, table in result.tables.items()},
        "notices": [{"severity": notice.severity, "text": notice.text} for notice in result.notices],
    }


def _text(name: str, result: Result) -> str:
    return "\n\n".join([f"== {name} ==\n{result.headline}", *map(table_text, result.tables.values())])


def table_text(table: Table) -> str:
    columns = []
    for column in (column for column in table.columns if not column.hidden):
        cells = [column.label.replace("\n", " "), *column_texts(table, column)]
        pad, width = (str.rjust if column.is_numeric else str.ljust), max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join([table.title, *("  ".join(row).rstrip() for row in zip(*columns, strict=True))])
