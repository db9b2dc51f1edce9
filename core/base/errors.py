"""The exceptions that the engine raises on purpose."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(Exception):
    """Something the user can correct. The message names the cause and is shown as it is."""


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


def unreadable(error: OSError) -> InputError:
    """The usual causes have words of our own, since Windows gives its own in the user's language."""
    causes = {errno.ENOENT: "no such file or folder", errno.EACCES: "permission denied, or another program has it open"}
    cause = causes.get(error.errno or 0) or (error.strerror or "it is damaged").lower()
    return InputError(f"The file cannot be read: {cause}.")
