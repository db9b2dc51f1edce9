"""The tables of the total and its allocation."""

import math
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.firm_capital.evaluate import Evaluation
from core.analyses.firm_capital.fit import AlignedRisk
from core.base.formatting import level as level_text
from core.base.formatting import number
from core.base.result import Column, Table
from core.firm.totals import chance_of_losing

ERROR = "One standard error, of this simulation and of the sources' own. It leaves out the uncertainty of the models."
_ALONE = "The figure that this risk would have if the firm ran no other."
MODEL = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Method", "text", "How the risks are added up."),
)
LEVEL, RISK = Column("level", "Level", "level", "The confidence level."), Column("risk", "Risk", "text")
EXPECTED = Column(
    "expected_loss", "Expected loss", "amount", "The mean loss in a year. A gain is negative.", floor=1e-4
)


def _with_error(key: str, label: str, help: str, hidden: bool = False) -> tuple[Column, Column]:
    return Column(key, label, "amount", help, error=f"{key}_se"), Column(
        f"{key}_se", "±", "amount", ERROR, hidden=hidden
    )


_RISK = (
    *MODEL,
    LEVEL,
    *_with_error("capital", "Capital", "Economic capital is the unexpected loss: the VaR less the expected loss."),
    Column(
        "diversification",
        "Diversification",
        "percent",
        "The share of the simple sum's capital that is saved.",
        1,
        "diversification_se",
    ),
    Column("diversification_se", "±", "percent", ERROR, 1, hidden=True),
    *_with_error("var", "VaR", "The loss in a year that is exceeded with probability 1 − level."),
    *_with_error("es", "ES", "Expected shortfall: the mean loss in the years beyond the VaR."),
    EXPECTED,
)
_ALLOCATION = (
    *MODEL,
    LEVEL,
    RISK,
    Column("stand_alone_capital", "Stand-alone capital", "amount", _ALONE, error="stand_alone_se"),
    *_with_error("capital", "Allocated capital", "Its contribution to VaR less its expected loss. These add up."),
    Column("share", "Share", "percent", "The risk's share of the firm's capital.", 1, "share_se"),
    Column("share_se", "±", "percent", ERROR, 1, hidden=True),
    *_with_error("var", "Contribution to VaR", "Its mean loss in the years in which the firm loses its VaR."),
    *_with_error("es", "Contribution to ES", "Its mean loss in the years beyond the firm's VaR."),
    Column("stand_alone_var", "Stand-alone VaR", "amount", _ALONE, error="stand_alone_se"),
    Column("stand_alone_se", "±", "amount", ERROR, hidden=True),
    Column("stand_alone_es", "Stand-alone ES", "amount", _ALONE, error="stand_alone_se"),
    replace(EXPECTED, hidden=True),
)
_BOUNDS = (
    LEVEL,
    Column("best", "Best VaR", "amount", "The least VaR that any dependence between the risks could give.", floor=2e-3),
    Column("worst", "Worst VaR", "amount", "The largest VaR that any dependence between the risks could give."),
)
_SOURCES = (
    RISK,
    Column("source", "Source", "text", "Where its loss distribution comes from."),
    Column("horizon", "Horizon", "text", "The period that the source's losses cover."),
    Column(
        "alignment",
        "Scaled to a year by",
        "text",
        "How the source's horizon becomes a year: a sum of independent periods, a factor, or both.",
    ),
    Column("currency", "Currency", "text", "The currency of the source's losses."),
    Column("rate", "Rate", help="What one unit of that currency is worth in the total's.", digits=6),
    *_with_error("capital", "Stand-alone capital", "Its own VaR for a year, less its expected loss."),
    EXPECTED,
)
_BAD_YEARS = (
    RISK,
    Column(
        "median", "Typical loss", "amount", "Its median loss in the years beyond the firm's VaR.", digits=3, floor=0.02
    ),
    Column("low", "One in ten is below", "amount", "Its 10% point in those years.", digits=3, floor=0.02),
    Column("high", "One in ten is above", "amount", "Its 90% point in those years.", digits=3, floor=0.02),
    Column(
        "years",
        "Stand-alone return period (years)",
        help="How rare the typical loss is for this risk by itself.",
        digits=2,
        most=1e6,
        floor=0.02,
    ),
    Column(
        "largest",
        "Is the largest loss in",
        "percent",
        "The share of those years in which it loses most.",
        0,
        floor=0.01,
    ),
)
_CHANCE = "The chance that a year's loss, less the expected loss, is larger than this."
_HEADROOM = (
    Column("own_funds", "Own funds", "amount", "The capital that the firm has."),
    *_with_error("capital", "Capital", "The economic capital that it needs.", hidden=True),
    Column("headroom", "Headroom", "amount", "Own funds less economic capital.", error="capital_se"),
    Column("use", "Own funds used", "percent", "Economic capital over own funds.", 0, floor=1e-3),
    Column("headroom_chance", "Chance of losing the headroom", "percent", _CHANCE, error="headroom_chance_se"),
    Column("headroom_chance_se", "±", "percent", ERROR, hidden=True),
    Column("ruin_chance", "Chance of losing all own funds", "percent", _CHANCE, error="ruin_chance_se"),
    Column("ruin_chance_se", "±", "percent", ERROR, hidden=True),
)


def _less(figure: Any, mean: float) -> Any:
    return figure - mean if math.isfinite(mean) else None


