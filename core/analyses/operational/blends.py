"""A cell that has both events and answers: the tail of each alone, and of their blend."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from core.analyses.operational.diagnostics import thinned_losses
from core.analyses.operational.fit import CellFit, Evidence, fit_cell
from core.analyses.operational.settings import OperationalSettings
from core.analyses.operational.tables import CELL
from core.base.charts import Axis, Chart, Dash, Layer, Line, Marker, Points
from core.base.errors import InputError
from core.base.formatting import counted, number, short_amount
from core.base.formatting import level as level_text
from core.base.notices import Notice, Remedy, warning
from core.base.progress import Progress
from core.base.result import Column, Table
from core.numerics.arithmetic import Prob
from core.operational.compound import Compound
from core.operational.experts import ANSWERS_NAME, implied_years
from core.operational.grids import grid_risk
from core.operational.severities import Recorded, Spliced
from core.operational.severity_fit import FEWEST_IN_TAIL

_YEARS = "The mean years between losses above the amount"
_COLUMNS = (
    CELL,
    Column("amount", "One loss above", "amount", "The size of loss that the experts were asked about."),
    Column("answer_years", "Experts:\nevery … years", help=f"{_YEARS}, as the experts estimate it.", digits=3),
    Column("data_years", "Data alone:\nevery … years", help=f"{_YEARS}, from the events alone.", digits=3, most=1e6),
    Column("years", "In use:\nevery … years", help=f"{_YEARS}, in the model that is used.", digits=3, most=1e6),
    Column("seen", "Recorded\nabove it", "count", "The cell's own recorded losses above the amount."),
)


@dataclass(frozen=True, eq=False)
class Tails:
    """`data` and `experts` are `None` where that source cannot settle the severity alone."""

    used: CellFit
    data: CellFit | None
    experts: CellFit | None


def three_tails(used: CellFit, progress: Progress) -> Tails:
    def alone(weight: float | None) -> CellFit | None:
        with suppress(InputError):
            return used if weight == used.evidence.own.answer_weight else weighted(used.evidence, weight, progress)
        return None

    return Tails(used, alone(0.0), alone(None))


def weighted(evidence: Evidence, weight: float | None, progress: Progress) -> CellFit:
    return fit_cell(replace(evidence, own=evidence.own.changed(answer_weight=weight)), progress)


def _years(fit: CellFit | None, evidence: Evidence) -> list[float]:
    answers = evidence.own.answers
    if fit is None:
        return [math.nan] * len(answers)
    return list(implied_years(fit.cell.severity, answers, fit.frequency.distribution.mean, evidence.threshold).tolist())


def blend_table(found: Sequence[Tails]) -> Table:
    rows = []
    for tails in found:
        evidence = tails.used.evidence
        each = zip(evidence.own.answers, _years(tails.data, evidence), _years(tails.used, evidence), strict=True)
        for answer, data, used in sorted(each, key=lambda row: row[0].amount):
            seen = int(np.sum(evidence.losses.amounts > answer.amount)) if evidence.losses else None
            row = {"amount": answer.amount, "answer_years": answer.years, "data_years": data, "years": used}
            rows.append({"cell": evidence.name, "seen": seen, **row})
    return Table.from_rows("Expert estimates against the recorded losses", _COLUMNS, rows)


def blend_chart(tails: Tails, level: float, label: str, progress: Progress) -> Chart:
    """Each line is named with the VaR that the cell would have on its own."""
    evidence, weight = tails.used.evidence, tails.used.evidence.own.answer_weight
    amounts, years = np.array(sorted((answer.amount, answer.years) for answer in evidence.own.answers)).T
    rarest = min(1.0 - level, 1.0 / years[-1]) / 2.0
    lines: list[tuple[str, CellFit | None, Dash]] = [
        ("Data", tails.data, "dashed"),
        ("Experts", tails.experts, "dotted"),
    ]
    lines += [("Blend", tails.used, "solid")] if weight else []
    layers: list[Layer] = []
    for colour, (name, fit, dash) in enumerate(lines):
        if fit is not None:
            rate, sizes = fit.frequency.distribution.mean, Recorded.of(fit.cell.severity, evidence.threshold)
            chances = Prob.from_logit(np.linspace(1.0, math.log(min(rarest / rate, 0.01)), 200))
            with suppress(InputError):  # a tail too heavy to compute is still drawn
                name += f": {short_amount(grid_risk(Compound((fit.cell,)), level, progress, 1e-3).var)}"
            style: tuple[Dash, float] = ("solid", 3.0) if fit is tails.used else (dash, 2.0)
            layers.append(Line(sizes.quantile(chances.flip()), rate * chances.p, name, colour, *style))
    if tails.experts is None:
        layers.append(Line(amounts, 1.0 / years, "Experts", 1, "dotted"))
    assert evidence.amounts is not None
    x, beyond = thinned_losses(evidence.amounts)
    seen = (tails.data or tails.used).frequency.distribution.mean
    layers += [
        Points(x[beyond < 0.75], seen * beyond[beyond < 0.75], "Recorded", "text", 3.5),
        Points(amounts, 1.0 / years, ANSWERS_NAME, 1, 9.0),
        Marker(1.0 - level, f"{level_text(level)} level", "y", "muted"),
    ]
    worth = (
        "expert estimates alone"
        if weight is None
        else f"expert estimates worth {weight:g} year{'' if weight == 1 else 's'}"
    )
    return Chart(
        f"{evidence.name}: {worth}",
        Axis(label, log=True),
        Axis("Larger losses a year", log=True),
        tuple(layers),
        note=f"Losses are gross. The amount by a name is the cell's own {level_text(level)} VaR, net of any insurance.",
    )


def conflict_notices(fits: Sequence[CellFit]) -> list[Notice]:
    """A blend lies between its sources, and so would hide that they contradict each other."""
    notices = []
    for evidence in (fit.evidence for fit in fits if fit.evidence.is_blended):
        if not (evidence.losses and evidence.period):
            continue
        tests = []
        for answer in evidence.own.answers:
            seen, due = int(np.sum(evidence.losses.amounts > answer.amount)), evidence.period.years / answer.years
            tests.append((min(stats.poisson.cdf(seen, due), stats.poisson.sf(seen - 1, due)), seen, str(answer)))
        chance, seen, said = min(tests)
        if 2 * len(tests) * chance < 0.01:
            text = (
                f'The loss history of {evidence.name} contradicts the expert estimate "{said}": it has '
                f"{counted(seen, 'such event')} in {evidence.period.years:.3g} years. The blend lies between the two, "
                "and may describe neither."
            )
            notices.append(warning("answers_against_record", text))
    return notices


def stiffness_notices(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    """Many small losses can pin a family down so firmly that the answers hardly move its tail."""
    notices = []
    for fit in (fit for fit in fits if fit.evidence.is_blended):
        evidence, weight = fit.evidence, fit.evidence.own.answer_weight or 0.0
        # The deviance of each answer, taken as a count over its years, is about χ² with one degree of freedom.
        deviance, years, answer = max(
            (2.0 * float(special.kl_div(weight / answer.years, weight / years)), years, str(answer))
            for answer, years in zip(evidence.own.answers, _years(fit, evidence), strict=True)
        )
        if deviance > special.chdtri(1, 0.01):
            text = f'The blend of {fit.name} turns "{answer}" into every {number(years, 3)} years.'
            spliced = settings.with_cells([fit.name], severity="lognormal_gpd")
            bends = isinstance(fit.cell.severity, Spliced) or len(evidence.record.amounts) < 3 * FEWEST_IN_TAIL
            text += (
                ""
                if bends
                else " A severity with a tail of its own can follow both the events and the expert estimates."
            )
            notices.append(warning("answers_outweighed", text, *[Remedy("Add a GPD tail", spliced)] * (not bends)))
    return notices
