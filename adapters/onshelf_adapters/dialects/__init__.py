"""How each library system writes its holdings and items into MARC.

Each module has one subclass of `onshelf.holdings.dialect.Dialect`, which an entry point names: `alma`,
`evergreen`, `folio`, `innreach`, `koha`, `marc21`, `sierra` and `symphony`. `alma_network` has the fields
that an Alma network publishes, and `innovative` has what Sierra and INN-Reach share.
"""