def risk_table(run: Evaluation) -> Table:
    rows, expected = [], run.firm.expected_loss
    for place in reversed(range(len(run.bounds))):
        added = _less(run.models[-1].capitals[place].risk.var, expected)
        for model in run.models:
            own = model.capitals[place]
            row = {"model": model.key, "title": model.title, "expected_loss": expected, **vars(own.risk)}
            row |= {"capital": _less(own.risk.var, expected), "capital_se": own.capital_se if run.has_mean else None}
            if added and added > 0:
                row |= {
                    "diversification": 1.0 - row["capital"] / added,
                    "diversification_se": own.simulation_se / added,
                }
            rows.append(row)
    return Table.from_rows(run.firm.label("Capital by method"), _RISK, rows)


def allocation_table(run: Evaluation) -> Table:
    rows = []
    for place, level in reversed(list(enumerate(run.settings.ordered_levels))):
        alone = [curve.risk(level) for curve in run.firm.curves]
        for model in run.models:
            own = model.capitals[place]
            whole = _less(own.risk.var, run.firm.expected_loss)
            for at, (risk, itself) in enumerate(zip(run.firm.risks, alone, strict=True)):
                row: dict[str, Any] = {key: float(values[at]) for key, values in vars(own.shares).items()}
                mean = risk.curve.mean
                row |= {"model": model.key, "title": model.title, "level": level, "risk": risk.name}
                row |= {"expected_loss": mean, "capital": _less(row["var"], mean), "capital_se": own.share_se[at]}
                row |= {"stand_alone_var": itself.var, "stand_alone_es": itself.es, "stand_alone_se": itself.var_se}
                row["stand_alone_capital"] = _less(itself.var, mean)
                rows.append(
                    row
                    | ({"share": row["capital"] / whole, "share_se": row["capital_se"] / abs(whole)} if whole else {})
                )
    return Table.from_rows(run.firm.label("Euler allocation to the risks"), _ALLOCATION, rows)


def bounds_table(run: Evaluation) -> Table:
    pairs = zip(run.settings.ordered_levels, run.bounds, strict=True)
    rows = [{"level": level, "best": best, "worst": worst} for level, (best, worst) in pairs]
    return Table.from_rows(run.firm.label("VaR under any dependence"), _BOUNDS, rows[::-1])


def _alignment(risk: AlignedRisk) -> str:
    periods, scale = risk.settings.periods or 1, risk.settings.scale
    steps = [f"adding {periods:,} periods"] * (periods > 1) + ([f"× {number(scale)}"] if scale else [])
    return ", ".join(steps) or "no scaling"


def capital_error(risk: AlignedRisk, level: float) -> float:
    return float((risk.curve.risk_errors(level)[0] - risk.curve.expected_errors).std())


def sources_table(run: Evaluation) -> Table:
    rows = [
        {
            "risk": risk.name,
            "source": risk.source.title,
            "horizon": risk.source.horizon,
            "alignment": _alignment(risk),
            "currency": risk.currency,
            "rate": None if risk.currency == run.firm.currency else risk.rate,
            "capital": _less(risk.curve.risk(run.level).var, risk.curve.mean),
            "capital_se": capital_error(risk, run.level),
            "expected_loss": risk.curve.mean,
        }
        for risk in run.firm.risks
    ]
    title = run.firm.label(f"Each risk for one year at {level_text(run.level)},").rstrip(",")
    return Table.from_rows(title, _SOURCES, rows).compact()


def bad_years_table(run: Evaluation) -> dict[str, Table]:
    found = run.main.total and run.main.total.bad_years
    if not found:
        return {}
    low, median, high = found.quantiles.T
    chances = np.array([curve.chance_of(x) for curve, x in zip(run.firm.curves, median, strict=True)])
    values = {"risk": run.firm.names, "median": median, "low": low, "high": high, "largest": found.largest}
    title = run.firm.label(f"A year beyond the {level_text(run.level)} VaR,").rstrip(",")
    return {"bad_years": Table.of(title, _BAD_YEARS, values | {"years": 1.0 / chances})}


def headroom_table(run: Evaluation) -> dict[str, Table]:
    funds = run.settings.own_funds
    if funds is None or not run.has_mean or run.main.total is None:
        return {}
    room = funds - run.capital
    row = {"own_funds": funds, "capital": run.capital, "capital_se": run.main.capitals[-1].capital_se, "headroom": room}
    row |= {"use": run.capital / funds} if funds else {}
    for key, amount in (("headroom_chance", room), ("ruin_chance", funds)):
        if amount > 0:
            row[key], row[f"{key}_se"] = chance_of_losing(
                run.main.total, run.firm.expected_loss, funds, key == "headroom_chance"
            )
    return {"headroom": Table.from_rows(run.firm.label("Own funds and headroom"), _HEADROOM, [row])}


def correlation_table(run: Evaluation) -> dict[str, Table]:
    if (matrix := run.dependence.correlation) is None:
        return {}
    names = run.firm.names
    columns = [
        Column(f"rho[{name}]", name, help="The correlation between this risk and that of the row.", decimals=2)
        for name in names
    ]
    values = {column.key: own for column, own in zip(columns, matrix, strict=True)}
    return {"correlations": Table.of("Correlations between the risks", (RISK, *columns), {"risk": names} | values)}
