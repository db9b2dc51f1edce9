"""Capital by business line: each risk's Euler share, split by its source's contributions to ES."""

import math
from collections.abc import Mapping
from typing import Any

from core.analyses.firm_capital.evaluate import Evaluation
from core.analyses.firm_capital.fit import AlignedRisk
from core.analyses.firm_capital.settings import REST
from core.analyses.firm_capital.tables import ERROR, RISK
from core.base.formatting import level as level_text
from core.base.formatting import listed
from core.base.notices import Notice, Remedy, info, warning
from core.base.result import Column, Table
from core.books.paths import SEPARATOR, TOTAL

UNASSIGNED, WHOLE = "Unassigned", "(the whole risk)"
_LINE = Column("line", "Business line", "text")
_CAPITAL = Column(
    "capital", "Capital", "amount", "Its part of the firm's economic capital. These add up.", error="capital_se"
)
_ERROR = Column("capital_se", "±", "amount", ERROR, hidden=True)
_PARTS = (
    RISK,
    Column("part", "Desk, loan group or cell", "text", "The part of the risk that is mapped to a business line."),
    _LINE,
    Column("share", "Share of the risk", "percent", "Its share of the source's ES.", 1),
    Column("level", "At the level", "level", "The source's level that is nearest to the firm's."),
    _CAPITAL,
    _ERROR,
)
_RETURNS = (
    Column("share", "Share", "percent", "The line's share of the firm's capital.", 1, floor=2e-3),
    Column("income", "Income", "amount", "The line's income in a year, after costs and expected losses."),
    Column("return_on_capital", "Return on capital", "percent", "Income over allocated capital.", 1, floor=2e-3),
)


def line_of(part: str, mapping: Mapping[str, str]) -> str:
    """A desk or cell that is not mapped takes the line of the nearest above it, and at last that of the whole risk."""
    names = part.split(SEPARATOR)
    keys = (*(SEPARATOR.join(names[:depth]) for depth in range(len(names), 0, -1)), REST)
    return next((mapping[key].strip() for key in keys if mapping.get(key, "").strip()), UNASSIGNED)


def split_level(risk: AlignedRisk, level: float) -> float | None:
    """The source's level nearest to the firm's."""
    return min(risk.source.parts, key=lambda own: abs(math.log((1.0 - own) / (1.0 - level))), default=None)


def shares_of(risk: AlignedRisk, level: float) -> dict[str, float]:
    """A risk whose ES cannot be split is one part."""
    parts = risk.source.parts.get(split_level(risk, level) or 0.0, {})
    whole = sum(parts.values())
    return {name or TOTAL: es / whole for name, es in parts.items()} if 0 < whole < math.inf else {WHOLE: 1.0}


def line_tables(run: Evaluation) -> tuple[dict[str, Table], list[Notice]]:
    if not run.has_mean:
        return {}, []
    settings, shares, rows = run.settings, run.main.capitals[-1].shares, list[dict[str, Any]]()
    errors = run.main.capitals[-1].share_se
    spelt: dict[str, str] = {line.strip().casefold(): line for line in settings.income}
    for at, risk in enumerate(run.firm.risks):
        capital, mapping = float(shares.var[at]) - risk.curve.mean, settings.lines.get(risk.name, {})
        rows += [
            {
                "risk": risk.name,
                "part": part,
                "line": line_of(part, mapping),
                "share": share,
                "level": split_level(risk, run.level),
            }
            | {"capital": share * capital, "capital_se": abs(share) * float(errors[at])}
            for part, share in shares_of(risk, run.level).items()
        ]
    for row in rows:  # letter case makes no new line
        row["line"] = spelt.setdefault(row["line"].casefold(), row["line"])
    tables = {"parts": Table.from_rows(run.firm.label("Capital by desk, loan group and cell"), _PARTS, rows)}
    if any(settings.lines.values()):
        tables["lines"] = _by_line(run, rows)
    return tables, _notices(run, rows)


def _by_line(run: Evaluation, parts: list[dict[str, Any]]) -> Table:
    names, income, lines = run.firm.names, run.settings.income, dict[str | None, dict[str, Any]]()
    for part in parts:
        for line in (part["line"], None):
            row = lines.setdefault(line, {"line": line or TOTAL, "capital": 0.0, "errors": dict.fromkeys(names, 0.0)})
            key = f"capital[{part['risk']}]"
            row[key], row["capital"] = row.get(key, 0.0) + part["capital"], row["capital"] + part["capital"]
            row["errors"][part["risk"]] += part["capital_se"]
    total = lines.pop(None)
    rows = [*sorted(lines.values(), key=lambda row: (row["line"] == UNASSIGNED, -row["capital"])), total]
    for row in rows:
        row["capital_se"] = run.main.capitals[-1].capital_se if row is total else math.hypot(*row["errors"].values())
        row["share"] = row["capital"] / total["capital"] if total["capital"] else None
        known = [income[line] for line in lines if line in income and (row is total or line == row["line"])]
        row["income"] = sum(known) if known else None
        row["return_on_capital"] = (
            row["income"] / row["capital"]
            if len(known) >= (len(lines) if row is total else 1) and row["capital"] > 0
            else None
        )
    by_risk = (
        Column(f"capital[{name}]", name, "amount", f"The line's part of {name}.", error="capital_se") for name in names
    )
    title = run.firm.label(f"Capital by business line and risk at {level_text(run.level)},").rstrip(",")
    return Table.from_rows(title, (_LINE, *by_risk, _CAPITAL, _ERROR, *_RETURNS), rows).compact()


def _notices(run: Evaluation, parts: list[dict[str, Any]]) -> list[Notice]:
    settings, notices, kept, lost = run.settings, [], dict[str, dict[str, str]](), []
    for risk, mapping in settings.lines.items():
        own = [part["part"] for part in parts if part["risk"] == risk]
        for key, line in mapping.items():
            if own and (key == REST or any(f"{name}{SEPARATOR}".startswith(key + SEPARATOR) for name in own)):
                kept.setdefault(risk, {})[key] = line
            else:
                lost.append(risk if key == REST else f"{key} ({risk})")
    if lost:
        text = f"A business line is given for {listed(lost)}, which the sources do not have or cannot split by ES."
        notices.append(warning("unknown_part", text, Remedy("Remove it", {"lines": kept})))
    used = {part["line"] for part in parts}
    if idle := [line for line in settings.income if line not in used]:
        income = {line: amount for line, amount in settings.income.items() if line in used}
        text = f"Income is given for {listed(idle)}, to which nothing is mapped."
        notices.append(warning("unknown_line", text, Remedy("Remove it", {"income": income})))
    for own_risk in (each for each in run.firm.risks if each.name in kept and not each.settings.periods):
        at = split_level(own_risk, run.level)
        if at and len(own_risk.source.parts[at]) > 1 and not 0.3 < (1.0 - at) / (1.0 - run.level) < 3.5:
            text = f"{own_risk.name} is split among the lines by its ES at {level_text(at)}."
            notices.append(warning("distant_level", f"{text} Add {level_text(run.level)} to the levels of its page."))
    loose = [part["risk"] if part["part"] == WHOLE else part["part"] for part in parts if part["line"] == UNASSIGNED]
    if kept and loose:
        notices.append(info("unassigned", f"No business line is given for {listed(loose)}."))
    return notices
