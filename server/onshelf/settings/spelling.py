"""The likely fix for a misspelt name, or for a line that is not TOML."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

# What the faulty line looks like, and the fix. The line itself is never quoted: it may hold a password.
_SLIPS = (
    (r"[“”‘’]", 'use straight quotes ("), not curly ones'),
    (r"[\u00a0\u2000-\u200b\u202f\u3000\ufeff]", "it has a special space, as from a web page; type it again"),
    (r'"[^"]*\\', "write a backslash twice, or put the text in 'single quotes'"),
    (r'^[^"#]*("[^"]*"[^"#]*)*"[^"]*$', "a closing quote is missing"),
    (r"\{[^}]*$", "a table in { } must be on one line"),
    (r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b", "write true or false"),
    (r"=\s*\d+,\d+\s*(#|$)", "write a number with a point, and no commas"),
    (r"=\s*(?!true|false)[^\s\"'\[{]*[A-Za-z:/$]", "put text in quotes"),
    (r"^\s*[\w-]+\s*:", "write KEY = VALUE"),
)


def syntax_hint(text: str, error: str) -> str:
    """Words to follow the TOML parser's error, if there is a likely fix."""
    if error.startswith(("Cannot overwrite", "Cannot declare", "Cannot mutate", "Duplicate")):
        return "; this key or table is already given above, so join the two"
    found = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1 if found else -1][:1000]
    return next((f"; {fix}" for pattern, fix in _SLIPS if re.search(pattern, line)), "")


def suggestion(given: str, known: Iterable[str]) -> str:
    choices = sorted(known)
    if close := get_close_matches(given.lower(), choices, 1, 0.7):
        return f'did you mean "{close[0]}"?'
    return f"use one of: {', '.join(choices)}"
