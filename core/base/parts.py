"""Model parts (copulas, margins, …): how they are described, declared and looked up."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, TypeVar

from core.base.errors import InputError, located, unknown

Shape = Literal[
    "number", "correlation", "each", "pairs", "groups", "components", "part", "edges", "families", "choice", "structure"
]


class Part:
    """A family and the parameters that are given. What is left out is fitted. Never changed once made."""

    __slots__ = ("family", "name", "values")

    def __init__(self, family: str, name: str = "", **values: Any) -> None:
        self.family = family
        self.name = name
        self.values: Mapping[str, Any] = {k: v for k, v in values.items() if not (k == "rotation" and v == 0)}

    @staticmethod
    def read(written: object) -> "Part":
        """From `"family"` or `{ family = "…", parameter = value }`."""
        if isinstance(written, Part):
            return written
        if isinstance(written, str):
            return Part(written)
        if isinstance(written, Mapping) and isinstance(written.get("family"), str):
            if not isinstance(written.get("name", ""), str):
                raise InputError("The name of a model must be text.")
            return Part(**written)
        raise InputError(f'A model is written as "family" or {{ family = "…", … }}, not as {written!r}.')

    def written(self) -> dict[str, Any]:
        return {"family": self.family, **({"name": self.name} if self.name else {}), **self.values}

    @property
    def rotation(self) -> Any:
        return self.values.get("rotation", 0)

    @property
    def label(self) -> str:
        """What results call it."""
        return self.name or (f"{self.family}_{self.rotation}" if self.rotation else self.family)

    def with_values(self, **values: Any) -> "Part":
        """A copy with these parameters set; `None` leaves one to be fitted."""
        return Part(self.family, self.name, **{k: v for k, v in {**self.values, **values}.items() if v is not None})

    def named(self, name: str) -> "Part":
        return Part(self.family, name, **self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Part) and self.written() == other.written()

    def __hash__(self) -> int:
        return hash((self.family, self.name))

    def __repr__(self) -> str:
        return f"Part({self.written()!r})"


def check_labels(parts: Iterable[Part]) -> None:
    seen: set[str] = set()
    for part in parts:
        if part.label in seen:
            raise InputError(f'Two models are both called "{part.label}". Give one of them a name.')
        seen.add(part.label)


def named_apart(parts: Iterable[Part]) -> tuple[Part, ...]:
    """The parts, with a number added to the name of any whose label is taken."""
    apart: dict[str, Part] = {}
    for part in parts:
        label = free_name(part.label, apart)
        apart[label] = part if label == part.label else part.named(label)
    return tuple(apart.values())


def free_name(wanted: str, taken: Iterable[str]) -> str:
    names = set(taken)
    candidates = [wanted, *(f"{wanted} {number}" for number in range(2, len(names) + 2))]
    return next(name for name in candidates if name not in names)


@dataclass(frozen=True)
class Parameter:
    """One parameter of a family.

    `low` and `high` bound what may be typed, with `ends` saying which are included; `search` bounds a fit.
    A "correlation" is a matrix or one number for all pairs. The family checks the other shapes itself: "each" and
    "pairs" (one number, or one for each variable or pair), "groups", "components", "part", "edges" of a vine,
    "families", a "choice" among `choices`, and "structure" for data.
    `default` says in words what leaving it out means, for one that is neither fitted nor required.
    """

    key: str
    label: str
    help: str
    low: float = -math.inf
    high: float = math.inf
    ends: Literal["[]", "[)", "(]", "()"] = "()"
    search: tuple[float, float] | None = None
    log_scale: bool = False
    typical: Any = 0.0
    shape: Shape = "number"
    default: str = ""
    choices: tuple[tuple[Any, str], ...] = ()

    @property
    def allowed(self) -> str:
        above = f"{'at least' if self.ends[0] == '[' else 'above'} {self.low:g}"
        below = f"{'at most' if self.ends[1] == ']' else 'below'} {self.high:g}"
        limits = [text for text, end in ((above, self.low), (below, self.high)) if math.isfinite(end)]
        return " and ".join(limits) or "a finite number"

    def checked(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{self.key} must be a number, not {value!r}.")
        above = value >= self.low if self.ends[0] == "[" else value > self.low
        below = value <= self.high if self.ends[1] == "]" else value < self.high
        if not (above and below and math.isfinite(value)):
            raise InputError(f"{self.key} must be {self.allowed}, not {value:g}.")
        return float(value)

    def checked_count(self, value: Any) -> int:
        if self.checked(value) % 1:
            raise InputError(f"{self.key} must be a whole number, not {value:g}.")
        return int(value)


class Family:
    """What every registered class declares. Each parameter is also an attribute of the instance."""

    key: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()

    @classmethod
    def given(cls, part: Part, extra: Iterable[str] = ()) -> dict[str, Any]:
        """The part's parameters, with each number checked. Keys in `extra` are allowed and left out."""
        declared = {parameter.key: parameter for parameter in cls.parameters}
        allowed = [*declared, *extra]
        for key in part.values:
            if key not in allowed:
                raise unknown("parameter", key, allowed)
        return {
            key: declared[key].checked(value) if declared[key].shape == "number" else value
            for key, value in part.values.items()
            if key in declared
        }

    @classmethod
    def require_all(cls, values: Mapping[str, Any]) -> None:
        missing = [p.key for p in cls.parameters if not (p.key in values or p.default)]
        if missing:
            raise InputError(f"Give {' and '.join(missing)}, or choose data to fit to.")

    def values(self) -> dict[str, Any]:
        return {parameter.key: getattr(self, parameter.key) for parameter in self.parameters}

    def part(self) -> Part:
        """A description from which the same object can be built again."""
        return Part(self.key, **{key: _plain(value) for key, value in self.values().items()})


