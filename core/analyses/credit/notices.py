"""What to say about the models of a run."""

import numpy as np

from core.analyses.credit.evaluate import Run
from core.analyses.credit.outcomes import Outcome, Outcomes
from core.base.formatting import counted, level, listed, number, percent
from core.base.notices import Notice, Remedy, info, warning
from core.credit.matching import MATCHINGS
from core.credit.models.base import MODELS
from core.credit.models.creditrisk_plus import CreditRiskPlus
from core.credit.models.frailty import Frailty, is_matched

FEW_BEYOND = 20
# Defaults that alone exceed the VaR make its error rough once they are this share of the tail.
_LUMPY_SHARE = 0.1


def model_notices(run: Run, outcomes: Outcomes) -> list[Notice]:
    settings, notices = run.settings, []
    if thin := {
        MODELS.title(part): each.effective for part, (_, each) in outcomes.items() if each.effective < FEW_BEYOND
    }:
        worth = counted(int(min(thin.values())), "scenario")
        text = f"Too few scenarios for {level(run.level)} under {listed(list(thin))}: the tail holds about {worth}."
        tilt = (
            [] if settings.importance_sampling else [Remedy("Use importance sampling", {"importance_sampling": True})]
        )
        notices.append(warning("few_scenarios", f"{text} Use more.", *tilt))
    notices += [*_steps(run, outcomes), *_lumps(run, outcomes[settings.main_part][1])]
    for part, (model, outcome) in outcomes.items():
        if outcome.why and (part == settings.main_part or not model.is_bound):
            notices.append(info("simulated_instead", f"{MODELS.title(part)} is simulated. {outcome.why}"))
        if isinstance(model, CreditRiskPlus) and len(outcomes) > 1 and len(model.names) > 1:
            text = f"The sectors of {MODELS.title(part)} are independent, whatever the sector matrix says."
            notices.append(info("independent_sectors", text))
        if isinstance(model, Frailty) and part.rotation != model.clustering_rotation:
            notices.append(
                info(
                    "clusters_survivals",
                    f"{MODELS.title(part)} clusters survivals, not defaults, so its tail of losses is thin.",
                )
            )
        if part.family == "student" and "nu" not in part.values:
            notices.append(
                info("default_nu", f"{MODELS.title(part)} has no ν given, so it is {model.description.values['nu']:g}.")
            )
    if matched := [MODELS.title(part) for part in outcomes if is_matched(part)]:
        other, name = next(choice for choice in MATCHINGS if choice[0] != settings.matching)
        first = next(outcome for part, (_, outcome) in outcomes.items() if is_matched(part))
        equal = (
            f"τ ({number(first.tau, 3)})"
            if other != "tau"
            else f"default correlation ({percent(first.default_correlation)})"
        )
        text = f"{listed(matched)} {'are' if len(matched) > 1 else 'is'} calibrated to the Gaussian's average {equal}."
        if run.pairs.exist:
            notices.append(
                info(
                    "matched_copula",
                    text,
                    Remedy(f"Match {name if other == 'tau' else name.lower()} instead", {"matching": other}),
                )
            )
    return notices


def _steps(run: Run, outcomes: Outcomes) -> list[Notice]:
    """The main copula's step is told first. A bound is all steps, so it counts only as the main one."""
    main = run.settings.main_part
    for index, at in reversed(list(enumerate(run.levels))):
        found = {
            MODELS.title(part): step
            for part, (model, each) in sorted(outcomes.items(), key=lambda item: item[0] != main)
            if (step := each.steps[index]) and each.effective >= FEW_BEYOND and (part == main or not model.is_bound)
        }
        if found:
            (first, (low, high)), *others = found.items()
            also = f" So does that under {listed([title for title, _ in others])}." if others else ""
            text = f"The {level(at)} VaR under {first} lies near a jump from {number(low)} to {number(high)}"
            return [
                warning(
                    "var_near_jump",
                    f"{text}: another seed may cross it, whatever the ± says.{also} The ES has no jump.",
                )
            ]
    return []


def _lumps(run: Run, outcome: Outcome) -> list[Notice]:
    """Importance sampling moves the factors only, so few scenarios hold the default of one large, safe obligor."""
    book, risk = run.book, outcome.risks[-1]
    amount, pd = np.bincount(book.obligor, book.amount * (book.pd > 0)), np.zeros(int(book.obligor.max()) + 1)
    largest = np.flatnonzero((amount[book.obligor] > 1.01 * risk.var) & (book.pd > 0))
    np.maximum.at(pd, book.obligor[largest], book.pd[largest])
    if not pd.sum() >= _LUMPY_SHARE * (1.0 - run.level):
        return []
    loan = largest[amount[book.obligor[largest]].argmax()]
    row = run.context.dataset(run.settings.data).table.row_numbers[book.position[loan]]
    text = f"One default can exceed the {level(run.level)} VaR: the obligor of row {row} would lose"
    return [
        warning(
            "large_obligor",
            f"{text} {number(amount[book.obligor[loan]])}. Only the ES counts its size."
            + " Few scenarios hold such a default, so the ± figures are rough." * bool(np.isfinite(outcome.effective)),
        )
    ]
