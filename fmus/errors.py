"""The error for a user's mistake, and the wording that its messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place and the fix; commands print it and exit with 2."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Ask whether the nearest known word was meant or, if none is near, list them."""
    by_case = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_case, n=1)
    near = near or [name for name in by_case if word and word.casefold() in name]
    if near:
        return f"did you mean {by_case[near[0]]!r}?"
    return f"choose from {', '.join(by_case.values())}"