def _plain(value: Any) -> Any:
    """An array as lists. A long one goes in pieces, since the conversion holds the GIL."""
    if getattr(value, "ndim", 0) == 0:
        return value.tolist() if hasattr(value, "tolist") else value
    return [row for start in range(0, len(value), 5000) for row in value[start : start + 5000].tolist()]


F = TypeVar("F", bound=Family)
C = TypeVar("C", bound=type[Family])


_TITLES: dict[str, str] = {}


def family_title(key: str) -> str:
    """For a family of any sort. Those that share a key share their title."""
    return _TITLES.get(key, key)


class Registry(Generic[F]):
    """The families of one sort of part. Menus, files and the shared tests all read it."""

    def __init__(self, sort: str) -> None:
        self.sort = sort
        self._families: dict[str, Any] = {}

    def register(self, family: C) -> C:
        self._families[family.key] = family
        _TITLES[family.key] = family.title
        return family

    def __getitem__(self, key: str) -> type[F]:
        if key not in self._families:
            raise unknown(self.sort, key, self._families)
        family: type[F] = self._families[key]
        return family

    def __iter__(self) -> Iterator[type[F]]:
        return iter(self._families.values())

    def check(self, part: Part) -> None:
        """Refuse unknown parameters and values out of range, naming the family."""
        family = self[part.family]
        with located(f"{self.sort.capitalize()} {family.title}"):
            family.given(part)

    def build(self, part: Part) -> F:
        """The object of a part that leaves nothing to fit, for sorts that need nothing but their parameters."""
        family = self[part.family]
        values = family.given(part)
        family.require_all(values)
        return family(**values)

    def title(self, part: Part) -> str:
        """What the window calls a part. The name that `named_apart` made of its key is put into words too."""
        key, _, count = part.name.rpartition(" ")
        numbered = count.isdigit() and key == part.named("").label
        if part.name and not numbered:
            return part.name
        return self[part.family].title + f" {part.rotation}°" * bool(part.rotation) + f" {count}" * numbered
