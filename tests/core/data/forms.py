"""Three simulated tables, and the ways in which people and programs write them."""

import csv
import datetime
import io
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from core.base.progress import Progress
from core.data.dataset import Dataset, Recipe
from core.data.reader import read_source
from core.data.source import Source


def _tables():
    rng = np.random.default_rng(3)
    days = [datetime.date(2023, 12, 20) + datetime.timedelta(2 * step) for step in range(24)]

    def amounts(low, high, decimals=2):
        return [round(float(x), decimals) for x in rng.uniform(low, high, len(days))]

    def with_gap(values):
        return [*values[:5], None, *values[6:]]

    return {
        "prices": {"Date": days, "Index": amounts(900, 2500), "Rate": with_gap(amounts(-0.02, 0.05, 4))},
        "loans": {
            "Borrower": [f"Firm {number}" for number in range(len(days))],
            "Sector": ["Énergie", "Retail, food", "Banks"] * 8,
            "Start": days,
            "Exposure": amounts(-2e5, 3e6),
            "PD": with_gap(amounts(0.001, 0.2, 4)),
        },
        "losses": {
            "Date": [day for day in days[::2] for _ in range(2)],
            "Cell": ["Fraud", "Dégâts"] * 12,
            "Amount": with_gap(amounts(-5e3, 8e5)),
        },
    }


TABLES = _tables()


@dataclass(frozen=True)
class Form:
    number: object = repr
    date: object = str
    gap: str = ""
    name: object = str
    separator: str = ","
    quoting: int = csv.QUOTE_MINIMAL
    ending: str = "\n"
    encoding: str = "utf-8"
    arrange: object = lambda header, rows: [header, *rows]

    def rows(self, table):
        def cell(value):
            if value is None:
                return self.gap
            return value if isinstance(value, str) else (self.number if isinstance(value, float) else self.date)(value)

        body = [[cell(value) for value in row] for row in zip(*table.values(), strict=True)]
        return self.arrange([self.name(name) for name in table], body)

    def text(self, table):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.separator, quoting=self.quoting, lineterminator=self.ending)
        writer.writerows(self.rows(table))
        return text.getvalue()

    def write(self, table, path):
        path.write_bytes(self.text(table).encode(self.encoding))
        return path


def _grouped(group, mark):
    return lambda x: f"{x:,}".translate(str.maketrans({",": group, ".": mark}))


def _dated(pattern):
    return Form(date=lambda day: day.strftime(pattern))


def _around(above=(), between=(), below=()):
    def arrange(header, rows):
        def fill(lines):
            return [line(len(header)) if callable(line) else line for line in lines]

        return [*fill(above), header, *fill(between), *rows, *fill(below)]

    return Form(arrange=arrange)


FORMS = {
    "clean": Form(),
    "semicolons and decimal commas": Form(number=_grouped("", ","), separator=";"),
    "decimal commas in quotes": Form(number=_grouped("", ",")),
    "tabs": Form(separator="\t"),
    "bars": Form(separator="|"),
    "all quoted": Form(quoting=csv.QUOTE_ALL),
    "thousands commas": Form(number=_grouped(",", ".")),
    "thousands points": Form(number=_grouped(".", ","), separator=";"),
    "thousands spaces": Form(number=_grouped("\u202f", ","), separator=";"),
    "thousands apostrophes": Form(number=_grouped("’", "."), separator=";"),
    "percent signs": Form(number=lambda x: f"{Decimal(repr(x)) * 100}%"),
    "dollars": Form(number=lambda x: f"{'-' * (x < 0)}${abs(x):,}"),
    "euros": Form(number=lambda x: _grouped(".", ",")(x) + " €", separator=";", encoding="cp1252"),
    "currency codes": Form(number=lambda x: f"CHF {x}"),
    "brackets": Form(number=lambda x: f"({-x:,})" if x < 0 else f"{x:,} "),
    "unicode minus": Form(number=lambda x: repr(x).replace("-", "−")),
    "trailing minus": Form(number=lambda x: f"{-x}-" if x < 0 else repr(x)),
    "exponents": Form(number=lambda x: f"{x:.12E}"),
    "title rows": _around(above=[["Quarterly export"], []]),
    "export details": _around(above=[["Source", "Treasury"], ["Rows", "24"], ["Exported", "2024-03-01"], []]),
    "group row": _around(above=[lambda width: ["Key", "Figures", *[""] * (width - 2)]]),
    "units row": _around(between=[lambda width: ["(text)", *["EUR"] * (width - 1)]]),
    "notes below": _around(below=[[], ["Source: simulated"], ["Figures are provisional."]]),
    "total row": _around(below=[lambda width: ["Total", *[""] * (width - 2), "1234.5"]]),
    "blank rows": Form(arrange=lambda header, rows: [header, [], *rows[:7], [], [""] * len(header), *rows[7:], []]),
    "trailing separators": Form(arrange=lambda header, rows: [[*row, ""] for row in (header, *rows)]),
    **{f"gap {mark}": Form(gap=mark) for mark in ("N/A", "#N/A", ".", "-")},
    **{name: Form(encoding=name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "windows line ends": Form(ending="\r\n"),
    "old mac line ends": Form(ending="\r"),
    "day first": _dated("%d/%m/%Y"),
    "month first": Form(date=lambda day: f"{day.month}/{day.day}/{day.year}"),
    "dotted dates": _dated("%d.%m.%Y"),
    "short years": _dated("%d/%m/%y"),
    "month names": _dated("%d-%b-%y"),
    "long dates": _dated("%A, %B %d, %Y"),
    "compact dates": replace(_dated("%Y%m%d"), name=lambda name: name.replace("Start", "Start date")),
    "timestamps": _dated("%Y-%m-%dT00:00:00-05:00"),
    "excel dates": Form(
        date=lambda day: str((day - datetime.date(1899, 12, 30)).days),
        name=lambda name: name.replace("Start", "Start date"),
    ),
    "newest first": Form(arrange=lambda header, rows: [header, *rows[::-1]]),
    "capitals and spaces": Form(name=lambda name: f" {name.upper()}  "),
}


def load(path, **settings):
    return read_source(Source(file=str(path), **settings), Progress())


def cells(loaded):
    """The columns as analyses get them, as plain lists."""
    table = Dataset((loaded,), Recipe()).table
    return [[column.cell(row) for row in range(len(table))] for column in table.columns]


def expected(table):
    return [[x if isinstance(x, float) else "" if x is None else str(x) for x in column] for column in table.values()]
