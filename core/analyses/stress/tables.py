"""The tables of a stress test's scenarios and regions."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.shared.loss_frequency import told_years
from core.analyses.stress.evaluate import StressTest
from core.base.charts import Axis, Chart, Line, Marker
from core.base.errors import InputError
from core.base.formatting import listed, short_amount
from core.base.notices import Notice, info, warning
from core.base.progress import Progress
from core.base.result import Column, Figure, Table
from core.extremes.periods import years_text
from core.stress.return_periods import Piece, Reading, Shock, ShockReading, Span, contradicts_record

_NAME = Column("name", "Name", "text", "The scenario or region.")
_YEARS = Column("years", "Return period (years)", help="The mean time between two such events.")
_PROBABILITY = Column("probability", "Probability", help="The chance that it happens in one block or horizon.")
_INTERVAL = "end of the {level} interval from the uncertainty of the parameters."
_SPREAD = "return period across copulas, given beyond ten times the length of the data."
_UNCERTAINTY = (
    Column("years_low", "Interval from", help=f"The shorter {_INTERVAL}"),
    Column("years_high", "Interval to", help=f"The longer {_INTERVAL}"),
    Column("copulas_low", "Shortest by copula", help=f"The shortest {_SPREAD}"),
    Column("copulas_high", "Longest by copula", help=f"The longest {_SPREAD}"),
    Column("seen", "Times seen", "count", "How often it happened in the data. Overlapping windows count once."),
)
SHOCKS = (
    _NAME,
    _YEARS,
    Column(
        "years_independent",
        "Years if independent",
        help="The return period if the variables were independent. It is not always a bound.",
    ),
    Column(
        "years_comonotone",
        "Years if comonotone",
        help="The return period if the variables were fully dependent: that of the rarest single move.",
    ),
    Column("pi", "π", decimals=2, help="The share of the way from independent to comonotone, where it is from 0 to 1."),
    Column("loss", "Loss", "amount", "The loss of the positions if each variable moves exactly so far."),
    Column(
        "years_either",
        "Years for either move",
        help="For two variables, the return period of at least one of the moves.",
    ),
    *_UNCERTAINTY,
    _PROBABILITY,
    Column("probability_error", "± Probability", help="The numerical error, where the method is not exact."),
    Column("moves", "Moves", "text"),
    Column("book_loss", "Total loss", "amount", "The loss of all the positions, with the other variables filled in."),
    Column(
        "book_years",
        "Return period\nof that loss",
        digits=2,
        error="book_years_se",
        help="The return period of a loss that large, whatever its cause.",
    ),
    Column("book_years_se", "±", digits=2, help="One standard error of the simulation."),
    Column("book_seen", "Times\nobserved", "count", "The number of separate past periods with a loss that large."),
)
REGIONS = (
    _NAME,
    Column("quadrant", "Quadrant", "text"),
    _YEARS,
    *_UNCERTAINTY,
    _PROBABILITY,
    Column("event", "Event", "text", "What must happen for the region to count as reached."),
    Column(
        "mean_loss",
        "Mean loss",
        "amount",
        "The mean loss of all the positions inside the region.",
        error="mean_loss_se",
    ),
    Column("mean_loss_se", "±", "amount", "One standard error of the simulation."),
)
CONTRIBUTIONS = (
    Column("name", "Scenario", "text"),
    Column("variable", "Variable", "text"),
    Column("move", "Move as held", hidden=True),
    Column("move_shown", "Move", "text"),
    Column("years_alone", "Stand-alone return period", help="The return period of this move by itself, in years."),
    Column(
        "years_without",
        "Return period without it",
        help="The return period of the scenario with this variable left out, in years.",
    ),
    Column("factor", "Rarer by", help="How many times rarer this variable makes the scenario."),
)
DATES = (_NAME, Column("date", "Date", "text"))
MOST_DATES = 200
_NONE = (math.nan, math.nan)


def read_shock(stress: StressTest, name: str, progress: Progress) -> ShockReading:
    return stress.fitted.remember(("reading", *stress.key(name)), lambda: stress.shock(name).read(progress=progress))


def read_region(stress: StressTest, name: str, progress: Progress | None = None) -> list[tuple[Piece, Reading]]:
    return stress.fitted.remember(
        ("reading", *stress.key(name)), lambda: [(piece, piece.read(progress)) for piece in stress.pieces(name)]
    )


def caption(stress: StressTest, readings: list[Reading]) -> str:
    """The few words beside a shape. A point leads with the whole loss, where there is one."""
    if (whole := stress.whole) and len(readings) == 1 and isinstance(readings[0], ShockReading):
        loss = stress.whole_loss(readings[0].shock.moves)
        if loss <= 0:
            return f"gains {short_amount(-loss)}"
        return f"loses {short_amount(loss)}, {whole.frequency.words(loss).removeprefix('once in ')}"
    return " | ".join(stress.often(each).removeprefix("once in ") for each in readings)


def told(table: Table, stress: StressTest) -> Table:
    """With no figure shown for a return period far beyond the evidence."""
    periods = ("years", "copulas_")
    most = {c.key: stress.most_years for c in table.columns if c.key.startswith(periods)}
    most |= {"factor": 1e6, "book_years": told_years(stress.model.record)}
    columns = (replace(c, most=most.get(c.key)) for c in table.columns)
    return replace(table, columns=tuple(columns))


@dataclass
class Readings:
    """Of every scenario and region. One that cannot be read gets a notice and does not stop the others."""

    stress: StressTest
    shocks: dict[str, ShockReading] = field(default_factory=dict)
    regions: dict[str, list[tuple[Piece, Reading]]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    @staticmethod
    def of(stress: StressTest, progress: Progress) -> "Readings":
        found = Readings(stress)
        for name, part in progress.each(stress.settings.names):
            try:
                if name in stress.settings.shocks:
                    found.shocks[name] = read_shock(stress, name, part)
                else:
                    found.regions[name] = read_region(stress, name, part)
                    with suppress(InputError):  # a region that is never reached has its own notice
                        stress.region_means(name, part)
            except InputError as error:
                found.notices.append(warning("no_figures", f'"{name}" has no figures. {error}'))
        found.shocks = dict(sorted(found.shocks.items(), key=lambda each: each[1].years))
        found.notices += found._notices()
        return found

    def _notices(self) -> list[Notice]:
        stress = self.stress
        notices: list[Notice] = []
        for name, reading in self.shocks.items():
            notices += stress.model.joint_tail(reading.shock.sides).notices
            if (place := reading.shock.beyond_end()) is not None:
                notices.append(
                    warning("impossible_scenario", f'"{name}" never happens. {stress.end_text(reading.shock, place)}')
                )
            elif reading.error > 0.02 * reading.probability:
                notices.append(
                    warning("rough_probability", f'"{name}" is so rare that its probability is only roughly computed.')
                )
        if never := [f'"{name}"' for name, read in self.regions.items() if not any(r.probability for _, r in read)]:
            notices.append(
                warning("beyond_the_tail", f"No move of this model reaches {listed(never)}: a tail ends before it.")
            )
        if split := [f'"{name}"' for name, read in self.regions.items() if len(read) > 1]:
            why = "A block has both a largest fall and a largest rise, so the parts can coincide and do not add up."
            notices.append(info("split_by_quadrant", f"Reported for each quadrant: {listed(split)}. {why}"))
        return [*self._partial_losses(), *self._record_notices(), *notices]

    def _partial_losses(self) -> list[Notice]:
        stress = self.stress
        if stress.whole and stress.whole.book:
            return []
        return [
            warning(
                "partial_loss",
                f'"{name}" is not the loss of the whole portfolio: it leaves out {listed(out)}. '
                "Market risk counts all the positions.",
            )
            for name in self.regions
            if name in stress.settings.loss_regions and (out := stress.left_out(stress.pair_of(name)))
        ]

    def _record_notices(self) -> list[Notice]:
        model = self.stress.model
        names = [name for name, reading in self.shocks.items() if contradicts_record(model, reading)]
        # Where the loss leads, the joint rarity of many moves is a footnote, and needs no warning.
        names = [name for name in names if not (self.stress.whole and len(self.shocks[name].shock.sides) > 2)]
        many = any(len(self.shocks[name].shock.sides) > 2 for name in names)
        names += [
            name for name, read in self.regions.items() if any(contradicts_record(model, each) for _, each in read)
        ]
        if not names:
            return []
        why = (
            "Each variable named makes a scenario rarer, so even a real day can read as very rare."
            if many
            else "The model may be too mild there, or the events came in one crisis."
        )
        quoted = listed([f'"{name}"' for name in names])
        return [warning("record_misfit", f"{quoted} happened far more often than this model expects. {why}")]

    def captions(self) -> dict[str, str]:
        regions = {name: caption(self.stress, [reading for _, reading in read]) for name, read in self.regions.items()}
        return {name: caption(self.stress, [reading]) for name, reading in self.shocks.items()} | regions

    def words(self, name: str) -> Figure:
        intervals = self.stress.intervals(name)
        if name in self.shocks:
            return self.stress.shock_words(self.shocks[name], intervals[0] if intervals else None)
        stress = self.stress
        return stress.region_words(self.regions[name], stress.pair_of(name), intervals, stress.region_means(name))

    def tables(self, progress: Progress) -> dict[str, Table]:
        """With the intervals that are known so far."""
        stress = self.stress
        shocks, regions, contributions = [], [], []
        dates: list[dict[str, str]] = []
        for (name, reading), part in progress.each(list(self.shocks.items())):
            moves = reading.shock.moves
            shocks.append(_row(name, reading, next(iter(stress.intervals(name)), _NONE), dates))
            shocks[-1] |= {"years_independent": reading.independent, "years_comonotone": reading.comonotone}
            shocks[-1] |= {"pi": reading.pi, "years_either": reading.either, "probability_error": reading.error or None}
            shocks[-1] |= {"loss": stress.loss(moves), "moves": stress.moves_text(moves)}
            shocks[-1] |= _whole_loss(stress, moves)
            contributions += _contributions(stress, name, reading, part)
        for name, read in self.regions.items():
            for (piece, each), interval in zip(read, stress.intervals(name) or [_NONE] * len(read), strict=True):
                quadrant = stress.quadrant_text(piece.quadrant, stress.pair_of(name)) if piece.quadrant else ""
                event = stress.region_text(piece.region, stress.pair_of(name))
                regions.append({**_row(name, each, interval, dates), "quadrant": quadrant, "event": event})
                if means := stress.region_means(name):
                    regions[-1] |= {"mean_loss": means.loss, "mean_loss_se": means.loss_se}
        return {
            "shocks": Table.from_rows("Scenarios", SHOCKS, shocks)
            .compact()
            .at_level(self.stress.settings.interval_level),
            "regions": Table.from_rows("Regions", REGIONS, regions)
            .compact()
            .at_level(self.stress.settings.interval_level),
            "contributions": Table.from_rows("What each variable contributes", CONTRIBUTIONS, contributions),
            "dates": Table.from_rows(f"When it happened (the latest {MOST_DATES} of each)", DATES, dates),
        }


def _whole_loss(stress: StressTest, moves: dict[str, float]) -> dict[str, Any]:
    if not (whole := stress.whole):
        return {}
    loss, past = stress.whole_loss(moves), whole.frequency.past
    years, error = whole.frequency.years(loss)
    return {"book_loss": loss, "book_years": years, "book_years_se": error, "book_seen": past and past.seen(loss)}


def _row(name: str, reading: Reading, interval: Span, dates: list[dict[str, str]]) -> dict[str, Any]:
    dates += [{"name": name, "date": date} for date in (reading.seen or [])[-MOST_DATES:]]
    ends = zip(
        ("years_low", "years_high", "copulas_low", "copulas_high"), (*interval, *(reading.spread or _NONE)), strict=True
    )
    seen = None if reading.seen is None else len(reading.seen)
    return {"name": name, "probability": reading.probability, "years": reading.years, "seen": seen, **dict(ends)}


def _contributions(stress: StressTest, name: str, reading: ShockReading, progress: Progress) -> list[dict[str, Any]]:
    model, shock = stress.model, reading.shock
    without = stress.fitted.remember(("without", *stress.key(name)), lambda: shock.without_each(progress))
    each = zip(shock.sides, shock.moves.items(), reading.alone, without, strict=True)
    return [
        {
            "name": name, "variable": variable, "move": move, "move_shown": model.units[index].text(move),
            "years_alone": model.years(float(alone)), "years_without": years,
            "factor": reading.years / years if math.isfinite(years) else math.nan,
        }
        for (index, _), (variable, move), alone, years in each
    ]  # fmt: skip


def variation_chart(stress: StressTest, shock: Shock, progress: Progress) -> Chart:
    """The return period as each move varies and the others stay."""
    factors, model = np.linspace(0.0, 2.0, 21 if len(shock.sides) <= 5 else 9), stress.model
    lines = []
    for (place, (index, _)), part in progress.each(list(enumerate(shock.sides))):
        years = shock.curve(place, factors, part)
        dash: Any = ("solid", "dashed", "dotted")[index // 6 % 3]
        lines.append(Line(factors, np.where(np.isfinite(years), years, np.nan), model.variables[index], index, dash))
    marks = [Marker(1.0, colour="muted")]
    if math.isfinite(model.record):
        marks.append(Marker(model.record, f"Length of the data: {years_text(model.record)}", "y", "muted", "dotted"))
    x, y = Axis("Share of its move in the scenario", "percent"), Axis("Years", log=True)
    return Chart("As one move varies", x, y, (*lines, *marks))
