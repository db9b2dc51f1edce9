"""Settings in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from msgspec import Struct, structs

from core.base.formatting import key_words, level, parameter_name
from core.base.parts import family_title
from core.base.settings import Setting, Settings, fields

_AT_A_GLANCE = 40
WORDS = {
    "\t": "tab", " ": "space", ",": "comma", ";": "semicolon", "*": "all others",
    "per_base": "per unit of the book's currency", "in_base": "in the book's currency",
}  # fmt: skip


def value_text(value: Any, setting: Setting | None = None) -> str:
    """A setting as a study file holds it, in words."""
    if isinstance(value, Mapping) and _is_part(value):
        title = family_title(value["family"]) + (f" {value['rotation']}°" if value.get("rotation") else "")
        given = ((key, each) for key, each in value.items() if key not in ("family", "rotation"))
        rest = "; ".join(f"{parameter_name(key)} {_inner(each, setting)}" for key, each in given)
        return f"{title} ({rest})" if rest else title
    if isinstance(value, Mapping):
        return "; ".join(f"{key} {_inner(each, setting)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(_inner(each, setting) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if setting and value in dict(setting.choices):
        return dict(setting.choices)[value]
    if isinstance(value, int | float):
        return level(value) if setting and setting.percent else f"{value:,.12g}".replace(",", "\u202f")
    return WORDS.get(value, str(value))


def _is_part(value: Any) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("family"), str)


def _inner(value: Any, setting: Setting | None) -> str:
    nested = isinstance(value, list) or (isinstance(value, Mapping) and "family" not in value)
    return f"[{value_text(value, setting) or 'none'}]" if nested else value_text(value, setting)


def _caption(setting: Setting) -> str:
    return setting.label + (f" ({setting.unit})" if setting.unit else "")


def _in_use(settings: Settings) -> dict[str, Any]:
    declared = fields(type(settings))
    return {
        key: _labelled(getattr(settings, key), written, declared[key].setting.by_role)
        for key, written in settings.written().items()
        if key not in settings.unused()
    }


def _labelled(value: Any, written: Any, by_role: bool = False) -> Any:
    """What a file writes for `value`, with words for the keys inside it. The user's own names stay."""
    if isinstance(value, Settings):
        own = ((fields(type(value))[key].setting, each) for key, each in _in_use(value).items())
        return {_caption(s): x if _is_part(x) else value_text(x, s) for s, x in own if x not in ("", [], {})}
    if isinstance(value, Struct):
        return {key_words(key): _labelled(structs.asdict(value)[key], each) for key, each in written.items()}
    if isinstance(value, Mapping):
        return {key_words(key) if by_role else key: _labelled(value[key], each) for key, each in written.items()}
    return list(map(_labelled, value, written)) if isinstance(value, tuple) else written


def setting_changes(first: Settings, second: Settings, skip: tuple[str, ...] = ()) -> Iterator[tuple[str, str, str]]:
    """What differs, before and after. Of a long table or list, only the entries that differ."""
    old, new = _in_use(first), _in_use(second)
    for key, field in fields(type(first)).items():
        if key not in skip:
            yield from _changes(_caption(field.setting), old.get(key), new.get(key), field.setting)


def _entries(value: Any) -> dict[str, Any] | None:
    """A list's entries go by their names where they have distinct ones, and otherwise by their places."""
    if not isinstance(value, list):
        return dict(value) if isinstance(value, Mapping) else None
    named = {each["name"]: each for each in value if isinstance(each, Mapping) and "name" in each}
    return named if len(named) == len(value) else {str(place): each for place, each in enumerate(value, 1)}


def _changes(caption: str, old: Any, new: Any, setting: Setting) -> Iterator[tuple[str, str, str]]:
    before, after = ("" if value is None else value_text(value, setting) for value in (old, new))
    if old == new or before == after:
        return
    a, b, inner = _entries(old), _entries(new), []
    if a and b and max(len(before), len(after)) > _AT_A_GLANCE:
        name = parameter_name if _is_part(old) and _is_part(new) else str
        if name is not str:
            a, b = (each | {"family": family_title(each["family"])} for each in (a, b))
        inner = [
            row for key in {**a, **b} for row in _changes(f"{caption}, {name(key)}", a.get(key), b.get(key), setting)
        ]
    yield from inner if 0 < len(inner) <= 20 else [(caption, before, after)]


def settings_in_words(settings: Settings) -> dict[str, str]:
    declared = fields(type(settings))
    texts = {
        _caption(declared[key].setting): value_text(x, declared[key].setting) for key, x in _in_use(settings).items()
    }
    return {caption: text for caption, text in texts.items() if text}
