"""Reads queries into one tree, and writes that tree in the query language of a remote member.

`tree` defines the tree and `Search`, and `checks` applies the limits. There is one entry point for each
language: `cql.parse`, `pqf.parse`, `rpn_reading.to_query`, `openurl` for citations, and `plain` for what
people type.
`cql` builds on `cql_syntax` (the grammar), `cql_indexes` and `cql_terms`; `pqf` builds on `rpn` and
`rpn_reading`. Both correct terms with `client_terms`. `cql_writing` and `rpn_writing` write for members.

*RPN* is Z39.50's type-1 query, and *PQF* is YAZ's text form of it. A *mask* is a wildcard: `*` or `?`.
A *qualifier* is a CQL clause, such as `volume=3`, that applies to the whole search instead of to an index.
"""
