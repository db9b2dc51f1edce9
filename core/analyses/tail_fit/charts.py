"""The charts of a tail fit. Moves keep their sign, so that a fall reads as a price change."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from core.analyses.shared.tails import SIGNS, tail_words
from core.base.arrays import Array
from core.base.charts import Axis, Band, Bars, Chart, Layer, Line, Marker, Points, thin
from core.base.formatting import level
from core.extremes.tails import BlockTail, Stability, Tail
from core.extremes.units import Unit
from core.margins import Margin
from core.numerics.arithmetic import Prob, quiet
from core.simulation.intervals import normal_point

PLOTTED_YEARS = np.array([0.3, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 25.0, 50.0, 100.0, 200.0])


def _ordered(tail: Tail) -> tuple[Array, Array]:
    """The peaks worth drawing, in rising order, and their ranks."""
    peaks, ranks = np.sort(tail.peaks), np.arange(1, len(tail.peaks) + 1)
    kept = thin(peaks, peaks, most=2000)
    return peaks[kept], ranks[kept]


def return_level_layers(side: str, tail: Tail, years: Array, low: Array, high: Array, confidence: float) -> list[Layer]:
    sign, (peaks, ranks) = SIGNS[side], _ordered(tail)
    seen = (len(tail.peaks) + 1) / (len(tail.peaks) + 1 - ranks) / tail.per_year
    smooth, shown = np.geomspace(years[0], years[-1], 80), seen >= years[0]
    return [
        Band(years, sign * low, sign * high, f"{level(confidence)} interval"),
        Line(smooth, sign * tail.return_level(smooth), "Fitted"),
        Points(seen[shown], sign * peaks[shown], "Observed", "text", 4.0),
    ]


def return_level_chart(name: str, unit: Unit, layers: list[Layer]) -> Chart:
    return Chart(f"Return levels of {name}", Axis("Return period in years", log=True), unit.axis("Move"), tuple(layers))


def qq_chart(name: str, side: str, unit: Unit, tail: Tail) -> Chart:
    """The band holds each order statistic with probability 95%, if the fitted distribution is true."""
    sign, (peaks, ranks), count = SIGNS[side], _ordered(tail), len(tail.peaks)
    fitted = sign * tail.quantile(Prob.of(ranks / (count + 1)))
    ends = [sign * tail.quantile(Prob.of(special.betaincinv(ranks, count + 1 - ranks, p))) for p in (0.025, 0.975)]
    reach = np.append(fitted, sign * peaks)
    pad = 0.05 * float(np.ptp(reach))
    span = (float(reach.min()) - pad, float(reach.max()) + pad)
    layers = (
        Band(fitted, ends[0], ends[1], "95% of samples"),
        Line(np.array(span), np.array(span), colour="muted", width=1.0),
        Points(fitted, sign * peaks, size=5.0),
    )
    return Chart(f"Quantiles of {name}", unit.axis("Fitted", span), unit.axis("Observed", span), layers)


def density_chart(name: str, side: str, unit: Unit, tail: Tail, rivals: Mapping[str, Margin]) -> Chart:
    """`rivals` are distributions of one row. The maximum of n such rows has the density n·Fⁿ⁻¹·f."""
    sign, blocks = SIGNS[side], isinstance(tail, BlockTail)
    low, high = float(tail.peaks.min()) if blocks else tail.threshold, float(np.quantile(tail.peaks, 0.99))
    heights, edges = np.histogram(tail.peaks, int(np.clip(2 * np.sqrt(len(tail.peaks)), 8, 50)), (low, high))
    x = np.linspace(low - (0.08 * (high - low) if blocks else 0.0), high, 200)
    sides = np.sort([sign * edges[:-1], sign * edges[1:]], axis=0)
    layers: list[Layer] = [
        Bars(sides[0], sides[1], heights / (len(tail.peaks) * np.diff(edges)), "Observed", 5),
        Line(sign * x, np.exp(tail.fit.margin.log_density(x - tail.threshold)), "GEV" if blocks else "GPD", "text"),
    ]
    if isinstance(tail, BlockTail):
        for colour, (title, margin) in zip((1, 3), rivals.items(), strict=False):
            with quiet():
                log_density = (tail.rows_per_block - 1) * margin.cdf(x).log_p + margin.log_density(x)
            layers.append(Line(sign * x, tail.rows_per_block * np.exp(log_density), title, colour, "dashed"))
    title = f"Largest {tail_words(side)} of {name} in a block" if blocks else f"Peaks of {name} beyond the threshold"
    return Chart(title, unit.axis(tail_words(side).capitalize()), Axis("Density"), tuple(layers))


def threshold_charts(
    name: str, side: str, unit: Unit, curves: Stability, tail: Tail, interval_level: float
) -> dict[str, Chart]:
    sign, z = SIGNS[side], normal_point(interval_level)
    marker = Marker(
        sign * tail.threshold,
        f"{unit.text(sign * tail.threshold)}: {len(tail.peaks):,} peaks",
        colour="danger",
        dash="solid",
    )

    def chart(title: str, figures: Array, axis: Axis) -> Chart:
        x, (value, error) = sign * curves.thresholds, figures.T
        layers = (Band(x, value - z * error, value + z * error), Line(x, value), marker)
        return Chart(
            f"{title} of {name}", unit.axis("Threshold"), axis, layers, note=f"With {level(interval_level)} intervals."
        )

    size = Unit("percent") if unit.is_price else unit
    return {
        "mean_excess": chart("Mean excess", curves.mean_excess, size.axis("Mean excess")),
        "shape": chart("Shape", curves.xi, Axis("ξ")),
        "scale": chart("Modified scale", curves.scale, size.axis("σ − ξ × threshold")),
    }
