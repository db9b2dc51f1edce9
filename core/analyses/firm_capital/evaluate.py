"""The firm's capital under every model."""

import math
from dataclasses import dataclass
from functools import partial

from core.analyses.firm_capital.dependence import Dependence, joined
from core.analyses.firm_capital.fit import Firm
from core.analyses.firm_capital.settings import INDEPENDENCE, SUM, VARIANCE_COVARIANCE, FirmSettings
from core.base.arrays import digest
from core.base.cache import Work
from core.base.parts import Part
from core.copulas import COPULAS, Copula, build_copula
from core.firm.totals import Capital, Total, comonotone_total, total_of, variance_covariance
from core.risk.bounds import var_bounds

_FEWEST_BESIDE = 100_000
"""Independence is only a point of comparison unless it was asked for, so it gets a tenth of the scenarios."""


@dataclass(frozen=True, eq=False)
class Model:
    """`capitals` are at the rising levels. Only a copula has a `total`."""

    key: str
    title: str
    capitals: list[Capital]
    total: Total | None = None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The first of `models` gives the firm's figure. `bounds` has the best and the worst VaR at each level."""

    settings: FirmSettings
    firm: Firm
    dependence: Dependence
    models: list[Model]
    bounds: list[tuple[float, float]]

    @property
    def main(self) -> Model:
        return self.models[0]

    @property
    def level(self) -> float:
        return self.settings.ordered_levels[-1]

    @property
    def has_mean(self) -> bool:
        return math.isfinite(self.firm.expected_loss)

    @property
    def deducted(self) -> float:
        """What lies between VaR and capital. With no finite mean there is no capital, and charts show the VaR."""
        return self.firm.expected_loss if self.has_mean else 0.0

    @property
    def capital(self) -> float:
        return self.main.capitals[-1].risk.var - self.firm.expected_loss if self.has_mean else math.nan


def title_of(part: Part) -> str:
    nu = part.values.get("nu")
    return COPULAS.title(part) + (f", ν = {nu:g}" if nu and not part.name else "")


def evaluate_models(settings: FirmSettings, firm: Firm, work: Work) -> Evaluation:
    dependence, levels, curves = joined(settings, firm), settings.ordered_levels, firm.curves
    key = (
        "firm",
        digest([(curve.values, curve.errors, curve.mean, curve.index, curve.reported) for curve in curves]),
        levels,
    )
    runs: list[tuple[Part, Copula | None, int]] = [(*each, settings.scenarios) for each in dependence.copulas.items()]
    if len(curves) > 1 and not any(part.family == INDEPENDENCE for part in settings.copulas):
        count = min(settings.scenarios, max(settings.scenarios // 10, _FEWEST_BESIDE))
        runs.append((Part(INDEPENDENCE), build_copula(Part(INDEPENDENCE), len(curves)), count))
    models = []
    for (part, copula, count), progress in work.progress.part(0.0, 0.9).each(runs):
        total = work.remember(
            (*key, copula and copula.part(), count, settings.seed),
            partial(total_of, curves, copula, levels, count, settings.seed, progress),
        )
        models.append(Model(part.label, title_of(part) if copula else "Stand-alone", total.capitals, total))
    if dependence.correlation is not None and math.isfinite(firm.expected_loss):
        capitals = [variance_covariance(curves, dependence.correlation, level) for level in levels]
        models.append(Model(VARIANCE_COVARIANCE, "Variance–covariance", capitals))
    added = work.remember((*key, SUM), lambda: comonotone_total(curves, levels).capitals)
    models.append(Model(SUM, "Simple sum", added))
    rest = work.progress.part(0.9, 1.0)
    found = work.remember(key, lambda: [var_bounds(curves, level, part) for level, part in rest.each(levels)])
    bounds = [
        (min(best, each.risk.var), max(worst, each.risk.var)) for (best, worst), each in zip(found, added, strict=True)
    ]
    return Evaluation(settings, firm, dependence, models, bounds)
