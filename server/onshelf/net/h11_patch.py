"""Patches two regular expressions of h11 that take half a minute on a line full of blanks."""

import re

from h11 import _readers

# h11 has no setting for this, and its caller cannot tell a chunk's header line from the chunk's data.
_PATCHES = {
    "header_field_re": (rb":[ \t]*(", rb":[ \t]*+("),
    "chunk_header_re": (rb";.*)", rb";[^\r\n]*+)"),
}


def patch_h11() -> None:
    """Make the two expressions possessive. A version of h11 that has other expressions is left alone."""
    for name, (slow, quick) in _PATCHES.items():
        if pattern := getattr(_readers, name, None):
            setattr(_readers, name, re.compile(pattern.pattern.replace(slow, quick)))
