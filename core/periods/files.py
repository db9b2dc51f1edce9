"""A new period's files, read as the old ones were, and what is odd in them."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from core.base.errors import InputError, located
from core.base.formatting import counted, listed, percent, short_amount
from core.base.notices import Notice, info, warning
from core.base.progress import Progress
from core.data.calendar import is_regular
from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.data.reader import read_source
from core.data.recipe import Edit
from core.data.source import Loaded
from core.data.table import DataTable, date_text
from core.periods.overview import Overview
from core.study.study import Study

Slot = tuple[str, int]
"""A dataset's name, and the place of one of its files."""
ODD_ROWS, ODD_TOTAL = 0.2, 0.25
_STALE_DAYS = 7


@dataclass(frozen=True, eq=False)
class NewData:
    """Only the datasets that have changed."""

    datasets: dict[str, Dataset]
    notices: tuple[Notice, ...]


def slots(study: Study) -> dict[Slot, Loaded]:
    return {(entry.name, at): file for entry in study.data for at, file in enumerate(entry.dataset.files)}


def files_in(study: Study, folder: Path) -> dict[Slot, Path]:
    """Those of the folder that have the names of the study's files."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    there = {path.name.casefold(): path for path in folder.iterdir()}
    names = {slot: Path(file.source.file.replace("\\", "/")).name.casefold() for slot, file in slots(study).items()}
    return {slot: there[name] for slot, name in names.items() if name in there}


def read_new_files(study: Study, date: datetime.date, paths: Mapping[Slot, Path], progress: Progress) -> NewData:
    """A file that is not given is read again from its old place, if it is still there."""
    datasets, notices = {}, list[Notice]()
    for entry, part in progress.each(study.data):
        old = entry.dataset
        with located(entry.name):
            read = [
                _read(file, paths.get((entry.name, at)), step)
                for (at, file), step in part.each(list(enumerate(old.files)))
            ]
            same = [new.table.digest == file.table.digest for (new, _), file in zip(read, old.files, strict=True)]
            own = [each for _, found in read for each in found]
            if any(same[at] for name, at in paths if name == entry.name):
                own.append(warning("same_file", "The new file holds exactly what the old one did."))
            recipe = old.recipe.changed(end=date) if old.recipe.end and _ends_with_period(old, study) else old.recipe
            new = Dataset(tuple(file for file, _ in read), recipe)
            if not all(same):
                new = _with_edits_that_hold(old, new, own)
                own += [
                    *_differences(old.table, new.table),
                    *(n for n in new.notices if n.severity != "info" and n not in old.notices),
                ]
                new = (
                    _up_to(date, new, own) if any(each.settings.data == entry.name for each in study.analyses) else new
                )
            elif entry.name in _dated(study) and not own:
                own.append(warning("no_new_file", "It has no new file, so it stays as it was in the last period."))
            if new.fingerprint != old.fingerprint:
                datasets[entry.name] = new
            if any(entry.name == study.data_name(each.settings) for each in study.analyses) and new.recipe.end in (
                None,
                date,
            ):
                own += _staleness(new.table, date)
        notices += [each.about(f"{entry.name}: ") for each in own]
    if kept := [entry.name for entry in study.data if entry.name not in (*datasets, *_dated(study))]:
        notices.append(info("unchanged_data", f"Unchanged: {listed(kept, 12)}."))
    if any(
        getattr(each.settings, "own_funds", None) or getattr(each.settings, "fx_rates", None) for each in study.analyses
    ):
        notices.append(info("typed_figures", "Own funds and typed exchange rates are kept. Update them afterwards."))
    return NewData(datasets, tuple(sorted(notices, key=lambda each: each.severity == "info")))


def _dated(study: Study) -> set[str | None]:
    """The datasets that every period renews: positions, loans and losses. An earlier book's are not among them."""
    books = {each.settings.book_name for each in study.analyses}
    held = {book.settings.data for name, book in study.books.items() if name in books}
    return held | {each.settings.data for each in study.analyses if each.kind in ("credit", "operational")}


