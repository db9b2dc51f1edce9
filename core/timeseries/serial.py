"""Dependence across time, which every method that takes rows as independent draws overlooks."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.formatting import fixed, listed, percent
from core.base.notices import Notice, Remedy, info, warning
from core.base.progress import Progress
from core.data.checks import looks_like_levels
from core.data.sample import Sample
from core.dependence.ranks import Ranks

LAGS = 10
TIED_SHARE = 0.03
_LEAST_ROWS = 50
_MOST_ROWS = 200_000


@dataclass(frozen=True)
class SerialTest:
    """Ljung–Box on ranks, which heavy tails do not upset. `largest` is the autocorrelation furthest from zero."""

    statistic: float
    p_value: float
    largest: float

    @property
    def matters(self) -> bool:
        """Both beyond chance and large enough to care about: a long series makes any trace significant."""
        return self.p_value < 0.001 and abs(self.largest) > 0.1


def serial_dependence(x: Array) -> SerialTest:
    """Q = n(n + 2) Σ r_k² / (n − k), against chi-squared with `lags` degrees of freedom."""
    n, lags = len(x), min(LAGS, len(x) // 5)
    centred = Ranks.of(x).average - (n + 1) / 2
    if not lags or not centred.any():
        return SerialTest(np.nan, np.nan, np.nan)
    r = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]) / (centred @ centred)
    statistic = float(n * (n + 2) * np.sum(r**2 / (n - np.arange(1, lags + 1))))
    return SerialTest(statistic, float(special.chdtrc(lags, statistic)), float(r[np.abs(r).argmax()]))


def volatility_clustering(x: Array) -> SerialTest:
    """The same test on the sizes of the moves."""
    return serial_dependence(np.abs(x - np.median(x)) if len(x) else x)


def tied_share(x: Array) -> float:
    """The share of values that repeat an earlier one."""
    ordered = np.sort(x)
    return float(np.mean(ordered[1:] == ordered[:-1])) if len(x) > 1 else 0.0


def is_series(sample: Sample) -> bool:
    """Whether the rows follow each other in time, one for each step, unlike loans or loss events."""
    if set(sample.transforms) != {"none"}:
        return True
    if sample.dates is None:  # returns that came without dates: of both signs, and not sorted
        steps = np.diff(sample.values, axis=0)
        return all(bool(((x < 0).any(axis=0) & (x > 0).any(axis=0)).all()) for x in (sample.values, steps))
    return bool((sample.dates[1:] > sample.dates[:-1]).all())


def sample_notices(sample: Sample, progress: Progress) -> list[Notice]:
    """Ties, serial dependence and volatility clustering, each in one notice for all the variables."""
    findings = [examine(x, is_series(sample)) for x, _ in progress.each(list(sample.values.T))]
    return serial_notices(dict(zip(sample.variables, findings, strict=True)))


@dataclass(frozen=True)
class SerialChecks:
    ties: float
    serial: SerialTest | None = None
    clustering: SerialTest | None = None


def examine(x: Array, in_time: bool) -> SerialChecks:
    if not in_time or len(x) < _LEAST_ROWS or looks_like_levels(x):
        return SerialChecks(tied_share(x))
    return SerialChecks(tied_share(x), serial_dependence(x[-_MOST_ROWS:]), volatility_clustering(x[-_MOST_ROWS:]))


def serial_notices(findings: dict[str, SerialChecks]) -> list[Notice]:
    notices = []
    if tied := [f"{name} ({percent(found.ties, 2)})" for name, found in findings.items() if found.ties > TIED_SHARE]:
        notices.append(
            info("ties", f"Many values are tied in {listed(tied, 3)}. Ties share a rank, which blurs a copula.")
        )
    if serial := [name for name, found in findings.items() if found.serial and found.serial.matters]:
        text = f"Values of {listed(serial, 3)} depend on the ones before, so errors and p-values are too small."
        notices.append(warning("serial_dependence", text))
    if clustered := [name for name, found in findings.items() if found.clustering and found.clustering.matters]:
        text = f"Volatility clusters in {listed(clustered, 3)}. Volatile periods then count as tail dependence."
        notices.append(info("volatility_clustering", text))
    return notices


def lead_correlations(scores: Array) -> Array:
    """[i, j] is the correlation of variable i with variable j one row later."""
    standard = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    return np.asarray(standard[:-1].T @ standard[1:] / len(scores))


def lag_notices(sample: Sample, same: Array, lead: Array, shift: dict[str, int]) -> list[Notice]:
    """A market that closes later moves first, and the other follows a row later. `same` is the same-row correlation."""
    if not is_series(sample) or len(sample) < _LEAST_ROWS or np.abs(np.diag(lead)).max() > 0.5:
        return []
    # What the leader's or the follower's own autocorrelation explains is no sign of different closing times.
    own = np.diag(lead)
    excess = np.minimum(np.abs(lead - same * own[:, None]), np.abs(lead - same * own[None, :]))
    excess = np.where(np.abs(lead) > 0.2 * np.abs(same), np.minimum(excess, np.abs(lead)), 0.0)
    i, j = np.unravel_index(np.argmax(excess), excess.shape)
    if excess[i, j] < max(0.1, -special.ndtri(0.0005 / excess.size) / np.sqrt(len(sample))):
        return []
    leader, follower = sample.variables[i], sample.variables[j]
    remedies = []
    if sample.dates is not None and np.median(np.diff(sample.dates)) < np.timedelta64(5, "D"):
        remedies.append(Remedy("Sample weekly", {"sampling": "weekly"}, "dataset"))
    shifted = Remedy(f"Shift {leader} by one row", {"shift": {**shift, leader: shift.get(leader, 0) + 1}}, "dataset")
    remedies.insert(0 if abs(lead[i, j]) > abs(same[i, j]) else len(remedies), shifted)
    text = (
        f"{follower} follows {leader} a row later: correlation {fixed(lead[i, j], 2)}, beside {fixed(same[i, j], 2)} "
        "in the same row. Markets that close at different times hide dependence."
    )
    return [warning("lagged_series", text, *remedies)]
