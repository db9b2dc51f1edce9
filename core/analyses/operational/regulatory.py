"""The standardised approach beside the model's figure."""

from core.analyses.operational.settings import OperationalSettings
from core.base.formatting import number
from core.base.notices import Notice, info, warning
from core.base.result import Column, Table
from core.operational.events import Events
from core.operational.standardised import RISK_WEIGHT, SMALLEST_LOSS, Standardised, standardised
from core.risk.distribution import Risk

_EUROS = ("", "eur", "euro", "euros", "€")
_COLUMNS = (
    Column(
        "business_indicator",
        "Business\nindicator",
        "amount",
        "Basel's measure of a bank's size, from its income and expenses.",
    ),
    Column("bic", "Indicator\ncomponent", "amount", "12%, 15% and 18% of the indicator; breaks at 1 and 30 billion."),
    Column("loss_component", "Loss\ncomponent", "amount", "15 × the mean yearly sum of the losses of 20,000 or more."),
    Column("years", "Years of\nlosses", decimals=1, hidden=True),
    Column("ilm", "Loss\nmultiplier", help="ln(e − 1 + (loss component / indicator component)^0.8).", decimals=3),
    Column("capital", "Standardised\ncapital", "amount", "The indicator component × the loss multiplier."),
    Column("rwa", "Risk-weighted\nassets", "amount", "12.5 × the standardised capital.", hidden=True),
    Column("level", "Level", "level", hidden=True),
    Column("var", "The model's\ncapital", "amount", "The VaR at the highest level.", error="var_se"),
    Column("var_se", "±", "amount", hidden=True),
    Column(
        "ratio",
        "Model over\nstandardised",
        "percent",
        "The model's capital as a share of the standardised capital.",
        decimals=0,
        error="ratio_se",
    ),
    Column("ratio_se", "± Ratio", "percent", hidden=True),
)


def standardised_table(
    settings: OperationalSettings, events: Events | None, model: Risk
) -> tuple[Table | None, list[Notice]]:
    if (indicator := settings.business_indicator) is None:
        return None, []
    if settings.currency.strip().casefold() not in _EUROS:
        text = (
            "The standardised approach is left out: its buckets and its smallest loss are in euros, and the amounts "
            f"are in {settings.currency}."
        )
        return None, [warning("standardised_currency", text)]
    found = standardised(indicator, events.booked, events.period) if events else Standardised(indicator)
    row = {key: getattr(found, key) for key in ("bic", "loss_component", "years", "ilm", "capital")}
    row |= {"business_indicator": indicator, "rwa": RISK_WEIGHT * found.capital, "level": model.level}
    row |= {"var": model.var, "var_se": model.var_se}
    row |= {"ratio": model.var / found.capital, "ratio_se": model.var_se / found.capital}
    return Table.from_rows("Standardised approach", _COLUMNS, [row]), _notices(settings, events, found)


def _notices(settings: OperationalSettings, events: Events | None, found: Standardised) -> list[Notice]:
    notices = []
    if found.indicator < 1e6:
        text = f"The business indicator is only {number(found.indicator)} euros. Type it in euros, not in millions."
        notices.append(warning("small_indicator", text))
    if found.why_one or events is None:
        return [*notices, info("multiplier_one", f"The standardised loss multiplier is 1, because {found.why_one}.")]
    highest = max(map(settings.threshold_of, events.cells))
    if highest > SMALLEST_LOSS and events.booked.amounts.min() >= min(map(settings.threshold_of, events.cells)):
        text = (
            f"The standardised approach counts losses from {number(SMALLEST_LOSS)}, but some were collected only from "
            f"{number(highest)}. Its loss component and capital may be too low."
        )
        notices.append(warning("standardised_threshold", text))
    if not found.loss_component:
        text = f"No loss reaches {number(SMALLEST_LOSS)}, so the loss component is 0. Check that they are in euros."
        notices.append(warning("no_loss_component", text))
    return notices
