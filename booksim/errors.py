"""The errors that booksim reports without a traceback."""

import difflib
from collections.abc import Iterable, Sequence


class BooksimError(Exception):
    """A failure with a message meant for the user. Commands exit with status 1."""


class InputError(BooksimError):
    """Bad input. The message names the place and the mend. Commands exit with status 2."""


class ControllerError(BooksimError):
    """A controller raised, or offered what it cannot sell."""


class InputWarning(UserWarning):
    """Input that is valid but looks like a mistake."""


def some_of(names: Sequence[str], most: int = 8) -> str:
    """The first few names, and a count of the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the nearest of `choices`, or lists some of them if none is near."""
    known = list(choices)
    folded = {choice.casefold(): choice for choice in known}
    near = difflib.get_close_matches(word.casefold(), folded, n=1)
    if near:
        return f"Did you mean '{folded[near[0]]}'?"
    if not known:
        return "There are none to choose from."
    return f"Choose from: {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}."
