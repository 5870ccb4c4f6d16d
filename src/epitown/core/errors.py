"""The one error users see, and help with wording it."""

import difflib
from collections.abc import Iterable

KEPT = "Any finished runs are kept, and the same command goes on from them."


class InputError(Exception):
    """Something the user gave cannot be used. The message names the file, the key or row, and the fix."""


class SettingError(InputError):
    """A setting that proved unusable only once the town was known. The caller adds the scenario's file."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known word, or else all of them."""
    options = list(known)
    close = difflib.get_close_matches(word.lower(), options, n=1, cutoff=0.65)
    close = close or [option for option in options if word and _alike(word.lower(), option)]
    return f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(options)}."


def _alike(word: str, option: str) -> bool:
    return option == word.replace("o", "0") or (len(word) > 2 and word in option)
