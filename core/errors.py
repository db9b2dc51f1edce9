"""The exceptions that the engine raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(Exception):
    """Something the user can mend. The message names the cause and is shown as it is."""


class Cancelled(BaseException):
    """The user stopped the job. Not an `Exception`, so that no handler of failed fits swallows it."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where an input error inside the block arose."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the `known` ones, with the nearest as a hint."""
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(name.casefold(), by_folded, n=1)
    if near:
        return InputError(f'Unknown {what} "{name}". Did you mean "{by_folded[near[0]]}"?')
    listed = ", ".join(choices[:30]) + (", …" if len(choices) > 30 else "")
    return InputError(f'Unknown {what} "{name}".' + (f" Choose from: {listed}." if choices else ""))
