"""The named payoffs, written as formulas, and what a payoff's shape says about its price."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import listed, number
from core.copulas.base import uniforms
from core.derivatives.formula import Formula, written_name
from core.margins import Margin
from core.margins.base import quantiles_of
from core.numerics.arithmetic import Prob, quiet
from core.numerics.special import normal_cdf

Direction = Literal["rises", "falls", "flat", "mixed"]
_DEPTHS = 10.0 ** -np.array([2.0, 2.5, 3, 4, 6, 9, 13, 20, 30, 50, 80, 120])
_LARGEST = 1e60
_MIDDLES = np.array([0.02, 0.5, 0.98])


def usual_weights(payoff: str, count: int) -> list[float]:
    if payoff == "spread":
        return [1.0, *[-1.0 / max(count - 1, 1)] * (count - 1)]
    return [1.0 / count if payoff == "basket" else 1.0 for _ in range(count)]


def index_text(payoff: str, call: bool, variables: Sequence[str], weights: Sequence[float], digits: int = 17) -> str:
    """What the option is written on. A variable of weight 0 is left out."""
    terms = [
        f"{'-' * (weight < 0)}{'' if abs(weight) == 1 else f'{abs(weight):.{digits}g}*'}{written_name(name)}"
        for name, weight in zip(variables, weights, strict=True)
        if weight
    ]
    if not terms:
        raise InputError("Give at least one underlying a weight that is not zero.")
    pick = {"best_of": "max", "worst_of": "min", "digital": "min" if call else "max"}.get(payoff)
    if pick and len(terms) > 1:
        return f"{pick}({', '.join(terms)})"
    return terms[0] + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:])


def option_text(payoff: str, call: bool, index: str, strike: float, digits: int = 17) -> str:
    if payoff == "digital":
        return f"{index} {'>' if call else '<'} {strike:.{digits}g}"
    return f"max({index} - {strike:.{digits}g}, 0)" if call else f"max({strike:.{digits}g} - ({index}), 0)"


def tranche_text(loss: str, attachment: float, detachment: float, digits: int = 17) -> str:
    return f"min(max(({loss}) - {attachment:.{digits}g}, 0), {detachment - attachment:.{digits}g})"


def finite_payoffs(formula: Formula, x: Array) -> Array:
    values = formula(x)
    if not np.abs(values).max() < 1e150:
        row = int(np.argmin(np.abs(values) < 1e150))
        where = listed([f"{formula.variables[index]} = {number(x[row, index])}" for index in formula.used])
        fault = "undefined" if np.isnan(values[row]) else "infinite or too large"
        raise InputError(
            f"The payoff is not finite: it is {fault}{f' at {where}' if where else ''}. "
            "Look for a division by zero, an overflow, or the root or logarithm of a negative number."
        )
    return values


@dataclass(frozen=True)
class Growth:
    """The payoff grows like t^(−`power`) as the chance t of the `event` shrinks.

    From a power of 1 it has no mean, and from ½ no variance, under a copula that lets the event happen so often.
    """

    power: float
    event: str
    peaks: Array | None = None
    """For a payoff with no cap, its largest size at each of the depths."""

    def unseen(self, scenarios: int) -> float:
        """About how much of the mean payoff lies in events too rare for this many scenarios."""
        if self.peaks is None:
            return 0.0
        return float(np.exp(np.interp(np.log(scenarios), -np.log(_DEPTHS), np.log(self.peaks + 1e-300))) / scenarios)


def growth(formula: Formula, margins: Sequence[Margin]) -> Growth:
    """The steepest of the paths on which each variable goes far into one tail, or stays in its body.

    Each is followed to a chance of 1e-120, or as far as floating point allows.
    """
    used, rng = formula.used, np.random.default_rng(0)
    if not used:
        return Growth(0.0, "")
    # 0 and 1 are the tails, and the rest are places in the body.
    if len(used) <= 4:
        paths = np.array(list(itertools.product(range(5), repeat=len(used))))
    else:
        alone = np.eye(len(used), dtype=bool)
        sides = [np.where(alone, side, rest) for side in (0, 1) for rest in range(5)]
        paths = np.vstack([*sides, rng.integers(0, 5, (500, len(used))), rng.integers(0, 2, (200, len(used)))])
    paths = paths[np.argsort((paths < 2).sum(axis=1), kind="stable")]
    x = np.zeros((len(_DEPTHS), len(paths), len(margins)))
    with quiet():
        for column, index in enumerate(used):
            tails = [margins[index].quantile(Prob.of(_DEPTHS).flip(upper)) for upper in (False, True)]
            body = np.tile(margins[index].quantile(Prob.of(_MIDDLES)), (len(_DEPTHS), 1))
            x[:, :, index] = np.column_stack([*tails, body])[:, paths[:, column]]
        sizes = np.abs(formula(x.reshape(-1, len(margins)))).reshape(x.shape[:2])
        last = np.maximum(np.cumprod(np.abs(x).max(axis=2) < _LARGEST, axis=0).sum(axis=0) - 1, 1)
        every = np.arange(len(paths))
        rise = np.log(sizes[last, every] / sizes[last - 1, every])
    # A payoff that only just switched on, such as a far digital, has no rate of growth.
    rise = np.where(np.isinf(sizes[last, every]), np.inf, np.where(np.isfinite(rise), rise, 0.0))
    powers = np.round(rise / np.log(_DEPTHS[last - 1] / _DEPTHS[last]), 3)
    worst = int(np.argmax(np.digitize(powers, [0.5, 1.0])))
    moves = [
        f"{formula.variables[index]} is very {'high' if side else 'low'}"
        for index, side in zip(used, paths[worst], strict=True)
        if side < 2
    ]
    return Growth(float(powers[worst]), listed(moves), np.nan_to_num(sizes).max(axis=1) if powers.max() > 0 else None)


def check_price_exists(formula: Formula, margins: Sequence[Margin]) -> Growth:
    """A sample mean is always finite, so a price that does not exist must be refused before it is simulated."""
    pilot = quantiles_of(margins, uniforms((20_000, len(margins)), np.random.default_rng(0)))
    finite_payoffs(formula, pilot)
    formula.check_poles(pilot)
    steepest = growth(formula, margins)
    if steepest.power >= 1:
        raise InputError(
            f"The price does not exist for these margins: when {steepest.event}, the payoff grows so fast that "
            "it has no mean. Cap the payoff, or choose margins with lighter tails."
        )
    return steepest


def concordance_direction(formula: Formula, margins: Sequence[Margin]) -> Direction:
    """How the price of a payoff on two underlyings moves with concordance, under any copula (Tchen 1980).

    It rises if G(x₁, y₁) + G(x₂, y₂) ≥ G(x₁, y₂) + G(x₂, y₁) on every rectangle, and falls if the reverse holds.
    The rectangles are the cells of a grid of quantiles out to one in a billion.
    """
    u = normal_cdf(np.linspace(-6.0, 6.0, 401))
    x, y = np.meshgrid(*(margin.quantile(u) for margin in margins), indexing="ij")
    with quiet():
        values = formula(np.array([x.ravel(), y.ravel()]).T).reshape(x.shape)
        cross = np.diff(np.diff(values, axis=0), axis=1)
        size = np.abs(values)
        rounding = 1e-9 * (
            size[1:, 1:] + size[:-1, :-1] + size[1:, :-1] + size[:-1, 1:] + size[100:-100, 100:-100].max()
        )
    rises, falls = bool((cross > rounding).any()), bool((cross < -rounding).any())
    return "mixed" if rises and falls else "rises" if rises else "falls" if falls else "flat"
