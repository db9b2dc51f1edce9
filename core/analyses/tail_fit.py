"""`tail_fit`: the far tail of each variable on its own, by block maxima or over a threshold."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from core.analyses.base import (
    AnalysisSettings,
    Context,
    Kind,
    Levels,
    Variables,
    check_distinct,
    first_variables,
    row_count,
)
from core.analyses.modelling import check_names
from core.analyses.tail_parts import (
    SIDES,
    SIGNS,
    DaysPerYear,
    Periods,
    Units,
    Years,
    block_notices,
    move_column,
    move_value,
    risk_scale_table,
    tail_words,
)
from core.analyses.tail_pictures import (
    PLOTTED_YEARS,
    density_chart,
    qq_chart,
    return_level_chart,
    return_level_layers,
    threshold_charts,
)
from core.arrays import Array
from core.charts import Chart, Layer
from core.data.dataset import Dataset
from core.data.sample import Sample, take_sample
from core.errors import InputError, located
from core.extremes import periods
from core.extremes.profile import CONFIDENCE, return_level_intervals
from core.extremes.tails import BlockTail, Tail, ThresholdTail, fit_exceedances, fit_maxima, stability, threshold_at
from core.extremes.units import Unit, units_of
from core.fitting.margin_fit import fit_margin
from core.formatting import level
from core.notices import Notice, Refusal, Remedy, info, warning
from core.parts import Part
from core.result import Column, Figure, Result, Table
from core.settings import Setting

USUAL_SHARE = 0.05
PARAMETERS = (
    Column("variable", "Variable", "text"),
    Column("name", "Parameter", "text"),
    Column("estimate", "Estimate", help="A magnitude in the variable's own units, after the transform."),
    Column("std_error", "Standard error", help="From the observed information."),
)
FITS = (
    Column("variable", "Variable", "text"),
    Column("side", "Side", "text"),
    Column("count", "Peaks", "count", "The block maxima, exceedances or clusters that were fitted."),
    Column("per_year", "Peaks a year"),
    Column("threshold", "Threshold"),
    Column("extremal_index", "Extremal index", help="Clusters for each exceedance: 1 if they come singly."),
    Column("xi", "Shape ξ", decimals=3),
    Column("loglik", "Log-likelihood", decimals=2),
)


class TailFitSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()
    side: Annotated[str, Setting("Side", "Falls hurt a long position, and rises a short one.", choices=SIDES)] = "lower"
    block: Annotated[
        int | str | None, Setting("Block", "Fit a GEV to the extreme of each block of rows, or calendar period.")
    ] = None
    threshold: Annotated[
        float | None, Setting("Threshold", "Fit a GPD to the magnitudes above this. If left out, to the worst 5%.")
    ] = None
    thresholds: Annotated[
        dict[str, float], Setting("Threshold by variable", "Thresholds that replace the common one.")
    ] = {}
    decluster: Annotated[
        int,
        Setting(
            "Decluster", "A cluster ends after so many quiet rows, and only its peak counts.", 0, 10_000, unit="rows"
        ),
    ] = 0
    days_per_year: DaysPerYear = None
    levels: Levels = (0.99, 0.999)
    years: Years = (5.0, 10.0, 25.0, 50.0, 75.0, 100.0)
    units: Units = {}

    def check(self) -> None:
        check_distinct(self.variables)
        periods.check_block(self.block)
        if self.block is not None and (self.threshold is not None or self.thresholds or self.decluster):
            raise InputError("Give either block, or threshold and decluster, not both.")
        if not self.years:
            raise InputError("years needs at least one return period.")


@dataclass(frozen=True)
class Fitted:
    """`tails` is by variable and side. The side that was not asked for is there if it could be fitted."""

    sample: Sample
    per_year: float
    tails: dict[tuple[str, str], Tail]
    notices: tuple[Notice, ...]


class TailFit(Kind[TailFitSettings, Fitted]):
    settings = TailFitSettings
    fit_share = 0.3

    def propose(self, name: str | None, dataset: Dataset | None) -> TailFitSettings:
        return self.with_data(TailFitSettings(), name, dataset)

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
        blocks = None if settings.block is None else periods.cut_blocks(sample, settings.block)
        if blocks:
            notices += block_notices(blocks, len(sample))

        def one(name: str, side: str, x: Array, threshold: float) -> Tail:
            words = f"the {'falls' if side == 'lower' else 'rises'} of {name}"

            def compute() -> Tail:
                if blocks is None or settings.block is None:
                    return fit_exceedances(x, threshold, settings.decluster, per_year, words, context.progress)
                rate = periods.blocks_per_year(settings.block, per_year)
                return fit_maxima(blocks.maxima(x), rate, blocks.rows / len(blocks), words, context.progress)

            edges = blocks.edges if blocks else None
            return context.remember(("tail", words, x, threshold, settings.decluster, per_year, edges), compute)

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
                    notices.append(info(f"The {other} side of {name} is left out of the risk scales. {error}"))
        notices += [notice for tail in tails.values() for notice in tail.fit.notices]
        return Fitted(sample, per_year, tails, tuple(notices))

    def evaluate(self, settings: TailFitSettings, fitted: Fitted, context: Context) -> Result:
        sample, side = fitted.sample, settings.side
        check_names("units", settings.units, sample.variables)
        units = dict(zip(sample.variables, units_of(sample.variables, sample.transforms, settings.units), strict=True))
        years = np.array(sorted(set(settings.years)))
        plotted = np.union1d(years, PLOTTED_YEARS)
        scales: list[Periods] = []
        charts: dict[str, Chart] = {}
        curves: dict[str, list[Layer]] = {}
        for ((name, each), tail), progress in context.progress.each(list(fitted.tails.items())):
            low, high = context.remember(
                ("profile", type(tail).__name__, tail.peaks, tail.threshold, tail.per_year, plotted),
                lambda tail=tail, progress=progress: return_level_intervals(tail, plotted, progress),  # type: ignore[misc]
            )
            at = np.searchsorted(plotted, years)
            scales.append(Periods(name, each, units[name], tail.return_level(years), low[at], high[at]))
            curves.setdefault(name, []).extend(return_level_layers(each, tail, plotted, low, high))
            charts[f"levels:{name}"] = return_level_chart(name, units[name], curves[name])
            if each == side:
                x = SIGNS[side] * sample.values[:, sample.variables.index(name)]
                charts |= _diagnostics(name, x, tail, units[name], settings, context)
        chosen = {name: fitted.tails[name, side] for name in sample.variables}
        figures = tuple(_figure(scale, years) for scale in scales if scale.side == side)
        return Result(
            _headline(settings, fitted, years[-1]),
            figures,
            {
                "risk_scales": risk_scale_table(scales, years, f"{level(CONFIDENCE)} profile-likelihood interval"),
                "risk": _risk(chosen, units, settings),
                "parameters": _parameters(chosen),
                "fits": _fits(fitted),
            },
            charts,
            (*fitted.notices, *_doubts(chosen, settings, len(sample) / fitted.per_year)),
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
            f"{key}:{name}": each for key, each in threshold_charts(name, settings.side, unit, curves, tail).items()
        }
    return {**charts, f"density:{name}": density_chart(name, settings.side, unit, tail, rivals)}


def _headline(settings: TailFitSettings, fitted: Fitted, years: float) -> str:
    row = periods.span_text(1, fitted.per_year)
    what = f"The {tail_words(settings.side)} in {row} that is passed {periods.how_often(years)}"
    if settings.block is None:
        return f"{what}, from peaks over a threshold"
    return f"{what}, from the extreme of each {periods.block_text(settings.block, fitted.per_year)}"


def _figure(scale: Periods, years: Array) -> Figure:
    move, low, high = (scale.unit.text(SIGNS[scale.side] * each[-1]) for each in (scale.level, scale.low, scale.high))
    interval = "no interval" if math.isnan(scale.low[-1]) else f"{low} to {high} ({level(CONFIDENCE)})"
    return Figure(f"{scale.variable}, {periods.years_text(years[-1])}", move, interval)


def _risk(tails: dict[str, Tail], units: dict[str, Unit], settings: TailFitSettings) -> Table:
    sign, all_units = SIGNS[settings.side], list(units.values())
    rows = []
    for name, tail in tails.items():
        for each in sorted(set(settings.levels)):
            var, es = tail.risk(each)
            shown = {f"{k}_shown": move_value(sign * v, units[name], all_units) for k, v in (("var", var), ("es", es))}
            rows.append({"variable": name, "level": each, "var": var, "es": es, **shown})
    columns = (
        Column("variable", "Variable", "text"),
        Column("level", "Level", "level"),
        Column("var", "VaR as held", hidden=True),
        Column("es", "ES as held", hidden=True),
        move_column("var_shown", "VaR", all_units, "The move in one row that is passed with probability 1 − level."),
        move_column("es_shown", "ES", all_units, "The mean move beyond the VaR; of log returns, the mean log return."),
    )
    return Table.from_rows("VaR and ES", columns, rows)


def _parameters(tails: dict[str, Tail]) -> Table:
    rows = []
    for name, tail in tails.items():
        errors = [math.nan] * len(tail.values) if tail.covariance is None else np.sqrt(np.diag(tail.covariance))
        for (key, value), error in zip(tail.values.items(), errors, strict=True):
            rows.append({"variable": name, "name": key, "estimate": value, "std_error": error})
    return Table.from_rows("Parameters", PARAMETERS, rows)


def _fits(fitted: Fitted) -> Table:
    rows: list[dict[str, Any]] = []
    for (name, side), tail in fitted.tails.items():
        rows.append({"variable": name, "side": side, "count": len(tail.peaks), "per_year": tail.per_year})
        rows[-1] |= {"xi": tail.values["xi"], "loglik": tail.fit.log_likelihood}
        if isinstance(tail, ThresholdTail):
            exceedances = tail.share * len(fitted.sample)
            rows[-1] |= {"threshold": tail.threshold, "extremal_index": len(tail.peaks) / exceedances}
    return Table.from_rows("Fits", FITS, rows).compact()


def _doubts(tails: dict[str, Tail], settings: TailFitSettings, record: float) -> list[Notice]:
    notices = []
    for name, tail in tails.items():
        if tail.values["xi"] >= 1:
            notices.append(warning(f"ES of {name} is infinite: with a shape of 1 or more the tail has no mean."))
        if tail.covariance is None:
            notices.append(warning(f"{name} has no standard errors or intervals: the likelihood has no regular peak."))
        if low := [level(each) for each in settings.levels if math.isnan(tail.risk(each)[0])]:
            notices.append(warning(f"{name} has no VaR at {', '.join(low)}: it lies below the threshold."))
        if np.isnan(tail.return_level(np.array(settings.years))).any():
            least = periods.years_text(1.0 / tail.per_year)
            notices.append(warning(f"{name} has no risk scale for {least} or less, the time between its peaks."))
    if max(settings.years) > 10 * record:
        text = (
            f"{periods.years_text(max(settings.years))} is over ten times the record of {periods.years_text(record)}."
        )
        notices.append(info(f"{text} Read the interval rather than the estimate."))
    return notices


KIND = TailFit()
