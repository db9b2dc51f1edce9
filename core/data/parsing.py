"""Read the body of a table: decide types, decimal mark and date order, and refuse what would be a guess."""

import re
from collections import Counter
from unicodedata import normalize

import numpy as np

from core.base.arrays import Array
from core.base.errors import located, unknown
from core.base.formatting import counted, listed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.progress import Progress
from core.data.columns import ColumnReader, DateReader, NumberReader, TextReader
from core.data.dates import UNIX_TIME, dates_from_numbers, in_right_century, is_sorted, swapped_rows
from core.data.grid import Grid
from core.data.layout import Layout, spread
from core.data.oddities import calendar_notices, day_column, subtotal_notices, with_times, without_sums
from core.data.source import Source
from core.data.spelling import (
    NATIVE,
    SUBUNITS,
    cell_kind,
    is_abbreviated,
    is_currency,
    is_long_number,
    names_codes,
    names_dates,
    names_labels,
    read_abbreviated,
    read_number,
    tidy,
    unmarked,
)
from core.data.table import DataColumn, DataTable, date_text, match_name

_CELLS_AT_ONCE = 100_000
_ROWS_AT_ONCE = 10_000
_CELLS_SAMPLED = 10_000
_MOST_CATEGORIES = 1000
_LATE = np.datetime64("2028")
"""Month ends with the day first, misread with the year first, fall from this year on."""
_SCALED = {"%", "‰", "bp", "bps"}


