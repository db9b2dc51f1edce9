"""Runs the sections of a credit result in turn, showing each as it ends."""

from collections.abc import Callable
from itertools import pairwise

import msgspec
import numpy as np

from core.analyses.base import Context, Kind, row_count
from core.analyses.credit import allocation, checks, concentration, frontier, losses, stresses
from core.analyses.credit.run import Run, Section
from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.setup import Setup, set_up
from core.credit.columns import ROLES, kinds_of, proposed_columns
from core.credit.models import MODELS, USUAL_NU
from core.credit.sectors import USUAL_CORRELATION
from core.data.dataset import Dataset
from core.data.table import match_name
from core.errors import InputError
from core.formatting import listed
from core.notices import Notice, warning
from core.parts import Part, named_apart
from core.progress import Progress
from core.result import Result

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


class Credit(Kind[CreditSettings, Setup]):
    settings = CreditSettings
    fit_share = 0.02
    keeps_of_copula = "the family and any ν"

    def propose(self, name: str | None, dataset: Dataset | None) -> CreditSettings:
        return self.with_data(CreditSettings(copulas=PROPOSED_COPULAS), name, dataset)

    def with_data(self, settings: CreditSettings, name: str | None, dataset: Dataset | None) -> CreditSettings:
        """Data with the same columns, such as next quarter's book, keeps the whole set-up."""
        kinds = kinds_of(dataset)
        if dataset is None or (settings.columns and all(match_name(each, kinds) for each in settings.columns.values())):
            return settings.changed(data=name)
        columns = proposed_columns(dataset)
        return with_other_sectors(settings).changed(data=name, columns=columns, units=_units(columns), mends={})

    def with_copula(self, settings: CreditSettings, copula: Part, variables: tuple[str, ...] | None) -> CreditSettings:
        """It becomes the main one. Its strength is that of other variables, so the book's correlations set that."""
        if copula.family not in [family.key for family in MODELS] or copula.rotation not in (0, 180):
            families = listed([family.title for family in MODELS if not family.is_bound])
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
        runs = (
            len(settings.copulas) + 1 + len(settings.stresses) / 2 + settings.frontier * (settings.frontier_points + 2)
        )
        return dataset is None or settings.scenarios * runs * (row_count(dataset) + _OVERHEAD) <= _QUICK

    def featured(self, result: Result) -> list[str]:
        main = result.parts["main"]
        keys = ["tail", f"loss:{main}", "levels", "correlation", "heat:var", f"convergence:{main}", "concentration"]
        return [key for key in (*keys, "stresses", "frontier:var", "frontier:es") if key in result.charts]

    def fit(self, settings: CreditSettings, context: Context) -> Setup:
        return set_up(settings, context)

    def evaluate(self, settings: CreditSettings, fitted: Setup, context: Context) -> Result:
        run, main = Run(settings, fitted, context), settings.main_part
        # What each step costs, in simulations of the whole book.
        costs = [2.0 * len(settings.copulas), 0.5, 1.0, 3.0 * (fitted.estimated is not None), len(settings.stresses)]
        costs.append(settings.frontier * 3.0 * settings.frontier_points)
        edges = (np.append(0.0, np.cumsum(costs)) / sum(costs)).tolist()
        simulating, *steps = (context.progress.part(start, end) for start, end in pairwise(edges))
        known = concentration.section(run)
        done: losses.Outcomes = {}
        failures: list[Notice] = []

        def ordered() -> losses.Outcomes:
            return {part: done[part] for part in settings.copulas if part in done}

        def result() -> Result:
            whole = losses.section(run, ordered()) | known
            notices = (*fitted.notices, *failures, *whole.notices)
            figures = losses.figures(run, done[main][1])
            return Result(losses.headline(run, ordered()), figures, whole.tables, whole.charts, notices, whole.parts)

        for part, progress in simulating.each(sorted(settings.copulas, key=lambda part: part != main)):
            try:
                model = run.main if part == main else run.model(part)
            except InputError as error:
                if part == main:
                    raise
                failures.append(warning(f"{error} It is left out."))
                continue
            done[part] = model, losses.simulate(run, part, model, progress)
            context.publish(result())
        known = allocation.section(run, ordered(), context.progress.part(edges[1], edges[1])) | known
        base = done[main][1]
        later: list[Callable[[Progress], Section]] = [
            lambda progress: checks.cross_check(run, ordered(), progress),
            lambda progress: checks.by_correlation(run, progress),
            lambda progress: checks.uncertainty(run, progress),
            lambda progress: stresses.section(run, base, progress),
            lambda progress: frontier.section(run, base, progress),
        ]
        for section, progress in zip(later, steps, strict=True):
            if progress.span:
                context.publish(result())
                known |= section(progress)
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
        stresses=general,
    )


def _units(columns: dict[str, str]) -> dict[str, str]:
    """Those that a column's name gives away. A percent sign does not: the reader may have applied it already."""
    hints = {"months": "month", "days": "day", "bp": "bp"}
    return {
        role: unit.key
        for role, name in columns.items()
        for unit in ROLES[role].units
        if unit.key in hints and hints[unit.key] in name.casefold()
    }
