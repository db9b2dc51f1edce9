"""What a reader of a `stress` result should be told."""

from core.analyses.stress.evaluate import StressTest
from core.base.formatting import listed
from core.base.notices import Notice, Remedy, info, warning
from core.data.dataset import Dataset
from core.data.spelling import is_currency


def revaluation_notices(stress: StressTest) -> list[Notice]:
    settings, sample = stress.settings, stress.fitted.sample
    if not (settings.exact_revaluation and sample):
        return []
    held = zip(sample.variables, sample.transforms, stress.positions.amounts, strict=True)
    plain = [name for name, transform, amount in held if amount and transform == "none" and name not in settings.units]
    text = (
        f"Exact revaluation (exact_revaluation) is ignored for {listed(plain, 3)}: with no transform, nothing says "
        "that the values are log returns."
    )
    logs = Remedy("They are log returns", {"units": settings.units | dict.fromkeys(plain, "log_return")})
    return (
        [warning("ignored_setting", text, logs, Remedy("Turn it off", {"exact_revaluation": False}))] if plain else []
    )


def quote_notices(stress: StressTest, dataset: Dataset | None) -> list[Notice]:
    """A series named after a currency may be quoted either way round, and only a book has been told which."""
    if dataset is None or stress.fitted.book or dataset.recipe.invert:
        return []
    quotes = [name for name in dataset.variables() if is_currency(name) and dataset.recipe.transform_of(name) != "none"]
    if not (shown := [name for name in stress.model.variables if name in quotes]):
        return []
    text = (
        f'"{shown[0]} falls" means that the number in the file falls. If that is the {shown[0]} paid for one unit of '
        f"another currency, as in the ECB's rates, then the {shown[0]} itself rises."
    )
    return [info("quote_direction", text, Remedy("Invert the quotes", {"invert": quotes}, "dataset"))]


def unticked_notices(stress: StressTest) -> list[Notice]:
    settings, variables = stress.settings, stress.model.variables
    if stress.fitted.book and (still := stress.left_out(range(len(variables)))):
        where = 'the Reverse tab and the column "Loss"' if stress.whole else "every loss"
        text = f"In {where}, the book's factors that are not ticked stay where they are: {listed(still)}."
        asked = settings.loss is not None or settings.worst_period is not None
        return [(warning if asked or not stress.whole else info)("positions_left_out", text)]
    if not (out := [name for name, amount in settings.positions.items() if amount and name not in variables]):
        return []
    kept = {name: amount for name, amount in settings.positions.items() if name in variables}
    text = f"Every loss leaves out what is held in {listed(out)}: only the variables that are ticked count."
    return [warning("positions_left_out", text, Remedy("Drop those positions", {"positions": kept}))]
