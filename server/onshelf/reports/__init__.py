"""The work behind `onshelf report`: rows about what the loaded members hold between them.

`overlap.overlap`, `last_copies.last_copies` and `retention.retention` each take a stream of titles and yield
rows, the headings first. None keeps the titles, so memory does not grow with the catalog. `columns` has the
cells that describe a title and a member's holdings of it.

A *holder* is a member with anything more than orders and withdrawn items. A *last copy* is a title of which
exactly one member has a physical copy that is not lost or missing.
"""