class Parser:
    """`source` gains each option as it is detected, so that a preview can show them after a refusal too."""

    def __init__(self, grid: Grid, layout: Layout, source: Source, progress: Progress) -> None:
        self.source = source
        self.notices: list[Notice] = []
        self.names = self._distinct_names(layout.names)
        self._grid, self._layout, self._progress = grid, layout, progress
        self._numbers = (layout.rows + 1).astype(np.int32)
        self._given: dict[str, str] = {}
        self._asked = source

    def _distinct_names(self, written: list[str]) -> list[str]:
        names: dict[str, None] = {}
        for index, name in enumerate(written):
            distinct, copy = name or f"Column {index + 1}", 1
            while distinct in names or (copy > 1 and distinct in written):
                copy += 1
                distinct = f"{name} ({copy})"
            if copy > 1:
                self.notices.append(
                    warning("repeated_name", f'Two columns are called "{name}". The later one is now "{distinct}".')
                )
            names[distinct] = None
        return list(names)

    def table(self) -> DataTable:
        for name, kind in self.source.types.items():
            with located("types"):
                self._given[self._known(name)] = kind
        long_form = [name for name in (self.source.series_column, self.source.value_column) if name]
        with located("Tickers in (series_column) and Values in (value_column)" if long_form else "columns"):
            wanted = {self._known(name) for name in long_form or self.source.columns.values()}
        samples = self._samples()
        kinds = {name: self._given.get(name) or self._kind(name, samples[name]) for name in self.names}
        self.source = self.source.changed(types=kinds)
        # Dates can be written as numbers.
        counted_dates = {n for n in self.names if kinds[n] == "date" and _commonest(samples[n]) == "number"}
        as_numbers = [name for name in self.names if kinds[name] == "number" or name in counted_dates]
        self._detect_decimal([unmarked(cell) for name in as_numbers for cell in samples[name]])
        readers = {name: self._reader(name, "number" if name in counted_dates else kinds[name]) for name in self.names}
        self._read(readers, self._progress.part(0.1, 0.9))
        dating = next((name for name in self.names if kinds[name] == "date"), None)
        mixed = {
            name: self._reader(name, "text")
            for name, reader in readers.items()
            if reader.strays and name != dating and ((wanted and name not in wanted) or self._may_be_text(name))
        }
        self._read(mixed, self._progress.part(0.9, 0.95))
        for name in mixed:
            word, at = next(iter(readers[name].strays.items()))
            self.notices.append(
                info("read_as_text", f'{name} is read as text, since row {self._numbers[at]} has "{word[:60]}".')
            )
        readers |= mixed
        for reader in readers.values():
            self._refuse_strays(reader)
        self._detect_order([reader for reader in readers.values() if isinstance(reader, DateReader)])
        columns = []
        for written, (name, reader) in zip(self._layout.names, readers.items(), strict=True):
            self._progress.check()
            column = self._column(reader, kinds[name] == "date")
            if written or not column.missing.all():
                columns.append(column)
        self.source = self.source.changed(types={column.name: column.kind for column in columns})
        table = with_times(DataTable(tuple(columns), self._numbers), self.notices)
        if not self.source.last_row:
            table = without_sums(table, self.notices)
        self.notices += [*subtotal_notices(table), *calendar_notices(table)]
        return table

    def _known(self, name: str) -> str:
        found = match_name(name, self.names)
        if found is None:
            raise unknown("column", name, self.names)
        return found

    def _may_be_text(self, name: str) -> bool:
        return name not in self._given and names_labels(name)

    def _samples(self) -> dict[str, list[str]]:
        """Filled cells from all over each column, and for a sparse column the first that there are."""
        rows, width = self._layout.rows, len(self.names)
        marks = {tidy(mark).casefold() for mark in self.source.missing}

        def filled(cells: list[str]) -> list[str]:
            self._progress.check()
            return [cell for cell in cells if cell_kind(cell) != "gap" and tidy(cell).casefold() not in marks]

        count = int(np.clip(_CELLS_SAMPLED // width, 20, 300))
        samples = [filled(cells.strings()) for cells in self._grid.columns(spread(rows, count), width)]
        for block in self._blocks() if len(rows) > count else ():
            sparse = [index for index, sample in enumerate(samples) if len(sample) < 5]
            if not sparse:
                break
            columns = self._grid.columns(rows[block], width)
            for index in sparse:
                samples[index] += filled(columns[index].distinct()[1][:count])
        return dict(zip(self.names, samples, strict=True))

    def _kind(self, name: str, sample: list[str]) -> str:
        self._progress.check()
        kind = _commonest(sample)
        if kind == "text" and names_dates(name) and "date" in map(cell_kind, sample):
            return "date"
        if kind == "text" and not names_labels(name) and any(map(is_abbreviated, sample)):
            amounts = sum(cell_kind(c) == "number" or any(read_abbreviated(c, m) for m in ".,") for c in sample)
            if 10 * amounts > 9 * len(sample):
                return "number"
        if kind == "text":
            numbers = sum(cell_kind(cell) == "number" for cell in sample)
            if 5 * numbers > len(sample) and not names_labels(name):
                self.notices.append(
                    warning("read_as_text", f"{name} has numbers but more words, so it is read as text.")
                )
        if kind != "number" or not sample:
            return kind
        values = np.array([found[0] for cell in sample if (found := read_number(cell, ".") or read_number(cell, ","))])
        dates, form = dates_from_numbers(values)
        earliest = np.datetime64("1800" if form == "year and month" or (names_dates(name) and "YY" in form) else "1925")
        plausible = ((dates > earliest) & (dates < np.datetime64("2100"))).mean() > 0.9
        # Amounts of this size hardly ever all spell dates, so such a first column needs no telling name.
        spelt = (form == "YYYYMMDD" and len(values) > 9) or (form == "YYYYMM" and len(set(values)) > 12)
        evident = spelt and name == self.names[0] and not names_codes(name)
        if plausible and form != "years" and (names_dates(name) or evident):
            return "date"
        return "text" if self._are_identifiers(name, sample, values) else "number"

    def _are_identifiers(self, name: str, sample: list[str], values: Array) -> bool:
        if all(tidy(cell).isdigit() for cell in sample if cell_kind(cell) == "number"):
            return names_codes(name) or (any(map(is_long_number, sample)) and not _are_round(sample))
        if not (names_codes(name) and (values % 1 == 0).all() and (values >= 0).all()):
            return False
        if rounded := next((tidy(cell) for cell in sample if re.search(r"\d[eE]\+?\d", cell)), ""):
            text = f"{name} has identifiers like {rounded}, which a spreadsheet has rounded. Different ones may have"
            self.notices.append(warning("rounded_identifiers", f"{text} become equal: export the column as text."))
        return True

    def _detect_decimal(self, cells: list[str]) -> None:
        if self.source.decimal:
            return
        votes: Counter[str] = Counter()
        doubtful: dict[str, str] = {}
        for cell in cells:
            self._progress.check()
            if not cell.startswith(NATIVE) and ("," in cell or "." in cell):
                point, comma = read_number(cell, "."), read_number(cell, ",")
                if point and comma:
                    doubtful.setdefault("," if "," in cell else ".", cell)
                elif point or comma:
                    votes["." if point else ","] += 1
        separator = self.source.separator
        if not votes and doubtful:
            mark, cell = next(iter(doubtful.items()))
            if len(doubtful) > 1 or separator == ";" or (mark == "," and separator != ","):
                as_point, as_comma = (f"{(read_number(cell, each) or (0,))[0]:.15g}" for each in ".,")
                raise Refusal(
                    f'"{cell}" can be {as_point} or {as_comma} in this file. Set decimal to "." or ",".',
                    Remedy(f"It is {as_point}", {"decimal": "."}),
                    Remedy(f"It is {as_comma}", {"decimal": ","}),
                )
            if mark == "," or separator != ",":
                text = f'The point is taken as the decimal mark, as in "{cell}". If that is wrong, set decimal to ",".'
                self.notices.append(warning("decimal_mark", text))
        self.source = self.source.changed(decimal="," if votes[","] > votes["."] else ".")

    def _reader(self, name: str, kind: str) -> ColumnReader:
        count, missing = len(self._numbers), self.source.missing
        if kind == "number":
            return NumberReader(name, missing, count, self.source.decimal or ".")
        return DateReader(name, missing, count) if kind == "date" else TextReader(name, missing, count)

    def _blocks(self) -> list[slice]:
        size = int(np.clip(_CELLS_AT_ONCE // len(self.names), 500, _ROWS_AT_ONCE))
        return [slice(start, start + size) for start in range(0, len(self._numbers), size)]

    def _read(self, readers: dict[str, ColumnReader], progress: Progress) -> None:
        for block, _ in progress.each(self._blocks() if readers else []):
            for name, cells in zip(
                self.names, self._grid.columns(self._layout.rows[block], len(self.names)), strict=True
            ):
                progress.check()
                if name in readers:
                    readers[name].read(cells, block.start)
        for reader in readers.values():
            reader.finish()

    def _cell(self, name: str, at: int) -> str:
        return tidy(self._grid.strings(self._layout.rows[at : at + 1], len(self.names))[0][self.names.index(name)])

    def _misfit(self, name: str, at: int, reason: str, words: list[str], count: int = 1) -> Refusal:
        row, asked = int(self._numbers[at]), self._asked
        others = f" {counted(count - 1, 'more cell')} of {name} cannot be read either." if count > 1 else ""
        quoted = listed([f'"{word[:20]}"' for word in words], 2)
        return Refusal(
            f'Row {row}, column {name}: "{self._cell(name, at)[:60]}" {reason}.{others} '
            "Correct the file, or set Gap marks (missing), Rows left out (skip_rows), Last row (last_row) "
            "or Column types (types).",
            Remedy(f"Read {quoted} as a gap", {"missing": [*asked.missing, *words]}),
            Remedy(f"Leave out row {row}", {"skip_rows": [*asked.skip_rows, row]}),
            Remedy(f"Read {name} as text", {"types": {**self._given, name: "text"}}),
        )

    def _refuse_strays(self, reader: ColumnReader) -> None:
        if reader.strays:
            word, at = next(iter(reader.strays.items()))
            reason = "is not a date" if self.source.types[reader.name] == "date" else "is not a number"
            if cell_kind(word) == "number" and isinstance(reader, NumberReader):
                reason += f' where decimal is "{self.source.decimal}"'
            raise self._misfit(reader.name, at, reason, list(reader.strays), reader.stray_count)
        for word, at in reader.sheet_errors.items():
            text = f"{reader.name} has the spreadsheet error {word}, first in row {self._numbers[at]}. It is a gap."
            self.notices.append(warning("spreadsheet_errors", text))

    def _detect_order(self, readers: list[DateReader]) -> None:
        readers = [reader for reader in readers if reader.needs_order.any()]
        if not readers:
            return
        if self.source.date_order:
            return
        dates = {
            order: np.concatenate([reader.in_order(order)[reader.needs_order] for reader in readers])
            for order in ("dmy", "mdy", "ymd")
        }
        faults = {order: int(np.isnat(values).sum()) for order, values in dates.items()}
        orders = [order for order in dates if faults[order] == min(faults.values())]
        if len(orders) > 1 and not _year_may_be_first(dates["ymd"], [dates[o] for o in orders if o != "ymd"]):
            orders = [order for order in orders if order != "ymd"]
        first = dates[orders[0]]
        differing = np.flatnonzero(
            np.any([(dates[o] != first) & ~np.isnat(first + (dates[o] - first)) for o in orders], 0)
        )
        if len(differing):
            places = [(r.name, at) for r in readers for at in np.flatnonzero(r.needs_order)[: differing[0] + 1]]
            name, at = places[differing[0]]
            days = {order: f"{dates[order][differing[0]].item():%d %B %Y}".lstrip("0") for order in orders}
            choices = " or ".join(f'"{order}"' for order in orders)
            raise Refusal(
                f'Row {self._numbers[at]}, column {name}: "{self._cell(name, at)}" can be '
                f"{' or '.join(days.values())}, and no other date settles it. "
                f"Set Date order (date_order) to {choices}.",
                *(Remedy(f"It is {day}", {"date_order": order}) for order, day in days.items()),
            )
        self.source = self.source.changed(date_order=orders[0])

    def _column(self, reader: ColumnReader, as_dates: bool) -> DataColumn:
        name = reader.name
        if isinstance(reader, TextReader):
            return self._text_column(reader)
        if isinstance(reader, DateReader):
            dates, present = self._written_dates(reader), reader.present
            in_utc = bool(re.search(r"(?:Z|UTC|GMT|\+00(?::?00)?)$", self._cell(name, int(present.argmax()))))
        else:
            assert isinstance(reader, NumberReader)
            if not as_dates:
                return self._number_column(reader)
            (dates, form), present = dates_from_numbers(reader.values), ~np.isnan(reader.values)
            in_utc = form.startswith(UNIX_TIME)
            if form != "YYYYMMDD" and not np.isnat(dates[at := int(present.argmax())]):
                self.notices.append(
                    info("date_order", f"{name} is read as {form}: {self._cell(name, at)} is {date_text(dates[at])}.")
                )
        wrong = np.flatnonzero(present & np.isnat(dates))
        if len(wrong):
            order = f' where Date order (date_order) is "{self.source.date_order}"' if self.source.date_order else ""
            raise self._misfit(name, wrong[0], f"is not a date{order}", [self._cell(name, wrong[0])], len(wrong))
        return day_column(name, dates, in_utc, self.notices)

    def _written_dates(self, reader: DateReader) -> Array:
        name, order = reader.name, self.source.date_order or "ymd"
        dates = reader.in_order(order)
        if len(rows := swapped_rows(reader.parts)) and not is_sorted(dates[reader.present]):
            reader.parts[rows, 1], reader.parts[rows, 2] = reader.parts[rows, 2], reader.parts[rows, 1]
            restored, at = reader.in_order(order), rows[np.argmax(reader.parts[rows, 1] != reader.parts[rows, 2])]
            text = (
                f"{name} is text wherever the day is above 12, so a spreadsheet has swapped day and month in the other "
                f"{counted(len(rows), 'row')}. They are swapped back: row {self._numbers[at]} is "
                f"{date_text(restored[at])}, not {date_text(dates[at])}."
            )
            self.notices.append(warning("swapped_dates", text))
            dates = restored
        ends = np.flatnonzero(reader.present)[[0, -1]] if reader.present.any() else ()
        if any(not re.search(r"\d{4}", self._cell(name, at).split(":")[0]) for at in ends):
            dates = in_right_century(dates)
            if not np.isnat(dates).all():
                first, last = (end(dates).item().year for end in (np.nanmin, np.nanmax))
                self.notices.append(
                    info("two_digit_years", f"The years of {name} have two digits, and are read as {first} to {last}.")
                )
        return dates

    def _number_column(self, reader: NumberReader) -> DataColumn:
        name = reader.name
        self._check_units(reader)
        for cell, at in list(reader.abbreviated.items())[:1]:
            text = f'{name} is abbreviated to thousands or millions: "{cell}" is read as {reader.values[at]:,.15g}.'
            self.notices.append(info("abbreviated_numbers", text))
        if reader.flagged:
            cells = [f'"{cell}" in row {self._numbers[at]}' for cell, at in reader.flagged.items()]
            self.notices.append(
                info("flagged_values", f"{name} has flagged values, which are read as numbers: {listed(cells, 3)}.")
            )
        scaled = bool(reader.units) and reader.units.keys() <= _SCALED
        heading = self._layout.headings.get(self.names.index(name), "")
        signs = tuple(sorted(filter(is_currency, reader.units)))
        return DataColumn(name, "number", reader.values, scaled=scaled, heading=heading, signs=signs)

    def _check_units(self, reader: NumberReader) -> None:
        """Bare numbers among percentages may be a hundred times too large, and currencies are not converted."""
        units = reader.units
        scaled = units.keys() & _SCALED
        if len(units) > 1 and (scaled or len(units.keys() - {""}) > 1):
            examples = [f'"{self._cell(reader.name, at)}" in row {self._numbers[at]}' for at in sorted(units.values())]
            outcome = "A number with no sign is not divided by 100" if scaled else "Nothing is converted"
            self.notices.append(warning("mixed_units", f"{reader.name} mixes units: {listed(examples, 3)}. {outcome}."))

    def _text_column(self, reader: TextReader) -> DataColumn:
        """A sector written two ways would count as two, so categories are merged under their commonest spelling."""
        labels, values = list(reader.labels), reader.values
        if len(labels) > _MOST_CATEGORIES or names_codes(reader.name):
            return DataColumn(reader.name, "text", values, tuple(labels))
        keys = [
            label if len(label) == 1 or label in SUBUNITS else normalize("NFKC", label).casefold().rstrip(".")
            for label in labels
        ]
        counts = np.bincount(values + 1, minlength=len(labels) + 1)[1:]
        usual = {keys[code]: labels[code] for code in np.argsort(-counts, kind="stable")[::-1]}
        merged = [
            f'"{label}" as "{usual[key]}"' for label, key in zip(labels, keys, strict=True) if usual[key] != label
        ]
        if merged:
            self.notices.append(
                info("respelt_labels", f"{reader.name} is spelt in more than one way. Read {listed(merged, 3)}.")
            )
            codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
            values, labels = np.array([*map(codes.get, keys), -1], np.int32)[values], [usual[key] for key in codes]
        return DataColumn(reader.name, "text", values, tuple(labels))


def _commonest(sample: list[str]) -> str:
    counts = Counter(map(cell_kind, sample))
    return max(("number", "date", "text"), key=lambda kind: counts[kind])  # type: ignore[index]


def _are_round(sample: list[str]) -> bool:
    """Amounts in a weak currency may be long, but lose nothing as numbers."""
    return all(len(tidy(cell).rstrip("0")) <= 15 for cell in sample) and len({len(tidy(cell)) for cell in sample}) > 1


def _year_may_be_first(year_first: Array, others: list[Array]) -> bool:
    """A short year seldom comes first. It may if only that puts the rows in order, or if it packs the dates into far
    fewer years, as it does when the last part runs over the days of a month."""
    if np.isnat(year_first).any():
        return False
    in_order = any(map(is_sorted, others))
    if is_sorted(year_first) != in_order:
        return not in_order
    days = (year_first.astype("datetime64[D]") - year_first.astype("datetime64[M]")).view(np.int64)
    month_ends = np.ptp(year_first.astype("datetime64[Y]").view(np.int64)) <= 3 and year_first.min() >= _LATE
    return bool(np.ptp(days) > 20 and not month_ends and all(2 * np.ptp(year_first) < np.ptp(x) for x in others))