def _up_to(date: datetime.date, dataset: Dataset, notices: list[Notice]) -> Dataset:
    """A book has its valuation date, but an analysis of a plain series would read on past the new date."""
    dates = dataset.table.dates
    if (
        dataset.recipe.end
        or dates is None
        or not _is_series(dataset.table)
        or np.nanmax(dates) < np.datetime64(date) + 1
    ):
        return dataset
    notices.append(info("cut_at_date", f"It runs on to {date_text(np.nanmax(dates))}, and is used up to {date}."))
    return dataset.changed(end=date)


def _ends_with_period(dataset: Dataset, study: Study) -> bool:
    """A dataset that was cut off at the old date moves on. One that ends earlier is a chosen stretch of history."""
    dates = [Overview(study).as_of, *(book.settings.as_of for book in study.books.values())]
    latest = max(filter(None, dates), default=None)
    return latest is not None and dataset.recipe.end is not None and dataset.recipe.end >= latest


def _read(old: Loaded, path: Path | None, progress: Progress) -> tuple[Loaded, list[Notice]]:
    """What was detected about the old file's layout is detected afresh. What only its meaning could settle is kept,
    unless the new file cannot be read that way. Rows that were cut by number mean nothing in a new file."""
    source, notices = old.source, []
    if path is None:
        if not (source.file and Path(source.file).is_file()):
            return old, []
        try:
            if read_source(source, progress).table.digest == old.table.digest and not source.last_row:
                return old, []
        except InputError:
            pass
    path = path or Path(source.file)
    if source.first_row or source.last_row or source.skip_rows:
        text = "Rows of the old file were left out by number. That is not carried over: check the new one for totals."
        notices.append(warning("rows_not_cut", text))
    same_sort = path.suffix.lower() == Path(source.file).suffix.lower()
    kept = source.changed(
        file=str(path.absolute()), first_row=None, last_row=None, skip_rows=(), encoding=None, separator=None
    )
    kept = kept.changed(header_row=0 if source.header_row == 0 else None, sheet=source.sheet if same_sort else None)
    plain = kept.changed(decimal=None, types={})
    attempts = (kept.changed(decimal=None), kept, plain, plain.changed(sheet=None, date_order=None))
    for attempt in attempts:
        try:
            new = read_source(attempt, progress)
        except InputError as error:
            refusal = error
            continue
        if source.decimal and new.source.decimal and new.source.decimal != source.decimal:
            notices.append(
                warning(
                    "other_decimal", f'Its decimal mark is read as "{new.source.decimal}", and was "{source.decimal}".'
                )
            )
        if same_sort and source.sheet and new.source.sheet != source.sheet:
            notices.append(
                warning("other_sheet", f'There is no sheet "{source.sheet}", so "{new.source.sheet}" is read.')
            )
        return new, notices
    raise refusal


def _with_edits_that_hold(old: Dataset, new: Dataset, notices: list[Notice]) -> Dataset:
    """A typed correction names a row by its number, so it is kept only where that whole row is as it was."""
    if not new.recipe.edits:
        return new

    def row_of(dataset: Dataset, edit: Edit) -> list[float | str]:
        tables = (table for table in named_tables(dataset.files) if edit.column in table)
        rows = ((table, np.flatnonzero(table.row_numbers == edit.row)) for table in tables)
        return [column.cell(int(at)) for table, places in rows for at in places for column in table.columns]

    kept = [edit for edit in new.recipe.edits if row_of(old, edit) == row_of(new, edit)]
    if lost := len(new.recipe.edits) - len(kept):
        text = f"{counted(lost, 'typed correction')} of the old file cannot be carried over, since those rows differ."
        notices.append(warning("edits_dropped", f"{text} Check the new file for the same faults."))
    return new.changed(edits=kept)


def _is_series(table: DataTable) -> bool:
    return table.dates is not None and not table.names("text") and is_regular(table.dates)


