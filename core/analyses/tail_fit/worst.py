"""The largest, the second largest and the later moves of a span of rows, under the fitted tail."""

from collections.abc import Mapping

import numpy as np

from core.analyses.shared.tails import SIGNS, move_column, move_value, tail_words
from core.analyses.tail_fit.settings import TailFitSettings
from core.base.charts import Axis, Chart, Points
from core.base.formatting import counted, level
from core.base.result import Column, Table
from core.data.sample import Sample
from core.extremes.orders import order_levels
from core.extremes.tails import BlockTail, Tail
from core.extremes.units import Unit

_MOST_RANKS = 10
_FIGURES = ("median", "low", "high", "last")


def worst_moves(
    tails: Mapping[str, Tail], units: Mapping[str, Unit], sample: Sample, settings: TailFitSettings, span: int
) -> tuple[Table, dict[str, Chart]]:
    """Moves carry their sign. One short of the threshold, or of every block's maximum, is left empty."""
    ranks, sign, outside = np.arange(1, min(span, _MOST_RANKS) + 1), SIGNS[settings.side], 1 - settings.interval_level
    levels, every = order_levels(ranks, span, np.array([0.5, outside / 2, 1 - outside / 2])), list(units.values())
    rows, charts = [], {}
    for (name, tail), x in zip(tails.items(), sample.values.T, strict=True):
        last = np.sort(sign * x[-span:])[::-1][ranks - 1] if len(x) >= span else np.full(len(ranks), np.nan)
        sizes = np.array([[tail.losses.risk(each).var for each in row] for row in levels])
        sizes[sizes < (tail.peaks.min() if isinstance(tail, BlockTail) else tail.threshold)] = np.nan
        moves = sign * np.column_stack([sizes, last])
        for rank, own in zip(ranks, moves, strict=True):
            shown = {
                f"{key}_shown": move_value(move, units[name], every) for key, move in zip(_FIGURES, own, strict=True)
            }
            rows.append({"variable": name, "rank": rank, **dict(zip(_FIGURES, own, strict=True)), **shown})
        ends = np.sort(np.where(np.isnan(moves[:, 1:3]), moves[:, :1], moves[:, 1:3]), axis=1)
        layers = (
            Points(ranks - 0.1, moves[:, 0], f"Median, {level(1 - outside)} range", 0, 8.0, None, *ends.T),
            Points(ranks + 0.1, moves[:, 3], f"The last {counted(span, 'row')}", "text", 7.0),
        )
        title = f"The largest {tail_words(settings.side)}s of {name} in {counted(span, 'row')}"
        across = Axis("Rank", categories=("", *map(str, ranks)), range=(0.4, len(ranks) + 0.6))
        charts[f"worst:{name}"] = Chart(title, across, units[name].axis("Move"), layers)
    heads = (
        ("Median", "The move of this rank is beyond it half of the time."),
        ("{level} from", "The mild end of the range of the move of this rank."),
        ("to", "The severe end of that range."),
        ("Last seen", "The move of this rank in the last span of the data."),
    )
    columns = [Column("variable", "Variable", "text"), Column("rank", "Rank", "count", "1 is the largest move.")]
    for key, (head, words) in zip(_FIGURES, heads, strict=True):
        columns += [Column(key, f"{head}, as held", hidden=True), move_column(f"{key}_shown", head, every, words)]
    table = Table.from_rows(f"The largest moves of {counted(span, 'row')}", columns, rows)
    return table.at_level(settings.interval_level), charts
