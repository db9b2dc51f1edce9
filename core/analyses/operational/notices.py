"""What a reader of the cells' figures should be told."""

import math
import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
from scipy import stats

from core.analyses.operational.blends import conflict_notices, stiffness_notices
from core.analyses.operational.fit import RECORDED_ONLY, CellFit, pooling_remedies, scarce_cells
from core.analyses.operational.settings import FIRST_WEIGHT, TOTAL, OperationalSettings
from core.base.formatting import counted, level, listed, number, percent, short_amount
from core.base.notices import Notice, Remedy, info, warning
from core.base.result import Table
from core.margins.counts import Poisson
from core.operational.events import Events
from core.operational.frequencies import dispersion_p_value
from core.operational.grids import PROMISED
from core.operational.severities import Recorded
from core.operational.severity_fit import chance_of_largest
from core.operational.totals import Capital
from core.risk.distribution import tail_of
from core.risk.samples import Z95

# With this error in its logarithm, the 95% range of the number of all losses spans a factor of seven.
FLAT = 0.5


def cell_notices(settings: OperationalSettings, events: Events | None, fits: Sequence[CellFit]) -> list[Notice]:
    # A fault of the data that asks for a decision comes early, since it often causes the other doubts.
    of_data = events.notices if events else ()
    notices = [*_infinite(fits), *(each for each in of_data if each.remedies), *_unrecorded(settings, fits)]
    if scarce := scarce_cells(settings, events):
        names = listed([f"{name} ({count})" for name, count in scarce.items()])
        text = f"Too few losses to fit a severity with any confidence: {names}."
        notices.append(warning("few_losses", text, *pooling_remedies(settings, events)))
    for fit in fits:
        notices += [warning("severity_remark", f"{fit.name}: {remark}") for remark in fit.severity.remarks]
        notices += [info("frequency_remark", f"{fit.name}: {fit.frequency.remark}")] if fit.frequency.remark else []
    for doubt in (_against_record, _near_namesakes, _truncated, _too_light, _overdispersed, _overruled, _insured):
        notices += doubt(settings, fits)
    notices += [*conflict_notices(fits), *stiffness_notices(settings, fits)]
    return [*notices, *(each for each in of_data if not each.remedies)]


def _infinite(fits: Sequence[CellFit]) -> list[Notice]:
    names = [fit.name for fit in fits if math.isinf(fit.cell.mean)]
    text = (
        f"The mean loss of {listed(names)} is infinite, because the tail is so heavy. The expected loss and ES do not "
        "exist; the VaR does. A cap on single losses makes them finite."
    )
    return [warning("infinite_mean", text)] if names else []


