"""`scenario_loss`: what the scenarios of the library cost a book, and how often it loses as much."""

import math
import time
from dataclasses import replace

from core.analyses.scenario_loss import notices
from core.analyses.scenario_loss.charts import factor_waterfall
from core.analyses.scenario_loss.episodes import known_episodes, worst_episodes
from core.analyses.scenario_loss.estimates import estimates_table, frequency_poll
from core.analyses.scenario_loss.moves import Moves, resolve
from core.analyses.scenario_loss.regime import regime_chart, regime_table
from core.analyses.scenario_loss.reverse import reverse_tables
from core.analyses.scenario_loss.settings import ScenarioLossSettings
from core.analyses.scenario_loss.summaries import headline, leading_figures
from core.analyses.scenario_loss.tables import Losses, losses_table, split_tables
from core.analyses.shared.book_models import BookModels
from core.analyses.shared.books import opened
from core.analyses.shared.loss_frequency import LossFrequency, told_years
from core.base.charts import Chart
from core.base.errors import InputError, unknown
from core.base.notices import Notice, Remedy, warning
from core.base.result import Result, Table
from core.data.dataset import Dataset
from core.data.proposing import row_count
from core.joint.fitting import check_names
from core.scenarios.sampling import usual_count
from core.study.context import Context
from core.study.kind import Kind

_PUBLISHING = 1.0
"""The least seconds between two partial results."""


class ScenarioLoss(Kind[ScenarioLossSettings, BookModels]):
    settings = ScenarioLossSettings
    fit_share = 0.03

    def propose(self, name: str | None, dataset: Dataset | None) -> ScenarioLossSettings:
        return ScenarioLossSettings()

    def with_book(self, settings: ScenarioLossSettings, name: str) -> ScenarioLossSettings:
        """Typed margins and correlations belong to the old book's factors."""
        if name == settings.book:
            return settings
        copula = settings.copula and settings.copula.with_values(rho=None, repaired_from=None, groups=None)
        return settings.changed(book=name, margins={}, copula=copula)

    def revaluations(self, settings: ScenarioLossSettings) -> int:
        return (settings.scenarios or 50_000) // 5

    def is_quick(self, settings: ScenarioLossSettings, dataset: Dataset | None) -> bool:
        return dataset is None or row_count(dataset) * len(dataset.variables()) <= 1_000_000

    def featured(self, result: Result) -> list[str]:
        return list(result.charts)

    def fit(self, settings: ScenarioLossSettings, context: Context) -> BookModels:
        book = opened(context.book(settings.book).settings, context)
        check_names("margins", settings.margins, book.valued.market.factors)
        models = BookModels.of(book, settings.estimation, settings.days_per_year, context)
        return replace(models, copula=settings.copula_part, margin=settings.margin, margins=settings.margins)

    def evaluate(self, settings: ScenarioLossSettings, fitted: BookModels, context: Context) -> Result:
        return _Evaluation(settings, fitted, context).run()


