"""`./start reference` writes the settings and tables of docs/reference/ from their declarations.

A page's text above its first "Settings of" heading is written by hand, and stays. A kind declares its columns as it
makes its tables, so those are gathered by running the examples and a study of every kind.
"""

import datetime
import math
import re
import types
import typing

import msgspec

from core.analyses.review.basis import with_bases
from core.base.definitions import definition
from core.base.parts import Part
from core.base.progress import Progress
from core.base.settings import Settings, fields
from core.books.settings import BookSettings
from core.data.recipe import Recipe
from core.data.source import Source
from core.study.files import open_study
from core.study.kinds import KINDS, kind
from core.study.presentation import Period, Presentation
from core.study.running import run_study
from core.study.scenario import ScenarioSettings
from core.study.study import Analysis
from resources import EXAMPLES, MANUAL, examples
from tests.support import EVERY_KIND

FOLDER = MANUAL / "reference"
PAGES = {
    "data.md": ("[data.NAME]", "summary", "dependence"),
    "copulas.md": ("copula_fit", "copula_explorer"),
    "books.md": ("[book.NAME]", "valuation"),
    "market.md": ("market_risk", "backtest"),
    "stress.md": ("stress", "tail_fit"),
    "scenarios.md": ("[scenario.NAME]", "scenario_loss"),
    "credit.md": ("credit",),
    "operational.md": ("operational",),
    "firm.md": ("firm_capital",),
    "quarter.md": ("[presentation]", "[[history]]"),
    "derivatives.md": ("basket", "default_times", "process"),
    "validation.md": ("review", "reconciliation", "pd_backtest", "side_by_side", "estimator_study", "known_answers"),
}
_POOLED = dict.fromkeys(("S1", "S2", "S3", "S4"), "Pooled")
# The settings that bring out the tables which no example has, by study and kind.
_VARIED = {
    EXAMPLES / "5_credit.toml": [("credit", {"frontier": True, "copulas": ["gaussian"]})],
    EVERY_KIND: [
        ("credit", {"correlation": "estimated", "default_counts": "Default counts", "count_groups": _POOLED}),
        ("credit", {"copulas": ["gaussian", "creditrisk_plus"], "method": "auto"}),
        ("side_by_side", {"first": "credit 0", "second": "credit 1"}),
        ("market_risk", {"uncertainty": True}),
        ("backtest", {"source": "columns", "var": [], "pnl": "A", "risk_theoretical": "B"}),
        ("tail_fit", {"span": 50}),
        ("operational", {"bootstrap": 40, "rank": True}),
        ("process", {"topic": "motions"}),
        ("process", {"topic": "product"}),
    ],
}
_NOT_KINDS = {
    "[data.NAME]": (Source, Recipe),
    "[book.NAME]": (BookSettings,),
    "[scenario.NAME]": (ScenarioSettings,),
    "[presentation]": (Presentation,),
    "[[history]]": (Period,),
}
_PLAIN = {
    str: "text",
    int: "whole number",
    float: "number",
    bool: "true or false",
    datetime.date: "date",
    Part: "[model](../study-format.md#model-parts)",
}
_GENERATED = "## Settings of "


def _toml(value):
    if isinstance(value, Part):
        return _toml(value.written() if value.values or value.name else value.family)
    if isinstance(value, msgspec.Struct):
        return _toml({key: each for key, each in msgspec.structs.asdict(value).items() if each not in (None, (), {})})
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }" if value else ""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]" if value else ""
    return "" if value in (None, "") else msgspec.json.encode(value).decode()


def _code(text):
    return f"`{text}`" if text else ""


def _form(hint, nested):
    """A type in words. Types with fields of their own are added to `nested`."""
    origin, inner = typing.get_origin(hint), [each for each in typing.get_args(hint) if each is not types.NoneType]
    if origin is typing.Annotated:
        return _form(inner[0], nested)
    if origin is typing.Literal:
        return " or ".join(_code(_toml(each)) for each in inner)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(dict.fromkeys(_form(each, nested) for each in inner))
    if origin in (tuple, list):
        forms = [_form(each, nested) for each in inner if each is not Ellipsis]
        return f"[{', '.join(forms + ['…'] * (len(forms) < len(inner) or origin is list))}]"
    if origin is dict:
        return f"{{ name = {_form(inner[1], nested)} }}"
    if isinstance(hint, type) and issubclass(hint, msgspec.Struct):
        nested.append(hint)
        return "table"
    return _PLAIN.get(hint, "value")


