"""Settings in words."""

from collections.abc import Mapping
from typing import Any

from core.formatting import level
from core.settings import Setting, Settings, fields

_LONGEST = 900


def value_text(value: Any, setting: Setting | None = None) -> str:
    """A setting as a study file holds it, in words."""
    if isinstance(value, Mapping):
        rest = "; ".join(f"{key} {_inner(each, setting)}" for key, each in value.items() if key != "family")
        return (f"{value['family']} ({rest})" if rest else value["family"]) if "family" in value else rest
    if isinstance(value, list):
        return ", ".join(_inner(each, setting) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if setting and value in dict(setting.choices):
        return dict(setting.choices)[value]
    if isinstance(value, int | float):
        return level(value) if setting and setting.percent else f"{value:,.12g}".replace(",", "\u202f")
    return {"\t": "tab", " ": "space"}.get(value, str(value))


def _inner(value: Any, setting: Setting | None) -> str:
    nested = isinstance(value, list) or (isinstance(value, Mapping) and "family" not in value)
    return f"[{value_text(value, setting) or 'none'}]" if nested else value_text(value, setting)


def setting_rows(settings: Settings, skip: tuple[str, ...] = (), whole: bool = False) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for key, value in settings.written().items():
        setting = fields(type(settings))[key].setting
        if key not in (*skip, *settings.unused()) and (text := value_text(value, setting)):
            cut = text if whole or len(text) <= _LONGEST else f"{text[:_LONGEST]}… (the study file has the rest)"
            rows.append((setting.label + (f" ({setting.unit})" if setting.unit else ""), cut))
    return rows