class _Evaluation:
    """Losses need no simulation, so they are shown first, and the rest as it comes."""

    def __init__(self, settings: ScenarioLossSettings, models: BookModels, context: Context) -> None:
        self.settings, self.models, self.context = settings, models, context
        self.count = settings.scenarios or usual_count(models.book.valued)
        self.notices: list[Notice] = []
        self.library = self._resolved(context.part(0.0, 0.2))
        self.losses = Losses.of(self.library, models, context.progress.part(0.2, 0.22))
        self.totals = self.losses.totals
        self.horizons = list(dict.fromkeys(each.horizon for each in self.losses.valued))
        self.pasts = {each: models.past(each, context.part(0.22, 0.22)) for each in self.horizons}
        self.frequencies: dict[int, LossFrequency | InputError] = {}
        self.tables: dict[str, Table] = split_tables(self.losses, models)
        self.charts: dict[str, Chart] = {}
        self.reverse = ""

    def _resolved(self, context: Context) -> list[Moves]:
        library, asked = context.study.scenarios, self.settings.include
        names = [name for name in dict.fromkeys(asked or library) if name in library]
        for name in (name for name in asked if name not in library):
            text = f"include: {unknown('scenario', name, library)}"
            self.notices.append(warning("unknown_scenario", text, Remedy("Leave it out", {"include": names})))
        each = context.progress.each(names)
        return [resolve(library[name], self.models, replace(context, progress=progress)) for name, progress in each]

    def run(self) -> Result:
        settings, models, context = self.settings, self.models, self.context
        self.tables["episodes"] = worst_episodes(settings.episodes, models, context.part(0.22, 0.25))
        key = ("known episodes", models.book.dataset.fingerprint, models.book.settings, *models.book.valued.key)
        self.tables["known_episodes"] = context.remember(key, lambda: known_episodes(models))
        steps: list[int | str] = [*self.horizons, *(key for key in ("reverse", "regime") if getattr(settings, key))]
        published = -math.inf
        for step, progress in context.progress.part(0.25, 1.0).each(steps):
            if time.monotonic() - published > _PUBLISHING:
                context.publish(self._result())
                published = time.monotonic()
            self._take(step, replace(context, progress=progress))
        return self._result()

    def _take(self, step: int | str, context: Context) -> None:
        """A question that has no answer gets a notice, and does not stop the others."""
        settings, models, currency = self.settings, self.models, self.models.book.valued.currency
        try:
            if isinstance(step, int):
                self.frequencies[step] = models.frequency(step, self.count, settings.seed, context)
            elif step == "reverse" and settings.reverse:
                tables, self.reverse = reverse_tables(settings.reverse, models, self.count, settings.seed, context)
                self.tables |= tables
                self.charts["reverse"] = factor_waterfall(tables["reverse"], currency, tables["reverse"].title)
            elif settings.regime:
                table = regime_table(settings.regime, settings.levels, models, self.count, settings.seed, context)
                self.tables["regime"], self.charts["regime"] = table, regime_chart(table, currency)
                self.notices += notices.regime_notices(settings.regime, table)
        except InputError as error:
            if isinstance(step, int):
                self.frequencies[step] = error
            else:
                title = "Reverse stress" if step == "reverse" else "The change of regime"
                self.notices.append(warning("no_answer", f"{title} has no answer. {error}"))

    def _result(self) -> Result:
        settings, models, book = self.settings, self.models, self.models.book
        losses = losses_table(self.library, self.totals, self.frequencies, self.pasts, models)
        years = {
            name: (own, error)
            for name, own, error in zip(
                *(losses[key].tolist() for key in ("scenario", "years", "years_se")), strict=True
            )
        }
        polls = {}
        for each in self.losses.valued:
            name = each.scenario.name
            polls[name] = frequency_poll(
                each.scenario.settings, self.totals[name], *years[name], self.pasts[each.horizon]
            )
            polls[name] += each.polls
        tables = {"losses": losses, **self.tables}
        tables |= {"estimates": estimates_table(polls, told_years(models.record))} if any(polls.values()) else {}
        modelled = {step for step, found in self.frequencies.items() if isinstance(found, LossFrequency)}
        modelled |= {own.horizon for key in ("reverse", "regime") if key in tables for own in [getattr(settings, key)]}
        found = [
            *(notice for each in self.library for notice in each.notices),
            *self.notices,
            *notices.frequency_notices(self.losses.valued, self.totals, self.frequencies, models.per_row),
            *notices.reach_notices(self.losses.valued, self.totals, self.frequencies, models, self.context),
            *notices.book_notices(models, self.context),
            *notices.model_notices(settings, sorted(modelled), models, self.context),
            *self.losses.notices,
        ]
        dates = book.valued.market.history.dates
        parts = {
            "currency": book.valued.currency,
            "date": book.date,
            "factors": list(models.factors),
            "units": {name: unit.key for name, unit in models.units.items()},
            "days_per_year": models.per_row,
            "record": len(book.valued.market.history) / models.per_row,
            "most_years": told_years(models.record),
            "reverse": self.reverse,
            "span": [str(each)[:10] for each in dates[[0, -1]]] if dates is not None else [None, None],
        }
        result = Result(tables=tables, parts=parts)
        return Result(headline(result), leading_figures(result), tables, dict(self.charts), tuple(found), parts)


KIND = ScenarioLoss()
