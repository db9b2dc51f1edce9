"""Typed payoffs: read against a short list of operations into a tree, which is evaluated with NumPy."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, unknown
from core.numerics.arithmetic import quiet

LONGEST, DEEPEST = 4000, 24
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?%?)|(?P<name>{_NAME})
    |(?P<quoted>"(?:[^"]|"")+")|(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),])""",
    re.VERBOSE,
)
_SPELLINGS = {"−": "-", "×": "*", "≤": "<=", "≥": ">=", "**": "^"}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_COMPARISONS = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal, "!=": np.not_equal,
}  # fmt: skip
_OF_MANY = {"min": np.minimum, "max": np.maximum}
_OF_ONE = {"abs": np.abs, "sqrt": np.sqrt, "log": np.log, "exp": np.exp}


@dataclass(frozen=True)
class Token:
    sort: str
    text: str
    place: int


@dataclass(frozen=True, eq=False)
class Node:
    """A "number" or "variable" with its `value`, a function of `terms`, or a "chain" of them joined by `signs`."""

    operation: str
    place: int
    terms: tuple["Node", ...] = ()
    signs: tuple[str, ...] = ()
    value: float = 0.0

    def walk(self) -> Iterator["Node"]:
        yield self
        for term in self.terms:
            yield from term.walk()

    def evaluate(self, columns: Array, held: tuple["Node", float] | None = None) -> Any:
        """`held` fixes the value of one node."""
        if held and held[0] is self:
            return np.float64(held[1])
        if self.operation == "number":
            return np.float64(self.value)
        if self.operation == "variable":
            return columns[int(self.value)]
        values = [term.evaluate(columns, held) for term in self.terms]
        if self.operation in _OF_MANY:
            return reduce(_OF_MANY[self.operation], values)
        if self.operation != "chain":
            return _OF_ONE.get(self.operation, np.negative)(values[0])
        if self.signs[0] in _COMPARISONS:
            holds = reduce(
                np.logical_and, (_COMPARISONS[sign](*values[i : i + 2]) for i, sign in enumerate(self.signs))
            )
            # What is undefined must not turn into a quiet "false".
            undefined = reduce(np.logical_or, map(np.isnan, values))
            return np.where(undefined, np.nan, holds) if undefined.any() else holds.astype(float)
        total = values[0]
        for sign, value in zip(self.signs, values[1:], strict=True):
            total = _ARITHMETIC[sign](total, value)
        return total


class Formula:
    """Called with a row for each scenario and a column for each variable. A comparison is 1 if true and 0 if not."""

    def __init__(self, text: str, variables: Sequence[str]) -> None:
        if len(text) > LONGEST:
            raise InputError(f"The formula has {len(text):,} characters. At most {LONGEST:,} are allowed.")
        self.text, self.variables = text, tuple(variables)
        self._root = _Parser(text, self.variables).whole()

    def __call__(self, x: Array) -> Array:
        with quiet():
            return np.broadcast_to(self._root.evaluate(x.T), len(x))

    @property
    def used(self) -> list[int]:
        return sorted({int(node.value) for node in self._root.walk() if node.operation == "variable"})

    def check_poles(self, x: Array) -> None:
        """Refuse a divisor that takes both signs on this sample, unless the payoff is capped where it vanishes."""
        with quiet():
            for node in self._root.walk():
                for index, sign in enumerate(node.signs):
                    inverse = sign == "^" and np.any(node.terms[1].evaluate(x.T) <= -1)
                    if not (sign == "/" or inverse):
                        continue
                    divisor = node.terms[0 if inverse else index + 1]
                    values = divisor.evaluate(x.T)
                    if not (values.min() < 0 < values.max() and len(np.unique(values)) > len(x) / 10):
                        continue
                    near = x[np.argsort(np.abs(values))[:50]].T
                    if any(np.any(np.abs(self._root.evaluate(near, (divisor, v))) > 1e50) for v in (-1e-90, 1e-90)):
                        text = (
                            "This divisor passes through zero, so the payoff has no mean and the price does not exist."
                        )
                        raise _fault(self.text, divisor.place, text)


def written_name(name: str) -> str:
    """A variable as a formula spells it."""
    return name if re.fullmatch(_NAME, name) else '"' + name.replace('"', '""') + '"'


def _fault(text: str, place: int, message: str) -> InputError:
    before, after = text[max(place - 20, 0) : place], text[place : place + 20]
    excerpt = f"{'…' * (place > 20)}{before}▸{after}{'…' * (place + 20 < len(text))}"
    return InputError(f"{message} See character {place + 1}: {excerpt}")


