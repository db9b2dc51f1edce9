"""What the figures of a comparison come to, in words."""

import math

import numpy as np

from core.analyses.copula_fit.evaluate import FAR_LEVEL, OUT_OF_SAMPLE, SIDES, SIGNIFICANCE, Model, Scoring
from core.analyses.copula_fit.settings import CRITERIA
from core.base.formatting import fixed, level, listed, p_value, percent
from core.fitting.goodness import FitTest
from core.fitting.search_space import is_shrunk, is_wide


def events(scoring: Scoring) -> tuple[str, str]:
    """What the two corners are called, as plural nouns."""
    if not scoring.negative:
        return "joint falls", "joint rises"
    first, second = scoring.observed.variables
    return f"{first} falls with {second} rises", f"{first} rises with {second} falls"


def misses(scoring: Scoring, model: Model, side: int) -> list[str]:
    """For each level: "too few", "too many", or nothing where the expected count is within the interval."""
    low, high = scoring.counts[side].interval(scoring.settings.interval_level)
    expected = model.expected[side]
    return list(np.where(expected < low - 1e-9, "too few", np.where(expected > high + 1e-9, "too many", "")))


def fault(scoring: Scoring, model: Model) -> str:
    """Where a model fails."""
    found = []
    for side, event in enumerate(events(scoring)):
        deepest = [miss for miss in misses(scoring, model, side) if miss][-1:]
        found += [f"{miss} {event}" for miss in deepest]
    text = ", ".join(found)
    return text[:1].upper() + text[1:]


def conclusions(scoring: Scoring) -> list[tuple[str, str]]:
    """Named sentences. The first is the verdict."""
    others = [("test", _tested(scoring)), ("tail", _seen(scoring)), ("far_tail", _beyond(scoring))]
    key, verdict = _verdict(scoring)
    if key not in ("unranked", "single") and (left := _unscored(scoring)):
        verdict += f" That leaves out {listed(left, 3)}, which could not be scored."
    return [(key, verdict), *((name, text) for name, text in others if text)]


def _unscored(scoring: Scoring) -> list[str]:
    """The rivals that only held-out rows could have set against the first, and did not."""
    rest, criterion = scoring.models[1:], scoring.settings.rank_by
    return [
        model.title
        for model in rest
        if math.isnan(model.row[criterion])
        and not model.contest
        and (criterion in OUT_OF_SAMPLE or is_shrunk(model.fit.part) or model.unscored)
    ]


def _p(model: Model) -> str:
    text = p_value(model.row["p_value"])
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _verdict(scoring: Scoring) -> tuple[str, str]:
    best, *rest = scoring.models
    subject, criterion = listed(scoring.observed.variables, 4), scoring.settings.rank_by
    tested = [model for model in scoring.models if isinstance(model.test, FitTest)]
    finished = all(model.test is not None for model in scoring.models)
    close = [model.title for model in rest if model.standing == "close" and not (model.rejected and best.passed)]
    better = [model.title for model in rest if model.standing == "likelier"]
    if math.isnan(best.row[criterion]):
        name = dict(CRITERIA)[criterion]
        if is_wide(best.fit.part) and not rest:
            return "single", f"{best.title} was fitted to {subject}."
        if is_wide(best.fit.part) and criterion in ("aic", "bic"):
            return "unranked", f"No ranking: shrinkage has no {name}. Rank by cross-validation instead."
        return "unranked", f"No ranking: the {name} is not defined here. Rank by L2 distance instead."
    if not rest:
        if best.rejected:
            return "none_fits", f"{best.title} does not fit {subject}: the test rejects it ({_p(best)})."
        return (
            "single",
            f"{best.title} {f'fits {subject} ({_p(best)})' if best.passed else f'was fitted to {subject}'}.",
        )
    if finished and tested and all(model.rejected for model in tested):
        tie = f", level with {listed(close, 3)}" if close else ""
        nearest = f"{best.title} comes closest{tie}" if best.rejected else f"{best.title}, not tested, ranks first"
        return "none_fits", f"None fits {subject}: the test rejects all {len(tested)}. {nearest}."
    on_ranks = scoring.settings.method != "ml"
    if on_ranks and scoring.observed.independent and not any(model.fit.bic < 0 for model in scoring.models):
        return "independent", f"No dependence shows in {subject}: none of these copulas beats independence."
    passing = next((model for model in rest if model.passed), None)
    if best.rejected and passing:
        text = f"{best.title} ranks first for {subject} but fails the test of fit ({_p(best)})"
        return "first_rejected", f"{text}. {passing.title} is the best that passes."
    if len(left := _unscored(scoring)) == len(rest):
        text = f"{best.title} could not be compared with {listed(left, 3)} on held-out rows"
        return "unranked", f"No ranking: {text}. Rank by L2 distance instead."
    if better:
        return "disputed", f"{best.title} ranks first for {subject}, but the likelihood clearly prefers {better[0]}."
    if close:
        verb = "is" if len(close) == 1 else "are"
        text = f"{best.title} fits {subject} best, but {listed(close, 3)} {verb} not significantly worse"
        return "too_close", f"Too close to call: {text}."
    beaten = next((model for model in rest if model.standing in ("worse", "close")), None)
    idle = [model.title for model in rest if model.standing == "no gain"]
    spare = f" More parameters gain nothing in {listed(idle, 3)}." if idle else ""
    if beaten is None and idle:
        return "best", f"{best.title} fits {subject} best.{spare}"
    if beaten is None:
        return "best", f"{best.title} fits {subject} best. Without likelihoods its lead cannot be tested."
    if beaten.standing == "close":
        return (
            "best",
            f"{best.title} fits {subject} best: {beaten.title} scores about as well, but fails the test of fit.",
        )
    return "best", f"{best.title} fits {subject} best, clearly ahead of {beaten.title}.{spare}"


