"""Fit one copula, and a margin for each variable, to the overlapping moves over a horizon."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from core.base.arrays import Array
from core.base.cache import Work
from core.base.errors import InputError
from core.base.formatting import counted, listed
from core.base.notices import Notice, Remedy, warning
from core.base.parts import Part
from core.copulas import Copula
from core.copulas.elliptical import Gaussian
from core.data.sample import Sample
from core.dependence.ranks import pseudo_observations
from core.extremes import periods
from core.extremes.units import Unit
from core.fitting.plausibility import tail_misfit
from core.joint.fitting import fit_copulas, fit_margins, tail_blind_notices
from core.margins import Margin
from core.stress.joint_moves import JointMoves, unbounded

FEW_PERIODS = 100


def usual_margin(periods: int) -> Part:
    """GPD tails on the worst 2.5·√n of n periods. A fixed 10% of a long record reaches too far into the body, which
    makes the shape too low and far moves too rare.
    """
    share = round(min(max(2.5 / math.sqrt(periods), 0.005), 0.1), 3)
    return Part("gpd_tails", lower_share=share, upper_share=share)


def fit_joint_moves(
    sample: Sample,
    units: tuple[Unit, ...],
    horizon: int,
    per_row: float,
    parts: tuple[Part, Part | None, Mapping[str, Part]],
    context: Work,
) -> JointMoves:
    """`parts` are the copula, the common margin and the variables' own. `per_row` is the rows in a year."""
    (part, margin, own), variables, span = parts, sample.variables, periods.span_text(horizon, per_row)
    common: dict[str, Any] = {"variables": variables, "units": units, "record": len(sample) / per_row}
    common |= {"per_year": per_row / horizon, "when": f"in {span}", "part": part}
    notices: list[Notice] = []
    count = len(sample) // horizon
    if count < periods.FEWEST_BLOCKS:
        raise InputError(
            f"The data holds {counted(count, 'independent period')} of {span}, and a fit needs "
            f"{periods.FEWEST_BLOCKS}. Use a shorter horizon."
        )
    if count < FEW_PERIODS:
        notices.append(
            warning(
                "few_periods", f"Only {count} independent periods of {span} support these figures. Read the intervals."
            )
        )
    moves = periods.horizon_moves(sample, horizon)
    windows = Sample(variables, moves, None, sample.transforms)
    copula: Copula = Gaussian(1, rho=0.0)
    if len(variables) > 1:
        fits, found = fit_copulas([part], pseudo_observations(moves), context.part(0.0, 0.6), variables)
        copula = fits[part.label].copula
        notices += [*found, *tail_blind_notices([part], {part.label: copula})]
    common_margin = margin or usual_margin(count)
    margins = fit_margins(common_margin, own, variables, windows, context.part(0.6, 1.0))
    if horizon > 1:
        margins = [
            unbounded(fit, own.get(name, common_margin), x, name, context.progress)
            for name, fit, x in zip(variables, margins, moves.T, strict=True)
        ]
    notices += [notice for fit in margins for notice in fit.notices]
    # Overlapping windows repeat each episode, so only those that do not overlap are counted.
    notices += against_record([fit.margin for fit in margins], moves[::-horizon], variables)
    if capped := [name for name, fit in zip(variables, margins, strict=True) if fit.margin.key == "empirical"]:
        text = (
            f"The empirical margins of {listed(capped)} end at the worst move seen, so anything worse reads as never."
        )
        notices.append(warning("empirical_margins", text, Remedy("Use GPD tails", {"margin": None, "margins": {}})))
    return JointMoves(
        **common, margins=margins, copula=copula, moves=moves, overlap=horizon,
        labels=periods.row_labels(sample)[horizon - 1 :], notices=tuple(notices),
    )  # fmt: skip


def against_record(margins: Sequence[Margin], values: Array, names: Sequence[str]) -> list[Notice]:
    misfit = tail_misfit(margins, values, names)
    return (
        [warning("record_misfit", f"The margins do not fit the data: {misfit}. The return periods are then wrong too.")]
        if misfit
        else []
    )
