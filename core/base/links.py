"""Settings that name other entries of a study."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self, TypeVar

from msgspec import structs

from core.base.settings import Settings, fields

T = TypeVar("T")


class Link(NamedTuple):
    """The setting at `place`, which may lie within a table of settings, names an entry of the sort `role`."""

    place: str
    role: str
    name: str


class LinkedSettings(Settings, frozen=True):
    def named_entries(self, kinds: Mapping[str, str]) -> Iterator[Link]:
        """The entries that these rest on. `kinds` has the kind of each of the study's analyses, by name."""
        return _links(self)

    def relinked(self, role: str, old: str, new: str) -> Self:
        """After an entry of the study has been renamed."""
        return _relinked(self, role, old, new)


def _links(value: object, place: str = "") -> Iterator[Link]:
    if isinstance(value, Settings):
        for key, declared in fields(type(value)).items():
            own = getattr(value, key)
            if role := declared.setting.role:
                yield from (Link(place + key, role, name) for name in ((own,) if isinstance(own, str) else own or ()))
            else:
                yield from _links(own, f"{place}{key}.")
    elif isinstance(value, dict):
        for key, element in value.items():
            yield from _links(element, f"{place}{key}.")


def _relinked(value: T, role: str, old: str, new: str) -> T:
    changed: Any = value
    if isinstance(value, dict):
        changed = {key: _relinked(element, role, old, new) for key, element in value.items()}
    elif isinstance(value, Settings):
        values = {key: _relinked(element, role, old, new) for key, element in structs.asdict(value).items()}
        for key, own in values.items():
            if fields(type(value))[key].setting.role == role and own:
                names = tuple(new if name == old else name for name in ((own,) if isinstance(own, str) else own))
                values[key] = names[0] if isinstance(own, str) else names
        changed = type(value)(**values)
    return value if changed == value else changed