def _tested(scoring: Scoring) -> str:
    if not scoring.settings.bootstrap:
        return "No fit has been tested, so the ranking is only relative."
    passed = [model.title for model in scoring.models if model.passed]
    if len(scoring.models) < 2 or any(model.test is None for model in scoring.models):
        return ""
    if not passed:
        best = scoring.models[0]
        if not best.rejected:
            return ""
        miss = fault(scoring, best)
        tails = f"expects {miss[0].lower()}{miss[1:]}" if miss else "does match the joint extremes"
        return (
            f"The test weighs the body most, and with many rows finds small flaws. In the tails {best.title} {tails}."
        )
    spread = math.sqrt(SIGNIFICANCE * (1.0 - SIGNIFICANCE) / scoring.settings.bootstrap)
    rejected = sum(model.rejected for model in scoring.models)
    if not rejected:
        return "The test of fit rejects none of them, so these rows cannot rule any out."
    text = f"{listed(passed, 4)} {'passes' if len(passed) == 1 else 'pass'} the test of fit and {rejected} "
    text += "fails it" if rejected == 1 else "fail it"
    narrow = [m.title for m in scoring.models if abs(m.row.get("p_value", 1.0) - SIGNIFICANCE) < 2.0 * spread]
    return text + (f"; for {listed(narrow, 3)} the result is within the simulation error." if narrow else ".")


def contrast(scoring: Scoring) -> Model | None:
    """The model to set beside the best: the Gaussian, as the usual choice, or else the runner-up."""
    rest = scoring.models[1:]
    return next((model for model in rest if model.fit.part.family == "gaussian"), rest[0] if rest else None)


def telling_side(scoring: Scoring) -> int:
    """Falls, unless the extremes meet clearly more often at the other end, as those of insurance losses do."""
    lower, upper = (counts.observed[scoring.main] for counts in scoring.counts)
    return int(upper - lower > 2.0 * math.sqrt(lower + upper))


def _seen(scoring: Scoring) -> str:
    side, best, other = telling_side(scoring), scoring.models[0], contrast(scoring)
    counts, key = scoring.counts[side], f"{SIDES[side]}_joint"
    if counts.possible[scoring.main] < 5:
        return ""
    single = len(scoring.pairs) == 1
    seen = fixed(counts.observed[scoring.main], 0 if single else 1)
    text = f"{'There were' if single else 'The average pair had'} {seen} {events(scoring)[side]}"
    text += f" in the {level(scoring.settings.tail_level)} tail; {best.title} expects {fixed(best.row[key], 0)}"
    return text + (f" and {other.title} {fixed(other.row[key], 0)}." if other else ".")


def _beyond(scoring: Scoring) -> str:
    best, other, key = scoring.models[0], contrast(scoring), f"far_{SIDES[telling_side(scoring)]}"
    if other is None:
        return ""
    return (
        f"When one is in its {level(FAR_LEVEL)} tail, the other follows {percent(best.row[key], 2)} of the time "
        f"under {best.title} and {percent(other.row[key], 2)} under {other.title}."
    )
