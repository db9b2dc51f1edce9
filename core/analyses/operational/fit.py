"""From settings and loss events to the model of each cell."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.analyses.operational.settings import TOTAL, CellSettings, OperationalSettings
from core.base.arrays import Array
from core.base.errors import InputError, located, unknown
from core.base.formatting import listed
from core.base.notices import Refusal, Remedy, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.margins.counts import Count
from core.operational.annual_limit import LimitedCell, insured
from core.operational.blending import Experience, Record, blend
from core.operational.cell import Cell
from core.operational.events import MOST_CELLS, Events, Losses, Period, read_events, same_cell
from core.operational.experts import check_answers, from_answers
from core.operational.frequencies import FREQUENCIES, FrequencyFit, fit_frequency, with_mean
from core.operational.indexing import index_prices, indexed, steady_prices
from core.operational.record import contradiction
from core.operational.severities import SEVERITIES, Severity
from core.operational.severity_fit import SeverityFit, fit_severity
from core.study.context import Context

FEW = 10
"""Fewer losses than this say next to nothing about a severity."""
LONE = "All losses"
RECORDED_ONLY = Remedy("Count recorded losses only", {"unrecorded": False})


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one cell is made from. `amounts` are those for its severity, and come from the cells `sources`."""

    name: str
    own: CellSettings
    frequency: Part
    severity: Part
    threshold: float
    unrecorded: bool
    losses: Losses | None = None
    amounts: Array | None = None
    period: Period | None = None
    sources: tuple[str, ...] = ()

    def fit_frequency(self, part: Part) -> FrequencyFit:
        if self.losses is None or self.period is None:
            return FrequencyFit(FREQUENCIES.build(part), {})
        return fit_frequency(part, self.period.sums(self.losses.days), self.period.exposures(), self.losses.undated)

    @property
    def has_both(self) -> bool:
        """Whether there are answers and recorded amounts."""
        return bool(self.own.answers) and self.amounts is not None and len(self.amounts) > 0

    @property
    def is_blended(self) -> bool:
        return self.has_both and bool(self.own.answer_weight)

    @property
    def answers_alone(self) -> bool:
        return bool(self.own.answers) and (self.own.answer_weight is None or not self.has_both)

    @property
    def record(self) -> Record:
        assert self.amounts is not None
        if self.losses is None or self.period is None:
            return Record(self.amounts, self.threshold, np.empty(0), np.empty(0))
        counts = self.period.sums(self.losses.days)
        return Record(self.amounts, self.threshold, counts, self.period.exposures(), self.losses.undated)

    @property
    def experience(self) -> Experience:
        return Experience.of(self.own.answers, self.own.answer_weight or 0.0)

    def fit(self, frequency: FrequencyFit, part: Part, progress: Progress) -> tuple[FrequencyFit, SeverityFit]:
        """The severity, and the frequency that goes with it: blended answers move that too."""
        rate = frequency.distribution.mean
        if not self.is_blended:
            return frequency, self.fit_severity(part, rate, progress)
        check_answers(self.own.answers, math.inf, self.threshold)
        starts = []
        with suppress(InputError):
            starts.append(from_answers(part, self.own.answers, rate, self.threshold))
        try:
            starts.insert(0, self.fit_severity(part, rate, progress))
        except InputError:
            if not starts:
                raise
        return blend(frequency, starts, self.record, self.experience, progress)

    def fit_severity(self, part: Part, rate: float, progress: Progress) -> SeverityFit:
        """From one source: the answers, the amounts or what is typed."""
        if self.answers_alone:
            return from_answers(part, self.own.answers, rate, self.threshold)
        if self.amounts is not None and len(self.amounts):
            return fit_severity(part, self.amounts, self.threshold, progress)
        family = SEVERITIES[part.family]
        return SeverityFit(
            SEVERITIES.build(part.with_values(**{**family.anchors(self.threshold, None), **part.values}))
        )

    def cell(self, recorded: Count, severity: Severity) -> Cell:
        """The recorded count goes with the truncated severity, and the count of all losses with the whole one."""
        reach, own = severity.reach(self.threshold), self.own
        if not reach > 1e-200:
            raise InputError(f"Its severity has no losses above the threshold of {self.threshold:,.10g}.")
        counted = with_mean(recorded, recorded.mean / reach) if self.unrecorded else recorded
        gross = Cell(counted, severity, 0.0 if self.unrecorded else self.threshold, own.cap or math.inf)
        limit, yearly = (math.inf if each is None else each for each in (own.limit, own.annual_limit))
        return insured(gross, own.deductible or 0.0, limit, own.haircut or 0.0, yearly) if own.is_insured else gross


