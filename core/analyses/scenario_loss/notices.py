"""What a reader of a scenario analysis should be told about its models."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from core.analyses.scenario_loss.moves import Moves
from core.analyses.scenario_loss.settings import Regime, ScenarioLossSettings
from core.analyses.scenario_loss.tables import horizon_text
from core.analyses.shared.book_models import BookModels
from core.analyses.shared.books import checked_window, gap_notices, short_history
from core.analyses.shared.loss_frequency import LossFrequency
from core.base.cache import Work
from core.base.errors import InputError
from core.base.formatting import listed
from core.base.notices import Notice, Remedy, info, warning
from core.base.result import Table
from core.extremes.periods import years_text
from core.numerics.arithmetic import quiet

_NOISY, _OPPOSITE = 0.15, -0.25


def book_notices(models: BookModels, work: Work) -> list[Notice]:
    book = models.book
    of_data = work.remember(("checked", models.key), lambda: checked_window(book, models.rows).notices)
    return [*book.notices, *short_history(book, False), *gap_notices(book), *of_data]


def frequency_notices(
    valued: Sequence[Moves],
    totals: Mapping[str, float],
    frequencies: Mapping[int, LossFrequency | InputError],
    per_row: float,
) -> Iterator[Notice]:
    names: dict[str, list[str]] = {"record_misfit": [], "noisy": []}
    for horizon, frequency in frequencies.items():
        own = {each.scenario.name: totals[each.scenario.name] for each in valued if each.horizon == horizon}
        if isinstance(frequency, InputError):
            quoted = listed([f'"{name}"' for name in own], 3)
            yield warning(
                "no_frequency",
                f"There is no return period over {horizon_text(horizon, per_row)}, for {quoted}. {frequency}",
            )
            continue
        for name, loss in own.items():
            tail, error = frequency.curve.tail(loss)
            if loss > 0 and frequency.past and frequency.past.contradicts(loss, tail):
                names["record_misfit"].append(f'"{name}"')
            if error > _NOISY and frequency.years(loss)[0] <= frequency.most:
                names["noisy"].append(f'"{name}"')
    if quoted := listed(names["record_misfit"], 3):
        text = (
            f"Today's book would have lost as much as in {quoted} far more often than the model expects. Trust "
            "the data over the model."
        )
        yield warning("record_misfit", text)
    if quoted := listed(names["noisy"], 3):
        yield warning(
            "few_scenarios", f"The return period of {quoted} has a simulation error over 15%. Raise Simulations."
        )


def reach_notices(
    valued: Sequence[Moves],
    totals: Mapping[str, float],
    frequencies: Mapping[int, LossFrequency | InputError],
    models: BookModels,
    work: Work,
) -> Iterator[Notice]:
    """Only the draws of an elliptical copula are aimed at large losses. Those of any other soon run out."""
    for horizon, frequency in frequencies.items():
        if isinstance(frequency, InputError) or models.moves(horizon, work).elliptical:
            continue
        names = [each.scenario.name for each in valued if each.horizon == horizon]
        if beyond := [f'"{name}"' for name in names if totals[name] > frequency.curve.losses[-1]]:
            reach = years_text(float(f"{frequency.years(frequency.curve.losses[-1])[0]:.2g}"))
            yield warning(
                "draws_ran_out",
                f"The draws ran out before the loss of {listed(beyond, 3)}. The return period reads as infinite, but "
                f"is only known to be over about {reach}. Raise Simulations, or use the Student copula, whose draws "
                "are aimed at large losses.",
            )


def model_notices(
    settings: ScenarioLossSettings, horizons: Sequence[int], models: BookModels, work: Work
) -> list[Notice]:
    """Each sort once: with many horizons the same words would come again and again. The longest speaks for all."""
    found: dict[str, Notice] = {}
    for horizon in sorted(horizons, reverse=True):
        for notice in models.joint(horizon, work).notices:
            subject = f"The model over {horizon_text(horizon, models.per_row)}: "
            found.setdefault(notice.key, notice.led_by(subject))
    if few := found.get("few_periods"):
        text = few.text.replace("Read the intervals.", "Read its return periods as orders of magnitude.")
        found["few_periods"] = warning(few.key, text)
    if horizons and not models.moves(horizons[0], work).elliptical and len(models.factors) > 1:
        with quiet():
            rho = np.nan_to_num(np.corrcoef(models.windows(1, work).moves.T))
        pair = list(divmod(int(rho.argmin()), len(rho)))
        if rho.min() < _OPPOSITE and models.moves(horizons[0], work).copula.subset(pair).kendall_tau() >= 0:
            text = (
                f"{listed([models.factors[at] for at in pair])} move against each other in the data, which this "
                "copula cannot show. Moves that it fills in may have the wrong sign."
            )
            found["opposite_factors"] = warning("opposite_factors", text, Remedy("Use the Student", {"copula": None}))
    typed = [
        part for part in (settings.margin, *settings.margins.values()) if part and part.values.keys() & {"sigma", "mu"}
    ]
    if typed and len(horizons) > 1:
        text = (
            "Typed margins are not scaled to the horizon, and here one set serves several horizons. Use an analysis "
            "for each."
        )
        found["typed_margins"] = warning("typed_margins", text)
    if horizons and (settings.estimation.worst or settings.estimation.is_dated):
        text = (
            f"The model is fitted to a window of {years_text(models.record)}. Its return periods hold only while "
            "markets behave as they did then."
        )
        found["stressed_window"] = info("stressed_window", text)
    return list(found.values())


def regime_notices(regime: Regime, table: Table) -> list[Notice]:
    rows = {row["regime"]: row for row in table.rows()}
    alone = rows.get("dependence") or rows.get("after")
    if not (regime.dependence and alone and (alone["var_change"] or 0.0) < -0.02):
        return []
    text = (
        "Stronger dependence lowers the VaR, because positions that offset each other, as shares and bonds may, then "
        "do "
        "so more surely. It does not show hedges failing: for that, swap the copula and type its correlations."
    )
    return [info("stronger_hedges", text)]
