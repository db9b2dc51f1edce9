"""The chart of extreme value limits."""

from collections.abc import Sequence

import numpy as np

from core.base.charts import Axis, Chart, Line
from core.base.formatting import listed

SHARES = np.linspace(0.0, 1.0, 51)


def pickands_chart(title: str, first: str, curves: Sequence[Line]) -> Chart:
    """Pickands functions within their bounds. One that is NaN is named in the note."""
    bounds = Line(np.array([0.0, 0.5, 1.0, 0.0]), np.array([1.0, 0.5, 1.0, 1.0]), colour="muted", width=1.0)
    lacking = [curve.name for curve in curves if np.isnan(curve.y).any()]
    note = "At the top, extremes are independent, and along the V they are comonotone (fully dependent)."
    note += f" The limit cannot be worked out for {listed(lacking)}." * bool(lacking)
    x, y = Axis(f"Share w of {first}", range=(0.0, 1.0)), Axis("Pickands function A(w)", range=(0.48, 1.04))
    return Chart(title, x, y, (bounds, *(curve for curve in curves if curve.name not in lacking)), note=note)
