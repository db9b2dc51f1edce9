"""A cell fitted to its loss events and to a workshop's answers at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.fitting.newton import climb
from core.fitting.optimise import Coordinates, maximise
from core.margins.counts import Count
from core.numerics.arithmetic import quiet
from core.operational.experts import Answer
from core.operational.frequencies import Binomial, FrequencyFit, over, with_mean
from core.operational.severities import Severity, Spliced
from core.operational.severity_fit import SeverityFit, information_errors

_COUNT = "count "


@dataclass(frozen=True, eq=False)
class Experience:
    """Answers as if they were a record of `years`, with `counts[k]` losses from `amounts[k]` up to the next amount."""

    amounts: Array
    counts: Array
    years: float

    @staticmethod
    def of(answers: Sequence[Answer], years: float) -> "Experience":
        amounts, rates = np.array(sorted((answer.amount, 1.0 / answer.years) for answer in answers)).T
        return Experience(amounts, -years * np.diff(rates, append=0.0), years)

    def redrawn(self, rng: np.random.Generator) -> "Experience":
        """Another record of as many years, for the bootstrap."""
        return replace(self, counts=rng.poisson(self.counts).astype(float))

    def log_likelihood(self, rate: float, severity: Severity, threshold: float) -> float:
        """years × Σ (rₖ ln λₖ − λₖ): rₖ is the answers' yearly rate in band k, and λₖ the model's."""
        above = np.log(rate / np.float64(severity.reach(threshold))) + severity.cdf(self.amounts).log_q
        bands = above + np.log(-np.expm1(np.diff(above, append=-math.inf)))
        seen = self.counts > 0
        return float(self.counts[seen] @ bands[seen] - self.years * np.exp(above[0]))


@dataclass(frozen=True, eq=False)
class Record:
    """A cell's losses from `threshold` up, and its counts in calendar years of which `exposures` were observed."""

    amounts: Array
    threshold: float
    counts: Array
    exposures: Array
    undated: float = 0.0

    def of_counts(self, frequency: Count) -> float:
        """The log-likelihood. Losses with no date add their weight to the dated ones."""
        if not (dated := float(self.counts.sum())):
            return self.undated * math.log(frequency.mean) - frequency.mean * float(self.exposures.sum())
        share = dated / (dated + self.undated)
        thinned = with_mean(frequency, share * frequency.mean)
        heights = (
            over(thinned, part).log_density(self.counts[self.exposures == part].astype(float)).sum()
            for part in np.unique(self.exposures)
        )
        return float(sum(heights)) / share

    def of_amounts(self, severity: Severity) -> float:
        """The log-likelihood. An empirical body adds only its share of the losses."""
        x, body = self.amounts, 0.0
        if isinstance(severity, Spliced) and not severity.has_density:
            x = x[x > severity.splice]
            body = (len(self.amounts) - len(x)) * math.log1p(-severity.tail_share)
            heights = severity.tail.log_density(x) + math.log(severity.tail_share)
        else:
            heights = severity.log_density(x)
        return body + float(heights.sum() - len(self.amounts) * np.log(severity.reach(self.threshold)))


def blend(
    frequency: FrequencyFit, starts: Sequence[SeverityFit], record: Record, experience: Experience, progress: Progress
) -> tuple[FrequencyFit, SeverityFit]:
    """Maximises the log-likelihoods of the counts, the amounts and the answers together.

    What the given fits estimated is free, and the search sets out from each of `starts`. The point where a tail begins
    and a binomial's trials stay as they are. The errors take the answers to be worth their years.
    """
    counted, first = frequency.distribution, starts[0].severity
    if not isinstance(first, Spliced) and first.has_atoms:
        raise InputError(
            f"The {first.title} severity has no parameter for the expert estimates to move. Add a GPD tail."
        )
    held = isinstance(counted, Binomial) or frequency.remark
    of_count = [p for p in counted.parameters if p.key in frequency.errors and (p.key == "mean" or not held)]
    of_size = [
        replace(p, search=(1e-12, 1.0 - 1e-9), log_scale=True) if p.key == "tail_share" else p
        for p in first.parameters
        if p.key in starts[0].errors
    ]
    free = [*(replace(p, key=_COUNT + p.key) for p in of_count), *of_size]
    if not free:
        return frequency, starts[0]
    coordinates = Coordinates(free)

    def built(values: Mapping[str, float]) -> tuple[Count, Severity]:
        return (
            type(counted)(**counted.values() | {p.key: values[_COUNT + p.key] for p in of_count}),
            type(first)(**first.values() | {p.key: values[p.key] for p in of_size}),
        )

    def height(values: Mapping[str, float]) -> float:
        progress.check()
        try:
            count, size = built(values)
        except InputError:  # beyond what the family allows
            return -math.inf
        events = record.of_amounts(size) + (record.of_counts(count) if of_count else 0.0)
        return events + experience.log_likelihood(count.mean, size, record.threshold)

    tries = []
    with quiet():
        for each in starts:
            start = {_COUNT + p.key: counted.values()[p.key] for p in of_count}
            start |= {p.key: each.severity.values()[p.key] for p in of_size}
            if "xi" in start and not math.isfinite(height(start)):  # the data's tail ends before an answer
                start["xi"] = 0.5
            if math.isfinite(height(start)):
                tries.append(climb(height, coordinates, start, 1e-9, 2e-5))
        if not tries:
            raise InputError(f"The {first.title} severity gives no chance to the losses in the expert estimates.")
        best = max(tries, key=lambda found: found.height)
        best = best if best.converged else maximise(height, free, best.values)
        remarks = [f"{key.removeprefix(_COUNT)} stopped at its limit of {best.values[key]:g}." for key in best.at_bound]
        remarks += [] if best.converged else ["the blend did not converge, so do not rely on it."]

        def log_reach(values: Mapping[str, float]) -> float:
            return float(np.log(built(values)[1].reach(record.threshold)))

        found = [math.nan] * (len(free) + 1)
        if not remarks:
            found = information_errors(height, log_reach, coordinates, coordinates.inward(best.values))
    errors, (count, size) = dict(zip(coordinates.keys, found, strict=False)), built(best.values)
    count_errors = frequency.errors | {p.key: errors[_COUNT + p.key] for p in of_count}
    return (
        replace(frequency, distribution=count, errors=count_errors),
        SeverityFit(size, {p.key: errors[p.key] for p in of_size}, found[-1] if record.threshold else 0.0, (*remarks,)),
    )
