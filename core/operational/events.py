"""From a table of loss events to the losses of each cell, over a stated observation period."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.formatting import counted, listed, number, percent, rows_text
from core.base.notices import Notice, Remedy, info, warning
from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.data.records import currency_notices
from core.data.roles import Role, categories, column_kinds, propose_roles
from core.data.table import DataTable, folded

MOST_CELLS = 200
UNASSIGNED = "Unassigned"
# An empty stretch is reported if evenly spread losses would leave one so long less often than this.
_CHANCE_OF_GAP = 1e-4
ROLES = (
    Role(
        "date", "Date", "When the loss happened, or was booked.", ("date",),
        ("event date", "loss date", "occurrence date", "date of occurrence", "accounting date", "booking date"),
    ),
    Role(
        "amount", "Amount", "The loss, as a positive number, before insurance.", ("number",),
        ("gross loss", "loss", "loss amount", "gross amount", "gross loss amount", "total", "net loss", "claim"),
    ),
    Role(
        "cell", "Business line", "What puts a loss in its cell. With none, there is one cell.", ("text", "number"),
        ("business line", "basel business line", "business line level 1", "level 1 business line", "business line l1",
         "line", "line of business", "business unit", "unit", "division"),
    ),
    Role(
        "type", "Event type", "A second grouping, which makes a matrix of cells.", ("text", "number"),
        ("event type", "basel event type", "event type level 1", "level 1 event type", "event type l1",
         "loss event type", "risk type", "loss type", "event category", "basel category", "category", "risk category"),
    ),
)  # fmt: skip


def proposed_columns(dataset: Dataset) -> dict[str, str]:
    """By their names; or else the first date column, and the only number column."""
    kinds = column_kinds(named_tables(dataset.files))
    columns = propose_roles(ROLES, kinds)
    for role, sort in (("date", "date"), ("amount", "number")):
        free = [name for name, kind in kinds.items() if kind == sort and name not in columns.values()]
        if role not in columns and free and (role == "date" or len(free) == 1):
            columns[role] = free[0]
    return columns


def looks_like_losses(dataset: Dataset) -> bool:
    """Cheap: it reads only the names and kinds of the columns."""
    kinds = column_kinds(named_tables(dataset.files))
    return "date" in kinds.values() and "amount" in propose_roles(ROLES, kinds)


@dataclass(frozen=True)
class Period:
    """From the first day to the last, both included."""

    start: datetime.date
    end: datetime.date

    def _edges(self, months: int) -> Array:
        """The first day of each calendar span of this many months that the period touches, and of the next."""
        first, last = ((day.year - 1970) * 12 + day.month - 1 for day in (self.start, self.end))
        return (np.arange(first // months, last // months + 2) * months).astype("datetime64[M]").astype("datetime64[D]")

    def exposures(self, months: int = 12) -> Array:
        """The share of each span that was observed."""
        edges = self._edges(months)
        return np.asarray(
            np.diff(np.clip(edges, np.datetime64(self.start), np.datetime64(self.end) + 1)) / np.diff(edges)
        )

    @property
    def years(self) -> float:
        return float(self.exposures().sum())

    def sums(self, days: Array, months: int = 12, amounts: Array | None = None) -> Array:
        """The count, or the total of `amounts`, in each span. Losses with no date are in none."""
        edges, dated = self._edges(months), ~np.isnat(days)
        spans = np.searchsorted(edges, days[dated], "right") - 1
        return np.bincount(spans, None if amounts is None else amounts[dated], len(edges) - 1)


@dataclass(frozen=True, eq=False)
class Losses:
    """The usable events of one cell, and the values of the grouping columns that make it.

    `undated` is how many of those with no date are taken to fall in the period.
    """

    amounts: Array
    days: Array
    line: str = ""
    type: str = ""
    undated: float = 0.0


@dataclass(frozen=True, eq=False)
class Events:
    """`booked` are all the losses of the period, whatever the thresholds and before any indexing.

    `uplift` is the factor by which indexing has raised the thresholds.
    """

    cells: dict[str, Losses]
    period: Period
    notices: tuple[Notice, ...]
    booked: Losses
    uplift: float = 1.0


def grouped(table: DataTable, columns: Mapping[str, str], lone: str) -> tuple[Array, dict[str, tuple[str, str]]]:
    """The number of each row's cell, and each cell's name with its line and type. `lone` names a single cell."""
    codes, labels = np.zeros(len(table), np.int64), []
    for role in ("cell", "type"):
        with located(f"columns.{role}"):
            own, names = categories(table[columns[role]]) if role in columns else (np.zeros(len(table), int), ("",))
        ordered = list(dict.fromkeys([*sorted(names, key=str.casefold), UNASSIGNED]))
        places = {name: place for place, name in enumerate(ordered)}
        codes = codes * len(ordered) + np.array([places[name] for name in (*names, UNASSIGNED)])[own]
        labels.append(ordered)
    used, codes = np.unique(codes, return_inverse=True)
    if len(used) > MOST_CELLS:
        chosen = listed([columns[role] for role in ("cell", "type") if role in columns])
        raise InputError(f"Grouping by {chosen} makes {len(used):,} cells, and at most {MOST_CELLS} are allowed.")
    pairs = [(labels[0][code // len(labels[1])], labels[1][code % len(labels[1])]) for code in used.tolist()]
    return codes, {" / ".join(filter(None, pair)) or lone: pair for pair in pairs}


def read_events(
    table: DataTable, columns: Mapping[str, str], lone: str, threshold_of: Callable[[str], float],
    start: datetime.date | None, end: datetime.date | None,
) -> Events:  # fmt: skip
    """The period defaults to the calendar years touched."""
    if "amount" not in columns:
        raise InputError("Choose the column of the amounts (columns.amount).")
    with located("columns.amount"):
        amounts, notices = ROLES[1].numbers(table, columns["amount"], {})
    days = _days(table, columns)
    codes, groups = grouped(table, columns, lone)
    period, dated = _period(days, start, end), ~np.isnat(days)
    thresholds = np.array([threshold_of(name) for name in groups])[codes]
    outside = (days < np.datetime64(period.start)) | (days > np.datetime64(period.end))
    kept = np.ones(len(table), bool)
    notices += currency_notices(table, table[columns["amount"]].name)
    for faulty, say, why in (
        (~np.isfinite(amounts), warning, "with no amount"),
        (amounts <= 0, warning, "with a zero or negative amount"),
        (outside, info, f"outside the period from {period.start} to {period.end}"),
        (amounts < thresholds, warning, "under the collection threshold"),
    ):
        if len(rows := table.row_numbers[faulty & kept]):
            notices.append(say("events_left_out", f"Left out {counted(len(rows), 'event')} {why}: {rows_text(rows)}."))
        kept &= ~faulty
    if not kept.any():
        raise InputError(f"No loss is left to fit. {' '.join(notice.text for notice in notices)}".strip())
    usable = dated & np.isfinite(amounts) & (amounts > 0) & (amounts >= thresholds)
    inside = float(np.mean(~outside[usable])) if usable.any() else 1.0
    if "date" in columns and len(rows := table.row_numbers[kept & ~dated]):
        use = "They count towards the severity and the losses a year, but in no particular year."
        use += f" Like the dated ones, {percent(inside)} are taken to fall in the period." if inside < 1 else ""
        notices.append(
            warning("undated_events", f"No date is given for {counted(len(rows), 'event')}: {rows_text(rows)}. {use}")
        )
    for role in ("cell", "type"):
        if role in columns and len(rows := table.row_numbers[kept & table[columns[role]].missing]):
            notices.append(
                warning("empty_labels", f'{columns[role]} is empty in {rows_text(rows)}, taken as "{UNASSIGNED}".')
            )
    notices += _idle_ends(days[kept & dated], period, start is None, end is None)
    order = np.flatnonzero(kept)[np.argsort(codes[kept], kind="stable")]
    members = np.split(order, np.searchsorted(codes[order], np.arange(1, len(groups))))
    cells = {
        name: Losses(amounts[at], days[at], *groups[name], inside * float(np.sum(~dated[at])))
        for name, at in zip(groups, members, strict=True)
    }
    gaps = _bank_gap(days[kept & dated], table.row_numbers[kept & dated], period) or _cell_gaps(cells, period)
    notices = [*gaps, *notices]
    booked = np.isfinite(amounts) & (amounts > 0) & ~outside
    undated = inside * float(np.sum(booked & ~dated))
    return Events(cells, period, tuple(notices), Losses(amounts[booked], days[booked], undated=undated))


def _days(table: DataTable, columns: Mapping[str, str]) -> Array:
    if "date" not in columns:
        return np.full(len(table), np.datetime64("NaT", "D"))
    with located("columns.date"):
        if (column := table[columns["date"]]).kind != "date":
            raise InputError(f"{column.name} is a {column.kind} column, not dates.")
    return column.values.astype("datetime64[D]")


def _period(days: Array, start: datetime.date | None, end: datetime.date | None) -> Period:
    dated = days[~np.isnat(days)]
    if not (start and end):
        if not len(dated):
            raise InputError("Choose the column of the dates (columns.date), or state the period (start and end).")
        start = start or datetime.date(dated.min().item().year, 1, 1)
        end = end or datetime.date(dated.max().item().year, 12, 31)
    if start > end:
        raise InputError(f"The observation period would start on {start} and end on {end}.")
    return Period(start, end)


def _idle_ends(days: Array, period: Period, open_start: bool, open_end: bool) -> list[Notice]:
    """An assumed end of the period with no losses, where many were due, was probably not observed."""
    if len(days) < 2:
        return []
    first, last = days.min().item(), days.max().item()
    daily = len(days) / ((last - first).days + 1)
    changes: dict[str, datetime.date] = {}
    if open_start and (gap := (first - period.start).days) > 31 and gap * daily > 7:
        changes["start"] = first.replace(day=1)
    if open_end and (gap := (period.end - last).days) > 31 and gap * daily > 7:
        changes["end"] = (last.replace(day=28) + datetime.timedelta(4)).replace(day=1) - datetime.timedelta(1)
    text = (
        f"The losses run from {first} to {last}, but are taken to cover {period.start} to {period.end}. "
        "If collection was shorter, the frequencies are too low."
    )
    written = {key: day.isoformat() for key, day in changes.items()}
    return [warning("assumed_period", text, Remedy("Use the months with losses", written))] if changes else []


def _empty_stretch(days: Array, period: Period, chance: float) -> tuple[datetime.date, datetime.date] | None:
    """The first and last day of the longest time with no loss, if it is a year or more and too long for chance.

    Of the n + 1 gaps between n evenly likely days, each exceeds a share g of the period with probability (1 − g)ⁿ.
    """
    marks = np.concatenate([[np.datetime64(period.start) - 1], np.sort(days), [np.datetime64(period.end) + 1]])
    gaps = np.diff(marks).astype(np.int64) - 1
    at, length = int(np.argmax(gaps)), (period.end - period.start).days + 1
    if not len(days) or gaps[at] < 365 or len(gaps) * (1.0 - gaps[at] / length) ** len(days) > chance:
        return None
    return (marks[at] + 1).item(), (marks[at + 1] - 1).item()


def _bank_gap(days: Array, rows: Array, period: Period) -> list[Notice]:
    """One mistyped year can stretch the period many times over, and every frequency falls with it."""
    if not (gap := _empty_stretch(days, period, _CHANCE_OF_GAP)):
        return []
    early, day = days < np.datetime64(gap[0]), datetime.timedelta(1)
    if 2 * early.sum() < len(days):
        stray, edge = rows[early], max((gap[1] + day).replace(month=1, day=1), gap[0])
        remedy = Remedy(f"Start on {edge}", {"start": edge.isoformat()})
    else:
        stray, edge = rows[~early], min((gap[0] - day).replace(month=12, day=31), gap[1])
        remedy = Remedy(f"End on {edge}", {"end": edge.isoformat()})
    text = (
        f"There is no loss from {gap[0]} to {gap[1]}, yet that time counts as observed. If it was not, the frequencies "
        "and the capital are too low."
    )
    if 10 * len(stray) > len(days):
        return [warning("quiet_spell", text)]
    return [warning("stray_dates", f"{text} Check the date in {rows_text(stray)}." if len(stray) else text, remedy)]


def _cell_gaps(cells: Mapping[str, Losses], period: Period) -> list[Notice]:
    """A business line that was bought, or began to report, long after the others."""
    notices = []
    for name, losses in cells.items():
        if gap := _empty_stretch(losses.days[~np.isnat(losses.days)], period, _CHANCE_OF_GAP / len(cells)):
            rate = len(losses.days) / (period.years - Period(*gap).years)
            text = (
                f"{name} has no loss from {gap[0]} to {gap[1]}, and {number(rate, 3)} a year otherwise. If it was not "
                "observed then, type that as its mean."
            )
            notices.append(warning("quiet_cell", text))
    return notices


def history(cells: Sequence[Losses], period: Period, months: int, counts: bool) -> Array:
    """A row for each month or quarter that was observed in full, and a column of counts or totals for each cell."""
    sums = [period.sums(losses.days, months, None if counts else losses.amounts) for losses in cells]
    return np.asarray(np.column_stack(sums)[period.exposures(months) == 1.0], dtype=float)


def same_cell(first: str, second: str) -> bool:
    """Letter case and spaces do not count."""
    return folded(first).replace(" ", "") == folded(second).replace(" ", "")