@dataclass(frozen=True, eq=False)
class CellFit:
    evidence: Evidence
    frequency: FrequencyFit
    severity: SeverityFit
    cell: Cell

    @property
    def name(self) -> str:
        return self.evidence.name

    @property
    def reach(self) -> float:
        """The share of all losses that are recorded."""
        return self.severity.severity.reach(self.evidence.threshold)

    @cached_property
    def misfit(self) -> str:
        """How the model contradicts the cell's own record; empty if it does not, or there is none."""
        losses, period = self.evidence.losses, self.evidence.period
        if losses is None or period is None or not len(losses.amounts):
            return ""
        yearly = (np.count_nonzero(~np.isnat(losses.days)) + losses.undated) / period.years
        return contradiction(
            self.cell, self.frequency.distribution, self.evidence.threshold, losses.amounts, yearly, period.years
        )

    @property
    def from_amounts(self) -> bool:
        """Whether the severity depends on recorded losses."""
        learnt = (
            self.severity.errors
            or "observations" in self.cell.severity.values().keys() - self.evidence.severity.values.keys()
        )
        return bool(learnt) and not self.evidence.answers_alone


def lone_name(settings: OperationalSettings) -> str:
    """With no grouping column, the events belong to the first cell that has something left to fit, or the first."""
    unfinished = [name for name in settings.cells if not _is_typed(settings, name)]
    return LONE if LONE in settings.cells else next(iter([*unfinished, *settings.cells]), LONE)


def _is_typed(settings: OperationalSettings, name: str) -> bool:
    def whole(family: type[Count | Severity], part: Part) -> bool:
        return all(p.key in part.values or p.default for p in family.parameters)

    frequency, severity = settings.frequency_of(name), settings.severity_of(name)
    sized = bool(settings.cell(name).answers) or whole(SEVERITIES[severity.family], severity)
    return sized and whole(FREQUENCIES[frequency.family], frequency)


def load_events(settings: OperationalSettings, context: Context) -> Events | None:
    if settings.data is None:
        return None
    dataset = context.dataset(settings.data)
    starts, ends = (
        [day for day in days if day]
        for days in ((settings.start, dataset.recipe.start), (settings.end, dataset.recipe.end))
    )
    start, end, lone = max(starts, default=None), min(ends, default=None), lone_name(settings)
    own = {name: cell.threshold for name, cell in settings.cells.items() if cell.threshold is not None}
    events = context.remember(
        ("loss events", dataset.fingerprint, settings.columns, lone, settings.threshold, own, start, end),
        lambda: read_events(dataset.table, settings.columns, lone, settings.threshold_of, start, end),
    )
    if settings.price_index is not None:
        with located(f"Price index {settings.price_index}"):
            prices = index_prices(context.dataset(settings.price_index).table, events.period)
        events = indexed(events, prices, settings.threshold_of)
    elif settings.inflation:
        events = indexed(events, steady_prices(settings.inflation, events.period), settings.threshold_of)
    return _without_empty(settings, events)


def _without_empty(settings: OperationalSettings, events: Events) -> Events:
    """A cell whose every row was left out has no frequency. It stays only if the settings give it a model."""
    empty = [
        name
        for name, losses in events.cells.items()
        if not len(losses.amounts)
        and settings.key_of(name) not in settings.cells
        and "mean" not in settings.frequency.values
    ]
    if not empty:
        return events
    text = f"No capital is held for {listed(empty)}, where every event was left out."
    cells = {name: losses for name, losses in events.cells.items() if name not in empty}
    notice = warning("empty_cell", text, _one_loss(settings, events, empty))
    return replace(events, cells=cells, notices=(notice, *events.notices))


def _one_loss(settings: OperationalSettings, events: Events, names: list[str]) -> Remedy:
    frequency = Part("poisson", mean=float(f"{1.0 / events.period.years:.3g}"))
    return Remedy("Assume one loss in the period", settings.with_cells(names, frequency=frequency, pool="all"))


def _sources(settings: OperationalSettings, events: Events, name: str, pool: str) -> tuple[str, ...]:
    """A cell with a higher threshold is no part of the pool, since its smaller losses are missing."""
    own, threshold = events.cells.get(name), settings.threshold_of(name)
    return tuple(
        other
        for other, losses in events.cells.items()
        if settings.threshold_of(other) <= threshold
        and (other == name or pool == "all" or (own and pool != "own" and getattr(losses, pool) == getattr(own, pool)))
    )


def merged(samples: Iterable[Array], threshold: float) -> Array:
    amounts = np.concatenate([np.empty(0), *samples])
    return np.asarray(amounts[amounts >= threshold])


def pooled(settings: OperationalSettings, events: Events, name: str, pool: str) -> Array:
    samples = (events.cells[other].amounts for other in _sources(settings, events, name, pool))
    return merged(samples, settings.threshold_of(name) * events.uplift)


def evidence_of(settings: OperationalSettings, events: Events | None, name: str) -> Evidence:
    own = settings.cell(name)
    parts = settings.frequency_of(name), settings.severity_of(name)
    evidence = Evidence(name, own, *parts, settings.threshold_of(name), settings.unrecorded)
    if events is None:
        return evidence
    amounts, sources = pooled(settings, events, name, own.pool), _sources(settings, events, name, own.pool)
    # A cell that rests on no recorded loss is typed in today's prices, and indexing leaves its threshold alone.
    if sources and (own.answer_weight is not None or not _is_typed(settings, name)):
        evidence = replace(evidence, threshold=evidence.threshold * events.uplift)
    return replace(evidence, losses=events.cells.get(name), amounts=amounts, period=events.period, sources=sources)


