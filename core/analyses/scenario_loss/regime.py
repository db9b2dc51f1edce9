"""VaR and ES before and after a change of regime, and after each part of it alone."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from core.analyses.scenario_loss.settings import Regime
from core.analyses.scenario_loss.tables import horizon_text
from core.analyses.shared.book_models import BookModels
from core.base.arrays import Array
from core.base.cache import Work
from core.base.charts import Axis, Bars, Chart
from core.base.formatting import level as level_text
from core.base.formatting import short_amount
from core.base.result import Column, Table
from core.copulas import COPULAS
from core.joint.fitting import check_names
from core.risk.distribution import SIMULATION_ERROR, Risk
from core.scenarios.model import MoveModel
from core.scenarios.regimes import scaled, with_more_dependence
from core.scenarios.sampling import Sampler, losses_of

_AT_MOST = "At most this much simulation error."
_COLUMNS = (
    Column("regime", "Key", "text", hidden=True),
    Column("title", "Regime", "text", "The change that is made to the model."),
    Column("level", "Level", "level"),
    Column("var", "VaR", "amount", error="var_se"),
    Column("var_se", "±", "amount", SIMULATION_ERROR),
    Column(
        "var_change",
        "VaR change",
        "percent",
        "The change in VaR from the unchanged model.",
        decimals=0,
        error="var_change_se",
    ),
    Column("var_change_se", "±", "percent", _AT_MOST, hidden=True),
    Column("es", "ES", "amount", error="es_se"),
    Column("es_se", "±", "amount", SIMULATION_ERROR),
    Column(
        "es_change",
        "ES change",
        "percent",
        "The change in ES from the unchanged model.",
        decimals=0,
        error="es_change_se",
    ),
    Column("es_change_se", "±", "percent", _AT_MOST, hidden=True),
)


def _steps(regime: Regime) -> dict[str, tuple[str, Regime]]:
    plain, parts = Regime(horizon=regime.horizon), {}
    if regime.volatility != 1 or regime.volatilities:
        title = "Volatilities scaled" if regime.volatilities else f"Volatilities × {regime.volatility:g}"
        parts["volatility"] = title, Regime(regime.volatility, regime.volatilities, horizon=regime.horizon)
    if regime.dependence:
        title = f"Dependence +{level_text(regime.dependence)}"
        parts["dependence"] = title, Regime(dependence=regime.dependence, horizon=regime.horizon)
    if regime.copula:
        parts["copula"] = f"{COPULAS.title(regime.copula)} copula", Regime(copula=regime.copula, horizon=regime.horizon)
    after = next(iter(parts.values()))[0] if len(parts) == 1 else "All together"
    return {
        "before": ("Before", plain),
        **(parts if len(parts) > 1 else {}),
        **({"after": (after, regime)} if parts else {}),
    }


def _risks(
    regime: Regime, levels: tuple[float, ...], models: BookModels, count: int, seed: int, work: Work
) -> list[Risk]:
    own = replace(models, copula=regime.copula) if regime.copula else models

    def simulate() -> list[Risk]:
        model, rest = own.moves(regime.horizon, work.part(0.0, 0.3)), work.progress.part(0.3, 1.0)
        if regime.dependence:
            model = MoveModel(with_more_dependence(model.copula, regime.dependence), model.margins, model.simple, rest)
        multiples = np.array([regime.volatilities.get(name, regime.volatility) for name in models.factors])
        losses = losses_of(models.book.valued, model)

        def stressed(moves: Array) -> Array:
            return losses(scaled(model, moves, multiples))

        sample = Sampler.of(model, stressed).aimed(levels, rest.part(0.0, 0.2)).sample(count, seed, rest.part(0.2, 1.0))
        return [sample.risk(level) for level in levels]

    return work.remember(("regime", regime, levels, count, seed, own.key, *models.book.valued.key), simulate)


def regime_table(
    regime: Regime, levels: tuple[float, ...], models: BookModels, count: int, seed: int, work: Work
) -> Table:
    check_names("volatilities", regime.volatilities, models.factors)
    rows: list[dict[str, Any]] = []
    for (key, (title, own)), progress in work.progress.each(list(_steps(regime).items())):
        for place, risk in enumerate(_risks(own, levels, models, count, seed, replace(work, progress=progress))):
            rows.append({"regime": key, "title": title, **asdict(risk)})
            for figure in ("var", "es") if key != "before" else ():
                before = rows[place][figure]
                if before > 0:
                    ratio, errors = rows[-1][figure] / before, (rows[-1][f"{figure}_se"], rows[place][f"{figure}_se"])
                    rows[-1][f"{figure}_change"] = ratio - 1.0
                    rows[-1][f"{figure}_change_se"] = np.hypot(errors[0], ratio * errors[1]) / before
    rows.sort(key=lambda row: row["level"])
    return Table.from_rows(f"VaR and ES over {horizon_text(regime.horizon, models.per_row)}", _COLUMNS, rows)


def regime_chart(table: Table, currency: str) -> Chart:
    level = float(table["level"].max())
    own = table.where(table["level"] == level)
    places, layers = np.arange(float(len(own))), list[Any]()
    for key, name, left, colour in (("var", "VaR", -0.38, 0), ("es", "ES", 0.02, 1)):
        texts = tuple(map(short_amount, own[key].tolist()))
        layers.append(Bars(places + left, places + left + 0.36, own[key], name, colour, texts=texts))
    axes = Axis(categories=tuple(own["title"].tolist())), Axis(f"Loss ({currency})" if currency else "Loss")
    return Chart(f"{level_text(level)} {table.title}", *axes, tuple(layers))
