"""`side_by_side`: two analyses of one kind; which settings differ, and which figures."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from core.analyses.credit.examiner import CreditExaminer
from core.analyses.side_by_side.attribution import attribute
from core.analyses.side_by_side.settings import SideBySideSettings
from core.base.describing import setting_changes, settings_in_words
from core.base.errors import InputError
from core.base.formatting import column_texts, counted, listed
from core.base.money import Money
from core.base.notices import Notice, info
from core.base.result import Column, Result, Table
from core.data.dataset import Dataset
from core.study.context import Context
from core.study.key_figures import key_figures
from core.study.kind import Kind
from core.study.kinds import KINDS
from core.study.study import Analysis
from core.validation.subjects import Subject, subject

MOST_ROWS = 400
RELATIVE = 1e-6
SETTINGS = (
    Column("setting", "Setting", "text"),
    Column("first", "First", "text", "The value in the first analysis."),
    Column("second", "Second", "text", "The value in the second analysis."),
)
FIGURES = (
    Column("table", "Table", "text", "The table of the results in which the figure stands."),
    Column("row", "Row", "text", "The row of that table."),
    Column("figure", "Figure", "text", "The column of that table."),
    Column("first", "First", help="The value in the first analysis."),
    Column("second", "Second", help="The value in the second analysis."),
    Column("change", "Change", "percent", "The change from the first analysis to the second.", decimals=1),
    Column("note", "Note", "text"),
)


class SideBySide(Kind[SideBySideSettings, None]):
    settings = SideBySideSettings
    fit_share = 0.0

    def propose(self, name: str | None, dataset: Dataset | None) -> SideBySideSettings:
        return SideBySideSettings()

    def examining(
        self, settings: SideBySideSettings, subjects: Mapping[str, str], selected: str | None
    ) -> SideBySideSettings:
        groups = [[name for name in subjects if subjects[name] == key] for key in dict.fromkeys(subjects.values())]
        names = max(groups, key=lambda group: (len(group) > 1, selected in group), default=[])
        second = selected if selected in names[1:] else next(iter(names[1:]), None)
        return settings.changed(first=next(iter(names), None), second=second)

    def is_quick(self, settings: SideBySideSettings, dataset: Dataset | None) -> bool:
        return False

    def fit(self, settings: SideBySideSettings, context: Context) -> None:
        return None

    def evaluate(self, settings: SideBySideSettings, fitted: None, context: Context) -> Result:
        first, second = subject(context, settings.first), subject(context, settings.second)
        if first.kind != second.kind:
            raise InputError(f"They must be of one kind, not {KINDS[first.kind].title} and {KINDS[second.kind].title}.")
        share = 0.25 if first.kind == "credit" else 0.5
        old, new = first.run(context.part(0.0, share)), second.run(context.part(share, 2 * share))
        before, after = _data_described(first, context), _data_described(second, context)
        changed: list[dict[str, Any]] = [
            dict(zip(("setting", "first", "second"), row, strict=True))
            for row in setting_changes(first.settings, second.settings, skip=("data",))
        ]
        changed += [
            {"setting": key, "first": before.get(key), "second": after.get(key)}
            for key in dict.fromkeys([*before, *after])
            if before.get(key) != after.get(key)
        ]
        shared = [(old.tables[key], new.tables[key]) for key in old.tables if key in new.tables]
        long = [a.title for a, b in shared if max(len(a), len(b)) > MOST_ROWS]
        figures = [row for a, b in shared if a.title not in long for row in _changes(a, b)]
        tables = {
            "settings": Table.from_rows("Settings that differ", SETTINGS, changed),
            "figures": Table.from_rows("Figures that differ", FIGURES, figures),
        }
        notices: list[Notice] = [
            info("subject_headline", f"{name}: {result.headline}")
            for name, result in ((first.name, old), (second.name, new))
        ]
        notices += [info("table_too_long", f"Too long to compare row by row: {listed(long)}.")] if long else []
        charts = {}
        if first.kind == "credit":
            try:
                runs = (CreditExaminer(each, context).run() for each in (first, second))
                tables["attribution"], charts["attribution"] = attribute(
                    next(runs), next(runs), context.progress.part(0.5, 1.0)
                )
            except InputError as error:
                notices.insert(0, info("no_attribution", f"The change cannot be attributed. {error}"))
        counts = f"{counted(len(changed), 'setting')} and {counted(len(figures), 'figure')} differ"
        main = _main_change((first, old), (second, new), context)
        return Result(f"{main}. {counts}" if main else counts, (), tables, charts, tuple(notices))


def _main_change(first: tuple[Subject[Any], Result], second: tuple[Subject[Any], Result], context: Context) -> str:
    """What became of the headline figure. Empty if the kind has none, or if the two are not on the same terms."""
    before, after = (
        key_figures(Analysis(each.name, each.kind, each.settings), result, context.study)
        for each, result in (first, second)
    )
    old, new = (next(iter(each.figures()), None) for each in (before, after))
    if not (old and new and old.key == new.key and before.currency == after.currency):
        return ""
    a, b = (Money(before.currency).amount(each.value) for each in (old, new))
    change = f" ({100 * (new.value / old.value - 1):+.1f}%)".replace("-", "−") if 0 < old.value < math.inf else ""
    return f"{old.label} goes from {a} to {b}{change}" if old.value != new.value else f"{old.label} stays at {a}"


def _data_described(each: Subject[Any], context: Context) -> dict[str, str]:
    """What its data is, whatever that is called."""
    study, found = context.study, {}
    if book := study.books.get(each.settings.book_name or ""):
        found = {f"Book: {name}": text for name, text in settings_in_words(book.settings).items()}
        found["Book: fingerprint"] = study.fingerprint(book)
    if dataset := study.dataset_of(each.settings):
        found |= {f"Data: {name}": text for name, text in settings_in_words(dataset.recipe).items()}
        found["Data: fingerprint"] = dataset.fingerprint
    return found


def _row_names(first: Table, second: Table) -> tuple[list[str], list[str]]:
    """From the fewest leading columns of text and levels that tell the rows apart, or else their numbers."""
    usable = [c for c in first.columns if c.format in ("text", "level") and c.key in second.values]
    for count in range(len(usable) + 1):
        names = []
        for table in (first, second):
            # These names are stored and verified, so they take a text as it is held and not as it is shown.
            cells = [
                table[column.key].tolist()
                if column.format == "text" and not column.graded
                else column_texts(table, column)
                for column in usable[:count]
            ]
            names.append([", ".join(_distinct([each[row] for each in cells])) for row in range(len(table))])
        if all(len(set(each)) == len(each) for each in names) and (count or not usable):
            return names[0], names[1]
    return [f"row {row + 1}" for row in range(len(first))], [f"row {row + 1}" for row in range(len(second))]


def _distinct(words: list[str]) -> list[str]:
    return list({word.casefold(): word for word in words if word}.values())


def _paired(old: dict[str, int], new: dict[str, int]) -> tuple[dict[str, int], dict[str, int]]:
    """Where rows were only replaced, as when the copula is another, each is set against the one in its place."""
    gone, come = [name for name in old if name not in new], [name for name in new if name not in old]
    if [old[name] for name in gone] != [new[name] for name in come]:
        return old, new
    both = {name: f"{a} → {b}" for a, b in zip(gone, come, strict=True) for name in (a, b)}
    return {both.get(n, n): row for n, row in old.items()}, {both.get(n, n): row for n, row in new.items()}


def _changes(first: Table, second: Table) -> Iterator[dict[str, Any]]:
    old, new = ({name: row for row, name in enumerate(names)} for names in _row_names(first, second))
    old, new = _paired(old, new)
    errors = {column.error for column in first.columns}
    for name in dict.fromkeys([*old, *new]):
        if name not in old or name not in new:
            yield {"table": first.title, "row": name, "note": f"only in the {'first' if name in old else 'second'}"}
            continue
        for column in first.columns:
            if column.format == "text" or column.key in errors or column.key not in second.values:
                continue
            a, b = float(first[column.key][old[name]]), float(second[column.key][new[name]])
            if not np.isclose(b, a, rtol=RELATIVE, atol=0.0, equal_nan=True):
                noise = (
                    math.hypot(first[column.error][old[name]], second[column.error][new[name]]) if column.error else 0.0
                )
                yield {
                    "table": first.title, "row": name, "figure": column.label.replace("\n", " "),
                    "first": a, "second": b,
                    "change": (b - a) / abs(a) if a and math.isfinite(a) else math.nan,
                    "note": "within simulation error" if abs(b - a) < 2.0 * noise else "",
                }  # fmt: skip


KIND = SideBySide()
