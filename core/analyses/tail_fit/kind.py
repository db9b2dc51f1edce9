"""`tail_fit`: the far tail of each variable on its own, by block maxima or over a threshold."""

import math
from functools import partial

import numpy as np

from core.analyses.shared.tails import (
    SIGNS,
    Periods,
    block_notices,
    risk_scale_table,
)
from core.analyses.tail_fit.charts import (
    PLOTTED_YEARS,
    density_chart,
    qq_chart,
    return_level_chart,
    return_level_layers,
    threshold_charts,
)
from core.analyses.tail_fit.settings import TailFitSettings
from core.analyses.tail_fit.tables import Fitted, fit_table, headline, key_figure, parameter_table, risk_table
from core.analyses.tail_fit.worst import worst_moves
from core.base.arrays import Array
from core.base.charts import Chart, Layer
from core.base.errors import InputError, located
from core.base.formatting import counted, level
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.parts import Part
from core.base.result import Result
from core.data.dataset import Dataset
from core.data.proposing import first_variables, row_count
from core.data.sample import take_sample
from core.extremes import periods
from core.extremes.profile import return_level_intervals
from core.extremes.tails import BlockTail, Tail, fit_exceedances, fit_maxima, stability, threshold_at
from core.extremes.units import Unit, units_of
from core.fitting.margin_fit import fit_margin
from core.joint.fitting import check_names
from core.study.context import Context
from core.study.kind import Kind

USUAL_SHARE = 0.05
USUAL_SPAN = 250
SURPRISE = 0.001


class TailFit(Kind[TailFitSettings, Fitted]):
    settings = TailFitSettings
    fit_share = 0.3

    def propose(self, name: str | None, dataset: Dataset | None) -> TailFitSettings:
        return self.with_data(TailFitSettings(span=USUAL_SPAN), name, dataset)

    def with_data(self, settings: TailFitSettings, name: str | None, dataset: Dataset | None) -> TailFitSettings:
        variables = first_variables(dataset, 2, settings.variables)
        amounts = dataset is not None and all(
            dataset.recipe.transform_of(each) == "none" and not (file.table[each].values < 0).any()
            for each in variables
            for file in dataset.files
            if each in file.table
        )
        side = "upper" if amounts else "lower"
        return settings.changed(data=name, variables=variables, side=side, threshold=None, thresholds={}, units={})

    def featured(self, result: Result) -> list[str]:
        return [key for kind in ("levels:", "qq:", "mean_excess:") for key in result.charts if key.startswith(kind)][:6]

    def is_quick(self, settings: TailFitSettings, dataset: Dataset | None) -> bool:
        return 0 < len(settings.variables) <= 10 and row_count(dataset) * len(settings.variables) <= 200_000

    def fit(self, settings: TailFitSettings, context: Context) -> Fitted:
        sample = take_sample(context.dataset(settings.data), settings.variables)
        sample.require_variation()
        check_names("thresholds", settings.thresholds, sample.variables)
        per_year, notices = periods.rows_per_year(sample, settings.days_per_year), list(sample.notices)
        notices += periods.year_notices(context.dataset(settings.data).table, settings.days_per_year)
        blocks = None if settings.block is None else periods.cut_blocks(sample, settings.block)
        rate = 0.0 if settings.block is None else periods.blocks_per_year(settings.block, per_year, blocks)
        if sample.dates is not None and settings.days_per_year is None and (undated := np.isnat(sample.dates).sum()):
            text = f"No date is given for {counted(int(undated), 'row')}."
            notices.append(info("undated_rows", f"{text} They are taken to fall in the time that the others cover."))
        if blocks:
            notices += block_notices(blocks, sample, [SIGNS[settings.side]])

        def one(name: str, side: str, x: Array, threshold: float) -> Tail:
            words = f"the {'falls' if side == 'lower' else 'rises'} of {name}"

            def compute() -> Tail:
                if blocks is None or settings.block is None:
                    return fit_exceedances(x, threshold, settings.decluster, per_year, words, context.progress)
                return fit_maxima(blocks.maxima(x), rate, blocks.rows / len(blocks), words, context.progress)

            edges = blocks.edges if blocks else None
            return context.remember(("tail", words, x, threshold, settings.decluster, per_year, rate, edges), compute)

        tails: dict[tuple[str, str], Tail] = {}
        side, other = settings.side, "upper" if settings.side == "lower" else "lower"
        for (name, values), _ in context.progress.each(list(zip(sample.variables, sample.values.T, strict=True))):
            x = SIGNS[side] * values
            if x.max() <= 0:
                text = f"{name} never goes {'below' if side == 'lower' else 'above'} 0, so it has no {side} tail."
                raise Refusal(text, Remedy(f"Fit the {other} side", {"side": other}))
            typed = settings.thresholds.get(name, settings.threshold)
            threshold = threshold_at(x, USUAL_SHARE) if typed is None else typed
            with located(name):
                tails[name, side] = one(name, side, x, threshold)
            if x.min() < 0:
                try:
                    tails[name, other] = one(name, other, -x, threshold_at(-x, float(np.mean(x > threshold))))
                except InputError as error:
                    notices.append(
                        info("side_left_out", f"The {other} side of {name} is left out of the risk scales. {error}")
                    )
        notices += [notice for tail in tails.values() for notice in tail.fit.notices]
        return Fitted(sample, per_year, tails, tuple(notices))

    def evaluate(self, settings: TailFitSettings, fitted: Fitted, context: Context) -> Result:
        sample, side = fitted.sample, settings.side
        check_names("units", settings.units, sample.variables)
        units = dict(zip(sample.variables, units_of(sample.variables, sample.transforms, settings.units), strict=True))
        years = np.array(sorted(set(settings.years)))
        plotted, confidence = np.union1d(years, PLOTTED_YEARS), settings.interval_level
        scales: list[Periods] = []
        charts: dict[str, Chart] = {}
        curves: dict[str, list[Layer]] = {}
        for ((name, each), tail), progress in context.progress.each(list(fitted.tails.items())):
            low, high = context.remember(
                ("profile", type(tail).__name__, tail.peaks, tail.threshold, tail.per_year, plotted, confidence),
                partial(return_level_intervals, tail, plotted, confidence, progress),
            )
            at = np.searchsorted(plotted, years)
            scales.append(Periods(name, each, units[name], tail.return_level(years), low[at], high[at]))
            curves.setdefault(name, []).extend(return_level_layers(each, tail, plotted, low, high, confidence))
            charts[f"levels:{name}"] = return_level_chart(name, units[name], curves[name])
            if each == side:
                x = SIGNS[side] * sample.values[:, sample.variables.index(name)]
                charts |= _diagnostics(name, x, tail, units[name], settings, context)
        chosen = {name: fitted.tails[name, side] for name in sample.variables}
        figures = tuple(key_figure(scale, years, confidence) for scale in scales if scale.side == side)
        orders = {}
        if settings.span:
            orders["order_statistics"], drawn = worst_moves(chosen, units, sample, settings, settings.span)
            charts |= drawn
        return Result(
            headline(settings, fitted, years[-1]),
            figures,
            {
                "risk_scales": risk_scale_table(scales, years, f"{level(confidence)} profile-likelihood interval"),
                "risk": risk_table(chosen, units, settings),
                "parameters": parameter_table(chosen),
                "fits": fit_table(fitted),
                **orders,
            },
            charts,
            (*fitted.notices, *_notices(chosen, settings, len(sample) / fitted.per_year)),
            {
                "margins": {name: tail.fit.margin.whole() for name, tail in chosen.items()},
                "units": {name: unit.key for name, unit in units.items()},
                "days_per_year": fitted.per_year,
            },
        )


