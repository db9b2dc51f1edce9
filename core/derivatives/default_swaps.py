"""Fair spreads of nth-to-default swaps and tranches on names with equal notionals and one recovery rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.integrate import simpson

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import Copula
from core.derivatives.intensities import Intensities
from core.derivatives.scenarios import Means
from core.joint.sampling import CommonScenarios
from core.margins.positive import Exponential
from core.simulation.blocks import block_size, blocks

FEW_HITS = 50
"""With fewer scenarios in which protection pays, a spread and its error are rough."""


@dataclass(frozen=True, eq=False)
class Swap:
    """At the kth default, `written_off[k − 1]` of a unit notional stops paying, and `payout` times that is paid."""

    label: str
    title: str
    written_off: Array
    payout: float


def nth_to_default(n: int, names: int, recovery: float) -> Swap:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(n % 10 if n // 10 % 10 != 1 else 0, "th")
    return Swap(f"default_{n}", f"{n}{ending} to default", np.eye(names)[n - 1], 1.0 - recovery)


def tranche(attachment: float, detachment: float, names: int, recovery: float) -> Swap:
    """The points are shares of the pool's notional."""
    losses = np.arange(names + 1) * (1.0 - recovery) / names
    written_off = np.diff(np.clip(losses, attachment, detachment)) / (detachment - attachment)
    span = f"{100 * attachment:.6g}", f"{100 * detachment:.6g}"
    return Swap(f"tranche_{'_'.join(span)}", f"Tranche {'–'.join(span)}%", written_off, 1.0)


@dataclass(frozen=True)
class Spreads:
    """A row for each copula and a column for each swap. `hits` counts the scenarios in which protection paid."""

    spread: Array
    error: Array
    protection: Array
    hits: Array


def fair_spreads(
    swaps: Sequence[Swap],
    copulas: Sequence[Copula],
    intensities: Intensities,
    maturity: float,
    rate: float,
    scenarios: int,
    seed: int,
    progress: Progress,
) -> Spreads:
    """Spread = E protection / E annuity. The premium is paid continuously, and protection at the default.

    The discounted number of defaults has a known mean under every copula, and serves as a control variate.
    """
    names = copulas[0].dimension
    common = CommonScenarios(copulas, [Exponential(mean=1.0)] * names, progress)
    written_off, payouts = np.array([s.written_off for s in swaps]), np.array([[s.payout] for s in swaps])

    def annuity(t: Array | float) -> Array:
        return np.asarray(-np.expm1(-rate * t) / rate if rate else t)

    def legs(times: Array) -> tuple[Means, Array]:
        """Protection, the annuity lost, and the control. All are 0 in most scenarios, which are only counted."""
        struck = np.sort(times[(times < maturity) @ np.ones(names) > 0], axis=1).T
        spared = Means(len(times) - struck.shape[1], np.zeros((len(swaps), 3)), np.zeros((len(swaps), 3, 3)))
        if not struck.size:
            return spared, np.zeros(len(swaps))
        early = struck < maturity
        elapsed = annuity(np.minimum(struck, maturity))
        discounted = early * (1.0 - rate * elapsed)
        protection = payouts * (written_off @ discounted)
        lost = written_off @ (early * (annuity(maturity) - elapsed))
        control = np.broadcast_to(discounted.sum(axis=0), lost.shape)
        return Means.of(np.stack([protection, lost, control], axis=1)).joined(spared), (protection > 0).sum(axis=1)

    def block(count: int, rng: np.random.Generator) -> tuple[Means, Array]:
        clock = intensities.clock(maturity, count, rng)
        means, hits = zip(*(legs(clock(thresholds)) for thresholds in common.draw(count, rng)), strict=True)
        return Means(count, np.array([m.values for m in means]), np.array([m.scatter for m in means])), np.array(hits)

    means, hits = reduce(
        lambda a, b: (a[0].joined(b[0]), a[1] + b[1]), blocks(block, scenarios, seed, block_size(names), progress)
    )
    values, c = _controlled(means, _discounted_defaults(intensities, maturity, rate), hits >= FEW_HITS)
    protection, premium = values[..., 0], annuity(maturity) - values[..., 1]
    spread = protection / premium
    variance = np.maximum(c[..., 0, 0] + 2.0 * spread * c[..., 0, 1] + spread**2 * c[..., 1, 1], 0.0)
    # The control can explain all that was seen, but not a scenario that never came up.
    return Spreads(spread, np.sqrt(variance + np.square(payouts.T / scenarios)) / premium, protection, hits)


def _discounted_defaults(intensities: Intensities, maturity: float, rate: float) -> float:
    """Σ ∫ e^(−rt) dFᵢ(t) up to maturity, by parts."""
    t = np.linspace(0.0, maturity, 4001)
    values = np.exp(-rate * t) * intensities.survival(t).q.sum(axis=1)
    return float(values[-1] + rate * simpson(values, x=t))


def _controlled(means: Means, known: float, usable: Array) -> tuple[Array, Array]:
    """The means and their covariance, after regression on the last quantity, whose true mean is `known`."""
    link = means.covariance[..., -1]
    slopes = np.divide(link, link[..., -1:], out=np.zeros_like(link), where=usable[..., None] & (link[..., -1:] > 0))
    values = means.values - slopes * (means.values[..., -1:] - known)
    return values, means.covariance - slopes[..., :, None] * link[..., None, :]
