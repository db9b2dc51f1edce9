"""`reconciliation`: another system's capital figures, loss sample or contributions against an analysis here."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from core.analyses.reconciliation.settings import RISK_KINDS, ROLES, ReconciliationSettings, proposed_columns
from core.base.charts import Axis, Chart, Marker, Points
from core.base.errors import InputError
from core.base.formatting import counted, level, listed, number
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.result import Column, Result, Table
from core.data.dataset import Dataset
from core.data.roles import categories
from core.data.table import DataTable, folded
from core.risk.samples import LossSample
from core.study.context import Context
from core.study.kind import Kind
from core.validation.examiner import Examiner, examiner
from core.validation.subjects import subject

COMPARED = (
    Column("figure", "Figure", "text", "The figure that is compared."),
    Column("theirs", "Theirs", "amount", "The other system's figure."),
    Column("ours", "Ours", "amount", "Cotail's figure.", error="error"),
    Column("error", "±", "amount", "The simulation error of the difference, as far as it is known."),
    Column("difference", "Difference", "percent", "Theirs less ours, as a share of ours.", decimals=2),
    Column(
        "verdict",
        "Verdict",
        "text",
        "Whether the difference is within the tolerance. It is unclear if the tolerance lies within two errors of it.",
        graded=True,
    ),
)
Row = tuple[str, float, float, float]


class Reconciliation(Kind[ReconciliationSettings, tuple[str, list[Row], list[Notice]]]):
    settings = ReconciliationSettings
    fit_share = 0.98

    def propose(self, name: str | None, dataset: Dataset | None) -> ReconciliationSettings:
        return self.with_data(ReconciliationSettings(), name, dataset)

    def with_data(
        self, settings: ReconciliationSettings, name: str | None, dataset: Dataset | None
    ) -> ReconciliationSettings:
        complete = [
            key
            for key, roles in ROLES.items()
            if {role.key for role in roles[:2]} <= set(proposed_columns(key, dataset))
        ]
        imported = next(iter(complete), settings.imported)
        return settings.changed(data=name, imported=imported, columns=proposed_columns(imported, dataset))

    def examining(
        self, settings: ReconciliationSettings, subjects: Mapping[str, str], selected: str | None
    ) -> ReconciliationSettings:
        names = [name for name, key in subjects.items() if key in RISK_KINDS]
        return settings.changed(analysis=selected if selected in names else next(iter(names), None))

    def is_quick(self, settings: ReconciliationSettings, dataset: Dataset | None) -> bool:
        return False

    def fit(self, settings: ReconciliationSettings, context: Context) -> tuple[str, list[Row], list[Notice]]:
        dataset = context.dataset(settings.data)
        columns = settings.columns or proposed_columns(settings.imported, dataset)
        if absent := [role.label for role in ROLES[settings.imported][:2] if role.key not in columns]:
            raise InputError(f"Choose the column for {listed(absent)} (columns).")
        ours, notices = examiner(subject(context, settings.analysis), context), list[Notice]()
        compare = {"figures": _figures, "losses": _losses, "contributions": _contributions}[settings.imported]
        what, rows = compare(dataset.table, columns, -1.0 if settings.gains else 1.0, ours, notices)
        if sum(row[1] for row in rows) < 0 < sum(row[2] for row in rows):
            turn = Remedy("Turn the sign", {"gains": not settings.gains})
            raise Refusal(
                'Their figures are negative where ours are losses. Change "Losses are written negative" (gains).', turn
            )
        return what, rows, notices

    def evaluate(
        self, settings: ReconciliationSettings, fitted: tuple[str, list[Row], list[Notice]], context: Context
    ) -> Result:
        what, found, notices = fitted
        rows: list[dict[str, Any]] = []
        for name, theirs, ours, error in found:
            gap, allowed, noise = (
                abs(theirs - ours),
                settings.tolerance * abs(ours),
                2.0 * (error if error > 0 else 0.0),
            )
            verdict = "agrees" if gap + noise <= allowed else "differs" if gap - noise > allowed else "unclear"
            if not math.isfinite(ours):
                verdict = "differs"
                notices = [
                    *notices,
                    warning("infinite_figure", f"Our model has no finite {name}, yet theirs gives one."),
                ]
            share = (theirs - ours) / abs(ours) if ours else math.nan
            rows.append(
                {
                    "figure": name,
                    "theirs": theirs,
                    "ours": ours,
                    "error": error,
                    "difference": share,
                    "verdict": verdict,
                }
            )
        table = Table.from_rows("Reconciliation", COMPARED, rows)
        counts = {word: int((table["verdict"] == word).sum()) for word in ("agrees", "differs", "unclear")}
        rest = "".join(
            f"; {counts[word]} {text}"
            for word, text in (("differs", "beyond it"), ("unclear", "too near its edge to tell"))
            if counts[word]
        )
        headline = (
            f"{counts['agrees']} of {counted(len(rows), 'figure')} within {level(settings.tolerance)} of {what}{rest}"
        )
        return Result(
            headline, (), {"reconciliation": table}, {"differences": _chart(table, settings.tolerance)}, tuple(notices)
        )


def _figures(
    table: DataTable, columns: dict[str, str], sign: float, ours: Examiner[Any], notices: list[Notice]
) -> tuple[str, list[Row]]:
    levels = table.numbers(columns["level"])
    if np.isnan(levels).any():
        raise InputError(f"{columns['level']} has no value {table.place(int(np.isnan(levels).argmax()))}.")
    if (levels > 1).all():
        levels = np.round(levels / 100.0, 10)
        notices.append(info("read_as_percent", f"{columns['level']} is read as a percentage."))
    if len(set(levels)) > 10:
        raise InputError("At most ten levels can be reconciled at once.")
    model, risks = ours.risks(tuple(sorted(set(levels.tolist()))))
    by_level, rows = {risk.level: risk for risk in risks}, []
    for key, name in (("var", "VaR"), ("es", "ES")):
        for at, value in zip(levels.tolist(), table.numbers(columns[key]) if key in columns else (), strict=False):
            if math.isnan(value):
                notices.append(info("missing_figure", f"The file has no {level(at)} {name}."))
            else:
                rows.append(
                    (
                        f"{level(at)} {name}",
                        sign * value,
                        getattr(by_level[at], key),
                        getattr(by_level[at], f"{key}_se"),
                    )
                )
    if not rows:
        raise InputError("The file has no figure to compare.")
    return f"our {model} model", rows


def _losses(
    table: DataTable, columns: dict[str, str], sign: float, ours: Examiner[Any], notices: list[Notice]
) -> tuple[str, list[Row]]:
    values = sign * table.numbers(columns["loss"])
    ordered = np.sort(values[~np.isnan(values)])
    if len(ordered) < len(values):
        notices.append(warning("rows_left_out", f"Left out {counted(len(values) - len(ordered), 'row')} with no loss."))
    if len(ordered) < 100:
        raise InputError(f"A loss sample needs at least 100 values, not {len(ordered)}.")
    model, risks = ours.risks(tuple(sorted(set(getattr(ours.settings, "levels", (0.99,))))))
    rows: list[Row] = []
    for risk in risks:
        theirs = LossSample(ordered).risk(risk.level)
        if theirs.beyond < 5:
            notices.append(
                warning("few_scenarios", f"{len(ordered):,} losses are too few for the {level(risk.level)} level.")
            )
            continue
        rows.append((f"{level(risk.level)} VaR", theirs.var, risk.var, math.hypot(theirs.var_se, risk.var_se)))
        rows.append((f"{level(risk.level)} ES", theirs.es, risk.es, math.hypot(theirs.es_se, risk.es_se)))
    if not rows:
        raise InputError(notices[-1].text)
    return f"our {model} model", rows


def _contributions(
    table: DataTable, columns: dict[str, str], sign: float, ours: Examiner[Any], notices: list[Notice]
) -> tuple[str, list[Row]]:
    (codes, labels), values = categories(table[columns["name"]]), sign * table.numbers(columns["contribution"])
    if (gaps := (codes < 0) | np.isnan(values)).any():
        raise InputError(f"A name or a contribution is missing {table.place(int(gaps.argmax()))}.")
    what, own = ours.contributions()
    known = {folded(name): figures for name, figures in own.items()}
    totals = dict(zip(labels, np.bincount(codes, values, len(labels)).tolist(), strict=True))
    rows: list[Row] = [(name, total, *known[folded(name)]) for name, total in totals.items() if folded(name) in known]
    if not rows:
        raise InputError(f"No name in {columns['name']} is one of ours, which are {listed(list(own))}.")
    if strangers := [name for name in totals if folded(name) not in known]:
        notices.append(warning("unknown_names", f"Not in our analysis, and so not compared: {listed(strangers)}."))
    covered, whole = sum(row[2] for row in rows), ours.headline(ours.result).value
    if abs(covered - whole) > 0.01 * abs(whole):
        text = f"Our contributions under these names add up to {number(covered)}, and our {what} is {number(whole)}"
        notices.append(warning("incomplete_contributions", f"{text}: the file leaves some out or counts some twice."))
    return f"our contributions to {what}", rows


def _chart(table: Table, tolerance: float, most: int = 25) -> Chart:
    shown = table.where(np.sort(np.argsort(-np.abs(table["difference"]), kind="stable")[:most]))
    places = np.arange(len(shown), dtype=float)
    points = [
        Points(shown["difference"][rows], places[rows], word.capitalize(), colour, 8.0, shown["figure"][rows])
        for word, colour in (("agrees", 0), ("unclear", 1), ("differs", 3))
        if (rows := shown["verdict"] == word).any()
    ]
    names = Axis(categories=tuple(shown["figure"].tolist()), range=(-0.6, len(shown) - 0.4))
    note = f"The {most} largest of {len(table):,}." if len(table) > most else ""
    return Chart(
        "Theirs against ours",
        Axis("Difference", "percent"),
        names,
        (Marker(-tolerance), Marker(tolerance), *points),
        note=note,
    )


KIND = Reconciliation()
