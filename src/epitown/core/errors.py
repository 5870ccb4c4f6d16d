"""The one error users see, and help with wording it."""

import difflib
from collections.abc import Iterable

# Ends the message of a job that was cut short.
FINISHED_RUNS_KEPT = "Any finished runs are kept, and the same command goes on from them."


class InputError(Exception):
    """Something the user gave cannot be used. The message names the file, the key or row, and the fix.

    It is raised for a faulty scenario, input file, results folder or checkpoint, and for a faulty argument
    such as an unknown name. The command prints its message without a traceback.

    Args:
        *args: The message, as for any exception. `str(error)` returns it.

    Example:
        >>> import epitown
        >>> try:
        ...     epitown.Forbid(activities=["scool"])
        ... except epitown.InputError as error:
        ...     print(error)
        An effect needs a list of known activities, and has "scool". Did you mean "school"?
    """


class SettingError(InputError):
    """A setting that proved unusable only once the town was known. The caller adds the scenario's file."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known word, or else all of them."""
    options = list(known)
    typed = word.lower()
    matches = difflib.get_close_matches(typed, options, n=1, cutoff=0.65)
    if word and not matches:
        matches = [option for option in options if _could_mean(typed, option)]
    if matches:
        return f'Did you mean "{matches[0]}"?'
    return f"Choose from: {', '.join(options)}."


def _could_mean(word: str, option: str) -> bool:
    """Catches what spelling distance misses: a letter o for a zero, as in "ro", and a part of a long name."""
    return option == word.replace("o", "0") or (len(word) > 2 and word in option)
