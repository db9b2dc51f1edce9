"""The simulated bank of the example. `python -m tests.core.operational.bank` writes its loss events again."""

import numpy as np
from scipy import stats

from tests.support import ROOT

THRESHOLD, YEARS, CORRELATION = 10_000, 10, 0.35
# All losses a year, and the mean and deviation of their logarithm.
CELLS = {
    ("Asset management", "Client practices"): (18, 10.8, 1.9),
    ("Asset management", "Execution"): (40, 10.2, 1.5),
    ("Commercial banking", "Client practices"): (20, 11.0, 1.9),
    ("Commercial banking", "Execution"): (45, 10.1, 1.6),
    ("Commercial banking", "Fraud"): (30, 10.6, 1.8),
    ("Retail banking", "Client practices"): (30, 10.5, 2.0),
    ("Retail banking", "Execution"): (70, 9.9, 1.4),
    ("Retail banking", "Fraud"): (110, 9.8, 1.3),
}


def write_bank(path, seed=6):
    """A Gaussian copula links the cells' monthly Poisson counts. Losses under the threshold go unrecorded."""
    rng, rows = np.random.default_rng(seed), []
    for month in np.datetime64("2016-01") + np.arange(12 * YEARS):
        days = np.arange(month, month + 1, dtype="datetime64[D]")
        latent = np.sqrt(CORRELATION) * rng.normal() + np.sqrt(1 - CORRELATION) * rng.normal(size=len(CELLS))
        for (cell, (rate, mu, sigma)), u in zip(CELLS.items(), stats.norm.cdf(latent), strict=True):
            amounts = rng.lognormal(mu, sigma, int(stats.poisson.ppf(u, rate / 12)))
            rows += [(str(rng.choice(days)), *cell, f"{amount:.0f}") for amount in amounts if amount >= THRESHOLD]
    lines = [("Date", "Business line", "Event type", "Gross loss"), *sorted(rows)]
    path.write_text("".join(",".join(line) + "\n" for line in lines), encoding="utf-8")
    return path


if __name__ == "__main__":
    write_bank(ROOT / "resources" / "examples" / "simulated_losses.csv")
