"""The tables of an `operational` result."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.operational.dependence import FittedDependence, has_strength
from core.analyses.operational.fit import CellFit
from core.analyses.operational.settings import TOTAL, OperationalSettings
from core.base.errors import InputError
from core.base.formatting import decimals_for
from core.base.formatting import level as level_text
from core.base.progress import Progress
from core.base.result import Column, Table
from core.copulas import COPULAS
from core.operational.bank import Bank
from core.operational.cross_checks import panjer_var, simulated_var, single_loss_var
from core.operational.events import Losses, Period
from core.operational.grids import GridRisk
from core.operational.totals import Capital
from core.risk.bounds import worst_var
from core.risk.distribution import Risk

ERROR = (
    "The grid's error, or one standard error where it is simulated. It leaves out the uncertainty of the parameters."
)
CELL, LEVEL = Column("cell", "Cell", "text"), Column("level", "Level", "level")
VAR = Column(
    "var",
    "VaR",
    "amount",
    "The annual loss that is exceeded with probability 1 − level. All of it is held as capital.",
    error="var_se",
)
VAR_SE = Column("var_se", "±", "amount", ERROR)
ES = Column("es", "ES", "amount", "Expected shortfall: the mean loss in the worst 1 − level of years.", error="es_se")
ES_SE = Column("es_se", "± ES", "amount", ERROR)
_SOURCES = (
    ("answers", "the expert estimates"),
    ("rule", "a default rule, not fitted"),
    ("implied", "implied by the severity"),
    ("history", "the loss history"),
)
PARAMETERS = (
    CELL,
    Column("family", "Family", "text"),
    Column("name", "Parameter", "text"),
    Column("estimate", "Value", help="The value of the parameter, whether fitted or typed."),
    Column(
        "std_error", "Standard error", help="From the observed information; none at a limit or for what is not fitted."
    ),
    Column("source", "From", "text", "The evidence from which the value comes.", words=_SOURCES),
)


def amounts(title: str, columns: Sequence[Column], rows: list[dict[str, Any]]) -> Table:
    """All amounts get the same decimals: none, or enough for five digits of the largest and three of the smallest."""
    sizes = [
        row[key]
        for row in rows
        for key in row
        if key.split("[")[0] in ("var", "alone") and 0 < (row[key] or 0) < math.inf
    ]
    largest = max(sizes, default=0.0)
    decimals = max(decimals_for(largest, 5), decimals_for(max(min(sizes, default=0.0), 1e-9 * largest), 3), 0)
    return Table.from_rows(title, [replace(c, decimals=decimals) if c.format == "amount" else c for c in columns], rows)


def _figures(risk: Risk | GridRisk) -> dict[str, float]:
    return {key: getattr(risk, key) for key in ("level", "var", "es", "var_se", "es_se")}


def risk_table(fits: Sequence[CellFit], bank: Bank, capitals: Sequence[Capital], progress: Progress) -> Table:
    rows: list[dict[str, Any]] = []
    for capital in reversed(capitals):
        rows.append({"cell": TOTAL, "expected_loss": sum(bank.means), **_figures(capital.risk)})
        for fit, mean, risk in zip(fits, bank.means, bank.risks(capital.risk.level, progress), strict=True):
            rows.append({"cell": fit.name, "expected_loss": mean, **_figures(risk)})
    expected = Column("expected_loss", "Expected loss", "amount", "The exact mean of the annual loss.")
    return amounts("VaR and ES", (CELL, LEVEL, expected, VAR, VAR_SE, ES, ES_SE), rows)


def allocation_table(fits: Sequence[CellFit], bank: Bank, capitals: Sequence[Capital], progress: Progress) -> Table:
    rows = []
    for capital in reversed(capitals):
        level, total = capital.risk.level, capital.risk.var
        for index, (fit, alone) in enumerate(zip(fits, bank.risks(level, progress), strict=True)):
            row = {key: float(getattr(capital.shares, key)[index]) for key in ("var", "es", "var_se", "es_se")}
            share = row["var"] / total if total else None
            rows.append({"cell": fit.name, "level": level, "alone": alone.var, "share": share, **row})
    columns = (
        CELL,
        LEVEL,
        Column("alone", "Stand-alone VaR", "amount", "The VaR of the cell by itself."),
        replace(VAR, label="Allocated VaR", help="Its mean loss in years when the total equals its VaR. These add up."),
        VAR_SE,
        Column("share", "Share", "percent", "The cell's share of the total VaR.", decimals=1),
        replace(ES, label="Allocated ES", help="Its mean loss in the years that make the total's ES. They add up."),
        ES_SE,
    )
    return amounts("Euler allocation", columns, rows)


def diversification_table(bank: Bank, capitals: Sequence[Capital], progress: Progress) -> Table:
    rows = []
    for capital, part in progress.each(capitals[::-1]):
        risk = capital.risk
        added = sum(cell.var for cell in bank.risks(risk.level, part))
        low, high = (max(end, added) for end in worst_var(bank.tables(part), risk.level, part))
        effect = {"effect": 1.0 - risk.var / added, "effect_se": capital.years and risk.var_se / added} if added else {}
        rows.append({**_figures(risk), "sum": added, "worst_low": low, "worst": high, **effect})
    columns = (
        LEVEL,
        Column("sum", "Basel sum", "amount", "The sum of the cells' stand-alone VaRs, as if they were comonotone."),
        VAR,
        VAR_SE,
        Column(
            "effect",
            "Diversification",
            "percent",
            "The share of the Basel sum that is saved. It can be negative.",
            1,
            "effect_se",
        ),
        Column("effect_se", "± Diversification", "percent", ERROR, 1, hidden=True),
        Column("worst_low", "Worst case from", "amount", "The lower estimate of the rearrangement algorithm."),
        Column("worst", "to", "amount", "The largest VaR that any dependence could give."),
    )
    return amounts("Diversification", columns, rows)


def matrix_table(fits: Sequence[CellFit], risks: Sequence[GridRisk]) -> Table | None:
    """Business lines down and event types across, where the events have both."""
    rows: dict[str, dict[str, Any]] = {}
    for fit, risk in zip(fits, risks, strict=True):
        if (losses := fit.evidence.losses) and losses.line and losses.type:
            rows.setdefault(losses.line, {"line": losses.line})[f"var[{losses.type}]"] = risk.var
    keys = sorted({key for row in rows.values() for key in row} - {"line"}, key=str.casefold)
    columns = [
        Column("line", "Business line", "text"),
        *(
            Column(key, key[4:-1], "amount", "The stand-alone VaR of this event type in the row's business line.")
            for key in keys
        ),
    ]
    title = f"{level_text(risks[0].level)} stand-alone VaR of each cell"
    return amounts(title, columns, list(rows.values())) if rows else None


def _seen(losses: Losses, period: Period) -> str:
    count = np.count_nonzero(~np.isnat(losses.days)) + losses.undated
    years = "1 year" if period.years == 1 else f"{period.years:.4g} years"
    return f"{round(count, 1):,.10g} loss{'' if count == 1 else 'es'} in {years}"


def parameter_table(fits: Sequence[CellFit], joined: FittedDependence, settings: OperationalSettings) -> Table:
    rows = []

    def add(cell: str, family: str, name: str, value: float, source: str, error: float | None = None) -> None:
        rows.append(
            {"cell": cell, "family": family, "name": name, "estimate": value, "std_error": error, "source": source}
        )

    for fit in fits:
        evidence, distribution, severity = fit.evidence, fit.frequency.distribution, fit.cell.severity
        losses, period = evidence.losses, evidence.period
        answers = " and the expert estimates" * evidence.is_blended
        seen = _seen(losses, period) + answers if losses and period else ""
        for key, value in distribution.values().items():
            add(
                fit.name,
                distribution.title,
                key,
                value,
                seen if key in fit.frequency.errors else "typed",
                fit.frequency.errors.get(key),
            )
        count = 0 if evidence.amounts is None else len(evidence.amounts)
        used = f"{count:,} losses" if evidence.own.pool == "own" else f"{count:,} pooled losses"
        for key, value in severity.values().items():
            found = ("answers" if evidence.answers_alone else used + answers) if key in fit.severity.errors else "rule"
            if key != "observations":
                add(
                    fit.name,
                    severity.title,
                    key,
                    value,
                    "typed" if key in evidence.severity.values else found,
                    fit.severity.errors.get(key),
                )
        if fit.reach < 1.0:
            error = fit.reach * fit.severity.reach_error if fit.from_amounts else None
            add(fit.name, "Threshold", "unrecorded_share", 1.0 - fit.reach, "implied", error)
            add(fit.name, "Threshold", "mean_all", distribution.mean / fit.reach, "implied")
    solved = joined.links_counts and settings.count_correlation is not None
    if joined.part and (copula := joined.joining.copula):
        one = has_strength(joined.part) and not isinstance(joined.part.values.get("rho"), list)
        numbers = (copula.subset((0, 1)) if one and copula.dimension > 2 else copula).numbers(
            [fit.name for fit in fits]
        )
        for index, (name, value) in enumerate(numbers.items()):
            typed = name.split("[")[0] in settings.copula.values or (not index and "tau" in settings.copula.values)
            source = (
                "count correlation"
                if solved and not index
                else "typed"
                if typed or not copula.parameters
                else "history"
            )
            add(TOTAL, COPULAS.title(joined.part), name, value, source, joined.errors.get(name))
    elif joined.links_counts:
        source = "count correlation" if solved else "history" if settings.shocks is None else "typed"
        add(TOTAL, "Common shocks", "shocks", joined.joining.shocks, source)
    return Table.from_rows("Parameters", PARAMETERS, rows)


def cross_check_table(
    fits: Sequence[CellFit], risks: Sequence[GridRisk], settings: OperationalSettings, progress: Progress
) -> Table:
    rows = []
    for (fit, risk), part in progress.each(list(zip(fits, risks, strict=True))):
        cell, level = fit.cell, risk.level
        grid = f"{risk.points:,} points, {risk.step:.3g} apart" if risk.points else ""
        rows.append({"cell": fit.name, "method": "fft", "title": "FFT", **_figures(risk), "note": grid})
        methods: list[tuple[str, str, Callable[[], tuple[float, float]]]] = [
            ("panjer", "Panjer recursion", partial(panjer_var, cell, level, risk.var, part)),
            ("simulation", "Simulation", partial(simulated_var, cell, level, settings.scenarios, settings.seed, part)),
            ("single_loss", "Single-loss approximation", partial(single_loss_var, cell, level)),
        ]
        for key, title, method in methods:
            row: dict[str, Any] = {"cell": fit.name, "level": level, "method": key, "title": title}
            try:
                row["var"], row["var_se"] = method()
                row["gap"] = row["var"] / risk.var - 1.0 if risk.var else None
            except InputError as reason:
                row["note"] = str(reason)
            rows.append(row)
    columns = (
        CELL,
        replace(LEVEL, hidden=True),
        Column("method", "Method", "text", hidden=True),
        Column("title", "Method", "text"),
        VAR,
        VAR_SE,
        Column(
            "gap",
            "Against FFT",
            "percent",
            "The relative difference from the VaR by the fast Fourier transform, which is the one reported.",
            decimals=3,
        ),
        Column("note", "Note", "text"),
    )
    return amounts(f"Cross-checks at {level_text(risks[0].level)}", columns, rows)
