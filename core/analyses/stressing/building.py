"""From the settings of a stress test to its model: fitted, typed, or from a room's answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from core.analyses.base import Cache, Context
from core.analyses.modelling import check_names, fit_copulas, fit_margins, tail_blind_notices
from core.analyses.stressing.editing import unanswered
from core.analyses.stressing.settings import MOST_VARIABLES, QUADRANT_KEYS, StressSettings
from core.analyses.tail_parts import block_notices
from core.arrays import Array, digest
from core.copulas import COPULAS, build_copula
from core.copulas.extreme_value import ExtremeValue
from core.data.sample import Sample, take_sample
from core.dependence.ranks import pseudo_observations
from core.errors import InputError, located
from core.extremes import periods
from core.extremes.answers import AnsweredMoves, Links, answered_maximum
from core.extremes.block_maxima import BlockMaxima
from core.extremes.joint_moves import JointMoves, unbounded
from core.extremes.law import Model, Sides
from core.extremes.units import units_of
from core.fitting.margin_fit import MarginFit, fit_margin
from core.formatting import counted, listed
from core.margins import build_margin
from core.notices import Notice, Refusal, Remedy, info, warning
from core.parts import Part

T = TypeVar("T")
FEW_PERIODS = 100


@dataclass(frozen=True, eq=False)
class Fitted:
    """`subject` names the basis and the source of the model. `per_row` is the rows in a year."""

    model: Model
    subject: str
    per_row: float
    sample: Sample | None
    _known: Cache = field(default_factory=lambda: Cache(5000))

    def remember(self, key: tuple[object, ...], compute: Callable[[], T]) -> T:
        """What was worked out from this model. An edit to one scenario then costs only that one."""
        return Context(cache=self._known).remember(key, compute)

    def recall(self, key: tuple[object, ...]) -> Any:
        return self._known.get(digest(*key))


def build(settings: StressSettings, context: Context) -> Fitted:
    sample = None if settings.data is None else take_sample(context.dataset(settings.data), settings.variables)
    variables = settings.variables if sample is None else sample.variables
    if not 2 <= len(variables) <= MOST_VARIABLES:
        raise InputError(f"Choose from 2 to {MOST_VARIABLES} variables.")
    for key in ("margins", "lower_margins", "upper_margins", "answers", "units"):
        check_names(key, getattr(settings, key), variables)
    check_names("links", {name: 0 for link in settings.links for name in (link.given, link.then)}, variables)
    per_row = periods.rows_per_year(sample, settings.days_per_year)
    units = units_of(variables, sample.transforms if sample else None, settings.units)
    asked = [years for answers in settings.answers.values() for years, _ in answers]
    common: dict[str, Any] = {"variables": variables, "units": units}
    if sample is None:
        common["record"] = settings.record or max(asked, default=math.inf)
    else:
        sample.require_variation()
        common["record"] = len(sample) / per_row
    model = (_maxima if settings.by_blocks else _moves)(settings, sample, per_row, common, context)
    model.notices = (*(sample.notices if sample else ()), *model.notices, *_about_settings(settings, sample))
    if settings.by_blocks:
        block = periods.block_text(settings.block, per_row)
        basis = f"Block maxima: extremes of {periods.span_text(1, per_row)} in the same {block}"
    else:
        basis = f"Joint moves over {periods.span_text(settings.horizon, per_row)}"
    if sample is not None:
        source = counted(
            int(model.count + 1e-6),
            "block" if settings.by_blocks else "independent period" if settings.horizon > 1 else "observation",
        )
    else:
        source = "the room's answers" if settings.answers else "typed parameters"
    return Fitted(model, f"{basis}, from {source}", per_row, sample)


def _about_settings(settings: StressSettings, sample: Sample | None) -> list[Notice]:
    notices = []
    if sample is not None and (settings.answers or settings.links):
        notices.append(info("The room's answers are kept but not used, since there is data."))
    if sample is None and (waiting := unanswered(settings)):
        notices.append(info(f"The answers for {listed(waiting)} are only starting values. Type the room's own."))
    if not settings.by_blocks and (settings.lower_margins or settings.upper_margins or settings.quadrant_copulas):
        notices.append(info("Parts given for one side or quadrant are used only for block maxima."))
    if sample is not None:
        kinds = dict(zip(sample.variables, sample.transforms, strict=True))
        if plain := [name for name, kind in kinds.items() if kind == "difference" and name not in settings.units]:
            change = {"units": settings.units | dict.fromkeys(plain, "basis_points")}
            text = f"Changes of {listed(plain)} are shown as plain numbers. Are they rates quoted in percent?"
            notices.append(info(text, Remedy("Show basis points", change)))
        small = (np.abs(sample.values).max(axis=0) < 1) & (sample.values.min(axis=0) < 0)
        untouched = [name for name, is_small in zip(kinds, small, strict=True) if is_small and kinds[name] == "none"]
        if plain := [name for name in untouched if name not in settings.units]:
            change = {"units": settings.units | dict.fromkeys(plain, "percent")}
            text = f"Moves of {listed(plain)} are shown as plain numbers. Are they returns?"
            notices.append(info(text, Remedy("Show percentages", change)))
    return notices


def _links(settings: StressSettings, variables: tuple[str, ...], per_year: float, notices: list[Notice]) -> Links:
    links = Links(settings.links, variables, settings.answers, per_year)
    if links.missing:
        notices.append(info(f"{counted(links.missing, 'pair')} with no link: joined only through the other links."))
    return links


def usual_margin(periods: int) -> Part:
    """GPD tails on the worst 2.5·√n of n periods. A fixed 10% of a long record reaches too far into the body, which
    makes the shape too low and far moves too rare.
    """
    share = round(min(max(2.5 / math.sqrt(periods), 0.005), 0.1), 3)
    return Part("gpd_tails", lower_share=share, upper_share=share)


def _moves(
    settings: StressSettings, sample: Sample | None, per_row: float, common: dict[str, Any], context: Context
) -> Model:
    variables, part, horizon = common["variables"], settings.copula_part, settings.horizon
    per_year, span = per_row / horizon, periods.span_text(horizon, per_row)
    common = {**common, "per_year": per_year, "when": f"in {span}", "part": part}
    notices: list[Notice] = []
    if sample is None:
        margins = []
        for name in variables:
            with located(f"Answers for {name}" if name in settings.answers else f"Margin of {name}"):
                answers, typed = settings.answers.get(name), settings.margins.get(name, settings.margin_part)
                margins.append(MarginFit(AnsweredMoves(answers, per_year) if answers else build_margin(typed)))
        if settings.links:
            copula = _links(settings, variables, per_year, notices).of_moves(part)
        else:
            with located(f"Copula {COPULAS.title(part)}"):
                copula = build_copula(part, variables)
        return JointMoves(**common, margins=margins, copula=copula, notices=tuple(notices))
    count = len(sample) // horizon
    if count < periods.FEWEST_BLOCKS:
        raise InputError(
            f"The data holds {counted(count, 'independent period')} of {span}, and a fit needs "
            f"{periods.FEWEST_BLOCKS}. Use a shorter horizon, or the room's answers."
        )
    if count < FEW_PERIODS:
        notices.append(
            warning(f"Only {count} independent periods of {span} support these figures. Read the intervals.")
        )
    moves = periods.horizon_moves(sample, horizon)
    windows = Sample(variables, moves, None, sample.transforms)
    fits, doubts = fit_copulas([part], pseudo_observations(moves), context.part(0.0, 0.6), variables)
    common_margin = settings.margin or usual_margin(count)
    margins = fit_margins(common_margin, settings.margins, variables, windows, context.part(0.6, 1.0))
    if horizon > 1:
        margins = [
            unbounded(fit, settings.margins.get(name, common_margin), x, name, context.progress)
            for name, fit, x in zip(variables, margins, moves.T, strict=True)
        ]
    notices += [
        *doubts,
        *tail_blind_notices([part], {part.label: fits[part.label].copula}),
        *(notice for fit in margins for notice in fit.notices),
    ]
    if capped := [name for name, fit in zip(variables, margins, strict=True) if fit.margin.key == "empirical"]:
        text = (
            f"The empirical margins of {listed(capped)} end at the worst move seen, so anything worse reads as never."
        )
        notices.append(warning(text, Remedy("Use GPD tails", {"margin": None, "margins": {}})))
    return JointMoves(
        **common, margins=margins, copula=fits[part.label].copula, moves=moves, overlap=horizon,
        labels=periods.row_labels(sample)[horizon - 1 :], notices=tuple(notices),
    )  # fmt: skip


def _maxima(
    settings: StressSettings, sample: Sample | None, per_row: float, common: dict[str, Any], context: Context
) -> Model:
    variables, per_year = common["variables"], periods.blocks_per_year(settings.block, per_row)
    blocks = None if sample is None else periods.cut_blocks(sample, settings.block)
    by_rows = sample is not None and settings.method == "point_process"
    notices: list[Notice] = []
    margins = {}
    sides = [(index, direction) for index in range(len(variables)) for direction in (-1, 1)]
    for (index, direction), progress in context.progress.each(sides):
        name, words = variables[index], f"the {'rises' if direction > 0 else 'falls'} of {variables[index]}"
        own = settings.upper_margins if direction > 0 else settings.lower_margins
        part = own.get(name) or settings.margins.get(name) or settings.margin_part
        with located(f"Answers for {name}" if sample is None and name in settings.answers else f"Margin of {words}"):
            if sample is None or blocks is None:
                answers = settings.answers.get(name)
                fit = MarginFit(answered_maximum(answers, direction, per_year) if answers else build_margin(part))
            else:
                x: Array = direction * sample.values[:, index]
                if by_rows and part != Part("gev"):
                    text = "Threshold exceedances fit their own margins, so none can be chosen or typed."
                    raise Refusal(text, Remedy("Estimate from blocks", {"method": "ifm"}))
                if by_rows:
                    part = Part("gpd_tails", lower_share=0.0, upper_share=settings.threshold_share)
                x = x if by_rows else blocks.maxima(x)
                fit = context.remember(("margin", part, words, x), partial(fit_margin, part, x, words, progress))
        margins[index, direction] = fit
        notices += fit.notices
    shared = settings.copula_part
    if not issubclass(COPULAS[shared.family], ExtremeValue) and shared.family not in ("independence", "comonotone"):
        text = f"{COPULAS.title(shared)} is not an extreme value copula, as that of block maxima should be."
        notices.append(warning(text, Remedy("Use the nested Gumbel", {"copula": None})))
    linked = _links(settings, variables, per_year, notices).of_maxima(shared) if settings.links and not sample else None

    def part_for(named: Sides) -> Part:
        directions = tuple(direction for _, direction in named)
        key = QUADRANT_KEYS[directions[0], directions[1]] if len(named) == 2 or len(set(directions)) == 1 else ""
        return settings.quadrant_copulas.get(key) or (linked(named) if linked else shared)

    span, block = periods.span_text(1, per_row), periods.block_text(settings.block, per_row)
    common = {**common, "per_year": per_year, "when": f"in {span}, within the same {block}"}
    if sample is not None and blocks is not None:
        days = periods.row_labels(sample)
        labels = np.char.add(np.char.add(days[blocks.edges[:-1]], " to "), days[blocks.edges[1:] - 1])
        common |= {"rows": sample.values, "blocks": blocks, "labels": labels, "record": len(blocks) / per_year}
        notices += block_notices(blocks, len(sample))
    return BlockMaxima(
        **common, margins=margins, part_for=part_for, method=settings.method, share=settings.threshold_share,
        notices=tuple(notices),
    )  # fmt: skip
