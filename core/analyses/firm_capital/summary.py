"""The headline and the leading figures of the firm's capital."""

import math
from collections.abc import Mapping

from core.analyses.firm_capital.charts import top_rows
from core.analyses.firm_capital.settings import SUM
from core.base.formatting import level, percent, short_amount
from core.base.result import Figure, Table
from core.study.key_figures import first_row


def one_in(chance: float, error: float) -> str:
    if chance < 1e-7 or error > 0.5 * chance:
        return "too rarely to estimate"
    return f"in {percent(chance, 2)} of years" if chance > 0.1 else f"1 year in {float(f'{1 / chance:.2g}'):,.0f}"


def summarised(found: Mapping[str, Table], currency: str, shift: float) -> tuple[str, tuple[Figure, ...]]:
    rows = top_rows(found["risk"])
    own = first_row(rows)
    at, key = level(own["level"]), "capital" if math.isfinite(own["capital"]) else "var"
    name = "Economic capital" if key == "capital" else "VaR"
    moved = f", with dependence shifted by {shift:+.0%}".replace("-", "−") * bool(shift)
    headline = f"{name} at {at} for one year is {f'{currency} {short_amount(own[key])}'.strip()}{moved}"
    error = f"± {short_amount(own[f'{key}_se'], 2)} · " * (own[f"{key}_se"] > 0)
    figures = [Figure(name, short_amount(own[key]), f"{error}{own['title']}")]
    if "headroom" in found:
        funds = first_row(found["headroom"])
        lost, used = (one_in(funds[f"{each}_chance"], funds[f"{each}_chance_se"]) for each in ("ruin", "headroom"))
        figures.append(
            Figure("Own funds", short_amount(funds["own_funds"]), f"exceeded {lost}" * (funds["own_funds"] > 0))
        )
        figures.append(
            Figure(
                "Headroom",
                short_amount(funds["headroom"]),
                f"exceeded {used}" if funds["headroom"] > 0 else "a shortfall",
            )
        )
    if math.isfinite(own["diversification"]):
        added = short_amount(float(rows["capital"][rows["model"] == SUM][0]))
        figures.append(Figure("Diversification", percent(own["diversification"], 2), f"from a sum of {added}"))
    figures.append(Figure(f"{at} ES", short_amount(own["es"]), "mean loss beyond the VaR"))
    figures.append(Figure("Expected loss", short_amount(own["expected_loss"]), "not part of the capital"))
    return headline, tuple(figures)
