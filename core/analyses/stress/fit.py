"""From the settings of a stress test to its model: fitted, typed, or from expert estimates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from core.analyses.shared.books import opened
from core.analyses.shared.causes import yield_units
from core.analyses.shared.joint_moves import against_record, fit_joint_moves
from core.analyses.shared.tails import block_notices
from core.analyses.stress.edits import unanswered
from core.analyses.stress.settings import MOST_VARIABLES, QUADRANT_KEYS, StressSettings
from core.analyses.stress.whole_loss import WholeLoss
from core.base.arrays import Array, ordered_digest
from core.base.cache import Cache
from core.base.errors import InputError, located
from core.base.formatting import counted, listed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.parts import Part
from core.copulas import COPULAS, build_copula
from core.copulas.extreme_value import ExtremeValue
from core.data.sample import Sample, take_sample
from core.extremes import periods
from core.extremes.units import units_of
from core.fitting.margin_fit import MarginFit, fit_margin
from core.joint.fitting import check_names
from core.margins import build_margin
from core.stress.block_maxima import BlockMaxima
from core.stress.book_positions import BookPositions
from core.stress.expert_estimates import ExpertMoves, Links, expert_maximum
from core.stress.joint_moves import JointMoves
from core.stress.model import Model, Sides
from core.study.context import Context

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Fitted:
    """`subject` names the basis and the source of the model. `per_row` is the rows in a year."""

    model: Model
    subject: str
    per_row: float
    sample: Sample | None
    book: BookPositions | None = None
    cache: Cache = field(default_factory=Cache)
    """The study's, so that a book's model is fitted once for this page and for the library."""
    wholes: dict[str, WholeLoss | None] = field(default_factory=dict)
    """By the positions. They are held here, since a drag cannot wait for what a cache has let go."""
    _known: Cache = field(default_factory=lambda: Cache(16))

    def remember(self, key: tuple[object, ...], compute: Callable[[], T]) -> T:
        """What was worked out from this model. An edit to one scenario then costs only that one."""
        return self._known.remember(key, compute)

    def recall(self, key: tuple[object, ...]) -> Any:
        return self._known.get(ordered_digest(*key))


def fit_stress(settings: StressSettings, context: Context) -> Fitted:
    book = None if settings.book is None else opened(context.book(settings.book).settings, context)
    dataset = book.factors if book else None if settings.data is None else context.dataset(settings.data)
    sample = (
        None
        if dataset is None
        else take_sample(dataset, settings.variables or (book.valued.market.factors if book else ()))
    )
    variables = settings.variables if sample is None else sample.variables
    if not 2 <= len(variables) <= MOST_VARIABLES:
        raise InputError(f"Choose from 2 to {MOST_VARIABLES} variables.")
    for key in ("margins", "lower_margins", "upper_margins", "answers", "units"):
        check_names(key, getattr(settings, key), variables)
    check_names("links", {name: 0 for link in settings.links for name in (link.given, link.then)}, variables)
    per_row = periods.rows_per_year(sample, settings.days_per_year)
    known_units = yield_units(book.valued.market) if book else {}
    units = units_of(variables, sample.transforms if sample else None, known_units | settings.units)
    asked = [years for answers in settings.answers.values() for years, _ in answers]
    common: dict[str, Any] = {"variables": variables, "units": units}
    if sample is None:
        common["record"] = settings.record or max(asked, default=math.inf)
    else:
        sample.require_variation()
        common["record"] = len(sample) / per_row
    model = (_maxima if settings.by_blocks else _moves)(settings, sample, per_row, common, context)
    of_data = (
        [*sample.notices, *periods.year_notices(dataset.table, settings.days_per_year)] if sample and dataset else []
    )
    about = _about_settings(settings, sample, known_units)
    model.notices = (*(book.notices if book else ()), *of_data, *model.notices, *about)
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
        source = "expert estimates" if settings.answers else "typed parameters"
    positions = BookPositions.of(book, variables) if book else None
    return Fitted(model, f"{basis}, from {source}", per_row, sample, positions, context.cache)


def _about_settings(settings: StressSettings, sample: Sample | None, known: dict[str, str]) -> list[Notice]:
    notices = []
    if sample is not None and (settings.answers or settings.links):
        notices.append(info("ignored_setting", "The expert estimates are kept but not used, since there is data."))
    if sample is None and (waiting := unanswered(settings)):
        notices.append(
            info(
                "starting_answers",
                f"The estimates for {listed(waiting)} are only starting values. Type the experts' own.",
            )
        )
    if not settings.by_blocks and (settings.lower_margins or settings.upper_margins or settings.quadrant_copulas):
        notices.append(info("ignored_setting", "Parts given for one side or quadrant are used only for block maxima."))
    if sample is not None:
        kinds = dict(zip(sample.variables, sample.transforms, strict=True))
        if plain := [
            name for name, kind in kinds.items() if kind == "difference" and name not in known | settings.units
        ]:
            change = {"units": settings.units | dict.fromkeys(plain, "basis_points")}
            text = f"Changes of {listed(plain)} are shown as plain numbers. Are they rates quoted in percent?"
            notices.append(info("unknown_unit", text, Remedy("Show basis points", change)))
        small = (np.abs(sample.values).max(axis=0) < 1) & (sample.values.min(axis=0) < 0)
        untouched = [name for name, is_small in zip(kinds, small, strict=True) if is_small and kinds[name] == "none"]
        if plain := [name for name in untouched if name not in settings.units]:
            change = {"units": settings.units | dict.fromkeys(plain, "percent")}
            text = f"Moves of {listed(plain)} are shown as plain numbers. Are they returns?"
            notices.append(info("unknown_unit", text, Remedy("Show percentages", change)))
    return notices


def _links(settings: StressSettings, variables: tuple[str, ...], per_year: float, notices: list[Notice]) -> Links:
    links = Links(settings.links, variables, settings.answers, per_year)
    if links.missing:
        notices.append(
            info(
                "unlinked_variables",
                f"{counted(links.missing, 'pair')} with no link: joined only through the other links.",
            )
        )
    return links


def _moves(
    settings: StressSettings, sample: Sample | None, per_row: float, common: dict[str, Any], context: Context
) -> Model:
    variables, part, horizon = common["variables"], settings.copula_part, settings.horizon
    if sample is not None:
        parts = part, settings.margin, settings.margins
        return fit_joint_moves(sample, common["units"], horizon, per_row, parts, context)
    per_year, margins, notices = per_row / horizon, [], list[Notice]()
    for name in variables:
        with located(f"Expert estimates for {name}" if name in settings.answers else f"Margin of {name}"):
            answers, typed = settings.answers.get(name), settings.margins.get(name, settings.margin_part)
            margins.append(MarginFit(ExpertMoves(answers, per_year) if answers else build_margin(typed)))
    if settings.links:
        copula = _links(settings, variables, per_year, notices).of_moves(part)
    else:
        with located(f"Copula {COPULAS.title(part)}"):
            copula = build_copula(part, variables)
    common = {**common, "per_year": per_year, "when": f"in {periods.span_text(horizon, per_row)}", "part": part}
    return JointMoves(**common, margins=margins, copula=copula, notices=tuple(notices))


def _maxima(
    settings: StressSettings, sample: Sample | None, per_row: float, common: dict[str, Any], context: Context
) -> Model:
    blocks = None if sample is None else periods.cut_blocks(sample, settings.block)
    variables, per_year = common["variables"], periods.blocks_per_year(settings.block, per_row, blocks)
    by_rows = sample is not None and settings.method == "point_process"
    notices: list[Notice] = []
    margins = {}
    sides = [(index, direction) for index in range(len(variables)) for direction in (-1, 1)]
    for (index, direction), progress in context.progress.each(sides):
        name, words = variables[index], f"the {'rises' if direction > 0 else 'falls'} of {variables[index]}"
        own = settings.upper_margins if direction > 0 else settings.lower_margins
        part = own.get(name) or settings.margins.get(name) or settings.margin_part
        with located(
            f"Expert estimates for {name}" if sample is None and name in settings.answers else f"Margin of {words}"
        ):
            if sample is None or blocks is None:
                answers = settings.answers.get(name)
                fit = MarginFit(expert_maximum(answers, direction, per_year) if answers else build_margin(part))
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
        if sample is not None and not by_rows:
            notices += against_record([fit.margin], x[:, None], [f"the largest of {words}"]) if part.values else []
    shared = settings.copula_part
    if not issubclass(COPULAS[shared.family], ExtremeValue) and shared.family not in ("independence", "comonotone"):
        text = f"{COPULAS.title(shared)} is not an extreme value copula, as that of block maxima should be."
        notices.append(warning("not_extreme_value", text, Remedy("Use the nested Gumbel", {"copula": None})))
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
        notices += block_notices(blocks, sample, (-1, 1))
    return BlockMaxima(
        **common, margins=margins, part_for=part_for, method=settings.method, share=settings.threshold_share,
        notices=tuple(notices),
    )  # fmt: skip
