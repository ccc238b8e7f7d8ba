"""What every front end needs for one request: access control, the deadline, the log and the metrics.

The entry point is `context`. A process has one `Application`, and each request runs inside a
`RequestContext`, through which a front end signs the caller in and reaches the search service.

`access` decides who may connect and which members they may see, with `passwords` for the hashes. `log` writes
one line for each request through `log_writer`, and counts the request in `metrics`.

A *caller* is a client's address and account. A *database* is a named set of members.
"""
