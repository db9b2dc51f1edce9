"""Settings are declared once; the form, the checks, the saved file and the fingerprint all follow."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self, get_args, get_type_hints

import msgspec

from core.base.errors import InputError, located, unknown
from core.base.parts import Part


@dataclass(frozen=True)
class Setting:
    """Goes inside `Annotated`. Range and choices apply to each element of a list or table.

    `stage` is the first step that reads the value: a change at "evaluate" keeps the cached fit, and "display"
    stays out of the fingerprint. `role` marks text that names one or more entries of the study, of that sort.
    `ordered` marks a table whose order bears on the figures, and `by_role` one whose keys are ours, not the user's.
    """

    label: str
    help: str
    low: float = -math.inf
    high: float = math.inf
    percent: bool = False
    unit: str = ""
    choices: tuple[tuple[Any, str], ...] = ()
    stage: Literal["fit", "evaluate", "display"] = "fit"
    role: Literal["", "dataset", "book", "scenario", "analysis"] = ""
    ordered: bool = False
    by_role: bool = False

    def check(self, value: object) -> None:
        if isinstance(value, tuple | Mapping):
            for element in value.values() if isinstance(value, Mapping) else value:
                self.check(element)
        elif value is None or isinstance(value, bool):
            return
        elif self.choices and value not in dict(self.choices):
            raise unknown("choice", str(value), [str(key) for key, _ in self.choices])
        elif isinstance(value, int | float) and not (math.isfinite(value) and self.low <= value <= self.high):
            hint = " Write it as a fraction: 0.99 for 99%." if self.percent and value > 1 else ""
            raise InputError(f"{value:,.10g} is out of range. It must be {self.allowed()}.{hint}")

    def allowed(self, scale: float = 1.0, sign: str = "") -> str:
        low, high = (f"{end * scale:,.10g}{sign}" for end in (self.low, self.high))
        if math.isfinite(self.low):
            return f"from {low} to {high}" if math.isfinite(self.high) else f"at least {low}"
        return f"at most {high}" if math.isfinite(self.high) else "a finite number"


@dataclass(frozen=True)
class Field:
    key: str
    type: Any
    setting: Setting


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Subclass with `frozen=True` and fields typed `Annotated[type, Setting(…)]`, each with a default."""

    def __post_init__(self) -> None:
        for field in fields(type(self)).values():
            with located(field.key):
                field.setting.check(getattr(self, field.key))
        self.check()

    def check(self) -> None:
        """Refuse combinations of values that can never be right."""

    def unused(self) -> tuple[str, ...]:
        """The settings that the others leave without effect. A report does not list them as assumptions."""
        return ()

    def read_by_fit(self) -> tuple[str, ...]:
        """The settings of a later stage that the others bring forward to the fit."""
        return ()

    def overruled_by(self, key: str) -> str | None:
        """The setting that leaves this one unused, if a value for it could be thought to count."""
        return None

    def ignored(self) -> dict[str, Any]:
        """The overruled settings that were given a value all the same, each with its default as a file writes it."""
        defaults = _defaults(type(self))
        given = (key for key in self.unused() if getattr(self, key) != defaults[key])
        return {key: _plain(defaults[key]) for key in given if self.overruled_by(key)}

    @classmethod
    def read(cls, written: Mapping[str, Any]) -> Self:
        """From a table of a study file."""
        return cls(**cls._converted(written))

    @classmethod
    def _converted(cls, written: Mapping[str, Any]) -> dict[str, Any]:
        declared = fields(cls)
        values = {}
        for key, value in written.items():
            if key not in declared:
                raise unknown("setting", key, declared)
            with located(key):
                try:
                    values[key] = msgspec.convert(_plain(value), declared[key].type, dec_hook=_read_part)
                except msgspec.ValidationError as error:
                    raise InputError(_in_plain_words(str(error))) from None
        return values

    def changed(self, **changes: Any) -> Self:
        """A checked copy. Values may be given as objects or as a study file writes them."""
        return type(self)(**{**msgspec.structs.asdict(self), **self._converted(changes)})

    def written(self) -> dict[str, Any]:
        """Every setting, defaults included, as TOML can hold it."""
        return dict(_plain(self))

    def choices_made(self, *stages: str) -> Iterator[tuple[Field, Any]]:
        """The settings of these stages that differ from their defaults, so that a new setting moves no fingerprint."""
        for key, default in _defaults(type(self)).items():
            field, value = fields(type(self))[key], getattr(self, key)
            if ("fit" if key in self.read_by_fit() else field.setting.stage) in stages and value != default:
                yield field, _plain(value)


@cache
def fields(settings: type[Settings]) -> dict[str, Field]:
    hints = get_type_hints(settings, include_extras=True)
    return {key: Field(key, *get_args(hints[key])[:2]) for key in settings.__struct_fields__}


@cache
def _defaults(settings: type[Settings]) -> dict[str, Any]:
    return {
        info.name: info.default if info.default_factory is msgspec.NODEFAULT else info.default_factory()
        for info in msgspec.structs.fields(settings)
    }


def _plain(value: Any) -> Any:
    """Lists, dictionaries and scalars. TOML has no null, so what is `None` is left out."""
    if isinstance(value, Part):
        return _plain(value.written())
    if isinstance(value, msgspec.Struct):
        return _plain(msgspec.structs.asdict(value))
    if isinstance(value, Mapping):
        return {key: _plain(element) for key, element in value.items() if element is not None}
    if isinstance(value, tuple | list):
        return [_plain(element) for element in value]
    if isinstance(value, datetime.datetime):
        return value.date()
    return value.tolist() if hasattr(value, "tolist") else value


def _read_part(_: type, written: object) -> Part:
    return Part.read(written)


_TYPE_WORDS = {
    "str": "text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
    "date": "a date",
}


def _in_plain_words(message: str) -> str:
    def words(found: re.Match[str]) -> str:
        return " or ".join(_TYPE_WORDS.get(name, f'"{name}"') for name in found[1].split(" | ") if name != "null")

    message = message.replace("Object contains unknown field", "Unknown setting").replace("- at `$", "at `")
    return (
        re.sub(r"`([^`]*)`", words, message.replace("Invalid RFC3339 encoded date", "Write dates as 2019-12-31")) + "."
    )
