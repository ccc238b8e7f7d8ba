"""The local union catalog, which holds the records of every system that sends files or is harvested.

`catalog.UnionCatalog` is the entry point for searches, and `load.loader` is the one for loads. `load` writes
the `store`, and the `index` is derived from the store. `versions` tells when derived data is out of date, and
`process_pool` spreads loading and indexing over the cores.
"""
