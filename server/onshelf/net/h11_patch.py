"""Mends two of h11's patterns, with which one header or chunk line full of blanks takes half a minute."""

import re

from h11 import _readers

# It has no setting for this, and a caller cannot tell a chunk's line from its data.
_PATCHES = {
    "header_field_re": (rb":[ \t]*(", rb":[ \t]*+("),
    "chunk_header_re": (rb";.*)", rb";[^\r\n]*+)"),
}


def patch_h11() -> None:
    """A version with other patterns is left as it is."""
    for name, (slow, quick) in _PATCHES.items():
        if pattern := getattr(_readers, name, None):
            setattr(_readers, name, re.compile(pattern.pattern.replace(slow, quick)))
