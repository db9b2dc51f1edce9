"""Where the figures came from: data, settings and versions."""

import platform
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import PurePath

import numpy as np

from core import VERSION
from core.base.errors import InputError
from core.base.notices import refusal_notice
from core.base.result import Column, Table, text_table
from core.data.table import date_text
from core.report.blocks import Block, Heading
from core.report.settings import setting_blocks, setting_rows
from core.study.study import Analysis, Book, Data, Scenario, Study


def used_data(study: Study, analyses: Sequence[Analysis]) -> list[Data]:
    """What they rest on, directly or through books and other analyses."""
    inputs = [entry for analysis in study.in_order(analyses) for entry in study.inputs(analysis)]
    used = {each.id for entry in inputs for each in (entry, *study.inputs(entry))}
    return [entry for entry in study.data if entry.id in used]


def files_table(data: Sequence[Data]) -> Table:
    columns = (Column("data", "Data", "text"), Column("file", "File", "text"), Column("rows", "Rows", "count"))
    rows = [
        {
            "data": entry.name,
            "file": PurePath(file.source.file).name or "pasted or from a script",
            "rows": len(file.table),
        }
        for entry in data
        for file in entry.dataset.files
    ]
    return Table.from_rows("The files behind the figures", columns, rows)


def data_blocks(data: Data) -> Iterator[Block]:
    dataset = data.dataset
    yield Heading(data.name)
    rows: list[tuple[str, ...]] = []
    for file in dataset.files:
        rows.append(
            ("File", f"{PurePath(file.source.file).name or 'pasted or from a script'}, {len(file.table):,} rows")
        )
        if read := setting_rows(file.source, skip=("file", "types")):
            rows.append(("Read as", "; ".join(": ".join(row) for row in read)))
    try:
        table, notices = dataset.table, dataset.notices
    except InputError as error:
        notices = (refusal_notice(error),)
    else:
        dates = np.empty(0) if table.dates is None else table.dates[~np.isnat(table.dates)]
        dates = dates if dates.size and table.columns[0].kind == "date" else np.empty(0)
        span = f", from {date_text(dates.min())} to {date_text(dates.max())}" if dates.size else ""
        rows.append(("Used", f"{len(table):,} rows{span}"))
    yield text_table(
        "",
        ("Item", "Value"),
        [*rows, *setting_rows(dataset.recipe, chosen_only=True), ("Fingerprint", dataset.fingerprint)],
    )
    yield from notices


def book_blocks(book: Book, study: Study) -> Iterator[Block]:
    yield Heading(book.name)
    yield from setting_blocks(book.settings, more=[("Fingerprint", study.fingerprint(book))])


def scenario_table(scenarios: Sequence[Scenario]) -> Table:
    told = ("narrative", "decision", "actions")
    rows = [(each.name, ". ".join(map(": ".join, setting_rows(each.settings, skip=told)))) for each in scenarios]
    return text_table("", ("Scenario", "Settings"), rows)


def versions() -> Table:
    libraries = [(name, import_module(name.lower()).__version__) for name in ("NumPy", "SciPy", "pandas", "Numba")]
    rows = [("Cotail", VERSION), ("Python", platform.python_version()), *libraries, ("System", platform.system())]
    return text_table("", ("Program", "Version"), list(rows))
