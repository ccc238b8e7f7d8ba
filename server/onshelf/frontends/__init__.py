"""The front ends, which turn each protocol's requests into searches and reports into its responses.

Each is given an `app.context.RequestContext`. The packages `z3950`, `sru` and `oai` are Z39.50, SRU and
OAI-PMH. `api` is the JSON API, `daia` is DAIA, `openurl` answers citations, and `web` has the web pages.

The HTTP front ends have `respond` and `refuse`, which work on the plain values in `messages`. They read
common parameters with `parameters`, and write long pages through `time_slicing` so that other clients are
served meanwhile.
"""
