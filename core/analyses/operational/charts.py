"""The annual loss in pictures."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from core.base.charts import Axis, Chart, Marker
from core.base.formatting import percent
from core.risk.charts import exceedance_chart, loss_histogram
from core.risk.distribution import Risk, TabulatedLoss


def tail_chart(losses: Mapping[str, TabulatedLoss], levels: Sequence[float], label: str) -> Chart:
    lines = {
        name: (each.quantiles[shown], each.tails[shown])
        for name, each in losses.items()
        if (shown := (each.tails <= 0.5) & (each.tails >= (1.0 - max(levels)) / 12.0) & (each.quantiles > 0)).any()
    }
    chart = exceedance_chart(lines, tuple(levels), label, "Tail of the annual loss")
    return replace(chart, x=Axis(label, log=True))


def distribution_chart(name: str, losses: TabulatedLoss, mean: float, risk: Risk, label: str) -> Chart:
    """On a logarithmic axis where the capital is far beyond the ordinary year."""
    title, tails = f"Annual loss: {name}", losses.tails[losses.quantiles > 0]
    if len(tails) < 2:
        return Chart(title, Axis(label), Axis("Probability", "percent"), (), note="Next to no year has a loss.")
    ends = [0.995 * tails[-1], 0.5 * tails[-1], (1.0 - risk.level) / 4.0]
    low, middle, high = losses.upper_quantile(np.clip(ends, tails[0], tails[-1]))
    chart = loss_histogram(title, losses, risk, label, np.geomspace(low, high, 81) if high > 8.0 * middle else None)
    expected = [Marker(mean, "Expected")] if low <= mean <= high else []
    note = f"About {percent(1.0 - tails[-1], 2)} of years have no loss." if tails[-1] < 0.99 else chart.note
    return replace(chart, layers=(*chart.layers, *expected), note=note)
