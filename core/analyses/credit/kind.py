"""`credit`: the loss of a loan book under several copulas. Each section of the result is shown as it ends."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import msgspec
import numpy as np

from core.analyses.credit import (
    allocation,
    checks,
    concentration,
    deals,
    frontier,
    groups,
    losses,
    migration,
    pillar_1,
    stresses,
)
from core.analyses.credit.evaluate import Run, Section
from core.analyses.credit.fit import Setup, set_up
from core.analyses.credit.outcomes import Outcomes, outcome_of
from core.analyses.credit.settings import OF_FRONTIER, CreditSettings
from core.base.errors import InputError
from core.base.formatting import listed
from core.base.notices import Notice, Refusal, warning
from core.base.parts import Part, named_apart
from core.base.progress import Progress
from core.base.result import Result
from core.credit.columns import kinds_of, proposed_columns, with_facility
from core.credit.models.base import MODELS
from core.credit.models.elliptical import USUAL_NU
from core.credit.sectors import USUAL_CORRELATION
from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.data.proposing import row_count
from core.data.records import stated_currency
from core.data.table import match_name
from core.study.context import Context
from core.study.kind import Kind

PROPOSED_COPULAS = (
    Part("gaussian"),
    Part("student", nu=USUAL_NU),
    Part("clayton"),
    Part("gumbel", rotation=180),
    Part("independence"),
    Part("comonotone"),
)
# Loans × scenarios that take about three seconds; a scenario costs as much as 200 loans before it has any.
_QUICK, _OVERHEAD = 4e8, 200
# The conditional method's time grows little with the loans, up to about this many.
_QUICK_LOANS = 30_000
_OF_ONE_FILE: dict[str, object] = {"weights": {}, "group_by": (), "limits": (), "fx_rates": {}, "reporting_date": None}


class Credit(Kind[CreditSettings, Setup]):
    settings = CreditSettings
    fit_share = 0.02
    keeps_of_copula = "the family and any ν"

    def propose(self, name: str | None, dataset: Dataset | None) -> CreditSettings:
        return self.with_data(CreditSettings(copulas=PROPOSED_COPULAS, method="auto"), name, dataset)

    def with_data(self, settings: CreditSettings, name: str | None, dataset: Dataset | None) -> CreditSettings:
        """Data with the same columns, such as next quarter's book, keeps the whole set-up."""
        kinds = kinds_of(dataset)
        if dataset is None or (settings.columns and all(match_name(each, kinds) for each in settings.columns.values())):
            return settings.changed(data=name)
        columns = with_facility(proposed_columns(dataset), kinds)
        currency = stated_currency(named_tables(dataset.files), columns.get("exposure")) or settings.currency
        return with_other_sectors(settings).changed(
            data=name, columns=columns, currency=currency, units={}, mends={}, **_OF_ONE_FILE
        )

    def with_copula(self, settings: CreditSettings, copula: Part, variables: tuple[str, ...] | None) -> CreditSettings:
        """It becomes the main one. Its strength is that of other variables, so the book's correlations set that."""
        if copula.family not in [family.key for family in MODELS] or copula.rotation not in (0, 180):
            families = listed([family.title for family in MODELS if family.is_copula and not family.is_bound])
            raise InputError(f"Credit risk takes only the {families} copulas, unrotated or rotated by 180°.")
        if variables is not None and not settings.columns.keys() & {"pd", "rating"}:
            settings = self.with_data(settings, None, None).changed(columns={}, units={})
        part = Part(copula.family, rotation=copula.rotation)
        if copula.family == "student":
            part = Part("student", nu=round(copula.values.get("nu", USUAL_NU), 2))
        same = [each for each in settings.copulas if each.named("") == part]
        if same:
            return settings.changed(main=same[0].label)
        if any(each.label == part.label for each in settings.copulas):
            part = part.named(f"{MODELS.title(part)}, compared")
        copulas = named_apart([*settings.copulas, part])
        return settings.changed(copulas=copulas, main=copulas[-1].label)

    def is_quick(self, settings: CreditSettings, dataset: Dataset | None) -> bool:
        if settings.method != "simulation" and not (settings.frontier or settings.recovery_tie):
            return row_count(dataset) <= _QUICK_LOANS
        runs = (
            len(settings.copulas) + 1 + len(settings.stresses) / 2 + settings.frontier * (settings.frontier_points + 2)
        )
        return (
            dataset is None
            or settings.scenarios * runs * (row_count(dataset) * (1 + 20 * settings.migrates) + _OVERHEAD) <= _QUICK
        )

    def featured(self, result: Result) -> list[str]:
        main = result.parts["main"]
        keys = ["tail", f"loss:{main}", "levels", "correlation", "heat:var", f"convergence:{main}", "concentration"]
        return [key for key in (*keys, "stresses", "frontier:var", "frontier:es") if key in result.charts]

    def fit(self, settings: CreditSettings, context: Context) -> Setup:
        return set_up(settings, context)

    def evaluate(self, settings: CreditSettings, fitted: Setup, context: Context) -> Result:
        run, main = Run(settings, fitted, context), settings.main_part
        # What each step costs, in runs of the whole book.
        costs = [2.0 * len(settings.copulas), 0.2, 0.2, 0.2, 0.2, 0.5, 1.0, 3.0 * (fitted.estimated is not None)]
        costs += [len(settings.stresses), settings.frontier * 3.0 * settings.frontier_points]
        edges = (np.append(0.0, np.cumsum(costs)) / sum(costs)).tolist()
        simulating, *steps = (context.progress.part(start, end) for start, end in pairwise(edges))
        known = concentration.section(run) | run.remember("pillar 1", lambda: pillar_1.section(run))
        done: Outcomes = {}
        failures: list[Notice] = []

        def ordered() -> Outcomes:
            return {part: done[part] for part in settings.copulas if part in done}

        def result() -> Result:
            whole = losses.section(run, ordered()) | known
            notices = (*fitted.notices, *failures, *whole.notices)
            figures = losses.figures(run, done[main][1], pillar_1.figure(run, known))
            headline = losses.headline(run, done[main][1], ordered())
            kept = {"Total": done[main][1].tabulated.written()}
            return Result(headline, figures, whole.tables, whole.charts, notices, whole.parts, kept)

        for part, progress in simulating.each(sorted(settings.copulas, key=lambda part: part != main)):
            try:
                model = run.main if part == main else run.model(part)
            except InputError as error:
                if part == main:
                    raise
                remedies = error.remedies if isinstance(error, Refusal) else ()
                failures.append(warning("model_left_out", f"{error} It is left out.", *remedies))
                continue
            done[part] = model, outcome_of(run, part, model, progress)
            run.show(result)
        still = context.progress.part(edges[1], edges[1])
        known = run.remember("allocation", lambda: allocation.section(run, ordered(), still)) | known
        base, engine = done[main][1], done[main][1].engine
        assert engine is not None
        # Each with the settings that bear on it alone.
        later: list[tuple[Callable[[Progress], Section], tuple[str, ...]]] = [
            (partial(deals.section, run, engine), ("deals", "hurdle")),
            (partial(migration.section, run, engine), ()),
            (partial(groups.section, run, engine), ("group_by", "limits")),
            (partial(concentration.in_money, run, engine), ()),
            (partial(checks.cross_check, run, ordered()), ()),
            (partial(checks.by_correlation, run, ordered()), ()),
            (partial(checks.uncertainty, run), ()),
            (partial(stresses.section, run, base), ("stresses",)),
            (partial(frontier.section, run, base), OF_FRONTIER),
        ]
        for number, ((section, own), progress) in enumerate(zip(later, steps, strict=True)):
            if progress.span:
                run.show(result)
                known |= run.remember(str(number), partial(section, progress), *own)
        return result()


def with_other_sectors(settings: CreditSettings) -> CreditSettings:
    """Without whatever names a sector. A matrix gives way to its mean correlation within sectors."""
    correlation = settings.correlation
    if isinstance(correlation, tuple):
        within = float(np.mean(np.diag(correlation)))
        correlation = round(within, 4) if 0 <= within <= 1 else USUAL_CORRELATION
    general = {name: stress for name, stress in settings.stresses.items() if not (stress.factors or stress.sectors)}
    return msgspec.structs.replace(
        settings,
        sectors=(),
        correlation=correlation,
        repaired_from=None,
        count_groups={},
        sector_bounds={},
        sector_variance={},
        stresses=general,
    )


KIND = Credit()
