"""Pictures of one pair: its scatter on three scales, its tails, its ellipses' coverage and its tau through time."""

import numpy as np

from core.analyses.summary.charts import time_axis, value_axis
from core.base.arrays import Array
from core.base.charts import Axis, Band, Chart, Dash, Layer, Line, Marker, Points, thin
from core.base.formatting import level
from core.base.progress import Progress
from core.data.sample import Sample
from core.dependence.ellipses import gaussian_ellipse, share_outside
from core.dependence.empirical import TailCurve
from core.dependence.measures import Variable
from core.dependence.ranks import rolling_tau

MOST_POINTS = 20_000
TAIL_SHARE = 0.01
_MOST_IN_A_TAIL = 2_500
_ELLIPSES: tuple[tuple[float, Dash], ...] = ((0.95, "solid"), (0.99, "dashed"), (0.9999, "dotted"))


def points_to_draw(x: Variable, y: Variable) -> tuple[Array, Array]:
    """The rows of the body and of the tails. Only the body is ever thinned, and a short sample is all body."""
    n = len(x)
    if n <= MOST_POINTS:
        return np.arange(n), np.arange(0)
    edge = n / 2 - min(TAIL_SHARE * n, _MOST_IN_A_TAIL)
    in_tail = (np.abs(x.centred_ranks) > edge) | (np.abs(y.centred_ranks) > edge)
    body = np.union1d(thin(x.values, y.values), thin(x.scores, y.scores))
    return body[~in_tail[body]], np.flatnonzero(in_tail)


def scatter_charts(pair: Sample, x: Variable, y: Variable, progress: Progress) -> dict[str, Chart]:
    body, tails = points_to_draw(x, y)
    size = 4.0 if len(x) < 2000 else 3.0
    note = f"Of {len(x):,} points, every one in the tails is drawn, and {len(body):,} others." if len(tails) else ""
    labels = [
        None if pair.dates is None else np.datetime_as_string(pair.dates[rows], "D").astype("U10")
        for rows in (body, tails)
    ]

    def chart(title: str, points: Array, axes: list[Axis], ellipses: bool) -> Chart:
        progress.check()
        layers: list[Layer] = [Points(points[body, 0], points[body, 1], size=size, labels=labels[0])]
        if len(tails):
            layers.append(Points(points[tails, 0], points[tails, 1], "Tails", 2, size, labels[1]))
        for share, dash in _ELLIPSES if ellipses else ():
            progress.check()
            outline = gaussian_ellipse(points, share)
            layers.append(Line(outline[:, 0], outline[:, 1], f"{level(share)} if normal", 3, dash, 1.3))
        return Chart(title, axes[0], axes[1], tuple(layers), square=True, note=note)

    ranks = np.column_stack([x.ranks.average, y.ranks.average]) / (len(x) + 1)
    names = pair.variables
    return {
        "scatter": chart("Values", pair.values, list(map(value_axis, names, pair.transforms)), True),
        "ranks": chart("Dependogram", ranks, [Axis(f"{name}, rank", range=(0.0, 1.0)) for name in names], False),
        "scores": chart(
            "Normal scores", np.column_stack([x.scores, y.scores]), [Axis(f"{n}, normal score") for n in names], True
        ),
    }


def tail_chart(lower: TailCurve, upper: TailCurve, confidence: float) -> Chart:
    layers: list[Layer] = []
    for curve, name, colour in ((lower, "Both low", 3), (upper, "Both high", 0)):
        layers += [
            Band(curve.tails, curve.low, curve.high, colour=colour),
            Line(curve.tails, curve.value, name, colour),
        ]
    layers.append(Line(lower.tails, lower.tails, "If independent", "muted", "dashed", 1.2))
    return Chart(
        "Quantile dependence",
        Axis("Tail probability", "percent", log=True),
        Axis("Chance that the other is too", "percent", range=(0.0, 1.0)),
        tuple(layers),
        note=f"The chance that both are extreme if one is, with {level(confidence)} bands. "
        "Levelling off to the left shows tail dependence.",
    )


def coverage_chart(x: Variable, y: Variable, progress: Progress) -> Chart:
    tails = np.geomspace(min(1.0 / len(x), 0.01), 0.9, 80)
    layers: list[Layer] = [Line(tails, tails, "If normal", "muted", "dashed", 1.2)]
    for colour, (name, points) in enumerate(
        (("Values", (x.standard, y.standard)), ("Normal scores", (x.scores, y.scores)))
    ):
        progress.check()
        outside = share_outside(np.column_stack(points), tails)
        layers.append(Line(tails, np.where(outside > 0, outside, np.nan), name, colour))
    return Chart(
        "Points outside the Gaussian ellipses",
        Axis("Share expected outside", "percent", log=True),
        Axis("Share found outside", "percent", log=True),
        tuple(layers),
        note="Above the diagonal, extremes are too frequent. For normal scores, the copula alone is the cause.",
    )


def rolling_chart(pair: Sample, tau: float, window: int, progress: Progress) -> Chart:
    ends, taus = rolling_tau(pair.values[:, 0], pair.values[:, 1], window, progress)
    axis, times = time_axis(pair.dates, len(pair))
    whole = Marker(tau, "Whole sample", "y", "muted")
    return Chart(f"Kendall's τ over the last {window:,} rows", axis, Axis("τ"), (Line(times[ends], taus), whole))
