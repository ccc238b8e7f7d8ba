"""The availability adapters: one module for each kind of circulation system, found through entry points.

    alma, folio, koha, polaris, sierra, symphony    vendors' HTTP interfaces
    daia, ncip, sip2                                standard protocols
    sql, file                                       a site's own query, and a status export

The other modules support them. `replies` reads JSON and XML replies, `rows` turns a row of a query or a file
into an item, `databases` connects to a site's database, and `export` indexes one version of a status file.

Paths into a reply are written as literal strings, because tests/adapters/test_names.py checks each one
against recorded replies and schemas.
"""
