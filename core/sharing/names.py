"""The obligors and positions that a study names, and text with those names replaced."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from core.analyses.credit.settings import CreditSettings
from core.base.progress import Progress
from core.books import roles as book_roles
from core.credit import columns as loan_columns
from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.data.table import DataColumn, folded
from core.study.study import Study

_WORD = re.compile(r"[^\W_]+")
_NAMING_ROLES = ("name", "obligor")
_NAMING_HEAD = re.compile(r"\b(name|obligor|borrower|counterparty|customer|client|issuer|isin|cusip|lei|id)s?$")
_CUT = 40
"""Results cut a loan's name to this length."""
_FEWEST_DIGITS = 5


class Names:
    """Each name gets a number when it is first met, so that the copy can still tell them apart.

    A name that could as well be a figure or one of Cotail's own words, such as 17, A, Total or a currency, is
    `unclear`. Replacing it everywhere would falsify the results, so text that may cite it is left out instead.
    """

    def __init__(self, names: Iterable[str], columns: Iterable[str] = (), ordinary: Iterable[str] = ()) -> None:
        self.columns = {folded(name) for name in columns}
        self._known: dict[tuple[str, ...], str] = {}
        self._lengths: dict[str, set[int]] = {}
        self._unclear: set[tuple[str, ...]] = set()
        self._numbers: dict[tuple[str, ...], int] = {}
        reserved = {"total", *(word.casefold() for word in ordinary)}
        for name in names:
            for form in {name, name[:_CUT]}:
                words = tuple(_WORD.findall(form.casefold()))
                joined = "".join(words)
                figure = joined.isdecimal() and (len(words) > 1 or len(joined) < _FEWEST_DIGITS)
                if figure or len(joined) <= 2 or joined in reserved:
                    self._unclear.add(words)
                else:
                    self._known[words] = form
                if words:
                    self._lengths.setdefault(words[0], set()).add(len(words))

    def _found(self, text: str, among: Any) -> Iterator[tuple[int, int, tuple[str, ...]]]:
        """The longest name at each place. Letter case and punctuation within a name do not count."""
        tokens = list(_WORD.finditer(text))
        words, at = [token[0].casefold() for token in tokens], 0
        while at < len(words):
            lengths = sorted(self._lengths.get(words[at], ()), reverse=True)
            name = next((each for n in lengths if (each := tuple(words[at : at + n])) in among), ())
            if name and not self._is_something_else(text, tokens[at], name):
                yield tokens[at].start(), tokens[at + len(name) - 1].end(), name
            at += len(name) or 1

    def _is_something_else(self, text: str, token: re.Match[str], name: tuple[str, ...]) -> bool:
        """The decimals of a figure; or "cash" in a sentence or as a key, where a position is called Cash."""
        if len(name) > 1 or name not in self._known:
            return False
        if name[0].isdecimal():
            return bool(re.search(r"\d[.,]$", text[max(token.start() - 2, 0) : token.start()]))
        return token[0].isalpha() and token[0].islower() and not self._known[name].islower()

    def hidden(self, text: str) -> str:
        pieces, done = [], 0
        for start, end, name in self._found(text, self._known):
            pieces += [text[done:start], f"[name {self._numbers.setdefault(name, len(self._numbers) + 1)}]"]
            done = end
        return "".join([*pieces, text[done:]])

    def may_cite_unclear(self, text: str) -> bool:
        return any(self._found(text, self._unclear))

    def hidden_in(self, value: Any) -> Any:
        """In every text of plain data, the keys of its tables included."""
        if isinstance(value, str):
            return self.hidden(value)
        if isinstance(value, Mapping):
            return {self.hidden_in(key): self.hidden_in(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(self.hidden_in, value))
        if isinstance(value, np.ndarray) and value.dtype.kind == "U":
            distinct, places = np.unique(value, return_inverse=True)
            return np.array([self.hidden(each) for each in distinct.tolist()], str)[places]
        return value


def _tapes(study: Study) -> Iterator[tuple[Dataset, Mapping[str, str]]]:
    """Each dataset of loans or positions, used or not, with the roles of its columns."""
    datasets, held = study.datasets, [(book.settings.data, book.settings.columns) for book in study.books.values()]
    for analysis in study.analyses:
        own = analysis.settings
        if isinstance(own, CreditSettings) and own.data in datasets:
            yield datasets[own.data], loan_columns.proposed_columns(datasets[own.data]) | own.columns
        if book := study.books.get(own.book_name or ""):
            held.append((getattr(own, "trades", None), book.settings.columns))
    for name, columns in held:
        if name in datasets:
            yield datasets[name], book_roles.columns_of(datasets[name], columns)
    used = {each.name for entry in study.entries for each in study.inputs(entry) if each.role == "dataset"}
    for dataset in (dataset for name, dataset in datasets.items() if name not in used):
        if loan_columns.looks_like_loans(dataset):
            yield dataset, loan_columns.proposed_columns(dataset)
        elif book_roles.looks_like_positions(dataset):
            yield dataset, book_roles.columns_of(dataset, {})


def _is_naming(column: DataColumn, roles: Mapping[str, str]) -> bool:
    """By its role; or if it has none, by its heading or because most of its rows have a text of their own."""
    own = [role for role, name in roles.items() if isinstance(name, str) and folded(name) == folded(column.name)]
    if own:
        return any(role in _NAMING_ROLES for role in own)
    return bool(_NAMING_HEAD.search(folded(column.name))) or 2 * len(column.labels) > len(column.values)


def _cells(column: DataColumn) -> Iterable[str]:
    if column.kind == "number":
        return (f"{x:.15g}" for x in np.unique(column.values[~column.missing]).tolist())
    return column.labels


def _typed(study: Study) -> Iterator[str | int | None]:
    variables = {name for dataset in study.datasets.values() for name in dataset.variables()}
    for book in study.books.values():
        yield from (*(position.name for position in book.settings.positions), *book.settings.exclude)
    for analysis in study.analyses:
        own = analysis.settings
        yield from (trade.name for trade in getattr(own, "typed_trades", ()))
        yield from (name for deal in getattr(own, "deals", ()) for name in (deal.name, deal.obligor))
        if analysis.kind == "default_times":  # its variables are obligors
            yield from (name for name in getattr(own, "variables", ()) if name not in variables)


def names_in(study: Study, progress: Progress) -> Names:
    names, heads = {name for name in _typed(study) if isinstance(name, str)}, set[str]()
    for (dataset, roles), _ in progress.each(list(_tapes(study))):
        for column in (column for table in named_tables(dataset.files) for column in table.columns):
            if column.kind != "date" and _is_naming(column, roles):
                edits = (edit.value for edit in dataset.recipe.edits if folded(edit.column) == folded(column.name))
                cells = {*_cells(column), *(each for each in edits if isinstance(each, str))}
                # A limit is called "Obligor: 17", which is clear even where 17 is not.
                names |= cells | {f"{column.name}: {cell}" for cell in cells if len(cell) < _FEWEST_DIGITS}
                heads.add(column.name)
    currencies = [each for book in study.books.values() for each in (book.settings.currency, *book.settings.fx)]
    currencies += [getattr(analysis.settings, "currency", "") for analysis in study.analyses]
    return Names(sorted(names), heads, currencies)
