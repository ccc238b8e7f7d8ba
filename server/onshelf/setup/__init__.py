"""The work behind `onshelf init` and `onshelf check`.

`init` calls `sources.parse_source` and `detect.detect`, which fills in a `draft`, with a shared system's
members from `shared_members`. `configuration` writes it, and `toml` spells its values. `check` calls
`checking.check_all`, which runs the checks in `node`, `catalogs`, `loads`, `records` and `circulation`.
Both read records through `survey`, which counts codes with `codes` and keeps examples with `sample_keys`.

A *survey* holds the counts from a sample of one system's records. A *draft* is the configuration that `init`
proposes for one source. Each check gives a `results.CheckResult`: one line of output, and settings to paste.
"""