def _tokens(text: str) -> Iterator[Token]:
    place = 0
    while place < len(text):
        found, length = _TOKEN.match(text, place), 1
        if found:
            yield Token(found.lastgroup or "", _SPELLINGS.get(found[0], found[0]), place)
            length = len(found[0])
        elif text[place] in _SPELLINGS:
            yield Token("sign", _SPELLINGS[text[place]], place)
        elif not text[place].isspace():
            hint = {"=": " Write == to compare.", '"': " Close the quotes around the name."}.get(text[place], "")
            raise _fault(text, place, f"The sign {text[place]} cannot be used here.{hint}")
        place += length
    yield Token("end", "", len(text))


class _Parser:
    """From the loosest binding to the tightest: comparisons, sums, products, a leading minus, powers."""

    def __init__(self, text: str, variables: tuple[str, ...]) -> None:
        self._text, self._variables = text, variables
        self._ahead = list(_tokens(text))[::-1]
        self._depth = 0

    def whole(self) -> Node:
        if not self._text.strip():
            raise InputError("The formula is empty. Write one like max(A - B, 0).")
        node = self._comparison()
        if self._ahead[-1].sort != "end":
            hints = {")": "This bracket was never opened.", ",": "A comma only parts arguments. Write decimals as 0.5."}
            raise self._refusal(hints.get(self._ahead[-1].text, "An operator such as + or * is missing."))
        return node

    def _refusal(self, message: str, token: Token | None = None) -> InputError:
        return _fault(self._text, (token or self._ahead[-1]).place, message)

    def _take(self, *signs: str) -> str:
        return self._ahead.pop().text if self._ahead[-1].sort == "sign" and self._ahead[-1].text in signs else ""

    def _chain(self, term: Callable[[], Node], *allowed: str) -> Node:
        terms, signs = [term()], []
        while sign := self._take(*allowed):
            signs.append(sign)
            terms.append(term())
        return Node("chain", terms[0].place, tuple(terms), tuple(signs)) if signs else terms[0]

    def _comparison(self) -> Node:
        return self._chain(lambda: self._chain(lambda: self._chain(self._factor, "*", "/"), "+", "-"), *_COMPARISONS)

    def _factor(self) -> Node:
        if self._depth > DEEPEST:
            raise self._refusal(f"The formula is nested more than {DEEPEST} deep.")
        self._depth += 1
        place = self._ahead[-1].place
        if sign := self._take("-", "+"):
            node = Node("negative", place, (self._factor(),)) if sign == "-" else self._factor()
        else:
            node = self._atom()
            if self._take("^"):
                node = Node("chain", place, (node, self._factor()), ("^",))
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        token = self._ahead[-1]
        if self._take("("):
            return self._closed(self._comparison(), token)
        if token.sort in ("sign", "end"):
            raise self._refusal("A number, a name or an opening bracket is missing.")
        self._ahead.pop()
        if token.sort == "number":
            value = float(token.text.rstrip("%")) / (100.0 if token.text.endswith("%") else 1.0)
            if not math.isfinite(value):
                raise self._refusal("This number is too large.", token)
            return Node("number", token.place, value=value)
        bracket = self._ahead[-1]
        if token.sort == "name" and self._take("("):
            return self._closed(self._call(token), bracket)
        name = token.text[1:-1].replace('""', '"') if token.sort == "quoted" else token.text
        if name not in self._variables:
            raise self._refusal(str(unknown("name", name, self._variables)), token)
        return Node("variable", token.place, value=self._variables.index(name))

    def _call(self, token: Token) -> Node:
        name = token.text.lower()
        if name not in _OF_MANY and name not in _OF_ONE:
            raise self._refusal(str(unknown("function", token.text, [*_OF_MANY, *_OF_ONE])), token)
        terms = [self._comparison()]
        while self._take(","):
            terms.append(self._comparison())
        if (len(terms) == 1) != (name in _OF_ONE) and self._ahead[-1].text == ")":
            raise self._refusal(f"{name} takes {'one value' if name in _OF_ONE else 'two values or more'}.", token)
        return Node(name, token.place, tuple(terms))

    def _closed(self, node: Node, bracket: Token) -> Node:
        if self._take(")"):
            return node
        if self._ahead[-1].sort == "end":
            raise self._refusal("This bracket is never closed.", bracket)
        raise self._refusal("An operator or a closing bracket is missing.")
