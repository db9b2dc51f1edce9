"""A report as a list of blocks, which each format lays out in its own way. All text in them is plain."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.base.charts import Chart
from core.base.formatting import column_texts
from core.base.notices import Notice
from core.base.result import Column, Figure, Table
from core.base.verdicts import verdict

# A table of more rows than this is data rather than an answer, and paper gets only its first few.
MOST_ROWS, FIRST_ROWS = 100, 12


@dataclass(frozen=True)
class Heading:
    """A heading of level 1 starts a page, and a sheet of the workbook."""

    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    """One that `introduces` the next block stays on its page."""

    text: str
    lead: bool = False
    introduces: bool = False


@dataclass(frozen=True)
class Figures:
    figures: tuple[Figure, ...]


@dataclass(frozen=True)
class Charts:
    """One or two, side by side."""

    charts: tuple[Chart, ...]


Block = Heading | Paragraph | Figures | Notice | Table | Charts


@dataclass(frozen=True)
class Report:
    """With `one_page`, each section must fit a single page."""

    title: str
    byline: str
    blocks: tuple[Block, ...]
    one_page: bool = False


def chart_rows(charts: list[Chart]) -> Iterator[Charts]:
    """In pairs, except that a time series or a labelled map gets the whole width."""
    waiting: tuple[Chart, ...] = ()
    for chart in charts:
        if chart.x.format == "date" or chart.labelled:
            yield Charts((chart,))
        elif len(waiting := (*waiting, chart)) == 2:
            yield Charts(waiting)
            waiting = ()
    if waiting:
        yield Charts(waiting)


def printed_columns(table: Table) -> list[Column]:
    """A page cannot filter by hidden columns, so it shows them, except a key that a visible column spells out."""
    head = table.where(np.arange(min(len(table), 2000)))
    named = [head[column.key] for column in table.columns if column.format == "text" and not column.hidden]

    def needed(column: Column) -> bool:
        values = head[column.key]
        if column.format != "text":
            return not (column.hidden and (np.isnan(values).all() or f"{column.key}_shown" in table.values))
        spelt_out = any(
            len(set(zip(names, values, strict=True))) == len(set(names)) == len(set(values)) for names in named
        )
        return bool((table[column.key] != "").any()) and not (column.hidden and spelt_out)

    return [column for column in table.columns if needed(column)]


@dataclass(frozen=True)
class Printed:
    """A table as text."""

    title: str
    heads: list[str]
    numeric: list[bool]
    tones: list[list[str]]
    """For each column, the colour of each verdict in it, or nothing."""
    rows: list[list[str]]
    note: str


def printed(table: Table) -> Printed:
    columns, shown = (
        printed_columns(table),
        table.where(np.arange(len(table) if len(table) <= MOST_ROWS else FIRST_ROWS)),
    )
    cells = [column_texts(shown, column) for column in columns]
    note = (
        f"The first {FIRST_ROWS} of {len(table):,} rows. The workbook has them all." if len(table) > MOST_ROWS else ""
    )
    heads = [column.label.replace("\n", " ") for column in columns]
    return Printed(
        table.title,
        heads,
        [c.format != "text" for c in columns],
        [[verdict(key).tone for key in shown[c.key].tolist()] if c.graded else [] for c in columns],
        [list(row) for row in zip(*cells, strict=True)],
        note,
    )
