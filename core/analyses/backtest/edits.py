"""Edits that touch several settings of a `backtest` analysis."""

import re
from typing import Any

from core.analyses.backtest.settings import BacktestSettings
from core.analyses.shared.holdings import Holdings, Portfolio
from core.base.settings import fields
from core.data.dataset import Dataset
from core.data.proposing import row_count
from core.market.windows import Estimation

_SHORTFALL = re.compile(r"[ct]var|shortfall|(?<![a-z])es(?![a-z])", re.IGNORECASE)
_STRESSED = re.compile(r"stress|(?<![a-z])s[-_ ]?var", re.IGNORECASE)


def forecast_columns(names: tuple[str, ...]) -> tuple[list[str], list[str], list[str]]:
    """Those named like P&L, like VaR and like ES."""
    es = [each for each in names if _SHORTFALL.search(each)]
    var = [each for each in names if "var" in each.lower() and each not in es]
    # A stressed VaR is no forecast of the next day's loss.
    var = [each for each in var if not _STRESSED.search(each)] or var
    return [each for each in names if any(word in each.lower() for word in ("pnl", "p&l", "p/l", "profit"))], var, es


def attribution_columns(names: tuple[str, ...]) -> dict[str, str]:
    """Those named like the two sides of the P&L attribution test, if both are there."""
    patterns = {"hypothetical": r"hypo|\bhpl\b", "risk_theoretical": r"theoretical|\brtpl\b"}
    found = {key: [n for n in names if re.search(each, n.lower().replace("_", " "))] for key, each in patterns.items()}
    return {key: own[0] for key, own in found.items()} if all(found.values()) else {}


def looks_like_forecasts(dataset: Dataset) -> bool:
    return all(forecast_columns(dataset.variables())[:2]) or bool(attribution_columns(dataset.variables()))


def following(risk: Holdings, portfolio: Portfolio, dataset: Dataset | None) -> BacktestSettings:
    """A backtest of the models and the window of a risk analysis, for one of its portfolios."""
    shared = {key: getattr(risk, key) for key in fields(Holdings) if key != "scenarios"}
    shared |= {"positions": portfolio.positions, "gamma": portfolio.gamma, **proposed_spans(dataset)}
    shared |= {"detail": None, "references": True} if risk.detail in ("gev", "gpd") else {}
    if risk.estimation.rows:
        shared |= {"estimation": Estimation(), "window": max(risk.estimation.rows, 50)}
    return BacktestSettings(**shared, expanding=not (risk.estimation.rows or risk.estimation.is_fixed))


def proposed_spans(dataset: Dataset | None) -> dict[str, Any]:
    rows = row_count(dataset)
    return {
        "window": min(max(rows // 100 * 50, 50), 1000 if rows > 3000 else 500),
        "days": 1000 if rows > 2500 else None,
    }
