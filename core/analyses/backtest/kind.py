"""`backtest`: would the VaR and ES forecasts have held?"""

import math
from typing import Any

import numpy as np

from core.analyses.backtest.edits import attribution_columns, forecast_columns, proposed_spans
from core.analyses.backtest.evaluate import replayed
from core.analyses.backtest.imported import attribution, imported, level_in
from core.analyses.backtest.settings import BacktestSettings
from core.analyses.backtest.tables import (
    TESTS,
    attribution_result,
    exception_table,
    forecast_chart,
    forecast_table,
    headline,
    key_figures,
    test_row,
)
from core.analyses.shared.holdings import on_book, proposed_revaluation, with_variables
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.notices import Remedy, info
from core.base.result import Result, Table
from core.copulas import COPULAS
from core.data.calendar import row_name
from core.data.dataset import Dataset
from core.data.proposing import first_variables, row_count
from core.fitting.timing import drawing_seconds, fitting_seconds
from core.study.context import Context
from core.study.kind import Kind


class Backtest(Kind[BacktestSettings, None]):
    """There is nothing to fit once: every window has its own fit."""

    settings = BacktestSettings
    fit_share = 0.0

    def propose(self, name: str | None, dataset: Dataset | None) -> BacktestSettings:
        settings = BacktestSettings(**proposed_revaluation(dataset), references=True, **proposed_spans(dataset))
        pnl, var, es = forecast_columns(dataset.variables() if dataset else ())
        if paired := attribution_columns(dataset.variables() if dataset else ()):
            pnl = [each for each in pnl if each != paired["risk_theoretical"]] or [paired["hypothetical"]]
            settings = settings.changed(source="columns", pnl=pnl[0], days=None, **paired)
        if var and pnl:
            level = max(filter(None, map(level_in, var)), default=settings.levels[0])
            var, es = ([each for each in group if level_in(each) in (None, level)] for group in (var, es))
            paired = {var[0]: es[0]} if len(var) == len(es) == 1 and level_in(var[0]) == level_in(es[0]) else {}
            settings = settings.changed(source="columns", pnl=pnl[0], var=var, es=paired, levels=[level], days=None)
        return self.with_data(settings, name, dataset)

    def propose_for_book(self, name: str) -> BacktestSettings:
        return BacktestSettings(book=name, copulas=(), references=True, days=500)

    def with_book(self, settings: BacktestSettings, name: str) -> BacktestSettings:
        return on_book(settings.changed(source="models"), name)

    def revaluations(self, settings: BacktestSettings) -> int:
        days = settings.days or 2500
        simulated = settings.scenarios * len(settings.copulas) + settings.window * bool(settings.filter)
        return 2500 + simulated * (days if settings.filter else days // settings.refit)

    def with_data(self, settings: BacktestSettings, name: str | None, dataset: Dataset | None) -> BacktestSettings:
        if settings.book is not None:
            settings = on_book(settings, None).changed(**proposed_revaluation(dataset))
        return with_variables(settings.changed(data=name), first_variables(dataset, 4, settings.variables))

    def is_quick(self, settings: BacktestSettings, dataset: Dataset | None) -> bool:
        if settings.source == "columns":
            return True
        refits, width = _size(settings, dataset)
        work = refits * width * (len(settings.copulas) + 4 * bool(settings.filter))
        small = work * max(settings.scenarios / 20_000, settings.window / 1000) <= 150
        return small and self.expected_seconds(settings, dataset) < 3

    def expected_seconds(self, settings: BacktestSettings, dataset: Dataset | None) -> float:
        """Of the vines and moving correlations, which are what can take long."""
        refits, width = _size(settings, dataset)
        rows, seconds = settings.window or row_count(dataset), 0.0
        for part in settings.copulas if settings.source != "columns" else ():
            seconds += fitting_seconds(part, rows, width) + drawing_seconds(part, settings.scenarios, width)
            seconds += COPULAS[part.family].moving * settings.refit * settings.scenarios * width * 3e-8
        return refits * seconds

    def fit(self, settings: BacktestSettings, context: Context) -> None:
        return None

    def evaluate(self, settings: BacktestSettings, fitted: None, context: Context) -> Result:
        if settings.source == "models" or settings.risk_theoretical is None:
            return self._tested(settings, context)
        both, notices = attribution(settings, context)
        words, figure, table, chart = attribution_result(both, settings.currency)
        result = self._tested(settings, context) if settings.var else Result(words)
        return Result(
            result.headline, (*result.figures, figure), result.tables | {"attribution": table},
            result.charts | {"attribution": chart}, (*result.notices, *notices),
        )  # fmt: skip

    def _tested(self, settings: BacktestSettings, context: Context) -> Result:
        record = (replayed if settings.source == "models" else imported)(settings, context.part(0.0, 0.95))
        rows: list[dict[str, Any]] = []
        chosen = (settings.detail or "").partition("/")[0]
        series: dict[tuple[str, float], Array] = {}
        for place, level in enumerate(settings.ordered_levels):
            own = {key: each[:, place] for key, each in record.figures.items() if np.isfinite(each[:, place, 0]).all()}
            tested = [
                {"model": key, "title": record.titles[key], **test_row(record.losses, own[key], level, settings.seed)}
                for key, _ in context.progress.part(1.0, 1.0).each(list(own))
            ]
            tested.sort(key=lambda row: row["quantile_loss"])
            ranked = [{**row, "rank": rank} for rank, row in enumerate(tested, 1)]
            rows = [*sorted(ranked, key=lambda row: row["model"] != chosen), *rows]
            series |= {(key, level): figures for key, figures in own.items()}
        if not rows:
            raise InputError("No model reaches these levels. Use more scenarios or a longer window.")
        top = [row for row in rows if row["level"] == rows[0]["level"]]
        named = [row for row in top if row["model"] == chosen]
        notices, main, forecasts = record.notices, (named or top)[0], forecast_table(record, series)
        if top[0]["expected"] < 5:
            notices = [
                *notices,
                info(
                    "low_power",
                    f"Only {top[0]['expected']:.1f} exceptions are expected, so the tests have little power.",
                ),
            ]
        if (
            settings.source == "models"
            and not settings.filter
            and "clustered" in main["overall"]
            and main["model"] != "ewma"
        ):
            text = "Exceptions come in clusters, since these models do not follow the volatility."
            notices = [*notices, info("clustered_exceptions", text, Remedy("Use a GARCH filter", {"filter": "garch"}))]
        unit = row_name(record.dates)
        return Result(
            (f"{settings.desk}: " if settings.desk else "") + headline(named or top, unit),
            key_figures(main, unit, "Model" if named else "Lowest quantile loss"),
            {
                "tests": Table.from_rows("Tests", TESTS, rows).compact(),
                "forecasts": forecasts,
                "exceptions": exception_table(record, forecasts),
            },
            {
                f"{key}:{level}": forecast_chart(record, key, level, each, record.currency)
                for (key, level), each in series.items()
            },
            tuple(notices),
            record.parts,
        )


def _size(settings: BacktestSettings, dataset: Dataset | None) -> tuple[float, int]:
    """The number of refits, and of variables."""
    refits = min(settings.days or math.inf, row_count(dataset) - settings.window) / settings.refit
    return refits, len(dataset.variables() if settings.book and dataset else settings.variables)


KIND = Backtest()
