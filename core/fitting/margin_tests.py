"""Does a fitted margin describe its data? The Anderson–Darling test, allowing for the fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import brentq

from core.base.arrays import Array
from core.margins import Margin
from core.numerics.arithmetic import TINY, Prob


@dataclass(frozen=True)
class MarginTest:
    kolmogorov: float
    anderson_darling: float
    p_value: float


def margin_test(margin: Margin, fitted: Sequence[str], x: Array, upper: bool = False) -> MarginTest:
    """`fitted` names the parameters that maximum likelihood took from `x`.

    For counts, A² is the sum over the support of Choulakian, Lockhart and Stephens (1994). With `upper`, gaps are
    weighted by 1/(1 − F) alone, which looks at the upper tail (Sinclair, Spurr and Ahmad 1990).
    """
    count, ordered = len(x), np.sort(x)
    if margin.discrete:
        far = margin.quantile(Prob.from_logit(np.linspace(-16.0, 16.0, 400)))
        edges = np.unique(np.concatenate([far, np.quantile(ordered, np.linspace(0, 1, 50), method="lower")]))
        u = margin.cdf(edges).inside()
        gaps = np.searchsorted(ordered, edges, "right") / count - u.p
        widest, statistic = np.abs(gaps).max(), count * _weights(u, upper) @ gaps**2
    else:
        edges = np.unique(margin.quantile(Prob.from_logit(np.linspace(-12.0, 12.0, 300))))
        u = margin.cdf(ordered).inside()
        ranks = np.arange(1, count + 1)
        widest = np.abs(u.p - (ranks - 0.5) / count).max() + 0.5 / count
        statistic = -count - (2 * ranks - 1) @ (u.log_p + u.log_q[::-1]) / count
        if upper:
            statistic = count / 2.0 - 2.0 * u.p.sum() - (2 * ranks - 1) @ u.log_q[::-1] / count
    spectrum = _spectrum(margin, fitted, edges, upper)
    return MarginTest(float(widest), float(statistic), _beyond(float(statistic), spectrum))


def _masses(u: Prob) -> Array:
    """Of the cells between consecutive edges, with one more at each end."""
    p, q = np.concatenate([[0.0], u.p, [1.0]]), np.concatenate([[1.0], u.q, [0.0]])
    return np.maximum(np.where(p[:-1] < 0.5, np.diff(p), -np.diff(q)), TINY)


def _weights(u: Prob, upper: bool) -> Array:
    masses = _masses(u)
    return np.asarray((masses[:-1] + masses[1:]) / 2.0 / (u.q if upper else u.p * u.q))


def _spectrum(margin: Margin, fitted: Sequence[str], edges: Array, upper: bool = False) -> Array:
    """In large samples A² is Σ λ·χ²₁, where the λ are the eigenvalues of the empirical process's covariance.

    That is min(s, t) − st − g(s)ᵀI⁻¹g(t), with g = ∂F/∂θ and Fisher's information I (Durbin 1973).
    A distribution that overflows has no eigenvalues, and so no p-value.
    """
    u = margin.cdf(edges).inside()
    covariance = np.minimum.outer(u.p, u.p) * np.minimum.outer(u.q, u.q)
    if fitted:
        masses, values = _masses(u), margin.values()
        size = float(edges[-len(edges) // 3] - edges[len(edges) // 3]) / 10.0
        changes = []
        for parameter in (p for p in margin.parameters if p.key in fitted):
            value = values[parameter.key]
            step = 1e-5 * (value if parameter.log_scale else max(abs(value), 1.0 if parameter.search else size))
            step = step if value + step < (parameter.search or (0.0, parameter.high))[1] else -step
            changes.append(_masses(type(margin)(**{**values, parameter.key: value + step}).cdf(edges)) - masses)
        scores = np.column_stack(changes) / np.sqrt(masses)[:, None]
        if not np.isfinite(scores).all():
            return np.empty(0)
        basis, strengths, _ = np.linalg.svd(scores / (np.linalg.norm(scores, axis=0) + TINY), full_matrices=False)
        explained = np.cumsum(basis[:, strengths > 1e-6] * np.sqrt(masses)[:, None], axis=0)[:-1]
        covariance -= explained @ explained.T
    root = np.sqrt(_weights(u, upper))
    covariance *= np.outer(root, root)
    if not np.isfinite(covariance).all():
        return np.empty(0)
    spectrum = np.linalg.eigvalsh(covariance)
    return np.asarray(spectrum[spectrum > 1e-9])


def _beyond(value: float, spectrum: Array) -> float:
    """P(Σ λ·χ²₁ > value), by the saddlepoint approximation (Kuonen 1999), which is good to a few percent of itself."""
    if not spectrum.size:
        return math.nan
    if value > 2000.0 * spectrum.sum():
        return 0.0
    if value < 1e-3 * spectrum.sum():
        return 1.0
    top = 0.5 / spectrum.max()
    saddle = brentq(lambda t: (spectrum / (1 - 2 * t * spectrum)).sum() - value, -1e8 * top, top * (1 - 1e-12))
    # At the mean the formula is 0/0, so it is read just beside it.
    saddle = math.copysign(max(abs(saddle), 1e-3 * top), saddle)
    shares = spectrum / (1.0 - 2.0 * saddle * spectrum)
    w = math.copysign(math.sqrt(2.0 * saddle * shares.sum() + np.log1p(-2.0 * saddle * spectrum).sum()), saddle)
    return float(special.ndtr(-w - math.log(saddle * math.sqrt(2.0 * shares @ shares) / w) / w))
