"""Test a PD against yearly default counts, allowing for the correlation of defaults."""

from typing import Any

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.result import Column, Table
from core.numerics.arithmetic import quiet

SCENARIOS = 50_000
_GRADES = (
    Column("grade", "Grade", "text", "The rating grade whose PD is tested."),
    Column("pd", "PD", "percent", decimals=3),
    Column("correlation", "Correlation", "percent", "The asset correlation of two obligors of the grade.", decimals=1),
    Column("obligor_years", "Obligor-years", "count", hidden=True),
    Column("defaults", "Defaults", "count"),
    Column("expected", "Expected", decimals=1),
    Column("rate", "Rate", "percent", "The observed default rate: defaults over obligor-years.", decimals=3),
    Column("low", "Rate from", "percent", "The model's 95% range for that rate.", decimals=3, hidden=True),
    Column("high", "Rate to", "percent", "The model's 95% range for that rate.", decimals=3, hidden=True),
    Column("p_value", "p-value", "p_value", "The chance of at least this many defaults.", error="p_value_se"),
    Column("p_value_se", "±", help="The simulation error of the p-value.", hidden=True),
    Column(
        "p_independent", "If independent", "p_value", "The p-value of the binomial test, which ignores correlation."
    ),
    Column(
        "verdict", "Verdict", "text", "Whether the PD is too low or too high, by a one-sided test at 5%.", graded=True
    ),
)


def conditional_pd(pd: float, correlation: float, factor: Array) -> Array:
    with quiet():
        return np.asarray(
            special.ndtr((special.ndtri(pd) + np.sqrt(correlation) * factor) / np.sqrt(1.0 - correlation))
        )


def count_test(obligors: Array, defaults: Array, pd: float, correlation: float, seed: int) -> dict[str, Any]:
    """The total over the years against its distribution under the one-factor Gaussian model, with a fresh factor each
    year."""
    rng, totals = np.random.default_rng(seed), np.zeros(SCENARIOS)
    for count in obligors.astype(np.int64).tolist():
        totals += rng.binomial(count, conditional_pd(pd, min(correlation, 1.0 - 1e-12), rng.standard_normal(SCENARIOS)))
    exposed, seen = float(obligors.sum()), float(defaults.sum())
    p_value = (1 + np.count_nonzero(totals >= seen)) / (1 + SCENARIOS)
    low, high = np.quantile(totals, [0.025, 0.975]) / exposed
    verdict = "too low" if p_value < 0.05 else "too high" if np.mean(totals <= seen) < 0.05 else "holds"
    return {
        "pd": pd, "correlation": correlation, "obligor_years": exposed, "defaults": seen, "expected": pd * exposed,
        "rate": seen / exposed, "low": low, "high": high, "verdict": verdict,
        "p_value": p_value, "p_value_se": np.sqrt(p_value * (1.0 - p_value) / SCENARIOS),
        "p_independent": special.betainc(seen, exposed - seen + 1.0, pd) if seen else 1.0,
    }  # fmt: skip


def grade_table(rows: list[dict[str, Any]]) -> Table:
    return Table.from_rows("PDs by grade", _GRADES, rows)
