"""Writes a `Title` or a `Report` in each output format. Nothing here does I/O.

The entry point for the protocols is `schemas`, which lists the record schemas that a client can name.
`marc` builds a record from `marc_description` and either `marc_fields` or `sharing`, and `marc_cutting`
shortens one that is too long for ISO 2709. `opac`, `isohold`, `dublin_core`, `daia`, `json` and `text` each
write one format. `labels` and `notes` have the English words that they share, and `elements` writes XML.
`outcomes` picks out the members that failed, and `works` groups a page's titles by work.

*Embedded* holdings are fields of the bibliographic record. A *flat* item field repeats its holding's
member, location and call number, so that a client can read it without following links.
"""
