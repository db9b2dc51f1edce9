"""The result of a comparison, as far as it has been worked out."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from core.analyses.copula_fit import columns
from core.analyses.copula_fit.evaluate import SIDES, Model, Scoring
from core.analyses.copula_fit.fit import PARAMETRIC_METHODS
from core.analyses.copula_fit.verdict import conclusions, contrast, events, fault, misses
from core.base.result import Column, Table
from core.copulas.build import by_name
from core.copulas.vines.vine import Vine
from core.fitting.copula_fit import CopulaFit
from core.fitting.joint_fit import is_parametric
from core.fitting.margin_fit import MarginFit
from core.fitting.search_space import is_wide
from core.fitting.standard_errors import fitted_entries

# Beyond this many variables, a matrix that was fitted through factors or shrunk is not listed pair by pair.
_MOST_LISTED = 30


def tables(scoring: Scoring, findings: Sequence[tuple[str, str]] = ()) -> dict[str, Table]:
    """`findings` follow the verdict."""
    verdict, *others = conclusions(scoring)
    models, first = scoring.models, scoring.models[0]
    fits = [{**model.row, "standing": model.standing, "note": _note(scoring, model)} for model in models]
    fits += [{"model": each.label, "title": each.title, "note": each.failure} for each in scoring.failed]
    contests = [
        {**_named(model), "against": first.label, **model.contest, "standing": model.standing}
        for model in models
        if model.contest
    ]
    found = {
        "verdict": Table.from_rows(
            "Verdict", columns.VERDICT, ({"finding": n, "text": t} for n, t in (verdict, *findings, *others))
        ),
        "fits": Table.from_rows("Ranking", _for_the_corners(columns.FITS, scoring), fits),
        "observed": Table.from_rows("Observed", _for_the_corners(columns.OBSERVED, scoring), [_observed(scoring)]),
        "parameters": Table.from_rows("Parameters", columns.PARAMETERS, _parameters(scoring)),
        "crashes": Table.from_rows("Joint crashes", columns.CRASHES, _crashes(scoring)).at_level(
            scoring.settings.interval_level
        ),
        "contests": Table.from_rows(f"Against {first.title}", columns.CONTESTS, contests),
    }
    if scoring.observed.filters:
        rows = [
            {"variable": name, "name": key, "estimate": value}
            for name, fit in scoring.observed.filters.items()
            for key, value in fit.filter.values().items()
        ]
        found["filters"] = Table.from_rows("Volatility filter", columns.FILTERS, rows)
    return found


def parts(scoring: Scoring) -> dict[str, Any]:
    """All that the pictures need besides the data."""
    observed, other = scoring.observed, contrast(scoring)

    def whole(margins: dict[str, MarginFit]) -> dict[str, Any]:
        return {name: fit.margin.whole() for name, fit in margins.items()}

    return {
        "variables": list(observed.variables),
        "copulas": {m.label: by_name(m.fit.copula.part(), observed.variables).written() for m in scoring.models},
        "averages": {m.label: m.overall.part().written() for m in scoring.models if m.fit.copula.moving},
        "through_margins": scoring.settings.method in PARAMETRIC_METHODS,
        "described": {model.label: model.candidate.part.written() for model in scoring.models},
        "transforms": dict(zip(observed.variables, observed.sample.transforms, strict=True)),
        "skip_still_rows": scoring.settings.skip_still_rows,
        "criterion": scoring.settings.rank_by,
        "titles": {model.label: model.title for model in scoring.models},
        "shown": [model.label for model in (scoring.models[0], other) if model],
        "margins": whole(observed.margins),
        "joint_margins": {m.label: whole(m.candidate.margins) for m in scoring.models if m.fit.method == "ml"},
        "filters": {name: fit.filter.part().written() for name, fit in observed.filters.items()},
    }


def _named(model: Model) -> dict[str, str]:
    return {"model": model.label, "title": model.title}


def _for_the_corners(listed: tuple[Column, ...], scoring: Scoring) -> list[Column]:
    """Under negative dependence the telling corners are those where one variable falls and the other rises."""
    if not scoring.negative:
        return list(listed)
    changed = {}
    for side, event, moves in zip(SIDES, events(scoring), ("Fall–rise", "Rise–fall"), strict=True):
        changed[f"{side}_joint"] = {"label": moves, "help": f"The number of {event}, both in their tails."}
        changed[f"far_{side}"] = {"label": f"Far {moves.lower()}", "help": f"Of {event}, if one is in its 0.1% tail."}
        changed[f"{side}_tail"] = {"label": f"{moves} λ"}
    return [msgspec.structs.replace(column, **changed.get(column.key, {})) for column in listed]


def _note(scoring: Scoring, model: Model) -> str:
    fit = model.fit
    notes = [fault(scoring, model), "" if fit.converged else "Did not converge"]
    limit = "A pair is" if isinstance(fit.copula, Vine) else "".join(fit.at_bound[:1])
    notes.append(f"{limit} at its limit" if fit.at_bound else "")
    notes.append("" if fit.copula.has_density else "No density")
    notes.append("Not tested" if isinstance(model.test, str) else "")
    return "; ".join(note for note in notes if note)


def _observed(scoring: Scoring) -> dict[str, float]:
    row = {"count": len(scoring.observed.sample), "level": scoring.settings.tail_level}
    row["tau"] = sum(scoring.observed.kendall[pair] for pair in scoring.pairs) / len(scoring.pairs)
    for side, counts in zip(SIDES, scoring.counts, strict=True):
        row[f"{side}_joint"] = counts.observed[scoring.main]
        if counts.possible[scoring.main]:
            row[f"{side}_tail"] = counts.observed[scoring.main] / counts.possible[scoring.main]
    return row


def _crashes(scoring: Scoring) -> list[dict[str, Any]]:
    rows = []
    for model in scoring.models:
        for side, (counts, event) in enumerate(zip(scoring.counts, events(scoring), strict=True)):
            named = {**_named(model), "side": SIDES[side], "event": event[0].upper() + event[1:]}
            named["short"] = (("↓↑", "↑↓") if scoring.negative else ("↓↓", "↑↑"))[side]
            figures = {"level": np.array(scoring.levels), "possible": counts.possible, "expected": model.expected[side]}
            figures |= {
                "observed": counts.observed,
                **dict(zip(("low", "high"), counts.interval(scoring.settings.interval_level), strict=True)),
            }
            for index, miss in enumerate(misses(scoring, model, side)):
                rows.append({**named, **{key: each[index] for key, each in figures.items()}, "note": miss.capitalize()})
    return rows


def _entries(fit: CopulaFit, variables: Sequence[str]) -> tuple[dict[str, float], set[str]]:
    """The numbers to list, and those of them that were fitted."""
    if not is_wide(fit.part):
        return fit.copula.numbers(variables), fitted_entries(fit, variables)
    own = fit.copula.values()
    values = {**fit.numbers, "mean rho": float(own.pop("rho")[np.triu_indices(len(variables), 1)].mean()), **own}
    values |= fit.copula.numbers(variables) if len(variables) <= _MOST_LISTED else {}
    return values, {name for name in values if fit.part.values.get(name, "auto") == "auto"}


def _parameters(scoring: Scoring) -> list[dict[str, Any]]:
    rows = []
    for model in scoring.models:
        values, fitted = _entries(model.fit, scoring.observed.variables)
        for variable, each in model.candidate.margins.items():
            if is_parametric(each.margin):
                values |= {f"{key}[{variable}]": value for key, value in each.margin.values().items()}
                fitted |= {f"{key}[{variable}]" for key in each.free}
        errors = model.errors if isinstance(model.errors, dict) else {}
        reason = model.errors if isinstance(model.errors, str) else "it is at a limit"
        for name, value in values.items():
            note = "" if name in errors or model.errors is None else f"No standard error: {reason}"
            if note and model.fit.copula.moving and name.startswith("rho"):
                note = "The long-run value, which is that of the sample"
            if name not in fitted:
                note = "Not fitted"
            rows.append({**_named(model), "name": name, "estimate": value, "std_error": errors.get(name), "note": note})
    return rows