def _diagnostics(
    name: str, x: Array, tail: Tail, unit: Unit, settings: TailFitSettings, context: Context
) -> dict[str, Chart]:
    charts = {f"qq:{name}": qq_chart(name, settings.side, unit, tail)}
    rivals = {}
    if isinstance(tail, BlockTail):
        rivals = context.remember(
            ("rivals", x),
            lambda: {
                title: fit_margin(Part(family), x, name, context.progress).margin
                for title, family in (("Gaussian returns", "normal"), ("Student returns", "student"))
            },
        )
    else:
        run = settings.decluster
        curves = context.remember(("stability", x, run), lambda: stability(x, run, context.progress.part(0, 0)))
        charts |= {
            f"{key}:{name}": each
            for key, each in threshold_charts(name, settings.side, unit, curves, tail, settings.interval_level).items()
        }
    return {**charts, f"density:{name}": density_chart(name, settings.side, unit, tail, rivals)}


def _notices(tails: dict[str, Tail], settings: TailFitSettings, record: float) -> list[Notice]:
    notices = []
    for name, tail in tails.items():
        if tail.values["xi"] >= 1:
            notices.append(
                warning("infinite_es", f"ES of {name} is infinite: with a shape of 1 or more the tail has no mean.")
            )
        if tail.chance_of_largest < SURPRISE:
            text = f"The tail fitted to {name} could hardly have produced the largest move seen, so it is too thin."
            notices.append(warning("light_tail", f"{text} Use a higher threshold or longer blocks."))
        if tail.covariance is None:
            notices.append(
                warning(
                    "no_standard_errors",
                    f"{name} has no standard errors or intervals: the likelihood has no regular peak.",
                )
            )
        if low := [level(each) for each in settings.levels if math.isnan(tail.losses.risk(each).var)]:
            notices.append(
                warning("below_threshold", f"{name} has no VaR at {', '.join(low)}: it lies below the threshold.")
            )
        if np.isnan(tail.return_level(np.array(settings.years))).any():
            least = periods.years_text(1.0 / tail.per_year)
            notices.append(
                warning(
                    "period_too_short", f"{name} has no risk scale for {least} or less, the time between its peaks."
                )
            )
    if max(settings.years) > 10 * record:
        text = f"{periods.years_text(max(settings.years))} is over ten times the {periods.years_text(record)} of data."
        notices.append(info("beyond_record", f"{text} Read the interval rather than the estimate."))
    return notices


KIND = TailFit()
