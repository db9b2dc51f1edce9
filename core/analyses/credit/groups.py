"""Contributions and limits by any columns of the loans' file, under the main model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.analyses.credit.allocation import EXPOSURE, SHARES
from core.analyses.credit.evaluate import EXPECTED_LOSS, LEVEL, Run, Section, texts
from core.base.arrays import Array
from core.base.errors import InputError, located, unknown
from core.base.formatting import counted, level, listed, percent
from core.base.notices import Notice, Remedy, warning
from core.base.progress import Progress
from core.base.result import Column, Table
from core.books.paths import SEPARATOR, TOTAL
from core.credit.deal_settings import EACH, MEASURES, Limit
from core.credit.engine import Engine
from core.data.roles import categories
from core.data.table import folded
from core.numerics.sorting import dense_codes

MISSING, OTHERS = "(missing)", "(others)"
_MOST_BRANCHES, _MOST_BREACHES, _NEAR = 1000, 100, 0.9
FIGURES = (EXPOSURE, EXPECTED_LOSS, *SHARES, Column("loans", "Loans", "count"))
GROUPS = (
    Column("column", "Column", "text", "The column of the loans by which they are grouped."),
    Column("value", "Value", "text", "The value that the group's loans have in that column."),
    LEVEL,
    *FIGURES,
)
_SHARE = Column("share", "Share", "percent", "The group's share of the book's capital.", 1)
_USE = Column("limit_use", "Limit used", "percent", "The share of the group's tightest limit that is used.", 0)
LIMITS = (
    Column("number", "Limit", "count", "Its place among the limits.", hidden=True),
    Column(
        "group", "Group", "text", "A limit on each value shows its breaches, or else the value that is nearest to it."
    ),
    Column("measure", "Measure", "text", "The figure that is limited: capital, ES or exposure."),
    Column("used", "Used", "amount", "The group's present figure.", error="used_se"),
    Column("used_se", "±", "amount"),
    Column("limit", "Limit", "amount"),
    Column("headroom", "Headroom", "amount", error="used_se"),
    Column("use", "Limit used", "percent", decimals=1),
    Column(
        "status",
        "Status",
        "text",
        f"Whether the group is within its limit, near it ({_NEAR:.0%} or more) or over it.",
        graded=True,
    ),
)


def figures(
    run: Run, engine: Engine, group: Array, count: int, progress: Progress, last: bool = True
) -> list[dict[str, Array]]:
    """The columns of `FIGURES` for groups of loans, at each level or only at the last."""
    book = run.book
    sums = {"exposure": book.exposure, "expected_loss": book.expected_losses, "loans": None}
    known = {key: np.bincount(group, values, count) for key, values in sums.items()}
    found = engine.by_group(group[run.steps.loan], count, progress, last)
    whole = known["loans"] == len(book)
    return [
        {**known, **vars(each), "capital": each.var - known["expected_loss"]}
        | {key: np.where(whole, getattr(risk, key), getattr(each, key)) for key in ("var_se", "es_se")}
        for each, risk in zip(found, engine.risks[-len(found) :], strict=True)
    ]


class _Grouping:
    """The values of a column among the loans, the one with the most exposure first."""

    def __init__(self, run: Run, name: str, progress: Progress) -> None:
        column = run.table[name]
        codes = dense_codes(categories(column)[0][run.book.position], progress)
        order = np.argsort(-np.bincount(codes, run.book.exposure), kind="stable")
        example = np.empty(len(order), np.int64)
        example[codes] = run.book.position
        labels = texts(column, example[order], progress, 120)
        self.name, self.codes, self.labels = (
            column.name,
            np.argsort(order)[codes],
            np.where(labels == "", MISSING, labels),
        )

    def holding(self, value: str) -> Array:
        found = np.flatnonzero(self.labels == value)
        if not len(found):
            found = np.flatnonzero([folded(label) == folded(value) for label in self.labels[:100_000].tolist()])
        if not len(found):
            raise unknown(self.name, value, self.labels[:1000].tolist())
        return np.isin(self.codes, found)


def section(run: Run, engine: Engine, progress: Progress) -> Section:
    settings, tables, notices = run.settings, {}, []
    groupings: dict[str, _Grouping] = {}

    def grouping(name: str) -> _Grouping:
        if name not in groupings:
            groupings[name] = _Grouping(run, name, progress)
        return groupings[name]

    chosen = []
    for name in settings.group_by:
        try:
            chosen.append(grouping(name))
        except InputError as error:
            drop = Remedy("Remove it", {"group_by": [each for each in settings.group_by if each != name]})
            notices.append(warning("group_left_out", f"group_by: {error}", drop))
    rows, uses = [], []
    for (number, limit), step in progress.part(0.0, 0.3).each(list(enumerate(settings.limits))):
        try:
            with located(f"The limit on {limit.in_words()} is left out"):
                own = {grouping(column): value for column, value in limit.group.items()}
                found, group, use = _limit(run, engine, limit, own, step)
        except InputError as error:
            others = [each for each in settings.limits if each is not limit]
            notices.append(
                warning(
                    "limit_left_out",
                    str(error),
                    Remedy("Remove it", {"limits": settings.changed(limits=others).written()["limits"]}),
                )
            )
            continue
        rows += [row | {"number": number + 1} for row in found]
        uses.append(({each.name for each in own}, np.append(use, np.nan)[group]))
    if rows:
        tables["limits"] = Table.from_rows(f"Limits at {level(run.level)}, {run.title}", LIMITS, rows)
    if chosen:
        tables["groups"] = _flat(run, engine, chosen, progress.part(0.3, 0.7))
        tables["nested"] = _nested(run, engine, chosen, uses, progress.part(0.7, 1.0))
    return Section(tables, notices=(*_breaches(rows), *notices))


def _flat(run: Run, engine: Engine, groupings: Sequence[_Grouping], progress: Progress) -> Table:
    pieces = [
        own
        | {"column": np.full(len(each.labels), each.name), "value": each.labels, "level": np.full(len(each.labels), at)}
        for each, step in progress.each(groupings)
        for at, own in zip(
            run.levels, figures(run, engine, each.codes, len(each.labels), step, last=False), strict=True
        )
    ]
    values = {column.key: np.concatenate([piece[column.key] for piece in pieces]) for column in GROUPS}
    return Table.of(f"Contributions by group, {run.title}", GROUPS, values)


def _nested(
    run: Run, engine: Engine, groupings: Sequence[_Grouping], uses: Sequence[tuple[set[str], Array]], progress: Progress
) -> Table:
    """Each group follows the one that holds it. Past the largest of a depth, the rest of each holder are one group."""
    book, branch = run.book, np.zeros(len(run.book), np.int64)
    paths: list[tuple[str, ...]] = [()]
    orders: list[tuple[float, ...]] = [()]
    rows: list[tuple[tuple[float, ...], dict[str, Any]]] = []
    for depth, step in progress.each(range(len(groupings) + 1)):
        if depth:
            own = groupings[depth - 1]
            size = len(own.labels) + 1
            keys, place = np.unique(branch * size + own.codes, return_inverse=True)
            small = np.argsort(-np.bincount(place, book.exposure), kind="stable")[_MOST_BRANCHES:]
            keys[small] = keys[small] // size * size + size - 1
            keys, branch = np.unique(keys[place], return_inverse=True)
            held, labels = np.bincount(branch, book.exposure), np.append(own.labels, OTHERS)
            paths = [(*paths[key // size], str(labels[key % size])) for key in keys.tolist()]
            orders = [
                (*orders[key // size], -x * (key % size < size - 1), key)
                for key, x in zip(keys.tolist(), held, strict=True)
            ]
        (found,) = figures(run, engine, branch, len(paths), step)
        found["limit_use"] = np.full(len(paths), np.nan)
        for limited, use in uses:
            if limited == {each.name for each in groupings[:depth]}:
                np.fmax.at(found["limit_use"], branch, use)
        for at, path in enumerate(paths):
            # A tree knows a group by its path, so no name may hold the separator or be that of the root.
            names = [name.replace("/", "∕") + "\u2009" * (name == TOTAL) for name in path]
            values = {f"value_{place + 1}": name for place, name in enumerate(path)}
            rows.append(
                (
                    orders[at],
                    {key: own[at] for key, own in found.items()} | values | {"group": SEPARATOR.join(names) or TOTAL},
                )
            )
    whole = rows[0][1]["capital"]
    ordered = [
        row | {"share": row["capital"] / whole if whole > 0 else None}
        for _, row in sorted(rows, key=lambda row: row[0])
    ]
    heads = (Column(f"value_{at + 1}", each.name, "text", hidden=True) for at, each in enumerate(groupings))
    first = Column(
        "group",
        SEPARATOR.join(each.name for each in groupings),
        "text",
        "The group of loans, by the columns that were chosen.",
    )
    columns = (first, EXPOSURE, SHARES[4], _SHARE, _USE, *SHARES[:4], EXPECTED_LOSS, FIGURES[-1], *heads)
    return Table.from_rows(f"Nested contributions at {level(run.level)}, {run.title}", columns, ordered).compact()


def _limit(
    run: Run, engine: Engine, limit: Limit, values: dict[_Grouping, str], progress: Progress
) -> tuple[list[dict[str, Any]], Array, Array]:
    """Its rows; each loan's group, the last being that of the loans outside the limit; and each other group's use."""
    inside, group = np.ones(len(run.book), bool), np.zeros(len(run.book), np.int64)
    for grouping, value in values.items():
        if value == EACH:
            group = dense_codes(group * len(grouping.labels) + grouping.codes, progress)
        else:
            inside &= grouping.holding(value)
    members = np.flatnonzero(inside)
    _, firsts, codes = np.unique(group[members], return_index=True, return_inverse=True)
    count = max(len(firsts), 1)
    group = np.full(len(run.book), count)
    group[members] = codes
    if limit.measure == "exposure":
        used, error = np.bincount(group, run.book.exposure, count + 1)[:-1], np.zeros(count)
    else:
        (found,) = figures(run, engine, group, count + 1, progress)
        used, error = found[limit.measure][:-1], found["es_se" if limit.measure == "es" else "var_se"][:-1]
    use = used / limit.amount
    rows: list[dict[str, Any]] = []
    for at in np.argsort(-use, kind="stable")[: np.clip((use > 1).sum(), 1, _MOST_BREACHES)]:
        named = {
            each.name: str(each.labels[each.codes[members[firsts[at]]]]) if value == EACH and len(members) else value
            for each, value in values.items()
        }
        said = ", ".join(f"{column}: {value}" for column, value in named.items()) or "Whole book"
        said += " (limit on each)" * (EACH in values.values())
        status = "over" if use[at] > 1 else "near" if use[at] >= _NEAR else "within"
        amounts = {"used": used[at], "used_se": error[at], "limit": limit.amount, "headroom": limit.amount - used[at]}
        more = max(int((use > 1).sum()) - _MOST_BREACHES, 0) * (not rows)
        rows.append(
            {
                "group": said,
                "measure": dict(MEASURES)[limit.measure],
                "use": use[at],
                "status": status,
                "more": more,
                **amounts,
            }
        )
    return rows, group, use


def _breaches(rows: Sequence[dict[str, Any]]) -> list[Notice]:
    over = sorted((row for row in rows if row["status"] == "over"), key=lambda row: -row["use"])
    count = len(over) + sum(row["more"] for row in over)
    said = [f"{row['group'].removesuffix(' (limit on each)')} at {percent(row['use'])}" for row in over[:3]]
    start = f"{counted(count, 'limit')} {'is' if count == 1 else 'are'} exceeded"
    text = f"{start}{', the worst being' if count > 3 else ':'} {listed(said)}."
    return [warning("limit_exceeded", text)] if over else []
