"""The configuration file and its sections.

The entry point is `reading.read_settings`, which returns a `root.Settings`. It converts each TOML table with
`tables`, builds the members and their systems with `systems`, and suggests fixes for typing mistakes with
`spelling`. `library_codes` says which member claims a library of a shared system.

Each table is a `section.Section`, defined in one of `server`, `member`, `field_map`, `database`, `search`,
`matching`, `output`, `store` and `limits`.

A *member* is a library as clients see it. A *system* is a source of records, for one member or several.
"""
