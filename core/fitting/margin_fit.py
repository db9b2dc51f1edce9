"""Maximum likelihood for one margin."""

from dataclasses import dataclass

from core.arrays import Array
from core.fitting.optimise import maximise
from core.margins import MARGINS, Margin
from core.notices import Notice
from core.parts import Part
from core.progress import Progress


@dataclass(frozen=True)
class MarginFit:
    margin: Margin
    free: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def fit_margin(part: Part, x: Array, variable: str, progress: Progress) -> MarginFit:
    family = MARGINS[part.family]
    given = family.given(part)
    free = [parameter for parameter in family.parameters if parameter.key not in given]
    keys = tuple(parameter.key for parameter in free)
    start, exact = family.start(x, given)
    if exact or not free:
        return MarginFit(family(**{**start, **given}), keys)

    def log_likelihood(values: dict[str, float]) -> float:
        progress.check()
        return float(family(**values, **given).log_density(x).sum())

    # Locations step in units of the data's spread, so that the fit does not depend on the units.
    best = maximise(log_likelihood, free, start, dict.fromkeys(keys, start.get("sigma", float(x.std()))))
    return MarginFit(family(**best.values, **given), keys, best.notices(f"{family.title} margin of {variable}"))