def scarce_cells(settings: OperationalSettings, events: Events | None) -> dict[str, int]:
    """The cells whose severity rests on too few losses, and how many each has."""
    counts = {}
    for name in events.cells if events else ():
        part, own = settings.severity_of(name), settings.cell(name)
        left = any(p.key not in part.values and not p.default for p in SEVERITIES[part.family].parameters)
        answered = own.answers and own.answer_weight != 0
        if events and left and not answered and (count := len(pooled(settings, events, name, own.pool))) < FEW:
            counts[name] = count
    return counts


def pooling_remedies(settings: OperationalSettings, events: Events | None) -> list[Remedy]:
    """The narrowest pool that gives every scarce cell enough losses, and all losses."""
    names = list(scarce_cells(settings, events))
    offers = [("type", "Pool by event type"), ("line", "Pool by business line")] if "type" in settings.columns else []
    useful = [
        Remedy(label, settings.with_cells(names, pool=pool))
        for pool, label in [*offers, ("all", "Pool with all losses")]
        if events and names and all(len(pooled(settings, events, name, pool)) >= FEW for name in names)
    ]
    return useful[:2]


def fit_cell(evidence: Evidence, progress: Progress) -> CellFit:
    frequency, severity = evidence.fit(evidence.fit_frequency(evidence.frequency), evidence.severity, progress)
    try:
        cell = evidence.cell(frequency.distribution, severity.severity)
    except InputError as error:
        raise Refusal(str(error), *([RECORDED_ONLY] if evidence.unrecorded else [])) from None
    if cell.frequency.mean > 1e12:
        raise Refusal(
            f"The likelihood is flat, and the fitted severity has drifted so far under the threshold that it implies "
            f"{cell.frequency.mean:.1e} unrecorded losses a year. Leave those out, or choose the GPD.",
            RECORDED_ONLY,
        )
    if isinstance(cell, LimitedCell):
        cell.check_size()
    return CellFit(evidence, frequency, severity, cell)


def _other_family(settings: OperationalSettings, events: Events | None, name: str, progress: Progress) -> list[Remedy]:
    """The first severity that can meet a cell's answers."""
    for key in ("lognormal", "gpd", "log_logistic", "weibull"):
        with suppress(InputError):
            fit_cell(replace(evidence_of(settings, events, name), severity=Part(key)), progress)
            return [Remedy(f"Use {SEVERITIES[key].title}", settings.with_cells([name], severity=key))]
    return []


def _no_threshold(settings: OperationalSettings, events: Events | None, name: str, progress: Progress) -> list[Remedy]:
    """A workshop's losses a year often mean all losses, whatever the data's threshold is."""
    evidence = evidence_of(settings, events, name)
    if evidence.threshold and evidence.losses is None:
        with suppress(InputError):
            fit_cell(replace(evidence, threshold=0.0), progress)
            return [Remedy("Use no threshold for it", settings.with_cells([name], threshold=0.0))]
    return []


def fit_cells(settings: OperationalSettings, events: Events | None, progress: Progress) -> list[CellFit]:
    names = settings.names_after(events.cells if events else ())
    for name in (name for name in names if events and name not in events.cells):
        if twins := [other for other in events.cells if same_cell(name, other)] if events else []:
            raise InputError(
                f'cells has both "{settings.key_of(twins[0])}" and "{name}", which name one cell of the data.'
            )
    if not names:
        raise InputError("Add a cell, or choose data with loss events.")
    if TOTAL in names or len(names) > MOST_CELLS:
        raise InputError(f'There can be at most {MOST_CELLS} cells, and none may be called "{TOTAL}".')
    fits = []
    for name, part in progress.each(names):
        if events and name not in events.cells and "mean" not in settings.frequency_of(name).values:
            rest = {"cells": {other: cell.written() for other, cell in settings.cells.items() if other != name}}
            text = f"{unknown('cell', name, events.cells)} A cell with no events needs a typed frequency."
            raise Refusal(text, Remedy("Remove its settings", rest))
        with located(name if name.startswith("Cell ") else f"Cell {name}"):
            try:
                fits.append(fit_cell(evidence_of(settings, events, name), part))
            except InputError as error:
                if settings.cell(name).answers:
                    ways = [
                        way for offer in (_other_family, _no_threshold) for way in offer(settings, events, name, part)
                    ]
                    raise Refusal(str(error), *getattr(error, "remedies", ()), *ways) from None
                if events and "mean" not in settings.frequency_of(name).values and not len(events.cells[name].amounts):
                    raise Refusal(str(error), _one_loss(settings, events, [name])) from None
                if (count := scarce_cells(settings, events).get(name)) is None:
                    raise
                text = f"It has {count} usable loss{'' if count == 1 else 'es'}. {error}"
                raise Refusal(text, *getattr(error, "remedies", ()), *pooling_remedies(settings, events)) from None
    return fits