def _unrecorded(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    cut = [fit for fit in fits if fit.reach < 1.0]
    flat = [fit for fit in cut if fit.from_amounts and not fit.severity.reach_error < FLAT]
    notices = []
    if flat:
        worst = min(flat, key=lambda fit: fit.reach)
        everything, spread = (
            worst.frequency.distribution.mean / worst.reach,
            math.exp(min(Z95 * worst.severity.reach_error, 40)),
        )
        low, high = (
            number(max(everything / spread, worst.frequency.distribution.mean), 2),
            number(everything * spread, 2),
        )
        text = (
            f"The likelihood is flat for {listed([fit.name for fit in flat], 3)}: the data say little about losses "
            f"under the threshold. The fit{f' of {worst.name}' if len(flat) > 1 else ''} has "
            f"{percent(1 - worst.reach, 4)} of losses unrecorded, {number(everything, 3)} a year in all"
            + ("." if math.isnan(spread) else f" (95% range {low} to {high}).")
        )
        notices.append(
            warning("flat_likelihood", text, RECORDED_ONLY)
            if settings.unrecorded
            else info("flat_likelihood", f"{text} They are left out.")
        )
    if cut and len(flat) < len(cut):
        shares = list(
            dict.fromkeys(percent(1 - reach) for reach in (max(f.reach for f in cut), min(f.reach for f in cut)))
        )
        use = "They are part of the capital." if settings.unrecorded else "They are left out of the capital."
        notices.append(
            info(
                "unrecorded_losses",
                f"The severities imply that {' to '.join(shares)} of losses are under the threshold. {use}",
            )
        )
    silent = [
        fit.name for fit in fits if fit.evidence.threshold and fit.reach == 1 and not fit.cell.severity.extrapolates
    ]
    if silent and settings.unrecorded:
        notices.append(
            info(
                "recorded_only",
                f"The severity of {listed(silent)} starts at the threshold, so no smaller losses are added.",
            )
        )
    return notices


def _against_record(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    return [
        warning(
            "record_misfit",
            f"The model of {fit.name} does not fit its own data: {fit.misfit}.",
            *[RECORDED_ONLY] * ("threshold" in fit.misfit),
        )
        for fit in fits
        if fit.misfit
    ]


def _near_namesakes(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    """A slip in a cell's name adds a typed cell beside the one that was meant."""
    recorded = {fit.name.casefold(): fit.name for fit in fits if fit.evidence.losses}
    return [
        warning(
            "similar_cells",
            f"The typed cell {fit.name} is added beside {recorded[near]}. If they are one, it counts twice.",
        )
        for fit in fits
        if not fit.evidence.losses and not re.search(r"\d|\b\w$", fit.name)
        for near in get_close_matches(fit.name.casefold(), recorded, 1, 0.8)
    ]


def idle_hits(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    names = [fit.name for fit in fits if fit.evidence.own.hit is not None]
    text = f'"Hit by shocks" (hit) of {listed(names, 3)} is ignored unless the cells are joined by common shocks.'
    clear = Remedy("Clear it", settings.with_cells(names, hit=None))
    return [warning("ignored_setting", text, clear)] if names and settings.dependence != "common_shock" else []


def _truncated(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    """A fit that expects many losses under the smallest one seen has probably met a threshold."""
    smallest = {}
    for fit in fits:
        if fit.from_amounts and (x := fit.evidence.amounts) is not None:
            distribution = Recorded.of(fit.cell.severity, fit.evidence.threshold)
            if fit.cell.severity.extrapolates and len(x) * distribution.cdf(x.min(keepdims=True)).p[0] > 12:
                smallest[fit.name] = float(x.min())
    if not smallest:
        return []
    # The threshold is typed in the prices of the day, so an indexed amount cannot be offered for it.
    booked = settings.price_index is None and not settings.inflation
    least = min(smallest.values())
    unit = 10.0 ** (math.floor(math.log10(least)) - 1)
    least = float(f"{math.floor(least / unit + 1e-9) * unit:.2g}")
    text = (
        f"{listed(list(smallest), 3)}: no loss is under {least:,.10g}, though the fit expects many. If smaller losses "
        "went unrecorded, set that as the collection threshold. Otherwise the severity fits badly."
    )
    remedies = (
        [Remedy(f"Set the threshold to {least:,.10g}", {"threshold": least})]
        if booked and least > settings.threshold
        else []
    )
    return [warning("hidden_threshold", text, *remedies)]


def _too_light(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    names = [
        fit.name
        for fit in fits
        if (x := fit.evidence.amounts) is not None
        and len(x)
        and chance_of_largest(fit.cell.severity, x, fit.evidence.threshold) < 0.01 / len(fits)
    ]
    text = (
        f"The severity of {listed(names, 3)} could hardly have produced the largest loss seen, so the capital is "
        "probably too low. Compare the heavier tails in the ranking."
    )
    over = [f.name for f in fits if f.evidence.losses and f.evidence.losses.amounts.max(initial=0.0) > f.cell.cap]
    capped = (
        [warning("loss_above_cap", f"A recorded loss of {listed(over, 3)} is larger than its cap.")] if over else []
    )
    empirical = [fit.name for fit in fits if fit.cell.severity.key == "empirical"]
    blind = f"The empirical severity of {listed(empirical, 3)} allows no loss above the largest seen. Add a GPD tail."
    return [
        *([warning("light_tail", text)] if names else []),
        *capped,
        *([warning("empirical_severity", blind)] if empirical else []),
    ]


def _overdispersed(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    names = [
        fit.name
        for fit in fits
        if isinstance(fit.frequency.distribution, Poisson)
        and fit.frequency.errors
        and (losses := fit.evidence.losses)
        and (period := fit.evidence.period)
        and dispersion_p_value(period.sums(losses.days), period.exposures()) < 0.01 / len(fits)
    ]
    if not names:
        return []
    remedy = Remedy("Use the negative binomial", settings.with_cells(names, frequency="negative_binomial"))
    text = f"The yearly counts of {listed(names, 3)} vary more than Poisson ones do."
    return [warning("overdispersion", text, *([] if settings.dependence == "common_shock" else [remedy]))]


def _insured(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    notices = []
    endless = (fit for fit in fits if fit.cell.is_compound and math.isinf(min(fit.cell.limit, fit.cell.cap)))
    if unlimited := [fit.name for fit in endless]:
        text = f"The insurance of {listed(unlimited, 3)} has no cover limit, so no loss is too large for it."
        notices.append(warning("unlimited_insurance", text))
    if insured := [fit for fit in fits if fit.cell.limit]:
        unset = ["every claim paid in full"] * (not any(fit.cell.haircut for fit in insured))
        unset += ["no yearly limit"] * all(fit.cell.is_compound for fit in insured)
        terms = f", with {listed(unset)}" if unset else ""
        names = listed([fit.name for fit in insured], 3)
        notices.append(info("net_of_insurance", f"The figures of {names} are net of insurance{terms}."))
    if idle := [fit.name for fit in fits if fit.evidence.own.haircut and not fit.evidence.own.is_insured]:
        text = f'"Haircut" (haircut) of {listed(idle, 3)} is ignored, since there is no deductible and no limit.'
        notices.append(warning("ignored_setting", text, Remedy("Clear it", settings.with_cells(idle, haircut=None))))
    return notices


def _overruled(settings: OperationalSettings, fits: Sequence[CellFit]) -> list[Notice]:
    notices = []
    if names := [fit.name for fit in fits if fit.evidence.answers_alone and fit.evidence.losses]:
        text = (
            f"The severity of {listed(names, 3)} comes from the expert estimates alone, not from the recorded amounts."
        )
        both = [fit.name for fit in fits if fit.name in names and fit.evidence.has_both]
        remedy = Remedy("Blend the two", settings.with_cells(both, answer_weight=FIRST_WEIGHT))
        notices.append(info("experts_only", text, *[remedy] * bool(both)))
    typed = [
        f.name for f in fits if f.evidence.losses and not (f.frequency.errors or f.from_amounts or f.name in names)
    ]
    if typed:
        text = f"Every parameter of {listed(typed, 3)} is typed, so nothing is fitted to the events."
        notices.append(info("typed_parameters", text))
    weighted = [fit.evidence for fit in fits if fit.evidence.own.answer_weight is not None]
    if idle := [each.name for each in weighted if not each.has_both]:
        text = (
            f'"Weight" (answer_weight) of {listed(idle, 3)} is ignored, since a blend needs both '
            "expert estimates and recorded losses."
        )
        clear = Remedy("Clear it", settings.with_cells(idle, answer_weight=None))
        notices.append(warning("ignored_setting", text, clear))
    if unheard := [each.name for each in weighted if each.has_both and not each.is_blended]:
        notices.append(
            info("events_only", f"The expert estimates of {listed(unheard, 3)} have no weight, and are not used.")
        )
    return notices


# With fewer simulated years beyond the capital, neither it nor its error means much.
FEW_BEYOND = 50


def more_years(at_level: float) -> Remedy:
    enough = min(math.ceil(4 * FEW_BEYOND / tail_of(at_level)), 200_000_000)
    return Remedy(f"Simulate {enough:,} years", {"scenarios": enough})


def past_year_notices(events: Events | None, gross: Capital) -> list[Notice]:
    """Years of the data whose losses add up to more than the VaR before insurance, if too many for its level."""
    if events is None or not events.cells:
        return []
    totals = np.sum([events.period.sums(each.days, 12, each.amounts) for each in events.cells.values()], axis=0)
    risk = gross.risk
    over = int((totals > risk.var).sum())
    if not over or stats.binom.sf(over - 1, len(totals), 1.0 - risk.level) >= 0.05:
        return []
    text = (
        f"The losses were above the {level(risk.level)} VaR in {over} of the {len(totals)} years of data, and reached "
        f"{short_amount(float(totals.max()))}. The capital is probably too low. Check the threshold and the severity."
    )
    return [warning("below_past_years", text)]


def total_notices(settings: OperationalSettings, capitals: list[Capital], found: dict[str, Table]) -> list[Notice]:
    notices, risks = [], found["risk"]
    on_grid = (risks["cell"] != TOTAL) | (not capitals[-1].years)
    if (rough := on_grid & (risks["var_se"] > PROMISED * risks["var"])).any():
        worst = percent(float((risks["var_se"][rough] / risks["var"][rough]).max()), 1)
        names = listed(list(dict.fromkeys(risks["cell"][rough].tolist())), 3)
        notices.append(
            warning("grid_error", f"Even the finest grid leaves an error of {worst} in the capital of {names}.")
        )
    for capital in capitals:
        at, years = level(capital.risk.level), capital.years
        if years and capital.risk.beyond < FEW_BEYOND:
            text = f"The {at} capital rests on only {counted(capital.risk.beyond, 'simulated year')} beyond it."
            notices.append(warning("few_scenarios", text, more_years(capital.risk.level)))
        if 0 < years < settings.scenarios:
            notices.append(
                info("years_limited", f"At {at} the first {years:,} years are used, which keeps memory within bounds.")
            )
    for row in found["diversification"].rows() if "diversification" in found else ():
        if row["var"] - Z95 * (row["var_se"] or 0.0) > row["sum"] * (1.0 + PROMISED):
            text = f"Diversification is negative at {level(row['level'])}: the capital exceeds the sum of the cells. "
            notices.append(
                warning("above_the_sum", text + "With very heavy tails or rare losses, the sum is no upper bound.")
            )
    return notices
