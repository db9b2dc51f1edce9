"""`default_times`: how defaults cluster, and what that does to bonds, nth-to-default swaps and tranches."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from core.analyses.default_times.pairs import pair_views
from core.analyses.default_times.settings import DefaultTimesSettings
from core.analyses.shared.prices import (
    MODEL,
    PARAMETER,
    SIMULATION_ERROR,
    TAU,
    PricingKind,
    PricingModels,
    curve_axis,
    curve_layers,
    described,
    estimate_figure,
    model_place,
    model_table,
    ranking_chart,
)
from core.base.charts import Axis, Chart, Layer, Marker
from core.base.errors import InputError
from core.base.formatting import listed, percent, with_error
from core.base.notices import Notice, Remedy, info, warning
from core.base.result import Column, Figure, Result, Table
from core.data.dataset import Dataset
from core.data.proposing import row_count
from core.derivatives.default_pair import default_pair
from core.derivatives.default_swaps import FEW_HITS, Spreads, Swap, fair_spreads, nth_to_default, tranche
from core.joint.fitting import check_names
from core.study.context import Context

BASIS_POINTS = 1e4
SPREAD = (
    Column("spread_bp", "Spread (bp)", "amount", "The fair premium, a year.", 2, "spread_bp_se"),
    Column("spread_bp_se", "±", "amount", SIMULATION_ERROR, 2),
)
SWAP = (
    Column("swap", "Swap", "text", hidden=True),
    Column("swap_title", "Swap", "text", "The nth-to-default swap or tranche that is priced."),
)
PROTECTION = Column("protection", "Protection", "percent", "The present value of the payouts, per unit of notional.")


class DefaultTimes(PricingKind[DefaultTimesSettings]):
    settings = DefaultTimesSettings
    typed_names = ("A", "B", "C", "D", "E")

    def featured(self, result: Result) -> list[str]:
        first = next(iter(result.parts["swaps"]))
        return ["curve:default", "curve:tranche", f"spreads:{first}", "correlations", "survival", "bond:0"]

    def is_quick(self, settings: DefaultTimesSettings, dataset: Dataset | None) -> bool:
        width = len(settings.variables) or len(dataset.variables() if dataset else ())
        steps = settings.points * (1 if settings.copula.family in ("gaussian", "student") else 4)
        work = steps + 4 * len(settings.families) + 40 * (settings.intensity == "quadratic")
        return row_count(dataset) * width <= 100_000 and settings.scenarios * width * work <= 75_000_000

    def evaluate(self, settings: DefaultTimesSettings, fitted: PricingModels, context: Context) -> Result:
        variables = fitted.variables
        intensities = settings.intensities(variables)
        check_names("pair", dict.fromkeys(settings.pair), variables)
        places = sorted(map(variables.index, settings.pair or variables[:2]))
        swaps, notices = _swaps(settings, len(variables))
        every = [*fitted.compared, *fitted.curve]
        spreads = fair_spreads(
            swaps,
            [each.copula for each in every],
            intensities,
            settings.maturity,
            settings.rate,
            settings.scenarios,
            settings.seed,
            context.progress.part(0.0, 0.7),
        )
        rows = [
            [described(each) | _spread(swap, spreads, index, place) for index, each in enumerate(every)]
            for place, swap in enumerate(swaps)
        ]
        split = len(fitted.compared)
        tables = {
            "spreads": Table.from_rows(
                "Spreads", (*SWAP, *MODEL, *SPREAD, PROTECTION), [row for each in rows for row in each[:split]]
            ),
            "curve": Table.from_rows(
                "Spread curves", (*SWAP, PARAMETER, TAU, *SPREAD), [row for each in rows for row in each[split:]]
            ),
        }
        tables["model"] = model_table(fitted)
        charts = {}
        for key, title in (("default", "nth-to-default spreads"), ("tranche", "Tranche spreads")):
            if chosen := [each[split:] for each in rows if each[0]["swap"].startswith(key)]:
                charts[f"curve:{key}"] = _curve_chart(title, fitted, chosen)
        for swap, each in zip(swaps, rows, strict=True):
            charts[f"spreads:{swap.label}"] = ranking_chart(swap.title, Axis("Spread (bp)"), each[:split], "spread_bp")
        pair = default_pair(intensities.subset(places), settings.seed, context.progress)
        progress = context.progress.part(0.7, 1.0)
        pair_tables, pair_charts = pair_views(pair, places, fitted, settings.maturity, settings.rate, progress)
        names = listed([variables[place] for place in places])
        figures = [estimate_figure(each[0]["swap_title"], *_estimate(each[0]), " bp") for each in rows[:2]]
        figures += [
            Figure(label, percent(float(pair_tables["pair"][key][0])), f"{names}, by year {settings.maturity:g}")
            for key, label in (("default_correlation", "Default correlation"), ("joint_survival", "Both survive"))
        ]
        notices = [*fitted.notices, *notices, *_notices(settings, swaps, spreads)]
        parts = fitted.parts() | {"swaps": {swap.label: swap.title for swap in swaps}}
        headline = _headline(
            settings, rows[0], [row for row, each in zip(rows[0], every, strict=True) if each.role == "family"]
        )
        return Result(headline, tuple(figures), tables | pair_tables, charts | pair_charts, tuple(notices), parts)


def _swaps(settings: DefaultTimesSettings, names: int) -> tuple[list[Swap], list[Notice]]:
    swaps = [nth_to_default(n, names, settings.recovery) for n in settings.nth if n <= names]
    notices = []
    if len(swaps) < len(settings.nth) and settings.nth != DefaultTimesSettings().nth:
        notices.append(info("swaps_left_out", f"There are {names} names, so swaps on later defaults are left out."))
    for swap in (tranche(low, high, names, settings.recovery) for low, high in pairwise(settings.tranches)):
        if swap.written_off.max() > 1e-12:
            swaps.append(swap)
        else:
            notices.append(
                info("tranche_left_out", f"{swap.title} is left out: at this recovery rate no loss can reach it.")
            )
    if not swaps:
        raise InputError("There is no swap to price. Give an nth default (nth) or tranche points (tranches).")
    return swaps, notices


def _spread(swap: Swap, spreads: Spreads, copula: int, place: int) -> dict[str, Any]:
    return {
        "swap": swap.label,
        "swap_title": swap.title,
        "spread_bp": BASIS_POINTS * spreads.spread[copula, place],
        "spread_bp_se": BASIS_POINTS * spreads.error[copula, place] if spreads.hits[copula, place] else math.nan,
        "protection": spreads.protection[copula, place],
    }


def _estimate(row: dict[str, Any]) -> tuple[float, float]:
    return row["spread_bp"], row["spread_bp_se"]


def _headline(settings: DefaultTimesSettings, rows: list[dict[str, Any]], families: list[dict[str, Any]]) -> str:
    def span(among: list[dict[str, Any]]) -> str:
        ends = (pick(among, key=lambda row: row["spread_bp"]) for pick in (min, max))
        return " to ".join(with_error(*_estimate(row))[0] for row in ends)

    start = f"{rows[0]['swap_title']}, {settings.maturity:g}-year: {with_error(*_estimate(rows[0]))[0]} bp"
    same_tau = f"{span([rows[0], *families])} across families at equal τ, and " if families else ""
    return f"{start}; {same_tau}{span(rows)} over every dependence tried"


def _notices(settings: DefaultTimesSettings, swaps: Sequence[Swap], spreads: Spreads) -> list[Notice]:
    rare = [swap.title for swap, hits in zip(swaps, spreads.hits[0], strict=True) if hits < FEW_HITS]
    text = f"{listed(rare)}: protection paid in fewer than {FEW_HITS} of the model's scenarios, so the spread is rough."
    more = [Remedy("Use ten times the scenarios", {"scenarios": 10 * settings.scenarios})][: settings.scenarios <= 2e6]
    return [warning("few_scenarios", text, *more)] if rare else []


def _curve_chart(title: str, fitted: PricingModels, swaps: Sequence[Sequence[dict[str, Any]]]) -> Chart:
    axis, x = curve_axis(fitted.curve)
    layers: list[Layer] = []
    for colour, rows in enumerate(swaps):
        values, errors = np.array([_estimate(row) for row in rows]).T
        layers += curve_layers(x, values, np.nan_to_num(errors), rows[0]["swap_title"], colour)
    return Chart(title, axis, Axis("Spread (bp)"), (*layers, Marker(model_place(fitted), "The model", colour="muted")))


KIND = DefaultTimes()
