"""What a reader of the firm's figure should be told."""

import math
from collections.abc import Iterator

from core.analyses.firm_capital.evaluate import Evaluation
from core.analyses.firm_capital.fit import AlignedRisk
from core.analyses.firm_capital.settings import MOST_DRAWS
from core.analyses.firm_capital.tables import capital_error
from core.base.formatting import level as level_text
from core.base.formatting import listed, percent, short_amount
from core.base.notices import Notice, Remedy, info, warning
from core.risk.distribution import tail_of

FEWEST_BEYOND, LARGEST_ERROR = 50, 0.05


def total_notices(run: Evaluation) -> Iterator[Notice]:
    settings, top = run.settings, run.main.capitals[-1]
    if infinite := [risk.name for risk in run.firm.risks if not math.isfinite(risk.curve.mean)]:
        yield warning(
            "infinite_mean",
            f"An infinite mean comes from {listed(infinite)}, so there is no capital. Adding "
            "risks may raise the VaR above their sum. Only the VaR is shown. Cap that loss, or give it a lighter tail.",
        )
    if settings.own_funds is not None and run.capital > settings.own_funds:
        gap = short_amount(run.capital - settings.own_funds)
        yield warning("capital_shortfall", f"Economic capital is {gap} more than own funds.")
    for risk in run.firm.risks:
        yield from (each.led_by(f"{risk.name}: ") for each in _thin(risk, run.level))
    spread = abs(top.risk.var - run.deducted)
    if top.risk.beyond and (top.risk.beyond < FEWEST_BEYOND or top.simulation_se > 0.02 * spread):
        more = min(10 * settings.scenarios, 20_000_000, MOST_DRAWS // len(run.firm.risks))
        text = f"The total is thinly simulated: its error is {percent(top.simulation_se / (spread or 1.0), 2)}."
        yield warning(
            "few_scenarios", text, *[Remedy(f"Use {more:,}", {"scenarios": more})] * (more > settings.scenarios)
        )
    elif math.isnan(top.simulation_se):
        text = f"No scenario of the total lies beyond the {level_text(run.level)} level, so its VaR is too low."
        yield warning("few_scenarios", f"{text} Use more scenarios.")
    added = run.models[-1].capitals[-1].risk.var
    if top.risk.var > added + 3.0 * top.simulation_se + 1e-3 * abs(added):
        yield info("superadditive", "The VaR of the total is above the sum of the risks' own, as it can be for VaR.")


def _thin(risk: AlignedRisk, level: float) -> Iterator[Notice]:
    curve, periods, own = risk.curve, risk.settings.periods or 1, risk.settings
    if own.quantiles and (last := max(own.quantiles)[0]) < level:
        text = (
            f"Its last quantile is at {level_text(last)}. Beyond that its tail is taken to be normal, which is light."
        )
        yield warning("extrapolated_tail", f"{text} Add its loss at {level_text(level)} or higher.")
    if math.isinf(curve.count):
        return
    capital, beyond = (
        abs(curve.risk(level).var - (curve.mean if math.isfinite(curve.mean) else 0)),
        curve.count * tail_of(level),
    )
    error, draws = capital_error(risk, level) / (capital or 1.0), f"about {float(f'{curve.count:.3g}'):,.0f} scenarios"
    start = f"Its tail is too thinly simulated for the {level_text(level)} level:"
    if periods == 1 and beyond < 1:
        yield warning("thin_source", f"{start} {draws} do not reach that far, so its VaR is probably too low.")
    elif periods == 1 and beyond < FEWEST_BEYOND:
        yield warning("thin_source", f"{start} only {beyond:.0f} of its {draws[6:]} lie beyond. Simulate more there.")
    elif error > LARGEST_ERROR:
        yield warning(
            "thin_source",
            f"{start} with {draws}, its own capital has an error of {percent(error, 2) if error < 1 else 'over 100%'}.",
        )
    elif beyond < periods:
        yield info(
            "thin_source",
            f"Its annual loss is built from {draws[:-10]} periods, so it allows for no period "
            "much worse than the worst one seen.",
        )
