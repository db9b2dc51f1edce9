"""Writes the example desk's market, which is simulated: `python -m tests.core.books.invented`."""

import numpy as np
import pandas as pd

from resources import EXAMPLES

SHARES = {"ALDER": 84, "BIRCH": 212, "CEDAR": 47, "LARCH": 131, "MAPLE": 26, "ROWAN": 9.4}
TENORS = {"EUR 1Y": 2.1, "EUR 2Y": 2.2, "EUR 5Y": 2.45, "EUR 10Y": 2.8, "EUR 30Y": 3.1}


def market(seed=3):
    """Student moves under one volatility that wanders, with a crash after 300 days. The series end at set levels."""
    dates = pd.read_csv(EXAMPLES / "ecb_rates.csv", usecols=["Date"]).query("Date >= '2019'")["Date"]
    rng, count = np.random.default_rng(seed), len(dates)
    common, mood = rng.standard_t(6, count) * 0.82, np.zeros(count)
    common[300:315] -= 1.3
    for day in range(1, count):
        mood[day] = (
            0.975 * mood[day - 1] - 0.04 * common[day] + 0.025 * rng.standard_normal() + 0.06 * (300 <= day < 315)
        )
    before = np.exp(np.append(0.0, mood[:-1]))[:, None]
    moves = 0.0004 + before * (0.009 * common[:, None] + 0.008 * rng.standard_t(5, (count, len(SHARES))))
    shares = np.exp(moves.cumsum(axis=0) - moves.sum(axis=0)) * list(SHARES.values())
    level, slope = 0.3 * common + rng.standard_t(6, count), rng.standard_t(6, count)
    steps = before * (0.03 * level[:, None] * [0.6, 0.85, 1, 1, 0.9] + 0.012 * slope[:, None] * [-1, -0.8, 0, 0.7, 1])
    steps += 0.004 * rng.standard_normal(steps.shape)
    yields = steps.cumsum(axis=0) - steps.sum(axis=0) + list(TENORS.values())
    series = dict(zip([*SHARES, *TENORS], np.hstack([shares, yields]).T.round(3), strict=True))
    return pd.DataFrame(series | {"Implied volatility": (22 * np.exp(mood)).round(2)}, dates)


if __name__ == "__main__":
    market().to_csv(EXAMPLES / "invented_market.csv", lineterminator="\n")
