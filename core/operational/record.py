"""Whether a cell's model could have produced the losses that were recorded for it."""

import math
from dataclasses import replace

import numpy as np

from core.base.arrays import Array
from core.base.formatting import number
from core.margins.counts import Count
from core.operational.cell import Cell
from core.operational.frequencies import variance

# A gap counts if it is both large and beyond chance.
_FACTOR, _ERRORS = 1.5, 4.0


def contradiction(cell: Cell, recorded: Count, threshold: float, amounts: Array, yearly: float, years: float) -> str:
    """In words, or empty. `recorded` counts the losses from `threshold` up, of which the record has `yearly`.

    Losses are taken gross and cut at the largest one seen, so that no tail beyond the record is judged by it.
    """
    if _far_apart(recorded.mean, yearly, math.sqrt(variance(recorded) / years)):
        return f"it has {number(recorded.mean, 3)} recorded losses a year, against {number(yearly, 3)} observed"
    top = float(amounts.max())
    seen = Cell(recorded, cell.severity, threshold, top)
    edges = np.append(0.0, np.geomspace(top * 1e-9, top, 400))
    square = float((edges[1:] + edges[:-1]) @ seen.layers(edges))
    error = math.sqrt(max(square - seen.mean_size**2, float(amounts.var())) / len(amounts))
    observed = yearly * float(amounts.mean())
    if _far_apart(seen.mean_size, float(amounts.mean()), error):
        size = f"its losses average {number(seen.mean_size, 3)}, against {number(float(amounts.mean()), 3)} observed"
        return f"{size}, even if none is larger than the largest seen"
    middle = float(seen.size(np.array([0.5]))[0])
    share = max(np.mean(amounts > middle), np.mean(amounts < middle))
    if share > 0.75 and (share - 0.5) * 2.0 * math.sqrt(len(amounts)) > _ERRORS:
        return f"its median loss is {number(middle, 3)}, against {number(float(np.median(amounts)), 3)} observed"
    whole = replace(cell.gross, cap=math.inf)
    if replace(whole, cap=top).mean > 2.0 * seen.mean:
        return (
            f"with the losses under the threshold, it implies {number(cell.frequency.mean, 3)} losses a year and an "
            f"expected loss of {number(whole.mean, 3)}, against {number(yearly, 3)} and {number(observed, 3)} observed"
        )
    return ""


def _far_apart(model: float, observed: float, error: float) -> bool:
    return max(model, observed) > _FACTOR * min(model, observed) and abs(model - observed) > _ERRORS * error
