"""Where the figures came from: data, settings and versions."""

import platform
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import PurePath

import numpy as np

from core import VERSION
from core.base.describing import setting_rows
from core.base.errors import InputError
from core.base.notices import refusal_notice
from core.base.result import Table, text_table
from core.data.table import date_text
from core.report.blocks import Block, Heading
from core.study.study import Book, Data, Scenario, Study


def data_blocks(data: Data) -> Iterator[Block]:
    dataset = data.dataset
    yield Heading(data.name)
    rows: list[tuple[str, ...]] = []
    for file in dataset.files:
        rows.append(
            ("File", f"{PurePath(file.source.file).name or 'pasted or from a script'}, {len(file.table):,} rows")
        )
        if read := setting_rows(file.source, skip=("file",)):
            rows.append(("Read as", "; ".join(": ".join(row) for row in read)))
    try:
        table, notices = dataset.table, dataset.notices
    except InputError as error:
        notices = (refusal_notice(error),)
    else:
        dates = np.empty(0) if table.dates is None else table.dates[~np.isnat(table.dates)]
        span = f", from {date_text(dates.min())} to {date_text(dates.max())}" if dates.size else ""
        rows.append(("Used", f"{len(table):,} rows{span}"))
    yield text_table(
        "", ("Item", "Value"), [*rows, *setting_rows(dataset.recipe), ("Fingerprint", dataset.fingerprint)]
    )
    yield from notices


def book_blocks(book: Book, study: Study) -> Iterator[Block]:
    yield Heading(book.name)
    yield text_table("", ("Setting", "Value"), [*setting_rows(book.settings), ("Fingerprint", study.fingerprint(book))])


def scenario_table(scenarios: Sequence[Scenario]) -> Table:
    told = ("narrative", "decision", "actions")
    rows = [(each.name, ". ".join(map(": ".join, setting_rows(each.settings, skip=told)))) for each in scenarios]
    return text_table("", ("Scenario", "Settings"), rows)


def versions() -> Table:
    libraries = [(name, import_module(name.lower()).__version__) for name in ("NumPy", "SciPy", "pandas", "Numba")]
    rows = [("Cotail", VERSION), ("Python", platform.python_version()), *libraries, ("System", platform.system())]
    return text_table("", ("Program", "Version"), list(rows))
