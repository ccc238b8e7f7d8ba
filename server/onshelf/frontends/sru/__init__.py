"""The SRU front end: versions 1.1, 1.2 and 2.0, by GET, POST and SOAP. The entry point is `respond`.

`request` (with `soap`) reads the HTTP request, and `operations` passes it to `search` (with `facets`),
`scan` or `explain`. Each of those builds its reply from the parts in `response`.

A *diagnostic* is SRU's error report. A *surrogate* diagnostic stands in the place of one record.
The *caveats* are our own `<report>` in `extraResponseData`, which says what limits an answer.
"""

from onshelf.frontends.sru.operations import refuse, respond

__all__ = ["refuse", "respond"]
