"""Mends two of h11's patterns, with which one header or chunk line full of blanks takes half a minute."""

import re

from h11 import _readers

# It has no setting for this, and a caller cannot tell a chunk's line from its data.
_MENDS = {
    "header_field_re": (rb":[ \t]*(", rb":[ \t]*+("),
    "chunk_header_re": (rb";.*)", rb";[^\r\n]*+)"),
}


def mend_h11() -> None:
    """A version with other patterns is left as it is."""
    for name, (slow, quick) in _MENDS.items():
        if pattern := getattr(_readers, name, None):
            setattr(_readers, name, re.compile(pattern.pattern.replace(slow, quick)))
