"""Loads systems' records into the store. The entry point is `loader`, which explains the whole of a load.

A `feed` supplies the input, `plan` decides what to do with it, and `transaction` takes it through four steps.
First `parse` names and hashes the records, skipping those that `unchanged` recognises. Then `records` stores
them, with `predecessors` to find what each replaces, `renumber` for when ids change, and `link_holdings`.
Next `entries` has `derive` read their holdings, and `parts` follows links to hosts. Last `titles` groups the
entries, with `regroup` and `overrides`. `guard` refuses a load that looks like a mistake, `export_date` dates
it, and `summary` reports it.

A record's id is the system's own number, or else its name, which is its 001. A family is the records with one
id and their holdings records. An entry is what a family gives once its holdings are read.
"""
