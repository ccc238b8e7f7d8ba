"""The work behind `onshelf init` and `onshelf check`.

`init` calls `sources.parse_source` and `member_draft.detect`, and writes the result with `configuration`.
`check` calls `checking.check_all`, which runs the checks in `node`, `catalogs` and `circulation`.
Both read records through `survey`, which counts codes with `codes`. `toml` writes values and keys.

A *survey* holds the counts from a sample of one system's records. A *draft* is the configuration that `init`
proposes for one source. A `CheckResult` is one line of `check`'s output, with any settings to paste.
"""