def _differences(old: DataTable, new: DataTable) -> Iterator[Notice]:
    if gone := [name for name in old.names() if name not in new]:
        yield warning("columns_gone", f"It lacks the column{'s' * (len(gone) > 1)} {listed(gone)}.")
    if added := [name for name in new.names() if name not in old]:
        yield warning("columns_added", f"It has the new column{'s' * (len(added) > 1)} {listed(added)}.")
    shared = [name for name in old.names() if name in new]
    if retyped := [
        name
        for name in shared
        if old[name].kind != new[name].kind and not (old[name].missing.all() or new[name].missing.all())
    ]:
        yield warning(
            "columns_retyped", f"{listed(retyped)} no longer holds the same sort of value: numbers, dates or text."
        )
    growth = len(new) / max(len(old), 1) - 1.0
    text = (
        f"It has {counted(len(new), 'row')}, {'as before' if len(new) == len(old) else f'where it had {len(old):,}'}."
    )
    yield (
        warning("row_count", text)
        if abs(growth) > ODD_ROWS and abs(len(new) - len(old)) > 3
        else info("row_count", text)
    )
    numbers = [name for name in shared if old[name].kind == new[name].kind == "number"]
    if _is_series(old) and _is_series(new):
        yield from _revisions(old, new, numbers)
        return
    yield from _other_rows(old, new, shared)
    # A column that few rows fill, such as a strike, has no total worth watching.
    for name in (each for each in numbers if old[each].missing.mean() < 0.5):
        before, now = (float(np.nansum(np.abs(table[name].values))) for table in (old, new))
        if abs(now - before) > ODD_TOTAL * before:
            change = f" ({'+' * (now > before)}{percent(now / before - 1.0, 2)})" if before else ""
            yield warning(
                "column_total",
                f"{name} adds up to {short_amount(now)}, where it was {short_amount(before)}{change}, signs aside.",
            )
    if emptier := [name for name in shared if new[name].missing.mean() > old[name].missing.mean() + 0.1]:
        yield warning("more_gaps", f"{listed(emptier)} has many more empty cells than before.")


def _other_rows(old: DataTable, new: DataTable, shared: list[str]) -> Iterator[Notice]:
    if rescaled := [name for name in shared if old[name].scaled != new[name].scaled]:
        yield warning("other_unit", f"A unit such as % has come or gone in the cells of {listed(rescaled)}.")
    named = (name for name in shared if old[name].kind == new[name].kind == "text")
    key = next((name for name in named if len(old[name].labels) == len(old) > 20), None)
    if key and (found := len(set(old[key].labels) & set(new[key].labels))) < min(len(old), len(new)) / 2:
        yield warning(
            "other_names", f"Only {found:,} of the old values of {key} are in it, so its rows cannot be matched."
        )
    if old.columns[0].kind == new.columns[0].kind == "date":
        then, now = (np.nanmin(table.columns[0].values) for table in (old, new))
        if now - then > np.timedelta64(400, "D"):
            yield warning(
                "later_start",
                f"It starts on {date_text(now)}, where it started on {date_text(then)}. It must hold all the history.",
            )


def _revisions(old: DataTable, new: DataTable, names: list[str]) -> Iterator[Notice]:
    assert old.dates is not None and new.dates is not None
    _, then, now = np.intersect1d(old.dates, new.dates, return_indices=True)
    pairs = {name: (old[name].values[then], new[name].values[now]) for name in names}
    if revised := [name for name, (a, b) in pairs.items() if (np.abs(a - b) > 1e-3 * np.abs(a) + 1e-12).any()]:
        yield warning("history_revised", f"Past values of {listed(revised)} differ from those in the old file.")


def _staleness(table: DataTable, date: datetime.date) -> list[Notice]:
    if table.dates is None or not _is_series(table):
        return []
    dates = table.dates[~np.isnat(table.dates)]
    allowed = max(np.timedelta64(_STALE_DAYS, "D"), 2 * np.median(np.diff(dates)))
    late = np.datetime64(date) - dates.max() > allowed
    return [warning("stale_series", f"It ends on {date_text(dates.max())}, well before {date}.")] * bool(late)
