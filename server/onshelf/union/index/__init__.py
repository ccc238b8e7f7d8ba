"""The tantivy index of the union catalog. It is derived from the store, and `union.catalog` searches it.

Writing: `access_points` picks a record's searchable text, `terms` turns text into index terms, `document`
makes one document of each title, and `folder` keeps the files in step with the store; `checksums` finds
damage in them. Searching: `scope` says what one database may see, `query` translates a query with `words`,
`values` and `clauses`, `queues` decides where it runs, and `results` pages the hits. `headings` serves scans
and facets, and `suggestions` corrects a query that found nothing.

A *snapshot* is the index as of one change of the store. A term's *owner* is the member or system whose local
data it comes from; only a database that includes the owner can match it.
"""
