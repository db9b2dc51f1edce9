"""A severity from a workshop's answers, such as "one loss above 5m every 20 years"."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from msgspec import Struct
from scipy import special
from scipy.optimize import least_squares

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, number
from core.base.parts import Part
from core.fitting.optimise import Coordinates
from core.numerics.arithmetic import quiet
from core.operational.severities import SEVERITIES, Recorded, Severity, Spliced
from core.operational.severity_fit import SeverityFit

ANSWERS_NAME = "Expert estimates"
"""Of their points in a chart. A copy to share finds them by this name, to leave them out."""


class Answer(Struct, frozen=True, forbid_unknown_fields=True):
    """On average one loss above `amount` in this many `years`, before any cap or insurance."""

    amount: float
    years: float

    def __post_init__(self) -> None:
        if not (0 < self.amount < 1e30 and 0 < self.years < 1e9):
            raise InputError("The amount and the years of an expert estimate must be above 0.")

    def __str__(self) -> str:
        return f"one above {self.amount:,.10g} every {self.years:g} years"


def check_answers(answers: Sequence[Answer], rate: float, threshold: float) -> None:
    ordered = sorted(answers, key=lambda answer: answer.amount)
    for smaller, larger in pairwise(ordered):
        if larger.amount == smaller.amount or larger.years <= smaller.years:
            raise InputError(f'"{smaller}" contradicts "{larger}": a larger loss must be rarer.')
    if ordered[0].amount <= threshold:
        raise InputError(f'"{ordered[0]}" is not above the threshold of {number(threshold)}.')
    if ordered[0].years * rate <= 1.0:
        raise InputError(f'"{ordered[0]}" contradicts {rate:.4g} losses a year: no more than all losses can be large.')


def implied_years(severity: Severity, answers: Sequence[Answer], rate: float, threshold: float) -> Array:
    with quiet():
        return np.asarray(1.0 / (rate * Recorded.of(severity, threshold).cdf(np.array([a.amount for a in answers])).q))


def from_answers(part: Part, answers: Sequence[Answer], rate: float, threshold: float) -> SeverityFit:
    """Solves rate × P(X > amount | X ≥ threshold) = 1/years; by least squares if there are more answers than needed."""
    check_answers(answers, rate, threshold)
    family = SEVERITIES[part.family]
    if issubclass(family, Spliced) or family.has_atoms:
        raise InputError(f"The {family.title} severity cannot be set from expert estimates. Choose a plain family.")
    given = {**family.anchors(threshold, None), **family.given(part)}
    free = [parameter for parameter in family.parameters if parameter.key not in given]
    if len(answers) < len(free):
        raise InputError(f"The {family.title} severity needs {counted(len(free), 'answer')}, or a typed parameter.")
    amounts, chances = np.array([(a.amount, 1.0 / (rate * a.years)) for a in answers]).T
    coordinates = Coordinates(free)

    def misses(z: Array) -> Array:
        log_tails = Recorded(family, threshold, **given, **coordinates.outward(z)).cdf(amounts).log_q
        return np.asarray(np.nan_to_num(np.log(log_tails / np.log(chances)), nan=50.0, posinf=50.0, neginf=-50.0))

    values, at_bound = {}, False
    if free:
        with quiet():
            starts = [coordinates.inward(family.start(x, given)[0]) for x in _plausible(amounts, chances, threshold)]
            tries = [
                least_squares(misses, z, bounds=tuple(coordinates.limits.T), xtol=1e-12, gtol=1e-12) for z in starts
            ]
        best = min(tries, key=lambda found: found.cost).x
        values, at_bound = coordinates.outward(best), bool(coordinates.room(best).min() < 1e-4)
    severity = family(**given, **values)
    implied = implied_years(severity, answers, rate, threshold)
    gaps = np.abs(np.log(implied * rate * chances))
    worst = int(np.argmax(gaps))
    text = f'the nearest {family.title} severity turns "{answers[worst]}" into every {number(implied[worst], 4)} years.'
    if not gaps[worst] < (1e-3 if at_bound or len(answers) == len(free) else math.log(10.0)):
        raise InputError(f"The expert estimates cannot all hold: {text} Try another family.")
    remarks = (f"the expert estimates do not quite agree: {text}",) if gaps[worst] > 0.1 else ()
    return SeverityFit(severity, dict.fromkeys(values, math.nan), remarks=remarks)


def _plausible(amounts: Array, chances: Array, threshold: float) -> list[Array]:
    """Samples from which a family can take first values: of lognormal distributions near the answers."""
    scores, logs = -special.ndtri(chances), np.log(amounts - threshold)
    sigma = float(np.ptp(logs) / np.ptp(scores)) if len(amounts) > 1 else 2.0
    spread = special.ndtri((np.arange(200) + 0.5) / 200)
    return [threshold + np.exp(logs.mean() + s * (spread - scores.mean())) for s in (min(sigma, 6.0), 1.0, 2.5)]
