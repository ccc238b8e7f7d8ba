"""MARC records and their syntaxes. The entry point is `record.Record`.

`iso2709` (with `layout` and `directory`), `marcxml` (with `xml`), `marcjson` and `mrk` each read and write
one syntax. Every reader ends in `reading`, and the writers use `writing` and `valid`. `charsets` and `marc8`
decode text, and `normal` normalises Unicode. `kinds` recognises UNIMARC and authority records.

`description` reads a record for display and folds text, `identifiers` reads its numbers and links, and
`languages` names its language. `spelling` and `spelling_scripts` give the forms under which a word is
searched.

A packed record is its form in the store, from `Record.pack`.
"""
