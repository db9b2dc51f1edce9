"""Read the body of a table: decide types, decimal mark and date order, and refuse what would be a guess."""

from collections import Counter
from unicodedata import normalize

import numpy as np

from core.arrays import Array
from core.data.columns import ColumnReader, DateReader, NumberReader, TextReader, dates_from_numbers
from core.data.grid import Grid
from core.data.layout import Layout, spread
from core.data.oddities import calendar_notices, subtotal_notices, with_times, without_sums
from core.data.source import Source
from core.data.spelling import NATIVE, cell_kind, names_codes, names_dates, names_labels, read_number, tidy
from core.data.table import DataColumn, DataTable, date_text, match_name
from core.errors import located, unknown
from core.formatting import counted, listed
from core.notices import Notice, Refusal, Remedy, info, warning
from core.progress import Progress

_CELLS_AT_ONCE = 100_000
_ROWS_AT_ONCE = 10_000
_CELLS_SAMPLED = 10_000
_MOST_CATEGORIES = 1000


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
                self.notices.append(warning(f'Two columns are called "{name}". The later one is now "{distinct}".'))
            names[distinct] = None
        return list(names)

    def table(self) -> DataTable:
        for name, kind in self.source.types.items():
            with located("types"):
                self._given[self._known(name)] = kind
        long_form = [name for name in (self.source.series_column, self.source.value_column) if name]
        with located("series_column and value_column" if long_form else "columns"):
            wanted = {self._known(name) for name in long_form or self.source.columns.values()}
        samples = self._samples()
        kinds = {name: self._given.get(name) or self._kind(name, samples[name]) for name in self.names}
        self.source = self.source.changed(types=kinds)
        # Dates can be written as numbers.
        counted_dates = {n for n in self.names if kinds[n] == "date" and _commonest(samples[n]) == "number"}
        as_numbers = [name for name in self.names if kinds[name] == "number" or name in counted_dates]
        self._detect_decimal([cell for name in as_numbers for cell in samples[name]])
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
            self.notices.append(info(f'{name} is read as text, since row {self._numbers[at]} has "{word[:60]}".'))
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
        if kind == "text":
            numbers = sum(cell_kind(cell) == "number" for cell in sample)
            if 5 * numbers > len(sample) and not names_labels(name):
                self.notices.append(warning(f"{name} has numbers but more words, so it is read as text."))
        if kind != "number" or not sample:
            return kind
        if names_codes(name) and any(cell.isdigit() and (len(cell) > 15 or cell[0] == "0" != cell) for cell in sample):
            return "text"
        values = np.array([found[0] for cell in sample if (found := read_number(cell, ".") or read_number(cell, ","))])
        dates, form = dates_from_numbers(values)
        plausible = ((dates > np.datetime64("1925")) & (dates < np.datetime64("2100"))).mean() > 0.9
        # Amounts of this size hardly ever all spell dates, so such a first column needs no telling name.
        evident = form == "YYYYMMDD" and name == self.names[0] and len(values) > 9 and not names_codes(name)
        return "date" if plausible and form != "years" and (names_dates(name) or evident) else "number"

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
                self.notices.append(warning(text))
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

    def _cell(self, name: str, at: int) -> str:
        return tidy(self._grid.strings(self._layout.rows[at : at + 1], len(self.names))[0][self.names.index(name)])

    def _misfit(self, name: str, at: int, reason: str, words: list[str], count: int = 1) -> Refusal:
        row, asked = int(self._numbers[at]), self._asked
        others = f" {counted(count - 1, 'more cell')} of {name} cannot be read either." if count > 1 else ""
        quoted = listed([f'"{word[:20]}"' for word in words], 2)
        return Refusal(
            f'Row {row}, column {name}: "{self._cell(name, at)[:60]}" {reason}.{others} '
            "Mend the file, or set missing, skip_rows or types.",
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
            self.notices.append(warning(text))

    def _detect_order(self, readers: list[DateReader]) -> None:
        readers = [reader for reader in readers if reader.needs_order.any()]
        if not readers:
            return
        if any((reader.needs_order & (reader.parts[:, 2] < 100)).any() for reader in readers):
            self.notices.append(info("Years of two digits are read as 1969 to 2068."))
        if self.source.date_order:
            return
        dates = {
            order: np.concatenate([reader.in_order(order)[reader.needs_order] for reader in readers])
            for order in ("dmy", "mdy", "ymd")
        }
        faults = {order: int(np.isnat(values).sum()) for order, values in dates.items()}
        orders = [order for order in dates if faults[order] == min(faults.values())]
        # A short year comes first so seldom that it is a candidate only if nothing else puts the rows in order.
        if len(orders) > 1 and not (_is_sorted(dates["ymd"]) and not any(_is_sorted(dates[o]) for o in orders[:-1])):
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
                f"{' or '.join(days.values())}, and no other date settles it. Set date_order to {choices}.",
                *(Remedy(f"It is {day}", {"date_order": order}) for order, day in days.items()),
            )
        self.source = self.source.changed(date_order=orders[0])

    def _column(self, reader: ColumnReader, as_dates: bool) -> DataColumn:
        name = reader.name
        if isinstance(reader, TextReader):
            return self._text_column(reader)
        if isinstance(reader, DateReader):
            dates, present = reader.in_order(self.source.date_order or "ymd"), reader.present
        else:
            assert isinstance(reader, NumberReader)
            if not as_dates:
                self._check_units(reader)
                return DataColumn(name, "number", reader.values)
            (dates, form), present = dates_from_numbers(reader.values), ~np.isnan(reader.values)
            if form != "YYYYMMDD" and not np.isnat(dates[at := int(present.argmax())]):
                self.notices.append(
                    info(f"{name} is read as {form}: {self._cell(name, at)} is {date_text(dates[at])}.")
                )
        wrong = np.flatnonzero(present & np.isnat(dates))
        if len(wrong):
            order = f' where date_order is "{self.source.date_order}"' if self.source.date_order else ""
            raise self._misfit(name, wrong[0], f"is not a date{order}", [self._cell(name, wrong[0])], len(wrong))
        return DataColumn(name, "date", dates)

    def _check_units(self, reader: NumberReader) -> None:
        """Bare numbers among percentages may be a hundred times too large, and currencies are not converted."""
        units = reader.units
        scaled = units.keys() & {"%", "‰", "bp", "bps"}
        if len(units) > 1 and (scaled or len(units.keys() - {""}) > 1):
            examples = [f'"{self._cell(reader.name, at)}" in row {self._numbers[at]}' for at in sorted(units.values())]
            outcome = "A number with no sign is not divided by 100" if scaled else "Nothing is converted"
            self.notices.append(warning(f"{reader.name} mixes units: {listed(examples, 3)}. {outcome}."))

    def _text_column(self, reader: TextReader) -> DataColumn:
        """A sector written two ways would count as two, so categories are merged under their commonest spelling."""
        labels, values = list(reader.labels), reader.values
        if len(labels) > _MOST_CATEGORIES or names_codes(reader.name):
            return DataColumn(reader.name, "text", values, tuple(labels))
        keys = [normalize("NFKC", label).casefold().rstrip(".") if len(label) > 1 else label for label in labels]
        counts = np.bincount(values + 1, minlength=len(labels) + 1)[1:]
        usual = {keys[code]: labels[code] for code in np.argsort(-counts, kind="stable")[::-1]}
        merged = [
            f'"{label}" as "{usual[key]}"' for label, key in zip(labels, keys, strict=True) if usual[key] != label
        ]
        if merged:
            self.notices.append(info(f"{reader.name} is spelt in more than one way. Read {listed(merged, 3)}."))
            codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
            values, labels = np.array([*map(codes.get, keys), -1], np.int32)[values], [usual[key] for key in codes]
        return DataColumn(reader.name, "text", values, tuple(labels))


def _commonest(sample: list[str]) -> str:
    counts = Counter(map(cell_kind, sample))
    return max(("number", "date", "text"), key=lambda kind: counts[kind])  # type: ignore[index]


def _is_sorted(dates: Array) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())
