"""The example's loan tape, transition matrix and spreads: python -m tests.core.credit.invented"""

import numpy as np
import pandas as pd

from tests.support import ROOT

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
PDS = np.array([0.01, 0.02, 0.06, 0.2, 0.8, 3.5, 20.0])


def matrix():
    """In percent, with a column of withdrawn ratings, as an agency would print it."""
    steps = np.arange(7) - np.arange(7)[:, None]
    moves = np.where(steps > 0, 7.0, np.linspace(0.0, 7.5, 7)[:, None]) * 0.13 ** (np.abs(steps) - 1.0) * (steps != 0)
    figures = np.column_stack([moves, PDS, np.linspace(3.0, 12.0, 7)]).round(2)
    figures[np.arange(7), np.arange(7)] = (100.0 - figures.sum(axis=1)).round(2)
    return pd.DataFrame(figures, pd.Index(GRADES, name="From"), [*GRADES, "D", "NR"])


def spreads():
    first, last = np.array([[20, 30, 50, 95, 210, 400, 1000], [40, 55, 85, 150, 290, 480, 900]])
    years = {f"{year}Y spread (bp)": (first + (last - first) * (year - 1) / 6).round() for year in (1, 3, 5, 7)}
    return pd.DataFrame(years, pd.Index(GRADES, name="Rating")).astype(int)


def tape(obligors=600):
    rng = np.random.default_rng(20)
    size = rng.lognormal(0.0, 1.15, obligors)
    grade = np.clip(np.round(rng.normal(3.7 - 0.45 * np.log(size), 0.9)), 0, 6).astype(int)
    sector = rng.choice(
        ["Industry", "Property", "Services", "Energy", "Trade"], obligors, p=[0.25, 0.35, 0.2, 0.1, 0.1]
    )
    country = rng.choice(["Germany", "France", "United States", "United Kingdom"], obligors, p=[0.5, 0.25, 0.15, 0.1])
    own = np.repeat(np.arange(obligors), 1 + rng.poisson(0.35 * np.sqrt(size)))
    count, small = len(own), size[own] < 0.6
    drawn = (4e6 * size[own] * rng.uniform(0.4, 1.2, count)).round(-4)
    due = np.datetime64("2026-09-30") + rng.integers(90, 2900, count)
    margins = spreads()["3Y spread (bp)"].to_numpy() / 1e4
    return pd.DataFrame({
        "Loan": [f"L{number:04}" for number in range(1, count + 1)],
        "Obligor": [f"Firm {number + 1:03}" for number in own],
        "Business line": np.where(small, "Small business", np.where(size[own] < 3, "Mid-market", "Large corporate")),
        "Country": country[own],
        "Sector": sector[own],
        "Rating": np.array(GRADES)[grade[own]],
        "Currency": pd.Series(country[own]).map({"United States": "USD", "United Kingdom": "GBP"}).fillna("EUR"),
        "Drawn": drawn.astype(int),
        "Undrawn": (drawn * rng.uniform(0.1, 0.8, count) * (rng.random(count) < 0.4)).round(-4).astype(int),
        "LGD": rng.choice([0.25, 0.4, 0.45], count),
        "Coupon": (0.025 + margins[grade[own]] + rng.normal(0, 0.002, count)).round(4),
        "Maturity date": due,
        "Asset class": np.where(size[own] < 0.2, "Retail", "Corporate"),
        "Sales (EUR m)": (45 * size[own]).round(1),
    })  # fmt: skip


if __name__ == "__main__":
    folder = ROOT / "resources" / "examples"
    tape().to_csv(folder / "invented_tape.csv", index=False)
    matrix().to_csv(folder / "invented_transitions.csv")
    spreads().to_csv(folder / "invented_spreads.csv")
