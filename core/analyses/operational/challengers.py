"""Other severities for the cells of an operational analysis, and whether each is plausible."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.analyses.operational.fit import CellFit, fit_cell
from core.base.errors import InputError
from core.base.formatting import counted, number
from core.base.parts import Part
from core.base.progress import Progress
from core.fitting.plausibility import SIZE
from core.operational.cell import Cell
from core.operational.compound import Compound
from core.operational.grids import grid_risk
from core.operational.severities import SEVERITIES
from core.operational.severity_fit import adequacy
from core.validation.challengers import values_text

FAMILIES = ("lognormal", "gpd")
# An AIC higher by 2 is the usual end of "substantial support" (Burnham and Anderson 2002).
_MOST_AIC = 2.0
_MOST_MEAN = 2.0


@dataclass(frozen=True)
class SeverityChallenger:
    """One family in some cells, the one whose capital it moves most first. With an `objection`, it does not count."""

    family: str
    cells: list[str]
    objection: str = ""
    parameters: str = ""
    """Those of the first cell."""

    @property
    def title(self) -> str:
        more = f" and {counted(len(self.cells) - 1, 'more cell')}" if len(self.cells) > 1 else ""
        return f"{SEVERITIES[self.family].title} severity in {self.cells[0]}{more}"


def challenger_severities(fits: Sequence[CellFit], level: float, progress: Progress) -> list[SeverityChallenger]:
    """For each family, one rival in the cells where it is plausible, and one in the others."""

    def capital(fit: CellFit) -> float:
        return grid_risk(Compound((fit.cell,)), level, progress, 1e-2).var

    rivals = []
    for family in FAMILIES:
        tried, words = [], {}
        for own in (fit for fit in fits if fit.from_amounts and fit.evidence.severity.family != family):
            try:
                other = fit_cell(replace(own.evidence, severity=Part(family)), progress)
                words[own.name] = values_text(other.cell.severity.parameters[:2], [other.cell.severity.values()])
                tried.append((abs(capital(other) - capital(own)), own.name, _objection(other, own)))
            except InputError as error:
                tried.append((0.0, own.name, f"it cannot be fitted. {error}"))
        tried.sort(reverse=True)
        for plausible in (True, False):
            if group := [(name, why) for _, name, why in tried if plausible != bool(why)]:
                objection = f"in {group[0][0]} " * (len(group) > 1 and not plausible) + group[0][1]
                rivals.append(
                    SeverityChallenger(family, [name for name, _ in group], objection, words.get(group[0][0], ""))
                )
    return rivals


def _objection(other: CellFit, own: CellFit) -> str:
    """A few hundred losses cannot reject a tail that has almost all its weight beyond them, so a test is not enough."""
    x, threshold = other.evidence.amounts, other.evidence.threshold
    assert x is not None
    mean = Cell(other.frequency.distribution, other.cell.severity, threshold, other.cell.cap).mean_size
    if math.isinf(mean) and math.isfinite(own.cell.mean):
        return "it has no mean loss"
    if mean > _MOST_MEAN * max(
        float(x.mean()), Cell(own.frequency.distribution, own.cell.severity, threshold, own.cell.cap).mean_size
    ):
        return f"its mean loss is {number(mean, 3)}, against {number(float(x.mean()), 3)} observed"
    if other.misfit and not own.misfit:
        return other.misfit
    test, base = adequacy(other.severity, x, threshold), adequacy(own.severity, x, threshold)
    if test.ad_p < SIZE and not test.ad_p > base.ad_p:
        return "the data rejects it, by Anderson and Darling's test"
    return f"its AIC is higher by {test.aic - base.aic:.1f}" if test.aic - base.aic > _MOST_AIC else ""
