"""`copula_fit`: which copula describes the data best, whether the runner-up is really worse, and where each fails."""

from core.analyses.copula_fit import tables
from core.analyses.copula_fit.charts import Pictures, crash_chart, scatter_chart
from core.analyses.copula_fit.evaluate import OUT_OF_SAMPLE, Scoring
from core.analyses.copula_fit.fit import Fitted, fit_all
from core.analyses.copula_fit.margin_ranking import rank_margins
from core.analyses.copula_fit.notices import about_the_data, about_the_margins, about_the_models
from core.analyses.copula_fit.settings import USUAL, USUAL_REPLICATES, CopulaFitSettings
from core.analyses.copula_fit.through_time import through_time
from core.analyses.copula_fit.trees import Tree, vine_table
from core.base.charts import matrix_chart
from core.base.result import Result
from core.copulas import COPULAS
from core.copulas.following import following_variables
from core.copulas.vines.vine import Vine
from core.data.dataset import Dataset
from core.data.proposing import first_variables, pair_count, row_count
from core.fitting.goodness import can_count
from core.fitting.search_space import has_own_estimator
from core.fitting.timing import fitting_seconds
from core.study.context import Context
from core.study.kind import Kind


class CopulaComparison(Kind[CopulaFitSettings, Fitted]):
    settings = CopulaFitSettings
    fit_share = 0.1

    def propose(self, name: str | None, dataset: Dataset | None) -> CopulaFitSettings:
        # With many more rows the test takes minutes, and rejects every family anyway.
        replicates = USUAL_REPLICATES if row_count(dataset) <= 20_000 else 0
        return self.with_data(CopulaFitSettings(copulas=USUAL, rotations=True, bootstrap=replicates), name, dataset)

    def with_data(self, settings: CopulaFitSettings, name: str | None, dataset: Dataset | None) -> CopulaFitSettings:
        return with_variables(settings.changed(data=name), first_variables(dataset, 2, settings.variables))

    def is_quick(self, settings: CopulaFitSettings, dataset: Dataset | None) -> bool:
        """The ranking is shown before the tests start, so they do not count."""
        width = len(settings.variables or (dataset.variables() if dataset else ()))
        small = row_count(dataset) * width <= (20_000 if settings.method == "ml" else 50_000)
        return small and self.expected_seconds(settings.changed(bootstrap=0), dataset) < 10

    def expected_seconds(self, settings: CopulaFitSettings, dataset: Dataset | None) -> float:
        size, rows = len(settings.variables or (dataset.variables() if dataset else ())), row_count(dataset)
        fits = sum(not has_own_estimator(part) for part in settings.copulas) * (1 + settings.bootstrap / 10)
        seconds = pair_count(settings.variables, dataset) * (rows + 600) * fits * 9e-8
        for part in filter(has_own_estimator, settings.copulas):
            refits = 4.0 * (settings.rank_by in OUT_OF_SAMPLE or size <= 10)
            tests = settings.bootstrap * 0.25 * (can_count(rows, size) and not COPULAS[part.family].moving)
            seconds += fitting_seconds(part, rows, size) * (2.0 + refits + tests)
            seconds += (part.family == "vine") * size**2 * 1e-3  # the simulation of its pairs
        return seconds

    def featured(self, result: Result) -> list[str]:
        own = [key for key in result.charts if key.startswith(("tree:", "correlation:"))]
        return list(dict.fromkeys([*super().featured(result), *own]))

    def fit(self, settings: CopulaFitSettings, context: Context) -> Fitted:
        return fit_all(settings, context)

    def evaluate(self, settings: CopulaFitSettings, fitted: Fitted, context: Context) -> Result:
        scoring, observed = Scoring(settings, fitted, context), fitted.observed
        testing = bool(settings.bootstrap and scoring.countable)
        before = context.part(0.0, 0.15 if testing else 1.0)
        scoring.rank(before.progress.part(0.0, 0.2))
        parts = tables.parts(scoring)
        charts = {
            "crashes": crash_chart(tables.tables(scoring)["crashes"], parts["shown"]),
            "scatter": scatter_chart("Observed", observed.ranks[:, :2], observed.variables[:2]),
            "kendall": matrix_chart("Kendall's τ", observed.variables, observed.kendall),
        }
        moving = through_time(scoring, before.progress.part(0.2, 0.2))
        notices, more = [*about_the_data(observed, settings), *moving.notices], dict(moving.tables)
        charts |= moving.charts
        vines = {(m.label, m.title): m.fit.copula for m in scoring.models if isinstance(m.fit.copula, Vine)}
        if vines:
            more["vine"] = vine_table(vines, observed.variables)
            charts |= {f"tree:{label}": Tree(each, 1, observed.variables).chart() for (label, _), each in vines.items()}

        def so_far() -> Result:
            found = {**tables.tables(scoring, moving.findings), **more}
            headline = str(found["verdict"]["text"][0])
            return Result(headline, (), found, dict(charts), (*notices, *about_the_models(scoring)), dict(parts))

        context.publish(so_far())
        for model, progress in before.progress.part(0.2, 0.7).each(scoring.models):
            scoring.detail(model, progress)
        pictures = Pictures(
            parts, context.dataset(settings.data), parts["shown"], (0, 1), before.progress.part(0.7, 0.7)
        )
        charts["lower_tail"], charts["upper_tail"] = pictures.tails()
        notices += about_the_margins(scoring, before.part(0.7, 0.7))
        if settings.rank_margins:
            context.publish(so_far())
            more["margins"], parts["ranked_margins"] = rank_margins(observed.sample, before.part(0.7, 1.0))
        for model, progress in context.progress.part(0.15, 1.0).each(scoring.models if testing else []):
            context.publish(so_far())
            scoring.test(model, progress)
        return so_far()


def with_variables(settings: CopulaFitSettings, variables: tuple[str, ...]) -> CopulaFitSettings:
    """Other variables, keeping the margins of those that stay."""
    margins = {name: part for name, part in settings.margins.items() if name in variables}
    copulas = [following_variables(part, settings.variables, variables) for part in settings.copulas]
    return settings.changed(variables=variables, margins=margins, copulas=copulas)


KIND = CopulaComparison()
