"""What `tail_fit` and `stress` have in common: settings, columns of moves and the table of risk scales."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Annotated, Any

import numpy as np

from core.base.arrays import Array
from core.base.formatting import counted, listed
from core.base.notices import Notice, info, warning
from core.base.result import Column, Table
from core.base.settings import Setting
from core.data.sample import Sample
from core.extremes import periods
from core.extremes.units import UNITS, Unit

SIDES = (("lower", "Falls (long)"), ("upper", "Rises (short)"))
SIGNS = {"lower": -1, "upper": 1}

DaysPerYear = Annotated[
    float | None, Setting("Days a year", "Rows in a year. If left out, what the dates say, or else 250.", 0.01, 1e8)
]
Years = Annotated[
    tuple[float, ...],
    Setting("Risk scales", "The return periods to tabulate.", 0.01, 1e9, unit="years", stage="evaluate"),
]
Units = Annotated[dict[str, str], Setting("Moves shown as", "If left out, what the transform implies.", choices=UNITS)]


def tail_words(side: str) -> str:
    return "fall" if side == "lower" else "rise"


def block_notices(blocks: periods.Blocks, sample: Sample, signs: Sequence[int]) -> list[Notice]:
    """`signs` are the directions whose extremes are fitted."""
    notices = []
    if len(blocks) < periods.FEW_BLOCKS:
        notices.append(
            warning(
                "few_blocks", f"{len(blocks)} blocks are few, so the tail's shape is poorly known. Use shorter ones."
            )
        )
    if blocks.empty:
        text = f"{blocks.empty:,} of {len(blocks) + blocks.empty:,} calendar blocks have no row."
        notices.append(info("empty_blocks", f"{text} They count as time in which nothing happened."))
    if blocks.rows == len(sample):
        return notices
    text = f"Left out {counted(len(sample) - blocks.rows, 'row')} outside the {len(blocks):,} whole blocks."
    inside = sample.values[blocks.edges[0] : blocks.edges[-1]]
    records = np.any([(sign * sample.values).max(axis=0) > (sign * inside).max(axis=0) for sign in signs], axis=0)
    if not records.any():
        return [*notices, info("rows_left_out", text)]
    names = listed(list(compress(sample.variables, records)), 3)
    return [
        *notices,
        warning(
            "extreme_left_out", f"{text} They hold the most extreme move of {names}. Use another block, or a threshold."
        ),
    ]


def _alike(units: Sequence[Unit]) -> bool:
    return all(unit.is_price for unit in units) or len(set(units)) == 1


def move_column(key: str, label: str, units: Sequence[Unit], help: str = "") -> Column:
    """For moves as people see them: numbers if all the variables are shown alike, and else text."""
    if not _alike(units):
        return Column(key, label, "text", help)
    if units[0].is_price:
        return Column(key, label, "percent", help, decimals=2)
    return Column(key, f"{label} (bp)" if units[0].key == "basis_points" else label, "number", help)


def move_value(move: float, unit: Unit, units: Sequence[Unit]) -> Any:
    return float(unit.shown(move)) if _alike(units) else unit.text(move)


@dataclass(frozen=True, eq=False)
class Periods:
    """One side's magnitude at each return period, with the ends of its interval."""

    variable: str
    side: str
    unit: Unit
    level: Array
    low: Array
    high: Array


def risk_scale_table(scales: Sequence[Periods], years: Array, interval: str = "") -> Table:
    units = [scale.unit for scale in scales]
    rows = []
    for scale in scales:
        for index, period in enumerate(years):
            sizes = {"move": scale.level[index], "low": scale.low[index], "high": scale.high[index]}
            moves = {key: SIGNS[scale.side] * float(size) for key, size in sizes.items()}
            shown = {f"{key}_shown": move_value(move, scale.unit, units) for key, move in moves.items()}
            position = "long" if scale.side == "lower" else "short"
            rows.append({"variable": scale.variable, "position": position, "years": period, **moves, **shown})
    columns = [
        Column("variable", "Variable", "text"),
        Column("position", "Position", "text", "A long position is hurt by falls, and a short one by rises."),
        Column(
            "years",
            "Return period (years)",
            help="The mean time between two moves at least this large.",
            decimals=0 if (years % 1 == 0).all() else None,
        ),
        Column("move", "Move as held", hidden=True),
        move_column("move_shown", "Move", units, "Passed once in so many years, on average."),
    ]
    for key, label, end in (("low", "From", "milder"), ("high", "To", "harsher")) if interval else ():
        columns.append(Column(key, f"{label}, as held", hidden=True))
        columns.append(move_column(f"{key}_shown", label, units, f"The {end} end of the {interval}."))
    return Table.from_rows("Risk scales", columns, rows)
