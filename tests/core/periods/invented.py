"""The example bank's files a quarter later: python -m tests.core.periods.invented"""

import numpy as np
import pandas as pd

from resources import EXAMPLES
from tests.core.credit.invented import GRADES


def next_tape():
    """Property borrowers are downgraded, a few others upgraded, and some loans are repaid, drawn further or new."""
    rng, tape = np.random.default_rng(23), pd.read_csv(EXAMPLES / "invented_tape.csv")
    firms = tape.groupby("Obligor")["Sector"].first()
    draws = pd.Series(rng.random(len(firms)), firms.index)
    steps = (draws < np.where(firms == "Property", 0.3, 0.04)).astype(int) - (draws > 0.96)
    grade = tape["Rating"].map(GRADES.index) + tape["Obligor"].map(steps)
    tape["Rating"] = np.array(GRADES)[grade.clip(0, len(GRADES) - 1)]
    drawn = (tape["Undrawn"] * 0.5 * (rng.random(len(tape)) < 0.2)).round(-4).astype(int)
    tape["Drawn"], tape["Undrawn"] = (0.99 * tape["Drawn"]).round(-4).astype(int) + drawn, tape["Undrawn"] - drawn
    new = tape.sample(24, random_state=1).assign(**{"Maturity date": "2031-09-15"})
    new["Loan"] = [f"L{len(tape) + number:04}" for number in range(1, len(new) + 1)]
    return pd.concat([tape.drop(tape.sample(28, random_state=2).index), new])


def next_positions():
    positions = pd.read_csv(EXAMPLES / "invented_positions.csv", dtype=str).set_index("Name")
    positions.loc[["Alder shares", "Alder puts sold", "Bond 2036"], "Quantity"] = ["110000", "-60000", "40000000"]
    return positions.reset_index()


def next_losses():
    """Nine more months, whose amounts are drawn again from each cell's own."""
    losses = pd.read_csv(EXAMPLES / "simulated_losses.csv")
    new = losses[losses["Date"].between("2019-01-01", "2019-09-30")].copy()
    new["Date"] = "2026" + new["Date"].str[4:]
    rng = np.random.default_rng(23)
    new["Gross loss"] = losses.groupby(["Business line", "Event type"])["Gross loss"].transform(rng.permutation)
    return pd.concat([losses, new])


if __name__ == "__main__":
    next_tape().to_csv(EXAMPLES / "next_quarter" / "invented_tape.csv", index=False)
    next_positions().to_csv(EXAMPLES / "next_quarter" / "invented_positions.csv", index=False)
    next_losses().to_csv(EXAMPLES / "next_quarter" / "simulated_losses.csv", index=False)
