"""The likely fix for a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggestion(given: str, known: Iterable[str]) -> str:
    choices = sorted(known)
    if close := get_close_matches(given.lower(), choices, 1, 0.7):
        return f'did you mean "{close[0]}"?'
    return f"use one of: {', '.join(choices)}"
