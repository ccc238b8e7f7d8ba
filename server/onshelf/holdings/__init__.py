"""Reads a system's records into holdings and items. The entry point is `reader.HoldingsReader`.

- Fields: `standard` (with `group_by_852`, `item_fields`, `links`, `policies`, `action_notes`), `field_924`,
  `fieldmap`, and each `dialect`; `opac`, `from_opac` and `folio_notes` for OPAC records. They share a
  `context`, `status_text` and `statement_fields`. `parents` finds a holdings record's bibliographic record.
- Then `shelving` joins them, `online` adds the record's links, `owners` divides them among members, `rules`
  applies a member's settings, `parts_of_hosts` adds 773 links, `ordering` sorts, and `redact` removes
  staff data.
- For later stages: `local_data`, `bound`, `summary`, `rewriting`, and `serials` for statements and coverage.
- For advice to the operator: `detection`, `unread` and `guess_map`.

A holding is what one member has of a title at one location. An item, or piece, is one physical thing.
A record with no holdings data has one bare holding, which says only that the member has the title.
"""
