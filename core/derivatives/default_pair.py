"""Two names whose thresholds have a copula. A low value of the copula's variable is an early default."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.elliptical import Gaussian
from core.derivatives.intensities import Clock, Hazards, Quadratic
from core.numerics.arithmetic import Prob, quiet
from core.numerics.special import normal_cdf

Estimate = tuple[float, float]
"""A value and its simulation error, which is 0 where nothing is simulated."""

_BATCHES, _POINTS, _TERMS = 8, 512, 16
_LIFETIMES = 40_000


def _independent(copula: Copula) -> bool:
    return copula.key == "independence" or (isinstance(copula, Gaussian) and copula.r == 0)


def _failed(integrated: Array) -> Prob:
    return Prob.from_log(-integrated).flip().inside()


def _ordered(survivor: int, own: Prob, other: Prob) -> Prob:
    return Prob.columns([other, own] if survivor else [own, other])


def _alive(copula: Copula, survivor: int, own: Prob, other: Prob, other_defaults: bool) -> Array:
    """The chance that the survivor passes `own`, with the other passing `other`, or given that it fails just there."""
    if other_defaults:
        return copula.conditional(other, own, 1 - survivor).q
    return copula.survival(_ordered(survivor, own, other))


def _batched(values: Array) -> Estimate:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def _thresholds(copula: Copula, seed: int) -> Array:
    return np.asarray(-copula.sample(_LIFETIMES, np.random.default_rng([seed, 2**35])).log_q)


def _correlation(times: Array) -> Estimate:
    x, y = ((times - times.mean(axis=0)) / times.std(axis=0)).T
    correlation = float(np.mean(x * y))
    return correlation, _batched(x * y - correlation * (x * x + y * y) / 2.0)[1]


@dataclass(frozen=True)
class HazardPair:
    """The copula of the thresholds is then that of the default times, and the figures are computed."""

    intensities: Hazards
    seed: int

    def both_default(self, copula: Copula, t: float) -> Estimate:
        return float(copula.cdf(self.intensities.survival(np.array([t])).flip().inside())[0]), 0.0

    def time_correlation(self, copula: Copula) -> Estimate:
        """On a grid of normal scores of the first threshold and of the second given the first."""
        if copula.nonparametric:  # its conditional is a sum over the data, too slow to invert
            return _correlation(self.intensities.times(_thresholds(copula, self.seed)))
        scores = np.linspace(-6.5, 6.5, 79)
        first, level = (each.ravel() for each in np.meshgrid(scores, scores))
        u = normal_cdf(first)
        v = copula.inverse_conditional(u, normal_cdf(level)).inside()
        times = self.intensities.times(-Prob.columns([u, v]).log_q)
        covariance = np.cov(times.T, aweights=np.exp(-0.5 * (first**2 + level**2)))
        return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])), 0.0

    def survives(self, copula: Copula, survivor: int, t: float, maturity: float, other_defaults: bool) -> Estimate:
        """P(the survivor reaches maturity | it is alive at t, and the other is alive too or defaults at t)."""
        u = _failed(self.intensities.integrated(np.array([maturity, t])))
        end, now = _alive(copula, survivor, u[:, survivor], u[[1, 1], 1 - survivor], other_defaults)
        return (float(end / now), 0.0) if now > 0 else (np.nan, np.nan)


@dataclass(frozen=True)
class QuadraticPair:
    """The same figures, averaged over the paths of the intensities. Given a path they are exact."""

    intensities: Quadratic
    seed: int
    progress: Progress

    @cached_property
    def _paths(self) -> tuple[Array, Array, Array]:
        """W(1), ∫W and ∫W² on (0, 1), for the two names' motions and a third, independent one.

        They come from the Karhunen–Loève series on scrambled Sobol points, with the tail of ∫W² at its mean.
        """
        rng = np.random.default_rng([self.seed, 2**33])
        cube = np.vstack([qmc.Sobol(3 * _TERMS + 3, seed=rng).random(_POINTS) for _ in range(_BATCHES)])
        z = ndtri(cube + 2.0**-31).reshape(len(cube), _TERMS + 1, 3).transpose(2, 0, 1).copy()
        rho = self.intensities.rho
        z[1] = rho * z[0] + np.sqrt(1.0 - rho**2) * z[1]
        scales = 1.0 / (np.pi * (np.arange(_TERMS) + 0.5))
        rest = 0.5 - scales @ scales
        end = np.sqrt(2.0) * (z @ np.append(scales * (-1.0) ** np.arange(_TERMS), np.sqrt(rest)))
        return end, np.sqrt(2.0) * (z[..., :-1] @ scales**2), np.square(z[..., :-1]) @ scales**2 + rest

    def _integrated(self, t: float) -> Array:
        return np.asarray(np.square(self.intensities.sigmas * t) * self._paths[2][:2].T)

    def both_default(self, copula: Copula, t: float) -> Estimate:
        """The closed form for independent thresholds, plus the simulated effect of the copula."""
        at = np.array([t])
        alive = self.intensities.survival(at)
        excess = alive.p.prod() * np.expm1(self.intensities.log_joint_survival(at, at)[0] - alive.log_p.sum())
        exact = float(alive.q.prod() + excess)
        if _independent(copula):
            return exact, 0.0
        u = _failed(self._integrated(t))
        both = copula.cdf(u).reshape(_BATCHES, -1).mean(axis=1)
        product = u.p.prod(axis=1).reshape(_BATCHES, -1).mean(axis=1)
        # Where joint defaults are rarer than that, a ratio keeps the answer positive.
        return _batched(exact * both / product if both.mean() < product.mean() else exact + both - product)

    @cached_property
    def _lifetimes(self) -> tuple[Clock, float]:
        """Paths on a geometric grid, out to where one name in 10¹² is still alive."""
        low, high = 0.05 / self.intensities.sigmas.max(), 40.0 / self.intensities.sigmas.min()
        grid = np.append(0.0, np.geomspace(low, high, int(np.log(high / low) / 0.08)))
        rng = np.random.default_rng([self.seed, 2**34])
        return self.intensities.clock_on(grid, _LIFETIMES, rng, self.progress.check), high

    def time_correlation(self, copula: Copula) -> Estimate:
        if _independent(copula):
            return self.intensities.time_correlation(), 0.0
        clock, last = self._lifetimes
        return _correlation(np.minimum(clock(_thresholds(copula, self.seed)), last))

    def survives(self, copula: Copula, survivor: int, t: float, maturity: float, other_defaults: bool) -> Estimate:
        end, mean, square = self._paths
        level, left = np.sqrt(t) * end[survivor], maturity - t
        to_come = left * level**2 + 2.0 * level * left**1.5 * mean[2] + left**2 * square[2]
        now = self._integrated(t)
        other = _failed(now[:, 1 - survivor])
        # A default at t is likelier on paths where that name's intensity is high then.
        weights = np.square(end[1 - survivor]) * other.q if other_defaults else 1.0
        at_maturity, at_t = (
            (_alive(copula, survivor, _failed(own), other, other_defaults) * weights).reshape(_BATCHES, -1).mean(axis=1)
            for own in (now[:, survivor] + self.intensities.sigmas[survivor] ** 2 * to_come, now[:, survivor])
        )
        with quiet():
            ratio = at_maturity.mean() / at_t.mean()
            return float(ratio), _batched((at_maturity - ratio * at_t) / at_t.mean())[1]


DefaultPair = HazardPair | QuadraticPair


def default_pair(intensities: Hazards | Quadratic, seed: int, progress: Progress) -> DefaultPair:
    if isinstance(intensities, Hazards):
        return HazardPair(intensities, seed)
    return QuadraticPair(intensities, seed, progress)


def joint_figures(pair: DefaultPair, copula: Copula, t: float) -> dict[str, float]:
    """At time t. The default correlation is that of the two indicators of default."""
    both, error = pair.both_default(copula, t)
    failed = pair.intensities.survival(np.array([t])).flip()[0]
    scale = float(np.sqrt(np.prod(failed.p * failed.q))) or np.nan
    return {
        "first_pd": float(failed.p[0]),
        "second_pd": float(failed.p[1]),
        "joint_default": both,
        "joint_survival": max(float(failed.q[0] - failed.p[1]) + both, 0.0),
        "joint_default_se": error,
        "joint_survival_se": error,
        "default_correlation": (both - float(failed.p.prod())) / scale,
        "default_correlation_se": error / scale,
    }
