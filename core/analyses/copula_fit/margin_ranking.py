"""Every suitable margin fitted to each variable, ranked and tested."""

import math
from functools import partial
from typing import Any

import numpy as np

from core.analyses.copula_fit import columns
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Table
from core.data.sample import Sample
from core.fitting.margin_fit import fit_margin
from core.fitting.margin_tests import margin_test
from core.margins import MARGINS, Margin
from core.numerics.arithmetic import quiet
from core.study.context import Context


def are_counts(x: Array) -> bool:
    """Whole numbers from zero up that repeat; amounts that merely lack decimals hardly do."""
    return bool(x.min() >= 0 and (x % 1 == 0).all() and len(np.unique(x)) <= max(len(x) / 4, 10))


def rank_margins(sample: Sample, context: Context) -> tuple[Table, dict[str, dict[str, Any]]]:
    """The table, best BIC first within each variable, and the fitted margins by variable and family."""
    rows: list[dict[str, Any]] = []
    parts: dict[str, dict[str, Any]] = {}
    for (name, x), progress in context.progress.each(list(zip(sample.variables, sample.values.T, strict=True))):
        # A probability and a density cannot be compared, and a margin made of the observations has no size.
        families = [
            family
            for family in MARGINS
            if family.discrete == are_counts(x) and all(parameter.shape == "number" for parameter in family.parameters)
        ]
        scored = [
            context.remember(("margin row", family.key, name, x), partial(_scored, family, name, x, step))
            for family, step in progress.each(families)
        ]
        scored.sort(key=lambda each: each[0].get("bic", math.inf))
        rows += [row for row, _ in scored]
        parts[name] = {margin.key: margin.whole() for _, margin in scored if margin}
    return Table.from_rows("Margins", columns.MARGINS, rows), parts


def _scored(family: type[Margin], name: str, x: Array, progress: Progress) -> tuple[dict[str, Any], Margin | None]:
    row: dict[str, Any] = {"variable": name, "model": family.key, "title": family.title}
    try:
        fit = fit_margin(Part(family.key), x, name, progress)
    except InputError as error:
        return {**row, "note": str(error)}, None
    with quiet():
        height, size = float(fit.margin.log_density(x).sum()), len(fit.free)
        test = margin_test(fit.margin, fit.free, x)
    row |= {"loglik": height, "aic": 2.0 * (size - height), "bic": size * math.log(len(x)) - 2.0 * height}
    row |= {"ks": test.kolmogorov, "ad": test.anderson_darling, "p_value": test.p_value}
    return {**row, "note": " ".join(notice.text.partition(": ")[2] for notice in fit.notices)}, fit.margin