def _markdown(heads, rows):
    lines = [[" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in (heads, *rows)]
    text = [f"| {' | '.join(line)} |".replace("|  ", "| ") for line in lines]
    return "\n".join([text[0], "|---" * len(heads) + "|", *text[1:]])


def _meaning(setting):
    said = [f"**{setting.label}{f' ({setting.unit})' if setting.unit else ''}.**", setting.help]
    if setting.choices:
        said.append(f"One of {', '.join(f'`{_toml(key) or chr(34) * 2}` ({text})' for key, text in setting.choices)}.")
    elif all(abs(end) < 1e12 or math.isinf(end) for end in (setting.low, setting.high)) and (
        math.isfinite(setting.low) or math.isfinite(setting.high)
    ):
        said.append(f"Values are {setting.allowed()}.")
    return " ".join(said)


def _declared(struct, path, seen):
    """The table of one declaration, then those of the tables inside it."""
    rows, inside = [], []
    for info in msgspec.structs.fields(struct):
        key, nested = info.name.rstrip("_"), []
        default = info.default if info.default_factory is msgspec.NODEFAULT else info.default_factory()
        if struct is kind("credit").settings:  # its `read` gives a file another default method
            default = getattr(struct.read({}), info.name)
        row = [_code(key), _form(info.type, nested), "required" if info.required else _code(_toml(default))]
        if issubclass(struct, Settings):
            setting = fields(struct)[info.name].setting
            row = [row[0], "text" if setting.choices and row[1].startswith("`") else row[1], row[2], _meaning(setting)]
        rows.append(row)
        inside += [(each, f"{path}{key}") for each in nested]
    yield _markdown(["Key", "Value", "Default", "Meaning"][: len(rows[0])], rows)
    for each, place in inside:
        if each in seen:
            yield f"A table in `{place}` has the same keys as one in `{seen[each]}`."
        else:
            seen[each] = place
            about = " ".join((each.__dict__.get("__doc__") or "").split()) if not issubclass(each, Settings) else ""
            yield f"A table in `{place}` has these keys. {about}".strip()
            yield from _declared(each, f"{place}.", seen)


def settings_text(key):
    seen = {}
    parts = [text for each in _NOT_KINDS.get(key) or (kind(key).settings,) for text in _declared(each, "", seen)]
    return "\n\n".join([f"{_GENERATED}`{key}`", *parts])


def fixed_columns(table):
    """Without those that are named after the user's variables or groups."""
    return [each for each in table.columns if re.fullmatch(r"(?!.*_\d+$)[a-z][a-z0-9_]*", each.key)]


def gather(studies):
    """For each kind and table: its columns by key, and whether the data names more."""
    found = {key: {} for key in KINDS}
    for study in studies:
        for analysis in study.analyses:
            for key, table in analysis.result.tables.items():
                if "/" in key:  # a review's evidence, which is named after an analysis
                    continue
                known = found[analysis.kind].setdefault(key, {"columns": {}, "more": False})
                fixed = fixed_columns(table)
                known["columns"] |= {each.key: each for each in fixed if each.key not in known["columns"]}
                known["more"] |= len(fixed) < len(table.columns)
    return found


def tables_text(key, tables):
    parts = [f"## Tables of `{key}`"]
    for name, table in tables.items():
        rows = [(_code(c.key), c.label, definition(c.label, c.help)) for c in table["columns"].values()]
        parts += [f"### `{name}`", _markdown(("Column", "Head", "Meaning"), rows)]
        parts += ["It has further columns, which are named after the data."] * table["more"]
    return "\n\n".join(parts)


def missing_columns(study):
    """Those of the study's results that the reference does not list."""
    missing = []
    for key, tables in gather([study]).items():
        page = next(page for page, keys in PAGES.items() if key in keys)
        text = (FOLDER / page).read_text(encoding="utf-8").partition(f"## Tables of `{key}`")[2]
        for name, table in tables.items():
            listed = text.partition(f"### `{name}`")[2].partition("\n#")[0]
            missing += [(key, name, column) for column in table["columns"] if f"| `{column}` |" not in listed]
    return missing


def _run(path):
    study = open_study(path, Progress())
    for number, (key, changes) in enumerate(_VARIED.get(path, ())):
        settings = next(each.settings for each in study.analyses if each.kind == key)
        study = study.put(Analysis(f"{key} {number}", key, settings.changed(**changes)))
    return run_study(with_bases(study), Progress())


def main():
    tables = gather(map(_run, [*(example.path for example in examples()), EVERY_KIND]))
    for page, keys in PAGES.items():
        parts = [(FOLDER / page).read_text(encoding="utf-8").partition(_GENERATED)[0].rstrip()]
        for key in keys:
            parts += [settings_text(key), *([tables_text(key, tables[key])] if key in KINDS else [])]
        (FOLDER / page).write_text("\n\n".join(parts) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
